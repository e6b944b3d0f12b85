"""Every setting of an analysis with the value in force, marked as given or default."""

from collections.abc import Iterator
from typing import Any

from msgspec.structs import asdict

from lago_app.analysis.next_stage.schedule import DEFAULT_SEED
from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.keys import Keys, declared, given
from lago_app.schema.study import Also, NextStage, Settings, StudyModel
from lago_app.schema.to_core import CHOSEN
from lago_app.views.table import Row


def settings_record(analysis: StudyAnalysis) -> list[Row]:
    """A setting that is none or no is left out."""
    defaults, sources, rows = _defaults(analysis), _sources(analysis), []
    for path, name, table in _tables(analysis.settings):
        own = given(table)
        for key in (key for key in declared(type(table)).values() if key.setting.reported):
            place = f"{path}.{key.name}"
            default = None if isinstance(table, Also) else key.setting.default
            value = own.get(key.name, defaults.get(place, default))
            if value is not None and value is not False:
                rows.append({
                    "Setting": key.setting.label,
                    "In the study file": f"{name}: {key.name}" if name else place,
                    "Value": _text(value),
                    "Source": sources.get(place, "given" if key.name in own else "default"),
                })  # fmt: skip
    return rows


def _tables(settings: Settings) -> Iterator[tuple[str, str, Keys]]:
    """Each section, and each item of a list with its name."""
    for section, key in declared(Settings).items():
        value = getattr(settings, section)
        if key.setting.reported and isinstance(value, Keys):
            yield section, "", value
        elif key.setting.reported and key.table:
            for index, item in enumerate(value):
                yield f"{section}.{index}", getattr(item, "name", None) or item.column, item


def _defaults(analysis: StudyAnalysis) -> dict[str, Any]:
    """Those that depend on the data, or on other settings. None where a setting has no effect."""
    settings, decision = analysis.settings, analysis.decision
    found, response = decision.confidence_set, decision.response
    defaults: dict[str, Any] = {
        "outcome.link": decision.surface.link.name,
        "outcome.per": 1 if settings.outcome.exposure else None,
        "goal.horizon": analysis.horizon if settings.ways else None,
        "confidence.grid": found.grid if found else None,
    }
    if analysis.is_what_if:
        idle = [*(f"model.{key}" for key in declared(StudyModel)), "data.randomized"]
        return defaults | dict.fromkeys([*idle, *(f"next_stage.{k}" for k in declared(NextStage))])
    fit, period = decision.fit, analysis.observed.trial.time
    model, timed = fit.model, fit.model.period_effects or fit.model.trend
    defaults |= {
        "model.variance": model.variance,
        "goal.center": "the average center" if model.center_effects else None,
        "goal.period": period.levels[-1] if period and timed else None,
        "next_stage.seed": DEFAULT_SEED if analysis.learning or analysis.schedule else None,
    }
    if not decision.projection:
        defaults |= {"next_stage.approach": None, "next_stage.icc": None}
    if not analysis.schedule:
        defaults["next_stage.transition"] = None
    for index, c in enumerate(settings.components):
        defaults[f"components.{index}.shape"] = "averaged" if response.learns_form else "linear"
        if settings.goal.unreachable == "shrink":
            latest = min(max(decision.surface.previous[index], c.bounds[0]), c.bounds[1])
            defaults[f"components.{index}.previous"] = float(latest)
    for index, covariate in enumerate(settings.covariates):
        mix = response.over_patients and "the patients' own mix"
        defaults[f"covariates.{index}.at"] = mix or fit.typical[covariate.column]
    for index, also in enumerate(settings.also):
        defaults[f"also.{index}.direction"] = settings.direction_of(also)
    return defaults


def _sources(analysis: StudyAnalysis) -> dict[str, str]:
    """Where a value is neither the user's nor a default."""
    settings = analysis.settings
    sources = {"goal.target": "placeholder"} if settings.goal.placeholder else {}
    if not analysis.is_what_if and analysis.chooses_model_anew:
        sources |= {f"model.{key}": "from the layout" for key in CHOSEN}
    for index, c in enumerate(settings.components):
        if c.bounds_from_data:
            sources |= {f"components.{index}.{key}": "from the data" for key in ("bounds", "step")}
        if c.placeholder:
            sources[f"components.{index}.cost"] = "placeholder"
    return sources


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Keys):
        return getattr(value, "name", None) or _text(given(value) or asdict(value))
    if isinstance(value, dict):
        return ", ".join(f"{key}: {_text(item)}" for key, item in value.items())
    if isinstance(value, tuple):
        return f"[{', '.join(map(_text, value))}]"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
