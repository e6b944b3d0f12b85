"""One budget for many facilities, against enumeration and closed forms, and on the pages."""

import itertools

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.special import expit
from scipy.stats import norm

from lago_app.analysis.scale_up import scale_up_of
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.examples import example
from lago_app.intake.facilities import with_list
from lago_app.intake.files import Study
from lago_app.render.text import in_full
from lago_app.schema.study import Outcome, Settings, StatedKeys, StudyComponent, StudyGoal
from lago_app.tables import read_table
from lago_app.views.report import report
from lago_core import LagoError
from tests.app import studies
from tests.app.driving import opened, visit, words

DECIDE = "Decide now, or run another stage?"


def listed(study, text, **keys):
    study = with_list(study, read_table(text.encode(), "list.csv"), "list.csv")
    return Study(study.settings.changed("scale_up", **keys), study.table)


def what_if(kind, coefficients, components, **stated):
    return Study.without_data(
        Settings(
            format=1,
            outcome=Outcome("cured", kind=kind),
            stated=StatedKeys(coefficients=coefficients, **stated),
            components=components,
            goal=StudyGoal(target=0.6),
        )
    )


def dose(name, most, price, **keys):
    return replace(StudyComponent(name, (0, most), (0, price)), step=1, **keys)


@pytest.mark.parametrize("seed", range(12))
def test_the_plan_is_the_best_of_all_plans(seed):
    rng = np.random.default_rng(seed)
    effects, prices = rng.uniform(0.1, 0.8, 2), rng.integers(50, 300, 2)
    sizes, now = rng.integers(20, 400, 4), rng.uniform(0.1, 0.7, 4).round(2)
    travel, budget, apart = rng.choice([1, 1.5], 4), float(rng.integers(300, 2500)), seed % 2
    components = (
        dose("a", 2, int(prices[0]), excludes=("b",) * apart),
        dose("b", 2, int(prices[1])),
    )
    study = what_if(
        "binary", {"intercept": 0, "a": float(effects[0]), "b": float(effects[1])}, components
    )
    rows = "".join(f"F{i},{sizes[i]},{now[i]},{travel[i]}\n" for i in range(4))
    study = listed(study, "facility,patients,now,travel\n" + rows, budget=budget)
    plan = scale_up_of(StudyAnalysis(study)).plan

    packages = np.array([p for p in np.ndindex(3, 3) if not (apart and all(p))])
    plans = packages[np.array([*itertools.product(range(len(packages)), repeat=4)])]
    gains = (expit(np.log(now / (1 - now)) + plans @ effects) - now) @ sizes
    assert plan.cost <= budget
    assert plan.gain == pytest.approx(gains[plans @ prices @ travel <= budget].max(), rel=0.003)


def test_the_interval_and_the_worth_of_knowing_have_their_closed_forms():
    components = dose("a", 1, 100, excludes=("b",)), dose("b", 1, 100)
    effects, errors = {"intercept": 0, "a": 9, "b": 8.5}, {"intercept": 1, "a": 1.2, "b": 1.6}
    study = what_if("continuous", effects, components, se=errors)
    own = scale_up_of(
        StudyAnalysis(listed(study, "facility,patients\nA,100\nB,300\n", budget=500.0))
    )
    assert own.plan.interval / 400 == pytest.approx(norm.interval(0.95, 9, 1.2), rel=0.03)
    regret = 2 * norm.pdf(0.25) - 0.5 * norm.cdf(-0.25)
    assert own.if_known == pytest.approx(400 * regret, rel=0.15)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [("A,10,0.2\nB,20,0.3\nA,30,0.2\n", "'A'"), ("A,10,0.2\nB,,0.3\nC,30,0.2\n", "'B'")],
)
def test_a_fault_in_the_list_names_the_facility(rows, cause):
    study = what_if("binary", {"intercept": 0, "a": 0.5}, (dose("a", 2, 100),))
    study = listed(study, "facility,patients,now\n" + rows, budget=100.0, center="facility")
    with pytest.raises(LagoError, match=cause):
        scale_up_of(StudyAnalysis(study))


@pytest.mark.parametrize(
    ("name", "forecast", "own_centers"),
    [
        ("screening", "averaged", False),
        ("screening", "fitted", True),
        ("blood-pressure", "fitted", False),
    ],
)
def test_the_pages_and_the_report_of_a_stored_study_agree(home, name, forecast, own_centers):
    study = example(name)
    settings = study.settings.changed("model", forecast=forecast)
    study = Study(settings.changed("scale_up", budget=20_000.0, stage_cost=5000.0), study.table)
    if not own_centers:
        now = 0.3 if name == "screening" else 150
        study = listed(study, f"facility,patients,now\nA,100,{now}\nB,300,{now}\nC,40,{now}\n")
    studies.keep(home, study)
    app = visit(opened(), "scale_up")
    assert not app.error, words(app)
    written = " ".join(in_full(report(StudyAnalysis(study))).split())
    brings = written.partition("brings about ")[2].split()[0]
    assert f"brings about {brings} " in words(app)
    app = visit(app, "next_stage", next=DECIDE)
    assert not app.error, words(app)
    assert "Knowing the effects exactly" in words(app)
