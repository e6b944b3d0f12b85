"""The kind of center that predictions are for, as a row of the design with all doses zero."""

from collections.abc import Mapping

import numpy as np

from lago_core.arrays import Floats, Ints
from lago_core.errors import LagoError, is_number
from lago_core.fitting.cells import Cells
from lago_core.fitting.estimate import Estimate
from lago_core.fitting.terms import Block, Terms
from lago_core.trial.labels import Labels
from lago_core.trial.trial import Trial

Values = Mapping[str, float | str]


def typical_covariates(trial: Trial) -> dict[str, float | str]:
    """Each covariate's mean, or commonest level, over the average center's patients."""
    everyone = np.zeros(len(trial.size), np.intp)
    return {
        name: column_of_typical(values, everyone, trial.standing)[0]
        for name, values in trial.covariates.items()
    }


def column_of_typical(values: Floats | Labels, group: Ints, size: Floats) -> list[float | str]:
    """The mean, or commonest level, in each group of cells."""
    if not isinstance(values, Labels):
        return (np.bincount(group, size * values) / np.bincount(group, size)).tolist()
    count = len(values.levels)
    patients = np.bincount(group * count + values.codes, size, (group.max() + 1) * count)
    return [values.levels[code] for code in patients.reshape(-1, count).argmax(axis=1)]


def profile_row(
    terms: Terms, trial: Trial, covariates: Values, center: str | None, period: str | None
) -> Floats:
    """The design's row for a value of every covariate, and a center and period if named."""
    row = np.zeros((1, len(terms.names)))
    row[:, : terms.intercept] = 1
    for block in terms.blocks:
        value = covariates[block.name] if block.role == "covariate" else None
        value = {"center": center, "period": period, "trend": period}.get(block.role, value)
        if not isinstance(block.values, Labels):
            block.fill(row, np.array([_number(block, value)]))
        elif value is not None:
            block.fill(row, np.array([block.values.code_of(value, block.name)]))
        elif block.role != "center":
            block.fill(row, np.array([len(block.values.levels) - 1]))
        else:
            shares = np.bincount(block.values.codes, trial.standing)
            row[0, block.columns] = shares[block.kept]
    return row[0]


def carried_over(
    whole: Trial,
    part: Trial,
    terms: Terms,
    covariates: Values,
    center: str | None,
    period: str | None,
) -> tuple[Values, str | None, str | None, dict[str, str | None]]:
    """The whole trial's profile, for a fit with these terms to a part of it.

    Where the part lacks the profile's category, center or period, it takes its own commonest
    category, average center (None) or last period. Those stand-ins come last, by column name.
    """
    values, stand_ins = typical_covariates(whole) | dict(covariates), dict[str, str | None]()
    for block in terms.blocks:
        if not isinstance(labels := block.values, Labels):
            continue
        if block.role == "covariate" and not labels.has(values[block.name]):
            values[block.name] = stand_ins[block.name] = str(typical_covariates(part)[block.name])
        elif block.role == "center" and center is not None and not labels.has(center):
            center = stand_ins[block.name] = None
        elif block.role in ("period", "trend") and whole.time is not None:
            period = whole.time.levels[-1] if period is None else period
            if not labels.has(period):
                period = stand_ins[block.name] = labels.levels[-1]
    return values, center, period, stand_ins


def untreated_eta(terms: Terms, cells: Cells, fit: Estimate) -> Floats:
    """Each cell's η had it had no doses, in the last period: (trials, cells)."""
    coefficients, eta = fit.coefficients[:, terms.columns, None], fit.eta
    eta = eta - (cells.design[..., terms.doses] @ coefficients[:, terms.doses])[..., 0]
    if (time := terms.block("period", "trend")) and isinstance(time.values, Labels):
        # The periods' columns come last.
        columns = slice(len(terms.columns) - len(time.names), None)
        own = (cells.design[..., columns] @ coefficients[:, columns])[..., 0]
        eta += own[:, [time.values.codes.argmax()]] - own
    return eta


def _number(block: Block, value: float | str | None) -> float:
    if isinstance(value, str | None) or not (is_number(value) or isinstance(value, np.bool_)):
        raise LagoError(f"'{block.name}' holds numbers, but its value is '{value}'. Give a number.")
    return value
