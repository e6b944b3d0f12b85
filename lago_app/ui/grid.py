"""An editable table that drops no edit.

Streamlit reports edits relative to the table that it was first given, and loses some if it is
fed its own result. So the base stays fixed until the table changes elsewhere or the page is left.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
import streamlit as st

from lago_app.tables import table_of
from lago_app.ui import session, text, widgets
from lago_core.arrays import Floats
from lago_core.errors import LagoError

_OWN_EDIT = object()


@dataclass
class _Base:
    number: int
    frame: pd.DataFrame
    visit: int
    version: object
    refusal: str = ""


def editor(
    name: str,
    frame: pd.DataFrame,
    version: object,
    save: Callable[[pd.DataFrame], bool],
    columns: Sequence[Any],
    blank_rows: int = 0,
    numbered: bool = False,
) -> None:
    """`version` changes whenever `frame` does. `save` says whether it kept the edited frame.

    `columns` holds a `st.column_config` for each column. Empty rows are not saved. If `save`
    raises `LagoError`, the edits stay on show above its message. If `numbered`, the frame's index
    is on show, with an empty row for each number that it skips.
    """
    visit = session.current().visit
    base: _Base = st.session_state.get(f"{name} base") or _Base(0, frame, -1, None)
    drawn = f"{name}-{base.number}" in st.session_state and base.visit == visit
    if not drawn or base.version not in (version, _OWN_EDIT):
        fields = frame.set_axis([f"c{i}" for i in range(frame.shape[1])], axis=1)
        fields = fields if numbered else fields.reset_index(drop=True)
        first, last = (min(fields.index), max(fields.index)) if len(fields) else (1, 0)
        padded = fields.reindex(pd.RangeIndex(first, last + 1 + blank_rows, name="Row"))
        base = _Base(base.number + 1, padded, visit, version)
        st.session_state[f"{name} base"] = base
    base.version, key = version, f"{name}-{base.number}"

    def changed() -> None:
        edited = _edited(base.frame, st.session_state[key]).set_axis(frame.columns, axis=1)
        edited = edited if numbered else edited.reset_index(drop=True)
        try:
            base.version, base.refusal = _OWN_EDIT if save(edited) else None, ""
        except LagoError as error:
            base.refusal = str(error)

    st.data_editor(
        base.frame,
        key=key,
        num_rows="dynamic",
        hide_index=not numbered,
        placeholder="",
        column_config=dict(zip(base.frame.columns, columns, strict=True)),
        on_change=widgets.action(changed),
    )
    with st.container():
        if base.refusal:
            text.error(f"Not in force yet. {base.refusal}")


def numbers(cells: pd.Series) -> Floats:
    """Typed text as numbers, NaN where empty. A number column would drop what it cannot read."""
    table = table_of(cells.to_frame())
    return replace(table, rows=table.rows - 1).numbers(table.columns[0])


def typed(value: object) -> str | None:
    """A value as a cell of a text column."""
    return f"{value:.15g}" if isinstance(value, float) else None if value is None else str(value)


def _edited(base: pd.DataFrame, edits: dict[str, Any]) -> pd.DataFrame:
    frame = base.astype(object)
    for row, cells in edits["edited_rows"].items():
        for column, value in cells.items():
            frame.loc[base.index[int(row)], column] = value
    added = pd.DataFrame(edits["added_rows"], columns=base.columns, dtype=object)
    added.index += max(base.index, default=0) + 1
    frame = pd.concat([frame.drop(index=base.index[edits["deleted_rows"]]), added])
    return frame[(frame.notna() & (frame != "")).any(axis=1)]
