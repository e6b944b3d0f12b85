"""The power goal and the futility check."""

from functools import partial
from typing import Any

import streamlit as st

from lago_app.analysis.package.decision import estimated_icc
from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.shared import POWER
from lago_app.study.planning import with_size
from lago_app.ui import display, layout, session, text
from lago_app.ui.forms import study
from lago_app.ui.layout import has_entries
from lago_app.views.next_stage import about_stages
from lago_app.views.next_stage.charts import power_curve
from lago_app.views.notices.listing import notices
from lago_app.views.notices.notice import Results
from lago_app.views.package import answers


def draw(analysis: StudyAnalysis) -> None:
    wanted = analysis.settings.next_stage
    if analysis.observed.trial.treated is None and not (wanted.power or wanted.futility):
        text.info("Power compares intervention with control, so it needs an arm column.")
        layout.link("data", "Name the arm column on Data")
        return
    controls, result = st.columns([2, 3], gap="large")
    with controls:
        _controls(analysis)
    with result, layout.guarded():
        _result(analysis)


def size() -> None:
    own = {key: {"edit": partial(with_size, key)} for key in ("centers", "patients_per_center")}
    study.controls("next_stage", *own, places=layout.places(2), own=own)


def _controls(analysis: StudyAnalysis) -> None:
    wanted = session.settings().next_stage
    sized = bool(wanted.centers and wanted.patients_per_center)
    size()
    unsized = {"disabled": True, "help": "Give the size first."}
    own: dict[str, Any] = {
        key: unsized for key in ("power", "futility") if not sized and getattr(wanted, key) is None
    }
    own["icc"] = {
        "value": wanted.icc or (0.0 if sized else None),
        "empty": f"{estimated_icc(analysis.fitted.fit):g}, from the data",
        "edit": lambda s, new: s.changed("next_stage", icc="estimated" if new is None else new),
    }
    study.controls("next_stage", POWER, places=layout.places(2), own=own)


def _result(analysis: StudyAnalysis) -> None:
    decision = analysis.decision
    if decision.outlook is None:
        text.info("Enter how many centers and patients are still to come.")
        return
    if not has_entries(analysis):
        return
    first, *rest = about_stages.outlook(analysis) or [
        "Set a goal or a power goal to project power."
    ]
    text.answer(first)
    planned = answers.plan(analysis) or answers.headline(analysis)
    text.say(*rest, planned if decision.recommendation else "")
    layout.cautions(notices(analysis, Results.POWER))
    if decision.recommendation:
        display.chart(power_curve(analysis))
    st.caption(
        "Power is the chance that the final test finds the benefit, if the package does what the "
        "model predicts. The curve keeps the planned package and varies the size."
    )
