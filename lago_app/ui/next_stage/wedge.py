"""The rest of a stepped wedge: who starts when, and the power of the final test."""

from functools import partial

import streamlit as st

from lago_app.analysis.next_stage.centers import still_to_join
from lago_app.analysis.next_stage.schedule import PARALLEL_KEYS
from lago_app.analysis.study import StudyAnalysis
from lago_app.study import planning
from lago_app.ui import display, layout, text, widgets
from lago_app.ui.forms import study
from lago_app.ui.layout import has_entries
from lago_app.ui.next_stage import power
from lago_app.views.next_stage import about_wedge
from lago_app.views.next_stage.charts import schedule_grid
from lago_app.views.notices.listing import notices
from lago_app.views.notices.notice import Results
from lago_core.errors import quoted
from lago_core.simulation.limits import MAX_PERIODS

TAB = "Who starts when, and power"
MOST_WAVES_IN_VIEW = 4


def applies(analysis: StudyAnalysis) -> bool:
    """A study that has a plan keeps its kind. Otherwise the data decide."""
    wanted, progress = analysis.settings.next_stage, analysis.progress
    if wanted.periods is not None or wanted.starts or wanted.transition:
        return True
    parallel = all(getattr(wanted, key) for key in PARALLEL_KEYS[:2]) or wanted.power is not None
    return bool(progress and progress.is_wedge) and not parallel


def draw(analysis: StudyAnalysis) -> None:
    controls, result = st.columns([2, 3], gap="large")
    with controls:
        _controls(analysis)
    with result, layout.guarded():
        _result(analysis)


def _controls(analysis: StudyAnalysis) -> None:
    wanted = analysis.settings.next_stage
    first, second = st.columns(2)
    with first:
        about = "From the first period in the data to the end of the trial."
        edit = planning.with_periods
        widgets.setting(
            widgets.whole,
            "Periods in all",
            "periods",
            wanted.periods,
            edit,
            help=about,
            optional=True,
        )
    if wanted.periods is None and not (wanted.starts or wanted.transition):
        layout.folded("If new centers join instead, half as controls", power.size)
        return
    with second:
        about = "How many periods give no data as a center starts, such as for training."
        widgets.field(widgets.whole, "Transition periods", "next_stage.transition", 0, help=about)
    _waves(analysis)
    with st.columns(2)[0]:
        study.control("next_stage.futility")


def _waves(analysis: StudyAnalysis) -> None:
    """A list of centers for each period in which one can start."""
    wanted, progress, trial = (
        analysis.settings.next_stage,
        analysis.progress,
        analysis.observed.trial,
    )
    if progress is None or wanted.periods is None or trial.center is None:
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
        widgets.edit_button(label, lambda s: s.changed("next_stage", starts=possible))
    if not free or not done < wanted.periods <= done + MAX_PERIODS:
        return
    periods = range(max(done + 1 - max(wanted.transition or 0, 0), 1), wanted.periods + 1)
    with st.container(height=330 if len(periods) > MOST_WAVES_IN_VIEW else "content", border=False):
        for period in periods:
            when = about_wedge.period_name(progress.periods, period)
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


def _result(analysis: StudyAnalysis) -> None:
    wanted = analysis.settings.next_stage
    if analysis.schedule is None and wanted.periods is None:
        text.info(f"{about_wedge.so_far(analysis)} Enter how many periods the trial has in all.")
    elif analysis.schedule is None:
        text.info(
            f"{about_wedge.so_far(analysis)} No period is left to plan. For a longer trial, raise "
            "the periods in all. The final test is on Model fit."
        )
    elif not (has_entries(analysis) and layout.has_goal(analysis)):
        return
    else:
        with st.spinner("Simulating the rest of the trial"):
            sentences = about_wedge.outlook(analysis)
        if sentences:
            text.answer(sentences[0])
            text.say(*sentences[1:])
            layout.cautions(notices(analysis, Results.POWER))
    if picture := schedule_grid(analysis):
        display.chart(picture)
    text.caption(about_wedge.simulation(analysis) if analysis.schedule else "")
