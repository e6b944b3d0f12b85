"""Pictures for teaching."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from lago_app.analysis.package.decision import doses_of
from lago_app.analysis.package.slices import Slice
from lago_app.learn import winner
from lago_app.learn.game import GROUPS, STAGE, STAGES, Game
from lago_app.learn.lessons import Intervals
from lago_app.views.design.results import Words
from lago_app.views.drawing import (
    BLUE,
    FAINT_INK,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    PURPLE_INK,
    SKY,
    VERMILION,
    Columns,
    Datasets,
    Spec,
    across,
    alt,
    at,
    chart,
    drawing,
    layer,
    named_columns,
    series,
    tips,
    titled,
    up,
)
from lago_app.views.marks import CURVE, DASHED, GOAL, NAMED, Marks
from lago_app.views.numbers import axis_title, capital
from lago_app.views.package.drawn_map import DESCRIPTION, MapStyle, cost_contents, small_map
from lago_core import Problem, recommend
from lago_core.arrays import Floats

Axis = tuple[str, tuple[float, float]]
BOTH = (0, 1)
HEIGHT = 370
ARMS = {"Control": GREY} | dict(zip(GROUPS, (BLUE, ORANGE, GREEN), strict=True))
KINDS = ("Bought", "Passed over")
EDGES = np.linspace(winner.BASELINE, winner.GOAL + 5, 41)


def planned(words: Words, packages: Floats) -> Spec:
    """Where the packages lie, before anything is known."""
    axes = [(axis_title(c), c.bounds) for c in words.numbers.settings.components]
    data = {"x": packages[:, 0], "y": packages[:, 1], "group": list(GROUPS)}
    return _planned({"packages": data}, *axes)


@drawing
def _planned(first: Axis, second: Axis) -> alt.LayerChart:
    x, y = across("x", first[0], domain=first[1]), up("y", second[0], domain=second[1])
    packages = layer("packages").encode(x, y)
    layers = [
        packages.mark_circle(size=800, opacity=1).encode(_arms().legend(None)),
        packages.mark_text(color="white", fontSize=15, fontWeight="bold").encode(text="group:N"),
    ]
    return chart("The packages chosen for the first stage", layers, HEIGHT)


def arrivals(game: Game) -> Spec:
    """Each clinic's mean outcome, stage by stage."""
    data, controls = game.sample.data, game.design.stages[0].controls
    seat = data.center % STAGE.centers
    group = np.where(data.treated, 1 + (seat - controls) % len(GROUPS), 0)
    clinics = {
        "x": data.stage + 1 + 0.18 * (group - 1.5),
        "y": data.mean[0],
        "group": [list(ARMS)[index] for index in group],
        "package": [Words.of(game).package(doses) for doses in data.doses[0]],
        "score": [Words.of(game).numbers.outcome(mean) for mean in data.mean[0]],
    }
    datasets: Datasets = {"clinics": clinics, "goal": {"y": [game.design.target]}}
    return _arrivals(datasets, f"Clinic's mean {Words.of(game).outcome}")


@drawing
def _arrivals(outcome: str) -> alt.LayerChart:
    stages = alt.Axis(values=list(range(1, STAGES + 1)), format="d", grid=False)
    x = across("x", "Stage", domain=[0.5, STAGES + 0.5], nice=False).axis(stages)
    y, tooltip = up("y", outcome), tips(package="Package", score="Score")
    layers = [
        layer("goal").mark_rule(**GOAL).encode(y),
        layer("clinics").mark_circle(size=110, opacity=0.85).encode(x, y, _arms(), tooltip=tooltip),
    ]
    return chart("Each clinic's mean outcome, by stage and package", layers, HEIGHT)


def belief(game: Game) -> Spec:
    """The map after the latest stage, which must have been fitted."""
    *earlier, now = game.findings
    assert now is not None
    past = {str(n): then.doses for n, then in enumerate(earlier, 1) if then}
    view, marks = Slice(now.problem, BOTH, now.doses), Marks(now.doses, game.tried, past)
    return small_map(view, Words.of(game).numbers, marks, HEIGHT)


def beliefs(game: Game) -> list[Spec]:
    """A small map after each stage that could be fitted."""
    numbers = Words.of(game).numbers
    return [
        titled(
            small_map(Slice(then.problem, BOTH, then.doses), numbers, Marks(then.doses)),
            f"After stage {number}",
        )
        for number, then in enumerate(game.findings, 1)
        if then
    ]


def truth(game: Game) -> Spec:
    design = game.design
    assert design.optimum is not None
    teams = {"You": game.findings[-1], "Never adapted": game.unadapted.findings[-1]}
    named = {"True optimum": design.optimum} | {name: f.doses for name, f in teams.items() if f}
    view = Slice(Problem(design.surface, design.components, design.goal), BOTH, design.optimum)
    datasets, style = cost_contents(view, Words.of(game).numbers, Marks())
    return _truth(datasets | {"teams": _callouts(named, np.array(view.limits)[:, 1])}, style)


@drawing
def _truth(style: MapStyle) -> alt.LayerChart:
    x, y = style.position()
    inward = alt.ExprRef("datum.x2 < datum.x ? 'right' : 'left'")
    writing = layer("teams").mark_text(color=INK, fontSize=14, fontWeight="bold", align=inward)
    teams = [
        layer("teams").mark_rule(color=INK).encode(x, y, x2="x2", y2="y2"),
        layer("teams").mark_point(**NAMED).encode(x, y),
        writing.encode(at(x, "x2"), at(y, "y2"), text="name:N"),
    ]
    return chart(DESCRIPTION, [*style.layers(), *teams], HEIGHT)


def _callouts(named: Mapping[str, Floats], most: Floats) -> Columns:
    """Points (x, y), and places (x2, y2) for their labels that never overlap."""
    names = sorted(named, key=lambda name: named[name][1])
    points = np.array([named[name] for name in names])
    right, high = (points / most).T
    gaps = 0.09 * np.arange(len(names))
    high = np.maximum.accumulate(np.clip(high - gaps, 0.05, 0.95 - gaps[-1])) + gaps
    right = right + np.where(right > 0.5, -0.36, 0.42)
    labels = {"x2": right * most[0], "y2": high * most[1], "name": names}
    return {"x": points[:, 0], "y": points[:, 1], **labels}


def delivered(words: Words, problem: Problem, doses: Floats) -> Spec:
    best = doses_of(recommend(problem))
    marks = Marks(best, doses)
    return small_map(Slice(problem, BOTH, best), words.numbers, marks, HEIGHT - 50)


def spread_by_stray(spread: Mapping[float, float], now: float, effect: float) -> Spec:
    datasets: dict[str, Columns] = {
        "curve": {"x": list(spread), "y": list(spread.values())},
        "now": {
            "x": np.array([now] * (now in spread)),
            "y": np.array([spread.get(now)] * (now in spread)),
        },
        "effect": {"y": [effect], "name": ["The effect itself"]},
    }
    return _spread_by_stray(datasets)


@drawing
def _spread_by_stray() -> alt.LayerChart:
    x = across("x", "How far doses stray", zero=True).axis(format=".0%")
    y = up("y", "SD of the estimated effect of a day", zero=True)
    writing = layer("effect").mark_text(color=GREY, fontSize=13, align="right", dy=-9)
    layers = [
        layer("effect").mark_rule(**DASHED).encode(y),
        writing.encode(y, x=alt.value("width"), text="name:N"),
        layer("curve").mark_line(**CURVE).encode(x, y),
        layer("now").mark_circle(color=ORANGE, size=260, opacity=1).encode(x, y),
    ]
    return chart("The estimate's spread against the doses' spread", layers, HEIGHT)


def errors(words: Words, problem: Problem) -> Spec:
    """One trial's intervals and band, with the truth; and where the intervals miss it."""
    view = Slice(problem, (0,), np.zeros(1))
    doses, found = view.doses[0], view.fine
    true = words.design.surface.mean(doses[:, None])
    missed = (true < found.interval[0]) | (true > found.interval[1])
    datasets: dict[str, Columns] = {
        "Band": {"x": doses, "y": found.band[0], "y2": found.band[1]},
        "Interval": {"x": doses, "y": found.interval[0], "y2": found.interval[1]},
        "Truth": {"x": doses, "y": true},
        "Interval misses": {"x": doses, "y": np.where(missed, true, np.nan)},
    }
    datasets = {name: {**data, "name": [name] * len(doses)} for name, data in datasets.items()}
    dose = axis_title(words.numbers.settings.components[0])
    return _errors(datasets, dose, capital(words.outcome))


@drawing
def _errors(dose: str, outcome: str) -> alt.LayerChart:
    colours = {
        "Band": f"{BLUE}55",
        "Interval": f"{SKY}bb",
        "Truth": PURPLE,
        "Interval misses": VERMILION,
    }
    key = series("name", list(colours), colours=list(colours.values()))
    key = key.legend(orient="top", symbolType="square", symbolStrokeWidth=0)
    x, y = across("x", dose), up("y", outcome)
    band, interval, true, missed = (layer(name).encode(x, y, key) for name in colours)
    layers = [
        band.mark_area().encode(y2="y2"),
        interval.mark_area().encode(y2="y2"),
        true.mark_line(strokeWidth=3),
        missed.mark_line(strokeWidth=6),
    ]
    return chart("One trial's intervals and band around the true line", layers, HEIGHT)


def ladder(found: Intervals, title: str, limits: tuple[float, float]) -> Spec:
    """An interval for each trial. Those that miss the truth are heavier, and in another colour."""
    holds = (found.lower <= found.truth) & (found.truth <= found.upper)
    trials = np.arange(1.0, len(holds) + 1)
    datasets: dict[str, Columns] = {"truth": {"y": [found.truth]}, "limits": {"y": list(limits)}}
    for name, chosen in (("holds", holds), ("misses", ~holds)):
        datasets[name] = {"x": trials[chosen], "y": found.lower[chosen], "y2": found.upper[chosen]}
    return titled(_ladder(datasets, title, len(holds)), title)


@drawing
def _ladder(title: str, trials: int) -> alt.LayerChart:
    x = across("x", "Simulated trial", domain=[0, trials + 1], nice=False).axis(grid=False)
    y = up("y", "Effect of a day of training", nice=False, padding=6)
    layers = [
        layer("limits").mark_rule(opacity=0).encode(y),
        layer("truth").mark_rule(color=PURPLE, strokeWidth=2).encode(y),
        layer("holds").mark_rule(color=BLUE, strokeWidth=2).encode(x, y, y2="y2"),
        layer("misses").mark_rule(color=VERMILION, strokeWidth=5).encode(x, y, y2="y2"),
    ]
    return chart(f"Intervals of {trials} trials: {title}", layers, HEIGHT)


def _arms() -> alt.Color:
    return series("group", list(ARMS), colours=list(ARMS.values()))


def estimates(one: winner.Winner, number: int) -> Spec:
    datasets: Datasets = {
        "estimates": {
            "name": [chr(ord("A") + index) for index in range(len(one.effects))],
            "y": one.effects,
            "kind": [KINDS[dose <= 0] for dose in one.doses],
        },
        "truth": {"y": [winner.EFFECT]},
    }
    return titled(_estimates(datasets), f"Trial {number}: the luckiest estimate wins")


@drawing
def _estimates() -> alt.LayerChart:
    x, y = named_columns("name", "Component"), up("y", "Estimated effect of a unit", zero=True)
    bars = layer("estimates").mark_bar(width=30)
    writing = layer("truth").mark_text(text="Truth", color=PURPLE_INK, fontSize=13, align="left")
    layers = [
        bars.encode(x, y, series("kind", KINDS, colours=[ORANGE, GREY])),
        layer("truth").mark_rule(color=PURPLE_INK, strokeWidth=2).encode(y),
        writing.encode(y, x=alt.value(alt.ExprRef("width + 5"))),
    ]
    return chart("One trial's estimated effects, against the true one", layers, HEIGHT)


def true_scores(found: list[winner.Winner]) -> Spec:
    """The outermost bars also hold the scores beyond them."""
    counts, _ = np.histogram(np.clip([w.true for w in found], EDGES[0], EDGES[-1]), EDGES)
    datasets: Datasets = {
        "bars": {"x": EDGES[:-1], "x2": EDGES[1:], "y": counts, "y2": 0 * counts},
        "goal": {"x": [winner.GOAL]},
    }
    return titled(_true_scores(datasets), f"All {len(found)} trials: what the winner truly scores")


@drawing
def _true_scores() -> alt.LayerChart:
    x, y = across("x", "True score of the cheapest package", nice=False), up("y", "Trials", True)
    writing = layer("goal").mark_text(
        text="Predicted, and the goal", color=FAINT_INK, fontSize=13, align="left", dx=6
    )
    layers = [
        layer("bars").mark_rect(color=BLUE).encode(x, y, x2="x2", y2="y2"),
        layer("goal").mark_rule(**GOAL).encode(x),
        writing.encode(x, y=alt.value(8)),
    ]
    return chart("The true scores of many trials' cheapest packages", layers, HEIGHT)
