"""Whether the fit can be trusted."""

from collections.abc import Callable

import streamlit as st

from lago_app.analysis.study import StudyAnalysis
from lago_app.ui import display, layout, text, widgets
from lago_app.views import numbers as say
from lago_app.views.fit import about_fit, about_model, charts
from lago_app.views.fit.charts import against_observed, learnt_curves
from lago_app.views.notices.listing import notices
from lago_app.views.notices.notice import Results
from lago_app.views.package import about_what_if, tables


def verdict(analysis: StudyAnalysis) -> None:
    found = notices(analysis, Results.EFFECTS)
    layout.cautions(found)
    if not found:
        text.success("None of the checks found a problem.")
    if not (analysis.fitted.fit.model.by_group or any(n.code == "clustering" for n in found)):
        st.markdown(text.escape(about_fit.clustering(analysis)), help=about_fit.ICC)


def _tests(analysis: StudyAnalysis) -> None:
    text.bullets(about_fit.tests(analysis.decision))
    adjusted = "arms_adjusted" in analysis.fitted.fit.tests
    text.caption(
        "A p-value is how often chance alone would give so strong a result.",
        "Prefer the adjusted test of the arms." if adjusted else "",
        about_fit.INTERIM_CAUTION,
    )


def _means(analysis: StudyAnalysis) -> None:
    display.chart(charts.observed_against_fitted(analysis))
    dot = "a center, in one arm" if analysis.observed.trial.center else "a group of like patients"
    st.caption(f"Each dot is {dot}. Large dots far from the line are badly predicted.")
    if analysis.fitted.fit.model.by_group:
        text.caption(about_fit.clustering(analysis), about_fit.ICC)


def _residuals(analysis: StudyAnalysis) -> None:
    st.caption(
        "A residual is what the model failed to predict. Dots are means and bars span one standard "
        "deviation. LAGO theory expects dots near 0, and bars of like length."
    )
    specs = [charts.residuals_by_dose(analysis, c.column) for c in analysis.settings.components]
    specs += [charts.residuals_by_stage(analysis)] if analysis.observed.trial.stage else []
    display.charts(specs, across=3)


def _methods(analysis: StudyAnalysis) -> None:
    if layout.has_goal(analysis):
        refits = tables.methods(analysis)
        text.say(about_what_if.agreement(analysis, refits, "methods"))
        st.caption("The estimator can move the package. The variance changes only how sure it is.")
        display.table(tables.decisions(analysis, "Method", refits))


def _without_centers(analysis: StudyAnalysis) -> None:
    refits, center = analysis.without_center, analysis.observed.trial.center
    if center is None or not refits:
        text.info("This check needs a center column with at least two centers.")
        layout.link("data", "Name the center column on Data")
    elif layout.has_goal(analysis):
        text.say(about_what_if.agreement(analysis, refits, "fits, each without one center,"))
        if len(refits) < len(center.levels):
            st.caption(f"Only the {len(refits)} centers furthest from the fit are tried.")
        display.table(tables.decisions(analysis, "Without center", refits))


def _coefficients(analysis: StudyAnalysis) -> None:
    scale = about_fit.SCALES[analysis.fitted.fit.model.link]
    text.caption(f"An effect is the change in {scale} for one more unit of its term.")
    display.table(about_fit.coefficients(analysis))


def tabs(analysis: StudyAnalysis) -> dict[str, Callable[[StudyAnalysis], None]]:
    """An averaged forecast has no shape to choose, and no estimator or variance changes it."""
    unused = ("Shapes", "Other methods") if analysis.fitted.fit.model.averaged else ()
    return {name: _shapes for name, _shapes in _TABS.items() if name not in unused}


def learnt(analysis: StudyAnalysis) -> None:
    """Under the averaged forecast."""
    text.say(*about_model.learnt(analysis))
    pictures = list(learnt_curves(analysis).values())
    display.charts(pictures, across=4 if len(pictures) > 6 or len(pictures) == 4 else 3)
    text.caption(about_model.curves_basis(analysis))


def _shapes(analysis: StudyAnalysis) -> None:
    if len(analysis.shapes) < 2:
        text.info("A curve can be told from a line only with three doses or more, and enough data.")
        return
    display.charts(list(against_observed(analysis).values()), across=3)
    display.table(about_model.shape_table(analysis))
    text.caption(about_model.SHAPES_BASIS)
    choices = {
        say.capital(about_model.shapes(analysis, other.fit.model.shapes)): other.fit.model.shapes
        for other, _ in analysis.shapes
    }
    widgets.setting(
        st.selectbox,
        "Shapes in use",
        "shapes",
        next(iter(choices)),
        lambda s, name: about_model.with_shapes(s, choices[name]),
        options=sorted(choices),
        width=420,
    )


_TABS = {
    "Observed against fitted": _means,
    "Tests": _tests,
    "Residuals": _residuals,
    "Shapes": _shapes,
    "Other methods": _methods,
    "Each center left out": _without_centers,
    "All coefficients": _coefficients,
}
