"""Ways in: a second table, such as each center's doses."""

import streamlit as st

from lago_app.study import intake
from lago_app.study.settings import Join
from lago_app.tables import EXTENSIONS
from lago_app.ui import session, text, widgets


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
            session.open_new(study)
            session.tell(text.success, "The study as it was stays under 'My studies'.")
        elif session.change_table(study.table):
            session.change(lambda _: study.settings)

    with st.popover(label, key=f"{key} popover"):
        st.file_uploader(
            "A table with a row for each center, or each center and stage",
            list(EXTENSIONS),
            key=key,
            on_change=widgets.action(uploaded),
            width=420,
        )
