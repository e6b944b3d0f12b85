"""Controls for the trial itself: its first packages, rule and analysis."""

from contextlib import suppress

import numpy as np
import pandas as pd
import streamlit as st
from msgspec.structs import replace

from lago_app.designs import editing, layouts
from lago_app.designs.building import design_of, packages_of
from lago_app.schema.choices import (
    APPROACHES,
    BANDS,
    ESTIMATORS,
    FORECASTS,
    LINKS,
    RULES,
    SHAPES,
    VARIANCES,
)
from lago_app.schema.design import DesignFile, Start
from lago_app.ui import grid, layout, text, widgets
from lago_app.ui.design import draft
from lago_app.views.design import planning
from lago_app.views.design.labels import LABELS
from lago_app.views.design.notices import TEST_NAMES
from lago_app.views.numbers import capital
from lago_core import LagoError, Model
from lago_core.simulation.protocol import CHOSEN_BY_LAYOUT
from lago_core.trial.families import FAMILIES

KINDS = {
    "lago": "LAGO: refit after each stage, and adapt the package",
    "factorial": "Factorial: keep the first packages throughout",
    "most": "MOST: choose once after the first stage, then test that choice",
}
TESTS = (
    "The adjusted comparison sets intervention against control with the analysis's covariates and "
    "variance. The plain one is a two-sample test. The test of the components asks whether any "
    "dose has an effect, and is the only one for a design without control."
)
EXPLORE = (
    "The share of the treated centers that get a learning package, which varies the components on "
    "purpose, in the place of the estimated best. Try 0.4 with four or more components; with two "
    "it hardly pays."
)


def first_packages() -> None:
    file = draft.file()
    table, about = st.columns([3, 2], gap="large")
    titles = [component.label or component.name for component in file.components]
    packages = packages_of(file)
    with table:
        columns = [st.column_config.TextColumn(title) for title in titles]
        cells = [[grid.typed(dose) for dose in package] for package in packages]
        frame = pd.DataFrame(cells, columns=titles, dtype=str)
        grid.editor("first packages", frame, (packages, titles), _save_packages, columns)
    with about:
        st.markdown(
            "Each row is a package, and the first stage's centers get them in turn. "
            + ("" if file.rollout else "A row of zeros is control. ")
            + "To tell the components' effects apart, the packages must mix them in "
            "different proportions."
        )


def rule() -> None:
    file = draft.file()
    draft.setting(
        st.radio,
        "Kind of design",
        "design",
        file.design,
        lambda old, new: replace(old, design=new),
        **widgets.named(
            {k: n for k, n in KINDS.items() if k != "most" or not file.rollout or file.design == k}
        ),
    )
    if file.design == "factorial":
        return
    places = layout.places(4)
    with next(places):
        label = "If no package seems to reach the goal"
        draft.key(st.selectbox, label, "goal.unreachable", **widgets.named(RULES))
    if file.design == "lago":
        with next(places):
            draft.key(widgets.decimal, LABELS["explore"], "rule.explore", step=0.1, help=EXPLORE)
    if file.covariates or file.rollout:
        with next(places):
            draft.key(st.checkbox, "Work out each center's own package", "rule.per_center")
    projects = file.rule.power is not None or file.rule.futility is not None
    if file.rollout and not projects:
        return
    for name, about in (
        ("power", "The package is strengthened, if need be, to project this power."),
        ("futility", "Stop if even the strongest package projects less power."),
    ):
        with next(places):
            options = {"step": 0.05, "optional": True, "placeholder": "None", "help": about}
            draft.key(widgets.decimal, LABELS[name], f"rule.{name}", **options)
    if projects:
        with next(places):
            draft.key(
                st.selectbox, "Projection of power", "rule.approach", **widgets.named(APPROACHES)
            )
        with next(places):
            draft.key(widgets.decimal, "Intraclass correlation it assumes", "rule.icc", step=0.01)


def analysis() -> None:
    file = draft.file()
    draft.setting(
        st.radio,
        "Model",
        "recommended",
        "recommended" if file.analysis.recommended else "own",
        lambda old, new: layouts.recommended(old) if new == "recommended" else _spelt_out(old),
        horizontal=True,
        label_visibility="collapsed",
        **widgets.named({"recommended": "Recommended for this layout", "own": "My own choice"}),
    )
    about = "The comparison of arms can then also compare centers with each other, for more power."
    draft.key(
        st.checkbox, "Centers are allocated at random", "analysis.randomized", False, help=about
    )
    with suppress(LagoError):
        text.caption(planning.model(design_of(file)))
    places = layout.places(4)
    with next(places):
        about = "0.95 gives 95% intervals, and two-sided tests at 5%."
        draft.key(widgets.decimal, LABELS["level"], "analysis.level", step=0.01, help=about)
    with next(places):
        draft.key(
            st.selectbox,
            "Estimator",
            "analysis.estimator",
            Model.estimator,
            **widgets.named(ESTIMATORS),
        )
    with next(places):
        draft.key(st.selectbox, "The band covers", "analysis.band", **widgets.named(BANDS))
    with next(places):
        about = "The averaged forecast is what a new study uses. It simulates far more slowly."
        names = widgets.named(FORECASTS)
        draft.key(
            st.selectbox,
            "Packages are chosen",
            "analysis.forecast",
            Model.forecast,
            help=about,
            **names,
        )
    if not file.analysis.recommended:
        with next(places):
            usual = FAMILIES[file.outcome.kind].default_variance(weighted=False)
            usual = "jackknife" if file.analysis.random_centers else usual
            about = "Cluster variances allow for patients of one center being alike."
            names = widgets.named(VARIANCES)
            draft.key(st.selectbox, "Variance", "analysis.variance", usual, help=about, **names)
        _own_terms(file)
    layout.folded("A model that differs from the truth", _other_form)


def _own_terms(file: DesignFile) -> None:
    boxes = {
        "intercept": "Fit an intercept",
        "period_effects": LABELS["period_effects"],
        "trend": "A straight trend",
        "center_effects": LABELS["center_effects"],
        "random_centers": "Random centers",
    }
    if file.analysis.center_effects:
        boxes["shrink_centers"] = LABELS["shrink_centers"]
    boxes["fall_back"] = "Simplify if the data demand"
    with st.container(horizontal=True, gap="medium"):
        for name, label in boxes.items():
            draft.key(st.checkbox, label, f"analysis.{name}", getattr(Model, name))


def _other_form() -> None:
    file, places = draft.file(), layout.places(3)
    with next(places):
        draft.setting(
            st.selectbox,
            "Link of the analysis",
            "fitted link",
            file.analysis.link or "",
            lambda old, new: old.changed("analysis", link=new or None),
            **widgets.named({"": "As in the truth"} | editing.links_for(file, LINKS)),
        )
    with next(places):
        shapes = set(file.analysis.shapes or [""])
        names = (
            {"": "As in the truth"} | SHAPES | ({"*": "As in the file"} if len(shapes) > 1 else {})
        )
        shown = "*" if len(shapes) > 1 else shapes.pop()
        draft.setting(
            st.selectbox,
            "Shape of every dose",
            "fitted shape",
            shown,
            _shaped,
            **widgets.named(names),
        )
    if file.interactions or file.analysis.interactions is not None:
        with next(places):
            draft.setting(
                st.checkbox,
                "Leave the interactions out",
                "no interactions",
                file.analysis.interactions == (),
                lambda old, new: old.changed("analysis", interactions=() if new else None),
            )
    if file.covariates:
        with next(places):
            draft.key(st.checkbox, "Adjust for the centers' characteristics", "analysis.covariates")


def _shaped(file: DesignFile, shape: str) -> DesignFile:
    if shape == "*":
        return file
    return file.changed("analysis", shapes=(shape,) * len(file.components) if shape else None)


def _spelt_out(file: DesignFile) -> DesignFile:
    """Own choices start from the recommended ones, if the design is sound enough to have any."""
    with suppress(LagoError):
        model = design_of(file).model
        chosen = {name: getattr(model, name) for name in (*CHOSEN_BY_LAYOUT, "fall_back")}
        file = file.changed("analysis", **chosen)
    return file.changed("analysis", recommended=False)


def simulation() -> None:
    test, trials, seed = st.columns(3)
    with test:
        names = widgets.named({name: capital(title) for name, title in TEST_NAMES.items()})
        draft.key(st.selectbox, "Final test", "simulation.test", **names)
    with trials:
        draft.key(st.number_input, LABELS["trials"], "simulation.trials", step=500)
    with seed:
        about = "The same seed gives the same simulated trials."
        draft.key(st.number_input, LABELS["seed"], "simulation.seed", step=1, help=about)
    st.caption(TESTS)


def _save_packages(frame: pd.DataFrame) -> bool:
    if frame.empty:
        raise LagoError("The first stage needs at least one package. Keep one row.")
    typed = np.column_stack([grid.numbers(cells) for _, cells in frame.items()])
    doses = np.nan_to_num(typed).tolist()
    draft.keep(replace(draft.file(), start=Start(packages=tuple(map(tuple, doses)))))
    return True
