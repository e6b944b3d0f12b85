"""What the simulations say about the design."""

from contextlib import suppress
from functools import partial

import streamlit as st

from lago_app.designs.allocation import with_new_seed
from lago_app.designs.building import laid_out_as
from lago_app.designs.runs import Runner
from lago_app.designs.studies import study_of
from lago_app.render.design import plan_script
from lago_app.ui import display, layout, session, text, widgets
from lago_app.ui.design import draft, jobs
from lago_app.views.design import charts, plan_document, planning
from lago_app.views.design import charts as planning_charts
from lago_app.views.design import results as wording
from lago_app.views.design.notices import TEST_NAMES, notices
from lago_app.views.design.results import Words
from lago_app.views.numbers import level
from lago_core.errors import LagoError, require_share
from lago_core.simulation import Design, Summary
from lago_core.simulation.honesty import Chances
from lago_core.simulation.limits import MAX_TRIALS
from lago_core.simulation.running import one_trial
from lago_core.simulation.sizing import (
    Performance,
    least_wasteful,
    performance,
    rivals,
    smallest,
    sweep,
    without_learning,
)
from lago_core.simulation.variants import size_of

AXES = {"centers": "Centers", "patients": "Patients per center", "stages": "Stages"}
AIMS = {"power": "To find an effect", "waste": "To find the best buy"}
ABOUT_AXES = {  # for stages of new centers, and for centers that return
    "centers": ("Every stage grows or shrinks in proportion.", "Every wave grows or shrinks."),
    "patients": ("Every stage grows or shrinks in proportion.", "The number is per period."),
    "stages": (
        "The same centers are shared out evenly over the stages.",
        "The refits are spread evenly from the first one to the end.",
    ),
}


def power(words: Words) -> None:
    """The formula's figure is there at once, and the simulated one takes the place above it."""
    simulated, formula = st.container(), st.empty()
    with formula.container():
        text.say(words.formula())
    text.caption(words.truth())
    display.chart(planning_charts.layout(words.design))
    with simulated:
        for found in jobs.result("Simulate this design", partial(performance, words.design), True):
            text.answer(words.power(found, words.test))
            _warn(found, words.test)
            with formula.container():
                text.say(words.formula(found))


def this_design(words: Words) -> None:
    design = words.design

    def job(run: Runner) -> tuple[Performance, Summary | None]:
        return performance(design, run), run(without_learning(design)) if design.explores else None

    for found, plain in jobs.result("Simulate the detail", job, unasked=True):
        if found.summary.failed == found.summary.trials:
            return
        figures, picture = st.columns(2, gap="large")
        with figures:
            text.say(*words.ending(found), words.budget(found.summary))
            text.say(words.learning(found.summary, plain) if plain else "")
            display.table(words.tests(found))
            text.caption(wording.ERRORS)
        with picture:
            display.chart(charts.true_means(words, found))
            text.caption(wording.BOUNDARY)
        layout.folded("Estimates, packages, confidence and cost", partial(_detail, words, found))
        layout.folded("Do the stated chances come true?", partial(_chances, words))


def side_by_side(words: Words) -> None:
    test = words.test
    returning = words.design.rollout is not None
    text.caption(wording.RIVALS_THAT_RETURN if returning else wording.RIVALS)
    label = f"Compare the {'two' if returning else 'three'} designs"
    for found in jobs.result(label, partial(rivals, words.design)):
        ran = {wording.KIND_NAMES[k]: p for k, p in found.items() if isinstance(p, Performance)}
        text.answer(wording.ranking(ran, test))
        for kind, reason in found.items():
            if not isinstance(reason, Performance) and not returning:
                text.info(f"{wording.KIND_NAMES[kind]} does not fit these stages. {reason}")
        for name, rival in ran.items():
            _warn(rival, test, f"{name}: ", only=("failed", "wrong-direction", "type-1-error"))
        picture, figures = st.columns([2, 3], gap="large")
        with picture:
            display.chart(charts.power_bars(ran, test))
        with figures:
            display.table(words.side_by_side(ran, test))
        with st.container(horizontal=True):
            for name, rival in ran.items():
                _adopt(f"Switch to {name}", rival.design, words.design)


def sizes(words: Words) -> None:
    design, test = words.design, words.test
    draft.view(st.radio, "Vary the number of", "axis", horizontal=True, **widgets.named(AXES))
    axis = draft.current().axis
    for found in jobs.result("Simulate other sizes", partial(sweep, design, axis)):
        now = size_of(design, axis)
        display.charts(
            [charts.power_by_size(found, axis, test, now), charts.precision(words, found, axis)], 2
        )
        text.caption(ABOUT_AXES[axis][design.rollout is not None], wording.PRECISION)
        display.table(words.by_size(found, axis, test))
    if axis != "stages":
        _smallest(words, axis, test)


def send(words: Words) -> None:
    st.markdown(
        "Open one of the simulated trials as a study, and analyse it on the other pages as its "
        "team would. The study that is open now stays under 'My studies' on the Data page."
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        limits = {"min_value": 1, "max_value": MAX_TRIALS}
        draft.view(st.number_input, "Trial number", "trial", step=1, width=200, **limits)
        if st.button("Send it to the Data page", type="primary"):
            sample = one_trial(words.design, words.file.simulation.seed, draft.current().trial - 1)
            session.open_new(study_of(words.file, sample))
            session.tell(text.success, f"Opened simulated trial {draft.current().trial:,}.")
            st.switch_page(layout.page("data"))


def python(words: Words) -> None:
    design = words.design
    wanted, axis, test = draft.file().simulation, draft.current().axis, words.test
    questions = (
        "print(run(design))",
        f"print('type I error', run(sim.without_effect(design)).rejection[{test!r}])",
        "\n# Other designs to give to run():",
        '# sim.as_kind(design, "factorial"),'
        + ' sim.as_kind(design, "most"),' * (not design.rollout),
        f'# sim.resized(design, "{axis}", {2 * size_of(design, axis)})',
    )
    st.code(plan_script.for_design(design, wanted.trials, wanted.seed, *questions), wrap_lines=True)
    st.caption("Or save the design, and run `lago simulate design.toml`.")


def document(words: Words) -> None:
    st.markdown(
        "For a grant or protocol: a sample-size paragraph, the layout, the assumptions, the rule "
        "in words, the budget, and the power if the assumptions are wrong."
    )
    if words.design.analysis.randomized:
        layout.folded("Draw the allocation", partial(_allocation, words))
    job = partial(plan_document.findings, words)
    for known in jobs.result("Prepare the planning document", job):
        display.document("Planning document", plan_document.document(words, known), "plan")
        text.say(planning.sample_size(words, known.found, words.test, known.varied))
        _warn(known.found, words.test)
        display.table(planning.sensitivity(words.design, known.varied, words.test))
        text.caption(planning.SENSITIVITY.format(TEST_NAMES[words.test]))


def _allocation(words: Words) -> None:
    given = words.file.allocation
    names, drawn = st.columns([1, 2], gap="large")
    with names:
        draft.setting(
            st.text_area,
            "The centers' names, one on each line",
            "center names",
            "\n".join(given.centers),
            lambda old, new: old.changed(
                "allocation", centers=tuple(filter(None, map(str.strip, new.splitlines())))
            ),
            placeholder="Leave empty to number them",
        )
        if given.seed is None:
            draft.button("Draw at random", with_new_seed, type="primary")
        else:
            about = "It is saved with the design. Draw only once."
            draft.key(widgets.whole, "Seed of the draw", "allocation.seed", help=about)
    # A fault in the names is told below, by the document that it holds up.
    with drawn, suppress(LagoError):
        display.table(planning.allocation(words))


def _smallest(words: Words, axis: str, test: str) -> None:
    st.header("The smallest design", anchor=False)
    now, design = draft.current(), words.design
    with st.container(horizontal=True, vertical_alignment="bottom", gap="large"):
        draft.view(st.radio, "Large enough", "aim", horizontal=True, **widgets.named(AIMS))
        name, label = ("wanted_power", "Wanted power")
        if now.aim == "waste":
            name, label = ("most_waste", "Share wasted, at most")
        about = wording.WASTE if now.aim == "waste" else None
        draft.view(widgets.decimal, label, name, step=0.05, width=200, help=about)
    wish = getattr(now, name)
    require_share(f'"{label}"', wish)
    search = partial(smallest, design, axis, test, wish)
    none = wording.no_size(axis, f"give {level(wish)} power", "stronger packages")
    if now.aim == "waste":
        search = partial(least_wasteful, design, axis, wish)
        none = wording.no_size(axis, f"waste at most {level(wish)}", "a larger learning share")
    for found in jobs.result("Find the smallest design", search):
        if found is None:
            text.answer(none)
            return
        if now.aim == "waste":
            text.answer(wording.least_waste(found, axis, wish))
        else:
            text.answer(wording.least_size(found, axis, test, wish))
        text.say(wording.by_stage(found.design), words.power(found, test), *words.ending(found)[:1])
        text.caption(wording.MARGIN)
        _warn(found, test)
        _adopt("Use this size", found.design, design)


def _detail(words: Words, found: Performance) -> None:
    display.table(words.estimates(found))
    text.caption(wording.ESTIMATES)
    packages, others = st.columns([5, 4], gap="large")
    with packages:
        display.table(words.packages(found))
    with others:
        display.table(words.others(found))


def _chances(words: Words) -> None:
    def job(run: Runner) -> Chances:
        return run.chances(words.design, words.file.simulation.picked_trials)

    for found in jobs.result("Check the chances", job, unasked=True):
        text.say(words.chances_in_words(found))
        display.table(words.chances(found))


def _warn(found: Performance, test: str, prefix: str = "", only: tuple[str, ...] = ()) -> None:
    with st.container():
        for name, message in notices(found, [test]).items():
            if name in only or not only:
                text.warning(prefix + message)


def _adopt(label: str, design: Design, present: Design) -> None:
    if design != present:
        st.button(label, on_click=lambda: draft.open_new(laid_out_as(draft.file(), design)))
