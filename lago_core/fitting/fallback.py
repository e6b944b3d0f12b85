"""The simpler models to try, in turn, when the data cannot support the one that was asked for."""

from dataclasses import replace
from typing import Any

from lago_core.fitting.model import Model
from lago_core.trial.trial import Trial

_Changes = list[tuple[tuple[str, ...], dict[str, Any]]]


def simpler_models(trial: Trial, model: Model) -> list[tuple[Model, tuple[str, ...]]]:
    """The model itself, then with `fall_back` each simpler one, with the settings that it lacks.

    Center effects go first, since randomisation does their job on average. A missed trend biases
    a stepped wedge outright, and a variance that ignores centers is wrong by the most.
    """
    if not model.fall_back:
        return [(model, ())]
    centers: _Changes = [((), {})]
    if model.center_effects:
        centers.append((("center_effects",), {"center_effects": False}))
    if model.random_centers:
        centers.append((("random_centers",), {"random_centers": False}))
    times: _Changes = [((), {})]
    if model.period_effects:
        times.append((("period_effects",), {"period_effects": False, "trend": True}))
        times.append((("period_effects", "trend"), {"period_effects": False}))
    elif model.trend:
        times.append((("trend",), {"trend": False}))
    variances: _Changes = [((), {})]
    if model.by_center and model.variance != "random-centers":
        variances.append(((), {"variance": "random-centers"}))
    if model.by_center and trial.patient is not None:
        variances.append((("variance",), {"cluster": "patient"}))
    if model.clustered:
        variances.append((("variance",), {"variance": "sandwich", "cluster": "center"}))
    if model.variance != (plain := trial.family.default_variance(trial.weighted)) != "sandwich":
        variances.append((("variance",), {"variance": plain, "cluster": "center"}))
    return [
        (replace(model, **center, **time, **variance), a + b + c)
        for c, variance in variances
        for b, time in times
        for a, center in centers
    ]
