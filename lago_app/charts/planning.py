"""Pictures for a trial's plan: its layout, and how its power depends on the assumptions."""

from collections.abc import Sequence

import altair as alt
import numpy as np

from lago_app.charts.building import Spec, across, chart, drawing, layer, series, tips, up
from lago_app.charts.marks import DASHED
from lago_app.charts.style import BLUE, GREY, INK, ORANGE, PAPER
from lago_app.wording.designs import share
from lago_app.wording.numbers import significant
from lago_app.wording.planning import Varied
from lago_core.simulation import Design, Rollout
from lago_core.simulation.rollout import State

CONTROL, FIRST, ADAPTED = "Control", "First packages", "Adapted packages"
TRANSITION = "Transition, left out"
COLOURS = {CONTROL: f"{GREY}55", TRANSITION: f"{ORANGE}88", FIRST: f"{BLUE}88", ADAPTED: BLUE}
MOST_LABELLED = 30
"""With more centers than this, a row is too thin for its number of patients."""


def grid(rollout: Rollout, adapts: bool) -> Spec:
    """The usual grid of centers by periods. A center that has left has no cell."""
    center, period = np.nonzero(rollout.grid != State.GONE)
    states, refits = rollout.grid[center, period], rollout.refit_after if adapts else ()
    first = period < (refits[0] if refits else rollout.periods)
    names = np.select(
        [states == State.CONTROL, states == State.TRANSITION, first],
        [CONTROL, TRANSITION, FIRST],
        ADAPTED,
    )
    return _drawn(center, period + 0.5, period + 1.5, names, rollout.center_sizes, refits, "Period")


def layout(design: Design) -> Spec:
    """The grid of any design. Patients seen before a package starts fill the left of their cell."""
    if design.rollout:
        return grid(design.rollout, design.adapts)
    center, stage, size, treated = (
        np.concatenate([getattr(part, name) for part in design.layouts])
        for name in ("center", "period", "size", "treated")
    )
    sizes = np.bincount(center, size)
    part = size / sizes[center]
    left = stage + 0.5 + np.where(treated, 1 - part, 0)
    names = np.where(treated, np.where((stage > 0) & design.adapts, ADAPTED, FIRST), CONTROL)
    refits = range(1, 2 if design.kind == "most" else len(design.layouts)) if design.adapts else ()
    return _drawn(center, left, left + part, names, sizes, refits, "Stage")


def _drawn(
    center: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    names: np.ndarray,
    sizes: np.ndarray,
    refits: Sequence[int],
    unit: str,
) -> Spec:
    columns, rows = round(right.max() - 0.5), len(sizes)
    labelled = np.arange(rows if rows <= MOST_LABELLED else 0)
    datasets = {
        "grid": {
            "x": left,
            "right": right,
            "y": center + 0.5,
            "bottom": center + 1.5,
            "state": names.tolist(),
            "center": [f"{row + 1}" for row in center],
            "patients": [f"{sizes[row]:,.0f}" for row in center],
        },
        "refits": {"x": np.array(refits, float) + 0.5},
        "sizes": {
            "x": np.full(len(labelled), columns + 0.5),
            "y": labelled + 1.0,
            "patients": [f"{sizes[row]:,.0f}" for row in labelled],
        },
    }
    return _grid(datasets, columns, rows, unit, tuple(n for n in COLOURS if n in names))


@drawing
def _grid(columns: int, rows: int, unit: str, states: tuple[str, ...]) -> alt.LayerChart:
    ticks = list(range(1, columns + 1, 1 + columns // 16))
    x = across("x", unit, domain=[0.5, columns + 0.5], nice=False)
    x = x.axis(
        values=ticks, tickCount=2 * len(ticks), format="d", grid=False, ticks=False, domain=False
    )
    y = up("y", "Center", domain=[0.5, rows + 0.5], nice=False, reverse=True)
    y = y.axis(values=sorted({1, rows}), format=",d", grid=False, ticks=False, domain=False)
    colour = series("state", states, colours=[COLOURS[state] for state in states])
    cells = layer("grid").mark_rect(stroke=PAPER, strokeWidth=1 if rows <= 60 else 0)
    about = tips(center="Center", state="Gets", patients="Patients")
    layers = [
        cells.encode(x, y, colour, x2="right", y2="bottom", tooltip=about),
        layer("refits").mark_rule(color=INK, strokeWidth=2).encode(x),
        layer("refits")
        .mark_text(text="Refit", color=INK, fontSize=12, dy=-8)
        .encode(x, y=alt.value(0)),
        layer("sizes")
        .mark_text(color=GREY, fontSize=10, align="left", dx=5)
        .encode(x, y, text="patients:N"),
    ]
    height = int(np.clip(130 + 10 * rows, 260, 400))
    return chart(f"The layout: what each center gets in each {unit.lower()}", layers, height)


def sensitivity(found: Varied, test: str, level: float) -> Spec:
    """The share of trials that find an effect, by the effects' size, for each correlation."""
    assumed = next(iter(found))[0].autocorrelation
    found = {key: summary for key, summary in found.items() if key[0].autocorrelation == assumed}
    figures = [summary.rejection[test] for summary in found.values()]
    names = [significant(guess.icc) for guess, _ in found]
    rates = {
        "x": [factor for _, factor in found],
        "y": [figure.value for figure in figures],
        "icc": names,
        "text": [share(figure) for figure in figures],
    }
    return _sensitivity({"rates": rates, "level": {"y": [1 - level]}}, tuple(dict.fromkeys(names)))


@drawing
def _sensitivity(names: tuple[str, ...]) -> alt.LayerChart:
    x = across("x", "True effects, as a share of those assumed", nice=False, padding=14)
    y = up("y", "Trials that find an effect", domain=[0, 1]).axis(format=".0%")
    colour = series("icc", names, "Intraclass correlation")
    rates = layer("rates").encode(x.axis(format=".0%", values=[0, 0.5, 0.75, 1, 1.25]), y, colour)
    layers = [
        layer("level").mark_rule(**DASHED).encode(y),
        rates.mark_line(strokeWidth=2.5),
        rates.mark_circle(size=60, opacity=1).encode(tooltip=tips(text="Share")),
    ]
    return chart("Power against the size of the effects and the intraclass correlation", layers)
