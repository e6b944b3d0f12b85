"""Invented studies of every shape that the pages must handle."""

import numpy as np
import pandas as pd
from msgspec.structs import replace
from scipy.special import expit

from lago_app.intake import store, what_if
from lago_app.intake.examples import example
from lago_app.intake.files import Study
from lago_app.schema.study import (
    Data,
    NewCenter,
    NextStage,
    Outcome,
    Settings,
    StudyComponent,
    StudyCovariate,
    StudyGoal,
    StudyModel,
)
from lago_app.tables import table_of

AWKWARD = {
    "center": 'site\'s "id"',
    "days": "Cost ($) per unit ($) a.b[0]",
    "visits": "![x](http://127.0.0.1:9/x) **b** :smile: \\",
    "region": "=SUM(A1) <script>alert(1)</script>",
    "score": "y: {{ 7*7 }} 100% <b>",
}


def clinics(seed=1):
    """Twelve centers in two stages. A day adds 2 to the score, and a visit 1."""
    rng = np.random.default_rng(seed)
    center = np.repeat(np.arange(12), 30)
    treated = center % 3 > 0
    days, visits = (treated * rng.integers(1, top, len(center)) for top in (5, 11))
    region = np.where(center % 2, "north", "=south")
    return pd.DataFrame({
        "center": [f"C{c}" for c in center],
        "stage": 1 + center // 6,
        "arm": np.where(treated, "intervention", "control"),
        "days": days,
        "visits": visits,
        "region": region,
        "score": (50 + 2 * days + visits + rng.normal(0, 4, len(center))).round(2),
        "cured": (rng.random(len(center)) < expit(-1 + 0.3 * days + 0.1 * visits)).astype(int),
        "years": (years := rng.choice([0.5, 1, 2], len(center))),
        "falls": rng.poisson(years * np.exp(0.8 - 0.15 * days - 0.08 * visits)),
    })  # fmt: skip


def plain(names=None, **changes):
    name = (names or {}).get
    settings = Settings(
        format=1,
        title="Clinics",
        data=Data(center=name("center", "center"), stage="stage", arm="arm", control="control"),
        outcome=Outcome(name("score", "score"), kind="continuous"),
        components=(
            StudyComponent(name("days", "days"), (0, 4), (0, 300), step=1),
            StudyComponent(name("visits", "visits"), (0, 10), (0, 100), step=1),
        ),
        covariates=(StudyCovariate(name("region", "region")),),
        goal=StudyGoal(target=62.5),
    )
    return Study(replace(settings, **changes), table_of(clinics().rename(columns=names or {})))


def everything(names=None):
    """Every optional part of an analysis at once."""
    name = (names or {}).get
    days, visits = name("days", "days"), name("visits", "visits")
    study = plain(
        names,
        title=name("region", "Everything"),
        currency="<$%>" if names else "KSh",
        model=StudyModel(variance="cluster-corrected", interactions=((days, visits),)),
        components=(
            StudyComponent(days, (0, 4), (50, 400, -90, 14), price_factor=1.2),
            StudyComponent(visits, (0, 10), (0, 100), step=1),
        ),
        goal=StudyGoal(change=9, budget=1200, assurance=0.8, unreachable="shrink"),
        next_stage=NextStage(
            centers=6,
            patients_per_center=20,
            power=0.9,
            icc=0.02,
            futility=0.2,
            left_out=("C1",),
            new_centers=(NewCenter("@new", {name("region", "region"): "north"}),),
        ),
    )
    return replace_settings(study, what_if.pinned(study.settings, name("visits", "First offer")))


def replace_settings(study, settings):
    return Study(settings, study.table)


STUDIES = {
    "two components": plain,
    "one component": lambda: plain(components=(StudyComponent("visits", (0, 10), (0, 100)),)),
    "seven components": lambda: example("screening"),
    "lower is better": lambda: example("blood-pressure"),
    "binary": lambda: plain(outcome=Outcome("cured", kind="binary"), goal=StudyGoal(target=0.6)),
    "out of reach, empty set": lambda: plain(goal=StudyGoal(target=500)),
    "no goal": lambda: plain(goal=StudyGoal()),
    "no labels": lambda: plain(data=Data(), covariates=()),
    "a fixed dose": lambda: plain(
        components=(
            StudyComponent("days", (2, 2), (0, 300)),
            StudyComponent("visits", (0, 10), (0,)),
        ),
    ),
    "power binds": lambda: plain(
        goal=StudyGoal(target=45),
        outcome=Outcome("score", kind="continuous", link="log"),
        model=StudyModel(center_effects=True),
        covariates=(),
        next_stage=NextStage(centers=40, patients_per_center=50, power=0.99, icc=0.3),
    ),
    "curves": lambda: plain(
        components=(
            StudyComponent("days", (0, 9), (0, 300), shape="quadratic"),
            StudyComponent("visits", (0, 10), (0, 100), step=1, shape="square-root"),
        ),
        goal=StudyGoal(target=60, budget=900),
    ),
    "counts, recommended model": lambda: plain(
        outcome=Outcome("falls", kind="count", exposure="years"),
        goal=StudyGoal(change=-0.8, direction="at-most"),
        model=StudyModel(
            variance="jackknife", center_effects=True, period_effects=True, fall_back=True
        ),
        next_stage=NextStage(own_level=True, centers=8, patients_per_center=20, power=0.8),
    ),
    "everything": everything,
    "awkward names": lambda: everything(AWKWARD),
}


def keep(home, study):
    """Make this the study that the app opens with."""
    return store.add(store.FolderStore(home), study)


def kept(home):
    """The study as it stands on disk."""
    folder = store.FolderStore(home)
    return folder.open(folder.latest()).study
