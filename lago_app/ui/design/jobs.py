"""Run simulations on the page: with progress, a way to stop, and a limit on the wait."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import streamlit as st

from lago_app.analysis.design.runs import Runner, Unfinished
from lago_app.ui import text
from lago_app.ui.design import draft
from lago_app.ui.serving.server import launch
from lago_app.views.design.words import KIND_NAMES, size
from lago_core.simulation import Design

SECONDS, UNASKED_SECONDS = 60, 12
CLASSROOM_SHARE = 0.25
"""Of those times, since the visitors share one machine."""

Result = TypeVar("Result")


def result(label: str, job: Callable[[Runner], Result], unasked: bool = False) -> list[Result]:
    """The job's result for the design as it stands; or else none, and a button that runs it.

    An `unasked` job also gets a few seconds without the button.
    """
    now, wanted = draft.current(), draft.file().simulation
    asked = now.asked.pop(label, None)
    seconds = UNASKED_SECONDS if unasked and asked is None else 0
    seconds = int((SECONDS if asked else seconds) * (CLASSROOM_SHARE if launch.classroom else 1))
    place = st.empty()
    with place.container(horizontal=True, vertical_alignment="center"):
        bar = st.empty()
        if asked:
            st.button(
                "Stop", key=f"stop {label}", on_click=partial(now.asked.update, {label: False})
            )

    def progress(design: Design, done: int, trials: int) -> None:
        about = f"{KIND_NAMES[design.kind]}, {size(design)}"
        about += ", no effect" if not design.truth.has_effect else ""
        bar.progress(done / trials, f"{about}: {done:,} of {trials:,} trials")

    try:
        found = job(now.runs.runner(wanted.trials, wanted.seed, seconds, progress))
    except Unfinished:
        with place.container(horizontal=True, vertical_alignment="center"):
            st.button(label, type="primary", on_click=partial(now.asked.update, {label: True}))
            if seconds:
                text.caption(
                    f"Paused after {seconds} seconds. Press the button to go on from there, or "
                    "simulate fewer trials."
                )
        return []
    place.empty()
    return [found]
