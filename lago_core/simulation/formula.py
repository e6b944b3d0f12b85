"""The power of the comparison of arms by formula, as the field's planners give it."""

import numpy as np
from scipy import special

from lago_core.arrays import Floats
from lago_core.fitting.design import sum_by
from lago_core.packages.choosing import strongest_of
from lago_core.simulation.design import Design
from lago_core.simulation.logbook import Logbook


def formula_power(design: Design) -> float | None:
    """Hussey and Hughes (2007), with the autocorrelations of Hooper et al. (2016).

    It is generalised least squares on the centers' means in each period, with an effect for each
    period and variances that are known. Where gains differ, the effect is what that fit makes of
    them: a period in which all are treated adds little. Packages that adapt are taken to be the
    true optimum. None where the arms cannot be compared, or a rule may change the aim or end it.
    """
    if not design.controlled or design.may_stop or (design.adapts and design.rule.projects):
        return None
    size, center, period, treated = (
        np.concatenate([getattr(layout, name) for layout in design.layouts])
        for name in ("size", "center", "period", "treated")
    )
    truth, gains = design.truth, np.zeros(len(size))
    gains[treated] = _gains(design)
    gain = float(np.average(gains, weights=size * treated))
    baseline = float(truth.curve.inverse(np.asarray(truth.baseline_eta, float)))

    def variance(mean: float) -> float:
        measured = mean / truth.exposure if truth.sd is None else truth.sd**2
        return float(truth.family.patient_variance(np.asarray(mean), measured))

    between = truth.icc * variance(baseline)
    within = variance(baseline + gain / 2) * (1 - truth.icc * truth.family.has_sd)
    lasting = between * truth.autocorrelation + within * design.carried / size
    passing = between * (1 - truth.autocorrelation) + within * (1 - design.carried) / size
    # Within a center V = diag(passing) + lasting·11', which Sherman and Morrison invert.
    rows = np.column_stack([treated, gains, np.eye(period.max() + 1)[period]])
    sums = sum_by(center, rows[None], 1 / passing)[0]
    shared = np.bincount(center, lasting) / np.bincount(center).clip(1)
    shared /= 1 + shared * np.bincount(center, 1 / passing)
    information = rows.T / passing @ rows - sums.T * shared @ sums
    # What the periods leave of the arm's column, with itself and with the gains.
    periods = information[2:, 2:]
    left, seen = (
        information[0, :2] - information[0, 2:] @ np.linalg.pinv(periods) @ information[2:, :2]
    )
    if left <= 1e-9 * information[0, 0]:
        return None
    z, critical = seen / np.sqrt(left), special.ndtri((1 + design.analysis.level) / 2)
    return float(special.ndtr(z - critical) + special.ndtr(-z - critical))


def _gains(design: Design) -> Floats:
    """What its package adds to each treated cell's mean, from the first period's baseline."""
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
    eta = truth.baseline_eta + np.r_[0, np.concatenate(gains)]
    means = truth.curve.inverse(eta)
    return np.asarray(means[1:] - means[0])
