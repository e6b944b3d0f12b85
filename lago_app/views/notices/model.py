"""Warnings on the fit."""

import json
from collections.abc import Iterator
from dataclasses import replace

from lago_app.analysis.fit import terms_of_packages
from lago_app.analysis.model_choice import CHOSEN, with_model
from lago_app.analysis.study import StudyAnalysis
from lago_app.views import numbers as say
from lago_app.views.fit.assumptions import done_without, held, unused_covariates
from lago_app.views.notices.form import AVERAGE
from lago_app.views.notices.notice import Notice, Remedy
from lago_app.views.numbers import Numbers, time_noun
from lago_core.errors import listed
from lago_core.fitting.fit import Coefficient
from lago_core.packages.goal import sign_of

FEW_CENTERS = 10
FEW_FOR_PLAIN_CLUSTERS = 40
MOST_NAMED = 6
UNEVEN_SPREAD = 2.0


def clustering(analysis: StudyAnalysis) -> Iterator[Notice]:
    fitted = analysis.fitted
    if fitted.fit.model.by_group or (found := fitted.clustering) is None or not found.notable:
        return
    units = "centers" if fitted.trial.center else "summary rows"
    what = "Centers change over time" if found.within_centers else f"{say.capital(units)} differ"
    message = (
        f"{what} more than independent patients would (intraclass correlation "
        f"{say.significant(found.icc, 2)}), so these intervals are likely too narrow."
    )
    if fitted.widening is not None:
        message += (
            f" With {units} as clusters, the effects' intervals are up to {fitted.widening:.1f} "
            "times as wide."
        )
    remedy = (
        None
        if fitted.widening is None or not fitted.trial.center
        else _to_variance("cluster-corrected")
    )
    if fitted.recommended.by_group and not fitted.fit.lost:
        remedy = to_recommended(analysis)
    yield Notice("clustering", message, remedy)


def to_recommended(analysis: StudyAnalysis) -> Remedy:
    model = replace(analysis.fitted.recommended, drop_redundant=True)
    written = with_model(analysis.settings, model, recommended=True).model
    keys = [f"{k} = {json.dumps(v)}" for k in CHOSEN if (v := getattr(written, k)) is not None]
    return Remedy(
        "Use the recommended model",
        lambda s: with_model(s, model, recommended=True),
        f"For the recommended model, set {listed(keys)} in [model].",
    )


def wasteful_center_effects(analysis: StudyAnalysis) -> Iterator[Notice]:
    if analysis.fitted.wastes_center_effects:
        yield Notice(
            "center-effects",
            "The doses differ mainly between centers, and center effects discard that. The effects "
            "then rest on the few patients who strayed from their center's package.",
            to_recommended(analysis),
        )


def repeated_patients(analysis: StudyAnalysis) -> Iterator[Notice]:
    fit = analysis.fitted.fit
    if fit.trial.patients_repeat and not fit.model.clustered:
        yield Notice(
            "repeated-patients",
            f"Patients have several rows in '{fit.trial.names['patient']}', but the variance takes "
            "the rows as independent, so these intervals may be wrong.",
            None if fit.lost else to_recommended(analysis),
        )


def fell_back(analysis: StudyAnalysis) -> Iterator[Notice]:
    fit, noun = analysis.fitted.fit, time_noun(analysis.observed.trial)
    if (better := analysis.fitted.without_redundant) is not None:
        yield Notice(
            "redundant-terms",
            f"The model does without {done_without(n for n in fit.lost if n not in better.lost)}, "
            f"though the data support a model that keeps them. {held(better)} If your protocol "
            "fixes the analysis, leave it.",
            Remedy(
                "Leave out what is redundant",
                lambda s: s.changed("model", drop_redundant=True),
                "Otherwise set drop_redundant = true in [model].",
            ),
        )
    if {"period_effects", "trend"} & {*fit.lost}:
        yield Notice(
            "time-and-dose",
            f"These data cannot support an effect for each {noun}, as when doses change only with "
            "time. The model takes any drift to be a straight line."
            if fit.model.trend
            else f"Time and dose cannot be told apart in these data, so any drift in the outcome "
            f"passes for an effect of the doses. Give some centers other doses in the same {noun}.",
        )
    if "variance" in fit.lost:
        unit = "patients" if fit.model.clustered else "rows"
        yield Notice(
            "few-centers",
            f"Too few {analysis.fitted.requested.cluster}s differ in their doses for a cluster "
            f"variance. The intervals take {unit} as independent, and may be too narrow.",
        )
    if "center_effects" in fit.lost and not (better or analysis.settings.model.recommended):
        yield Notice(
            "fell-back", "These data cannot support center effects, so the model has none."
        )


def _to_variance(name: str) -> Remedy:
    return Remedy(
        f"Switch to the {name} variance",
        lambda s: s.changed("model", variance=name, cluster=None),
        f'Set variance = "{name}" in [model].',
    )


def unsuited_variance(analysis: StudyAnalysis) -> Iterator[Notice]:
    trial, model = analysis.observed.trial, analysis.fitted.fit.model
    centers = len(trial.center.levels) if trial.center else 0
    if model.variance == "model" and analysis.settings.data.weights:
        yield Notice(
            "weights-with-model-variance",
            "The model variance treats sampling weights as numbers of patients, so its intervals "
            "are not valid here. Choose the sandwich variance.",
            _to_variance("sandwich"),
        )
    if model.variance == "cluster" and model.by_center and centers < FEW_FOR_PLAIN_CLUSTERS:
        yield Notice(
            "few-centers",
            f"With {centers} centers the plain cluster variance runs too small. "
            "Prefer the cluster-corrected variance.",
            _to_variance("cluster-corrected"),
        )
    elif 0 < centers < FEW_CENTERS and not (model.by_center and model.center_effects):
        yield Notice(
            "few-centers",
            f"The data have only {say.counted(centers, 'center')}"
            + ("." if model.by_center else ", so the answer is about these centers only.")
            + " A difference between centers can pass for the effect of a dose, and may not show "
            "in these checks." * (not model.center_effects),
        )


def few_behind_effect(analysis: StudyAnalysis) -> Iterator[Notice]:
    fitted, level, term = analysis.fitted, analysis.decision.level, Numbers.of(analysis).term
    found = [s for s in fitted.shortfalls(level) if s.term not in fitted.lone_centers]
    if not found:
        return
    doses = [term(s.term) for s in found if s.term in fitted.fit.terms.dose_names]
    what = [f"the effect of {listed(doses)}"] * bool(doses)
    what += ["the comparison of the arms"] * (len(doses) < len(found))
    worst = max(found, key=lambda s: s.share)
    names = f", above all {listed(worst.centers)}" * (len(worst.centers) <= MOST_NAMED)
    yield Notice(
        "few-centers",
        f"Few centers carry {listed(what)}{names}. So few cannot show how much centers vary, and "
        "the intervals are too narrow: with no true effect, up to about "
        f"{say.percent(worst.share, 0)} of such trials would find one, not {say.level(1 - level)}. "
        "Only more centers like these can mend that.",
    )


def _own_effects(analysis: StudyAnalysis) -> dict[str, Coefficient]:
    term = Numbers.of(analysis).term
    return {term(name): effect for name, effect in analysis.decision.own_effects.items()}


def wrong_direction(analysis: StudyAnalysis) -> Iterator[Notice]:
    own, sign = _own_effects(analysis), sign_of(analysis.decision.direction)
    opposite = "at-most" if sign > 0 else "at-least"
    wrong = [title for title, e in own.items() if sign * e.estimate < 0]
    # Beside components that help, a slight effect the other way is only an unclear one.
    if wrong := [title for title in wrong if own[title].p < 0.2 or len(wrong) == len(own)]:
        yield Notice(
            "wrong-direction",
            f"More {listed(wrong, 'or')} is estimated to {'lower' if sign > 0 else 'raise'} the "
            f"outcome, yet {'higher' if sign > 0 else 'lower'} is set as better. Check that "
            "direction, and whether the centers that did worst were given the most.",
            Remedy(
                f"{'Lower' if sign > 0 else 'Higher'} is better",
                lambda s: s.changed("goal", direction=opposite),
                f'If the other is better, set direction = "{opposite}" under [goal].',
            )
            if len(wrong) == len(own) and analysis.settings.goal.placeholder
            else None,
        )


def unclear_effect(analysis: StudyAnalysis) -> Iterator[Notice]:
    own = _own_effects(analysis)
    if unclear := [title for title, e in own.items() if e.lower <= 0 <= e.upper]:
        yield Notice(
            "unclear-effect",
            f"The effect of {listed(unclear)} cannot be told from zero, so the best mix may "
            "change with more data.",
        )


def nearly_collinear(analysis: StudyAnalysis) -> Iterator[Notice]:
    if names := listed(map(Numbers.of(analysis).term, analysis.fitted.nearly_collinear)):
        yield Notice(
            "nearly-collinear",
            f"The doses of {names} nearly always move together, so their separate effects are "
            "poorly known. Vary them separately in the next stage.",
        )


def one_center(analysis: StudyAnalysis) -> Iterator[Notice]:
    fitted, term = analysis.fitted, Numbers.of(analysis).term
    for name, center in fitted.lone_centers.items():
        yield Notice(
            "one-center",
            f"Only center {center} had a different dose of {term(name)}, so its effect rests on "
            "that center alone and its interval is too narrow.",
        )
    model, trial = fitted.fit.model, fitted.trial
    if (
        fitted.fit.terms.block("period")
        and model.by_center
        and fitted.response.exact
        and trial.time
        and trial.center
    ):
        period = analysis.decision.period or trial.time.levels[-1]
        cells = trial.time.rows_of[trial.time.code_of(period, time_noun(trial))]
        if len(seen := set(trial.center.codes[cells].tolist())) == 1:
            yield Notice(
                "one-center",
                f"Predictions are for {say.labelled(period, time_noun(trial))}, in which only "
                f"center {trial.center.levels[seen.pop()]} has data, so their intervals are too "
                "narrow. Predict for one that more centers have.",
            )


def uneven_errors(analysis: StudyAnalysis) -> Iterator[Notice]:
    if not analysis.observed.trial.family.has_sd:
        return
    for name, (_, found) in analysis.fitted.residuals_by_dose.items():
        if found.spread_ratio > UNEVEN_SPREAD:
            yield Notice(
                "uneven-errors",
                f"Outcomes scatter {found.spread_ratio:.1f} times as much at some doses of "
                f"{Numbers.of(analysis).term(name)} as at others. LAGO theory assumes that "
                "errors do not depend on the package, so treat the intervals as approximate.",
            )


def unused_setting(analysis: StudyAnalysis) -> Iterator[Notice]:
    fit, goal = analysis.fitted.fit, analysis.settings.goal
    for role, used in (
        ("center", fit.model.center_effects),
        ("period", terms_of_packages(fit).block("period", "trend")),
    ):
        if getattr(goal, role) is not None and not used:
            yield Notice(
                "unused-setting",
                f"The goal names a {role}, which has no effect without {role} effects. "
                "Turn them on, or leave it out.",
            )
    entered = (center.covariates for center in analysis.settings.next_stage.new_centers)
    valued = {*analysis.decision.profile}.union(*entered)
    for name in (name for name in unused_covariates(fit) if name in valued):
        start = f"A value is set for '{name}', but"
        if name in fit.terms.redundant:
            yield Notice("unused-setting", f"{start} other terms take its place. Leave it out.")
        else:
            yield Notice(
                "unused-setting",
                f"{start} the center effects take its place, so it has no effect. Name a center "
                "instead, or turn center effects off.",
                AVERAGE,
            )
