"""From a design to a study of one of its trials, and from a study's fit to a design."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd
from msgspec.structs import replace

from lago_app.analysis.design.building import as_written, design_of, has_square
from lago_app.analysis.design.layouts import STRAY, with_rollout
from lago_app.analysis.package.decision import Decision, exposure_of
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.files import Study
from lago_app.rounding import short
from lago_app.schema import design as planned
from lago_app.schema import study as study
from lago_app.schema.design import DesignFile
from lago_app.schema.shared import ComponentKeys, ModelKeys
from lago_app.schema.to_core import keys_for
from lago_app.tables import table_of
from lago_core import Fit, LagoError, Trial
from lago_core.packages.exploring import first_packages
from lago_core.packages.recommendation import USUAL_ASSURANCE
from lago_core.simulation.limits import MAX_PATIENTS
from lago_core.simulation.protocol import CHOSEN_BY_LAYOUT
from lago_core.simulation.resembling import Variation, rollout_of, variation_of
from lago_core.simulation.sample import CONTROL, Sample
from lago_core.trial.labels import Labels
from lago_core.trial.links import LINKS
from lago_core.trial.memory import IN_TOTAL

MOST_PATIENT_ROWS = 100_000
LEAST_CENTERS, MOST_CENTERS = 12, 200
USUAL_PATIENTS, USUAL_ICC = 50, 0.05
MODEL_KEYS = (*CHOSEN_BY_LAYOUT, "fall_back", "interactions")


def settings_of(file: DesignFile, given: Mapping[str, str] | None = None) -> study.Settings:
    """What a study of this design would say, but for its columns. `given` is the `Design`'s."""
    components = (replace(c, given=(given or {}).get(c.name, c.given)) for c in file.components)
    analysis, outcome, goal = file.analysis, file.outcome, file.goal
    return study.Settings(
        format=1,
        title=f"Simulated: {file.title or 'a trial'}",
        currency=file.currency,
        outcome=study.Outcome(label=outcome.label, kind=outcome.kind, link=outcome.link),
        model=study.StudyModel(
            **keys_for(ModelKeys, analysis),
            interactions=tuple(interaction.components for interaction in file.interactions),
        ),
        components=tuple(
            study.StudyComponent(c.name, c.bounds, c.cost, **keys_for(ComponentKeys, c))
            for c in components
        ),
        limits=file.limits,
        goal=study.StudyGoal(target=goal.target, change=goal.change, direction=goal.direction),
        confidence=study.Confidence(analysis.level, analysis.grid, analysis.band),
    )


def study_of(file: DesignFile, sample: Sample) -> Study:
    """A row for each patient; summary rows if those are too many, or leave the link's range.

    A count is drawn for a center and period as a whole, and so has summary rows too.
    """
    design, names, template = sample.design, sample.names, sample.template
    family, model = design.truth.family, template.model
    usual = design.analysis.assurance == USUAL_ASSURANCE
    adjusted = [c for c in design.truth.covariates if c.name in template.trial.covariates]
    settings = replace(
        settings_of(file, design.given).changed(
            "outcome", column=names["outcome"], link=model.link
        ),
        covariates=tuple(study.StudyCovariate(c.name, at=c.profile) for c in adjusted),
    )
    settings = settings.changed("model", **{n: getattr(model, n) for n in MODEL_KEYS})
    settings = settings.changed("goal", assurance=None if usual else design.analysis.assurance)
    for index, component in enumerate(design.components):
        shape = model.shapes.get(component.name)
        settings = settings.changed_item("components", index, shape=shape)
    settings = settings.changed("goal", horizon=design.menu.horizon if design.given else None)
    settings = settings.changed("data", center=names["center"], stage=names["stage"])
    settings = settings.changed("data", randomized=design.analysis.randomized or None)
    settings = settings.changed("model", random_centers=model.random_centers or None)
    if design.rollout:
        settings = settings.changed("data", period=names["period"])
    if not sample.data.treated.all():
        settings = settings.changed("data", arm=names["arm"], control=CONTROL)
    by_patient = sample.data.size.sum() <= MOST_PATIENT_ROWS and not family.has_exposure
    rows = sample.patient_rows(file.simulation.seed) if by_patient else None
    if rows is None or not _acceptable(sample, rows[names["outcome"]]):
        rows = sample.summary_rows()
        roles = {role: names[role] for role in ("size", "sd", "exposure") if names[role] in rows}
        settings = settings.changed("outcome", **roles)
    frame = pd.DataFrame(rows)
    if design.timing and design.rollout and design.rollout.transition:
        # What was given in a transition counts, though it has no outcome.
        frame = pd.concat([frame, pd.DataFrame(sample.log(unseen=True))], ignore_index=True)
    return Study(settings, table_of(frame))


def with_layout_of(file: DesignFile, trial: Trial) -> DesignFile:
    """The design with the centers, periods, sizes and starts of a real trial.

    A refit that comes too early for the design's packages to be told apart is put off.
    """
    rollout = as_written(rollout_of(trial, file.rollout.stray if file.rollout else STRAY))
    file, refits = with_rollout(file, rollout), rollout.refit_after
    for first in range(refits[0], rollout.periods) if refits else ():
        later = file.changed("rollout", refit_after=(first, *(p for p in refits if p > first)))
        with suppress(LagoError):
            design_of(later)
            return later
    return file


def design_from(analysis: StudyAnalysis) -> DesignFile:
    """A new trial in which the study's estimates, or its stated effects, are the truth.

    It has the study's layout if the study's centers return, and else two stages of new centers.
    """
    decision, settings = analysis.decision, analysis.settings
    effects = iter(map(short, decision.surface.effects[1:].tolist()))
    if settings.goal.value is None:
        raise LagoError("The study has no target or change. Set one on the Optimal package page.")
    # The effects come in the order of the terms: doses, then products, then squares.
    components = [
        planned.PlannedComponent(
            c.column,
            c.bounds,
            c.priced_cost,
            next(effects),
            c.shape or "linear",
            **keys_for(ComponentKeys, c),
        )
        for c in settings.components
    ]
    products = [
        planned.Interaction(tuple(settings.components[i].column for i in product), next(effects))
        for product in decision.surface.products
    ]
    components = [
        replace(c, effect_of_square=next(effects)) if has_square(c) else c for c in components
    ]
    start = planned.Start(tuple(map(tuple, first_packages(decision.any_problem.menu).tolist())))
    file = DesignFile(
        format=1,
        title=f"A trial like {settings.title or 'this study'}",
        currency=settings.currency,
        outcome=planned.PlannedOutcome(
            settings.outcome.kind or "continuous",
            settings.outcome.title,
            settings.outcome.link,
            float(f"{decision.surface.baseline:.7g}"),
        ),
        components=tuple(components),
        limits=settings.limits,
        interactions=tuple(products),
        goal=planned.PlannedGoal(
            settings.goal.target,
            settings.goal.change,
            settings.goal.direction or "at-least",
            settings.goal.unreachable or "best",
            decision.any_problem.horizon if any(c.given for c in components) else None,
        ),
        start=start,
        stages=_stages(2 * LEAST_CENTERS, USUAL_PATIENTS, len(start.packages)),
        analysis=planned.AnalysisSettings(
            estimator=settings.model.estimator or "quasi-likelihood",
            level=decision.level,
            band=settings.confidence.band or "all-centers",
            recommended=True,
            randomized=True,
        ),
    )
    return _as_stated(file, analysis) if analysis.is_what_if else _as_fitted(file, analysis)


def _as_stated(file: DesignFile, analysis: StudyAnalysis) -> DesignFile:
    stated, has_sd = analysis.settings.stated, file.outcome.kind == "continuous"
    sd = short(analysis.outcome_sd / (1 + analysis.settings.outcome.is_share * (not stated.sd)))
    notes = {
        "The middle of each stated effect is taken as true. Try smaller ones too.": True,
        "Each dose acts along a straight line, unless you say so.": analysis.response.learns_form,
        f"The patients' SD of {sd:g} is only a stand-in: enter yours.": has_sd and not stated.sd,
        f"The intraclass correlation of {USUAL_ICC} is only a usual one.": stated.icc is None,
        "The centers and their patients are only a start.": True,
    }
    icc = USUAL_ICC if stated.icc is None else stated.icc
    file = file.changed("outcome", sd=sd if has_sd else None, icc=icc)
    return replace(file, assumptions=tuple(note for note, applies in notes.items() if applies))


def _as_fitted(file: DesignFile, analysis: StudyAnalysis) -> DesignFile:
    fit, trial = analysis.decision.fit, analysis.decision.fit.trial
    returning, known = (
        _returns(trial),
        len(trial.center.levels) if trial.center else 2 * LEAST_CENTERS,
    )
    found = variation_of(fit, returning)
    file = replace(
        file,
        assumptions=_assumptions(fit, found, returning, analysis.settings),
        outcome=_outcome(analysis, found),
        covariates=() if returning else _covariates(analysis.decision),
        stages=_stages(known, trial.people.sum() / known, len(file.start.packages)),
    )
    return with_layout_of(file, trial) if returning else file


def _returns(trial: Trial) -> bool:
    """Whether the trial has a layout of returning centers that can be simulated."""
    try:
        rollout_of(trial, STRAY)
    except LagoError:
        return False
    return True


def _acceptable(sample: Sample, outcomes: np.ndarray) -> bool:
    low, high = sample.design.truth.family.limits_under(LINKS[sample.design.model.link])
    within = low <= outcomes.min() and outcomes.max() <= high
    return bool(within) or sample.design.model.estimator == "least-squares"


def _outcome(analysis: StudyAnalysis, found: Variation) -> planned.PlannedOutcome:
    trial, surface = analysis.decision.fit.trial, analysis.decision.surface
    # The study answers for its last period, and a design's baseline is that of its first.
    trend = short(found.trend)
    first = surface.effects[0] - trend * (len(trial.time.levels) - 1 if trial.time else 0)
    return planned.PlannedOutcome(
        kind=trial.family.name,
        label=analysis.settings.outcome.title,
        link=analysis.settings.outcome.link,
        baseline=float(f"{surface.link.inverse(first):.7g}"),
        sd=short(found.sd) if trial.family.has_sd else None,
        icc=min(round(found.icc or 0, 3), 0.99),
        autocorrelation=round(found.autocorrelation, 2),
        trend=trend,
        exposure=short(exposure_of(trial)),
    )


def _covariates(decision: Decision) -> tuple[planned.PlannedCovariate, ...]:
    trial, coefficients = decision.fit.trial, decision.fit.coefficients()
    covariates = []
    for name, values in trial.covariates.items():
        if not isinstance(values, Labels) and name in coefficients:
            mean = float(np.average(values, weights=trial.size))
            sd = np.sqrt(np.average((values - mean) ** 2, weights=trial.size))
            at = decision.profile.get(name)
            effect = short(coefficients[name].estimate)
            place = None if at is None else float(at)
            covariates.append(
                planned.PlannedCovariate(name, effect, short(mean), short(sd), at=place)
            )
    return tuple(covariates)


def _stages(known: int, size: float, packages: int) -> tuple[planned.PlannedStage, ...]:
    centers = 2 * max(min(known, 2 * MOST_CENTERS) // 4, LEAST_CENTERS // 2, packages)
    patients = int(np.clip(round(size), 2, MAX_PATIENTS))
    return (planned.PlannedStage(centers, patients, control_share=0.5, stray=STRAY),) * 2


def _assumptions(
    fit: Fit, found: Variation, returning: bool, settings: study.Settings
) -> tuple[str, ...]:
    trial, model = fit.trial, fit.model
    categorical = any(isinstance(values, Labels) for values in trial.covariates.values())
    varying = bool(trial.covariates) and not returning
    notes = {
        "The study's estimates are taken as true. They are uncertain: try smaller effects.": True,
        "Covariates vary between centers only, and follow normal curves.": varying,
        "Categorical covariates are held at the study's profile.": categorical and varying,
        "Covariates are held at the study's profile.": trial.covariates and returning,
        "The study cannot show how much centers differ, so here they do not.": found.icc is None,
        "The layout is the study's; a center that has not started counts as control.": returning,
        "The study's changes over time are left out.": (
            (model.period_effects or model.trend) and not returning
        ),
        "Each of the study's rows counts as a new patient.": trial.patients_repeat,
        "No dose wears off, carries over or acts late, unless you say so.": (
            returning and trial.given
        ),
        "A total so far is given in full at the start.": IN_TOTAL in trial.given.values(),
        "A component of which the study does not say how it is given is paid in each period.": (
            0 < len(trial.given) < len(trial.doses)
        ),
        "A design has one goal, so the study's further goals are left out.": settings.also,
    }
    return tuple(note for note, applies in notes.items() if applies)
