"""The library as a statistician meets it: docstrings, the manual, printing and mistakes."""

import doctest
import importlib
import pkgutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lago_core as lago
from tests.core.trials import design_of, glm, patients

ROOT = Path(__file__).parents[2]
DAYS = lago.Component("days", bounds=(0, 5), cost=(0, 800), step=1)
VISITS = lago.Component("visits", bounds=(0, 30), cost=(0, 170), step=1)
GOAL, PLAN = lago.Goal(target=0.5), lago.Plan(centers=10, patients_per_center=20)


def walk(data):
    roles = {"center": "center", "arm": "arm", "control": "usual", "covariates": ["age"]}
    trial = lago.Trial.from_columns(data, outcome="y", components=["days", "visits"], **roles)
    fit = lago.fit(trial, lago.Model(link="logit"))
    problem = lago.Problem(fit.surface({"age": 21}), [DAYS, VISITS], GOAL)
    return fit, problem, lago.recommend(problem)


@pytest.mark.parametrize("table", [pd.DataFrame, lambda d: {n: c.tolist() for n, c in d.items()}])
def test_from_a_table_to_a_recommendation(table):
    data = patients()
    model = glm(data["y"], design_of(data, "days", "visits", "age"), "logit")
    cost, days, visits = min(
        (800 * days + 170 * visits, days, visits)
        for days, visits in np.ndindex(6, 31)
        if model.params @ [1, days, visits, 21] >= 0
    )
    best = walk(table(data))[2]
    assert (best.package, best.cost) == ({"days": days, "visits": visits}, cost)
    assert f"days = {days}, visits = {visits}\ncost {cost:,}" in repr(best)


def test_results_print_readably():
    fit, problem, best = walk(patients())
    results = [fit.trial, fit, fit.tests, problem.surface, problem, best, lago.clustering(fit)]
    results += [lago.confidence_set(problem), lago.project(fit, problem.surface, PLAN)]
    for text in map(repr, results):
        assert not any(noise in text for noise in ("array(", "np.", " at 0x"))
        assert max(map(len, text.splitlines())) <= 120


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda f, p: lago.Trial.from_columns("a.csv", outcome="y", components=["x"]), "DataFrame"),
        (
            lambda f, p: lago.Trial.from_columns(
                patients(), outcome="y", components=["days"], per=9
            ),
            "name the exposure",
        ),
        (lambda f, p: lago.fit(pd.DataFrame()), "must be a Trial"),
        (lambda f, p: lago.fit(f.trial, "logit"), "must be a Model"),
        (lambda f, p: lago.Model(link="logistic"), "'logit'"),
        (lambda f, p: lago.Model(intercept="no"), "True or False"),
        (lambda f, p: lago.fit(f.trial, lago.Model(interactions="days:visits")), "'days:visits'"),
        (lambda f, p: lago.fit(f.trial, lago.Model(interactions=[("day", "visits")])), "'days'"),
        (lambda f, p: lago.fit(f.trial, lago.Model(period_effects=True)), "period column"),
        (lambda f, p: f.coefficients(95), "Write 90% as 0.9"),
        (lambda f, p: f.surface({"Ages": 20}), "Did you mean 'age'"),
        (lambda f, p: f.surface({"age": np.nan}), "Give a number"),
        (lambda f, p: f.surface(21), "covariates has type int"),
        (lambda f, p: lago.Component("x", (5, 1), (0, 1)), "lower bound, then the upper"),
        (lambda f, p: lago.Component("x", (0, None), (0, 1)), "bounds"),
        (lambda f, p: lago.Component("x", (0, np.inf), (0, 1)), "bounds"),
        (lambda f, p: lago.Component("x", (0, 5), 800), "constant first"),
        (lambda f, p: lago.Component("x", (0, 5), (0, np.nan)), "cost"),
        (lambda f, p: lago.Component("x", (0, 5), (0, 1), step=0), "step above 0"),
        (lambda f, p: lago.Component("x", (0, 5), (0, 1), step="1"), "step = '1'"),
        (lambda f, p: lago.Goal(), "either a target or a change"),
        (lambda f, p: lago.Goal(target="0.8"), "as a number"),
        (lambda f, p: lago.Goal(target=1, direction="up"), "'at-least' or 'at-most'"),
        (lambda f, p: lago.Problem(f, p.components, GOAL), r"fit\.surface\(\)"),
        (lambda f, p: lago.Problem(p.surface, [VISITS, DAYS], GOAL), "in that order"),
        (lambda f, p: lago.Problem(p.surface, DAYS, GOAL), "list of Component"),
        (lambda f, p: lago.Problem(p.surface, p.components, 0.8), "must be a Goal"),
        (lambda f, p: lago.recommend(f), "must be a Problem"),
        (lambda f, p: p.predict({"days": 1}), "needs 'days' and 'visits'"),
        (lambda f, p: p.predict({"days": 1, "visits": np.nan}), "'visits' is nan"),
        (lambda f, p: lago.within_budget(p, np.nan), "budget is nan"),
        (lambda f, p: lago.assured(p, 90), "assurance is 90"),
        (lambda f, p: lago.confidence_set(p, 0.1), "each of the 2 components"),
        (lambda f, p: lago.confidence_set(p, [1, 0]), "step above 0"),
        (lambda f, p: lago.Plan(centers=0, patients_per_center=5), "centers is 0"),
        (lambda f, p: lago.project(f, p.surface, PLAN, "higher"), "direction"),
        (lambda f, p: lago.project(f, p.surface, PLAN, level=95), "level is 95"),
        (lambda f, p: lago.project(f, p.surface, PLAN).needed_mean(80), "power is 80"),
    ],
)
def test_a_mistake_gets_a_plain_error(mistake, message):
    fit, problem, _ = walk(patients())
    with pytest.raises(lago.LagoError, match=message):
        mistake(fit, problem)


def test_every_public_name_has_a_docstring_and_is_in_the_manual():
    manual = (ROOT / "docs/reference/library.md").read_text(encoding="utf-8")
    for name in lago.__all__:
        text = getattr(lago, name).__doc__
        # A dataclass without a docstring is given its signature as one.
        assert text and not text.startswith(f"{name}("), name
        assert f"`{name}" in manual, name


def test_docstring_examples():
    names = [module.name for module in pkgutil.walk_packages(lago.__path__, "lago_core.")]
    results = [doctest.testmod(importlib.import_module(name)) for name in ["lago_core", *names]]
    assert results[0].attempted and not any(result.failed for result in results)


def test_the_manual():
    manual = (ROOT / "docs/reference/library.md").read_text(encoding="utf-8").replace("```", "")
    examples = doctest.DocTestParser().get_doctest(manual, {}, "library.md", None, 0)
    result = doctest.DocTestRunner().run(examples)
    assert result.attempted and not result.failed


def test_importing_the_core_loads_nothing_heavy():
    code = "import sys, lago_core; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert not {"pandas", "scipy.stats", "scipy.optimize"} & set(loaded)
