"""The simulations that the page can run, and the controls that each needs."""

from functools import partial

import streamlit as st

from lago_app.analysis.design.building import laid_out_as
from lago_app.analysis.design.lasting import stated, summaries
from lago_app.analysis.design.runs import Runner, as_run, is_slow
from lago_app.analysis.design.studies import study_of
from lago_app.render.design import plan_script
from lago_app.ui import display, layout, session, text, widgets
from lago_app.ui.design import allocation, draft, jobs
from lago_app.ui.display import show
from lago_app.views.blocks import Caption
from lago_app.views.design import lasting, plan_document, results
from lago_app.views.design import layout as layout_views
from lago_app.views.design import sizes as size_views
from lago_app.views.design.words import KIND_NAMES, Words
from lago_core.errors import require_share
from lago_core.simulation import Design, Summary, sizing, without_effect
from lago_core.simulation.limits import MAX_TRIALS
from lago_core.simulation.running import one_trial
from lago_core.simulation.sizing import Performance, performance
from lago_core.simulation.variants import size_of, with_fitted_forecast

AXES = {"centers": "Centers", "patients": "Patients per center", "stages": "Stages"}
AIMS = {"power": "To find an effect", "waste": "To find the best buy"}
WASTE = (
    "Waste is what a package costs beyond the least that truly buys the same mean. A trial can "
    "have high power and still pick the wrong components."
)


def power(words: Words) -> None:
    """The formula's figure is there at once, and the simulated one takes the place above it."""
    simulated, formula = st.container(), st.empty()
    with formula.container():
        show([results.formula(words)])
    show([Caption(*words.lasting(), words.truth()), layout_views.picture(words.design)])
    design, slow = words.design, is_slow(words.design)
    with simulated:
        answer = st.container()
        label = "Simulate it with the averaged forecast" if slow else "Simulate this design"
        with st.container():
            found, view = jobs.result(label, partial(performance, design), not slow), results.power
        with answer:
            if slow and not found:
                quick = partial(performance, with_fitted_forecast(design))
                found, view = jobs.result("Take a first look", quick, True), results.first_look
            for own in found:
                show(view(words, own))
                with formula.container():
                    show([results.formula(words, own)])


def this_design(words: Words) -> None:
    design = words.design

    def job(run: Runner) -> tuple[Performance, Summary | None]:
        plain = run(sizing.without_learning(design)) if design.explores else None
        return performance(design, run), plain

    def chances() -> None:
        job = partial(Runner.chances, design=design, trials=words.file.simulation.picked_trials)
        for checked in jobs.result("Check the chances", job, not is_slow(design)):
            show(results.chances(words, checked))

    for found, plain in jobs.result("Simulate the detail", job, not is_slow(design)):
        show(results.detail(words, found, plain))
        if found.summary.failed < found.summary.trials:
            layout.folded("Do the stated chances come true?", chances)


def could_it_tell(words: Words) -> None:
    design, trials = words.design, words.file.simulation.picked_trials
    for both in jobs.result(
        "Simulate it both ways", partial(summaries, design), not is_slow(design)
    ):
        show(lasting.effects(words, *both))
        for found in jobs.result("See if it would be noticed", partial(stated, design, trials)):
            show(lasting.noticing(words, found))


def side_by_side(words: Words) -> None:
    returning = words.design.rollout is not None
    show([Caption(size_views.RIVALS_THAT_RETURN if returning else size_views.RIVALS)])
    label = f"Compare the {'two' if returning else 'three'} designs"
    for found in jobs.result(label, partial(sizing.rivals, words.design)):
        show(size_views.rivals(words, found))
        with st.container(horizontal=True):
            for kind, rival in found.items():
                if isinstance(rival, Performance):
                    _adopt(f"Switch to {KIND_NAMES[kind]}", rival.design, words.design)


def sizes(words: Words) -> None:
    draft.view(st.radio, "Vary the number of", "axis", horizontal=True, **widgets.named(AXES))
    now, design = draft.current(), words.design
    for swept in jobs.result("Simulate other sizes", partial(sizing.sweep, design, now.axis)):
        show(size_views.by_size(words, now.axis, swept))
    if now.axis == "stages":
        return
    st.header("The smallest design", anchor=False)
    name, label, about = "wanted_power", "Wanted power", None

    def search(run: Runner) -> Performance | None:
        if now.aim == "waste":
            return sizing.least_wasteful(design, now.axis, now.most_waste, run)
        found = sizing.smallest(design, now.axis, words.test, now.wanted_power, run.for_power)
        return found and performance(found.design, run)

    if now.aim == "waste":
        name, label, about = "most_waste", "Share wasted, at most", WASTE
    with st.container(horizontal=True, vertical_alignment="bottom", gap="large"):
        draft.view(st.radio, "Large enough", "aim", horizontal=True, **widgets.named(AIMS))
        draft.view(widgets.decimal, label, name, step=0.05, width=200, help=about)
    require_share(f'"{label}"', getattr(now, name))
    for found in jobs.result("Find the smallest design", search):
        show(size_views.smallest(words, now.axis, now.aim, getattr(now, name), found))
        if found:
            _adopt("Use this size", found.design, design)


def send(words: Words) -> None:
    # The fitted forecast would be sure of packages whose doses do not last as it takes them to.
    lasts = bool(words.design.memories)
    file = words.file.changed("analysis", forecast="averaged") if lasts else words.file
    st.markdown(
        "Open one of the simulated trials as a study, and analyse it on the other pages as its "
        "team would. The study that is open now stays under 'My studies' on the Data page."
        + " The trial gets the averaged forecast, which looks for how long doses last."
        * lasts
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        limits = {"min_value": 1, "max_value": MAX_TRIALS}
        draft.view(st.number_input, "Trial number", "trial", step=1, width=200, **limits)
        if st.button("Send it to the Data page", type="primary"):
            sample = one_trial(words.design, words.file.simulation.seed, draft.current().trial - 1)
            session.open_new(study_of(file, sample))
            session.tell(text.success, f"Opened simulated trial {draft.current().trial:,}.")
            st.switch_page(layout.page("data"))


def python(words: Words) -> None:
    design = words.design
    wanted, axis, test = draft.file().simulation, draft.current().axis, words.test
    null, trials = as_run(words.file, without_effect(design))
    without = "run(sim.without_effect(design))"
    if null.analysis != design.analysis:
        without = f"sim.summarise(null, sim.simulate(null, trials={trials}, seed={wanted.seed}))"
    questions = (
        "print(run(design))",
        *[f"null = {plan_script.literal(null)}"] * (null.analysis != design.analysis),
        f"print('type I error', {without}.rejection[{test!r}])",
        "\n# Other designs to give to run():",
        '# sim.as_kind(design, "factorial"),'
        + ' sim.as_kind(design, "most"),' * (not design.rollout),
        f'# sim.resized(design, "{axis}", {2 * size_of(design, axis)})',
    )
    trials = as_run(words.file, design)[1]
    st.code(plan_script.for_design(design, trials, wanted.seed, *questions), wrap_lines=True)
    st.caption("Or save the design, and run `lago simulate design.toml`.")


def document(words: Words) -> None:
    st.markdown(
        "For a grant or protocol: a sample-size paragraph, the layout, the assumptions, the rule "
        "in words, the budget, and the power if the assumptions are wrong."
        + " With the averaged forecast it takes five minutes or more."
        * is_slow(words.design)
    )
    if words.design.analysis.randomized:
        allocation.folded(words)
    job = partial(plan_document.findings, words)
    for known in jobs.result("Prepare the planning document", job):
        display.document("Planning document", plan_document.document(words, known), "plan")
        show(
            [*plan_document.sample_size(words, known), *plan_document.if_wrong(words, known.varied)]
        )


def _adopt(label: str, design: Design, present: Design) -> None:
    if design != present:
        st.button(label, on_click=lambda: draft.open_new(laid_out_as(draft.file(), design)))
