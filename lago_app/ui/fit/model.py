"""The model's settings."""

import streamlit as st

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.analysis.fitted import model_of
from lago_app.ui import layout, widgets
from lago_app.wording.choices import ESTIMATORS, LINKS, VARIANCES
from lago_core.errors import LagoError


def draw(analysis: StudyAnalysis) -> None:
    """Folded, unless the model cannot be fitted."""
    try:
        refused = not analysis.fitted
    except LagoError:
        refused = True
    if refused:
        st.session_state[layout.fold_key("Model settings")] = True
    layout.folded("Model settings", lambda: _settings(analysis))


def _settings(analysis: StudyAnalysis) -> None:
    settings = analysis.settings
    model = model_of(settings).resolved(analysis.observed.trial.binary)
    link, estimator, variance = st.columns(3)
    with link:
        about = "The scale on which the components' effects add up."
        widgets.choice("Link", "outcome.link", LINKS, model.link, help=about)
    with estimator:
        about = (
            "Quasi-likelihood weighs each patient by the outcome's expected variance. Least "
            "squares weighs all alike, and accepts outcomes outside the link's range."
        )
        widgets.choice("Estimator", "model.estimator", ESTIMATORS, model.estimator, help=about)
    with variance:
        about = "Cluster variances allow for patients of one center being alike."
        widgets.choice("Variance", "model.variance", VARIANCES, model.variance, help=about)
    for place, role in zip(st.columns(3), ("center", "period", None), strict=True):
        with place:
            if role is None:
                widgets.field(st.checkbox, "An intercept", "model.intercept", True)
                continue
            lacking = not getattr(settings.data, role) and not getattr(model, f"{role}_effects")
            widgets.field(
                st.checkbox,
                f"An effect for each {role}",
                f"model.{role}_effects",
                False,
                disabled=lacking,
                help=f"Name the {role} column on the Data page first." if lacking else None,
            )
    if len(settings.components) > 1 or model.interactions:
        _interactions(analysis, [tuple(names) for names in model.interactions])


def _interactions(analysis: StudyAnalysis, chosen: list[tuple[str, ...]]) -> None:
    widgets.setting(
        st.multiselect,
        key="interactions",
        value=chosen,
        edit=lambda s, new: s.changed("model", interactions=tuple(new)),
        **widgets.interactions([c.column for c in analysis.settings.components], chosen),
    )
