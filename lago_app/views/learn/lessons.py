"""Short lessons: each has an opening, and a simulation that answers to its sliders."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from lago_app.analysis.learn import lessons, winner
from lago_app.analysis.learn.lessons import TRIALS, Intervals
from lago_app.analysis.package.decision import doses_of
from lago_app.analysis.package.slices import Slice
from lago_app.views.blocks import Beside, Lead, Paragraph, Picture, View
from lago_app.views.design.words import Words
from lago_app.views.drawing import (
    BLUE,
    FAINT_INK,
    GREY,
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
    chart,
    drawing,
    layer,
    named_columns,
    series,
    titled,
    up,
)
from lago_app.views.learn.game import BOTH, HEIGHT, SHADING
from lago_app.views.marks import CURVE, DASHED, GOAL, Marks
from lago_app.views.numbers import axis_title, capital, percent, significant
from lago_app.views.package.drawn_map import small_map
from lago_core import Problem, recommend

DOSES = (
    "Every treated clinic is told to give 2.5 days of training and 6 coaching visits. Can the "
    "trial tell which of the two works?"
)
BANDS = (
    "An interval is for one dose, chosen in advance. A trial that searches all doses for the best "
    "one needs a promise about all of them at once: a simultaneous band."
)
WINNER = (
    "Every component here is equally good, and costs the same. A trial cannot know that, so it "
    "buys the one that chance made look best."
)
CLUSTERING = (
    f"Patients of one clinic are alike, so {lessons.CLUSTERS} clinics hold less information than "
    "their headcount suggests. The intraclass correlation says how alike they are."
)
VARIANCES = {
    "sandwich": "Patients taken as independent",
    "cluster-corrected": "Centers as clusters",
}
KINDS = ("Bought", "Passed over")
EDGES = np.linspace(winner.BASELINE, winner.GOAL + 5, 41)


def doses(stray: float) -> View:
    words = Words.of(lessons.one_package(stray))
    effect, (problem, given) = words.design.truth.effects[0], lessons.example(words.design)
    spread = {
        other: lessons.summary(lessons.one_package(other).design).coefficients["training"].sd.value
        for other in lessons.STRAYS[1:]
    }
    answer: View
    if problem is None:
        failed = lessons.summary(words.design).failed
        answer = [
            Lead(f"No: {failed:,} of {TRIALS:,} simulated trials cannot be fitted."),
            "When everyone gets the same package, training could be doing all of the work or none "
            "of it, and the data would look the same. More patients do not help.",
        ]
    else:
        best = doses_of(recommend(problem))
        part, marks = Slice(problem, BOTH, best), Marks(best, given)
        answer = [
            Lead(
                f"A day of training truly adds {effect:g}. Estimates of it have a standard "
                f"deviation of {significant(spread[stray], 2)}."
            ),
            Picture(
                "The doses delivered",
                lambda: small_map(part, words.numbers, marks, HEIGHT - 50),
                f"One such trial. {SHADING}",
            ),
        ]
    curve = Picture(
        "The spread of the estimates",
        lambda: _spread_curve(spread, stray, effect),
        "A trial learns an effect only from differences in dose, planned or not. Unplanned ones "
        "mislead if better clinics also deliver more; here they are pure chance.",
    )
    yield Beside(answer, [curve], (4, 3))


def _spread_curve(spread: Mapping[float, float], now: float, effect: float) -> Spec:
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


def coverage(level: float) -> View:
    design = lessons.one_component(level).design
    found, narrow = lessons.summary(design), lessons.summary(lessons.intervals_as_a_band(design))
    yield Lead(
        f"The interval at one dose holds the truth in {percent(found.set_coverage.value)} of "
        "trials. The intervals at all doses hold it together in only "
        f"{percent(narrow.band_coverage.value)}. The band does in "
        f"{percent(found.band_coverage.value)}."
    )


def one_band(level: float, trial: int) -> View:
    words = Words.of(lessons.one_component(level))
    problem, _ = lessons.example(words.design, trial)
    assert problem is not None
    interval, band = lessons.holds_everywhere(words.design, problem)
    yield Picture(
        "One trial's intervals and band",
        lambda: _misses(words, problem),
        f"Trial {trial + 1:,} of {TRIALS:,}: over all doses, the intervals "
        f"{'hold' if interval else 'miss'} and the band {'holds' if band else 'misses'}.",
    )


def _misses(words: Words, problem: Problem) -> Spec:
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
    key = series("name", list(colours), "Key", colours=list(colours.values()))
    key = key.legend(orient="top", titleOrient="left", symbolType="square", symbolStrokeWidth=0)
    x, y = across("x", dose), up("y", outcome)
    band, interval, true, missed = (layer(name).encode(x, y, key) for name in colours)
    layers = [
        band.mark_area().encode(y2="y2"),
        interval.mark_area().encode(y2="y2"),
        true.mark_line(strokeWidth=3),
        missed.mark_line(strokeWidth=6),
    ]
    return chart("One trial's intervals and band around the true line", layers, HEIGHT)


def disappointment(components: int, trial: int) -> View:
    found = lessons.winners(components)
    mean = winner.averages(found)
    yield Lead(
        f"The cheapest package is predicted to score {mean['predicted']:.1f}. It truly scores "
        f"{mean['true']:.1f} on average, and reaches the goal in {percent(mean['reached'])} of "
        "trials."
    )
    yield Paragraph(
        "With nothing to pick from, there is no luck to allow for."
        if components == 1
        else "This app allows for the picking.",
        f"On average it tells these trials to expect {mean['expected']:.1f}, with a chance of "
        f"{percent(mean['chance'])}.",
        "Exact ties are the hardest case, so even that is too hopeful here."
        * (mean["chance"] > mean["reached"] + 0.05),
    )
    yield Picture(
        "The winners", lambda: [_one_winner(found[trial], trial + 1), _all_winners(found)]
    )


def _one_winner(one: winner.Winner, number: int) -> Spec:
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
        bars.encode(x, y, series("kind", KINDS, "Component", colours=[ORANGE, GREY])),
        layer("truth").mark_rule(color=PURPLE_INK, strokeWidth=2).encode(y),
        writing.encode(y, x=alt.value(alt.ExprRef("width + 5"))),
    ]
    return chart("One trial's estimated effects, against the true one", layers, HEIGHT)


def _all_winners(found: list[winner.Winner]) -> Spec:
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


def clustering(icc: float, patients: int) -> View:
    designs = [lessons.clustered(icc, patients, variance).design for variance in VARIANCES]
    usual, corrected = (lessons.summary(d).coefficients["training"].coverage.value for d in designs)
    yield Lead(
        f"The usual 95% interval holds the true effect in {percent(usual)} of {TRIALS:,} trials. "
        f"The one that allows for clustering holds it in {percent(corrected)}."
    )
    found = dict(zip(VARIANCES.values(), map(lessons.intervals, designs), strict=True))
    ends = np.array([(own.lower, own.upper) for own in found.values()])
    yield Picture(
        "The intervals of the first trials",
        lambda: [_intervals(own, title, (ends.min(), ends.max())) for title, own in found.items()],
        "The same trials, analysed in two ways. The purple line is the truth, and the thick orange "
        "intervals miss it. In a study, the cluster-corrected variance gives the second kind.",
    )


def _intervals(found: Intervals, title: str, limits: tuple[float, float]) -> Spec:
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
