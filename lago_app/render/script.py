"""Python that recomputes a study's results from its file, through the public interface.

The report comes from its own views, and each core object is written from its fields, so a new
table or setting needs nothing here. Users' text enters only through `repr`, so it is never code.
"""

from collections.abc import Callable, Mapping
from dataclasses import fields
from textwrap import indent
from typing import Any

from lago_app.analysis.next_stage.centers import new_centers
from lago_app.analysis.next_stage.schedule import FinalPower, seed_of
from lago_app.analysis.study import StudyAnalysis
from lago_app.views import scale_up
from lago_core.fitting.surface import Surface
from lago_core.packages.centers import CHOSEN

STUDY_FILE = "study.lago"
WIDTH = 88
IMPORTS = "import lago_app\nimport lago_core as lago"
HEADING = f'''"""Recomputes the report from {STUDY_FILE}, which must be in this folder.

The study that is made for sending has only the rows and columns that are analysed. So it has
another checksum, and cannot tell what was left out, nor patients' age and sex unless they are
covariates. The whole saved study gives those too.
"""'''


def whole(analysis: StudyAnalysis) -> str:
    report = f"# Every sentence and table of the report.\nlago_app.print_report({STUDY_FILE!r})"
    steps = "# Its main steps one by one, to check or to vary.\n" + _steps(analysis, "report")
    return "\n\n".join([HEADING, IMPORTS, report, steps])


def for_step(analysis: StudyAnalysis, step: str) -> str:
    """The code of a page's step, after that of the steps which it needs."""
    if step == "scale_up":
        return f"import lago_app\n\nlago_app.print_report({STUDY_FILE!r}, {scale_up.TITLE!r})\n"
    return whole(analysis) if step == "report" else f"{IMPORTS}\n\n{_steps(analysis, step)}"


def _steps(analysis: StudyAnalysis, step: str) -> str:
    parts = STEPS[step]
    if analysis.is_what_if:
        parts = [_stated, *(part for part in parts if part not in (_trial, _fit, _centers, _power))]
    return "\n\n".join(filter(None, ("\n".join(part(analysis)) for part in parts))) + "\n"


def _stated(analysis: StudyAnalysis) -> list[str]:
    own, model = analysis.stated, _made("model = lago", analysis.stated.model)
    keys: dict[str, Any] = {"components": own.components, "coefficients": own.coefficients}
    keys |= {"covariance": own.covariance.tolist(), "doses": own.doses or None}
    made = _call("stated = lago.Stated.from_coefficients", ["model=model"], keys)
    return [model, made, "print(stated)"]


def _trial(analysis: StudyAnalysis) -> list[str]:
    return [
        f"data = lago_app.read_columns({STUDY_FILE!r})",
        _from_columns("", analysis),
        "print(trial)",
    ]


def _from_columns(prefix: str, analysis: StudyAnalysis) -> str:
    arguments = analysis.observed.rows.arguments | analysis.observed.rows.timing
    log = [f"log=lago_app.read_log({STUDY_FILE!r})"] if arguments.pop("log", None) else []
    return _call(f"{prefix}trial = lago.Trial.from_columns", [f"{prefix}data", *log], arguments)


def _fit(analysis: StudyAnalysis) -> list[str]:
    model = _made("model = lago", analysis.fitted.fit.model)
    return [model, "fit = lago.fit(trial, model)", "print(fit, fit.tests, sep='\\n')"]


def _problem(analysis: StudyAnalysis) -> list[str]:
    decision, problem = analysis.decision, analysis.decision.any_problem
    source = "stated" if analysis.is_what_if else "fit"
    lines, named = (
        [_surface(f"surface = {source}", problem.surface, decision.profile)],
        ["surface", "goal"],
    )
    for name in ("components", "limits"):
        if items := [indent(_made("lago", item) + ",", "    ") for item in getattr(problem, name)]:
            lines += [f"{name} = [", *items, "]"]
            named.append(name)
    gain = {}
    if decision.projection:
        test = {"direction": decision.direction, "level": decision.level}
        lines.append(_made("plan = lago", decision.projection.plan))
        lines.append(_call("projection = lago.project", ["fit", "surface", "plan"], test))
        if (power := analysis.settings.next_stage.power) is not None:
            gain = {"gain": f"float(projection.needed_gain({power!r}))"}
    stand_in = "  # A stand-in: the study has no goal." * (decision.problem is None)
    lines.append(_made("goal = lago", problem.goal, **gain) + stand_in)
    if problem.also:
        lines.append("also = {}")
        named.append("also")
    for name, (surface, goal) in problem.also.items():
        own = analysis.further[name]
        lines += [
            f"own_data = lago_app.read_columns({STUDY_FILE!r}, goal={name!r})",
            _from_columns("own_", own),
            _made("own_model = lago", own.fitted.fit.model),
            _surface("own_surface = lago.fit(own_trial, own_model)", surface),
            _made(f"also[{name!r}] = own_surface, lago", goal),
        ]
    return [*lines, _made("problem = lago", problem, **{name: name for name in named})]


def _packages(analysis: StudyAnalysis) -> list[str]:
    calls, budget = {}, analysis.settings.goal.budget
    if analysis.decision.problem:
        calls["recommendation"] = "recommend(problem)"
        calls["picked"] = "picked(problem, recommendation)"
        calls["sure"] = f"sure(problem, {analysis.decision.assurance!r})"
    if budget is not None:
        calls["affordable"] = f"within_budget(problem, {budget!r})"
    return [f"{name} = lago.{call}\nprint({name!r}, {name})" for name, call in calls.items()]


def _confidence_set(analysis: StudyAnalysis) -> list[str]:
    grid = {"grid": analysis.settings.confidence.grid}
    found = _call("confidence_set = lago.confidence_set", ["problem"], grid)
    return [found, "print(confidence_set)"] if analysis.decision.confidence_set else []


def _centers(analysis: StudyAnalysis) -> list[str]:
    decision, wanted = analysis.decision, analysis.settings.next_stage
    if not analysis.centers:
        return []
    whose = {
        "period": decision.period,
        "own_level": wanted.own_level,
        "new_centers": new_centers(decision) or None,
    }
    assurance = {"assurance": decision.assurance if decision.plans_sure else None}
    lines = [_call("centers = lago.center_packages", ["fit", "problem"], whose | assurance)]
    if idle := [name for name, plan in analysis.centers.items() if not plan.planned]:
        lines += [f"for name in {idle!r}:", "    del centers[name]  # It is to get no package."]
    if analysis.learning:
        deal = {"explore": wanted.explore, "seed": seed_of(wanted), **whose}
        lines.append(_call("centers |= lago.deal_learning", ["fit", "problem", "centers"], deal))
    given = {name: plan.recommendation for name, plan in analysis.centers.items() if plan.planned}
    if chosen := {name: own.package for name, own in given.items() if own.status == CHOSEN}:
        lines += [
            f"chosen = {chosen!r}  # By hand.",
            _call("decided = lago.center_packages", ["fit", "problem", "chosen=chosen"], whose),
            "centers |= {name: decided[name] for name in chosen}",
        ]
    return [
        *lines,
        "for name, own in centers.items():",
        "    print(name, own.package, own.cost, own.picked)",
        "print('in all', sum(own.cost for own in centers.values()))",
    ]


def _power(analysis: StudyAnalysis) -> list[str]:
    decision, found = analysis.decision, analysis.final_power
    planned = "sure" if decision.plans_sure else "recommendation"
    if decision.projection and getattr(decision, planned):
        return [f"power = float(projection.power({planned}.mean))", "print('power', power)"]
    if not isinstance(found, FinalPower):
        return []
    options = {
        "direction": decision.direction,
        "level": decision.level,
        "trials": found.trials,
        "seed": seed_of(analysis.settings.next_stage),
        "recommended": analysis.chooses_model_anew or None,
    }
    return [
        "from lago_core import simulation",
        "packages = {n: own.package for n, own in centers.items() if n in trial.center.levels}",
        _made("rest = simulation", analysis.remainder, packages="packages"),
        _made("final_model = lago", analysis.fitted.requested),
        _call("by_test = simulation.final_power", ["fit", "rest", "model=final_model"], options),
        f"power = by_test[{found.test!r}].value",
        "print('power', by_test)",
    ]


def _surface(start: str, surface: Surface, stated: Mapping[str, Any] | None = None) -> str:
    if (whom := surface.profile) is None:
        return _call(f"{start}.surface", [], {"covariates": stated or None})
    at = {"covariates": dict(whom.covariates) or None, "center": whom.center, "period": whom.period}
    return _call(f"{start}.surface", [], at)


def _made(start: str, made: Any, **code: str) -> str:
    """The call that makes a core object, without its defaults. `code` stands for those fields."""
    values = {
        field.name: value
        for field in fields(made)
        if field.name not in code
        and (value := getattr(made, field.name)) not in (field.default, (), [], {})
    }
    first = [f"{name}={source}" for name, source in code.items()]
    return _call(f"{start}.{type(made).__name__}", first, values)


def _call(start: str, first: list[str], keywords: Mapping[str, Any]) -> str:
    arguments = [*first, *(f"{k}={value!r}" for k, value in keywords.items() if value is not None)]
    if len(line := f"{start}({', '.join(arguments)})") <= WIDTH:
        return line
    return "\n    ".join([f"{start}(", *(f"{argument}," for argument in arguments)]) + "\n)"


STEPS: dict[str, list[Callable[[StudyAnalysis], list[str]]]] = {
    "data": [_trial],
    "fit": [_trial, _fit],
    "optimal": [_trial, _fit, _problem, _packages],
    "map": [_trial, _fit, _problem, _packages, _confidence_set],
    "next_stage": [_trial, _fit, _problem, _packages, _centers, _power],
    "report": [_trial, _fit, _problem, _packages, _confidence_set, _centers, _power],
}
