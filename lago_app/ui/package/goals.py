"""Further goals: on another outcome, on a side effect, or for a subgroup."""

from functools import partial

import streamlit as st
from msgspec.structs import replace

from lago_app.analysis.study import StudyAnalysis
from lago_app.rounding import tidy
from lago_app.schema.choices import DIRECTIONS
from lago_app.schema.shared import readable
from lago_app.schema.study import Also, Outcome, Settings
from lago_app.study.reading import roles
from lago_app.ui import layout, text, widgets
from lago_app.ui.package import questions
from lago_core import LagoError

MOST_GROUPS = 30


def draw(analysis: StudyAnalysis) -> None:
    for index, also in enumerate(analysis.settings.also):
        _goal(index, also, analysis.settings)
    _new(analysis)
    settings = analysis.settings
    if len(settings.also) == 1 and not settings.has_placeholders and layout.has_goal(analysis):
        for name in analysis.decision.any_problem.further:
            questions.swept(analysis, name)


def _goal(index: int, also: Also, now: Settings) -> None:
    def edit(key: str) -> widgets.Edit:
        return lambda s, new: s.changed_item("also", index, **{key: new})

    def removed(settings: Settings) -> Settings:
        return replace(settings, also=settings.also[:index] + settings.also[index + 1 :])

    is_share = now.outcome_of(also).is_share
    key = "target" if also.change is None else "change"
    with st.container(horizontal=True, vertical_alignment="bottom"):
        widgets.setting(
            st.text_input, "Further goal", f"also {index}", also.name, edit("name"), width=260
        )
        widgets.setting(
            st.selectbox,
            "Direction",
            f"also side {index}",
            now.direction_of(also),
            edit("direction"),
            width=200,
            **widgets.named(DIRECTIONS),
        )
        widgets.outcome(
            key.capitalize() + " (%)" * is_share,
            f"also {key} {index}",
            getattr(also, key),
            edit(key),
            is_share,
            width=130,
        )
        widgets.edit_button("Remove", removed, key=f"no goal {index}")


def _new(analysis: StudyAnalysis) -> None:
    table, settings = analysis.observed.rows.table, analysis.settings
    doses = {table.find(c.column) for c in settings.components}
    columns = [name for name in table.columns if name not in doses]
    text.caption("A package must then meet every goal: on another outcome, or for some patients.")
    # New keys empty the form once its goal has been added.
    turn = " again" * len(settings.also)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        column = st.selectbox("Outcome", columns, None, key=f"goal outcome{turn}", width=200)
        side = st.selectbox(
            "Which is better?", key=f"goal side{turn}", width=170, **widgets.named(DIRECTIONS)
        )
        share = bool(column) and _outcome(analysis, column or "").is_share
        label = "Target" + " (%)" * share
        target = st.number_input(
            label, value=None, format="%g", key=f"goal target{turn}", width=110
        )
        target = tidy(target / 100) if share and target is not None else target
        by = st.selectbox(
            "For", columns, None, placeholder="All patients", key=f"goal for{turn}", width=180
        )
        groups = []
        if by:
            labels = table.labels(by).levels[:MOST_GROUPS]
            groups = st.multiselect(
                "Being", labels, key=f"goal among {by}{turn}", select_all=False, width=200
            )
        where = {by: tuple(groups)} if by else {}
        ready = column is not None and target is not None and bool(groups or not by)
        add = partial(_with_goal, analysis, column or "", side, target, where)
        widgets.edit_button("Add this goal", add, type="primary", disabled=not ready)


def _outcome(analysis: StudyAnalysis, column: str) -> Outcome:
    """What this column would be as the outcome."""
    settings = analysis.settings
    if column == settings.outcome.column:
        return settings.outcome
    bare = settings.changed("outcome", exposure=None, per=None)
    return roles.with_outcome(bare, analysis.study.table, column).outcome


def _with_goal(
    analysis: StudyAnalysis,
    column: str,
    side: str,
    target: float | None,
    where: dict,
    settings: Settings,
) -> Settings:
    """A goal that cannot be fitted is refused before it is saved."""
    name = ", ".join(
        [readable(column), *(str(label) for labels in where.values() for label in labels)]
    )
    if any(also.name == name for also in settings.also):
        raise LagoError(f"There is already a goal '{name}'. Change its target instead.")
    keys = {
        key: getattr(_outcome(analysis, column), key) for key in ("column", "kind", "link", "event")
    }
    also = Also(name=name, where=where, target=target, direction=side, **keys)
    settings = replace(settings, also=(*settings.also, also))
    analysis.under(settings).decision  # noqa: B018
    return settings
