"""The figures of a map's packages, for its tooltips and its spreadsheet alike."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from lago_app.analysis.package.slices import Slice
from lago_app.views import numbers as say
from lago_app.views.drawing import INK, Columns, alt, layer, tips
from lago_app.views.marks import PICK
from lago_app.views.numbers import Numbers
from lago_app.views.package import about_rules
from lago_app.views.package.tables import cost_column
from lago_app.views.table import Column
from lago_core import Problem
from lago_core.arrays import Floats


def figures(problem: Problem, numbers: Numbers, packages: Floats) -> dict[Column, Floats]:
    """The very figures that the map is drawn from, so the set holds just those whose interval
    holds the goal. Where the forecast would expect a little else, the mean is called an estimate.
    """
    found, exact = problem.predictions(packages), problem.response.exact
    chance = f"Chance of {'all goals' if problem.further else 'goal'}"
    return {
        cost_column(numbers): found.cost,
        Column("Estimate" if exact else "Predicted", numbers.outcome): found.mean,
        Column("Interval", numbers.between): found.interval,
        Column("Band", numbers.between): found.band,
        **{
            Column(f"Predicted: {name}", numbers.for_goal(name).outcome, key=name): (
                goal.response.mean(packages)
            )
            for name, goal in problem.further.items()
        },
        Column(chance, say.chance): problem.chance(packages) if exact else found.confidence,
    }


def pointer_cells(view: Slice, numbers: Numbers) -> Columns:
    """For each coarse package, its doses (x, y), its cell's edges, and its tooltip."""
    grids = np.meshgrid(*(np.arange(len(doses)) for doses in view.coarse_doses), indexing="ij")
    cells: dict[str, object] = {}
    amounts = []
    for name, axis, doses, limits, grid in zip(
        "xy", view.axes, view.coarse_doses, view.limits, grids, strict=False
    ):
        edges, at = np.r_[limits[0], (doses[1:] + doses[:-1]) / 2, limits[1]], grid.ravel()
        cells |= {name: doses[at], f"{name}0": edges[at], f"{name}1": edges[at + 1]}
        component = numbers.settings.components[axis]
        words = [say.Amount.of(component, dose) for dose in doses]
        amounts.append([words[index] for index in at])
    problem, packages = view.problem, view.coarse_packages
    said = {"Package": [", ".join(say.in_turn(parts)) for parts in zip(*amounts, strict=True)]}
    # A title must not hold a user's text, so a further goal's name stands beside its figure.
    for column, values in figures(problem, numbers, packages).items():
        texts = [column.show(value) for value in values.T.tolist()]
        if goal := problem.further.get(column.key):
            size = numbers.for_goal(column.key).outcome(goal.target, trim=True)
            wanted = f"{goal.goal.direction.replace('-', ' ')} {size}"
            title = f"Goal {2 + [*problem.further].index(column.key)}"
            said[title] = [f"{column.key}: {text}, for {wanted}" for text in texts]
        else:
            said[column.heading] = texts
    said["In the confidence set"] = ["Yes" if own else "No" for own in view.coarse_in_set]
    if problem.menu.has_rules:
        broken = (about_rules.broken(numbers, problem.menu, package) for package in packages)
        said["Allowed"] = [f"No: it breaks {rules}" if rules else "Yes" for rules in broken]
    return cells | said


def tooltip_of(cells: Columns) -> tuple[str, ...]:
    return tuple(field for field in cells if field[0] not in "xy")


def pointer_layer(tooltip: Sequence[str], pickable: bool, fields: str, *position: Any) -> alt.Chart:
    """Invisible cells that answer to the pointer. A click selects `PICK`."""
    cells = layer("cells").encode(*position, tooltip=tips(**{title: title for title in tooltip}))
    if not pickable:
        return cells.mark_rect(fill="transparent")
    pick = alt.selection_point(PICK, fields=list(fields), toggle=False, empty=False)
    outline = alt.when(pick).then(alt.value(INK)).otherwise(alt.value("transparent"))
    return (
        cells.mark_rect(fill="transparent", cursor="pointer")
        .encode(stroke=outline)
        .add_params(pick)
    )
