"""Python that reproduces a study's analysis through the public interface.

Users' text enters only through `repr`, so it is always a string and never code.
"""

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

from lago_app.analysis.next_stage.centers import new_centers
from lago_app.analysis.next_stage.schedule import FinalPower, seed_of
from lago_app.analysis.study import StudyAnalysis
from lago_core import Model

STUDY_FILE = "study.lago"
WIDTH = 88


def for_step(analysis: StudyAnalysis, step: str) -> str:
    """The code of a page's step, after that of the steps which it needs."""
    blocks = [["import lago_app", "import lago_core as lago"]]
    if _next_stage in STEPS[step] and isinstance(analysis.final_power, FinalPower):
        blocks[0].append("from lago_core import simulation")
    blocks += [part(analysis) for part in STEPS[step]]
    return "\n\n".join("\n".join(lines) for lines in blocks if lines) + "\n"


def whole(analysis: StudyAnalysis) -> str:
    heading = f'"""Reproduces the analysis of {STUDY_FILE}, which must be in this folder."""'
    return f"{heading}\n\n{for_step(analysis, 'report')}"


def _trial(analysis: StudyAnalysis) -> list[str]:
    return [
        f"data = lago_app.read_columns({STUDY_FILE!r})",
        _call("trial = lago.Trial.from_columns", ["data"], analysis.observed.rows.arguments),
        "print(trial)",
    ]


def _fit(analysis: StudyAnalysis) -> list[str]:
    return [
        _model("model", analysis.fitted.fit.model),
        "fit = lago.fit(trial, model)",
        "print(fit, fit.tests, sep='\\n')",
    ]


def _model(variable: str, model: Model) -> str:
    default = Model()
    names = [f.name for f in fields(Model) if getattr(model, f.name) != getattr(default, f.name)]
    return _call(f"{variable} = lago.Model", [], {name: getattr(model, name) for name in names})


def _problem(analysis: StudyAnalysis) -> list[str]:
    decision, wanted = analysis.decision, analysis.settings.next_stage
    profile = {"covariates": dict(decision.profile) or None}
    profile_at = {**profile, "center": decision.center, "period": decision.period}
    lines = [_call("surface = fit.surface", [], profile_at), "components = ["]
    for c in decision.components:
        given = {f.name: own for f in fields(c)[1:] if (own := getattr(c, f.name)) != f.default}
        lines.append(f"    lago.Component({', '.join([repr(c.name), *_keywords(given)])}),")
    lines.append("]")
    if decision.projection:
        test = {"direction": decision.direction, "level": decision.level}
        lines.append(_call("plan = lago.Plan", [], vars(decision.projection.plan)))
        lines.append(_call("projection = lago.project", ["fit", "surface", "plan"], test))
    problem = decision.any_problem
    arguments, goal = [], vars(problem.goal) | {"gain": None}
    if wanted.power is not None:
        arguments = [f"gain=float(projection.needed_gain({wanted.power!r}))"]
    lines.append(_call("goal = lago.Goal", arguments, goal))
    if decision.problem is None:
        lines[-1] += "  # A stand-in: the study has no goal."
    first = ["surface", "components", "goal"]
    if problem.limits:
        limits = (
            f"    lago.Limit({n.name!r}, {dict(n.uses)!r}, {n.most!r})," for n in problem.limits
        )
        lines += ["limits = [", *limits, "]"]
    first += ["limits=limits"] * bool(problem.limits) + ["also=also"] * bool(problem.also)
    options = {"level": problem.level, "band": problem.band, "patients": problem.patients}
    return [*lines, *_further(analysis), _call("problem = lago.Problem", first, options)]


def _further(analysis: StudyAnalysis) -> list[str]:
    lines = ["also = {}"] if analysis.further else []
    for name, (surface, goal) in analysis.decision.any_problem.also.items():
        own, whom = analysis.further[name], surface.profile
        at = {
            "covariates": dict(whom.covariates) or None,
            "center": whom.center,
            "period": whom.period,
        }
        lines += [
            f"own_data = lago_app.read_columns({STUDY_FILE!r}, goal={name!r})",
            _call("own_trial = lago.Trial.from_columns", ["own_data"], own.observed.rows.arguments),
            _model("own_model", own.fitted.fit.model),
            _call("own_surface = lago.fit(own_trial, own_model).surface", [], at),
            _call("own_goal = lago.Goal", [], vars(goal)),
            f"also[{name!r}] = own_surface, own_goal",
        ]
    return lines


def _packages(analysis: StudyAnalysis) -> list[str]:
    goal, lines = analysis.settings.goal, []
    if analysis.decision.problem:
        lines += ["recommendation = lago.recommend(problem)", "print(recommendation)"]
        lines += ["picked = lago.picked(problem, recommendation)", "print(picked)"]
        lines += [f"sure = lago.sure(problem, {analysis.decision.assurance!r})", "print(sure)"]
    if goal.budget is not None:
        lines += [f"affordable = lago.within_budget(problem, {goal.budget!r})", "print(affordable)"]
    return lines


def _confidence_set(analysis: StudyAnalysis) -> list[str]:
    if analysis.decision.problem is None:
        return []
    grid = {"grid": analysis.settings.confidence.grid}
    return [
        _call("confidence_set = lago.confidence_set", ["problem"], grid),
        "print(confidence_set)",
    ]


def _next_stage(analysis: StudyAnalysis) -> list[str]:
    decision, lines = analysis.decision, []
    if decision.projection and decision.problem:
        planned = "sure" if decision.plans_sure and decision.sure else "recommendation"
        lines += [f"power = float(projection.power({planned}.mean))", "print('power', power)"]
    if not analysis.centers:
        return lines
    options = {
        "period": decision.period,
        "own_level": analysis.settings.next_stage.own_level,
        "new_centers": new_centers(decision) or None,
    }
    planning = options | {"assurance": decision.assurance if decision.plans_sure else None}
    lines.append(_call("centers = lago.center_packages", ["fit", "problem"], planning))
    if analysis.learning or analysis.remainder:
        idle = [name for name, plan in analysis.centers.items() if not plan.planned]
        lines += [f"no_package = {idle!r}"]
        lines += [
            "treated = {name: own for name, own in centers.items() if name not in no_package}"
        ]
    if analysis.learning:
        wanted = analysis.settings.next_stage
        deal = {"explore": wanted.explore, "seed": seed_of(wanted), **options}
        lines.append(_call("centers |= lago.deal_learning", ["fit", "problem", "treated"], deal))
    if names := analysis.settings.next_stage.chosen:
        lines.append(
            f"chosen = { {n: analysis.centers[n].recommendation.package for n in names}!r}"
        )
        lines.append(
            _call("decided = lago.center_packages", ["fit", "problem", "chosen=chosen"], options)
        )
        lines.append("centers |= {name: decided[name] for name in chosen}")
    lines += ["for name, own in centers.items():", "    print(name, own.package, own.cost)"]
    return lines + _final_power(analysis)


def _final_power(analysis: StudyAnalysis) -> list[str]:
    decision, rest, found = analysis.decision, analysis.remainder, analysis.final_power
    if rest is None or not isinstance(found, FinalPower):
        return []
    options = {
        "direction": decision.direction,
        "level": decision.level,
        "trials": found.trials,
        "seed": seed_of(analysis.settings.next_stage),
        "recommended": analysis.chooses_model_anew or None,
    }
    first, lines = ["fit", "rest"], []
    if analysis.fitted.fit.lost:
        lines = [_model("final_model", analysis.fitted.requested)]
        first.append("model=final_model")
    packages = "packages={name: centers[name].package for name in treated if name in seen}"
    return [
        *lines,
        "seen = trial.center.levels",
        _call("rest = simulation.Remainder", [packages], vars(rest) | {"packages": None}),
        _call("by_test = simulation.final_power", first, options),
        f"power = by_test[{found.test!r}].value",
        "print('power', by_test)",
    ]


def _keywords(values: Mapping[str, Any]) -> list[str]:
    return [f"{name}={value!r}" for name, value in values.items() if value is not None]


def _call(start: str, first: list[str], keywords: Mapping[str, Any]) -> str:
    arguments = [*first, *_keywords(keywords)]
    line = f"{start}({', '.join(arguments)})"
    return (
        line
        if len(line) <= WIDTH
        else "\n    ".join([f"{start}(", *(f"{a}," for a in arguments)]) + "\n)"
    )


STEPS: dict[str, list[Callable[[StudyAnalysis], list[str]]]] = {
    "data": [_trial],
    "fit": [_trial, _fit],
    "optimal": [_trial, _fit, _problem, _packages],
    "map": [_trial, _fit, _problem, _packages, _confidence_set],
    "next_stage": [_trial, _fit, _problem, _packages, _next_stage],
    "report": [_trial, _fit, _problem, _packages, _confidence_set, _next_stage],
}
