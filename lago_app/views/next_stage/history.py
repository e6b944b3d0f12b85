"""What the trial has learnt: the package and the effects after each stage."""

from lago_app.analysis.failure import Failure
from lago_app.analysis.study import StudyAnalysis
from lago_app.views import numbers as say
from lago_app.views.blocks import Picture, View
from lago_app.views.drawing import Spec
from lago_app.views.fit.coefficients import SCALES, rounded
from lago_app.views.fit.forest import ranges
from lago_app.views.next_stage.centers import usual_unsaid
from lago_app.views.numbers import Numbers
from lago_app.views.package import maps
from lago_app.views.package.tables import decision_row
from lago_app.views.table import Column, Figure, Row, Table
from lago_core.fitting.fit import Coefficient


def learnt(analysis: StudyAnalysis) -> View:
    if not analysis.settings.has_placeholders:
        yield from _packages(analysis)
    yield from _effects(analysis)


def _packages(analysis: StudyAnalysis) -> View:
    noun, model, settings = analysis.fitted.step_noun, analysis.fitted.fit.model, analysis.settings
    size = Column("Rows" if analysis.observed.patients_unknown else "Patients", "{:,}".format)
    rows = [
        _after(label, noun)
        | {size: None if isinstance(then, Failure) else then.fit.trial.patients}
        | decision_row(analysis, then, own_time=True)
        for label, then in analysis.history.items()
    ]
    note = f"Each row rests on all data up to the end of its {noun}, at today's prices and goal."
    note += " Its predictions are for that time." * (model.period_effects or model.trend)
    if settings.next_stage.power is not None and settings.goal.value is not None:
        note += f" The power goal applies to the last {noun} only."
    yield Table(f"The cheapest package, by {noun}", usual_unsaid(rows), note)
    yield Picture(
        f"The map, by {noun}", lambda: maps.by_stage(analysis), lambda: maps.stage_caption(analysis)
    )


def _effects(analysis: StudyAnalysis) -> View:
    fit, noun, level = analysis.fitted.fit, analysis.fitted.step_noun, analysis.decision.level
    terms = {name: Numbers.of(analysis).term(name) for name in fit.terms.dose_names}
    found = {
        label: then.fit.coefficients(level)
        for label, then in analysis.history.items()
        if not isinstance(then, Failure)
    }

    def chart(name: str) -> Spec:
        parts = ("estimate", "lower", "upper")
        data = {part: [getattr(own[name], part) for own in found.values()] for part in parts}
        data["term"] = [say.capital(say.labelled(label, noun)) for label in found]
        title = f"Effect of {terms[name]}"
        return ranges(f"{title} after each {noun}", data, title, 70 + min(32 * len(found), 500))

    yield Picture(f"Effects, by {noun}", lambda: [*map(chart, terms)])
    rows = (
        _after(label, noun)
        | {Column(say.capital(term), key=name): _figure(own[name]) for name, term in terms.items()}
        for label, own in found.items()
    )
    note = (
        f"What one more unit of each dose adds to {SCALES[fit.model.link]}, with its "
        f"{say.level(level)} interval."
    )
    yield Table(f"Coefficients, by {noun}", rows, note)


def _after(label: str, noun: str) -> Row:
    return {f"After {noun}": say.labelled(label, noun).removeprefix(f"{noun} ")}


def _figure(effect: Coefficient) -> Figure:
    words = "{} ({} to {})".format(*rounded(effect))
    return Figure((effect.estimate, effect.lower, effect.upper), words)
