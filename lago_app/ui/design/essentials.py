"""The few questions that a sample size needs, in the outcome's own terms."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import streamlit as st

from lago_app.analysis.design import editing, layouts
from lago_app.analysis.design.studies import settings_of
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
        widgets.bound(st.selectbox, "Layout", "design layout", now, _new_layout, **kinds)
    _size(file, places)
    with next(places):
        mean("outcome.baseline", "", editing.baseline_of(file), editing.with_baseline)
    with next(places):
        if file.goal.change is None:
            mean("goal.target", "The goal is", file.goal.target or 0, editing.with_target)
        else:
            form.control("goal.change", "The goal is a change of", **stepped(file.goal.change))
    for index, shown in enumerate(settings_of(file).components):
        label = f"With {amount(shown, shown.bounds[1])} alone, it is"
        label += when_typed(file.components[index])
        alone, edit = (
            editing.alone(file, file.components[index]),
            partial(editing.with_alone, index),
        )
        with next(places):
            mean(f"components.{index}.effect", label, alone, edit, key=f"alone {index}")
    family = FAMILIES[file.outcome.kind]
    names = ["exposure"] * family.has_exposure + ["sd"] * family.has_sd + ["icc"]
    form.controls("outcome", *names, places=places, own={"sd": stepped(file.outcome.sd or 0)})


def mean(path: str, label: str, value: float, edit: Edit, **options: Any) -> None:
    """A setting that is typed as the mean outcome that it leads to; a share as a percentage."""
    file = draft.file()
    low, high = FAMILIES[file.outcome.kind].limits_under(editing.link_of(file))
    unit, label = 100 if high == 1 else 1, label or file.find(path)[0].setting.label

    def checked(old: DesignFile, new: float) -> Any:
        if not low < new < high:
            allowed = "between 0 and 100" if high == 1 else "above 0"
            raise LagoError(
                f'"{label}" must be {allowed}, and {unit * new:g} is not. Type it again.'
            )
        return edit(old, new)

    value = float(f"{value:.5g}") if math.isfinite(value) else 0.0
    options = {"help": None, **stepped(unit * value), **options}
    form.control(path, label, value=value, edit=checked, percent=high == 1, **options)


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
            form.control(f"stages.0.{key}", label, value=max(sizes), edit=edit, key=key)


def _new_layout(kind: str) -> None:
    """Going back to the layout just left brings that design back whole."""
    now, last = draft.file(), draft.current().replaced
    left = last and layouts.kind_of(last) == kind and layouts.with_kind(last, layouts.kind_of(now))
    draft.open_new(last if last and left == now else layouts.with_kind(now, kind))


def _with_kind(file: DesignFile, kind: str) -> DesignFile:
    message = "The mean, goal and effects are now typical values for this kind. Enter your own."
    session.tell(text.info, message)
    return editing.with_kind(file, kind)
