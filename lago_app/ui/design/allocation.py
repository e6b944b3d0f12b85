"""Name the centers and their strata, and draw their places."""

from functools import partial

import streamlit as st

from lago_app.analysis.design.allocation import changes, drawn, with_late_centers
from lago_app.ui import layout, text, widgets
from lago_app.ui.design import draft
from lago_app.ui.display import show
from lago_app.views.design import allocation
from lago_app.views.design.words import Words

FOLD = "Draw the allocation"
LISTS = {
    "centers": ("The centers' names, one on each line", "Leave empty to number them"),
    "strata": ("Their strata, line by line", "Such as urban or rural. Leave empty for none"),
}


def folded(words: Words) -> None:
    """That the design has moved away from its draw is told even while the fold is shut."""
    layout.folded(FOLD, partial(_draw, words))
    if not st.session_state.get(layout.fold_key(FOLD)):
        show([allocation.misfit(words)])


def _draw(words: Words) -> None:
    given = words.file.allocation
    *lists, result = st.columns([1, 1, 2], gap="medium")
    for place, (key, (label, empty)) in zip(lists, LISTS.items(), strict=True):
        shown, keep = "\n".join(getattr(given, key)), partial(_listed, key)
        with place:
            options = {"placeholder": empty, "height": 260}
            widgets.bound(st.text_area, label, f"design {key} listed", shown, keep, **options)
    with result, layout.guarded():
        if not given.places:
            text.caption("Once drawn, the allocation is saved with the design and stays as it is.")
            draft.form.button("Draw at random", drawn, type="primary")
            return
        with st.container(horizontal=True):
            buttons = st.container(horizontal=True, width="content")
            with st.popover("Draw again"):
                _again(given.seed)
        since = changes(words.file, words.design)
        if since.unplaced and len(since.unlisted) < len(given.places) and not since.layout:
            label = f"Draw for the new center{'s' * (len(since.unplaced) > 1)} only"
            with buttons:
                draft.form.button(label, with_late_centers, type="primary")
        show(allocation.result(words))


def _again(seed: int | None) -> None:
    st.markdown(
        "This replaces every center's place. Do it only before any center has been told, and "
        "never because of how the draw came out."
    )
    draft.replacing.button("Replace the allocation", drawn)
    label = "Or replace it by the draw of this seed"
    draft.replacing.control("allocation.seed", label, default=seed or 0, edit=drawn)


def _listed(key: str, typed: str) -> None:
    lines = tuple(filter(None, map(str.strip, typed.splitlines())))
    draft.keep(draft.file().changed("allocation", **{key: lines}))
