"""Warnings about cells that may not mean what they say."""

import numpy as np
import pandas as pd
import pytest

from lago_app.analysis.data import Observed
from lago_app.intake.files import Study
from lago_app.intake.reading.coding import switched
from lago_app.schema.study import Data, Outcome, Settings, StudyComponent, StudyCovariate
from lago_app.tables import table_of
from tests.cli.studies import TRIAL, analyze


def codes(role, cells):
    """The warnings when a column of these cells has this role."""
    settings = Settings(
        format=1,
        data=Data() if role == "covariate" else Data(control="control", **{role: "x"}),
        outcome=Outcome("y", kind="continuous"),
        components=(StudyComponent("dose", (0, 1), (0, 1)),),
        covariates=(StudyCovariate("x"),) if role == "covariate" else (),
    )
    table = table_of(pd.DataFrame({"x": cells.split("|"), "y": 1, "dose": 1}))
    found = Observed(Study(settings, table)).questions.under(settings)
    return [asked.code for asked in found if asked.code not in ("rare-category", "dosed-control")]


@pytest.mark.parametrize(
    ("role", "cells", "code"),
    [
        ("covariate", "0|1|1|99", "missing-as-number"),
        ("covariate", "10|25|40|80|-9", "missing-as-number"),
        ("covariate", "10|25|40|80|997|998|999", "missing-as-number"),
        ("covariate", "1|2|3|4|5|7|8|9", "missing-as-number"),
        ("covariate", "20|35|50|65|97|98|99", "missing-as-number"),
        ("covariate", "1|2|3|4|5|8 = En tiedä", "missing-as-number"),
        ("covariate", "1|2|3|0 = No answer", "missing-as-number"),
        ("arm", "control|new|Unknown", "missing-as-level"),
        ("period", "1|2|#DIV/0!", "missing-as-level"),
        ("center", "A|B|#REF!", "missing-as-level"),
        ("period", "6 viikkoa|3 kuukautta", "alphabetical-order"),
        ("covariate", "$120|$80|$1,400|$95", "number-as-category"),
        ("covariate", "2.5 kg|3 kg|3.1 kg|4 kg", "number-as-category"),
        ("covariate", "Yes|No|Y", "similar-labels"),
        ("center", "Zürich|Zurich|Bern", "similar-labels"),
        ("arm", "control|control.|new", "similar-labels"),
        ("arm", "control|contrl|new", "similar-labels"),
        ("center", "A|Mean|B|Mean", "total-as-data"),
        ("stage", "pilot|main", "alphabetical-order"),
        ("period", "baseline|1|2", "alphabetical-order"),
        ("stage", "V|IX|X|I", "alphabetical-order"),
    ],
)
def test_doubtful_cells(role, cells, code):
    assert codes(role, cells) == [code]


@pytest.mark.parametrize(
    ("role", "cells"),
    [
        ("covariate", "0|1|1|9"),
        ("covariate", "20|45|70|99"),
        ("covariate", "-1|0|1|0|1"),
        ("covariate", "0|1|2|3|4|5|6|7|8|9"),
        ("covariate", "-3|-2|-1|0|1|2|3|4"),
        ("covariate", "55|62|66|71|77|88|94|95|96|97|98|99|100"),
        ("period", "6 weeks|3 months"),
        ("stage", "1 pilot|2 main"),
        ("covariate", "Poor|Average|Good"),
        ("covariate", "Region 1|Region 2|Region 3|Region 4"),
        ("center", "1.1|11|1-1|N|F|NA|01|1"),
        ("arm", "control|low dose|high dose"),
        ("stage", "Stage 1|Stage 2|Stage 10"),
        ("stage", "Phase I|Phase II|Phase IV"),
        ("stage", "1 = Main|2 = Rollout"),
        ("period", "April|May"),
    ],
)
def test_ordinary_cells(role, cells):
    assert codes(role, cells) == []


def warned(**changes):
    return {warning["code"] for warning in analyze(**changes)["warnings"]}


@pytest.mark.parametrize(
    ("code", "changes"),
    [
        ("far-dose", {"table": TRIAL.assign(visits=TRIAL["visits"] * 60)}),
        ("negative-dose", {"table": TRIAL.assign(visits=np.sign(TRIAL["visits"] - 0.5))}),
        ("repeated-patients", {"table": TRIAL.assign(record_id=TRIAL.index // 2)}),
        (
            "rare-category",
            {
                "table": TRIAL.assign(region=TRIAL["region"].mask(TRIAL.index == 3, "isle")),
                "covariates": [{"column": "region", "at": "isle"}],
            },
        ),
    ],
)
def test_doubts_that_depend_on_the_settings(code, changes):
    assert code in warned(**changes) - warned(covariates=[{"column": "region"}])


def test_off_and_on_cost_what_minus_one_and_one_did():
    before = Settings(format=1, components=(StudyComponent("sms", (-1, 1), (50, 40)),))
    (after,) = switched(before, "sms", 1).components
    assert (after.bounds, after.cost) == ((0, 1), (10, 80))


@pytest.mark.parametrize("cells", ["１|2|1|10", "１０|２|１"])
def test_full_width_digits_do_not_upset_the_order_of_periods(cells):
    periods = table_of(pd.DataFrame({"x": cells.split("|")})).times("x")
    assert list(map(int, periods.levels)) == [1, 2, 10]
