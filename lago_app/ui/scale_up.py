"""The list of facilities, the budget, and the worth of another stage."""

from functools import partial

import numpy as np
import streamlit as st

from lago_app.analysis.scale_up import scale_up_of, scaling_of
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.facilities import with_list
from lago_app.intake.store import Kept
from lago_app.locations import ASSETS
from lago_app.rounding import round_step, tidy
from lago_app.schema.study import ScaleUp, Settings
from lago_app.tables import EXTENSIONS, read_table
from lago_app.ui import display, layout, live, session, text, widgets
from lago_app.ui.forms import study
from lago_app.views import scale_up
from lago_app.views.blocks import Section
from lago_app.views.numbers import Numbers, counted

EXAMPLE = "facilities-simulated.csv"
ROLES = ("center", "patients", "baseline", "cost_factor", "group")


def facilities(analysis: StudyAnalysis) -> None:
    """Where the list comes from, and which of its columns is what."""
    keys = analysis.settings.scale_up
    table = analysis.study.table.beside.get(keys.origin) if any(keys.origin) else None
    with st.container(horizontal=True, vertical_alignment="center"):
        if table is not None:
            whose = f"For {counted(len(table), 'facility')}, from {keys.path or keys.sheet}."
        else:
            whose = (
                "Bring a list of facilities."
                if analysis.is_what_if
                else "For the trial's own centers."
            )
        st.markdown(text.escape(whose), width="content")
        with st.popover(
            "Upload or paste a list", key=f"list {keys.path} {table and table.checksum}"
        ):
            _sources(Numbers.of(analysis).is_share)
        if any(keys.origin) and not analysis.is_what_if:
            study.button(
                "Use the trial's centers",
                lambda s: s.put("scale_up", ScaleUp(floor=s.scale_up.floor)),
            )
    if table is not None:
        with st.expander("Which column is what?", expanded=keys.budget is None):
            own: dict[str, dict[str, object]] = {role: {"among": table.columns} for role in ROLES}
            noun = Numbers.of(analysis).timing.noun or "period"
            own["patients_over"] = {"label": f"The {noun}s that those patients cover"}
            study.controls("scale_up", *own, places=layout.places(3), own=own)


def _sources(is_share: bool) -> None:
    def take(content: bytes, name: str) -> None:
        new = with_list(session.study(), read_table(content, name), name)
        session.change_table(new.table, new.settings)

    def uploaded(key: str) -> None:
        if file := st.session_state[key]:
            st.session_state["lists"] = st.session_state.get("lists", 0) + 1
            take(file.getvalue(), file.name)

    def pasted() -> None:
        take(st.session_state["pasted list"].encode(errors="replace"), "the pasted list")

    def example() -> None:
        take((ASSETS / "examples" / EXAMPLE).read_bytes(), EXAMPLE)

    key = f"list upload {st.session_state.get('lists', 0)}"
    about = (
        "A row for each facility, with its name and patients. "
        "Its outcome today, a factor on its costs and its district are optional."
    )
    st.file_uploader(
        about, [*EXTENSIONS], key=key, on_change=widgets.action(partial(uploaded, key))
    )
    st.text_area("Or paste it, with its header row", key="pasted list")
    with st.container(horizontal=True):
        st.button("Read the pasted list", on_click=widgets.action(pasted))
        # Its outcomes today are shares.
        if is_share:
            st.button("Try a simulated list", on_click=widgets.action(example))


def plan(analysis: StudyAnalysis) -> None:
    keys = analysis.settings.scale_up
    if analysis.is_what_if and not any(keys.origin):
        return
    with st.spinner("Working out what each package would do in each facility"):
        most = float(scaling_of(analysis).offer(None).curve[0].max())
    if not _moving(session.current().kept, most):
        return
    display.show(scale_up.details(analysis))
    table = scale_up.each_facility(analysis)
    display.csv("The plan for each facility", table, analysis.settings)
    display.show([Section("See each facility", [table], folded=True)])


@st.fragment
def _moving(drawn: Kept, most: float) -> bool:
    """Whether there is a plan. The controls stay, so that a fault in them can be mended."""
    state, analysis = session.current(), session.analysis()
    if state.kept is not drawn or (state.messages and not state.trying):
        st.rerun()
    controls, result = st.columns([2, 3], gap="large")
    given, numbers, planned = session.settings().scale_up.budget, Numbers.of(analysis), False
    with result, layout.guarded():
        if analysis.settings.scale_up.budget is None:
            text.info("Drag or type the total budget.")
        else:
            display.show([*scale_up.answer(analysis), *scale_up.curve(analysis)])
            planned = True
    most = max(most, given or 0, 1)
    step = round_step(most / 300)
    span = live.SliderRange(0.0, tidy(np.ceil(most / step) * step), step)
    with controls:
        box = live.Box("Exact total budget", given, _with_budget, "enter")
        live.slider(
            numbers.spending("Total budget"), "total budget", given or 0.0, _with_budget, span, box
        )
        study.control("scale_up.floor", percent=numbers.is_share, width=300)
    return planned


def _with_budget(settings: Settings, amount: float | None) -> Settings:
    settings.find("scale_up.budget")[0].setting.check(amount, "The budget")
    return settings.changed("scale_up", budget=amount)


def worth(analysis: StudyAnalysis) -> None:
    if not layout.has_goal(analysis):
        return
    if analysis.settings.scale_up.budget is None:
        text.info("A stage is worth what it adds to a scale-up, so this needs one with a budget.")
        layout.link("scale_up", "Plan the scale-up")
        return
    own, (controls, result) = scale_up_of(analysis), st.columns([2, 3], gap="large")
    with controls:
        if analysis.is_what_if or not analysis.schedule:
            study.controls("next_stage", "centers", "patients_per_center", places=layout.places(2))
        asked = ["stage_cost", *["worth"] * bool(own.keys.worth or not own.plan.price)]
        study.controls("scale_up", *asked, places=layout.places(2))
    with result:
        with st.spinner("Simulating the stage"):
            answer = [*scale_up.worth(analysis)]
        display.show(answer)
        bar = st.empty()
        net = [*scale_up.net_worth(analysis, partial(bar.progress, text="Trying other sizes"))]
        bar.empty()
        display.show(net)
