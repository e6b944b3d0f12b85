"""The parts of the Confidence map page."""

from functools import partial

import streamlit as st

from lago_app.analysis.package.slices import Slice
from lago_app.analysis.study import StudyAnalysis
from lago_app.render import sheets
from lago_app.schema.study import Settings
from lago_app.schema.to_core import components_of
from lago_app.ui import display, forms, layout, session, text, widgets
from lago_app.views import numbers as say
from lago_app.views.marks import PICK
from lago_app.views.numbers import Numbers, distinct
from lago_app.views.package import confidence, maps
from lago_app.views.package.drawn_map import pickable_maps
from lago_core import Prediction
from lago_core.packages.confidence import Grid

MAIN_VIEWS = {"chance": "Chance", "mean": "Outcome", "band": "Band"}
BAND_VIEWS = {"zones": "Zones", "lower": "Lower end", "upper": "Upper end", "width": "Width"}


@st.fragment
def explorer(analysis: StudyAnalysis) -> None:
    """The map with its views, and the package that was clicked."""
    with layout.guarded():
        with st.container(horizontal=True, vertical_alignment="bottom"):
            view = _view(analysis)
            known = analysis.decision.response.known
            shade = _main_view(analysis) if len(view.axes) == 2 and not known else "mean"
            shade = _one_of("Of the band", BAND_VIEWS) if shade == "band" else shade
        if st.session_state.get("maps", [None])[0] is not view:
            marks, numbers = maps.study_marks(analysis, view), Numbers.of(analysis)
            drawn = pickable_maps(view, numbers, marks, height=440)
            st.session_state["maps"] = view, {n: display.packed(s) for n, s in drawn.items()}
        spec, key = (
            st.session_state["maps"][1][shade],
            f"map {session.current().kept.name} {view.axes}",
        )
        picked = display.chart(spec, key=key, on_select="rerun").selection.get(PICK)
        text.caption(
            maps.caption(analysis, view, shade),
            "No uncertainty was stated, so there are no chances or bands."
            if known
            else "The confidence set holds the packages that cannot be told apart from the goal.",
            "Point at a package, or click it.",
        )
        if picked:
            with st.container(border=True):
                display.show(confidence.examined(analysis, _picked(view, picked[0])))


def _main_view(analysis: StudyAnalysis) -> str:
    """Where nothing reaches the goal, the chance is nearly blank, so the outcome comes first."""
    if analysis.decision.out_of_reach:
        return _one_of("View when out of reach", {"mean": MAIN_VIEWS["mean"]} | MAIN_VIEWS)
    return _one_of("View", MAIN_VIEWS)


def _one_of(label: str, views: dict[str, str]) -> str:
    return st.segmented_control(
        label,
        list(views),
        default=next(iter(views)),
        required=True,
        format_func=views.__getitem__,
        key=label.lower(),
        persist_state="session",
        label_visibility="collapsed",
    )


def download(analysis: StudyAnalysis) -> None:
    found = analysis.decision.confidence_set
    if found and found.points:
        name = sheets.file_name(analysis.settings, "-confidence-set.csv")
        display.download("Confidence set (CSV)", partial(sheets.confidence_set, analysis), name)
        if found.sampled:
            st.caption("The file holds the sampled packages that are in the set.")
        elif found.points > sheets.MOST_ROWS:
            st.caption(f"The file holds the cheapest {sheets.MOST_ROWS:,} packages of the set.")


def settings() -> None:
    now, places = session.settings(), layout.places(4)
    exact = session.analysis().response.exact
    own = {"level": {"percent": True}, "band": {} if exact else None}
    forms.study.controls("confidence", *own, places=places, own=own)
    steps = now.confidence.grid or ()
    if len(steps) != len(now.components):
        steps = Grid.of(components_of(now), None, drawn=not exact).steps

    def with_step(path: str, old: Settings, step: float) -> Settings:
        return old.put("confidence.grid", steps).put(path, step)

    for index, component in enumerate(now.components):
        path, label = f"confidence.grid.{index}", f"Grid step for {component.title}"
        with next(places):
            forms.study.control(path, label, default=steps[index], edit=partial(with_step, path))
    if now.confidence.grid:
        forms.study.button("Use the default grid", lambda s: s.changed("confidence", grid=None))


def _view(analysis: StudyAnalysis) -> Slice:
    view, components = analysis.decision.slice(), analysis.settings.components
    if len(components) <= 2:
        return view
    titles = distinct([say.capital(c.title) for c in components])
    key = f"axes {[c.column for c in components]}"
    across, up = st.session_state.setdefault(key, [*view.axes, *range(2)][:2])
    if across == up:
        up = (across + 1) % len(titles)

    def choose(position: int, title: str) -> None:
        axes, chosen = [across, up], titles.index(title)
        st.session_state[key] = (
            axes[::-1] if chosen in axes else [*axes[:position], chosen, *axes[position + 1 :]]
        )

    for position, (label, axis) in enumerate({"Across": across, "Up": up}.items()):
        keep = partial(choose, position)
        widgets.bound(st.selectbox, label, label, titles[axis], keep, options=titles, width=230)
    return analysis.decision.slice((across, up))


def _picked(view: Slice, cell: dict[str, float]) -> Prediction:
    doses = view.held.copy()
    for axis, field in zip(view.axes, "xy", strict=False):
        doses[axis] = cell[field]
    return view.problem.prediction(doses)
