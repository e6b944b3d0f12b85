"""The power ahead: a parallel trial's size, or who starts when in the rest of a stepped wedge."""

from functools import partial
from typing import Any

import streamlit as st

from lago_app.analysis.next_stage.centers import still_to_join
from lago_app.analysis.next_stage.schedule import PARALLEL_KEYS
from lago_app.analysis.package.decision import estimated_icc
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake import planning
from lago_app.schema.shared import POWER
from lago_app.ui import display, layout, text, widgets
from lago_app.ui.forms import study
from lago_app.views.next_stage import power
from lago_app.views.notices.listing import notices
from lago_app.views.notices.notice import Results
from lago_app.views.numbers import period_name
from lago_core.errors import quoted
from lago_core.simulation.limits import MAX_PERIODS

WEDGE = "Who starts when, and power"
MOST_WAVES_IN_VIEW = 4


def is_wedge(analysis: StudyAnalysis) -> bool:
    """A study that has a plan keeps its kind. Otherwise the data decide."""
    wanted, progress = analysis.settings.next_stage, analysis.progress
    if wanted.periods is not None or wanted.starts or wanted.transition:
        return True
    parallel = all(getattr(wanted, key) for key in PARALLEL_KEYS[:2]) or wanted.power is not None
    return bool(progress and progress.is_wedge) and not parallel


def parallel(analysis: StudyAnalysis) -> None:
    wanted = analysis.settings.next_stage
    if analysis.observed.trial.treated is None and not (wanted.power or wanted.futility):
        text.info("Power compares intervention with control, so it needs an arm column.")
        layout.link("data", "Name the arm column on Data")
        return
    sized = bool(wanted.centers and wanted.patients_per_center)
    unsized = {"disabled": True, "help": "Give the size first."}
    own: dict[str, Any] = {
        key: unsized for key in ("power", "futility") if not sized and getattr(wanted, key) is None
    }
    own["icc"] = {
        "value": wanted.icc or (0.0 if sized else None),
        "empty": f"{estimated_icc(analysis.fitted.fit):g}, from the data",
        "edit": lambda s, new: s.changed("next_stage", icc="estimated" if new is None else new),
    }
    controls, result = st.columns([2, 3], gap="large")
    with controls:
        _size()
        study.controls("next_stage", POWER, places=layout.places(2), own=own)
    with result, layout.guarded():
        if analysis.decision.outlook is None:
            text.info("Enter how many centers and patients are still to come.")
        elif not analysis.settings.has_placeholders or layout.has_goal(analysis):
            _answer(analysis)


def wedge(analysis: StudyAnalysis) -> None:
    wanted = analysis.settings.next_stage
    controls, result = st.columns([2, 3], gap="large")
    with controls:
        planned = wanted.periods is not None or wanted.starts or wanted.transition
        own: Any = {
            "periods": {"edit": planning.with_periods},
            "transition": {} if planned else None,
        }
        study.controls("next_stage", *own, places=layout.places(2), own=own)
        if planned:
            _waves(analysis)
            study.controls("next_stage", "futility", places=layout.places(2))
        else:
            layout.folded("If new centers join instead, half as controls", _size)
    with result, layout.guarded():
        if analysis.schedule is None:
            ask = "Enter how many periods the trial has in all."
            over = (
                "No period is left to plan. For a longer trial, raise the periods in all. The "
                "final test is on Model fit."
            )
            text.info(f"{power.so_far(analysis)} {ask if wanted.periods is None else over}")
            display.show([power.rollout(analysis)])
        elif layout.has_goal(analysis):
            _answer(analysis)
            text.caption(power.simulation(analysis))


def _answer(analysis: StudyAnalysis) -> None:
    with st.spinner("Working out the power"):
        answer = power.answer(analysis)
    display.show(answer)
    layout.cautions(notices(analysis, Results.POWER))
    display.show(power.pictures(analysis))


def _size() -> None:
    own = {key: {"edit": partial(planning.with_size, key)} for key in PARALLEL_KEYS[:2]}
    study.controls("next_stage", *own, places=layout.places(2), own=own)


def _waves(analysis: StudyAnalysis) -> None:
    """A list of centers for each period in which one can start."""
    wanted, trial = analysis.settings.next_stage, analysis.observed.trial
    if (progress := analysis.progress) is None or wanted.periods is None or trial.center is None:
        return
    done, new = len(progress.periods), [c.name for c in still_to_join(analysis.settings, trial)]
    free = [name for name in (*progress.waiting, *new) if name not in wanted.left_out]
    possible = {
        name: start
        for name, start in wanted.starts.items()
        if name in (*trial.center.levels, *new) and 1 <= start <= wanted.periods
    }
    if impossible := [name for name in wanted.starts if name not in possible]:
        label = f"Remove the start of {quoted(impossible, most=3)}"
        study.button(label, lambda s: s.changed("next_stage", starts=possible))
    if not free or not done < wanted.periods <= done + MAX_PERIODS:
        return
    periods = range(max(done + 1 - max(wanted.transition or 0, 0), 1), wanted.periods + 1)
    with st.container(height=330 if len(periods) > MOST_WAVES_IN_VIEW else "content", border=False):
        for period in periods:
            when = period_name(progress.periods, period)
            widgets.setting(
                st.multiselect,
                f"Centers that start in {when}" if period > done else f"In transition since {when}",
                f"wave {period}",
                [name for name, start in wanted.starts.items() if start == period and name in free],
                partial(planning.with_wave, period=period, among=free),
                options=free,
                placeholder="None",
                select_all=False,
            )
