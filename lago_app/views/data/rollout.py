"""A trial as the usual grid of a stepped wedge: what each center has had, and is to get."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from lago_app.views.drawing import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PAPER,
    Datasets,
    Spec,
    alt,
    chart,
    drawing,
    layer,
    named_rows,
    series,
    tips,
)
from lago_app.views.numbers import capital, period_name
from lago_core.arrays import totals
from lago_core.trial.labels import Labels
from lago_core.trial.progress import treated_cells
from lago_core.trial.trial import Trial, groups

CONTROL, GIVEN, PLANNED, LEARNS = "Control", "Intervention", "Planned package", "Learning package"
BOTH = "Both arms"
COLOURS = {
    CONTROL: f"{GREY}55",
    BOTH: f"{BLUE}44",
    GIVEN: f"{BLUE}88",
    PLANNED: BLUE,
    LEARNS: ORANGE,
}
MOST_CENTERS, MOST_PERIODS = 200, 200
MOST_COUNTED = 60, 24


def layout_grid(
    trial: Trial,
    to_come: Mapping[tuple[str, int], str] | None = None,
    periods: int | None = None,
    counts: bool = False,
) -> Spec | None:
    """A period without data is blank. None if there is no grid, or too large a one to read.

    With `counts`, each cell shows its patients, and the grid is as tall as they need.
    """
    if not trial.center:
        return None
    time = trial.time or Labels(np.zeros(len(trial.size), int), ("1",))
    names, labels = trial.center.levels, time.levels
    if len(names) > MOST_CENTERS or len(labels) > MOST_PERIODS:
        return None
    cell, first = groups([trial.center, time])
    given = totals(cell, treated_cells(trial) * trial.people) / totals(cell, trial.people)
    cells = {
        (names[c], int(t) + 1): CONTROL if share == 0 else GIVEN if share == 1 else BOTH
        for c, t, share in zip(trial.center.codes[first], time.codes[first], given, strict=True)
    }
    cells |= to_come or {}
    last = periods or len(labels)
    starts = {
        name: period
        for (name, period), gets in sorted(cells.items(), reverse=True)
        if gets != CONTROL
    }
    order = sorted(cells, key=lambda cell: starts.get(cell[0], last + 1))
    datasets: Datasets = {
        "grid": {
            "center": [name for name, _ in order],
            "x": [period - 0.5 for _, period in order],
            "right": [period + 0.5 for _, period in order],
            "period": [capital(period_name(labels, period)) for _, period in order],
            "state": [cells[cell] for cell in order],
        },
        "now": {"x": np.array([len(labels) + 0.5] if periods else [], float)},
    }
    rows = len({name for name, _ in cells})
    counts &= rows <= MOST_COUNTED[0] and last <= MOST_COUNTED[1]
    shown = first if counts else first[:0]
    datasets = {
        **datasets,
        "counts": {
            "center": [names[code] for code in trial.center.codes[shown]],
            "x": time.codes[shown] + 1.0,
            "patients": [f"{n:,.0f}" for n in totals(cell, trial.people)[: len(shown)]],
        },
    }
    height = 80 + 15 * rows if counts else min(max(120 + 12 * rows, 240), 420)
    noun = "Period" if trial.period or not trial.stage else "Stage"
    return _grid(
        datasets, last, rows, height, noun, tuple(s for s in COLOURS if s in cells.values())
    )


@drawing
def _grid(
    periods: int, rows: int, height: int, noun: str, states: tuple[str, ...]
) -> alt.LayerChart:
    ticks = list(range(1, periods + 1, 1 + periods // 16))
    x = alt.X("x:Q", title=f"{noun}, counted from the first")
    x = x.scale(domain=[0.5, periods + 0.5], nice=False, zero=False)
    x = x.axis(values=ticks, tickCount=2 * len(ticks), format="d", grid=False, ticks=False)
    y = named_rows("center").axis(
        labelFontSize=10, labelLimit=110, labelOverlap=True, labelSeparation=0, ticks=False
    )
    colour = series("state", states, "Gets", colours=[COLOURS[state] for state in states])
    cells = layer("grid").mark_rect(stroke=PAPER, strokeWidth=1 if rows <= 60 else 0)
    about = tips(center="Center", period="When", state="Gets")
    layers = [
        cells.encode(x, y, colour, x2="right", tooltip=about),
        layer("counts").mark_text(color=INK, fontSize=10).encode(x, y, text="patients:N"),
        layer("now").mark_rule(color=INK, strokeWidth=2).encode(x),
    ]
    return chart(f"What each center gets in each {noun.lower()}", layers, height)
