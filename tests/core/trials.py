"""Simulated patient rows, and fits of them that share no code with the package."""

import warnings

import numpy as np
import statsmodels.api as sm

import lago_core as lago

SM_LINKS = {
    "identity": sm.families.links.Identity,
    "logit": sm.families.links.Logit,
    "log": sm.families.links.Log,
    "probit": sm.families.links.Probit,
    "cloglog": sm.families.links.CLogLog,
}
ESTIMATORS = ("quasi-likelihood", "least-squares")
VARIANCES = ("sandwich", "model", "cluster", "cluster-corrected")


def patients(seed=0, kind="continuous", centers=12, size=20):
    """Three periods in each center, with means near 0.4 so that every link suits them."""
    rng = np.random.default_rng(seed)
    group = np.arange(centers * 3).repeat(size)
    center, period = np.divmod(group, 3)
    treated = ((period > 0) & (center % 4 > 0)).astype(float)
    data = {
        "center": center,
        "period": period,
        "arm": np.where(treated, "package", "usual"),
        "days": treated * rng.integers(1, 5, centers * 3)[group],
        "visits": treated * rng.integers(1, 20, centers * 3)[group],
        "age": rng.integers(20, 24, len(group)).astype(float),
        "ward": rng.choice(["east", "north", "west"], len(group), p=[0.3, 0.45, 0.25]),
        "weight": rng.choice([0.5, 1.0, 2.5], len(group)),
    }
    mean = 0.3 + 0.03 * data["days"] + 0.006 * data["visits"] + rng.normal(0, 0.02, centers)[center]
    y = rng.binomial(1, mean) if kind == "binary" else rng.beta(8 * mean, 8 * (1 - mean))
    return data | {"y": y.astype(float)}


def fit_of(data, model=None, components=("days", "visits"), **roles):
    trial = lago.Trial.from_columns(data, outcome="y", components=components, **roles)
    return lago.fit(trial, model)


def estimates(fit):
    """Coefficients and their standard errors, as two rows."""
    return np.array([[c.estimate, c.se] for c in fit.coefficients().values()]).T


def design_of(data, *numbers, labels=()):
    columns = [np.ones(len(data["y"])), *(data[name] for name in numbers)]
    columns += [data[name] == level for name in labels for level in np.unique(data[name])[1:]]
    return np.column_stack(columns)


def glm(y, design, link, estimator="quasi-likelihood", kind="continuous", weights=None, **options):
    """The fit by statsmodels."""
    if estimator == "least-squares" or (kind, link) == ("continuous", "identity"):
        family = sm.families.Gaussian
    else:
        family = (
            sm.families.Poisson if (kind, link) == ("continuous", "log") else sm.families.Binomial
        )
    start = np.linalg.lstsq(design, np.full(len(y), SM_LINKS[link]()(y.mean())))[0]
    with warnings.catch_warnings(action="ignore"):
        model = sm.GLM(y, design, family(SM_LINKS[link](), check_link=False), var_weights=weights)
        scale = 1.0 if kind == "binary" else "X2"
        return model.fit(start, 200, tol=1e-11, tol_criterion="params", scale=scale, **options)


def covariance_by_patient(result, variance, center):
    """Sandwich and cluster variances from the residuals and working weights of a GLM.

    The corrected one is in the form of Mancl and DeRouen (2001): each center's residuals are
    multiplied by the (generalised) inverse of one minus its block of the hat matrix.
    """
    model, family = result.model, result.model.family
    root = np.sqrt(model.var_weights / family.variance(result.mu))
    design = model.exog * (root / family.link.deriv(result.mu))[:, None]
    residuals = root * (model.endog - result.mu)
    inverse = np.linalg.inv(design.T @ design)
    if variance == "sandwich":
        return inverse @ (design.T * residuals**2) @ design @ inverse
    shifts = []
    for own in (center == label for label in np.unique(center)):
        rows, errors = design[own], residuals[own]
        if variance == "cluster-corrected":
            errors = np.linalg.pinv(np.eye(own.sum()) - rows @ inverse @ rows.T, 1e-9) @ errors
        shifts.append(inverse @ rows.T @ errors)
    return np.transpose(shifts) @ shifts
