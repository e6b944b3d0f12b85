"""Ways in: a second table, such as each center's doses."""

from functools import partial

import streamlit as st

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake import intake
from lago_app.schema.study import Join
from lago_app.tables import EXTENSIONS
from lago_app.ui import forms, layout, session, text
from lago_app.views.data import appending


def draw(label: str, join: Join | None = None, *, key: str, outcome: str | None = None) -> None:
    """With a `join`, the file takes the place of its table. `outcome` is an answer to keep."""
    key = f"second {key} {st.session_state.get('second tables', 0)}"

    def uploaded() -> None:
        if not (file := st.session_state[key]):
            return
        st.session_state["second tables"] = st.session_state.get("second tables", 0) + 1
        before = session.study()
        study = intake.with_second_file(before, file.getvalue(), file.name, join, outcome)
        if join and join.origin in before.table.beside:
            changed = appending.of_earlier_rows(session.analysis(), StudyAnalysis(study))
            session.open_new(study, before, version=True)
            session.tell(text.info, f"{changed} The study as it was stays under 'My studies'.")
        else:
            session.change_table(study.table, study.settings)

    with st.popover(label, key=f"{key} popover"):
        st.file_uploader(
            "A table with a row for each center, or each center and stage",
            list(EXTENSIONS),
            key=key,
            on_change=layout.reading(uploaded),
            width=420,
        )


def matching_columns(join: Join, key: str) -> None:
    """For each column of the other table that says which rows it is about, the study's own."""
    study = session.study()
    if (other := study.table.beside.get(join.origin)) is None:
        return
    now = dict(zip(join.called or join.on, join.on, strict=False))
    own = list(dict.fromkeys([*join.on, *study.table.columns, *study.settings.prepare.combine]))
    key = f"match {key} {join}"
    with st.popover("Match by", key=key):
        chosen = [name for name in now if name in other.columns]
        theirs = st.multiselect("In the other table", other.columns, chosen, key=f"{key} theirs")
        pairs = {}
        for name in theirs:
            place = own.index(now.get(name, name)) if now.get(name, name) in own else None
            label = text.label(f"'{name}' is, in the study's table")
            pairs[st.selectbox(label, own, place, key=f"{key} {name}")] = name
        ready = bool(pairs) and None not in pairs and len(pairs) == len(theirs)
        found = {str(mine): name for mine, name in pairs.items()}
        edit = partial(intake.with_match, study, join, found)
        forms.study.button("Match", lambda _: edit(), key=f"{key} go", disabled=not ready)
