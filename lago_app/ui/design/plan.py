"""Controls for the trial itself: its stages, first packages, rule and analysis."""

from functools import partial

import numpy as np
import pandas as pd
import streamlit as st
from msgspec.structs import replace

from lago_app.designs import editing
from lago_app.designs.building import packages_of
from lago_app.designs.settings import Start
from lago_app.ui import grid, layout, widgets
from lago_app.ui.design import desk, rows
from lago_app.wording.choices import APPROACHES, BANDS, ESTIMATORS, RULES, VARIANCES
from lago_app.wording.notices.design import TEST_NAMES
from lago_app.wording.numbers import capital
from lago_core import LagoError
from lago_core.simulation.limits import MAX_STAGES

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
SHARES = {
    "control_share": ("Control share", "The share of centers that get nothing. 0.5 is half."),
    "before_share": (
        "Before share",
        "The share of each other center's patients who are seen before its package starts.",
    ),
    "stray": (
        "Doses stray by",
        "The SD of a delivered dose around the planned one, as a share of the dose's range.",
    ),
}


def stages() -> None:
    file = desk.file()
    for index in range(len(file.stages)):
        cells, path = rows.Cells([1, 2, 2, 2, 2, 2], index, "stage"), f"stages.{index}"
        cells.say(f"Stage {index + 1}")
        cells.key(st.number_input, "New centers", f"{path}.centers", step=1)
        cells.key(st.number_input, "Patients in each", f"{path}.patients_per_center", step=1)
        for name, (title, about) in SHARES.items():
            cells.key(widgets.decimal, title, f"{path}.{name}", step=0.05, help=about)
        cells.remove(partial(editing.without, section="stages", index=index), len(file.stages) > 1)
    rows.add("Add a stage", editing.with_stage, len(file.stages) < MAX_STAGES)
    if not all(any(package) for package in packages_of(file)):
        st.caption("Stage 1 has control centers already: those of the first package of all zeros.")


def first_packages() -> None:
    file = desk.file()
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
            "Each row is a package, and the first stage's centers get them in turn. A row of zeros "
            "is control. To tell the components' effects apart, the packages must mix them in "
            "different proportions."
        )


def rule() -> None:
    file = desk.file()
    desk.setting(
        st.radio,
        "Kind of design",
        "design",
        file.design,
        lambda old, new: replace(old, design=new),
        **widgets.named(KINDS),
    )
    if file.design == "factorial":
        return
    places = layout.places(3)
    with next(places):
        label = "If no package seems to reach the goal"
        desk.key(st.selectbox, label, "goal.unreachable", **widgets.named(RULES))
    for name, label, about in (
        ("power", "Power goal", "The package is strengthened, if need be, to project this power."),
        ("futility", "Futility floor", "Stop if even the strongest package projects less power."),
    ):
        with next(places):
            options = {"step": 0.05, "optional": True, "placeholder": "None", "help": about}
            desk.key(widgets.decimal, label, f"rule.{name}", **options)
    if file.rule.power is not None or file.rule.futility is not None:
        with next(places):
            desk.key(
                st.selectbox, "Projection of power", "rule.approach", **widgets.named(APPROACHES)
            )
        with next(places):
            desk.key(widgets.decimal, "Intraclass correlation it assumes", "rule.icc", step=0.01)
    if file.covariates:
        with next(places):
            desk.key(st.checkbox, "A package for each center's characteristics", "rule.per_center")


def analysis() -> None:
    places = layout.places(3)
    with next(places):
        usual = "model" if desk.file().outcome.kind == "binary" else "sandwich"
        about = "Cluster variances allow for patients of one center being alike."
        desk.key(
            st.selectbox,
            "Variance",
            "analysis.variance",
            usual,
            help=about,
            **widgets.named(VARIANCES),
        )
    with next(places):
        desk.key(st.selectbox, "Estimator", "analysis.estimator", **widgets.named(ESTIMATORS))
    with next(places):
        about = "0.95 gives 95% intervals, and two-sided tests at 5%."
        desk.key(widgets.decimal, "Confidence level", "analysis.level", step=0.01, help=about)
    with next(places):
        desk.key(st.selectbox, "The band covers", "analysis.band", **widgets.named(BANDS))
    with next(places):
        desk.key(st.checkbox, "Fit an intercept", "analysis.intercept")


def simulation() -> None:
    test, trials, seed = st.columns(3)
    with test:
        names = widgets.named({name: capital(title) for name, title in TEST_NAMES.items()})
        desk.key(st.selectbox, "Final test", "simulation.test", **names)
    with trials:
        desk.key(st.number_input, "Trials to simulate", "simulation.trials", step=500)
    with seed:
        about = "The same seed gives the same simulated trials."
        desk.key(st.number_input, "Seed", "simulation.seed", step=1, help=about)
    st.caption(TESTS)


def _save_packages(frame: pd.DataFrame) -> bool:
    if frame.empty:
        raise LagoError("The first stage needs at least one package. Keep one row.")
    typed = np.column_stack([grid.numbers(cells) for _, cells in frame.items()])
    doses = np.nan_to_num(typed).tolist()
    desk.keep(replace(desk.file(), start=Start(packages=tuple(map(tuple, doses)))))
    return True
