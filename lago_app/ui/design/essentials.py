"""The few questions that a sample size needs, in the outcome's own terms."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import streamlit as st

from lago_app.analysis.design import editing, layouts
from lago_app.analysis.design.studies import settings_of
from lago_app.analysis.design.typed import has_means, settled
from lago_app.schema.design import DesignFile
from lago_app.ui import layout, session, text, widgets
from lago_app.ui.design import draft
from lago_app.ui.design.draft import form
from lago_app.ui.forms import Edit
from lago_app.views.design.words import when_typed
from lago_app.views.numbers import amount
from lago_core import LagoError
from lago_core.trial.families import FAMILIES

LAYOUTS = {
    "new": "New centers in each stage",
    "wedge": "Stepped wedge",
    "parallel": "Parallel, with a baseline",
}


def draw() -> None:
    file, places = draft.file(), layout.places(2)
    with next(places):
        draft.replacing.control("outcome.kind", edit=_with_kind)
    with next(places):
        now, kinds = layouts.kind_of(file), widgets.named(LAYOUTS)
        widgets.bound(st.selectbox, "Layout", "design layout", now, draft.lay_out, **kinds)
    _size(file, places)
    with next(places):
        mean("outcome.baseline", "", editing.baseline_of(file), editing.with_baseline)
    with next(places):
        if file.goal.change is None:
            label = f"The goal is {file.goal.direction.replace('-', ' ')}"
            mean("goal.target", label, file.goal.target or 0, editing.with_target)
        else:
            form.control(
                "goal.change",
                "The goal is a change of",
                edit=editing.with_change,
                **stepped(file.goal.change),
            )
    for index, shown in enumerate(settings_of(file).components):
        label = f"With {amount(shown, shown.bounds[1])} alone, it is"
        label += when_typed(file.components[index])
        alone, edit = (
            editing.alone(file, file.components[index]),
            partial(editing.with_alone, index),
        )
        with next(places):
            path, key = f"components.{index}", f"alone {index}"
            mean(f"{path}.effect", label, alone, edit, key=key, means=f"{path}.alone")
    family = FAMILIES[file.outcome.kind]
    names = ["exposure"] * family.has_exposure + ["sd"] * family.has_sd + ["icc"]
    form.controls("outcome", *names, places=places, own={"sd": stepped(file.outcome.sd or 0)})


def mean(path: str, label: str, value: float, edit: Edit, **options: Any) -> None:
    """A setting that is typed as the mean outcome that it leads to; a share as a percentage."""
    file = draft.file()
    unit, label = editing.unit_of(file), label or file.find(path)[0].setting.label

    def checked(old: DesignFile, new: float) -> Any:
        if not editing.is_possible(old, new):
            allowed = "between 0 and 100" if unit == 100 else "above 0"
            raise LagoError(
                f'"{label}" must be {allowed}, and {unit * new:g} is not. Type it again.'
            )
        return edit(old, new)

    typed = draft.current().typed.get(options.get("means", path), math.nan)
    value = typed if math.isclose(typed, value, rel_tol=1e-7) else float(f"{value:.5g}")
    value = value if math.isfinite(value) else 0.0
    options = {"help": None, **stepped(unit * value), **options}
    form.control(path, label, value=value, edit=checked, percent=unit == 100, **options)


def stepped(value: float) -> dict[str, Any]:
    """For a number that must be given, whose buttons move it by a tenth or less."""
    step = 10.0 ** (math.floor(math.log10(abs(value))) - 1) if 1e-9 < abs(value) < 1e15 else 0.1
    return {"default": 0.0, "step": step}


def _size(file: DesignFile, places: Iterator[Any]) -> None:
    if file.rollout:
        form.controls("rollout", "centers", "patients_per_period", places=places)
        return
    for key, noun in (("centers", "Centers"), ("patients_per_center", "Patients per center")):
        sizes = [getattr(stage, key) for stage in file.stages]
        which = "each" if len(set(sizes)) == 1 else "the largest"
        label = f"{noun} in {which} stage" if key == "centers" or which != "each" else noun
        with next(places):
            edit = partial(layouts.with_size, key)
            form.control(
                f"stages.0.{key}",
                label,
                value=max(sizes),
                edit=edit,
                key=key,
                means=f"stages.{key}",
            )


def _with_kind(file: DesignFile, kind: str) -> DesignFile:
    new, typed = editing.with_kind(file, kind), draft.current().typed
    message = "The mean, goal and effects are now typical values for this kind. Enter your own."
    if has_means(*settled(file, new, typed)):
        message = (
            "The figures that you typed stay. The others are now typical values for this kind."
        )
    if file.interactions or file.covariates:
        message += " Interactions and centers' characteristics were on the old scale, and are gone."
    session.tell(text.info, message)
    return new
