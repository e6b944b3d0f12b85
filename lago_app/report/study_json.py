"""The JSON result of `lago analyze`. Its keys are a public contract."""

import math
from typing import Any

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.analysis.decision import Decision
from lago_app.wording.notices.notice import Notice
from lago_core import Recommendation, __version__

Json = dict[str, Any]


def result(analysis: StudyAnalysis, warnings: list[Notice]) -> Json:
    rows, decision, goal = analysis.observed.rows, analysis.decision, analysis.settings.goal
    tests = decision.fit.tests
    document: Json = {
        "version": __version__,
        "rows": {"read": rows.read, "used": rows.used},
        "excluded_rows": rows.left_out,
        "assumed": analysis.settings.data.notes,
        **_fit_and_package(decision),
        "tests": {name: _given(vars(test)) for name, test in tests.items()},
    }
    if best := decision.recommendation:
        document["recommendation"]["picked"] = vars(decision.picked(best))
    if best or goal.assurance is not None:
        document["sure"] = _picked(decision, decision.sure)
    if found := decision.confidence_set:
        document["confidence_set"] = vars(found)
    if goal.budget is not None:
        document["within_budget"] = _picked(decision, decision.within_budget)
    if goal.assurance is not None:
        document["assured"] = _package(decision.assured)
    optional = {
        "stages": {stage: _stage(then) for stage, then in analysis.stages.items()},
        "centers": {
            name: _recommendation(c.recommendation) | {"left_out": not c.planned}
            for name, c in analysis.centers.items()
        },
        "scenarios": {name: _scenario(then) for name, then in analysis.scenarios.items()},
        "next_stage": decision.outlook
        and vars(decision.outlook) | {"planned_power": analysis.planned_power},
    }
    document |= {key: part for key, part in optional.items() if part}
    document["warnings"] = [{"code": n.code, "message": n.message} for n in warnings]
    return _strict(document)


def _fit_and_package(decision: Decision) -> Json:
    coefficients = decision.fit.coefficients(decision.level)
    part: Json = {"coefficients": {name: vars(c) for name, c in coefficients.items()}}
    if decision.recommendation:
        part["recommendation"] = _recommendation(decision.recommendation)
    return part


def _stage(decision: Decision | str) -> Json:
    if isinstance(decision, str):
        return {"error": decision}
    stand_ins = {"stand_ins": decision.stand_ins} if decision.stand_ins else {}
    return {"rows": int(decision.fit.trial.rows.sum()), **_fit_and_package(decision), **stand_ins}


def _scenario(decision: Decision | str) -> Json | None:
    if isinstance(decision, str):
        return {"error": decision}
    return _recommendation(decision.recommendation) if decision.recommendation else None


def _recommendation(best: Recommendation) -> Json:
    return {"status": best.status, "target": best.target, **vars(best), "proven": best.proven}


def _package(best: Recommendation | None) -> Json | None:
    keys = ("package", "cost", "mean", "interval", "band", "gap", "proven")
    return {key: getattr(best, key) for key in keys} if best else None


def _picked(decision: Decision, best: Recommendation | None) -> Json | None:
    found = _package(best)
    if best and found and decision.problem:
        found["picked"] = vars(decision.picked(best))
    return found


def _given(values: Json) -> Json:
    return {key: value for key, value in values.items() if value is not None}


def _strict(value: Any) -> Any:
    """The same value with null for each number that JSON cannot hold."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
