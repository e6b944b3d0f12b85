"""Tests that the intervention has no effect, each over a batch of trials."""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.fitting.estimate import Estimate
from lago_core.fitting.reference import NORMAL


@dataclass(frozen=True, eq=False)
class Arm:
    """One arm so far. `mean` and the sample `variance` have the batch's shape."""

    patients: float
    mean: Floats
    variance: Floats
    center_size: float
    """The size of the average patient's center, `Σm² / Σm`."""

    @classmethod
    def of(
        cls,
        chosen: Bools,
        size: Floats,
        mean: Floats,
        scatter: Floats,
        center: Ints | None,
        exposure: Floats | None = None,
        people: Floats | None = None,
    ) -> "Arm":
        """Pool the chosen cells. `mean` and `scatter` are (..., cells), the rest (cells,).

        A rate is the ratio of all events to all exposure. Its variance, times the patients that the
        rows stand for, is the usual sample variance when each has an exposure of 1.
        """
        size, mean, scatter = size[chosen], mean[..., chosen], scatter[..., chosen]
        time = np.ones(len(size)) if exposure is None else exposure[chosen]
        people = size if people is None else people[chosen]
        rows, volume = size.sum(), size @ time
        pooled = mean @ (size * time) / volume
        squares = (scatter + (mean - pooled[..., None]) ** 2 * size) @ time**2
        variance = squares / max(rows - 1, 1) * (rows * people.sum() / volume**2)
        centers = np.ones(1) if center is None else np.bincount(center[chosen], people)
        center_size = (centers**2).sum() / centers.sum()
        return cls(float(people.sum()), pooled, variance, float(center_size))


def arms_test(control: Arm, treated: Arm) -> tuple[Floats, Floats]:
    """The two-sample Z statistic, intervention minus control, and its p-value."""
    # Z = (M₁ − M₀) / sqrt(s₁²/n₁ + s₀²/n₀), with rows taken as independent.
    se = np.sqrt(control.variance / control.patients + treated.variance / treated.patients)
    with np.errstate(divide="ignore", invalid="ignore"):
        z = (treated.mean - control.mean) / se
    return z, NORMAL.p_value(z)


def wald_test(fit: Estimate, tested: slice) -> tuple[Floats, Floats]:
    """The Wald statistic that the tested terms are all zero, and its p-value."""
    # Orthonormal contrasts span the same hypothesis and keep the matrix well conditioned.
    rows, factor = np.linalg.qr(fit.basis[fit.ok][:, tested].mT)
    effects = np.linalg.solve(factor.mT, fit.coefficients[fit.ok][:, tested, None])
    chi_square = np.full(len(fit.fault), np.nan)
    scaled = np.linalg.solve(rows.mT @ fit.working[fit.ok] @ rows, effects)
    chi_square[fit.ok] = (effects * scaled).sum(axis=(1, 2))
    return fit.reference.wald(chi_square, tested.stop - tested.start)
