"""Controls for who is seen when: stages of new centers, or the grid of centers that return."""

import re
from functools import partial

import streamlit as st
from msgspec.structs import replace

from lago_app.designs import layouts
from lago_app.designs.building import located, packages_of
from lago_app.designs.editing import with_stage, without
from lago_app.designs.studies import with_layout_of
from lago_app.schema.design import DesignFile
from lago_app.ui import layout, session, widgets
from lago_app.ui.design import draft, truth
from lago_app.views.design.labels import LABELS
from lago_core import LagoError
from lago_core.simulation.limits import MAX_STAGES

SHARES = {
    "control_share": "The share of centers that get nothing. 0.5 is half.",
    "before_share": (
        "The share of each other center's patients who are seen before its package starts."
    ),
    "size_cv": "The SD of the centers' sizes over their mean. 0 is equal; 0.5 is usual.",
    "stray": "The SD of a delivered dose around the planned one, as a share of the dose's range.",
    "dropout": "The share of centers that leave, at times spread over the trial. 0.1 is a tenth.",
    "cohort": "The share of a period's patients who are seen in every period. 1 is all.",
}


def draw() -> None:
    file = draft.file()
    take = widgets.action(_from_study)
    st.button("As in the open study", icon=":material/table:", on_click=take, type="tertiary")
    if file.rollout is None:
        _new_centers(file)
    else:
        _returning(file)


def _new_centers(file: DesignFile) -> None:
    for index in range(len(file.stages)):
        cells, path = draft.WidgetRow([1.2, 2, 2, 2, 2, 2, 2], index, "stage"), f"stages.{index}"
        cells.say(f"Stage {index + 1}")
        cells.key(st.number_input, "New centers", f"{path}.centers", step=1)
        cells.key(st.number_input, LABELS["patients"], f"{path}.patients_per_center", step=1)
        for name in ("size_cv", "control_share", "before_share", "stray"):
            cells.key(widgets.decimal, LABELS[name], f"{path}.{name}", step=0.05, help=SHARES[name])
        cells.remove(partial(without, section="stages", index=index), len(file.stages) > 1)
    draft.add("Add a stage", with_stage, len(file.stages) < MAX_STAGES)
    if not all(any(package) for package in packages_of(file)):
        st.caption("Stage 1 has control centers already: those of the first package of all zeros.")
    truth.circumstances(layout.places(4))


def _returning(file: DesignFile) -> None:
    assert file.rollout is not None
    rollout, places = file.rollout, layout.places(4)
    with next(places):
        label = LABELS["periods"]
        draft.setting(
            st.number_input, label, "periods", rollout.periods, layouts.with_periods, step=1
        )
    for name, label, about in (
        ("starts", "Waves start in", "The period in which each wave starts, as in 2, 3, 4."),
        ("refit_after", "Refit after", "The periods after which the packages adapt, as in 3, 5."),
    ):
        with next(places):
            shown, edit = ", ".join(map(str, getattr(rollout, name))), partial(_typed, name, label)
            draft.setting(st.text_input, label, name, shown, edit, help=about, placeholder="None")
    with next(places):
        about = "The periods that are left out of the analysis while a center gets started."
        draft.key(st.number_input, LABELS["transition"], "rollout.transition", step=1, help=about)
    for name in ("size_cv", "control_share", "dropout", "stray", "cohort"):
        with next(places):
            if name == "size_cv" and rollout.sizes:
                label, about = "Drop the given sizes", "Each center has a size of its own."
                draft.button(label, lambda old: old.changed("rollout", sizes=()), help=about)
            else:
                options = {"step": 0.05, "help": SHARES[name]}
                draft.key(widgets.decimal, LABELS[name], f"rollout.{name}", **options)
    if rollout.cohort:
        with next(places):
            about = "Of one patient's outcomes in two periods. Measurements often have 0.5 to 0.7."
            label, path = LABELS["patient_correlation"], "outcome.patient_correlation"
            draft.key(widgets.decimal, label, path, step=0.05, help=about)
    truth.circumstances(places)


def _typed(name: str, label: str, file: DesignFile, typed: str) -> DesignFile:
    words = re.findall(r"[^\s,;]+", typed)
    if not all(re.fullmatch(r"[0-9]{1,6}", word) for word in words):
        raise LagoError(f'"{label}" takes the numbers of periods, as in 2, 3, 4. Type it again.')
    assert file.rollout is not None
    return replace(file, rollout=replace(file.rollout, **{name: tuple(map(int, words))}))


def _from_study() -> None:
    with located("The open study's layout cannot be taken"):
        draft.open_new(with_layout_of(draft.file(), session.analysis().observed.trial))
