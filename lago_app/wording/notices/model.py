"""Warnings on the fit, most important first."""

from collections.abc import Iterator

from lago_app.analysis.analysis import Analysis
from lago_app.wording import numbers as say
from lago_app.wording.notices.notice import Notice
from lago_core.errors import listed
from lago_core.goal import sign_of

FEW_CENTERS = 10
FEW_FOR_PLAIN_CLUSTERS = 40
UNEVEN_SPREAD = 2.0


def model_notices(analysis: Analysis) -> list[Notice]:
    checks = (
        clustering_notices,
        _variance,
        effect_notices,
        _information,
        _residuals,
        _unused_settings,
    )
    return [notice for check in checks for notice in check(analysis)]


def clustering_notices(analysis: Analysis) -> Iterator[Notice]:
    fitted = analysis.fitted
    found = fitted.clustering
    if fitted.fit.model.clustered or found is None or not found.notable:
        return
    what = "Centers change over time" if found.within_centers else "Centers differ"
    message = (
        f"{what} more than independent patients would (intraclass correlation "
        f"{say.significant(found.icc, 2)}), so these intervals are likely too narrow."
    )
    if fitted.widening is not None:
        message += (
            f" With centers as clusters, the effects' intervals are up to {fitted.widening:.1f} "
            "times as wide. Prefer the cluster-corrected variance."
        )
    yield Notice("clustering", message)


def _variance(analysis: Analysis) -> Iterator[Notice]:
    trial, model = analysis.observed.trial, analysis.fitted.fit.model
    centers = len(trial.center.levels) if trial.center else 0
    if model.clustered and model.center_effects:
        yield Notice(
            "cluster-with-center-effects",
            "With center effects, a cluster variance suits the components' effects but understates "
            "the uncertainty of a predicted mean, so bands and the confidence set are too narrow.",
        )
    if model.variance == "model" and analysis.settings.data.weights:
        yield Notice(
            "weights-with-model-variance",
            "The model variance treats sampling weights as numbers of patients, so its intervals "
            "are not valid here. Choose the sandwich variance.",
        )
    if model.variance == "cluster" and centers < FEW_FOR_PLAIN_CLUSTERS:
        yield Notice(
            "few-centers",
            f"With {centers} centers the plain cluster variance runs too small. "
            "Prefer the cluster-corrected variance.",
        )
    elif 0 < centers < FEW_CENTERS:
        yield Notice(
            "few-centers",
            f"The data have only {say.counted(centers, 'center')}. A difference between centers "
            "can pass for the effect of a dose, and may not show in these checks.",
        )


def effect_notices(analysis: Analysis) -> Iterator[Notice]:
    decision = analysis.decision
    effects, sign = decision.fit.coefficients(decision.level), sign_of(decision.direction)
    multiplied = {name for names in decision.fit.model.interactions for name in names}
    own = {
        c.title: effects[c.column]
        for c in analysis.settings.components
        if c.column not in multiplied
    }
    if wrong := [title for title, e in own.items() if sign * e.estimate < 0]:
        yield Notice(
            "wrong-direction",
            f"More {listed(wrong, 'or')} is estimated to {'lower' if sign > 0 else 'raise'} the "
            f"outcome, yet {'higher' if sign > 0 else 'lower'} is set as better. Check that "
            "setting on Optimal package, and whether the centers that did worst were given the "
            "most.",
        )
    if unclear := [title for title, e in own.items() if e.lower <= 0 <= e.upper]:
        yield Notice(
            "unclear-effect",
            f"The effect of {listed(unclear)} cannot be told from zero, so the best mix may "
            "change with more data.",
        )


def _information(analysis: Analysis) -> Iterator[Notice]:
    fitted, term = analysis.fitted, analysis.numbers.term
    if fitted.entangled:
        yield Notice(
            "nearly-collinear",
            f"The doses of {listed(map(term, fitted.entangled))} nearly always move together, so "
            "their separate effects are poorly known. Vary them separately in the next stage.",
        )
    for name, center in fitted.lone_centers.items():
        yield Notice(
            "one-center",
            f"Only center {center} had a different dose of {term(name)}, so its effect rests on "
            "that center alone and its interval is too narrow.",
        )


def _residuals(analysis: Analysis) -> Iterator[Notice]:
    if analysis.observed.trial.binary:
        return
    for name, (_, found) in analysis.fitted.residuals_by_dose.items():
        if found.spread_ratio > UNEVEN_SPREAD:
            yield Notice(
                "uneven-errors",
                f"Outcomes scatter {found.spread_ratio:.1f} times as much at some doses of "
                f"{analysis.numbers.term(name)} as at others. LAGO theory assumes that errors do "
                "not depend on the package, so treat the intervals as approximate.",
            )


def _unused_settings(analysis: Analysis) -> Iterator[Notice]:
    model, goal = analysis.fitted.fit.model, analysis.settings.goal
    for role, used in (("center", model.center_effects), ("period", model.period_effects)):
        if getattr(goal, role) is not None and not used:
            yield Notice(
                "unused-setting",
                f"The goal names a {role}, which has no effect without {role} effects. "
                "Turn them on, or leave it out.",
            )
