"""Run simulations on the page: with progress, and a way to stop."""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import streamlit as st

from lago_app.analysis.design.building import design_of
from lago_app.analysis.design.runs import Progress, Runner, Unfinished, is_slow
from lago_app.ui import text
from lago_app.ui.design import draft
from lago_app.ui.serving.server import launch
from lago_app.views.design.words import under_way
from lago_app.waiting import doing

UNASKED_SECONDS = 12
CLASSROOM_SECONDS, CLASSROOM_UNASKED_SECONDS = 15, 3
"""The visitors share one machine, so there no job runs to its end unattended."""

Result = TypeVar("Result")


def result(label: str, job: Callable[[Runner], Result], unasked: bool = False) -> list[Result]:
    """The job's result for the design as it stands; or else none, and a button that runs it.

    An `unasked` job also gets a few seconds without the button. One that was asked for goes on
    after any other click, until it ends, or is stopped, or the design changes.
    """
    now, file = draft.current(), draft.file()
    asked = now.asked.get(label) == file
    seconds = 0.0
    if asked:
        seconds = CLASSROOM_SECONDS if launch.classroom else math.inf
    elif unasked and now.stopped.get(label) != file:
        seconds = CLASSROOM_UNASKED_SECONDS if launch.classroom else UNASKED_SECONDS
    place = st.empty()
    with place.container(horizontal=True, vertical_alignment="center"):
        bar = st.empty()
        if asked:
            st.button("Stop", key=f"stop {label}", on_click=partial(_stop, label))

    def progress(at: Progress) -> None:
        share = at.done / at.trials
        bar.progress(min((at.number - 1 + share) / at.of, 1) if at.of else share, under_way(at))

    try:
        with doing(""):  # It has a bar of its own.
            found = job(now.runs.runner(file, seconds, progress))
    except Unfinished:
        now.asked.pop(label, None)
        with place.container(horizontal=True, vertical_alignment="center"):
            st.button(label, type="primary", on_click=partial(now.asked.update, {label: file}))
            if seconds:
                text.caption(
                    f"Paused after {seconds:.0f} seconds. Press the button to go on from there, or "
                    "simulate fewer trials."
                )
        return []
    place.empty()
    if now.asked.pop(label, None) == file and is_slow(design_of(file)):
        # The first look, higher on the page, may now give way to this job's figures.
        st.rerun()
    return [found]


def _stop(label: str) -> None:
    now = draft.current()
    now.asked.pop(label, None)
    now.stopped[label] = now.file
