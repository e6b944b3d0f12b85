"""The power goal and the futility check."""

from functools import partial

import streamlit as st

from lago_app.analysis.package.decision import estimated_icc
from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.choices import APPROACHES
from lago_app.study.planning import with_size
from lago_app.ui import display, layout, session, text, widgets
from lago_app.ui.layout import has_entries
from lago_app.views.next_stage import about_stages
from lago_app.views.next_stage.charts import power_curve
from lago_app.views.notices.listing import notices
from lago_app.views.notices.notice import Results
from lago_app.views.package import answers

SHARES = {
    "power": ("Power goal", 0.9, "The package is strengthened, if need be, to give this power."),
    "futility": ("Futility floor", 0.2, "Futile, if even the strongest package has less power."),
}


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
    sizes = {
        "centers": ("Centers to come", "In all remaining stages. Half the patients are controls."),
        "patients_per_center": ("Patients in each", None),
    }
    for place, (key, (label, about)) in zip(st.columns(2), sizes.items(), strict=True):
        value, edit = getattr(session.settings().next_stage, key), partial(with_size, key)
        with place:
            widgets.setting(
                widgets.whole, label, f"next_stage.{key}", value, edit, help=about, optional=True
            )


def share(name: str, sized: bool) -> None:
    label, usual, about = SHARES[name]
    widgets.field(
        widgets.decimal,
        label,
        f"next_stage.{name}",
        step=0.05,
        optional=True,
        placeholder=f"such as {usual}",
        help=about if sized else f"{about} Give the size first.",
        disabled=not sized and getattr(session.settings().next_stage, name) is None,
    )


def _controls(analysis: StudyAnalysis) -> None:
    wanted = session.settings().next_stage
    sized = bool(wanted.centers and wanted.patients_per_center)
    size()
    for place, name in zip(st.columns(2), SHARES, strict=True):
        with place:
            share(name, sized)
    both, control = st.columns(2)
    with both:
        widgets.setting(
            widgets.decimal,
            "Intraclass correlation",
            "next_stage.icc",
            None if wanted.icc == "estimated" else wanted.icc or (0.0 if sized else None),
            lambda s, new: s.changed("next_stage", icc="estimated" if new is None else new),
            optional=True,
            placeholder=f"{estimated_icc(analysis.fitted.fit):g}, from the data",
            help="How alike the patients of one center are. Left empty, it follows the data.",
        )
    if wanted.icc or wanted.control_icc is not None:
        with control:
            about = "The control arm's intraclass correlation, if its centers differ more or less."
            options = {"step": 0.01, "optional": True, "placeholder": "the same", "help": about}
            widgets.field(widgets.decimal, "In control", "next_stage.control_icc", **options)
    about = "Unconditional treats the whole trial as random. Conditional takes the past as it fell."
    widgets.choice("Approach", "next_stage.approach", APPROACHES, "unconditional", help=about)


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
    planned = answers.plan(analysis, in_full=True) or answers.headline(analysis)
    text.say(*rest, planned if decision.recommendation else "")
    layout.cautions(notices(analysis, Results.POWER))
    if decision.recommendation:
        display.chart(power_curve(analysis))
    st.caption(
        "Power is the chance that the final test finds the benefit, if the package does what the "
        "model predicts. The curve keeps the planned package and varies the size."
    )
