"""Who is seen when."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lago_app.views.blocks import Paragraph, Picture, View
from lago_app.views.design import allocation
from lago_app.views.design.words import Words, applying, size
from lago_app.views.drawing import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PAPER,
    Spec,
    across,
    alt,
    chart,
    drawing,
    layer,
    series,
    tips,
    up,
)
from lago_app.views.numbers import counted, exact, level
from lago_core.errors import listed
from lago_core.simulation import Design, Rollout
from lago_core.simulation.rollout import State

CONTROL, FIRST, ADAPTED = "Control", "First packages", "Adapted packages"
TRANSITION = "Transition, left out"
COLOURS = {CONTROL: f"{GREY}55", TRANSITION: f"{ORANGE}88", FIRST: f"{BLUE}88", ADAPTED: BLUE}
MOST_LABELLED = 30
"""With more centers than this, a row is too thin for its number of patients."""


def described(words: Words) -> View:
    design = words.design
    yield Paragraph(*(_rollout(design.rollout, design) if design.rollout else _stages(design)))
    yield allocation.method(words)
    yield picture(design)
    yield from allocation.result(words)


def in_brief(design: Design) -> str:
    """As much of the layout as a check of the sample size needs."""
    if not (rollout := design.rollout):
        compared = design.layouts[design.kind == "most" :]
        size, center, treated = (
            np.concatenate([getattr(part, name) for part in compared])
            for name in ("size", "center", "treated")
        )
        arms = (
            f"{counted(int(size[arm].sum()), f'{name} patient')} in "
            + counted(len(np.unique(center[arm])), "center")
            for name, arm in (("treated", treated), ("control", ~treated))
        )
        who = "The later stages have" if design.kind == "most" else "There will be"
        return f"{who} {listed(arms)}." * design.controlled
    starts = sorted(set(rollout.starts))
    when = f"in {len(starts)} waves, in periods" if starts[1:] else "in period"
    return (
        f"Centers see {counted(rollout.patients, 'patient')} a period on average, and start {when} "
        + listed(map(str, starts))
        + f", but for {rollout.controls:,} under control throughout" * bool(rollout.controls)
        + "."
    )


def _stages(design: Design) -> list[str]:
    sentences = [f"The trial has {size(design)}, and each stage enrols new centers."]
    for number, (stage, cells) in enumerate(zip(design.stages, design.layouts, strict=True), 1):
        controls = stage.centers - len(cells.recipients)
        sentences.append(
            f"Stage {number} has {counted(stage.centers, 'center')} of "
            f"{counted(stage.patients, 'patient')}"
            + f" on average (coefficient of variation {exact(stage.size_cv)})" * bool(stage.size_cv)
            + f", {controls:,} of them control" * bool(controls)
            + f"; {level(stage.before_share)} of a treated center's patients are seen before its "
            "package starts" * bool(stage.before_share) + "."
        )
    return sentences


def _rollout(rollout: Rollout, design: Design) -> list[str]:
    starts, sizes = sorted(set(rollout.starts)), rollout.center_sizes
    kind = "a stepped wedge" if len(starts) > 1 else "a trial of centers that return"
    if len(starts) == 1 and rollout.controls:
        kind = "a parallel trial" + " with a baseline" * (starts[0] > 1)
    who = f"{rollout.centers - rollout.controls:,} centers" if rollout.controls else "They"
    when = f"in {len(starts)} waves, in periods" if len(starts) > 1 else "together in period"
    patient = "patient" if rollout.cohort else "new patient"
    leavers = int((rollout.grid[:, -1] == State.GONE).sum())
    sentences = {
        f"The trial is {kind}: {rollout.centers:,} centers are followed for {rollout.periods} "
        f"periods, each with {counted(rollout.patients, patient)} a period"
        + f" on average (from {sizes.min():,.0f} to {sizes.max():,.0f})" * bool(np.ptp(sizes))
        + ".": True,
        f"{who} start {when} {listed(map(str, starts))}"
        + f", and the other {rollout.controls:,} stay control" * bool(rollout.controls)
        + ".": True,
        f"As a center starts, a transition of {counted(rollout.transition, 'period')} is left out "
        "of the analysis.": rollout.transition,
        f"The plan allows for {counted(leavers, 'center')} to drop out, for reasons that have "
        "nothing to do with the outcome.": leavers,
        f"{'All' if rollout.cohort == 1 else level(rollout.cohort)} of a period's patients are "
        "followed through all periods.": rollout.cohort,
        f"That gives {design.patients:,} {'observations' if rollout.cohort else 'patients'}, "
        f"{design.controls:,} of them under control.": True,
    }
    return applying(sentences)


def picture(design: Design) -> Picture:
    rollout, about = design.rollout, "Each row is a center."
    if design.centers <= MOST_LABELLED:
        about += f" A number beside it is its patients per {'period' if rollout else 'stage'}."
    return Picture(
        "The layout",
        lambda: _grid_of_periods(rollout, design.adapts) if rollout else _grid_of_stages(design),
        about,
    )


def _grid_of_periods(rollout: Rollout, adapts: bool) -> Spec:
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


def _grid_of_stages(design: Design) -> Spec:
    """Patients seen before a package starts fill the left of their cell."""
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
    colour = series("state", states, "Gets", colours=[COLOURS[state] for state in states])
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
