"""The kind of center that predictions are for, as a row of the design with all doses zero."""

from collections.abc import Mapping

import numpy as np

from lago_core.arrays import Floats, Ints
from lago_core.errors import LagoError, is_number
from lago_core.fitting.terms import Block, Terms
from lago_core.labels import Labels
from lago_core.trial import Trial

Values = Mapping[str, float | str]


def typical_covariates(trial: Trial) -> dict[str, float | str]:
    """Each covariate's mean, or commonest level, over the patients."""
    everyone = np.zeros(len(trial.size), np.intp)
    return {
        name: column_of_typical(values, everyone, trial.size)[0]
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
        value = {"center": center, "period": period}.get(block.role, value)
        if not isinstance(block.values, Labels):
            block.fill(row, np.array([_number(block, value)]))
        elif value is not None:
            block.fill(row, np.array([block.values.code_of(value, block.name)]))
        elif block.role == "period":
            block.fill(row, np.array([len(block.values.levels) - 1]))
        else:
            shares = np.bincount(block.values.codes, trial.size) / trial.patients
            row[0, block.columns] = shares[block.baseline :]
    return row[0]


def _number(block: Block, value: float | str | None) -> float:
    if isinstance(value, str | None) or not (is_number(value) or isinstance(value, np.bool_)):
        raise LagoError(f"'{block.name}' holds numbers, but its value is '{value}'. Give a number.")
    return value
