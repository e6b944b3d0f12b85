"""Warnings that the model has the wrong form: a missed curve, or a missed effect of time."""

from collections.abc import Iterator

from lago_app.analysis.failure import Failure
from lago_app.analysis.package.decision import Decision
from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.study import Settings
from lago_app.views import numbers as say
from lago_app.views.fit.shapes import in_words
from lago_app.views.notices.notice import Notice, Remedy
from lago_app.views.numbers import Numbers, time_noun
from lago_core.checks.shape import ShapeFit
from lago_core.errors import listed

AVERAGE = Remedy(
    "Average over what is not known",
    lambda s: s.changed("model", forecast="averaged"),
    'To allow for it, set forecast = "averaged" in [model].',
)


def shape(analysis: StudyAnalysis) -> Iterator[Notice]:
    """A bend that a test finds; or else a shape that fits as well, and changes the decision."""
    if analysis.fitted.response.learns_form:
        return
    bend, unset = analysis.fitted.bend, analysis.settings.has_placeholders
    if bend and bend.notable:
        how = "Later doses do less" if bend.diminishing else "Later doses do more"
        message = f"The response bends (p {say.p_equals(bend.p)}). {how} than earlier ones."
        other = next(iter(analysis.fitted.shapes[1:]), None)
        if other is None or other.misfit > 0:
            yield Notice("shape", message)
            return
        words = in_words(analysis, other.fit.model.shapes)
        moved = _moved(analysis, analysis.under_fit(other.fit), f"With {words}")
        yield Notice("shape", " ".join(filter(None, [message, moved])), _adopt(analysis, other))
    elif not unset and (found := analysis.overturning_shape):
        words = in_words(analysis, found[0].fit.model.shapes)
        yield Notice(
            "other-shape",
            f"The answer depends on the shape of the response. The data fit {words} at least as "
            f"well. {_moved(analysis, found[1], 'Then')}",
            _adopt(analysis, found[0]),
        )


def _adopt(analysis: StudyAnalysis, other: ShapeFit) -> Remedy:
    shapes = other.fit.model.shapes
    if "quadratic" in shapes.values():
        # Chosen for its fit to these very data, a quadratic makes a lucky package look sure.
        return AVERAGE

    def with_shapes(settings: Settings) -> Settings:
        for index, c in enumerate(settings.components):
            settings = settings.changed_item("components", index, shape=shapes.get(c.column))
        return settings

    keys = listed(f"shape = \"{shape}\" for '{name}'" for name, shape in shapes.items())
    return Remedy(
        f"Use {in_words(analysis, shapes)}",
        with_shapes,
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


def effect_over_time(analysis: StudyAnalysis) -> Iterator[Notice]:
    if analysis.fitted.response.learns_form:
        return
    if (found := analysis.fitted.over_time) and found.notable:
        yield Notice(
            "effect-over-time",
            f"The effect {'builds up' if found.builds else 'fades'} after a center starts (p "
            f"{say.p_equals(found.p)}), but the model takes it to be the same from the first day. "
            "So the lasting effect is misjudged.",
            AVERAGE,
        )


def periods_take_contrast(analysis: StudyAnalysis) -> Iterator[Notice]:
    if names := analysis.fitted.taken_by_periods:
        noun = time_noun(analysis.observed.trial)
        yield Notice(
            "periods-take-contrast",
            f"The doses of {listed(map(Numbers.of(analysis).term, names))} change mostly from "
            f"{noun} to {noun}, as in a trial with no controls, so an effect for each {noun} "
            "leaves little to judge them by. A steady trend leaves more, but is right only if "
            "outcomes would have drifted steadily.",
            Remedy(
                "Use a steady trend",
                lambda s: s.changed("model", period_effects=None, trend=True),
                "For that, set trend = true in the place of period_effects in [model].",
            ),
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


def _moved(analysis: StudyAnalysis, then: Decision | Failure | None, start: str) -> str:
    """How far the answer would move under another model."""
    best, numbers = analysis.decision.recommendation, Numbers.of(analysis)
    if best is None or analysis.settings.has_placeholders or not isinstance(then, Decision):
        return ""
    mean, other = (
        numbers.outcome(then.any_problem.predict(best.package).picked.mean),
        then.recommendation,
    )
    goal = "is out of reach"
    if other and other.status == "optimal":
        goal = f"costs {numbers.cost(other.cost)}"
    comma = "" if start == "Then" else ","
    return f"{start}{comma} the recommended package gives {mean}, and the goal {goal}."
