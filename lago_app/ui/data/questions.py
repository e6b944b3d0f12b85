"""The two questions that are asked when the outcome or the components cannot be guessed."""

from functools import partial

import streamlit as st

from lago_app.intake import intake, supposing
from lago_app.intake.files import Study
from lago_app.intake.guessing import guess
from lago_app.intake.guessing.clues import Candidates
from lago_app.intake.preparing.steps import prepared
from lago_app.ui import forms, layout, session, text, widgets
from lago_app.ui.data import second_table
from lago_app.views.data import reading
from lago_core.errors import quoted
from lago_core.trial.trial import MAX_COMPONENTS

ROWS_SHOWN = 5


def draw() -> None:
    settings, table = session.settings(), session.study().table
    cells = prepared(settings, table).table
    columns = cells.columns
    outcomes, doses = guess.candidates(settings, table)
    # A new table asks anew.
    name = f"{session.current().kept.name} {len(columns)}"
    with st.container(border=True):
        first, second = st.columns(2, gap="large")
        with first:
            options, known = _ranked(outcomes, columns), settings.outcome.column
            outcome = st.selectbox(
                f"**{reading.WHICH_OUTCOME}**",
                options,
                options.index(known) if known in options else None,
                key=f"ask outcome#{name}",
                placeholder="What the trial hopes to change",
            )
            _hint(outcomes, bool(outcome))
        with second:
            options = _ranked(doses, columns)
            components = st.multiselect(
                f"**{reading.WHICH_DOSES}**",
                options,
                [c.column for c in settings.components if c.column in options],
                key=f"ask components#{name}",
                placeholder="The doses delivered, or the treatment",
                max_selections=MAX_COMPONENTS,
                select_all=False,
                wrap=True,
            )
            _hint(doses, bool(components))
        answer = partial(guess.completed, table=table, outcome=outcome, components=components)
        with st.container(horizontal=True):
            ready = bool(outcome and components) and outcome not in components
            forms.study.button("Continue", answer, type="primary", disabled=not ready)
            second_table.draw("The doses are in another table", key="ask", outcome=outcome)
    st.dataframe(cells.frame.head(ROWS_SHOWN), hide_index=True)


def of_what_if() -> None:
    """Which columns of the new table its outcome and components are."""
    study, name = session.study(), session.current().kept.name
    columns, chosen = study.table.columns, dict[str, str]()

    def keep(new: Study) -> None:
        session.change_table(new.table, new.settings)

    with st.container(border=True):
        text.say(
            f"Are these the data of '{study.settings.title}'?", "Then its prices and goal stay."
        )
        matches = supposing.matches(study.settings, columns).items()
        for (own, found), place in zip(matches, layout.places(3), strict=False):
            label, index = text.label(f"Which column is {own}?"), found and columns.index(found)
            chosen[own] = place.selectbox(label, columns, index, key=f"match {own}#{name}") or ""  # type: ignore[arg-type]
        same = widgets.action(lambda: keep(intake.with_columns(study, chosen)))
        source = study.settings.data.source or "typed rows"
        other = widgets.action(lambda: keep(intake.new_study(study.table, source, b"")))
        with st.container(horizontal=True):
            st.button("Continue", type="primary", on_click=same, disabled=not all(chosen.values()))
            st.button("No, this is another trial", on_click=other)
    st.dataframe(study.table.frame.head(ROWS_SHOWN), hide_index=True)


def _ranked(found: Candidates, columns: list[str]) -> list[str]:
    return list(dict.fromkeys([*found.likely, *columns]))


def _hint(found: Candidates, answered: bool) -> None:
    if found.likely and not answered:
        text.caption(f"Perhaps {quoted(found.likely[:4], 'or')}.")
