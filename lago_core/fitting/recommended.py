"""The model that a trial's layout calls for."""

from dataclasses import replace

import numpy as np

from lago_core.errors import require_type
from lago_core.fitting.model import Model
from lago_core.fitting.terms import MAX_ABSORBED
from lago_core.trial.links import LINKS
from lago_core.trial.trial import Trial, groups, total_events

# With more periods than five years of months, each holds too little, and a line serves better.
MOST_PERIODS = 60
# Center effects use only the centers whose package changes. Below this share, as in a parallel
# trial in which a few centers strayed, they would throw most of the trial away.
LEAST_CHANGING = 0.3
# Off the identity link, an effect for every handful of patients biases the doses' effects.
# One row of a count may be a whole ward, so there each event counts as a patient.
LEAST_PER_CENTER = 10
# Under t(3) an interval is 1.6 times as wide as under the normal; under t(2), 2.2 times.
LEAST_FREEDOM = 3


def recommended_model(trial: Trial, model: Model | None = None) -> Model:
    """The model with the period effects, center effects and variance that suit this layout.

    Its link, estimator, intercept, interactions and shapes are those of `model`. It falls back
    where the data cannot support it, so it is refused only if the paper's model would be.
    """
    model = Model() if model is None else model
    require_type("trial", trial, Trial, "Trial.from_columns(data, outcome=..., components=[...])")
    require_type("model", model, Model, "Model(link='logit')")
    link = LINKS[model.resolved_for(trial.family, trial.weighted).link]
    periods = len(trial.time.levels) if trial.time else 1
    centers = len(trial.center.levels) if trial.center else 0
    events = total_events(trial) if trial.family.has_exposure else 0
    enough = max(trial.people.sum(), events) >= LEAST_PER_CENTER * centers
    center_effects = bool(
        1 < centers <= MAX_ABSORBED
        and changing_centers(trial) >= LEAST_CHANGING * centers
        and (link.name == "identity" or enough)
    )
    # Each term that is constant within centers costs the jackknife a degree of freedom.
    between = [*trial.doses.values(), *trial.covariates.values(), *filter(None, [trial.time])]
    spent = 0 if center_effects else sum(map(trial.fixed_by_center, between))
    by_center = centers - 1 - spent >= LEAST_FREEDOM
    by_patient = not by_center and patients_repeat(trial)
    return replace(
        paper_model(model),
        period_effects=1 < periods <= MOST_PERIODS,
        trend=periods > MOST_PERIODS,
        center_effects=center_effects,
        shrink_centers=center_effects and bool(np.isfinite(trial.family.limits_under(link)).any()),
        variance="jackknife" if by_center or by_patient else "",
        cluster="patient" if by_patient else "center",
        fall_back=True,
    )


def paper_model(model: Model) -> Model:
    """The model without all that `recommended_model` chooses."""
    kept = ("link", "estimator", "intercept", "interactions", "shapes")
    return Model(**{name: getattr(model, name) for name in kept})


def changing_centers(trial: Trial) -> int:
    """How many centers were seen under more than one package."""
    if trial.center is None:
        return 0
    _, first = groups([trial.center, *trial.doses.values()])
    return int((np.bincount(trial.center.codes[first]) > 1).sum())


def patients_repeat(trial: Trial) -> bool:
    return trial.patient is not None and trial.rows.sum() > len(trial.patient.levels)
