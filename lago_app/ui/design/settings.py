"""All the other settings of a design, a tab for each function."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from lago_app.analysis.design import editing, layouts
from lago_app.analysis.design.building import design_of, has_square, located, packages_of
from lago_app.analysis.design.presets import with_forecast
from lago_app.analysis.design.studies import with_layout_of
from lago_app.schema.choices import SHAPES
from lago_app.schema.design import DESIGNS, DesignFile, Start
from lago_app.schema.shared import DOSES, MODEL, NAMES, POWER, RULES
from lago_app.ui import grid, layout, session, text, widgets
from lago_app.ui.design import draft
from lago_app.ui.design.draft import form
from lago_app.ui.design.essentials import mean, stepped
from lago_app.views.design import planning
from lago_core import LagoError
from lago_core.simulation.limits import MAX_COVARIATES, MAX_STAGES
from lago_core.simulation.logbook import true_memory
from lago_core.simulation.protocol import CHOSEN_BY_LAYOUT
from lago_core.trial.families import FAMILIES
from lago_core.trial.memory import EACH_PERIOD
from lago_core.trial.trial import MAX_COMPONENTS

COSTS = {0: "Fixed cost", 1: "Price per unit", 2: "Cost × dose²", 3: "Cost × dose³"}
MODELS = {True: "Recommended for this layout", False: "My own choice"}


def outcome() -> None:
    file, places = draft.file(), layout.places(4)
    own = file.outcome
    form.controls("outcome", "label", places=places)
    form.controls("goal", "direction", places=places)
    with next(places):
        about = "What just being in the programme does, whatever the doses."
        label, now = "With the smallest package, it is", editing.moved(file, own.jump)
        mean("outcome.jump", label, now, editing.with_jump, help=about)
    if later := editing.later_periods(file):
        with next(places):
            about = "Without intervention. Treated centers drift alike."
            label, now = "By the end it drifts to", editing.moved(file, later * own.trend)
            mean("outcome.trend", label, now, editing.with_drift, help=about)
    ages = own.first_period != 1
    names = ["first_period"] * bool(file.rollout or ages) + ["half_life"] * ages
    form.controls("outcome", *names, places=places)
    with next(places):
        form.control("title")


def components() -> None:
    file = draft.file()
    for index, component in enumerate(file.components):
        name = {"label": "Name", "default": component.name, "edit": partial(editing.renamed, index)}
        own = _costs(index) | {"label": name}
        for key in ("bounds.0", "bounds.1", "step"):
            own[key] = {"edit": partial(_with_doses, index, key)}
        remove = partial(editing.without_component, index=index) if file.components[1:] else None
        form.row("components", index, NAMES, DOSES, "cost.1", own=own, remove=remove)
    _add("Add a component", editing.with_component, len(file.components) < MAX_COMPONENTS)


def _with_doses(index: int, key: str, file: DesignFile, value: float | None) -> DesignFile:
    changed = file.put(f"components.{index}.{key}", value).components[index]
    new = editing.with_doses(file, index, bounds=changed.bounds, step=changed.step)
    if new.start != file.start:
        moved = "The first packages no longer fitted, and were moved. See 'First packages'."
        session.tell(text.info, moved)
    return new


def rules() -> None:
    for index, component in enumerate(draft.file().components):
        names = ("cost.0", "cost.2", "cost.3", RULES)
        form.row("components", index, *names, title=component.title, own=_costs(index), but="given")
    form.limits()


def over_time() -> None:
    file = draft.file()
    lasts = bool(file.rollout) or any(c.keeps is not None or c.delay for c in file.components)
    for index, c in enumerate(file.components):
        own: dict[str, dict[str, Any]] = {
            "given": {"default": EACH_PERIOD},
            "keeps": {
                "default": true_memory(c.given or EACH_PERIOD, None, 0).keeps,
                "percent": True,
            },
            "delay": {},
        }
        for key, options in own.items():
            options["edit"] = partial(editing.with_timing, index, key)
        form.row("components", index, *[*own][: 3 if lasts else 1], title=c.title, own=own)
    places, empty = layout.places(4), "one stage"
    if file.rollout:
        empty = "the longest follow-up" if any(c.given for c in file.components) else "one period"
    form.controls("goal", "horizon", places=places, own={"horizon": {"empty": empty}})
    if not file.rollout:
        st.caption("For doses that wear off or carry over, choose a layout whose centers return.")


def _costs(index: int) -> dict[str, dict[str, Any]]:
    cost = [*draft.file().components[index].cost, 0.0, 0.0, 0.0, 0.0]
    return {
        f"cost.{power}": {"label": label, "edit": partial(editing.with_cost, index, power)}
        | stepped(cost[power])
        for power, label in COSTS.items()
    }


def stages() -> None:
    def from_study() -> None:
        with located("The open study's layout cannot be taken"):
            draft.open_new(with_layout_of(draft.file(), session.analysis().observed.trial))

    file, places = draft.file(), layout.places(4)
    taken = widgets.action(from_study)
    st.button("As in the open study", on_click=taken, icon=":material/table:", type="tertiary")
    if rollout := file.rollout:
        names = ["periods", "starts", "refit_after", "transition"]
        names += ["size_cv"] * (not rollout.sizes) + ["control_share", "dropout", "stray", "cohort"]
        form.controls("rollout", *names, places=places)
        form.controls("outcome", *["patient_correlation"] * bool(rollout.cohort), places=places)
        if rollout.sizes:
            with next(places):
                drop = partial(DesignFile.changed, section="rollout", sizes=())
                form.button("Drop the given sizes", drop, help="Each center has a size of its own.")
    else:
        names = ["centers", "patients_per_center", "size_cv", "control_share", "before_share"]
        for index in range(len(file.stages)):
            remove = _without("stages", index) if file.stages[1:] else None
            form.row("stages", index, *names, "stray", title=f"stage {index + 1}", remove=remove)
        _add("Add a stage", editing.with_stage, len(file.stages) < MAX_STAGES)
        if not all(any(package) for package in packages_of(file)):
            st.caption("Stage 1 has control centers already: the first package of all zeros.")
    form.controls("outcome", "autocorrelation", places=places)
    form.controls("delivery", "share", "need", places=places)


def first_packages() -> None:
    file = draft.file()

    def save(frame: pd.DataFrame) -> bool:
        if frame.empty:
            raise LagoError("The first stage needs at least one package. Keep one row.")
        typed = np.column_stack([grid.numbers(cells) for _, cells in frame.items()])
        packages = tuple(map(tuple, np.nan_to_num(typed).tolist()))
        for package in packages:
            for component, dose in zip(draft.file().components, package, strict=True):
                component.check_dose(dose)
        draft.keep(draft.file().put("start", Start(packages)))
        return True

    table, about = st.columns([3, 2], gap="large")
    titles, packages = [c.label or c.name for c in file.components], packages_of(file)
    with table:
        columns = [st.column_config.TextColumn(title) for title in titles]
        cells = [[grid.typed(dose) for dose in package] for package in packages]
        frame = pd.DataFrame(cells, columns=titles, dtype=str)
        grid.editor("first packages", frame, (packages, titles), save, columns)
    about.markdown(
        "Each row is a package, and the first stage's centers get them in turn. "
        + ("" if file.rollout else "A row of zeros is control. ")
        + "To tell the components' effects apart, the packages must mix them in different "
        "proportions."
    )


def adapting() -> None:
    file, places = draft.file(), layout.places(4)
    kinds = [kind for kind in DESIGNS if kind != "most" or not file.rollout]
    form.control("design", among=kinds, widget=st.radio)
    if file.design == "factorial":
        return
    projects = file.rule.power is not None or file.rule.futility is not None
    names = ["explore"] * (file.design == "lago")
    names += ["per_center"] * bool(file.covariates or file.rollout)
    goals = ["power", "futility"] * (projects or not file.rollout)
    form.controls("goal", "unreachable", places=places)
    form.controls("rule", *names, *goals, places=places)
    if projects:
        form.controls("rule", POWER, places=places, own=dict.fromkeys(goals))


def analysis() -> None:
    file, places = draft.file(), layout.places(4)
    form.control(
        "analysis.recommended",
        "Model",
        among=MODELS,
        edit=lambda old, new: layouts.recommended(old) if new else layouts.spelt_out(old),
        widget=st.radio,
        horizontal=True,
        label_visibility="collapsed",
    )
    with suppress(LagoError):
        text.caption(planning.model(design_of(file)))
    usual = FAMILIES[file.outcome.kind].default_variance(weighted=False)
    own: dict[str, dict[str, Any] | None] = {
        "variance": {"default": "jackknife" if file.analysis.random_centers else usual},
        "forecast": {
            "help": "A new study uses the averaged one. It is slow, and so runs on fewer trials.",
            "edit": with_forecast,
        },
    }
    if file.analysis.recommended:
        own |= dict.fromkeys([*CHOSEN_BY_LAYOUT, "intercept", "random_centers", "fall_back"])
    names = ("level", "band", MODEL, "fall_back", "randomized")
    form.controls("analysis", *names, places=places, own=own)
    layout.folded("A model that differs from the truth", _other_form)


def _other_form() -> None:
    file, places = draft.file(), layout.places(3)
    true = tuple(interaction.components for interaction in file.interactions)

    def with_interactions(old: DesignFile, new: object) -> DesignFile:
        return old.changed("analysis", interactions=None if new == true else new)

    def shaped(shape: str) -> None:
        shapes = (shape,) * len(file.components) if shape else None
        if shape != "*":
            draft.keep(draft.file().changed("analysis", shapes=shapes))

    own: dict[str, dict[str, Any]] = {
        "link": {"among": FAMILIES[file.outcome.kind].links},
        "interactions": {"default": true, "edit": with_interactions},
    }
    names = ["interactions"] * (len(file.components) > 1) + ["covariates"] * bool(file.covariates)
    form.controls("analysis", "link", *names, places=places, own=own)
    with next(places):
        shape, *others = set(file.analysis.shapes or [""])
        shapes = {"": "(as in the truth)"} | SHAPES | ({"*": "As in the file"} if others else {})
        label, now = "Shape of every dose", "*" if others else shape
        widgets.bound(st.selectbox, label, "design shapes", now, shaped, **widgets.named(shapes))


def simulation() -> None:
    fewer = ["averaged_trials"] * (draft.file().analysis.forecast == "averaged")
    form.controls("simulation", "test", "trials", *fewer, "seed")
    st.caption(
        "The adjusted comparison sets intervention against control with the analysis's covariates "
        "and variance. The plain one is a two-sample test. The test of the components asks whether "
        "any dose has an effect, and is the only one for a design without control."
    )


def curves() -> None:
    """The link, shapes, interactions and covariates."""
    file, places = draft.file(), layout.places(3)
    with next(places):
        links = FAMILIES[file.outcome.kind].links
        about = "The scale on which effects add up. Changing it rescales the effects."
        form.control(
            "outcome.link", among=links, default=links[0], edit=editing.with_link, help=about
        )
    chosen = tuple(interaction.components for interaction in file.interactions)
    with next(places):
        form.control("interactions", value=chosen, edit=editing.with_interactions)
    for index, group in enumerate(chosen):
        with next(places):
            label = f"True effect of {' × '.join(group)}"
            form.control(f"interactions.{index}.effect", label, step=0.01)
    names = ["shape", "effect", *["effect_of_square"] * any(map(has_square, file.components))]
    for index, c in enumerate(file.components):
        own: dict[str, dict[str, Any]] = {
            "shape": {"edit": partial(editing.with_shape, index)},
            "effect": stepped(c.effect),
            "effect_of_square": stepped(c.effect_of_square) | {"disabled": not has_square(c)},
        }
        form.row("components", index, *names, MODEL, title=c.title, own=own)
    names = ["name", "effect", "mean", "sd", "share", "at"]
    for index, covariate in enumerate(file.covariates):
        own = {name: {"disabled": covariate.share is not None} for name in ("mean", "sd")}
        own |= {"effect": {"step": 0.1}, "share": {"edit": partial(editing.with_share, index)}}
        form.row("covariates", index, *names, own=own, remove=_without("covariates", index))
    more = len(file.covariates) < MAX_COVARIATES
    _add("Add a characteristic of centers", editing.with_covariate, more)


def _add(label: str, edit: Callable[[DesignFile], DesignFile], allowed: bool) -> None:
    form.button(label, edit, icon=":material/add:", disabled=not allowed, type="tertiary")


def _without(section: str, index: int) -> Callable[[DesignFile], DesignFile]:
    return partial(DesignFile.without, section=section, index=index)
