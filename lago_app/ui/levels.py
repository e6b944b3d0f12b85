"""A choice among a column's labels."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from lago_app.ui import widgets
from lago_core.trial.labels import same_label


def choice(
    label: str, key: str, levels: Sequence[str], value: object, edit: widgets.Edit, **options: Any
) -> None:
    """The study's `value` is shown as the table spells it, and is offered even if it is absent."""
    given = None if value is None else str(value)
    if given is not None and given not in levels:
        given = next((level for level in levels if same_label(level, given)), given)
    options |= {"options": list(dict.fromkeys([*levels, *filter(None, [given])])), "optional": True}
    widgets.setting(st.selectbox, label, key, given, edit, **options)
