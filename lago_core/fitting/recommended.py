"""The model that a trial's layout calls for."""

from dataclasses import replace

import numpy as np

from lago_core.arrays import Floats, Ints, totals
from lago_core.errors import require_type
from lago_core.fitting.model import Model
from lago_core.fitting.terms import MAX_ABSORBED
from lago_core.trial.description import arms
from lago_core.trial.labels import Labels
from lago_core.trial.links import LINKS
from lago_core.trial.progress import treated_cells
from lago_core.trial.trial import Trial, groups, total_events

# With more periods than five years of months, each holds too little, and a line serves better.
MOST_PERIODS = 60
# Center effects use only what the data say within centers. That must be this share of it all; or,
# where whole centers change their package, the smaller share that one baseline period gives.
WITHIN_CENTERS, OVER_TIME = 0.3, 0.05
# Off the identity link, an effect for every handful of patients biases the doses' effects.
# One row of a count may be a whole ward, so there each event counts as a patient.
LEAST_PER_CENTER = 10
# Under t(3) an interval is 1.6 times as wide as under the normal; under t(2), 2.2 times.
LEAST_FREEDOM = 3


def recommended_model(trial: Trial, model: Model | None = None) -> Model:
    """The model with the period effects, center effects and variance that suit this layout.

    Its link, estimator, intercept, interactions, shapes, forecast, randomisation and random centers
    are those of `model`. It falls back where the data cannot support it, so it is refused only if
    the paper's model would be.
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
        not model.random_centers
        and 1 < centers <= MAX_ABSORBED
        and (link.name == "identity" or enough)
        and compares_within_centers(trial)
    )
    spent = 0 if center_effects else _spent(trial)
    variance, cluster = "", "center"
    if centers - 1 - spent >= LEAST_FREEDOM:
        variance = "jackknife"
    elif centers > LEAST_FREEDOM:
        variance = "random-centers"
    elif trial.patients_repeat:
        variance, cluster = "jackknife", "patient"
    elif trial.rows_are_clusters and len(trial.size) - 1 - spent >= LEAST_FREEDOM:
        variance, cluster = "jackknife", "row"
    return replace(
        paper_model(model),
        period_effects=1 < periods <= MOST_PERIODS,
        trend=periods > MOST_PERIODS,
        center_effects=center_effects,
        shrink_centers=center_effects and bool(np.isfinite(trial.family.limits_under(link)).any()),
        variance=variance,
        cluster=cluster,
        fall_back=True,
        drop_redundant=True,
        forecast=model.forecast,
        randomized=model.randomized,
        random_centers=model.random_centers,
    )


def chosen_anew(trial: Trial, model: Model) -> Model:
    """`recommended_model` for an analysis that is laid down, and keeps its way of falling back."""
    return replace(recommended_model(trial, model), drop_redundant=model.drop_redundant)


def by_arm(trial: Trial, model: Model, apart: bool = False) -> tuple[Trial, list[Model]]:
    """The trial with its arms in the place of its doses, and the models to try on it, in turn.

    The active arms are pooled, unless they are to be kept `apart`.
    """
    name, active = trial.names.get("arm", "arm"), {"intervention": treated_cells(trial)}
    if apart:
        active = dict([*arms(trial).items()][1:])
    trial = replace(trial, doses={f"{name}[{arm}]": own * 1.0 for arm, own in active.items()})
    model = replace(model, interactions=(), shapes={})
    if model.fall_back and all(map(trial.fixed_by_center, trial.doses.values())):
        # No center changes arm, so the arms can only be compared between centers.
        model = replace(model, center_effects=False)
    freedom = len(trial.center.levels) - 1 - _spent(trial) if trial.center else 0
    if not model.randomized or freedom < LEAST_FREEDOM:
        return trial, [model]
    # Center effects would discard the comparison between centers, which randomising made fair.
    mixed = replace(
        model, center_effects=False, random_centers=True, variance="jackknife", cluster="center"
    )
    return trial, [mixed, model]


def _spent(trial: Trial) -> int:
    """Each column that is constant within clusters costs the jackknife a degree of freedom."""
    between = [*trial.doses.values(), *trial.covariates.values(), *filter(None, [trial.time])]
    if not trial.rows_are_clusters:
        between = [*filter(trial.fixed_by_center, between)]
    return sum(len(c.levels) - 1 if isinstance(c, Labels) else 1 for c in between)


def paper_model(model: Model) -> Model:
    """The model without all that `recommended_model` chooses, and with the fitted forecast."""
    kept = ("link", "estimator", "intercept", "interactions", "shapes")
    return Model(**{name: getattr(model, name) for name in kept})


def compares_within_centers(trial: Trial) -> bool:
    """Whether enough of what the data say about every dose lies within centers."""
    center, time, weights = trial.center, trial.time, trial.people
    if center is None:
        return False
    periods = [None] + ([time.codes] if time and len(time.levels) <= MOST_PERIODS else [])

    def kept(doses: Floats) -> float:
        return min(share_kept(doses, weights, period, center.codes).min() for period in periods)

    if kept(trial.packages) >= WITHIN_CENTERS:
        return True
    # Patients who stray from their center's package do not make a trial a crossover.
    occasion = groups([center, time])[0] if time else center.codes
    means = [
        totals(occasion, weights * d) / totals(occasion, weights) for d in trial.doses.values()
    ]
    return kept(np.array(means).T[occasion]) >= OVER_TIME


def share_kept(doses: Floats, weights: Floats, given: Ints | None, added: Ints) -> Floats:
    """The share of the information on each dose that effects for the `added` groups leave.

    That is beside effects for the few groups that are `given` anyway.
    """
    doses = doses - np.average(doses, axis=0, weights=weights)
    scale = np.sqrt(weights @ doses**2)
    doses = doses / np.where(scale > 0, scale, 1)
    given = np.zeros(len(weights), np.intp) if given is None else given
    count, few, many = doses.shape[1], given.max() + 1, added.max() + 1
    by_given, by_added = (
        np.array([totals(g, weights * d) for d in doses.T]) for g in (given, added)
    )
    table = np.bincount(given * many + added, weights, few * many).reshape(few, many)
    whole = np.block([[(weights * doses.T) @ doses, by_given], [by_given.T, np.diag(table.sum(1))]])
    sums = np.vstack([by_added, table])
    # The ridge gives a dose that the groups fix a huge variance, in the place of none.
    ridge = 1e-9 * np.diag(np.r_[np.ones(count), table.sum(axis=1)])
    before, after = (
        np.diag(np.linalg.inv(information + ridge))[:count]
        for information in (whole, whole - sums / table.sum(axis=0) @ sums.T)
    )
    return np.where(scale > 0, before / after, 1)
