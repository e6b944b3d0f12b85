"""A package for each center, and which centers take part."""

from contextlib import suppress

import pandas as pd
import streamlit as st

from lago_app.analysis.next_stage.centers import still_to_join
from lago_app.analysis.study import StudyAnalysis
from lago_app.render import sheets
from lago_app.schema.shared import readable
from lago_app.schema.study import NewCenter, Settings
from lago_app.study import planning
from lago_app.ui import display, grid, layout, session, text, widgets
from lago_app.ui.layout import has_entries
from lago_app.ui.next_stage import wedge
from lago_app.ui.package import plan
from lago_app.views import numbers
from lago_app.views.next_stage import about_stages
from lago_app.views.notices.listing import notices
from lago_app.views.notices.notice import Results
from lago_app.views.numbers import counted
from lago_app.views.package import answers, tables
from lago_app.views.table import Table
from lago_core import LagoError
from lago_core.packages.centers import CHOSEN
from lago_core.trial.labels import Labels


def draw(analysis: StudyAnalysis) -> None:
    who, learn = st.columns(2)
    with who:
        layout.folded("Leave out centers, or add new ones", lambda: _choose(analysis))
    if len(analysis.settings.components) > 1 or analysis.settings.next_stage.explore:
        with learn:
            layout.folded("Learn on purpose", lambda: _explore(analysis))
    if not (has_entries(analysis) and layout.has_goal(analysis)):
        return
    rows = about_stages.center_rows(analysis)
    if not rows:
        text.answer(answers.headline(analysis))
        text.info("No center is listed. Add centers above, or name the center column on Data.")
        return
    with st.spinner("Working out each center's package, and the power"):
        total = about_stages.centers(analysis)
    text.answer(total)
    plan.draw(analysis, for_each_center=True)
    text.say(about_stages.learning(analysis))
    layout.cautions(notices(analysis, Results.CENTERS))
    table, tools = st.container(), st.container(horizontal=True, vertical_alignment="center")
    text.caption(about_stages.centers_basis(analysis), _unscheduled(analysis))
    with tools:
        name = sheets.file_name(analysis.settings, "-centers.csv")
        display.download("Packages by center (CSV)", lambda: sheets.centers(analysis), name)
        editing = st.toggle("Edit the packages", key="edit packages")
        if analysis.settings.next_stage.chosen:
            widgets.edit_button("Back to the advice", lambda s: s.changed("next_stage", chosen={}))
    with table:
        if editing:
            _editable(analysis, rows)
        else:
            display.table(about_stages.exceptions_only(rows))


def _editable(analysis: StudyAnalysis, rows: list[numbers.Row]) -> None:
    """Each edit gets a new table, which shows the forecast for it."""
    plans = [(name, own) for name, own in analysis.centers.items() if own.planned]
    components, frame = analysis.settings.components, pd.DataFrame(Table("", rows).shown())
    headings = dict(zip(tables.dose_headings(components), components, strict=True))
    for heading, c in headings.items():
        doses = pd.Series([own.recommendation.package[c.column] for _, own in plans])
        frame[heading] = doses > 0 if c.is_switch else doses
    key = f"packages {hash(repr(rows))}"

    def edited(settings: Settings) -> Settings:
        for row, cells in st.session_state[key]["edited_rows"].items():
            name, own = plans[int(row)]
            typed = {headings[heading].column: float(dose or 0) for heading, dose in cells.items()}
            package = own.recommendation.package | typed
            advised = own.recommendation.status == CHOSEN and package == own.usual.package
            settings = planning.with_chosen(settings, name, None if advised else package)
        return settings

    fixed = [heading for heading in frame.columns if heading not in headings]
    save = widgets.action(lambda: session.change(edited))
    st.data_editor(frame, key=key, hide_index=True, disabled=fixed, on_change=save)


def _unscheduled(analysis: StudyAnalysis) -> str:
    """What the table takes of the centers that have yet to start."""
    if analysis.schedule and (count := len(analysis.schedule.control)):
        return f"Not listed: {counted(count, 'center')} without a start under '{wedge.TAB}'."
    if analysis.settings.next_stage.periods is None and wedge.applies(analysis):
        return f"This looks like a stepped wedge: plan the rest of it under '{wedge.TAB}'."
    if analysis.decision.outlook and not still_to_join(analysis.settings, analysis.observed.trial):
        return "These are the centers so far. If new ones are to come in their place, say so above."
    return ""


def _explore(analysis: StudyAnalysis) -> None:
    st.caption(
        "If all centers get the best guess, an early mistake is never undone. A learning package "
        "gives half of the components in full, to test them. It pays with four or more "
        "components, and hardly with two."
    )
    widgets.setting(
        widgets.decimal,
        "Share of the centers that get a learning package",
        "explore",
        analysis.settings.next_stage.explore,
        planning.exploring,
        step=0.1,
        optional=True,
        placeholder="None. Try 0.4",
    )
    with suppress(LagoError):  # The page explains it below.
        if not analysis.settings.has_placeholders and analysis.learning:
            display.table(about_stages.price_of_learning(analysis))


def _choose(analysis: StudyAnalysis) -> None:
    center, wanted = analysis.observed.trial.center, analysis.settings.next_stage
    if center:
        widgets.setting(
            st.multiselect,
            "Centers that get no package next"
            if wanted.periods is None
            else "Centers that have left the trial",
            "left out",
            [name for name in wanted.left_out if name in center.levels],
            lambda s, names: s.changed("next_stage", left_out=tuple(names)),
            options=center.levels,
            placeholder="None",
        )
    if center and not analysis.fitted.fit.model.center_effects:
        about = "A center that has done well so far then gets less, and one that has lagged more."
        label = "Allow for how each center has done so far"
        widgets.field(st.checkbox, label, "next_stage.own_level", False, help=about)
    st.caption("New centers. A covariate left empty takes the value used on Optimal package.")
    covariates = analysis.observed.trial.covariates
    rows = [
        [new.name, *(grid.typed(new.covariates.get(name)) for name in covariates)]
        for new in still_to_join(analysis.settings, analysis.observed.trial)
    ]
    frame = pd.DataFrame(rows, columns=["New center", *map(readable, covariates)], dtype=str)
    columns = [st.column_config.TextColumn("New center")] + [
        st.column_config.SelectboxColumn(readable(name), options=values.levels)
        if isinstance(values, Labels)
        else st.column_config.TextColumn(readable(name))
        for name, values in covariates.items()
    ]

    def save(edited: pd.DataFrame) -> bool:
        for position, values in enumerate(covariates.values(), 1):
            if not isinstance(values, Labels):
                edited.isetitem(position, grid.numbers(edited.iloc[:, position]))
        centers = tuple(
            NewCenter(
                ("" if pd.isna(name) else name.strip()) or f"New center {number}",
                {k: v for k, v in zip(covariates, values, strict=True) if not pd.isna(v)},
            )
            for number, (name, *values) in enumerate(edited.to_numpy().tolist(), 1)
        )
        return session.change(lambda s: s.changed("next_stage", new_centers=centers))

    version = session.current().kept.name, wanted.new_centers
    grid.editor("new centers", frame, version, save, columns, blank_rows=int(not rows))
