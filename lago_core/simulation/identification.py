"""Whether a layout can tell the doses' effects from each other, and from centers and periods."""

from dataclasses import replace

import numpy as np

from lago_core.arrays import Floats
from lago_core.errors import quoted
from lago_core.fitting.model import Model
from lago_core.trial.trial import Trial

# What is left of a column, relative to its size, when other columns explain it but for rounding.
ROUNDING = 1e-8


def unexplained(columns: Floats, trial: Trial, model: Model) -> Floats:
    """What the intercept and the center and period effects leave of columns (cells, k).

    Each is relative to its own length, and is exactly zero where they absorb it.
    """
    assert trial.center is not None and trial.time is not None
    others = np.ones((len(columns), int(model.intercept)))
    if model.period_effects:
        others = np.eye(len(trial.time.levels))[trial.time.codes]
    elif model.trend:
        others = np.column_stack([others, trial.time.codes])
    both = np.concatenate([columns, others], axis=1)
    if model.center_effects:
        # Regressing on center indicators is taking off each center's mean (Frisch, Waugh, Lovell).
        codes = trial.center.codes
        means = np.array([np.bincount(codes, column) for column in both.T]) / np.bincount(codes)
        both = both - means.T[codes]
    left, others = np.split(both, [columns.shape[1]], axis=1)
    left = left - others @ np.linalg.lstsq(others, left, rcond=ROUNDING)[0]
    left /= np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    return left * (np.linalg.norm(left, axis=0) > ROUNDING)


def inseparable(columns: Floats, names: list[str], trial: Trial, model: Model) -> str | None:
    """Why the effects of the dose terms (cells, terms) cannot all be estimated, with the remedy."""

    def lost(centers: bool, periods: bool) -> list[str]:
        times = {} if periods else {"period_effects": False, "trend": False}
        kept = replace(model, center_effects=centers, **times)  # type: ignore[arg-type]
        factor = np.linalg.qr(unexplained(columns, trial, kept), mode="r")
        _, values, vectors = np.linalg.svd(factor)
        # A direction without length names the terms that some mix of the others reproduces.
        tied = np.abs(vectors[np.count_nonzero(values > ROUNDING) :]).sum(axis=0) > 1e-6
        return [name for name, is_tied in zip(names, tied, strict=True) if is_tied]

    if not lost(model.center_effects, True):
        return None
    if tied := lost(False, False):
        return (
            f"the doses of {quoted(tied)} do not vary enough to tell their effects apart. Start "
            "with packages that mix the components in more ways (a curve needs three doses), "
            "start more centers by then, or let doses stray."
        )
    if model.center_effects and (tied := lost(True, False)):
        return (
            f"the center effects absorb {quoted(tied)}: too few centers are seen both without a "
            "package and with one. Give the centers a period before they start, or turn the "
            "center effects off."
        )
    return (
        f"the {'trend absorbs' if model.trend else 'period effects absorb'} "
        f"{quoted(lost(model.center_effects, True))}: the centers of a "
        "period differ too little in their doses, so time and dose cannot be told apart. Start "
        "the waves in different periods, keep some centers as control, or vary the first packages."
    )
