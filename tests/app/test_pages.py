"""Every page, tab and fold, for studies of every shape and for every mistake."""

import pytest
from msgspec.structs import replace

from lago_app.schema.study import (
    Confidence,
    NextStage,
    Outcome,
    StudyComponent,
    StudyCovariate,
    StudyGoal,
)
from tests.app.driving import opened, visit, words
from tests.app.studies import STUDIES, keep, plain, replace_settings

FOLDS = [
    "See the rows",
    "Model settings",
    "Tests and coefficients",
    "Kind of goal, and currency",
    "Level and grid",
    "Leave out centers, or add new ones",
    "Learn on purpose",
    "Single tables and charts",
    "Python for this step",
]
TAB_KEYS = {"data": "source", "fit": "checks", "optimal": "what if", "next_stage": "next"}
ASKING = ("what if", "checks")
PAGES = ["start", "data", "fit", "optimal", "map", "next_stage"]


def every_view(pages=PAGES):
    app, unfolded = opened(), {f"fold {name}": True for name in FOLDS}
    for page in pages:
        yield page, visit(app, page, **unfolded)
        asked = [group.options for group in app.get("button_group") if group.key in ASKING]
        for label in asked[0] if asked else [tab.label for tab in app.tabs][1:]:
            yield f"{page}: {label}", visit(app, page, **{TAB_KEYS[page]: label})


@pytest.mark.parametrize("forecast", ["fitted", "averaged"])
@pytest.mark.parametrize("shape", STUDIES)
def test_every_view_is_drawn_without_an_error(home, shape, forecast):
    study = STUDIES[shape]()
    keep(home, replace_settings(study, study.settings.changed("model", forecast=forecast)))
    seen = []
    for view, app in every_view():
        assert not app.error, (view, words(app))
        assert " nan" not in words(app).lower(), view
        assert app.title[0].value.endswith("?")
        seen.append(view)
    assert len(seen) > 15


COMPONENTS = plain().settings.components
MISTAKES = {
    "Write 80% as 0.8": {"outcome": Outcome("cured", kind="binary"), "goal": StudyGoal(target=80)},
    "Give the lower bound": {"components": (replace(COMPONENTS[0], bounds=(4, 1)), COMPONENTS[1])},
    "'dais'": {"components": (StudyComponent("dais", (0, 1), (0, 1)),)},
    "No outcome column": {"outcome": Outcome()},
    "No component": {"components": ()},
    "Which of them is the event": {
        "outcome": Outcome("region", kind="continuous"),
        "covariates": (),
    },
    "used twice": {"covariates": (StudyCovariate("days"),)},
    "'west'": {"covariates": (StudyCovariate("region", at="west"),)},
    "logit": {"outcome": Outcome("score", kind="continuous", link="logit")},
    "size of the next stage": {"next_stage": NextStage(power=0.9)},
    "Write 90% as 0.9": {"confidence": Confidence(level=95)},
    "grid is": {"confidence": Confidence(grid=(0, 1))},
    "assurance is 90": {"goal": StudyGoal(target=60, assurance=90)},
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_explained_and_never_raised(home, message):
    keep(home, plain(**MISTAKES[message]))
    assert any([message in words(app) for _, app in every_view() if app.error])  # noqa: C419


def test_the_first_visit_opens_a_simulated_example_with_its_answer_and_map():
    app = opened()
    assert "simulated" in words(app)
    assert "The cheapest package is" in words(app)
    assert len(app.get("vega_lite_chart")) == 1
