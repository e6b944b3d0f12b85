"""A package for each center, and which centers take part."""

from functools import partial

import pandas as pd
import streamlit as st

from lago_app.analysis.next_stage.centers import still_to_join
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake import planning
from lago_app.render import sheets
from lago_app.rounding import tidy
from lago_app.schema.shared import readable
from lago_app.schema.study import NewCenter, Settings
from lago_app.ui import display, grid, layout, session, text, widgets
from lago_app.ui.forms import study
from lago_app.ui.next_stage import power
from lago_app.ui.package import plan
from lago_app.views.blocks import Caption, Lead, Note, Section
from lago_app.views.next_stage import centers
from lago_app.views.notices.listing import notices
from lago_app.views.notices.notice import Results
from lago_app.views.numbers import Numbers, counted
from lago_app.views.package import answers, tables
from lago_app.views.table import Table
from lago_core import LagoError
from lago_core.packages.centers import CHOSEN
from lago_core.trial.labels import Labels

NO_CENTERS = "No center is listed. Add centers above, or name the center column on Data."


def draw(analysis: StudyAnalysis) -> None:
    who, learn = st.columns(2)
    with who:
        layout.folded("Leave out centers, or add new ones", lambda: _choose(analysis))
    if len(analysis.settings.components) > 1 or analysis.settings.next_stage.explore:
        with learn:
            layout.folded("Learn on purpose", _explore)
    if not layout.has_goal(analysis):
        return
    with st.spinner("Working out each center's package, and the power"):
        answer, table = centers.answer(analysis), centers.table(analysis)
    if not table:
        display.show([Lead(answers.headline(analysis)), Note(NO_CENTERS)])
        return
    display.show([Lead(answer)])
    plan.draw(analysis, for_each_center=True)
    display.show([centers.learning(analysis)])
    layout.cautions(notices(analysis, Results.CENTERS))
    above = st.container()
    with st.container(horizontal=True, vertical_alignment="center"):
        name = sheets.file_name(analysis.settings, "-centers.csv")
        display.download("Packages by center (CSV)", partial(sheets.csv, table), name)
        editing = st.toggle("Edit the packages", key="edit packages")
        if analysis.settings.next_stage.chosen:
            study.button("Back to the advice", lambda s: s.changed("next_stage", chosen={}))
    with above:
        if editing:
            _editor(analysis, table)
        else:
            display.show([table])
        display.show([Caption(table.note * editing, _unscheduled(analysis))])
    if price := centers.price_of_learning(analysis):
        display.show([Section(price.name, [price], folded=True)])


def _editor(analysis: StudyAnalysis, table: Table) -> None:
    """Each edit gets a new table, which shows the forecast for it, or the dose that still holds."""
    plans, frame = [*centers.planned(analysis).items()], pd.DataFrame(table.shown())
    column = partial(tables.dose_column, Numbers.of(analysis))
    components = {table.headings[column(c)]: c for c in analysis.settings.components}
    for heading, c in components.items():
        doses = pd.Series([own.recommendation.to_give[c.column] for _, own in plans])
        frame[heading] = doses > 0 if c.is_switch else doses
    state = st.session_state
    key = f"packages {state.setdefault('package edits', 0)} {hash(repr(table.shown()))}"

    def edited(settings: Settings) -> Settings:
        for row, cells in state[key]["edited_rows"].items():
            name, own = plans[int(row)]
            package = dict(own.recommendation.package)
            for heading, dose in cells.items():
                if dose is None:
                    raise LagoError(f"A dose for '{name}' is empty. To give none, type 0.")
                c = components[heading]
                has = tidy(
                    own.recommendation.package[c.column] - own.recommendation.to_give[c.column]
                )
                c.after(has).check_dose(float(dose))
                package[c.column] = tidy(has + float(dose))
            advised = own.recommendation.status == CHOSEN and package == own.usual.package
            settings = planning.with_chosen(settings, name, None if advised else package)
        return settings

    def save() -> None:
        state["package edits"] += 1
        try:
            session.change(edited)
        except LagoError as error:
            state["refused dose"] = str(error)

    with st.container():
        if refusal := state.pop("refused dose", ""):
            text.error(f"Not changed. {refusal}")
    fixed = [heading for heading in frame.columns if heading not in components]
    st.data_editor(frame, key=key, hide_index=True, disabled=fixed, on_change=widgets.action(save))


def _unscheduled(analysis: StudyAnalysis) -> str:
    """What the table takes of the centers that have yet to start."""
    if analysis.schedule and (count := len(analysis.schedule.control)):
        return f"Not listed: {counted(count, 'center')} without a start under '{power.WEDGE}'."
    if analysis.settings.next_stage.periods is None and power.is_wedge(analysis):
        return f"This looks like a stepped wedge: plan the rest of it under '{power.WEDGE}'."
    if analysis.decision.outlook and not still_to_join(analysis.settings, analysis.observed.trial):
        return "These are the centers so far. If new ones are to come in their place, say so above."
    return ""


def _explore() -> None:
    st.caption(
        "If all centers get the best guess, an early mistake is never undone. A learning package "
        "gives half of the components in full, to test them. It pays with four or more "
        "components, and hardly with two."
    )
    label = "Share of the centers that get a learning package"
    study.control("next_stage.explore", label, edit=planning.exploring, placeholder="none; try 0.4")


def _choose(analysis: StudyAnalysis) -> None:
    trial, wanted = analysis.observed.trial, analysis.settings.next_stage
    if trial.center:
        label = "Centers that have left the trial" * (wanted.periods is not None)
        study.control("next_stage.left_out", label, among=trial.center.levels)
        if not analysis.fitted.fit.model.center_effects:
            study.control("next_stage.own_level")
    st.caption("New centers. A covariate left empty takes the value used on Optimal package.")
    covariates = trial.covariates
    rows = [
        [new.name, *(grid.typed(new.covariates.get(name)) for name in covariates)]
        for new in still_to_join(analysis.settings, trial)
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
