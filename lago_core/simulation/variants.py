"""Designs made from a design: without an effect, of another kind, or of another size."""

from dataclasses import replace
from typing import Any

import numpy as np

from lago_core.errors import require_choice
from lago_core.simulation.blueprint import KINDS
from lago_core.simulation.design import Design, factorial
from lago_core.simulation.layout import Stage
from lago_core.simulation.limits import MAX_STAGES, require_count
from lago_core.simulation.rollout import Rollout

AXES = ("centers", "patients", "stages")


def without_effect(design: Design) -> Design:
    """The design when no component does anything. Its rejections are type I errors."""
    return scaled(design, 0)


def without_memory(design: Design) -> Design:
    """The design when no dose wears off, carries over or acts late."""
    return replace(design, truth=replace(design.truth, keeps=(), delays=()))


def with_fitted_forecast(design: Design) -> Design:
    """The design when the same model's own estimates choose the packages, which is far quicker."""
    own = design.analysis
    if own.forecast == "fitted":
        return design
    # An averaged forecast's model is not told the truth's form, and this one must not be either.
    form: dict[str, Any] = {"shapes": own.shapes or (), "interactions": own.interactions or ()}
    return replace(design, analysis=replace(own, forecast="fitted", **form))


def as_kind(design: Design, kind: str) -> Design:
    """The same truth, centers and patients, run as "lago", "factorial" or "most".

    A factorial or MOST design made from a single starting package tries each component at that
    dose and at zero. LAGO and MOST split a single stage in two, and give half of a later stage to
    control if it had none.
    """
    require_choice("kind", kind, KINDS)
    if kind == design.kind:
        return design
    if design.rollout:
        return replace(design, kind=kind)
    split = kind != "factorial" and len(design.stages) == 1
    packages, (first, *later) = design.packages, _shared_out(design, 2) if split else design.stages
    if kind != "lago" and len(packages) == 1:
        doses = zip(packages[0], design.components, strict=True)
        packages = factorial([(0.0, dose or component.upper) for dose, component in doses])
        first = replace(first, control_share=0.0)
    if kind == "factorial":
        later = [replace(stage, control_share=first.control_share) for stage in later]
    else:
        later = [_controlled(stage) for stage in later]
    return replace(design, kind=kind, packages=packages, stages=(first, *later))


def size_of(design: Design, axis: str) -> int:
    """The number of stages, or the most centers, or patients per center, that any stage has."""
    require_choice("axis", axis, AXES)
    if axis == "stages":
        return len(design.layouts)
    parts = [design.rollout] if design.rollout else design.stages
    return max(getattr(part, axis) for part in parts)


def resized(design: Design, axis: str, size: int) -> Design:
    """The design with `size_of` equal to `size`.

    Centers and patients change in proportion in all stages. Stages share out the design's centers
    evenly, at its mean number of patients per center, so that the total stays about the same. In
    a rollout they share out the periods from the first refit on.
    """
    now = size_of(design, axis)
    if size == now:
        return design
    if design.rollout:
        change: Any = (
            {"refit_after": _refits(design.rollout, size)} if axis == "stages" else {axis: size}
        )
        return replace(design, rollout=replace(design.rollout, **change))
    if axis == "stages":
        return replace(design, stages=_shared_out(design, size))
    stages = [
        replace(stage, **{axis: max(int(getattr(stage, axis) * size / now + 0.5), 1)})
        for stage in design.stages
    ]
    return replace(design, stages=tuple(stages))


def scaled(design: Design, factor: float, **others: Any) -> Design:
    """The design with every effect multiplied by `factor`, and other settings of its truth."""
    jump, *effects = (factor * size + 0.0 for size in (design.truth.jump, *design.truth.effects))
    return replace(design, truth=replace(design.truth, jump=jump, effects=tuple(effects), **others))


def _refits(rollout: Rollout, stages: int) -> tuple[int, ...]:
    require_count("The number of stages", stages, 1, MAX_STAGES)
    # A first refit needs a wave or two behind it: by default, half of the trial.
    first = rollout.refit_after[0] if rollout.refit_after else (rollout.periods + 1) // 2
    return tuple(int(p + 0.5) for p in np.linspace(first, rollout.periods, stages)[:-1])


def _controlled(stage: Stage) -> Stage:
    has_control = stage.control_share or stage.before_share
    return stage if has_control else replace(stage, control_share=0.5)


def _shared_out(design: Design, count: int) -> tuple[Stage, ...]:
    require_count("The number of stages", count, 1, MAX_STAGES)
    patients = round(design.patients / design.centers)
    shares = np.array_split(np.arange(design.centers), count)
    later = design.stages[-1]
    if len(design.stages) == 1 and design.kind != "factorial":
        later = _controlled(later)
    patterns = [design.stages[0], *[later] * (count - 1)]
    return tuple(
        replace(pattern, centers=len(share), patients=patients)
        for pattern, share in zip(patterns, shares, strict=True)
    )
