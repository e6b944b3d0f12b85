"""Controls for what is assumed to be true: the outcome, the components and the covariates."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import streamlit as st
from msgspec.structs import replace

from lago_app.designs import editing
from lago_app.designs.building import has_square
from lago_app.designs.settings import Component, DesignFile
from lago_app.ui import layout, session, text, widgets
from lago_app.ui.design import desk, rows
from lago_app.wording.choices import DIRECTIONS, LINKS, SHAPES
from lago_app.wording.design_labels import LABELS
from lago_app.wording.numbers import exact, significant
from lago_core.simulation.limits import MAX_COVARIATES
from lago_core.trial.families import FAMILIES
from lago_core.trial.trial import MAX_COMPONENTS

KINDS = {"continuous": "A measurement", "binary": "Yes or no", "count": "A count of events"}
BASELINES = {"binary": "Share with yes, without intervention", "count": "Rate without intervention"}
ICC = (
    "The share of the outcome's variance that lies between centers. 0 means that centers do not "
    "differ, which is rare; even 0.02 can cost much power."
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
    file, places = desk.file(), layout.places(4)
    family, step = FAMILIES[file.outcome.kind], _step(editing.baseline_of(file))
    with next(places):
        desk.key(st.text_input, "Outcome", "outcome.label", "")
    with next(places):
        kinds = widgets.named(KINDS)
        widgets.bound(
            st.selectbox, "Its kind", "design kind", file.outcome.kind, _new_kind, **kinds
        )
    with next(places):
        desk.setting(
            widgets.decimal,
            BASELINES.get(family.name, "Mean without intervention"),
            "baseline",
            editing.baseline_of(file),
            lambda old, new: old.changed("outcome", baseline=new, intercept=None),
            step=step,
        )
    with next(places):
        if family.has_exposure:
            about = "In the unit of the rate: 0.5 is half a year if the rate is per year."
            desk.key(widgets.decimal, LABELS["exposure"], "outcome.exposure", step=0.1, help=about)
        if family.has_sd:
            about = "How much the outcome varies among patients who get the same package."
            desk.key(widgets.decimal, LABELS["sd"], "outcome.sd", step=step, help=about)
    _goal(places, step)


def components() -> None:
    file = desk.file()
    scale = editing.link_of(file).name
    effect = "What one unit of dose adds to the " + (
        "mean." if scale == "identity" else f"{scale} of the mean."
    )
    for index, component in enumerate(file.components):
        cells = rows.Cells([2.2, 1.2, 1, 1, 1.6, 1.7, 2.8], index, "component")
        with cells.next("Name") as (label, options):
            rename = partial(_renamed, index)
            desk.setting(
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
                desk.setting(
                    widgets.decimal,
                    label,
                    f"bound {index} {end}",
                    component.bounds[end],
                    bound,
                    **options,
                )
        _cost(cells, "Price per unit", index, 1)
        step = _step(component.effect)
        cells.key(
            widgets.decimal,
            "True effect per unit",
            f"components.{index}.effect",
            step=step,
            help=effect,
        )
        cells.say(_alone(file, component))
        cells.remove(partial(editing.without_component, index=index), len(file.components) > 1)
    rows.add("Add a component", editing.with_component, len(file.components) < MAX_COMPONENTS)


def circumstances(places: Iterator[Any]) -> None:
    """How time and the centers depart from the ideal trial."""
    file = desk.file()
    unit, link = "period" if file.rollout else "stage", editing.link_of(file).name
    mean = "the mean" if link == "identity" else f"the {link} of the mean"
    trend = f"What each {unit} adds to {mean}, with or without intervention."
    with next(places):
        step = _step(file.outcome.trend)
        desk.key(widgets.decimal, f"Trend per {unit}", "outcome.trend", step=step, help=trend)
    for label, path, about in CIRCUMSTANCES:
        with next(places):
            desk.key(widgets.decimal, label, path, step=0.05, help=about)


def refinements() -> None:
    """The link, shapes, cost curves, steps, interactions and covariates."""
    file = desk.file()
    link, chosen = st.columns([1, 2])
    with link:
        about = "The scale on which effects add up. Changing it rescales the effects."
        now = editing.link_of(file).name
        desk.setting(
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
        cells = rows.Cells([2, 2.2, 2, 2, 2, 2, *[2] * squares], index, "component")
        cells.say(component.label or component.name)
        with cells.next("True shape") as (label, options):
            shaped = partial(_shaped, index)
            options |= widgets.named(SHAPES)
            desk.setting(st.selectbox, label, f"shape {index}", component.shape, shaped, **options)
        if squares:
            path, step = f"components.{index}.effect_of_square", _step(component.effect_of_square)
            cells.key(
                widgets.decimal,
                "Effect × dose²",
                path,
                step=step,
                disabled=not has_square(component),
            )
        path = f"components.{index}.step"
        cells.key(widgets.decimal, "Dose step", path, optional=True, placeholder="Any dose")
        for power, title in ((0, "Fixed cost"), (2, "Cost × dose²"), (3, "Cost × dose³")):
            _cost(cells, title, index, power)
    _covariates(file)


def _goal(places: Iterator[Any], step: float) -> None:
    change = desk.file().goal.change is not None
    with next(places):
        label = "Goal: change in the mean" if change else "Goal: mean to reach"
        desk.key(widgets.decimal, label, "goal.change" if change else "goal.target", step=step)
    with next(places):
        desk.key(st.selectbox, "Direction", "goal.direction", **widgets.named(DIRECTIONS))
    with next(places):
        desk.key(widgets.decimal, LABELS["icc"], "outcome.icc", step=0.01, help=ICC)
    with next(places):
        title = desk.file().title
        desk.setting(
            st.text_input, "Title", "title", title, lambda old, new: replace(old, title=new)
        )


def _interactions(file: DesignFile) -> None:
    chosen = [interaction.components for interaction in file.interactions]
    desk.setting(
        st.multiselect,
        key="interactions",
        value=chosen,
        edit=editing.with_interactions,
        **widgets.interactions([component.name for component in file.components], chosen),
    )
    for index, names in enumerate(chosen):
        label = f"True effect of {' × '.join(names)}"
        desk.key(widgets.decimal, label, f"interactions.{index}.effect", step=0.01)


def _covariates(file: DesignFile) -> None:
    for index, covariate in enumerate(file.covariates):
        cells, path = (
            rows.Cells([2, 2, 2, 2, 2], index, "covariate", titled=True),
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
    rows.add(
        "Add a characteristic of centers",
        editing.with_covariate,
        len(file.covariates) < MAX_COVARIATES,
    )


def _cost(cells: rows.Cells, title: str, index: int, power: int) -> None:
    value = [*desk.file().components[index].cost, 0.0, 0.0, 0.0][power]
    with cells.next(title) as (label, options):
        desk.setting(
            widgets.decimal,
            label,
            f"cost {index} {power}",
            value,
            lambda old, new: editing.with_cost(old, index, power, new),
            step=_step(value),
            **options,
        )


def _new_kind(kind: str) -> None:
    desk.open_new(editing.with_kind(desk.file(), kind))
    message = "The mean, goal and effects are now typical values for this kind. Enter your own."
    session.tell(text.info, message)


def _shaped(index: int, file: DesignFile, shape: str) -> DesignFile:
    return editing.with_shape(file, index, shape)


def _renamed(index: int, file: DesignFile, name: str) -> DesignFile:
    return editing.renamed(file, index, name)


def _bounded(index: int, end: int, file: DesignFile, dose: float) -> DesignFile:
    least, most = file.components[index].bounds
    return file.changed_item("components", index, bounds=(least, dose) if end else (dose, most))


def _alone(file: DesignFile, component: Component) -> str:
    mean = editing.alone(file, component)
    if not math.isfinite(mean):
        return ""
    curved = "; cost is curved" if len(component.cost) > 2 else ""
    curved += f"; {SHAPES[component.shape].lower()}" if component.shape != "linear" else ""
    return f"{exact(component.bounds[1])} alone: mean {significant(mean)}{curved}"


def _step(value: float) -> float:
    """About a tenth of the value, or less."""
    return 10.0 ** (math.floor(math.log10(abs(value))) - 1) if 1e-9 < abs(value) < 1e15 else 0.1
