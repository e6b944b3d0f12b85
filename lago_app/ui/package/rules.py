"""The one place for what components cost beyond their price, and for what may go together."""

from functools import partial

import streamlit as st

from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.shared import RULES, LimitKeys
from lago_app.schema.study import Settings
from lago_app.ui import layout
from lago_app.ui.forms import study
from lago_app.ui.package import curves
from lago_app.views.numbers import priced


def draw(analysis: StudyAnalysis) -> None:
    settings = analysis.settings
    for index, component in enumerate(settings.components):
        study.row("components", index, RULES, title=component.title)
    if any(component.per_patient for component in settings.components):
        usual = f"{analysis.observed.trial.center_sizes.mean():,.0f}, as in the average center"
        study.control("goal.patients", empty=usual, width=300)
    for index in range(len(settings.limits)):
        with st.container(border=True, horizontal=True, vertical_alignment="bottom"):
            study.control(f"limits.{index}.name", width=170)
            study.control(f"limits.{index}.most", width=110)
            for c in settings.components:
                path = f"limits.{index}.uses.{c.column}"
                study.control(path, f"Used by {priced(c)}", default=0, width=150)
            remove = partial(Settings.without, section="limits", index=index)
            study.button("Remove", remove, key=f"no limit {index}")
    about = "Something that the components share and that runs out, such as nurses' hours."
    study.button("Add a limit", _with_limit, icon=":material/add:", help=about)
    layout.folded("Cost curves", partial(curves.draw, analysis))


def _with_limit(settings: Settings) -> Settings:
    name = f"resource {len(settings.limits) + 1}" if settings.limits else "staff hours"
    return settings.put("limits", (*settings.limits, LimitKeys(name, {}, 100.0)))
