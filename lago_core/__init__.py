"""Statistics of Learn-As-you-GO (LAGO) trials: from a table to the cheapest package.

>>> import lago_core as lago
>>> data = {"visits": [0, 0, 2, 2, 4, 4], "score": [49, 51, 53, 55, 57, 59]}
>>> trial = lago.Trial.from_columns(data, outcome="score", components=["visits"])
>>> surface = lago.fit(trial, lago.Model(link="identity")).surface()
>>> visits = lago.Component("visits", bounds=(0, 6), cost=(0, 100), step=1)
>>> problem = lago.Problem(surface, [visits], lago.Goal(target=55))
>>> lago.recommend(problem).package
{'visits': 3.0}

`picked`, `sure`, `confidence_set`, `within_budget` and `center_packages` take the same `problem`.
`recommended_model` suits the model to a real trial's layout. `clustering`, `bend` and `drift` check
the fit, and `project` gives the power of the rest of the trial. `Stated` effects take a fit's
place where there are no data. The names in `__all__` are the
public interface, with those of `lago_core.simulation`; other modules are not. Bad input raises
`LagoError`.
"""

from lago_core.checks.cautions import fit
from lago_core.checks.clustering import clustering
from lago_core.checks.drift import drift
from lago_core.checks.shape import bend, compare_shapes
from lago_core.errors import LagoError
from lago_core.fitting.fit import Fit
from lago_core.fitting.model import Model
from lago_core.fitting.recommended import recommended_model
from lago_core.forecast.stated import Stated
from lago_core.packages.centers import center_packages
from lago_core.packages.component import Component
from lago_core.packages.confidence import ConfidenceSet, confidence_set
from lago_core.packages.dealing import deal_learning
from lago_core.packages.goal import Goal
from lago_core.packages.menu import Limit
from lago_core.packages.power import Plan, project
from lago_core.packages.problem import Prediction, Problem
from lago_core.packages.recommendation import (
    Recommendation,
    assured,
    picked,
    recommend,
    sure,
    within_budget,
)
from lago_core.packages.whatif.course import outcome_by_period
from lago_core.trial.giving import seems_given
from lago_core.trial.memory import dose_at_work
from lago_core.trial.trial import Trial

__version__ = "0.1.0"

__all__ = [
    "Component",
    "ConfidenceSet",
    "Fit",
    "Goal",
    "LagoError",
    "Limit",
    "Model",
    "Plan",
    "Prediction",
    "Problem",
    "Recommendation",
    "Stated",
    "Trial",
    "assured",
    "bend",
    "center_packages",
    "clustering",
    "compare_shapes",
    "confidence_set",
    "deal_learning",
    "dose_at_work",
    "drift",
    "fit",
    "outcome_by_period",
    "picked",
    "project",
    "recommend",
    "recommended_model",
    "seems_given",
    "sure",
    "within_budget",
]
