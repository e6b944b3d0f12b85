"""The guard against components that tie in value for money.

Among ties the one that is picked has had luck, and no forecast may know the prices. So the draws
of a package's outcome are widened. Nobody picks the outcome with no package, and a truth to
simulate from is no forecast of a winner: those stay as the data have them.
"""

from collections.abc import Callable

import numpy as np

from lago_core.arrays import Floats
from lago_core.forecast.draws import Forecast
from lago_core.trial.links import Link

# The share by which the draws are widened, for each component. The averaged forecast has doubt
# about the response to spare, so the fitted one's guard must be stronger.
AVERAGED, FITTED = 0.08, 0.11
# The guard is whole once a package's doses, each over the largest tried, add up to this. Any later,
# and a weak package's interval could come out narrower than with no guard at all.
WHOLE = 0.5


def guarded(
    basis: Callable[[Floats], Floats],
    truths: Floats,
    widened: Floats,
    largest: Floats,
    link: Link,
    previous: Floats,
) -> Forecast:
    """The `widened` draws, which pass into the `truths` as the doses go to zero.

    Widening the effects alone would not do. Their errors offset the baseline's, so some package
    between none and those tried would seem to be known almost exactly.
    """
    weights = 1 / (WHOLE * largest)

    def with_nearness(packages: Floats) -> Floats:
        nearness = np.maximum(1 - np.abs(packages) @ weights, 0) ** 2
        return np.concatenate([basis(packages), nearness[..., None]], axis=-1)

    relief = basis(np.zeros(len(largest))) @ (truths - widened)
    coefficients, truths = np.vstack([widened, relief]), np.vstack([truths, 0 * relief])
    return Forecast(with_nearness, coefficients, link, previous, truths)
