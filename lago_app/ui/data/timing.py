"""How each component is given."""

from functools import partial
from typing import Any

import streamlit as st

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.reading import roles
from lago_app.schema.study import Settings
from lago_app.ui import session
from lago_app.ui.forms import study
from lago_app.views.data import doses
from lago_core.trial.giving import AMBIGUOUS
from lago_core.trial.memory import EACH_PERIOD, IN_TOTAL


def ask(analysis: StudyAnalysis, index: int) -> None:
    """Beside the price of a dose that fits two readings which cost differently."""
    if analysis.is_what_if:
        return
    log, c, noun = analysis.observed.log, analysis.settings.components[index], doses.noun(analysis)
    among = {IN_TOTAL: "Once", EACH_PERIOD: f"Every {noun}"}
    if log and log.seems[c.column] == AMBIGUOUS and c.given in (None, *among):
        label, path = f"Is this paid once, or every {noun}?", f"components.{index}.given"
        own: dict[str, Any] = {"widget": st.segmented_control, "optional": False, "help": None}
        study.control(path, label, among=among, **edited(index), **own)


def edited(index: int) -> dict[str, Any]:
    """The arguments of its control."""
    return {"edit": partial(_with_way, index)}


def _with_way(index: int, settings: Settings, way: str | None) -> Settings:
    if session.study().is_what_if:
        return settings.changed_item("components", index, given=way)
    ways = {settings.components[index].column: way}
    return roles.with_given(settings, session.study().table, ways)
