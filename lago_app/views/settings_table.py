"""Every setting of an analysis with the value in force, marked as given or default."""

from collections.abc import Iterator

from msgspec.structs import asdict

from lago_app.analysis.next_stage.schedule import DEFAULT_SEED
from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.study import StudyComponent
from lago_app.schema.to_core import CHOSEN
from lago_app.views.numbers import Row

DESCRIPTIVE = ("path", "verbatim", "source", "notes", "dropped", "label", "reset_to", "placeholder")


def settings_record(analysis: StudyAnalysis) -> list[Row]:
    settings, rows = analysis.settings, []
    defaults = _defaults(analysis)
    for section in ("data", "outcome", "model", "goal", "confidence", "next_stage"):
        part = getattr(settings, section)
        for key in (key for key in part.__struct_fields__ if key not in DESCRIPTIVE):
            name = f"{section}.{key}"
            unset = name == "goal.target" and settings.goal.placeholder
            ruled = section == "model" and key in CHOSEN and analysis.chooses_model_anew
            source = "placeholder" if unset else "from the layout" if ruled else ""
            rows.append(_row(name, getattr(part, key), defaults.get(name), source))
    for index, component in enumerate(settings.components):
        rows += _component(analysis, index, component)
    for section in ("limits", "also"):
        for own in getattr(settings, section):
            given = {k: v for k, v in asdict(own).items() if v not in (None, {}) and k != "name"}
            rows.append(_row(f"{section}: {own.name}", given, None))
    fit = analysis.fitted.fit
    typical = (
        dict.fromkeys(fit.typical, "the patients' own mix") if fit.model.averaged else fit.typical
    )
    return rows + [_row(f"{c.column}: at", c.at, typical[c.column]) for c in settings.covariates]


def _defaults(analysis: StudyAnalysis) -> dict[str, object]:
    decision, model = analysis.decision, analysis.fitted.fit.model
    period, found = analysis.observed.trial.time, decision.confidence_set
    return {f"model.{key}": value for key, value in vars(model).items()} | {
        "outcome.link": model.link,
        "goal.direction": decision.direction,
        "goal.unreachable": decision.any_problem.goal.unreachable,
        "goal.center": "the average center" if model.center_effects else None,
        "goal.period": period.levels[-1]
        if period and (model.period_effects or model.trend)
        else None,
        "goal.assurance": decision.assurance,
        "confidence.level": decision.level,
        "confidence.band": decision.any_problem.band,
        "confidence.grid": found.grid if found else None,
        "next_stage.approach": decision.projection and decision.projection.plan.approach,
        "next_stage.seed": DEFAULT_SEED if analysis.learning or analysis.schedule else None,
        "next_stage.icc": decision.projection and decision.projection.plan.icc,
    }


def _component(analysis: StudyAnalysis, index: int, c: StudyComponent) -> Iterator[Row]:
    yield _row(
        f"{c.column}: bounds", c.bounds, None, ("from the data" if c.bounds_from_data else "")
    )
    yield _row(f"{c.column}: step", c.step, None, ("from the data" if c.bounds_from_data else ""))
    yield _row(f"{c.column}: cost", c.cost, None, ("placeholder" if c.placeholder else ""))
    yield _row(
        f"{c.column}: shape",
        c.shape,
        "averaged" if analysis.fitted.fit.model.averaged else "linear",
    )
    yield _row(f"{c.column}: price_factor", c.price_factor, 1)
    for key in ("setup", "per_patient", "needs", "excludes"):
        yield _row(f"{c.column}: {key}", getattr(c, key), None)
    if analysis.settings.goal.unreachable == "shrink":
        latest = min(max(analysis.decision.surface.previous[index], c.bounds[0]), c.bounds[1])
        yield _row(f"{c.column}: previous", c.previous, float(latest))


def _row(name: str, given: object, default: object, source: str = "") -> Row:
    absent = given is None or given in ((), {})
    return {
        "Setting": name,
        "Value": _text(default if absent else given),
        "Source": source or ("default" if absent else "given"),
    }


def _text(value: object) -> str:
    if value is None or value == ():
        return "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return ", ".join(f"{key}: {_text(item)}" for key, item in value.items())
    if isinstance(value, tuple):
        return f"[{', '.join(map(_text, value))}]"
    return f"{value:.10g}" if isinstance(value, float) else str(getattr(value, "name", value))
