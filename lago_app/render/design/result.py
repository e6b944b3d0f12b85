"""The JSON result of `lago simulate`."""

import math
from collections.abc import Callable
from typing import Any

from lago_app.analysis.design.lasting import Stated
from lago_app.views.design.notices import notices
from lago_core.simulation import Figure, Summary, formula_power
from lago_core.simulation.honesty import Chances
from lago_core.simulation.sizing import Performance


def result(
    found: Performance,
    seed: int,
    chances: Chances | None,
    plain: Summary | None = None,
    stated: Stated | None = None,
) -> dict[str, Any]:
    """`monte_carlo_error` repeats the layout of the figures, with the standard error of each.

    `plain` is the design when no dose wears off, carries over or acts late.
    """
    design, summary = found.design, found.summary
    figures: dict[str, Any] = _figures(summary) | {"type_1_error": found.null.rejection}
    if chances:
        figures["picked"] = _picked(chances)
    if plain:
        figures["without_memory"] = {k: _figures(plain)[k] for k in ("rejection", "coefficients")}
    if plain and stated:
        figures["without_memory"]["picked"] = _picked(stated.plain)
        figures |= {"picked_averaged": _picked(stated.averaged), "noticed": stated.averaged.noticed}
    optimum = None if design.optimum is None else design.optimum.tolist()
    return {
        "trials": summary.trials,
        "failed": summary.failed,
        "failures": summary.failures,
        "unadapted": summary.unadapted,
        "unproven": summary.unproven,
        "fell_back": summary.fell_back,
        "picked_trials": chances.trials if chances else 0,
        "without_effect": {"trials": found.null.trials, "failed": found.null.failed},
        "seed": seed,
        "design": design.kind,
        "horizon": design.menu.horizon,
        "formula_power": formula_power(design) if design.rollout else None,
        "truth": {
            "coefficients": {
                name: None if math.isnan(term.truth) else term.truth
                for name, term in summary.coefficients.items()
            },
            "target": design.target,
            "optimum": optimum and dict(zip(design.terms.components, optimum, strict=True)),
        },
        **_numbers(figures, lambda figure: figure.value),
        "monte_carlo_error": _numbers(figures, lambda figure: figure.error),
        "warnings": [{"code": code, "message": text} for code, text in notices(found).items()],
    }


def _picked(chances: Chances) -> dict[str, Figure]:
    return {key: own for key, own in vars(chances).items() if isinstance(own, Figure)}


def _figures(summary: Summary) -> dict[str, Any]:
    points = {"first_stage": summary.first_stage, "final": summary.final}
    return {
        "coefficients": {
            name: {key: figure for key, figure in vars(term).items() if key != "truth"}
            for name, term in summary.coefficients.items()
        },
        "rejection": summary.rejection,
        "rejection_if_finished": summary.rejection_if_finished,
        "difference": summary.difference,
        "confidence_set": {"coverage": summary.set_coverage, "share": summary.set_share},
        "band": {"coverage": summary.band_coverage},
        "true_mean": {when: packages.quantiles for when, packages in points.items()},
        "recommendation": {
            when: {key: value for key, value in vars(packages).items() if key != "quantiles"}
            for when, packages in points.items()
        },
        "stopped": summary.stopped,
        "patients": summary.patients,
        "spent": summary.spent,
        "most_spent": summary.most_spent,
        "waste": {"cost": summary.waste, "share": summary.waste_share},
        "learning": {"loss": summary.learning_loss, "extra_cost": summary.learning_cost},
    }


def _numbers(tree: Any, part: Callable[[Figure], float]) -> Any:
    if isinstance(tree, Figure):
        return part(tree) if math.isfinite(part(tree)) else None
    if isinstance(tree, dict):
        return {key: _numbers(branch, part) for key, branch in tree.items()}
    return [_numbers(branch, part) for branch in tree]
