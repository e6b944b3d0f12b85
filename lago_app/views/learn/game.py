"""A trial that is run by hand: what its team sees after each stage, and then the truth."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import numpy as np

from lago_app.analysis.learn.game import GROUPS, REPEATS, STAGE, STAGES, Choice, Finding, Game
from lago_app.analysis.package.slices import Slice
from lago_app.views.blocks import Beside, Lead, Paragraph, Picture, Section, View
from lago_app.views.design.words import ABSENT, Words
from lago_app.views.drawing import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    Columns,
    Datasets,
    Spec,
    across,
    alt,
    at,
    chart,
    drawing,
    layer,
    series,
    tips,
    titled,
    up,
)
from lago_app.views.marks import GOAL, NAMED, Marks
from lago_app.views.numbers import amount, apart, axis_title, dose_text, one_unit, significant
from lago_app.views.package.drawn_map import DESCRIPTION, MapStyle, cost_contents, small_map
from lago_app.views.table import Column, Row, Sideways
from lago_core import Problem
from lago_core.arrays import Floats
from lago_core.errors import listed

Axis = tuple[str, tuple[float, float]]
BOTH = (0, 1)
HEIGHT = 370
OTHERS = "Never adapted"
ARMS = {"Control": GREY} | dict(zip(GROUPS, (BLUE, ORANGE, GREEN), strict=True))
SHADING = (
    "The bluer a package, the likelier it is to reach the goal. The line is the goal, the diamond "
    "is the best guess, and circles were tried."
)


def headline(game: Game) -> View:
    numbers, design = Words.of(game).numbers, game.design
    if not game.chosen:
        prices = listed(
            f"{numbers.money(c.cost[1])} per {one_unit(c)}" for c in numbers.settings.components
        )
        controls, patients = design.stages[0].controls, game.file.stages[0].patients_per_center
        level, goal = (
            numbers.outcome(float(x), trim=True) for x in (design.surface.baseline, design.target)
        )
        yield Lead(
            f"The clinics' {Words.of(game).outcome} is {level}. Find the cheapest package that "
            f"brings it to {goal}."
        )
        yield (
            f"You pay {prices}. Nobody knows what either achieves. You have {STAGES} stages, each "
            f"with {STAGE.centers} new clinics of {patients} patients. {controls} "
            f"clinics get nothing, and {(STAGE.centers - controls) // len(GROUPS)} get each of "
            "your packages. Everyone who enters the same seed faces the same truth and the same "
            "patients."
        )
    elif finding := game.findings[-1]:
        best = finding.best
        package = f"{numbers.package(best.package)}, at {numbers.money(best.cost)}"
        yield Lead(
            f"After stage {len(game.chosen)}, the best guess is {package}."
            if best.status == "optimal"
            else f"No package seems to reach the goal. The strongest is {package}."
        )
        yield (
            f"Its predicted outcome is {numbers.outcome(best.mean)} (95% interval "
            f"{numbers.between(best.interval)})."
        )
    else:
        yield Lead(
            "The data cannot tell the components apart, because all packages so far mix the two "
            "in the same proportion."
        )


def so_far(game: Game, packages: Choice) -> View:
    """The data and what they suggest; before there are any, where these packages lie."""
    if not game.chosen:
        axes = [(axis_title(c), c.bounds) for c in Words.of(game).numbers.settings.components]
        x, y = np.array(packages).T
        data = {"packages": {"x": x, "y": y, "group": list(GROUPS)}}
        yield Picture("The first packages", lambda: _planned(data, *axes))
        return
    dots = "Each dot is a clinic, and the line is the goal. The model uses all stages."
    shading = SHADING + " Squares are earlier guesses." * (len(game.chosen) > 1)
    clinics = Picture("The clinics' scores", lambda: _clinics(game), dots)
    yield Beside([clinics], [Picture("The map", lambda: _belief(game), shading)], (4, 5))


def sharpening(game: Game) -> View:
    """A small map after each stage that could be fitted."""
    fitted = {number: then for number, then in enumerate(game.findings, 1) if then}

    def after(number: int, then: Finding) -> Spec:
        part = Slice(then.problem, BOTH, then.doses)
        drawn = small_map(part, Words.of(game).numbers, Marks(then.doses))
        return titled(drawn, f"After stage {number}")

    if len(fitted) > 1:
        maps = Picture("The map after each stage", lambda: [*map(after, fitted, fitted.values())])
        yield Section("How the map sharpened", [maps])


def revealed(game: Game) -> View:
    yield Lead(f"The truth: {_effects(game)}.")
    yield Paragraph(Words.of(game).truth(whole=False), _lesson(game))
    other = "The other team repeated your first packages, with the same clinics and luck."
    teams = {"You": game, OTHERS: game.unadapted}
    unfitted = not all(team.findings[-1] for team in teams.values())
    note = "A team whose data cannot be fitted has no final package." * unfitted
    table = Sideways("The two teams", map(_team, teams, teams.values()), note)
    truth = Picture("The true map", lambda: _true_map(game), other)
    yield Beside([truth], [table, *_long_run(game)])


def _effects(game: Game) -> str:
    """Of one unit, if every unit does the same; otherwise of the largest dose."""
    numbers, surface = Words.of(game).numbers, game.design.surface
    components = numbers.settings.components
    if surface.link.name == "identity" and not (surface.products or surface.shapes):
        effects = zip(components, surface.mean(np.eye(2)) - surface.baseline, strict=True)
        return listed(f"a {one_unit(c)} adds {significant(effect)}" for c, effect in effects)
    means = surface.mean(np.diag([c.bounds[1] for c in components]))
    first, second = (
        f"{numbers.outcome(mean)} with {amount(c, c.bounds[1])} alone"
        for c, mean in zip(components, means, strict=True)
    )
    return f"{first}, and {second}"


def _lesson(game: Game) -> str:
    """How the two teams did, in words; empty if either has no final package."""
    ours, theirs = game.findings[-1], game.unadapted.findings[-1]
    if not (ours and theirs) or game.chosen == game.unadapted.chosen:
        return ""
    outcome, design = Words.of(game).numbers.outcome, game.design
    misses = (float(design.surface.mean(team.doses)) - design.target for team in (ours, theirs))
    us, them = (apart(miss, outcome, "{} above", "{} below", "on") for miss in misses)
    return (
        f"Your final package lands {us} the goal, and theirs {them}. Closer is better, since "
        "overshooting costs money at every later clinic. During the trial your treated patients "
        f"scored {outcome(game.treated_mean)}, and theirs {outcome(game.unadapted.treated_mean)}."
    )


def _team(name: str, game: Game) -> Row:
    numbers, found = Words.of(game).numbers, game.findings[-1]
    final = (
        *(
            Column(
                f"Final package: {c.title}" + f" ({c.unit})" * bool(c.unit), partial(dose_text, c)
            )
            for c in numbers.settings.components
        ),
        Column("Its cost", numbers.money),
        Column("Its 95% interval", numbers.between),
        Column("Its true score", numbers.outcome),
    )
    cells: tuple[object, ...] = (ABSENT,) * len(final)
    if found:
        best, true = found.best, float(game.design.surface.mean(found.doses))
        cells = (*found.doses.tolist(), best.cost, best.interval, true)
    return {
        "This trial": name,
        **dict(zip(final, cells, strict=True)),
        Column("Treated patients' true score", numbers.outcome): game.treated_mean,
        Column("Spent on packages", numbers.money): game.spent,
    }


def _long_run(game: Game) -> View:
    """Nothing if the first packages can never be fitted."""
    if not game.findings[0]:
        return
    numbers = Words.of(game).numbers
    score = Column("Final package's true score, in 95% of trials", numbers.between)
    spent = Column("Average spent on packages", lambda cost: numbers.money(round(cost, -2)))
    rows = (
        {
            f"Over {REPEATS:,} such trials": name,
            score: tuple(quantile.value for quantile in found.final.quantiles),
            spent: found.spent.value,
        }
        for name, found in zip(("LAGO", OTHERS), game.in_the_long_run.values(), strict=True)
    )
    yield Sideways(
        "In the long run",
        rows,
        "One trial is partly luck. These start from your first packages; LAGO then always follows "
        "the best guess, and so gathers its data near the package that matters.",
    )


@drawing
def _planned(first: Axis, second: Axis) -> alt.LayerChart:
    x, y = across("x", first[0], domain=first[1]), up("y", second[0], domain=second[1])
    packages = layer("packages").encode(x, y)
    layers = [
        packages.mark_circle(size=800, opacity=1).encode(_arms().legend(None)),
        packages.mark_text(color="white", fontSize=15, fontWeight="bold").encode(text="group:N"),
    ]
    return chart("The packages chosen for the first stage", layers, HEIGHT)


def _clinics(game: Game) -> Spec:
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


def _arms() -> alt.Color:
    return series("group", list(ARMS), "Arm", colours=list(ARMS.values()))


def _belief(game: Game) -> Spec | None:
    """The map after the latest stage, if it could be fitted."""
    *earlier, now = game.findings
    if now is None:
        return None
    past = {str(n): then.doses for n, then in enumerate(earlier, 1) if then}
    view, marks = Slice(now.problem, BOTH, now.doses), Marks(now.doses, game.tried, past)
    return small_map(view, Words.of(game).numbers, marks, HEIGHT)


def _true_map(game: Game) -> Spec:
    design = game.design
    assert design.optimum is not None
    teams = {"You": game.findings[-1], OTHERS: game.unadapted.findings[-1]}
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
