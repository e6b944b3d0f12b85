"""Several outcomes of the same patients: how their errors go together, and the chance of all."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from scipy import special

from lago_core.arrays import Floats, totals
from lago_core.fitting.fit import Fit
from lago_core.forecast.prior import Dice
from lago_core.trial.labels import Labels
from lago_core.trial.trial import groups

POINTS = 96
LEAST_UNITS = 5


def correlation(fits: Sequence[Fit]) -> Floats:
    """Of the errors of their predictions, from the centers' scores.

    Under center effects an error has two parts: which centers were drawn, and chance within them.
    """
    within, between, shares = zip(*map(_errors, fits), strict=True)
    level = np.sqrt(shares)
    rest = np.sqrt(1 - level**2)
    found = np.outer(rest, rest) * _alike(within) + np.outer(level, level) * _alike(between)
    for a, b in combinations(range(len(fits)), 2):
        if np.array_equal(fits[a].trial.mean, fits[b].trial.mean):
            found[a, b] = found[b, a] = 1
    values, vectors = np.linalg.eigh(found)
    found = vectors * np.maximum(values, 1e-9) @ vectors.T
    return np.asarray(found / np.sqrt(np.outer(np.diag(found), np.diag(found))))


def all_at_once(z: Floats, correlation: Floats) -> Floats:
    """The normal score of the chance of every goal, from each one's own score (..., goals).

    At each package, the goals' draws are joined by rank as correlated normals would be. The
    integral is by conditioning on one goal after another (Genz 1992), so it is smooth in `z`.
    """
    flat, count = z.reshape(-1, z.shape[-1]), z.shape[-1]
    found, uniform = np.empty(len(flat)), Dice(POINTS).uniform(count)
    # With the hardest goal first, the result never exceeds that goal's own chance.
    hardest = flat.argmin(axis=1)
    for first in np.unique(hardest):
        order, rows = np.roll(np.arange(count), -first), hardest == first
        root, own = np.linalg.cholesky(correlation[np.ix_(order, order)]), flat[rows][:, order]
        normals, logs = np.zeros((len(own), POINTS, count)), np.zeros((len(own), POINTS))
        for goal in range(count):
            mean = normals @ root[goal] if goal else 0.0
            log = special.log_ndtr((own[:, goal, None] - mean) / root[goal, goal])
            logs += log
            if goal < count - 1:
                normals[..., goal] = special.ndtri_exp(
                    np.maximum(log, -500) + np.log(uniform[:, goal])
                )
        top = logs.max(axis=1)
        found[rows] = top + np.log(np.exp(logs - top[:, None]).mean(axis=1))
    least = flat.min(axis=1)
    scores = special.ndtri_exp(np.minimum(found, -1e-300))
    return np.clip(scores, np.minimum(least, 0) - 8, least).reshape(z.shape[:-1])


def _errors(fit: Fit) -> tuple[dict[Any, float], dict[Any, float], float]:
    """Scores by unit; the centers' levels; and their share of a prediction's variance."""
    trial, by_level = fit.trial, fit.model.center_effects
    scores = trial.volume * trial.weight * (trial.mean - fit.batch.fitted[0])
    many = trial.center is not None and len(trial.center.levels) >= 2 * LEAST_UNITS
    finer = [] if many and not by_level else [trial.time, *trial.doses.values()]
    parts = [part for part in (trial.center, *finer) if part is not None]
    unit, first = groups(parts)
    names = (
        np.array(p.levels)[p.codes[first]] if isinstance(p, Labels) else np.asarray(p)[first]
        for p in parts
    )
    within = dict(
        zip(
            zip(*(n.tolist() for n in names), strict=True),
            totals(unit, scores).tolist(),
            strict=True,
        )
    )
    block = next((block for block in fit.terms.blocks if block.role == "center"), None)
    if block is None or trial.center is None:
        return within, {}, 0.0
    levels = block.by_level(fit.batch.coefficients[0])
    surface = fit.surface()
    share = levels.var() / len(levels) / max(float(surface.se(surface.previous)) ** 2, 1e-300)
    between = zip(trial.center.levels, (levels - levels.mean()).tolist(), strict=True)
    return within, dict(between), min(float(share), 1.0)


def _alike(errors: Sequence[dict[Any, float]]) -> Floats:
    """A unit that a subgroup lacks has no error there. Too few units say nothing."""
    units = list({unit: None for own in errors for unit in own})
    if len(units) < LEAST_UNITS:
        return np.eye(len(errors))
    table = np.array([[own.get(unit, 0.0) for unit in units] for own in errors])
    table /= np.maximum(np.linalg.norm(table, axis=1, keepdims=True), 1e-300)
    return np.where(np.eye(len(errors)), 1, table @ table.T)
