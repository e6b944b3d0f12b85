"""Controls come from the declarations, for a study and a design alike."""

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.files import Study
from lago_app.schema.keys import declared
from lago_app.schema.study import StudyComponent, StudyCovariate
from lago_core import Component, LagoError
from lago_core.packages.optimum.space import Space
from tests.app.driving import opened, ran, words
from tests.app.studies import keep, plain


def design_form():
    import streamlit as st

    from lago_app.analysis.design.presets import presets
    from lago_app.schema.shared import DOSES, MODEL, POWER, RULES
    from lago_app.ui import forms, session

    kept = st.session_state.setdefault("kept", {"file": presets()["stepped-wedge"]})
    form = forms.Form(lambda: kept["file"], lambda edit: kept.update(file=edit(kept["file"])))
    session.show_messages()
    form.control("design")
    form.controls("rule", POWER)
    form.controls("analysis", MODEL, "band", "interactions")
    form.controls("rollout", "starts", "centers")
    for index, component in enumerate(kept["file"].components):
        form.row("components", index, DOSES, RULES, title=component.title)


def test_a_design_is_edited_through_its_declarations(home):
    app = ran(AppTest.from_function(design_form, default_timeout=60))
    before = app.session_state["kept"]["file"]
    assert not [box for box in app.selectbox if box.key in ("rule.approach", "analysis.band")]
    app.text_input("rule.power").set_value("0,8")
    app.text_input("rollout.starts").set_value("2; 4")
    app.number_input("components.1.bounds.1").set_value(7)
    app.multiselect("components.1.needs").set_value([before.components[0].name])
    app.checkbox("analysis.intercept").uncheck()
    file = ran(app).session_state["kept"]["file"]
    assert (file.rule.power, file.rollout.starts, file.analysis.intercept) == (0.8, (2, 4), False)
    assert file.components[1].bounds == (before.components[1].bounds[0], 7)
    assert file.components[1].needs == (before.components[0].name,)
    ran(app.text_input("rule.power").set_value("90"))
    assert '"Power goal" is 90, but must be above 0 and below 1. Write 90% as 0.9.' in words(app)
    assert app.session_state["kept"]["file"] == file


@pytest.mark.parametrize(
    ("bounds", "step"), [((0, 10), 1), ((1, 5), None), ((0, 1), 1), ((0.1, 1), 0.2), ((-1, 1), 2)]
)
def test_a_dose_is_allowed_if_the_search_could_give_it_or_it_is_none(bounds, step):
    component = StudyComponent("visits", bounds, (0, 1), step=step)
    space = Space.of([Component("visits", bounds, (0, 1), step)])
    for dose in np.round(np.arange(-3, 12, 0.1), 1):
        if dose == 0 or np.isclose(space.nearest(np.array([dose]))[0], dose):
            component.check_dose(dose)
        else:
            with pytest.raises(LagoError, match="The dose of visits cannot be"):
                component.check_dose(dose)


def test_a_rare_setting_is_offered_only_to_a_study_that_has_set_it(home):
    study = plain()
    written = study.settings.changed("model", shrink_centers=True, recommended=True)
    assert not written.offers("model.shrink_centers")
    assert written.changed("model", recommended=None).offers("model.shrink_centers")
    state = {"what if": "Doses and center", "fold Kind of goal, and currency": True}
    for rule in (None, "shrink"):
        keep(home, Study(study.settings.changed("goal", unreachable=rule), study.table))
        keys = [box.key for box in opened("optimal", **state).selectbox]
        assert "form" in keys and ("goal.unreachable" in keys) == bool(rule)


@pytest.mark.parametrize("section", ["data", "outcome", "components.0", "covariates.0"])
def test_no_setting_leaves_rows_in_place_that_it_would_have_read_otherwise(section):
    def read(analysis):
        try:
            return repr((analysis.observed.rows.arguments, analysis.observed.rows.columns))
        except LagoError as error:
            return str(error)

    before = StudyAnalysis(plain(covariates=(StudyCovariate("years"),)))
    assert read(before)
    for name, key in declared(before.settings.find(section)[0].table).items():
        value = {str: "falls", float: 2.0, bool: True}.get(key.kind)
        if value is not None:
            settings = before.settings.put(f"{section}.{name}", value)
            fresh = StudyAnalysis(Study(settings, before.study.table))
            assert read(before.under(settings)) == read(fresh), name
    assert before.fitted is before.under(before.settings.put("components.0.setup", 5.0)).fitted
