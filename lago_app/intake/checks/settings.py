"""Where the rows do not suit the bounds, the goal or the model. These are found anew each time."""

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


def unsuited(rows: Rows, trial: Trial, settings: Settings, told: str) -> Iterator[Question]:
    """Components that are named in what was `told` already are passed over."""
    bounds = {c.column: c.bounds[1] for c in settings.components if f"'{c.column}'" not in told}
    if negative := [name for name in bounds if trial.doses[name].min() < 0]:
        switches = [name for name in negative if np.isin(trial.doses[name], (-1, 1)).all()]
        switch = "Under its [[components]], add on = 1, with bounds = [0, 1] and the cost when on."
        each = [Offer("", "", partial(coding.switched, name=name, on=1)) for name in switches]
        both = offers.together("Read −1 as off and +1 as on", *each, Offer("", switch, lambda s: s))
        yield Question(
            "negative-dose",
            f"Doses in {quoted(negative)} go below zero. 'No intervention' means doses of 0 here, "
            f"which {'is halfway between off and on' if switches else 'may not be none'}, so a "
            "goal stated as a change starts from the wrong place.",
            both if switches else None,
        )
    for name, bound in bounds.items():
        if 0 < BEYOND_BOUND * bound < (most := trial.doses[name].max()):
            finding = (
                f"Doses in '{name}' go up to {most:,.15g}, but its upper bound is {bound:,.15g}."
            )
            yield Question("far-dose", f"{finding} Check the unit of both, and the decimal mark.")
    yield from _rare(trial, settings)
    yield from _repeats(rows.unnamed_patient, settings)


def _rare(trial: Trial, settings: Settings) -> Iterator[Question]:
    """The sandwich takes a category's scatter from its own patients, and a few show too little."""
    for name, at in ((c.column, c.at) for c in settings.covariates):
        if isinstance(labels := trial.covariates[name], Labels):
            sizes = dict(zip(labels.levels, np.bincount(labels.codes, trial.people), strict=True))
            asked = [v for v in sizes if same_label(v, str(at)) and sizes[v] < FEW_PATIENTS]
            if rare := tuple(v for v in sizes if sizes[v] < 2 or v in asked):
                few = "fewer than five patients" if asked else "one patient"
                leave = offers.step("Leave those patients out", "leave_out", {name: rare})
                yield Question(
                    "rare-category",
                    f"In '{name}', {quoted(rare, most=6)} rests on {few}, so a prediction for it "
                    "is far less sure than its interval says."
                    + " Predict for a commoner category."
                    * bool(asked),
                    None if asked or 2 * len(rare) > len(sizes) else leave,
                )


def _repeats(column: str | None, settings: Settings) -> Iterator[Question]:
    def by_patient(now: Settings) -> Settings:
        own = now.changed("model", variance="cluster-corrected", cluster="patient")
        return now if now.model.recommended else own

    clustered = settings.data.center and (settings.model.variance or "").startswith(("cl", "jack"))
    if column and not clustered:
        in_file = 'Under [model], add variance = "cluster-corrected" and cluster = "patient".'
        both = offers.as_patient(column), Offer("", in_file, by_patient)
        yield Question(
            "repeated-patients",
            f"The same '{column}' occurs on several rows, and each row counts as another patient. "
            "If they are visits of one patient, the intervals are too narrow.",
            offers.together("Allow for repeated visits", *both),
        )
