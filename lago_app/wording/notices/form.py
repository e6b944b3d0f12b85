"""Warnings that the model has the wrong form: a missed curve, or a missed trend."""

from collections.abc import Iterator

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.analysis.decision import Decision
from lago_app.wording import about_model
from lago_app.wording import numbers as say
from lago_app.wording.answers import time_noun
from lago_app.wording.notices.notice import Notice, Remedy
from lago_app.wording.numbers import Numbers
from lago_core.checks.shape import ShapeFit
from lago_core.errors import listed

COMPARE = "Model fit compares the shapes."


def shape(analysis: StudyAnalysis) -> Iterator[Notice]:
    """A bend that a test finds; or else a shape that fits as well, and changes the decision."""
    bend, unset = analysis.fitted.bend, analysis.settings.has_placeholders
    if bend and bend.notable:
        how = "Later doses do less" if bend.diminishing else "Later doses do more"
        message = f"The response bends (p {say.p_equals(bend.p)}). {how} than earlier ones."
        other = next(iter(analysis.fitted.shapes[1:]), None)
        if other is None or other.misfit > 0:
            yield Notice("shape", f"{message} {COMPARE}")
            return
        words = about_model.shapes(analysis, other.fit.model.shapes)
        moved = _moved(analysis, analysis.under_fit(other.fit), f"With {words}")
        yield Notice(
            "shape", " ".join(filter(None, [message, moved, COMPARE])), adopt(analysis, other)
        )
    elif not unset and (found := analysis.overturning_shape):
        words = about_model.shapes(analysis, found[0].fit.model.shapes)
        yield Notice(
            "other-shape",
            f"The answer depends on the shape of the response. The data fit {words} at least as "
            f"well. {_moved(analysis, found[1], 'Then')} {COMPARE}",
            adopt(analysis, found[0]),
        )


def adopt(analysis: StudyAnalysis, other: ShapeFit) -> Remedy:
    shapes = other.fit.model.shapes
    keys = listed(f"shape = \"{shape}\" for '{name}'" for name, shape in shapes.items())
    return Remedy(
        f"Use {about_model.shapes(analysis, shapes)}",
        lambda s: about_model.with_shapes(s, shapes),
        f"To use it, set {keys}." if keys else "To use them, leave each shape out.",
    )


def turns_down(analysis: StudyAnalysis) -> Iterator[Notice]:
    for name, dose in analysis.decision.turning_doses.items():
        yield Notice(
            "turns-down",
            f"The fitted curve peaks at {say.amount(Numbers.of(analysis).component(name), dose)}, "
            "and has larger doses do less good. A quadratic must turn somewhere, so if the "
            "response only levels off, prefer the square root.",
        )


def time_trend(analysis: StudyAnalysis) -> Iterator[Notice]:
    found = analysis.fitted.drift
    if found is None or not found.notable:
        return
    noun, key = (
        time_noun(analysis.observed.trial),
        "trend" if found.fit.model.trend else "period_effects",
    )
    what = "a steady trend" if found.fit.model.trend else f"an effect for each {noun}"
    moved = _moved(analysis, analysis.allowing_for_time, f"With {what}")
    message = (
        f"Outcomes drift from {noun} to {noun} at the same doses (p {say.p_equals(found.p)}), and "
        f"the model takes that for their effect. {moved}"
    )
    remedy = Remedy(
        f"Add {what}", lambda s: s.changed("model", **{key: True}), f"Set {key} = true in [model]."
    )
    yield Notice("time-trend", message.strip(), remedy)


def _moved(analysis: StudyAnalysis, then: Decision | str | None, start: str) -> str:
    """How far the answer would move under another model."""
    best, numbers = analysis.decision.recommendation, Numbers.of(analysis)
    if best is None or analysis.settings.has_placeholders or not isinstance(then, Decision):
        return ""
    mean, other = numbers.outcome(then.any_problem.predict(best.package).mean), then.recommendation
    goal = "is out of reach"
    if other and other.status == "optimal":
        goal = f"costs {numbers.money(other.cost)}"
    comma = "" if start == "Then" else ","
    return f"{start}{comma} the recommended package gives {mean}, and the goal {goal}."
