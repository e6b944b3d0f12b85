"""Every pair of settings, against what must always hold. A new setting belongs in `SETTINGS`."""

import json
import re
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from lago_app.analysis.study import StudyAnalysis
from lago_app.commands.printed import text
from lago_app.intake.files import Study
from lago_app.intake.reading.roles import with_rate_unit
from lago_app.render.study_json import result
from lago_app.schema.files import write_settings
from lago_app.schema.study import read_settings
from lago_app.tables import table_of
from lago_app.views import numbers as say
from lago_app.views import report as contents
from lago_app.views.blocks import in_order
from lago_app.views.next_stage import centers, records
from lago_app.views.notices.listing import notices
from lago_app.views.notices.notice import Results
from tests.cli.studies import study_text
from tests.running.wedges import recorded


def invented():
    """Ten sites of unequal size in four periods, with a trend and lasting differences."""
    rng = np.random.default_rng(5)
    site, period = np.divmod(np.arange(40), 4)
    treated = period > site % 3
    cells = pd.DataFrame({
        "site": [f"S{s}" for s in site],
        "period": period + 1,
        "stage": 1 + period // 2,
        "arm": np.where(treated, "package", "control"),
        "visits": treated * rng.integers(0, 9, 40),
        "days": treated * rng.integers(0, 7, 40) / 2,
        "volume": rng.uniform(1, 3, 40).round(1),
        "weight": rng.uniform(0.5, 2, 40).round(1),
        "served": 100 + 40 * site,
        "eta": rng.normal(0, 0.15, 10)[site] + 0.04 * period,
    })  # fmt: skip
    rows = cells.loc[cells.index.repeat(14 + 2 * site)].reset_index(drop=True)
    eta = rows.pop("eta") + 0.11 * rows["visits"] + 0.32 * rows["days"] - 0.05 * rows["volume"]
    years = rng.choice([0.5, 1.0], len(rows))
    return rows.assign(
        score=(3 + eta + rng.normal(0, 0.5, len(rows))).round(3),
        done=rng.binomial(1, 1 / (1 + np.exp(1 - 1.5 * eta))),
        years=years,
        events=rng.poisson(years * np.exp(eta)),
        id=rows["site"] + "-" + (rows.index % 12).astype(str),
    )


ROWS = invented()
PLAN = {"centers": 6, "patients_per_center": 20, "icc": 0.4}
# A setting's changes by section. "visits" and "days" are the components.
SETTINGS = {
    "binary": {"outcome": {"column": "done", "kind": "binary"}, "goal": {"target": 0.55}},
    "count": {
        "outcome": {"column": "events", "kind": "count", "exposure": "years"},
        "goal": {"target": 2.2},
    },
    "log link": {"outcome": {"link": "log"}},
    "least squares": {"model": {"estimator": "least-squares"}},
    "weights": {"data": {"weights": "weight"}},
    "cluster": {"model": {"variance": "cluster"}},
    "corrected": {"model": {"variance": "cluster-corrected"}},
    "jackknife": {"model": {"variance": "jackknife", "fall_back": True, "shrink_centers": True}},
    "by patient": {
        "data": {"patient": "id"},
        "model": {"variance": "jackknife", "cluster": "patient"},
    },
    "random centers": {"model": {"variance": "random-centers"}},
    "averaged": {"model": {"forecast": "averaged"}},
    "center effects": {"model": {"center_effects": True, "drop_redundant": True}},
    "period effects": {"model": {"period_effects": True}},
    "trend": {"model": {"trend": True}},
    "population": {"data": {"population": "served"}},
    "one center": {"goal": {"center": "S3"}, "model": {"center_effects": True}},
    "own level": {"next_stage": {"own_level": True, "new_centers": [{"name": "New"}]}},
    "covariate": {"covariates": [{"column": "volume"}]},
    "interaction": {"model": {"interactions": [["visits", "days"]]}},
    "square root": {"visits": {"shape": "square-root"}},
    "quadratic": {"days": {"shape": "quadratic"}},
    "steps": {"visits": {"step": 1}},
    "curved cost": {"visits": {"cost": [10, 60, -6, 0.5]}},
    "change": {"goal": {"target": None, "change": 0.25}},
    "budget": {"goal": {"budget": 300, "assurance": 0.8}},
    "shrink": {
        "goal": {"unreachable": "shrink"},
        "visits": {"bounds": [0, 2]},
        "days": {"bounds": [0, 1]},
    },
    "power": {"next_stage": {**PLAN, "power": 0.9, "futility": 0.2, "left_out": ["S1"]}},
    "explore": {"next_stage": {"explore": 0.4, "seed": 3}},
    "once": {"days": {"given": "once"}, "visits": {"given": "each-period"}},
    "horizon": {"visits": {"given": "each-period"}, "goal": {"horizon": 5}},
    "wedge": {"next_stage": {"periods": 5, "futility": 0.2, "left_out": ["S2"]}},
}
EXCLUSIVE = [
    {"binary", "count"},
    {"binary", "log link"},  # A probability may then pass 1, which is rightly refused.
    {"period effects", "trend"},
    {"power", "wedge"},
    {"cluster", "corrected", "jackknife", "by patient", "random centers"},
]


def covering(most=6):
    """Studies of a few settings each, among which every allowed pair occurs."""

    def allowed(pair):
        return not any({*pair} <= group for group in EXCLUSIVE)

    left = {frozenset(pair) for pair in combinations(SETTINGS, 2) if allowed(pair)}
    while left:
        chosen = next(list(pair) for pair in combinations(SETTINGS, 2) if frozenset(pair) in left)
        while len(chosen) < most:
            free = [n for n in SETTINGS if all(n != c and allowed((n, c)) for c in chosen)]
            chosen.append(max(free, key=lambda n: sum(frozenset((n, c)) in left for c in chosen)))
        left -= {frozenset(pair) for pair in combinations(chosen, 2)}
        yield sorted(chosen, key=list(SETTINGS).index)


def study_of(*names):
    study = {
        "data": {"stage": "stage", "period": "period"},
        "goal": {"target": 3.8},
        "confidence": {"grid": [1, 0.5]},
        "visits": {"column": "visits", "bounds": [0, 8], "cost": [0, 40]},
        "days": {"column": "days", "bounds": [0, 3], "cost": [0, 130]},
    }
    for name in names:
        for section, changes in SETTINGS[name].items():
            study[section] = (
                changes if section == "covariates" else study.get(section, {}) | changes
            )
    return json.loads(json.dumps(study))


def analysed(study, rows):
    study = dict(study)
    study["components"] = [study.pop("visits"), study.pop("days")]
    return StudyAnalysis(Study(read_settings(study_text(**study).encode(), "s"), table_of(rows)))


def decided(analysis, sign=1, unit=1, rename=str):
    """The decision in the original study's terms, as named numbers."""
    decision, found = analysis.decision, {}
    best = decision.recommendation
    picked = best.picked
    packages = {"best": best, "sure": decision.sure, "budget": decision.within_budget}
    packages |= {rename(name): plan.usual for name, plan in analysis.centers.items()}
    for name, package in packages.items():
        if package:
            found[f"{name} cost"], found[f"{name} mean"] = package.cost, sign * package.mean
            found[f"{name} width"] = abs(sign) * np.ptp(package.interval)
    found |= {
        "days": best.package["days"] / unit,
        "chance": picked.chance,
        "picked": sign * picked.mean,
    }
    found |= {name: test.p for name, test in decision.fit.tests.items()}
    # Which centers learn depends on their order, but the packages that are dealt do not.
    if not analysis.settings.ways:  # Else it depends on which centers are drawn, by their names.
        found["learning cost"] = sum(package.cost for package in analysis.learning.values())
    found["set"] = decision.confidence_set.points
    return found | ({"power": decision.outlook.power} if decision.outlook else {})


def rescaled(study, rows):
    """Other units for the weights and a dose; other names and another order for the centers."""
    rows = rows.assign(weight=rows["weight"] * 37, days=rows["days"] * 8)
    rows = rows.assign(site="Z" + (99 - rows["site"].str[1:].astype(int)).astype(str)).sample(
        frac=1, random_state=0
    )
    study = json.loads(re.sub(r'"S(\d)"', lambda m: f'"Z{99 - int(m[1])}"', json.dumps(study)))
    study["days"] |= {"bounds": [8 * b for b in study["days"]["bounds"]], "cost": [0, 130 / 8]}
    study["confidence"]["grid"][1] *= 8
    return decided(
        analysed(study, rows), unit=8, rename=lambda n: n if n == "New" else f"S{99 - int(n[1:])}"
    )


def mirrored(study, rows):
    goal = {k: -v if k in ("target", "change") and v else v for k, v in study["goal"].items()}
    study = study | {"goal": goal | {"direction": "at-most"}}
    return decided(analysed(study, rows.assign(score=-rows["score"])), sign=-1)


def per_thousand(study, rows):
    restated = with_rate_unit(analysed(study, rows).settings, 1000)
    return decided(StudyAnalysis(Study(restated, table_of(rows))), sign=1 / 1000)


def summarised(study, rows):
    outcome = study.get("outcome", {})
    cells = rows.groupby([c for c in rows if c not in ("score", "done", "years", "events", "id")])
    rows = cells.agg(
        n=("done", "size"), done=("done", "sum"), score=("score", "mean"), sd=("score", "std")
    )
    outcome = outcome | {"size": "n"} | ({} if "kind" in outcome else {"sd": "sd"})
    return decided(analysed(study | {"outcome": outcome}, rows.reset_index()))


def assert_recorded_as_shown(analysis, document):
    """A record survives its file, and is held against a fifth period that repeats the fourth."""
    settings = read_settings(write_settings(recorded(analysis)), "s")
    rows = pd.concat([ROWS, ROWS[ROWS["period"] == 4].assign(period=5)])
    (account,) = records.accounts(StudyAnalysis(Study(settings, table_of(rows))))
    shown = [
        {k: v for k, v in row.items() if k != "At volume"}
        for row in centers.table(analysis).shown()
    ]
    assert account.record.intact and account.packages().shown() == shown
    assert account.sequel.revised is None
    assert account.record.power == document.get("next_stage", {}).get("planned_power")
    assert len(account.comparisons().rows) == 10 and "was predicted" in account.verdict()
    own, outcome = ROWS.query("site == 'S0' and period == 4"), settings.outcome
    weights = own["weight"] if settings.data.weights else 1
    time = own["years"] if outcome.exposure else np.ones(len(own))
    observed = (weights * own[outcome.column]).sum() / (weights * time).sum()
    assert account.sequel.comparisons[0].got.mean == pytest.approx(observed)


@pytest.mark.parametrize("names", list(covering()), ids=" + ".join)
def test_what_must_always_hold(names):
    study = study_of(*names)
    analysis = analysed(study, ROWS)
    checks = [rescaled, *[per_thousand] * ("count" in names)]
    checks += [] if {"binary", "count", "log link"} & {*names} else [mirrored]
    checks += [] if {"count", "by patient"} & {*names} else [summarised]
    expected = pytest.approx(decided(analysis), rel=2e-3, abs=1e-9)
    for check in checks:
        assert check(study, ROWS) == expected, check.__name__

    # The JSON, the terminal and the report carry the same numbers, and pages the same warnings.
    warnings = notices(analysis)
    document, numbers = result(analysis, warnings), say.Numbers.of(analysis)
    json.dumps(document, allow_nan=False)
    best = document["recommendation"]
    figures = [numbers.money(best["cost"]), numbers.between(best["picked"]["interval"])]
    figures += [f"is {say.chance(best['picked']['chance'])}."]
    figures += [numbers.money(document["sure"]["cost"])] if document["sure"] else []
    decision, read_first = ([*in_order(s.view, pictures=False)] for s in contents.opening(analysis))
    for shown in (text(analysis), " ".join(b.text for b in decision if hasattr(b, "text"))):
        assert [figure for figure in figures if figure not in shown] == []
    assert_recorded_as_shown(analysis, document)
    on_pages = {n.message for part in Results for n in notices(analysis, part)}
    alerts = {block.text for block in read_first if block.kind == "warning"}
    assert {w["message"] for w in document["warnings"]} == alerts == on_pages
