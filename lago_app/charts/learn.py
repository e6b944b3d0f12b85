"""Pictures for teaching."""

from collections.abc import Mapping

import numpy as np

from lago_app.analysis.decision import doses_of
from lago_app.analysis.slices import Slice
from lago_app.charts.marks import NAMED, Marks
from lago_app.charts.package_map import cost_map, small_map
from lago_app.charts.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    Columns,
    Spec,
    chart,
    label,
    layer,
    number,
    tips,
)
from lago_app.learn.game import GROUPS, STAGE, STAGES, Game
from lago_app.learn.lessons import Intervals
from lago_app.wording.designs import Words
from lago_app.wording.numbers import axis_title, capital
from lago_core import Problem, recommend
from lago_core.arrays import Floats

BOTH = (0, 1)
HEIGHT = 370
ARMS = {"Control": GREY} | dict(zip(GROUPS, (BLUE, ORANGE, GREEN), strict=True))
_GOAL = {"color": VERMILION, "strokeWidth": 2}


def planned(words: Words, packages: Floats) -> Spec:
    """Where the packages lie, before anything is known."""
    x, y = (
        number(field, axis_title(c), scale={"domain": list(c.bounds)})
        for field, c in zip("xy", words.numbers.settings.components, strict=True)
    )
    data = {"x": packages[:, 0], "y": packages[:, 1], "group": list(GROUPS)}
    writing = {"color": "white", "fontSize": 15, "fontWeight": "bold"}
    layers = [
        layer("packages", "circle", {"size": 800, "opacity": 1}, x=x, y=y, color=_arms(None)),
        layer("packages", "text", writing, x=x, y=y, text=label("group")),
    ]
    return chart("The packages chosen for the first stage", {"packages": data}, layers, HEIGHT)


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
    stages = {"values": list(range(1, STAGES + 1)), "format": "d", "grid": False}
    x = number("x", "Stage", scale={"domain": [0.5, STAGES + 0.5], "nice": False}, axis=stages)
    y = number("y", f"Clinic's mean {Words.of(game).outcome}")
    colour, tooltip = _arms({"orient": "top"}), tips(package="Package", score="Score")
    dots = {"size": 110, "opacity": 0.85}
    layers = [
        layer("goal", "rule", _GOAL, y=y),
        layer("clinics", "circle", dots, x=x, y=y, color=colour, tooltip=tooltip),
    ]
    datasets: dict[str, Columns] = {"clinics": clinics, "goal": {"y": [game.design.target]}}
    return chart("Each clinic's mean outcome, by stage and package", datasets, layers, HEIGHT)


def belief(game: Game) -> Spec:
    """The map after the latest stage, which must have been fitted."""
    *earlier, now = game.findings
    assert now is not None
    past = {str(n): then.doses for n, then in enumerate(earlier, 1) if then}
    view, marks = Slice(now.problem, BOTH, now.doses), Marks(now.doses, game.tried, past)
    return small_map(view, Words.of(game).numbers, marks, HEIGHT)


def beliefs(game: Game) -> list[Spec]:
    """A small map after each stage that could be fitted."""
    return [
        small_map(Slice(then.problem, BOTH, then.doses), Words.of(game).numbers, Marks(then.doses))
        | {"title": {"text": f"After stage {number}", "anchor": "start"}}
        for number, then in enumerate(game.findings, 1)
        if then
    ]


def truth(game: Game) -> Spec:
    design = game.design
    assert design.optimum is not None
    teams = {"You": game.findings[-1], "Never adapted": game.unadapted.findings[-1]}
    named = {"True optimum": design.optimum} | {name: f.doses for name, f in teams.items() if f}
    view = Slice(Problem(design.surface, design.components, design.goal), BOTH, design.optimum)
    spec = cost_map(view, Words.of(game).numbers, Marks(), HEIGHT)
    x, y = (spec["layer"][0]["encoding"][axis] | {"field": axis} for axis in "xy")
    at_label = {"x": x | {"field": "x2"}, "y": y | {"field": "y2"}}
    inward = {"expr": "datum.x2 < datum.x ? 'right' : 'left'"}
    writing = {"color": INK, "fontSize": 14, "fontWeight": "bold", "align": inward}
    spec["datasets"]["teams"] = _callouts(named, np.array(view.limits)[:, 1])
    spec["layer"] += [
        layer("teams", "rule", {"color": INK}, x=x, y=y, x2={"field": "x2"}, y2={"field": "y2"}),
        layer("teams", "point", NAMED, x=x, y=y),
        layer("teams", "text", writing, text=label("name"), **at_label),
    ]
    return spec


def _callouts(named: Mapping[str, Floats], most: Floats) -> Columns:
    """Points (x, y), and places (x2, y2) for their labels that never overlap."""
    names = sorted(named, key=lambda name: named[name][1])
    points = np.array([named[name] for name in names])
    across, up = (points / most).T
    gaps = 0.09 * np.arange(len(names))
    up = np.maximum.accumulate(np.clip(up - gaps, 0.05, 0.95 - gaps[-1])) + gaps
    across = across + np.where(across > 0.5, -0.36, 0.42)
    labels = {"x2": across * most[0], "y2": up * most[1], "name": names}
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
    x = number("x", "How far doses stray", axis={"format": ".0%"}, scale={"zero": True})
    y = number("y", "SD of the estimated effect of a day", scale={"zero": True})
    writing = {"color": GREY, "fontSize": 13, "align": "right", "dy": -9}
    layers = [
        layer("effect", "rule", {"color": GREY, "strokeDash": [5, 4]}, y=y),
        layer("effect", "text", writing, x={"value": "width"}, y=y, text=label("name")),
        layer("curve", "line", {"color": BLUE, "strokeWidth": 3}, x=x, y=y),
        layer("now", "circle", {"color": ORANGE, "size": 260, "opacity": 1}, x=x, y=y),
    ]
    return chart("The estimate's spread against the doses' spread", datasets, layers, HEIGHT)


def errors(words: Words, problem: Problem) -> Spec:
    """One trial's intervals and band, with the truth; and where the intervals miss it."""
    view = Slice(problem, (0,), np.zeros(1))
    doses, found = view.doses[0], view.fine
    true = words.design.surface.mean(doses[:, None])
    missed = (true < found.interval[0]) | (true > found.interval[1])
    colours = {
        "Band": f"{BLUE}55",
        "Interval": f"{SKY}bb",
        "Truth": PURPLE,
        "Interval misses": VERMILION,
    }
    datasets: dict[str, Columns] = {
        "Band": {"x": doses, "y": found.band[0], "y2": found.band[1]},
        "Interval": {"x": doses, "y": found.interval[0], "y2": found.interval[1]},
        "Truth": {"x": doses, "y": true},
        "Interval misses": {"x": doses, "y": np.where(missed, true, np.nan)},
    }
    x = number("x", axis_title(words.numbers.settings.components[0]))
    y, up_to = number("y", capital(words.outcome)), {"field": "y2"}
    key = {
        "scale": {"domain": list(colours), "range": list(colours.values())},
        "legend": {"orient": "top", "title": None, "symbolType": "square", "symbolStrokeWidth": 0},
    }
    layers = [
        layer(n, "area", x=x, y=y, y2=up_to, color=key | {"datum": n}) for n in ("Band", "Interval")
    ]
    for name, width in (("Truth", 3), ("Interval misses", 6)):
        layers.append(
            layer(name, "line", {"strokeWidth": width}, x=x, y=y, color=key | {"datum": name})
        )
    return chart("One trial's intervals and band around the true line", datasets, layers, HEIGHT)


def ladder(found: Intervals, title: str, limits: tuple[float, float]) -> Spec:
    """An interval for each trial. Those that miss the truth are heavier, and in another colour."""
    holds = (found.lower <= found.truth) & (found.truth <= found.upper)
    trials = np.arange(1.0, len(holds) + 1)
    x = number(
        "x",
        "Simulated trial",
        scale={"domain": [0, len(holds) + 1], "nice": False},
        axis={"grid": False},
    )
    y = number("y", "Effect of a day of training", scale={"domain": list(limits)})
    datasets: dict[str, Columns] = {"truth": {"y": [found.truth]}}
    layers = [layer("truth", "rule", {"color": PURPLE, "strokeWidth": 2}, y=y)]
    for name, chosen, colour, width in (
        ("holds", holds, BLUE, 2),
        ("misses", ~holds, VERMILION, 5),
    ):
        datasets[name] = {"x": trials[chosen], "y": found.lower[chosen], "y2": found.upper[chosen]}
        style = {"color": colour, "strokeWidth": width}
        layers.append(layer(name, "rule", style, x=x, y=y, y2={"field": "y2"}))
    spec = chart(f"Intervals of {len(holds)} trials: {title}", datasets, layers, HEIGHT)
    return spec | {"title": {"text": title, "anchor": "start"}}


def _arms(legend: Spec | None) -> Spec:
    return label("group", scale={"domain": list(ARMS), "range": list(ARMS.values())}, legend=legend)
