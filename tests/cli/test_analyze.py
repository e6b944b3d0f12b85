"""Each part of the result of `lago analyze`, against statsmodels or a calculation by hand."""

import itertools
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx
from scipy import stats
from scipy.special import expit, logit

from tests.cli.studies import BINARY, DAYS, TRIAL, VISITS, analyze, lago, result_of, run, study_text

Z = stats.norm.ppf(0.975)
WHOLE = [VISITS | {"step": 1}, DAYS | {"step": 0.5}]


def ols(terms="visits + days", table=TRIAL):
    return smf.ols(f"score ~ {terms}", table).fit(cov_type="HC0")


def predicted(fit, visits, days):
    """Every pairing of the doses, with its cost, mean and standard error."""
    grid = pd.DataFrame(itertools.product(visits, days), columns=["visits", "days"])
    found = fit.get_prediction(grid)
    cost = 40 * grid["visits"] + 150 * grid["days"]
    return grid.assign(cost=cost, mean=found.predicted_mean, se=found.se_mean)


def days_needed(fit, target, offset=0):
    """Visits buy the outcome more cheaply than days, so days only top up all 8 visits."""
    b = fit.params
    return (target - offset - b["Intercept"] - 8 * b["visits"]) / b["days"]


def assert_coefficients(found, fit):
    for term, estimate in fit.params.items():
        name = term.replace("Intercept", "intercept").replace("[T.", "[")
        lower, upper = fit.conf_int().loc[term]
        expected = {"estimate": estimate, "se": fit.bse[term], "lower": lower, "upper": upper}
        assert found[name] == approx(expected | {"p": fit.pvalues[term]}, rel=1e-5)
    assert len(found) == len(fit.params)


def codes(result):
    return {warning["code"] for warning in result["warnings"]}


def test_coefficients_with_covariates_and_an_interaction():
    covariates = [{"column": "volume"}, {"column": "region"}]
    result = analyze(covariates=covariates, model={"interactions": [["visits", "days"]]})
    assert_coefficients(result["coefficients"], ols("visits * days + volume + region"))


def test_coefficients_with_weights_and_clusters():
    result = analyze(data={"weights": "weight"}, model={"variance": "cluster"})
    clusters = {"groups": pd.factorize(TRIAL["site"])[0], "use_correction": False}
    model = smf.wls("score ~ visits + days", TRIAL, weights=TRIAL["weight"])
    assert_coefficients(result["coefficients"], model.fit(cov_type="cluster", cov_kwds=clusters))


def test_a_binary_outcome_in_words():
    table = TRIAL.assign(done=TRIAL["done"].map({1: "Checked", 0: "Unchecked"}))
    result = analyze(table=table, outcome=BINARY, goal={"target": 0.7})
    fit = smf.logit("done ~ visits + days", TRIAL).fit(disp=False)
    assert_coefficients(result["coefficients"], fit)
    best = result["recommendation"]
    row = np.array([1, *best["package"].values()])
    margin = Z * np.sqrt(row @ fit.cov_params() @ row)
    assert row @ fit.params == approx(logit(0.7))
    assert best["interval"] == approx(expit(logit(0.7) + np.array([-margin, margin])))


def test_summary_rows_give_the_result_of_their_patients():
    cells = TRIAL.groupby(["site", "arm", "stage", "visits", "days"], as_index=False)
    table = cells.agg(n=("score", "size"), score=("score", "mean"), sd=("score", "std"))
    result = analyze(table=table, outcome={"size": "n", "sd": "sd"})
    assert_coefficients(result["coefficients"], ols())
    table = cells.agg(n=("done", "size"), done=("done", "sum"))
    result = analyze(table=table, outcome=BINARY | {"size": "n"}, goal={"target": 0.7})
    fit = smf.logit("done ~ visits + days", TRIAL).fit(disp=False)
    assert_coefficients(result["coefficients"], fit)


def test_terms_are_named_as_the_study_spells_them():
    result = analyze(components=[VISITS | {"column": "VISITS"}, DAYS])
    assert list(result["recommendation"]["package"]) == ["VISITS", "days"]
    assert list(result["coefficients"]) == ["intercept", "VISITS", "days"]


def test_rows_with_missing_values_are_counted_and_listed():
    table = TRIAL.astype(object)
    table.loc[[0, 70], "score"], table.loc[70, "days"], table.loc[5, "done"] = ".", "NA", ""
    result = analyze(table=table)
    assert (result["rows"], result["excluded_rows"]) == ({"read": 720, "used": 718}, [2, 72])
    assert "rows-excluded" in codes(result)
    assert_coefficients(result["coefficients"], ols(table=TRIAL.drop([0, 70])))
    assert "Left out for missing values: rows 2 and 72." in run(table=table).out


def test_the_three_tests():
    tests = analyze(covariates=[{"column": "volume"}])["tests"]
    wald = ols("visits + days + volume").wald_test("visits = 0, days = 0", scalar=True)
    assert tests["components"] == approx({"statistic": wald.statistic, "p": wald.pvalue, "df": 2})
    control, package = (rows["score"] for _, rows in TRIAL.groupby("arm"))
    welch = stats.ttest_ind(package, control, equal_var=False).statistic
    assert tests["arms"] == approx({"statistic": welch, "p": 2 * stats.norm.sf(welch)})
    adjusted = ols("arm + volume").tvalues["arm[T.package]"]
    assert tests["arms_adjusted"]["statistic"] == approx(adjusted)


def test_the_recommendation():
    best, days = analyze()["recommendation"], days_needed(ols(), 62)
    se = predicted(ols(), [8], [days])["se"][0] * np.array([-1, 1])
    assert (best["status"], best["target"], best["mean"]) == ("optimal", 62, approx(62))
    assert best["package"] == approx({"visits": 8, "days": days})
    assert best["cost"] == approx(320 + 150 * days)
    assert best["interval"] == approx(62 + Z * se)
    assert best["band"] == approx(62 + np.sqrt(stats.chi2.ppf(0.95, 3)) * se)


def test_a_change_where_lower_is_better():
    goal = {"target": None, "change": -15, "direction": "at-most"}
    best = analyze(table=TRIAL.assign(score=-TRIAL["score"]), goal=goal)["recommendation"]
    target = ols().params["Intercept"] + 15
    assert best["target"] == approx(-target)
    assert best["package"] == approx({"visits": 8, "days": days_needed(ols(), target)})


def test_a_goal_out_of_reach_is_a_result():
    result = analyze(goal={"target": 99, "assurance": 0.9})
    assert result["recommendation"]["status"] == "unreachable"
    assert result["recommendation"]["package"] == {"visits": 8, "days": 3}
    assert (result["confidence_set"]["cost_quartiles"], result["assured"]) == (None, None)
    components = [VISITS | {"previous": 2}, DAYS | {"previous": 1}]
    shrunk = analyze(components=components, goal={"target": 999, "unreachable": "shrink"})
    assert shrunk["recommendation"]["status"] == "shrunk"
    assert shrunk["recommendation"]["package"] == {"visits": 2, "days": 1}


def test_the_confidence_set():
    grid = predicted(ols(), np.arange(17) / 2, np.arange(13) / 4)
    costs = grid["cost"][abs(grid["mean"] - 62) <= Z * grid["se"]]
    found = analyze()["confidence_set"]
    assert (found["points"], found["grid_points"]) == (len(costs), 17 * 13)
    assert found["cost_quartiles"] == approx(np.percentile(costs, [25, 50, 75]))


def test_the_best_within_a_budget_and_the_cheapest_assured():
    result = analyze(components=WHOLE, goal={"budget": 400, "assurance": 0.99})
    grid = predicted(ols(), range(9), np.arange(7) / 2)
    sure = grid[grid["mean"] - stats.norm.ppf(0.99) * grid["se"] >= 62]
    rows = {
        "within_budget": grid["mean"][grid["cost"] <= 400].idxmax(),
        "assured": sure["cost"].idxmin(),
    }
    for part, row in rows.items():
        found = result[part]["package"] | {key: result[part][key] for key in ("cost", "mean")}
        assert found == approx(grid.loc[row].drop("se").to_dict())
    dear = [VISITS | {"bounds": [1, 8]}, DAYS]
    assert analyze(components=dear, goal={"budget": 10})["within_budget"] is None


def test_each_stage_has_all_data_up_to_it_or_a_reason():
    table = TRIAL.assign(days=TRIAL["days"].where(TRIAL["stage"] > 1, 0))
    stages = analyze(table=table, data={"stage": "stage"})["stages"]
    assert list(stages) == ["1", "2", "10"]
    assert "'days'" in stages["1"]["error"]
    assert (stages["2"]["rows"], stages["10"]["rows"]) == (480, 720)
    fit = ols(table=table[table["stage"] <= 2])
    assert_coefficients(stages["2"]["coefficients"], fit)
    doses = stages["2"]["recommendation"]["package"]
    assert stages["2"]["recommendation"]["mean"] == approx(fit.predict(pd.DataFrame([doses]))[0])


def test_each_center_gets_a_package_at_its_own_covariates():
    centers = analyze(covariates=[{"column": "volume", "at": 2}])["centers"]
    fit, volumes = ols("visits + days + volume"), TRIAL.groupby("site")["volume"].first()
    days = days_needed(fit, 62, fit.params["volume"] * volumes).to_dict()
    assert {name: best["package"]["days"] for name, best in centers.items()} == approx(days)


@pytest.mark.parametrize("labels", [("01", "02", "10"), ("2023-12-01", "2024-01-01", "2024-02-01")])
def test_a_named_center_and_period(labels):
    table = TRIAL.assign(month=TRIAL["stage"].map(dict(zip([1, 2, 10], labels, strict=True))))
    text = study_text(
        data={"period": "month"},
        model={"center_effects": True, "period_effects": True},
        goal={"center": "s5", "period": labels[1]},
    )
    best = analyze(table=table, text=text.replace('"2024-01-01"', "2024-01-01"))["recommendation"]
    at = pd.DataFrame([best["package"]]).assign(site="S5", month=labels[1])
    assert ols("visits + days + site + month", table).predict(at)[0] == approx(62)


def test_the_power_goal_and_futility():
    table, plan = TRIAL[::24], {"centers": 4, "patients_per_center": 10, "power": 0.999}
    result = analyze(table=table, goal={"target": 40}, next_stage=plan | {"futility": 0.2})
    arms = table.groupby("arm")["score"]
    final = arms.size() + 20
    needed, baseline = result["next_stage"]["needed_mean"], ols(table=table).params["Intercept"]
    control, package = (arms.sum() + 20 * np.array([baseline, needed])) / final
    se = np.sqrt((arms.var() / final).sum())
    assert stats.norm.cdf((package - control) / se - Z) == approx(0.999)
    assert result["recommendation"]["target"] == approx(needed)
    assert (result["next_stage"]["power"], result["next_stage"]["futile"]) == (approx(0.999), False)


def test_a_part_is_absent_when_the_study_lacks_what_it_needs():
    result = analyze(goal=None, data={"center": None, "arm": None, "control": None})
    parts = {"version", "rows", "excluded_rows", "assumed", "coefficients", "tests", "warnings"}
    parts.add("horizon")
    assert (set(result), set(result["tests"])) == (parts, {"components"})


@pytest.mark.parametrize(
    ("code", "changes"),
    [
        ("extrapolation", {"components": [VISITS | {"bounds": [0, 20]}, DAYS]}),
        ("clustering", {"covariates": []}),
        ("flat-cost", {"components": [VISITS | {"cost": [40]}, DAYS]}),
        ("profile-outside-data", {"covariates": [{"column": "volume", "at": 200}]}),
        ("missing-as-number", {"table": TRIAL.replace({"score": {47.2: -99}})}),
    ],
)
def test_warnings(code, changes):
    sound = {"covariates": [{"column": "volume"}]}
    assert code in codes(analyze(**sound | changes)) - codes(analyze(**sound))


def test_data_replaces_the_table_and_its_assumptions_are_told(tmp_path):
    TRIAL[:500].to_csv(tmp_path / "new.csv", sep=";", decimal=",", index=False)
    done = run("--json", "--data", tmp_path / "new.csv", data={"path": "absent.csv"})
    assert_coefficients(result_of(done)["coefficients"], ols(table=TRIAL[:500]))
    assert result_of(done)["assumed"][0] == "Columns are separated by semicolons."
    assert "Note: Columns are separated by semicolons.\n" in done.err


def test_the_text_gives_the_answer_and_warnings_go_to_standard_error():
    done, days = run(title="Pilot"), days_needed(ols(), 62)
    assert done.out.startswith("Pilot\n-----\n720 patients in 12 centers")
    assert f"8 visits and {days:.4g} days, for ${320 + 150 * days:.0f} a center." in done.out
    assert done.err.startswith("Warning: ")
    assert "Warning" not in done.out


def test_the_text_lists_the_centers_only_if_their_packages_differ():
    assert run().out.endswith("Every center gets the cheapest package.\n")
    assert run(covariates=[{"column": "volume"}]).out.splitlines()[-2].startswith("S12 ")


def test_a_minus_sign_survives_a_console_that_is_not_unicode(tmp_path):
    TRIAL.assign(score=-TRIAL["score"]).to_csv(tmp_path / "trial.csv", index=False)
    (tmp_path / "study.toml").write_text(study_text(title="試験"), encoding="utf-8")
    program = "import sys; from lago_app.cli import main; sys.exit(main())"
    output = subprocess.check_output(
        [sys.executable, "-c", program, "analyze", tmp_path / "study.toml"],
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
    )
    assert f" {-ols().params['Intercept']:.2f} ".encode() in output
    assert lago("analyze", tmp_path / "study.toml").out.startswith("試験")
