"""Short lessons, each a simulation that answers to its sliders."""

import inspect
from functools import partial
from typing import Any

import streamlit as st

from lago_app.learn import lessons, winner
from lago_app.render.design import plan_script
from lago_app.ui import display, layout, text, widgets
from lago_app.views.design.results import Words
from lago_app.views.learn import charts
from lago_app.views.learn import charts as winner_charts
from lago_app.views.learn import words as narration
from lago_app.views.numbers import level, percent, significant
from lago_core.simulation import Design

STARTS = {
    "stray": 0.02,
    "level": 0.95,
    "trial": 0,
    "icc": 0.05,
    "patients": 50,
    "rivals": 4,
    "winner": 0,
}
VARIANCES = {
    "sandwich": "Patients taken as independent",
    "cluster-corrected": "Centers as clusters",
}
COVERAGE = "print(run(design).coefficients['training'].coverage)"


def doses() -> None:
    st.markdown(
        "Every treated clinic is told to give 2.5 days of training and 6 coaching visits. Can the "
        "trial tell which of the two works?"
    )
    with st.container(width=520):
        stray = _slider(
            "How far doses stray, as a share of their range", "stray", lessons.STRAYS, level
        )
    words = Words.of(lessons.one_package(stray))
    effect, (problem, given) = words.design.truth.effects[0], lessons.example(words.design)
    spread = {
        other: lessons.summary(lessons.one_package(other).design).coefficients["training"].sd.value
        for other in lessons.STRAYS[1:]
    }
    left, right = st.columns([4, 3], gap="large")
    with left:
        if problem is None:
            failed = lessons.summary(words.design).failed
            text.answer(f"No: {failed:,} of {lessons.TRIALS:,} simulated trials cannot be fitted.")
            st.markdown(
                "When everyone gets the same package, training could be doing all of the work or "
                "none of it, and the data would look the same. More patients do not help."
            )
        else:
            text.answer(
                f"A day of training truly adds {effect:g}. Estimates of it have a standard "
                f"deviation of {significant(spread[stray], 2)}."
            )
            display.chart(charts.delivered(words, problem, given))
            text.caption("One such trial.", narration.ZONES)
    with right:
        display.chart(charts.spread_by_stray(spread, stray, effect))
        st.caption(
            "A trial learns an effect only from differences in dose, planned or not. Unplanned "
            "ones mislead if better clinics also deliver more; here they are pure chance."
        )
    _python(words.design, "print(run(design).coefficients['training'].sd)")


def bands() -> None:
    left, right = st.columns([3, 4], gap="large")
    with left:
        st.markdown(
            "An interval is for one dose, chosen in advance. A trial that searches all doses for "
            "the best one needs a promise about all of them at once: a simultaneous band."
        )
        chosen = _slider("Confidence level", "level", (0.8, 0.9, 0.95, 0.99), level)
        words = Words.of(lessons.one_component(chosen))
        design, narrow = words.design, lessons.intervals_as_a_band(words.design)
        found, at_once = lessons.summary(design), lessons.summary(narrow).band_coverage.value
        text.answer(
            f"The interval at one dose holds the truth in {percent(found.set_coverage.value)} of "
            f"trials. The intervals at all doses hold it together in only {percent(at_once)}. "
            f"The band does in {percent(found.band_coverage.value)}."
        )
        trial = _kept()["trial"]
        with st.container(horizontal=True):
            another = partial(_kept().update, trial=(trial + 1) % lessons.TRIALS)
            st.button("Another trial", on_click=another)
            st.button(
                "One where only the band holds",
                on_click=lambda: _kept().update(trial=lessons.first_to_miss(design, trial)),
            )
    problem, _ = lessons.example(design, trial)
    assert problem is not None
    interval, band = lessons.holds_everywhere(design, problem)
    with right:
        display.chart(charts.errors(words, problem))
        text.caption(
            f"Trial {trial + 1:,} of {lessons.TRIALS:,}: over all doses, the intervals "
            f"{'hold' if interval else 'miss'} and the band {'holds' if band else 'misses'}."
        )
    _python(design, "found = run(design)", "print(found.set_coverage, found.band_coverage)")


def clustering() -> None:
    about, alike, size = st.columns([3, 2, 2], gap="large")
    about.markdown(
        f"Patients of one clinic are alike, so {lessons.CLUSTERS} clinics hold less information "
        "than their headcount suggests. The intraclass correlation says how alike they are."
    )
    with alike:
        icc = _slider(
            "Intraclass correlation", "icc", (0.0, 0.01, 0.02, 0.05, 0.1, 0.2), "{:g}".format
        )
    with size:
        patients = _slider("Patients in each clinic", "patients", (10, 20, 50, 100, 200), str)
    designs = [lessons.clustered(icc, patients, variance).design for variance in VARIANCES]
    usual, corrected = (lessons.summary(d).coefficients["training"].coverage.value for d in designs)
    text.answer(
        f"The usual 95% interval holds the true effect in {percent(usual)} of {lessons.TRIALS:,} "
        f"trials. The one that allows for clustering holds it in {percent(corrected)}."
    )
    found = [lessons.intervals(design) for design in designs]
    limits = min(float(f.lower.min()) for f in found), max(float(f.upper.max()) for f in found)
    titled = zip(found, VARIANCES.values(), strict=True)
    display.charts([charts.ladder(each, title, limits) for each, title in titled], 2)
    st.caption(
        "The same trials, analysed in two ways. The purple line is the truth, and the thick orange "
        "intervals miss it. On Model fit, the cluster-corrected variance gives the second kind."
    )
    _python(
        designs[0], COVERAGE, "# Compare with analysis=sim.Analysis(variance='cluster-corrected')."
    )


def disappointment() -> None:
    about, control = st.columns([4, 3], gap="large")
    about.markdown(
        "Every component here is equally good, and costs the same. A trial cannot know that, so it "
        "buys the one that chance made look best."
    )
    with control:
        count = _slider("Components to choose from", "rivals", lessons.RIVALS, str)
    with st.spinner("Running the trials"):
        found = lessons.winners(count)
    mean, shown = winner.averages(found), _kept()["winner"]
    text.answer(
        f"The cheapest package is predicted to score {mean['predicted']:.1f}. It truly scores "
        f"{mean['true']:.1f} on average, and reaches the goal in {percent(mean['reached'])} of "
        "trials."
    )
    text.say(
        "With nothing to pick from, there is no luck to allow for."
        if count == 1
        else "This app allows for the picking.",
        f"On average it tells these trials to expect {mean['expected']:.1f}, with a chance of "
        f"{percent(mean['chance'])}.",
        "Exact ties are the hardest case, so even that is too hopeful here."
        if mean["chance"] > mean["reached"] + 0.05
        else "",
    )
    one, many = winner_charts.estimates(found[shown], shown + 1), winner_charts.true_scores(found)
    display.charts([one, many], across=2)
    st.button("Another trial", on_click=partial(_kept().update, winner=(shown + 1) % len(found)))
    script = f"{inspect.getsource(winner)}\n\nprint(averages(winners({count})))"
    layout.folded(layout.PYTHON, partial(_show, script))


def _kept() -> dict[str, Any]:
    return st.session_state.setdefault("demonstrations", dict(STARTS))


def _slider(label: str, name: str, values: tuple[float, ...], show: Any) -> Any:
    kept = _kept()
    keep = partial(kept.__setitem__, name)
    widgets.bound(
        st.select_slider,
        label,
        f"lesson {name}",
        kept[name],
        keep,
        options=values,
        format_func=show,
    )
    return kept[name]


def _python(design: Design, *questions: str) -> None:
    script = plan_script.for_design(design, lessons.TRIALS, lessons.SEED, *questions)
    layout.folded("Python for this step", partial(_show, script))


def _show(script: str) -> None:
    st.code(script, wrap_lines=True)
