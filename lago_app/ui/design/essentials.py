"""The few questions that a sample size needs, in the outcome's own terms."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import streamlit as st

from lago_app.designs import editing, layouts
from lago_app.designs.studies import settings_of
from lago_app.schema.design import DesignFile
from lago_app.ui import layout, session, text, widgets
from lago_app.ui.design import draft
from lago_app.views.design.labels import LABELS
from lago_app.views.numbers import amount
from lago_core.trial.families import FAMILIES

KINDS = {"continuous": "A measurement", "binary": "Yes or no", "count": "A count of events"}
LAYOUTS = {
    "new": "New centers in each stage",
    "wedge": "Stepped wedge",
    "parallel": "Parallel, with a baseline",
}
ICC = (
    "The share of the outcome's variance that lies between centers. 0 means that centers do not "
    "differ, which is rare; even 0.02 can cost much power."
)


def draw() -> None:
    file, places = draft.file(), layout.places(2)
    with next(places):
        kinds = widgets.named(KINDS)
        widgets.bound(
            st.selectbox, "The outcome is", "design kind", file.outcome.kind, _new_kind, **kinds
        )
    with next(places):
        widgets.bound(
            st.selectbox,
            "Layout",
            "design layout",
            layouts.kind_of(file),
            _new_layout,
            **widgets.named(LAYOUTS),
        )
    _size(places, file)
    with next(places):
        draft.outcome(
            "Without intervention it is",
            "baseline",
            editing.baseline_of(file),
            lambda old, new: old.changed("outcome", baseline=new, intercept=None),
        )
    with next(places):
        if (change := file.goal.change) is not None:
            draft.key(
                widgets.decimal, "The goal is a change of", "goal.change", step=draft.step(change)
            )
        else:
            draft.outcome("The goal is", "target", file.goal.target or 0, editing.with_target)
    for index, shown in enumerate(settings_of(file).components):
        with next(places):
            label = f"With {amount(shown, shown.bounds[1])} alone, it is"
            mean = editing.alone(file, file.components[index])
            draft.outcome(label, f"alone {index}", mean, partial(editing.with_alone, index))
    family = FAMILIES[file.outcome.kind]
    if family.has_exposure:
        with next(places):
            about = "In the unit of the rate: 0.5 is half a year if the rate is per year."
            draft.key(widgets.decimal, LABELS["exposure"], "outcome.exposure", step=0.1, help=about)
    if family.has_sd:
        with next(places):
            about = "How much the outcome varies among patients who get the same package."
            step = draft.step(file.outcome.sd or 1)
            draft.key(widgets.decimal, LABELS["sd"], "outcome.sd", step=step, help=about)
    with next(places):
        draft.key(widgets.decimal, LABELS["icc"], "outcome.icc", step=0.01, help=ICC)


def _size(places: Iterator[Any], file: DesignFile) -> None:
    if file.rollout:
        with next(places):
            draft.key(widgets.whole, LABELS["centers"], "rollout.centers")
        with next(places):
            about = "In the average center."
            label = LABELS["patients_per_period"]
            draft.key(widgets.whole, label, "rollout.patients_per_period", help=about)
        return
    for key, noun in (("centers", "Centers"), ("patients_per_center", "Patients per center")):
        sizes = [getattr(stage, key) for stage in file.stages]
        which = "each" if len(set(sizes)) == 1 else "the largest"
        label = f"{noun} in {which} stage" if key == "centers" or which != "each" else noun
        with next(places):
            draft.setting(widgets.whole, label, key, max(sizes), partial(layouts.with_size, key))


def _new_layout(kind: str) -> None:
    """Going back to the layout just left brings that design back whole."""
    now, last = draft.file(), draft.current().replaced
    if (
        last
        and layouts.kind_of(last) == kind
        and layouts.with_kind(last, layouts.kind_of(now)) == now
    ):
        draft.open_new(last)
    else:
        draft.open_new(layouts.with_kind(now, kind))


def _new_kind(kind: str) -> None:
    draft.open_new(editing.with_kind(draft.file(), kind))
    message = "The mean, goal and effects are now typical values for this kind. Enter your own."
    session.tell(text.info, message)
