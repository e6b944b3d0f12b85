"""The JSON result of `lago analyze`. Its keys are a public contract."""

import math
from dataclasses import fields
from typing import Any

import msgspec

from lago_app.analysis.failure import Failure
from lago_app.analysis.next_stage.centers import CenterPlan
from lago_app.analysis.next_stage.records import Sequel
from lago_app.analysis.next_stage.schedule import seed_of
from lago_app.analysis.package.decision import Decision, Outlook
from lago_app.analysis.scale_up import scale_up_of
from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.study import Also
from lago_app.views.notices.notice import Notice
from lago_core import LagoError, Recommendation, __version__
from lago_core.arrays import Floats
from lago_core.packages.dealing import price_of

Json = dict[str, Any]


def result(analysis: StudyAnalysis, warnings: list[Notice]) -> Json:
    decision, goal = analysis.decision, analysis.settings.goal
    document: Json = {"version": __version__, "horizon": decision.horizon, **_of_rows(analysis)}
    if decision.recommendation:
        document["recommendation"] = _recommendation(decision.recommendation)
    if decision.recommendation or goal.assurance is not None:
        document["sure"] = _picked(decision, decision.sure)
    if found := decision.confidence_set:
        document["confidence_set"] = vars(found)
    if goal.budget is not None:
        document["within_budget"] = _picked(decision, decision.within_budget)
    if goal.assurance is not None:
        document["assured"] = _picked(decision, decision.assured)
    optional = {
        "stated": _stated(analysis),
        "scale_up": _scale_up(analysis) if analysis.settings.scale_up.budget is not None else None,
        "scenarios": {name: _scenario(then) for name, then in analysis.scenarios.items()},
    }
    optional |= {} if analysis.is_what_if else _of_trial(analysis)
    document |= {key: part for key, part in optional.items() if part}
    document["warnings"] = [{"code": n.code, "message": n.message} for n in warnings]
    return _strict(document)


def _of_rows(analysis: StudyAnalysis) -> Json:
    if analysis.is_what_if:
        return {}
    rows, tests = analysis.observed.rows, analysis.decision.fit.tests
    return {
        "rows": {"read": rows.read, "used": rows.used},
        "excluded_rows": rows.left_out,
        "assumed": analysis.settings.data.notes,
        **_fit_and_package(analysis.decision),
        "tests": {name: _given(vars(test)) for name, test in tests.items()},
    }


def _of_trial(analysis: StudyAnalysis) -> Json:
    return {
        "further_goals": {also.name: _goal(analysis, also) for also in analysis.settings.also},
        "stages": {stage: _stage(then) for stage, then in analysis.stages.items()},
        "centers": {name: _center(plan) for name, plan in analysis.centers.items()},
        "learning": _learning(analysis),
        "next_stage": _next_stage(analysis),
        "decisions": [_decision(sequel) for sequel in analysis.sequels],
    }


def _scale_up(analysis: StudyAnalysis) -> Json:
    own, names = scale_up_of(analysis), analysis.decision.surface.components
    plan, (same, gain) = own.plan, own.plan.same_for_all

    def package(doses: Floats) -> Json:
        return dict(zip(names, doses.tolist(), strict=True))

    centers = {
        center.name: {
            "package": package(doses),
            "to_give": package(more),
            "cost": cost,
            "gain": won,
        }
        for center, doses, more, cost, won in zip(
            own.options.centers, *plan.doses, plan.costs.tolist(), plan.gains.tolist(), strict=True
        )
    }
    return {
        **{key: getattr(plan, key) for key in ("cost", "gain", "gap")},
        "interval": plan.interval.tolist(),
        "centers": centers,
        "same_for_all": {"package": package(same), "gain": gain},
        "if_known": own.if_known,
        "after_stage": own.after().gain if own.stage else None,
    }


def _stated(analysis: StudyAnalysis) -> Json | None:
    """Beside data, stated effects that no longer suit the study are left out."""
    if not analysis.settings.stated.is_given:
        return None
    try:
        stated = analysis.stated
    except LagoError:
        return None
    terms = zip(stated.coefficients.items(), stated.se.tolist(), strict=True)
    coefficients = {name: {"estimate": value, "se": se} for (name, value), se in terms}
    return {"source": analysis.settings.stated.source or None, "coefficients": coefficients}


def _goal(analysis: StudyAnalysis, also: Also) -> Json:
    own, keys = analysis.further[also.name], msgspec.to_builtins(also)
    return {
        "outcome": msgspec.to_builtins(own.settings.outcome),
        **{key: keys[key] for key in ("where", "within", "target", "change") if key in keys},
        "direction": own.settings.goal.direction,
        "patients": own.observed.trial.patients,
    }


def _center(plan: CenterPlan) -> Json:
    usual = None if plan.usual is plan.recommendation else _recommendation(plan.usual)
    optional = _given({"to_give": plan.recommendation.to_give, "usual": usual, "start": plan.start})
    return _recommendation(plan.recommendation) | {"left_out": not plan.planned} | optional


def _learning(analysis: StudyAnalysis) -> Json | None:
    if not analysis.learning:
        return None
    loss, extra_cost = price_of(analysis.learning)
    seed = seed_of(analysis.settings.next_stage)
    return {"seed": seed, "centers": [*analysis.learning], "loss": loss, "extra_cost": extra_cost}


def _next_stage(analysis: StudyAnalysis) -> Json | None:
    power, found, best = analysis.planned_power, analysis.final_power, analysis.best_power
    if (outlook := analysis.decision.outlook) and (projection := analysis.decision.projection):
        return vars(outlook) | {"planned_power": power, "icc": projection.plan.icc}
    if found is None:
        return None
    part: Json = dict.fromkeys(field.name for field in fields(Outlook))
    part |= {"power": power, "planned_power": power, "futile": analysis.futile}
    if isinstance(found, Failure):
        return part | {"unavailable": found.reason}
    simulation = {"test": found.test, "trials": found.trials, "error": found.power.error}
    simulation["seed"] = seed_of(analysis.settings.next_stage)
    return part | {"best_power": best.power.value if best else None, "simulation": simulation}


def _decision(sequel: Sequel) -> Json:
    since = [
        {
            "center": c.center,
            "planned": c.planned if c.plan else None,
            "delivered": c.got.package,
            "predicted": c.predicted,
            "observed": c.got.mean if sequel.same_outcome else None,
            "patients": c.got.patients,
        }
        for c in sequel.comparisons
    ]
    record = msgspec.to_builtins(sequel.record) | {"intact": sequel.record.intact}
    record["data_revised"] = sequel.revised is not None
    return record | ({"since": since} if since else {})


def _fit_and_package(decision: Decision) -> Json:
    coefficients = decision.fit.coefficients(decision.level)
    part: Json = {"coefficients": {name: vars(c) for name, c in coefficients.items()}}
    if decision.recommendation:
        part["recommendation"] = _recommendation(decision.recommendation)
    return part


def _stage(decision: Decision | Failure) -> Json:
    if isinstance(decision, Failure):
        return {"error": decision.reason}
    stand_ins = {"stand_ins": decision.stand_ins} if decision.stand_ins else {}
    return {"rows": int(decision.fit.trial.rows.sum()), **_fit_and_package(decision), **stand_ins}


def _scenario(decision: Decision | Failure) -> Json | None:
    if isinstance(decision, Failure):
        return {"error": decision.reason}
    return _recommendation(decision.recommendation) if decision.recommendation else None


def _recommendation(best: Recommendation) -> Json:
    first = {"status": best.status, "target": best.target}
    own = {key: value for key, value in vars(best).items() if key not in ("also", "to_give")}
    return first | own | {"picked": vars(best.picked), "proven": best.proven} | _also(best)


def _also(best: Recommendation) -> Json:
    found = {name: vars(own) | {"picked": vars(own.picked)} for name, own in best.also.items()}
    return {"also": found} if found else {}


def _picked(decision: Decision, best: Recommendation | None) -> Json | None:
    if best is None:
        return None
    keys = (
        "package",
        "cost",
        "cost_once",
        "cost_each_period",
        "mean",
        "interval",
        "band",
        "gap",
        "proven",
    )
    found = {key: getattr(best, key) for key in keys} | _also(best)
    return found | ({"picked": vars(best.picked)} if decision.problem else {})


def _given(values: Json) -> Json:
    return {key: value for key, value in values.items() if value is not None}


def _strict(value: Any) -> Any:
    """The same value with null for each number that JSON cannot hold."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        unknown = len(value) == 2 and all(isinstance(v, float) and math.isnan(v) for v in value)
        return None if unknown else [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
