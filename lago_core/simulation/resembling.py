"""What a real trial shows of the layout and the truth of a design that resembles it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lago_core.checks.clustering import clustering
from lago_core.checks.correlation import intraclass
from lago_core.checks.residuals import residual_sd
from lago_core.errors import LagoError
from lago_core.fitting.fit import Fit, fit
from lago_core.simulation.limits import MAX_PATIENTS, MAX_STAGES
from lago_core.simulation.rollout import Rollout
from lago_core.simulation.truth import USUAL_AUTOCORRELATION
from lago_core.trial.trial import Trial


def has_rollout(trial: Trial) -> bool:
    """Whether most centers are seen in more than one period."""
    if trial.center is None or trial.time is None:
        return False
    seen = np.unique([trial.center.codes, trial.time.codes], axis=1)[0]
    return bool(np.median(np.bincount(seen)) > 1)


def rollout_of(trial: Trial, stray: float) -> Rollout:
    """The trial's centers, sizes, starts, transition and stages, and its share of dropouts."""
    if trial.center is None or trial.time is None or not has_rollout(trial):
        raise LagoError(
            "Its centers are not seen over several periods. Name its center and period columns on "
            "the Data page, or enter the layout by hand."
        )
    shape, period = (len(trial.center.levels), len(trial.time.levels)), trial.time.codes
    treated = trial.packages.any(axis=1) if trial.treated is None else trial.treated
    patients, under_package = np.zeros(shape), np.zeros(shape, bool)
    np.add.at(patients, (trial.center.codes, period), trial.people)
    under_package[trial.center.codes[treated], period[treated]] = True
    seen, number = patients > 0, np.arange(1, shape[1] + 1)
    starts = under_package.any(axis=1)
    first = np.where(starts, under_package.argmax(axis=1) + 1, shape[1] + 1)
    # A transition is a gap that every center has between its last control period and its start.
    last_control = (number * seen * (number < first[:, None])).max(axis=1)
    gaps = (first - last_control - 1)[starts & (last_control > 0)]
    transition = int(gaps.min()) if len(gaps) else 0
    sizes = patients.sum(axis=1) / seen.sum(axis=1)
    order = np.argsort(first, kind="stable")
    own = np.maximum(first[order][: starts.sum()] - transition, 1)
    waves, members = np.unique(own, return_counts=True)
    return Rollout(
        centers=shape[0],
        periods=shape[1],
        patients=int(np.clip(round(sizes.mean()), 1, MAX_PATIENTS)),
        starts=tuple((own if np.ptp(members) else waves).tolist()),
        refit_after=_refits(trial, int(first.min()), shape[1]),
        control_share=round(float(1 - starts.mean()), 4),
        transition=transition,
        sizes=tuple(np.maximum(sizes[order].round(1), 0.1).tolist()) if np.ptp(sizes) else (),
        dropout=round(float(1 - seen[:, -1].mean()), 4),
        stray=stray,
    )


def _refits(trial: Trial, first_treated: int, periods: int) -> tuple[int, ...]:
    """The last period of each stage but the final one; without stages, the middle of the trial."""
    ends = {(first_treated + periods) // 2}
    if trial.stage is not None and trial.period is not None and len(trial.stage.levels) > 1:
        stages = range(len(trial.stage.levels))
        ends = {int(trial.period.codes[trial.stage.codes == s].max()) + 1 for s in stages}
    return tuple(sorted(end for end in ends if first_treated <= end < periods))[1 - MAX_STAGES :]


class Variation(NamedTuple):
    """What a fit shows of a `Truth`'s settings of these names. `icc` is None if it cannot tell."""

    sd: float
    icc: float | None
    autocorrelation: float
    trend: float


def variation_of(fitted: Fit, returning: bool) -> Variation:
    """Without `returning` centers there is no trend, and centers do not change."""
    trial, model = fitted.trial, replace(fitted.model, fall_back=True)
    pooled = fit(trial, replace(model, center_effects=False)) if model.center_effects else fitted
    sd, alike = residual_sd(pooled), intraclass(pooled)
    between = alike or clustering(pooled)
    if not (returning and between and trial.time):
        return Variation(sd, between.icc if between else None, 1.0, 0.0)
    straight = fit(trial, replace(model, period_effects=False, trend=True))
    block = straight.terms.block("trend")
    trend = float(straight.batch.coefficients[0, block.start]) if block else 0.0
    lasting = alike.autocorrelation if alike else None
    return Variation(sd, between.icc, USUAL_AUTOCORRELATION if lasting is None else lasting, trend)
