"""Warnings on the fit."""

from collections.abc import Iterator

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.wording import numbers as say
from lago_app.wording.notices.notice import Notice, Remedy
from lago_app.wording.numbers import Numbers
from lago_core.errors import listed
from lago_core.fitting.fit import Coefficient
from lago_core.goal import sign_of

FEW_CENTERS = 10
FEW_FOR_PLAIN_CLUSTERS = 40
UNEVEN_SPREAD = 2.0


def clustering(analysis: StudyAnalysis) -> Iterator[Notice]:
    fitted = analysis.fitted
    found = fitted.clustering
    if fitted.fit.model.clustered or found is None or not found.notable:
        return
    what = "Centers change over time" if found.within_centers else "Centers differ"
    message = (
        f"{what} more than independent patients would (intraclass correlation "
        f"{say.significant(found.icc, 2)}), so these intervals are likely too narrow."
    )
    remedy = None
    if fitted.widening is not None:
        remedy = _to_variance("cluster-corrected")
        message += (
            f" With centers as clusters, the effects' intervals are up to {fitted.widening:.1f} "
            "times as wide. Prefer the cluster-corrected variance."
        )
    yield Notice("clustering", message, remedy)


def _to_variance(name: str) -> Remedy:
    return Remedy(f"Switch to the {name} variance", lambda s: s.changed("model", variance=name))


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
    if model.variance == "cluster" and centers < FEW_FOR_PLAIN_CLUSTERS:
        yield Notice(
            "few-centers",
            f"With {centers} centers the plain cluster variance runs too small. "
            "Prefer the cluster-corrected variance.",
            _to_variance("cluster-corrected"),
        )
    elif 0 < centers < FEW_CENTERS:
        yield Notice(
            "few-centers",
            f"The data have only {say.counted(centers, 'center')}. A difference between centers "
            "can pass for the effect of a dose, and may not show in these checks.",
        )


def _own_effects(analysis: StudyAnalysis) -> dict[str, Coefficient]:
    decision = analysis.decision
    effects = decision.fit.coefficients(decision.level)
    multiplied = {name for names in decision.fit.model.interactions for name in names}
    components = analysis.settings.components
    return {c.title: effects[c.column] for c in components if c.column not in multiplied}


def wrong_direction(analysis: StudyAnalysis) -> Iterator[Notice]:
    own, sign = _own_effects(analysis), sign_of(analysis.decision.direction)
    if wrong := [title for title, e in own.items() if sign * e.estimate < 0]:
        yield Notice(
            "wrong-direction",
            f"More {listed(wrong, 'or')} is estimated to {'lower' if sign > 0 else 'raise'} the "
            f"outcome, yet {'higher' if sign > 0 else 'lower'} is set as better. Check that "
            "setting on Optimal package, and whether the centers that did worst were given the "
            "most.",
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
    model, goal = analysis.fitted.fit.model, analysis.settings.goal
    for role, used in (("center", model.center_effects), ("period", model.period_effects)):
        if getattr(goal, role) is not None and not used:
            yield Notice(
                "unused-setting",
                f"The goal names a {role}, which has no effect without {role} effects. "
                "Turn them on, or leave it out.",
            )
