"""The app's pictures of a `lago_core` problem or fit, as Altair charts that hold their own data."""

from __future__ import annotations

from collections.abc import Sequence
from textwrap import wrap
from typing import Any

import numpy as np

from lago_app.analysis.package.decision import doses_of
from lago_app.analysis.package.slices import Slice, telling_axes
from lago_app.schema.study import Outcome, Settings, StudyComponent
from lago_app.views.drawing import Spec, alt, records
from lago_app.views.fit.coefficients import per_unit
from lago_app.views.marks import Marks
from lago_app.views.numbers import Numbers, Timing
from lago_app.views.package import costs, drawn_map
from lago_app.views.package.maps import held_doses
from lago_app.views.package.shading import VIEWS
from lago_core import Fit, LagoError, Problem, recommend
from lago_core.arrays import Floats
from lago_core.errors import quoted, require_choice, require_share, require_type
from lago_core.packages.problem import require_problem
from lago_core.packages.whatif.frontier import frontier as best_within_budgets

WIDTH = 480
HEIGHT = 320


def confidence_map(problem: Problem, components: Sequence[str] | None, view: str) -> alt.LayerChart:
    require_problem(problem)
    require_choice("view", view, tuple(VIEWS))
    pair = isinstance(components, list | tuple) and len(components) == 2
    if components is not None and not (pair and components[0] != components[1]):
        raise LagoError(
            f"components is {components!r}, but a map needs the names of two different "
            "components. For one, use dose_response."
        )
    return _along(problem, components, view)


def dose_response(problem: Problem, component: str | None) -> alt.LayerChart:
    require_problem(problem)
    names = problem.surface.components
    if component is None and len(names) > 1:
        raise LagoError(f"There are several components. Name one of {quoted(names)}.")
    return _along(problem, [names[0] if component is None else component])


def effects(fit: Fit, level: float) -> alt.LayerChart:
    require_type("fit", fit, Fit, "lago_core.fit(trial)")
    require_share("level", level)
    components = tuple(StudyComponent(name, (0, 1), (0,)) for name in fit.trial.doses)
    return _standalone(per_unit(fit, level, Numbers(Settings(1, components=components), 1)))


def frontier(problem: Problem) -> alt.LayerChart:
    require_problem(problem)
    best = best_within_budgets(problem)
    numbers = _numbers(problem, problem.response.mean(best[1]))
    return _standalone(costs.frontier_of(problem, best, numbers))


def _along(problem: Problem, names: Sequence[str] | None, view: str = "mean") -> alt.LayerChart:
    known, marks = problem.surface.components, Marks.around(chosen := recommend(problem))
    best = doses_of(chosen)
    for name in names or ():
        require_choice("component", name, known)
    axes = tuple(map(known.index, names)) if names else telling_axes(problem, best)
    part = Slice(problem, axes, best)
    numbers = _numbers(problem, part.mean)
    drawn = _standalone(drawn_map.confidence_map(part, numbers, marks, view, HEIGHT))
    note = held_doses(numbers.settings, part)
    return drawn.properties(title=alt.Title(wrap(note, 85), **_NOTE)) if note else drawn


_NOTE: dict[str, Any] = {"orient": "bottom", "anchor": "start", "fontWeight": "normal"}


def _numbers(problem: Problem, means: Floats) -> Numbers:
    """A problem knows neither its outcome's name nor a currency."""
    components = tuple(
        StudyComponent(c.name, (c.lower, c.upper), tuple(c.cost), step=c.step, given=c.given)
        for c in problem.components
    )
    outcome = Outcome(label="mean outcome")
    settings = Settings(1, currency="", outcome=outcome, components=components)
    timing = Timing.of(settings, (), problem.menu.horizon, ())
    return Numbers(settings, float(np.ptp(means) or np.abs(means).max()), timing=timing)


def _standalone(spec: Spec) -> alt.LayerChart:
    """Without named datasets or settings of the top level, so that charts can be joined."""
    layers = []
    for part in spec["layer"]:
        drawn = alt.Chart.from_dict(part, validate=False)
        drawn.data = alt.InlineData(records(spec["datasets"][part["data"]["name"]]))
        layers.append(drawn)
    size = {"width": WIDTH, "height": spec["height"]}
    whole = alt.LayerChart(layer=layers, description=spec["description"], **size)
    # Joined charts would otherwise share one key, which would be wrong for all but the first.
    own: Any = "independent"
    return whole.resolve_scale(color=own, fill=own, stroke=own, shape=own)
