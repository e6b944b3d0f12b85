"""Pictures of why the winner disappoints."""

import altair as alt
import numpy as np

from lago_app.charts.building import (
    Datasets,
    Spec,
    across,
    chart,
    drawing,
    layer,
    named_columns,
    series,
    titled,
    up,
)
from lago_app.charts.marks import GOAL
from lago_app.charts.style import BLUE, FAINT_INK, GREY, ORANGE, PURPLE_INK
from lago_app.learn import winner

HEIGHT = 330
KINDS = ("Bought", "Passed over")
EDGES = np.linspace(winner.BASELINE, winner.GOAL + 5, 41)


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
