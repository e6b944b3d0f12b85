"""A scale-up: its centers, its plan, and what another stage would add to it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lago_app.analysis.package.decision import doses_of, estimated_icc, exposure_of
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.facilities import Facilities
from lago_app.schema.keys import check
from lago_app.schema.study import Settings
from lago_app.tables.headers import matching
from lago_core import LagoError
from lago_core.arrays import Floats, totals
from lago_core.lazy import lazy
from lago_core.packages.centers import Center, centers_of
from lago_core.packages.exploring import first_packages
from lago_core.packages.scale_up.options import Options, require_size
from lago_core.packages.scale_up.plan import Offer, Plan
from lago_core.packages.scale_up.stage import Stage
from lago_core.packages.scale_up.worth import Value, Worth
from lago_core.trial.families import FAMILIES
from lago_core.trial.labels import Labels


def scaling_of(analysis: StudyAnalysis) -> Scaling:
    known, key = analysis.carried.get("scaling"), key_of(analysis.settings)
    if not (
        isinstance(known, Scaling) and known.table is analysis.study.table and known.key == key
    ):
        known = analysis.carried["scaling"] = Scaling(analysis)
    return known


def scale_up_of(analysis: StudyAnalysis) -> ScaleUpPlan:
    known = analysis.carried.get("scale-up")
    if not (isinstance(known, ScaleUpPlan) and known.analysis is analysis):
        known = analysis.carried["scale-up"] = ScaleUpPlan(analysis, scaling_of(analysis))
    return known


def is_at_fault(analysis: StudyAnalysis, error: LagoError) -> bool:
    try:
        if analysis.settings.scale_up.budget is not None:
            scale_up_of(analysis)
    except LagoError as again:
        return str(again) == str(error)
    return False


def key_of(settings: Settings) -> Settings:
    """What the options depend on."""
    free = dict.fromkeys(("budget", "floor", "stage_cost", "worth"))
    return settings.changed("scale_up", **free).changed(
        "next_stage", centers=None, patients_per_center=None
    )


class Scaling:
    """All that outlives a change of the budget or the floor."""

    def __init__(self, analysis: StudyAnalysis) -> None:
        self.key, self.table = key_of(analysis.settings), analysis.study.table
        keys = analysis.settings.scale_up
        check(keys)
        self.listed = Facilities(analysis.study) if any(keys.origin) else None
        self.known = _trials_centers(analysis)
        if self.listed is None and not self.known:
            raise LagoError(
                "A scale-up needs a list of facilities, since the study has no centers."
            )
        centers = (
            _listed_centers(analysis, self.listed, self.known)
            if self.listed
            else [*self.known.values()]
        )
        patients = analysis.settings.goal.patients or float(
            np.mean([c.patients or 0 for c in centers])
        )
        decision = analysis.under(analysis.settings.changed("goal", patients=patients)).decision
        self.options = Options.of(decision.any_problem, centers, decision.period)
        self._offers: dict[float | None, Offer] = {}
        self._worth: tuple[object, Worth, dict[object, Value]] | None = None

    def offer(self, floor: float | None) -> Offer:
        link = self.options.problem.surface.link
        if floor is not None and not link.low <= floor <= link.high:
            advice = "Write 50% as 0.5" if link.high == 1 else "Correct it"
            raise LagoError(
                f"The scale-up's floor is {floor:g}, which no outcome can be. {advice}."
            )
        if floor not in self._offers:
            self._offers = {None: self._offers.get(None) or Offer(self.options)}
            self._offers.setdefault(floor, Offer(self.options, floor))
        return self._offers[floor]

    def worth(self, plan: Plan) -> tuple[Worth, dict[object, Value]]:
        """With the values of the stages that have been asked about."""
        key = plan.budget, plan.offer.floor
        if not self._worth or self._worth[0] != key:
            self._worth = key, Worth(Offer(self.options.widened, key[1]).plan(key[0])), {}
        return self._worth[1:]


class ScaleUpPlan:
    def __init__(self, analysis: StudyAnalysis, scaling: Scaling) -> None:
        self.analysis, self.scaling, self.keys = analysis, scaling, analysis.settings.scale_up
        self.options, self.offer = scaling.options, scaling.offer(self.keys.floor)
        if self.keys.budget is None:
            raise LagoError("The scale-up needs a budget. Give one for all centers together.")
        self.plan = self.offer.plan(self.keys.budget)

    @lazy
    def without_floor(self) -> Plan:
        return self.scaling.offer(None).plan(self.plan.budget)

    @lazy
    def if_known(self) -> float | None:
        if self.options.problem.response.known:
            return None
        return self.scaling.worth(self.plan)[0].if_known

    @lazy
    def stage(self) -> Stage | None:
        """The one that is planned, if it has a size and there is anything to learn."""
        return None if self.options.problem.response.known else _planned_stage(self.analysis)

    def after(self, size: int | None = None) -> Value:
        """For the planned stage, or for one like it of another size."""
        assert self.stage
        stage, (worth, known) = (
            self.stage.resized(size or self.stage.size),
            self.scaling.worth(self.plan),
        )
        key = stage.centers, stage.patients, stage.icc, stage.packages.tobytes(), stage.on.tobytes()
        if key not in known:
            known[key] = worth.after(stage)
        return known[key]

    @property
    def worth_of_gain(self) -> float | None:
        """In money: as the user has it, or what one more unit of gain costs under the plan."""
        return self.keys.worth or (1 / self.plan.price if self.plan.price else None)

    @lazy
    def unlike_trial(self) -> dict[str, int]:
        """How many new facilities lie outside the range of the trial's centers, and in what."""
        known, new = [*self.scaling.known.values()], [c for c in self.options.centers if c.new]
        if not (known and new):
            return {}
        names = [name for name, value in new[0].covariates.items() if not isinstance(value, str)]

        def measures(centers: list[Center]) -> Floats:
            sizes = [(c.patients or 0) * c.exposure for c in centers]
            return np.array([sizes, *([c.covariates[n] for c in centers] for n in names)])

        ranges = dict(
            zip(["size", *names], zip(measures(known), measures(new), strict=True), strict=True)
        )
        trial, today = self.analysis.observed.trial, np.array([c.baseline for c in new], float)
        if trial.center and (idle := ~trial.packages.any(axis=1)).any():
            codes = np.unique(trial.center.codes[idle], return_inverse=True)[1]
            levels = totals(codes, (trial.volume * trial.mean)[idle]) / totals(
                codes, trial.volume[idle]
            )
            ranges["outcome today"] = levels, today
        outside = {n: int(((x < a.min()) | (x > a.max())).sum()) for n, (a, x) in ranges.items()}
        return {name: count for name, count in outside.items() if count}

    def further(self) -> dict[str, float]:
        """Each further goal's outcome over all patients, as if in the average center."""
        problem, volume = self.analysis.decision.any_problem, self.options.volume
        doses, each = np.unique(self.plan.doses[0], axis=0, return_inverse=True)
        means = {name: goal.response.mean(doses)[each] for name, goal in problem.further.items()}
        return {name: float(volume @ own / volume.sum()) for name, own in means.items()}


def _trials_centers(analysis: StudyAnalysis) -> dict[str, Center]:
    if analysis.is_what_if:
        return {}
    fit, found = analysis.fitted.fit, {}
    own_level = bool(analysis.settings.next_stage.own_level)
    for code, (name, center) in enumerate(centers_of(fit, None, own_level).items()):
        cells = fit.trial.center.rows_of[code] if fit.trial.center else slice(None)
        found[name] = replace(center, exposure=exposure_of(fit.trial, cells))
    return found


def _listed_centers(
    analysis: StudyAnalysis, listed: Facilities, known: dict[str, Center]
) -> list[Center]:
    """For a rate, the list counts the time at risk in the place of patients."""
    require_size(len(listed.names))
    baselines = listed.baselines(analysis.response.surface.link)
    per = analysis.settings.outcome.per or 1
    covariates = {} if baselines is not None else _covariates(analysis, listed)
    trials = {name.casefold(): center for name, center in known.items()}
    each = zip(listed.names, listed.patients.tolist(), listed.cost_factors.tolist(), strict=True)
    return [
        replace(
            trials.get(name.casefold())
            or Center(name, {n: own[row] for n, own in covariates.items()}),
            patients=patients,
            exposure=1 / per,
            cost_factor=factor,
            baseline=None if baselines is None else float(baselines[row]),
        )
        for row, (name, patients, factor) in enumerate(each)
    ]


def _covariates(analysis: StudyAnalysis, listed: Facilities) -> dict[str, list[float | str]]:
    """A center's own must be in the list. Patients' need not be, and are then as in the trial."""
    trial, found = None if analysis.is_what_if else analysis.observed.trial, {}
    for c in analysis.settings.covariates:
        own = trial.covariates[c.column] if trial else None
        if matching(c.column, listed.table.columns):
            if isinstance(own, Labels) or (own is None and isinstance(c.at, str)):
                labels = listed.labels(c.column)
                found[c.column] = [labels.levels[code] for code in labels.codes]
            else:
                found[c.column] = listed.numbers(c.column).tolist()
        elif trial is None or own is None or (trial.center and trial.fixed_by_center(own)):
            raise LagoError(
                f"The list of facilities has no column '{c.column}', on which the outcome depends. "
                "Add it, or a column with each facility's outcome today (baseline)."
            )
    return found


def _planned_stage(analysis: StudyAnalysis) -> Stage | None:
    settings, wanted = analysis.settings, analysis.settings.next_stage
    family = FAMILIES[settings.outcome.kind or "continuous"]
    trial = None if analysis.is_what_if else analysis.observed.trial
    sd, exposure = (trial.outcome_sd, exposure_of(trial)) if trial else (settings.stated.sd, 1.0)

    def variance(mean: Floats) -> Floats:
        measured = mean / exposure if family.has_exposure else (sd or 0) ** 2 + 0 * mean
        return family.patient_variance(mean, measured)

    if trial and analysis.remainder:
        return _rest_of_wedge(analysis, variance)
    if not (wanted.centers and wanted.patients_per_center) or (family.has_sd and not sd):
        return None
    packages, icc = first_packages(analysis.decision.any_problem.menu), settings.stated.icc or 0.0
    if trial:
        given = [plan.recommendation for plan in analysis.centers.values() if plan.planned]
        given = given or [*filter(None, [analysis.decision.planned])]
        packages = np.array([*map(doses_of, given)]) if given else packages
        icc = (
            wanted.icc
            if isinstance(wanted.icc, int | float)
            else estimated_icc(analysis.fitted.fit)
        )
    if not len(packages := packages[packages.any(axis=1)]):
        return None
    # New centers are followed for as long as the trial's were.
    size, had = (wanted.centers, wanted.patients_per_center), trial.follow_up - 1 if trial else 0
    return Stage(*Stage.halves(packages), *size, variance, icc, had=had)


def _rest_of_wedge(analysis: StudyAnalysis, variance: Callable[[Floats], Floats]) -> Stage | None:
    rest, fit = analysis.remainder, analysis.fitted.fit
    assert rest and analysis.schedule and fit.trial.center
    levels = fit.trial.center.levels
    codes = np.flatnonzero([name not in rest.left_out for name in levels])
    names = [levels[code] for code in codes]
    doses = np.array(
        [[rest.packages.get(n, {}).get(c, 0.0) for c in fit.trial.doses] for n in names]
    )
    starts = np.array([rest.starts.get(name, -rest.transition) + rest.transition for name in names])
    on = np.arange(1, rest.periods + 1) >= starts[:, None]
    if not doses[on.any(axis=1)].any():
        return None
    return Stage.of_same_centers(fit, codes, doses, on, variance, estimated_icc(fit))
