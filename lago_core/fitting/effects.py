"""Effects that are a combination of coefficients."""

import numpy as np

from lago_core.arrays import Floats
from lago_core.fitting.fit import Coefficient, Fit


def between(fit: Fit, start: Floats, end: Floats, level: float) -> Coefficient:
    """The change in η from one package to another."""
    terms, reference = fit.terms, fit.batch.reference
    row = np.zeros((1, len(terms.names)))
    row[0, terms.doses] = terms.dose_terms(end) - terms.dose_terms(start)
    estimate = float(row[0] @ fit.batch.coefficients[0])
    se = float(np.sqrt(max(fit.batch.covariance(row).item(), 0)))
    half = reference.two_sided(level) * se
    p = float(reference.p_value(np.array(estimate / se))) if se else 1.0
    return Coefficient(estimate, se, estimate - half, estimate + half, p)


def over_doses_tried(fit: Fit, level: float) -> dict[str, Coefficient]:
    """From each component's least dose to its most, unless that depends on the other doses."""
    multiplied = {index for product in fit.terms.products for index in product}
    own, found = np.eye(len(fit.trial.doses)), {}
    for index, (name, doses) in enumerate(fit.trial.doses.items()):
        if index not in multiplied:
            # Without an intercept a dose can be constant, and is then set against none.
            least = doses.min() if np.ptp(doses) else 0.0
            found[name] = between(fit, own[index] * least, own[index] * doses.max(), level)
    return found
