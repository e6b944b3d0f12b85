"""The power of the comparison of arms by formula, as the field's planners give it."""

import numpy as np
from scipy import special

from lago_core.arrays import Floats
from lago_core.fitting.design import sum_by
from lago_core.packages.choosing import strongest_of
from lago_core.simulation.blueprint import Blueprint
from lago_core.simulation.logbook import Logbook


def formula_power(design: Blueprint) -> float | None:
    """Hussey and Hughes (2007), with the autocorrelations of Hooper et al. (2016).

    It is generalised least squares on the centers' means in each period, with an effect for each
    period and variances that are known. Where gains differ, the effect is what that fit makes of
    them: a period in which all are treated adds little. Packages that adapt are taken to be the
    true optimum. None where the arms cannot be compared, or a rule may change the aim or end it.
    """
    if not _applies(design):
        return None
    size, _, _, treated = _cells(design)
    gains = np.zeros(len(size))
    gains[treated] = _gains(design)
    found = _contrast(design, float(np.average(gains, weights=size * treated)))
    return None if found is None else _power(design, float(found[0] @ gains) / found[1])


def power_for(design: Blueprint, difference: float) -> float | None:
    """`formula_power` if every treated center's mean gains this much."""
    found = _contrast(design, difference) if _applies(design) else None
    return None if found is None else _power(design, difference / found[1])


def arm_weights(design: Blueprint) -> Floats:
    """(cells, 2): each cell's weight in the plain comparison of arms, and in the adjusted."""
    size, _, _, treated = _cells(design)
    plain, found = size * treated / (size @ treated), _contrast(design, 0)
    return np.column_stack([plain, plain if found is None else found[0]])


def _applies(design: Blueprint) -> bool:
    return design.controlled and not (design.may_stop or (design.adapts and design.rule.projects))


def _power(design: Blueprint, z: float) -> float:
    critical = special.ndtri((1 + design.analysis.level) / 2)
    return float(special.ndtr(z - critical) + special.ndtr(-z - critical))


def _cells(design: Blueprint) -> list[np.ndarray]:
    size, center, period, treated = (
        np.concatenate([getattr(layout, name) for layout in design.layouts])
        for name in ("size", "center", "period", "treated")
    )
    # MOST leaves its first stage out of the comparison.
    return [size, center, period, treated & ((period > 0) | (design.kind != "most"))]


def _contrast(design: Blueprint, gain: float) -> tuple[Floats, float] | None:
    """The weight of each cell's mean in the arm's estimate, and that estimate's standard error."""
    truth, (size, center, period, treated) = design.truth, _cells(design)
    baseline = float(truth.curve.inverse(np.asarray(truth.baseline_eta, float)))

    def variance(mean: float) -> float:
        measured = mean / truth.exposure if truth.sd is None else truth.sd**2
        return float(truth.family.patient_variance(np.asarray(mean), measured))

    between = truth.icc * variance(baseline)
    within = variance(baseline + gain / 2) * (1 - truth.icc * truth.family.has_sd)
    lasting = between * truth.autocorrelation + within * design.carried / size
    passing = between * (1 - truth.autocorrelation) + within * (1 - design.carried) / size
    # Within a center V = diag(passing) + lasting·11', which Sherman and Morrison invert.
    rows = np.column_stack([treated, np.eye(period.max() + 1)[period]])
    sums = sum_by(center, rows[None], 1 / passing)[0]
    shared = np.bincount(center, lasting) / np.bincount(center).clip(1)
    shared /= 1 + shared * np.bincount(center, 1 / passing)
    information = rows.T / passing @ rows - sums.T * shared @ sums
    # What the periods leave of the arm's column.
    rest = np.r_[1, -np.linalg.pinv(information[1:, 1:]) @ information[1:, 0]]
    if (left := information[0] @ rest) <= 1e-9 * information[0, 0]:
        return None
    weights = (rows @ rest - (shared * (sums @ rest))[center]) / passing / left
    return weights, float(left**-0.5)


def _gains(design: Blueprint) -> Floats:
    """What its package adds to each treated cell's mean."""
    truth, aim, gains = design.truth, design.optimum, []
    if aim is None:
        aim = strongest_of(design.surface[None], design.menu, design.goal.sign).packages[0]
    book = Logbook(design.menu, design.timing, 1)
    for layout in design.layouts:
        planned = np.tile(aim, (len(layout.recipients), 1))
        planned = planned if layout.planned is None else layout.planned
        planned = planned[None, layout.recipient_of_dose]
        doses = book.enter(layout, planned, truth.delivered * planned)[1][0, layout.treated]
        gains.append(design.effect(doses, layout.ages[layout.treated]))
    return truth.gain(np.concatenate(gains))
