"""Questions about the data that also depend on bounds, goal or model, and so are found anew."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from lago_app.intake import offers
from lago_app.intake.offers import Offer, Question
from lago_app.intake.reading import coding
from lago_app.intake.reading.rows import Rows
from lago_app.schema.study import Settings
from lago_core import Trial
from lago_core.errors import quoted
from lago_core.trial.labels import Labels, same_label

BEYOND_BOUND = 25
FEW_PATIENTS = 5


def about_ranges(
    rows: Rows, trial: Trial, settings: Settings, earlier: list[Question]
) -> Iterator[Question]:
    """`earlier` are the questions about the cells, which are not repeated."""
    told = " ".join(d.message for d in earlier if d.code in ("far-dose", "missing-as-number"))
    unsuspected = [c for c in settings.components if f"'{c.column}'" not in told]
    yield from _negative_doses(trial, [c.column for c in unsuspected])
    for c in unsuspected:
        most, bound = float(trial.doses[c.column].max()), c.bounds[1]
        if 0 < BEYOND_BOUND * bound < most:
            yield Question(
                "far-dose",
                f"Doses in '{c.column}' go up to {most:,.15g}, but its upper bound is "
                f"{bound:,.15g}. Check the unit of both, and the column's decimal mark.",
            )
    for covariate in settings.covariates:
        if isinstance(labels := trial.covariates[covariate.column], Labels):
            yield from _rare(trial, covariate.column, labels, covariate.at)
    clustered = settings.data.center and (settings.model.variance or "").startswith(("cl", "jack"))
    if rows.unnamed_patient and not clustered:
        yield _repeats(rows.unnamed_patient)


def _negative_doses(trial: Trial, names: list[str]) -> Iterator[Question]:
    if not (negative := [name for name in names if trial.doses[name].min() < 0]):
        return
    switches = [name for name in negative if np.isin(trial.doses[name], (-1, 1)).all()]
    switch = "Under its [[components]], add on = 1, with bounds = [0, 1] and the cost when on."
    each = (Offer("", "", partial(coding.switched, name=name, on=1)) for name in switches)
    both = offers.together("Read −1 as off and +1 as on", *each, Offer("", switch, lambda s: s))
    yield Question(
        "negative-dose",
        f"Doses in {quoted(negative)} go below zero. 'No intervention' means doses of 0 here, "
        f"which {'is halfway between off and on' if switches else 'may not be none'}, so a goal "
        "stated as a change starts from the wrong place.",
        both if switches else None,
    )


def _rare(trial: Trial, name: str, labels: Labels, at: object) -> Iterator[Question]:
    """The sandwich takes a category's scatter from its own patients, and a few show too little."""
    patients = np.bincount(labels.codes, trial.people)
    rare = [
        level
        for level, count in zip(labels.levels, patients, strict=True)
        if count < (FEW_PATIENTS if at is not None and same_label(level, str(at)) else 2)
    ]
    if rare:
        asked = at is not None and any(same_label(level, str(at)) for level in rare)
        few = "fewer than five patients" if asked else "one patient"
        leave = offers.step("Leave those patients out", "leave_out", {name: tuple(rare)})
        yield Question(
            "rare-category",
            f"In '{name}', {quoted(rare, most=6)} rests on {few}, so a prediction for it is "
            "far less sure than its interval says." + " Predict for a commoner category." * asked,
            None if asked or 2 * len(rare) > len(labels.levels) else leave,
        )


def _repeats(column: str) -> Question:
    def by_patient(settings: Settings) -> Settings:
        if settings.model.recommended:
            return settings
        return settings.changed("model", variance="cluster-corrected", cluster="patient")

    in_file = 'Under [model], add variance = "cluster-corrected" and cluster = "patient".'
    return Question(
        "repeated-patients",
        f"The same '{column}' occurs on several rows, and each row counts as another patient. If "
        "they are visits of one patient, the intervals are too narrow.",
        offers.together(
            "Allow for repeated visits", offers.as_patient(column), Offer("", in_file, by_patient)
        ),
    )
