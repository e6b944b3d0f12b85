"""Controls for what is assumed to be true: the outcome, the components and the covariates."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import streamlit as st
from msgspec.structs import replace

from lago_app.designs import editing
from lago_app.designs.building import has_square
from lago_app.schema.choices import DIRECTIONS, LINKS, SHAPES
from lago_app.schema.design import DesignFile
from lago_app.ui import layout, session, text, widgets
from lago_app.ui.design import draft
from lago_app.views.design.labels import LABELS
from lago_core.simulation.limits import MAX_COVARIATES
from lago_core.trial.trial import MAX_COMPONENTS

AGEING = (
    "As a share of the lasting effect. Below 1 the effect builds up, and above 1 it fades. Either "
    "misleads a stepped wedge."
)
CIRCUMSTANCES = (
    (
        LABELS["autocorrelation"],
        "outcome.autocorrelation",
        "The share of the differences between centers that lasts from one period to the next. 1 "
        "flatters a stepped wedge; 0.8 is a common choice.",
    ),
    (
        "The share delivered",
        "delivery.share",
        "How much of a planned dose centers deliver on average. The analysis uses what they did.",
    ),
    (
        LABELS["need"],
        "delivery.need",
        "How much more a center takes for each SD by which it is weaker than the average, as a "
        "share of the dose's range.",
    ),
)


def outcome() -> None:
    file, places = draft.file(), layout.places(4)
    with next(places):
        draft.key(st.text_input, "Its name", "outcome.label", "")
    with next(places):
        draft.key(
            st.selectbox, "The goal's direction", "goal.direction", **widgets.named(DIRECTIONS)
        )
    with next(places):
        about = "What just being in the programme does, whatever the doses."
        draft.outcome(
            "With the smallest package, it is",
            "jump",
            editing.moved(file, file.outcome.jump),
            lambda old, new: old.changed("outcome", jump=editing.effect_for(old, new)),
            help=about,
        )
    if later := (file.rollout.periods if file.rollout else len(file.stages)) - 1:
        with next(places):
            draft.outcome(
                "By the end it drifts to",
                "trend",
                editing.moved(file, later * file.outcome.trend),
                lambda old, new: old.changed("outcome", trend=editing.effect_for(old, new) / later),
                help="Without intervention. Treated centers drift alike.",
            )
    if file.rollout or file.outcome.first_period != 1:
        with next(places):
            draft.key(
                widgets.decimal,
                LABELS["first_period"],
                "outcome.first_period",
                step=0.1,
                help=AGEING,
            )
    if file.outcome.first_period != 1:
        with next(places):
            about = "In how many periods the gap to the lasting effect halves."
            draft.key(widgets.decimal, LABELS["half_life"], "outcome.half_life", help=about)
    with next(places):
        draft.setting(
            st.text_input, "Title", "title", file.title, lambda old, new: replace(old, title=new)
        )


def components() -> None:
    file = draft.file()
    for index, component in enumerate(file.components):
        cells = draft.WidgetRow([2.6, 1.4, 1.2, 1.2, 1.4, 1.8], index, "component")
        with cells.next("Name") as (label, options):
            rename = partial(_renamed, index)
            draft.setting(
                st.text_input,
                label,
                f"name {index}",
                component.label or component.name,
                rename,
                **options,
            )
        cells.key(st.text_input, "Unit", f"components.{index}.unit", "")
        for end, title in enumerate(("Least", "Most")):
            with cells.next(title) as (label, options):
                bound = partial(_bounded, index, end)
                draft.setting(
                    widgets.decimal,
                    label,
                    f"bound {index} {end}",
                    component.bounds[end],
                    bound,
                    **options,
                )
        with cells.next("Dose step") as (label, options):
            options |= {"optional": True, "placeholder": "Any dose"}
            stepped = partial(_stepped, index)
            draft.setting(
                widgets.decimal, label, f"step {index}", component.step, stepped, **options
            )
        _cost(cells, "Price per unit", index, 1)
        cells.remove(partial(editing.without_component, index=index), len(file.components) > 1)
    draft.add("Add a component", editing.with_component, len(file.components) < MAX_COMPONENTS)


def circumstances(places: Iterator[Any]) -> None:
    """How the centers depart from the ideal trial."""
    for label, path, about in CIRCUMSTANCES:
        with next(places):
            draft.key(widgets.decimal, label, path, step=0.05, help=about)


def refinements() -> None:
    """The link, shapes, cost curves, interactions and covariates."""
    file = draft.file()
    link, chosen = st.columns([1, 2])
    with link:
        about = "The scale on which effects add up. Changing it rescales the effects."
        now = editing.link_of(file).name
        draft.setting(
            st.selectbox,
            "Link",
            "link",
            now,
            editing.with_link,
            help=about,
            **widgets.named(editing.links_for(file, LINKS)),
        )
    with chosen:
        _interactions(file)
    squares = any(map(has_square, file.components))
    for index, component in enumerate(file.components):
        cells = draft.WidgetRow([2, 2.2, 2, 2, 2, 2, *[2] * squares], index, "component")
        cells.say(component.label or component.name)
        with cells.next("True shape") as (label, options):
            shaped = partial(_shaped, index)
            options |= widgets.named(SHAPES)
            draft.setting(st.selectbox, label, f"shape {index}", component.shape, shaped, **options)
        path, step = f"components.{index}.effect", draft.step(component.effect)
        about = "What one unit of dose adds, on the scale of the link."
        cells.key(widgets.decimal, "True effect per unit", path, step=step, help=about)
        if squares:
            path, step = (
                f"components.{index}.effect_of_square",
                draft.step(component.effect_of_square),
            )
            cells.key(
                widgets.decimal,
                "Effect × dose²",
                path,
                step=step,
                disabled=not has_square(component),
            )
        for power, title in ((0, "Fixed cost"), (2, "Cost × dose²"), (3, "Cost × dose³")):
            _cost(cells, title, index, power)
    _covariates(file)


def _interactions(file: DesignFile) -> None:
    chosen = [interaction.components for interaction in file.interactions]
    draft.setting(
        st.multiselect,
        key="interactions",
        value=chosen,
        edit=editing.with_interactions,
        **widgets.interactions([component.name for component in file.components], chosen),
    )
    for index, names in enumerate(chosen):
        label = f"True effect of {' × '.join(names)}"
        draft.key(widgets.decimal, label, f"interactions.{index}.effect", step=0.01)


def _covariates(file: DesignFile) -> None:
    for index, covariate in enumerate(file.covariates):
        cells, path = (
            draft.WidgetRow([2, 2, 2, 2, 2], index, "covariate", titled=True),
            f"covariates.{index}",
        )
        cells.key(st.text_input, "Name", f"{path}.name")
        cells.key(widgets.decimal, "True effect per unit", f"{path}.effect", step=0.1)
        if covariate.share is None:
            cells.key(widgets.decimal, "Mean over centers", f"{path}.mean", 0.0)
            cells.key(widgets.decimal, "SD over centers", f"{path}.sd", 1.0)
        else:
            cells.key(widgets.decimal, "Share of centers", f"{path}.share", step=0.1)
        cells.key(
            widgets.decimal,
            "Results are for",
            f"{path}.at",
            optional=True,
            placeholder="The average",
        )
        cells.remove(partial(editing.without, section="covariates", index=index), True)
    draft.add(
        "Add a characteristic of centers",
        editing.with_covariate,
        len(file.covariates) < MAX_COVARIATES,
    )


def _cost(cells: draft.WidgetRow, title: str, index: int, power: int) -> None:
    value = [*draft.file().components[index].cost, 0.0, 0.0, 0.0][power]
    with cells.next(title) as (label, options):
        draft.setting(
            widgets.decimal,
            label,
            f"cost {index} {power}",
            value,
            lambda old, new: editing.with_cost(old, index, power, new),
            step=draft.step(value),
            **options,
        )


def _shaped(index: int, file: DesignFile, shape: str) -> DesignFile:
    return editing.with_shape(file, index, shape)


def _renamed(index: int, file: DesignFile, name: str) -> DesignFile:
    return editing.renamed(file, index, name)


def _bounded(index: int, end: int, file: DesignFile, dose: float) -> DesignFile:
    least, most = file.components[index].bounds
    return _with_doses(file, index, bounds=(least, dose) if end else (dose, most))


def _stepped(index: int, file: DesignFile, step: float | None) -> DesignFile:
    return _with_doses(file, index, step=step)


def _with_doses(file: DesignFile, index: int, **changes: Any) -> DesignFile:
    new = editing.with_doses(file, index, **changes)
    if new.start != file.start:
        moved = "The first packages no longer fitted, and were moved. See 'First packages'."
        session.tell(text.info, moved)
    return new
