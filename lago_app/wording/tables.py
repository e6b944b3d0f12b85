"""Results as tables of text, for pages, the report and the terminal."""

from collections.abc import Mapping, Sequence

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.analysis.centers import CenterPlan
from lago_app.analysis.decision import Decision
from lago_app.study.settings import StudyComponent, readable
from lago_app.wording import numbers as say
from lago_app.wording.about_rules import extra_costs
from lago_app.wording.about_wedge import start_text
from lago_app.wording.answers import profile_words
from lago_app.wording.choices import ESTIMATORS, VARIANCES
from lago_app.wording.numbers import Numbers
from lago_core import Prediction
from lago_core.errors import listed
from lago_core.fitting.fit import Coefficient
from lago_core.packages.centers import CHOSEN
from lago_core.packages.dealing import LEARNING
from lago_core.packages.recommendation import UNSURE

Row = dict[str, str]
CHANCE = "Chance of goal"

STATUS = {
    "optimal": "Within reach",
    "unreachable": "Out of reach",
    "shrunk": "Out of reach, shrunk",
    LEARNING: "Learning",
    CHOSEN: "Chosen by hand",
    UNSURE: "As sure as can be",
}


def effects(analysis: StudyAnalysis, everything: bool = True) -> list[Row]:
    """The coefficients; without `everything`, not those of centers and periods."""
    decision = analysis.decision
    blocks = decision.fit.terms.blocks
    hidden = {
        n for b in blocks if b.role in ("center", "period") and not everything for n in b.names
    }
    rows = []
    for name, effect in decision.fit.coefficients(decision.level).items():
        if name not in hidden:
            estimate, lower, upper, se = _rounded(effect)
            rows.append({
                "Term": say.capital(Numbers.of(analysis).term(name)),
                "Effect": estimate,
                f"{say.level(decision.level)} interval": f"{lower} to {upper}",
                "Standard error": se,
                "p": say.p_value(effect.p),
            })  # fmt: skip
    return rows


def doses_tried(analysis: StudyAnalysis) -> list[Row]:
    return [
        {
            "Component": say.axis_title(c),
            "Doses tried": " to ".join(
                say.significant(dose, 4) for dose in analysis.observed.dose_ranges[c.column]
            ),
            "Doses allowed": " to ".join(map(say.exact, c.bounds)),
            "Cost": ", plus ".join(
                [
                    Numbers.of(analysis).cost_curve(c.priced_cost),
                    *extra_costs(Numbers.of(analysis), c),
                ]
            ),
        }
        for c in analysis.settings.components
    ]


def dose_headings(components: Sequence[StudyComponent]) -> list[str]:
    """A heading for each component, distinct from the others and from the tables' own."""
    titles = [say.axis_title(c) for c in components]
    return [
        title if [*titles, *_OWN_HEADINGS].count(title) == 1 else f"{title} [{c.column}]"
        for title, c in zip(titles, components, strict=True)
    ]


def package(analysis: StudyAnalysis, prediction: Prediction) -> Row:
    """A package's doses, cost and outcome."""
    numbers, components = Numbers.of(analysis), analysis.settings.components
    row = {
        heading: say.dose_text(c, prediction.package[c.column])
        for heading, c in zip(dose_headings(components), components, strict=True)
    }
    said = prediction.picked
    return row | {
        "Cost": numbers.money(prediction.cost),
        "Predicted": numbers.outcome(said.mean),
        "Interval": numbers.between(said.interval),
        **{
            f"Predicted: {name}": Numbers.of(own).outcome(prediction.also[name].picked.mean)
            if name in prediction.also
            else ""
            for name, own in analysis.further.items()
        },
        **({CHANCE: say.chance(said.chance)} if analysis.decision.problem else {}),
    }


def packages(analysis: StudyAnalysis, named: Mapping[str, Prediction]) -> list[Row]:
    return [{"Package": name, **package(analysis, found)} for name, found in named.items()]


def decisions(
    analysis: StudyAnalysis, heading: str, named: Mapping[str, Decision | str]
) -> list[Row]:
    """One row per decision: its package, or why it has none."""
    return _filled([{heading: name, **_decision(analysis, d)} for name, d in named.items()])


def methods(analysis: StudyAnalysis) -> dict[str, Decision | str]:
    """The decision under each estimator and variance, by their names."""
    model = analysis.fitted.fit.model
    return {
        f"{ESTIMATORS[estimator]}, {VARIANCES[variance].lower()}"
        + (
            " (in use)" if (estimator, variance) == (model.estimator, model.variance) else ""
        ): decision
        for (estimator, variance), decision in analysis.methods.items()
    }


def stages(analysis: StudyAnalysis) -> list[Row]:
    rows, unit = [], "Rows" if analysis.observed.patients_unknown else "Patients"
    for stage, then in analysis.history.items():
        size = {} if isinstance(then, str) else {unit: f"{then.fit.trial.patients:,}"}
        rows.append(_after(analysis, stage) | size | _decision(analysis, then, own_time=True))
    return _filled(rows)


def stage_effects(analysis: StudyAnalysis) -> list[Row]:
    """Each dose term's coefficient, with its interval."""
    names, rows = analysis.fitted.fit.terms.dose_names, []
    headings = distinct([say.capital(Numbers.of(analysis).term(name)) for name in names])
    for stage, then in analysis.history.items():
        if not isinstance(then, str):
            found = then.fit.coefficients(then.level)
            cells = ("{} ({} to {})".format(*_rounded(found[name])) for name in names)
            rows.append(_after(analysis, stage) | dict(zip(headings, cells, strict=True)))
    return rows


def _after(analysis: StudyAnalysis, label: str) -> Row:
    noun = analysis.fitted.step_noun
    return {f"After {noun}": say.labelled(label, noun).removeprefix(f"{noun} ")}


def distinct(names: list[str]) -> list[str]:
    """Names that repeat are numbered, so that each keeps its own column, or place on an axis."""
    return [n if names.count(n) == 1 else f"{n} ({i})" for i, n in enumerate(names, 1)]


def centers(analysis: StudyAnalysis) -> list[Row]:
    """The centers that are planned for the next stage."""
    return [
        {
            "Center": f"{name} (new)" if plan.new else name,
            **starts(analysis, plan),
            **package(analysis, plan.recommendation),
            "Result": STATUS[plan.recommendation.status],
            **{
                f"At {readable(key)}": say.significant(v, 4) if isinstance(v, float) else str(v)
                for key, v in plan.covariates.items()
            },
        }
        for name, plan in analysis.centers.items()
        if plan.planned
    ]


def exceptions_only(rows: list[Row]) -> list[Row]:
    """Rows in which only an unusual result is spelt out, so that it is seen."""
    usual = STATUS["optimal"]
    if all(row.get("Result", usual) == usual for row in rows):
        return [{key: cell for key, cell in row.items() if key != "Result"} for row in rows]
    return [row | {"Result": ""} if row["Result"] == usual else row for row in rows]


def starts(analysis: StudyAnalysis, plan: CenterPlan) -> Row:
    """When the center starts, in a stepped wedge in which any has yet to."""
    if not (analysis.schedule and analysis.schedule.starts and analysis.progress):
        return {}
    return {"Starts": start_text(analysis.progress.periods, plan.start)}


def price_of_learning(analysis: StudyAnalysis) -> list[Row]:
    numbers, rows = Numbers.of(analysis), []
    for name, dealt in analysis.learning.items():
        usual = analysis.centers[name].usual
        rows.append({
            "Center": name,
            "Usual outcome": numbers.outcome(usual.picked.mean),
            "Learning outcome": numbers.outcome(dealt.picked.mean),
            "Usual cost": numbers.money(usual.cost),
            "Learning cost": numbers.money(dealt.cost),
        })  # fmt: skip
    return rows


def scenarios(analysis: StudyAnalysis) -> list[Row]:
    rows = []
    for name, then in analysis.scenarios.items():
        row = {"Scenario": name}
        if not isinstance(then, str) and then.problem:
            side = then.direction.replace("-", " ")
            row["Goal"] = f"{side} {Numbers.of(analysis).outcome(then.problem.target, trim=True)}"
            row["Prices"] = ", ".join(
                "curve" if any(c.cost[2:]) else Numbers.of(analysis).money([*c.cost, 0][1])
                for c in then.components
            )
            row["Doses allowed"] = ", ".join(
                " to ".join(map(say.exact, (c.lower, c.upper))) for c in then.components
            )
            row["For"] = profile_words(then)
        rows.append(row | _decision(analysis, then))
    alike = [key for key in ("Doses allowed", "For") if len({row.get(key) for row in rows}) < 2]
    return _filled([{k: v for k, v in row.items() if k not in alike} for row in rows])


_OWN_HEADINGS = (
    *("Cost", "Predicted", "Interval", "Result", "Center", "Package"),
    *("Patients", "Scenario", "Goal", "Prices", "Method", "Doses allowed", "For"),
    *("Starts", "Observed", CHANCE),
)


def _decision(analysis: StudyAnalysis, decision: Decision | str, own_time: bool = False) -> Row:
    """With `own_time`, it goes without saying that a refit is for its own last period."""
    if isinstance(decision, str):
        return {"Result": f"Not fitted. {decision}"}
    if (best := decision.recommendation) is None:
        return {}
    instead = listed(
        "the average center" if value is None else f"{readable(name)} {value}"
        for name, value in decision.stand_ins.items()
        if not (own_time and name in (analysis.settings.data.period, analysis.settings.data.stage))
    )
    return package(analysis, best) | {
        "Result": STATUS[best.status] + (f", for {instead}" if instead else ""),
    }


def _filled(rows: list[Row]) -> list[Row]:
    """The rows with the same headings, in the order of the fullest."""
    headings = dict.fromkeys(h for row in sorted(rows, key=len, reverse=True) for h in row)
    return [{heading: row.get(heading, "") for heading in headings} for row in rows]


def _rounded(effect: Coefficient) -> list[str]:
    decimals = max(say.decimals_for(effect.se, 2), min(say.decimals_for(abs(effect.estimate)), 3))
    return [
        say.fixed(v, decimals) for v in (effect.estimate, effect.lower, effect.upper, effect.se)
    ]
