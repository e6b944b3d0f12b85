"""The power of a running trial's own final test, by simulating the periods still to come."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from lago_core.arrays import Bools, Floats, Ints, totals
from lago_core.checks.correlation import carried_over
from lago_core.errors import (
    LagoError,
    are_numbers,
    quoted,
    require_choice,
    require_share,
    require_type,
    suggestion,
)
from lago_core.fitting.fit import Fit, fit_exactly
from lago_core.fitting.model import Model
from lago_core.fitting.recommended import chosen_anew
from lago_core.fitting.significance import wald_test
from lago_core.forecast.posterior import DRAWS, Posterior, posterior_of
from lago_core.packages.goal import DIRECTIONS, sign_of
from lago_core.packages.response import RESPONSES
from lago_core.simulation import figures
from lago_core.simulation.figures import Figure
from lago_core.simulation.limits import MAX_PERIODS, MAX_SEED, MAX_TRIALS, require_count
from lago_core.simulation.running import BATCH_ENTRIES
from lago_core.simulation.template import Attempt, Batch, Fits, Template
from lago_core.trial.history import History
from lago_core.trial.labels import Labels
from lago_core.trial.links import LINKS
from lago_core.trial.memory import EACH_PERIOD, ONCE
from lago_core.trial.progress import treated_cells
from lago_core.trial.trial import Trial


@dataclass(frozen=True, kw_only=True)
class Remainder:
    """The periods that a trial of returning centers has still to run.

    packages: doses by component, for each center that is to be treated. The others are control.
        A center whose package is nothing at all is still in the intervention arm. A dose that is
        given once or in total includes what the center has, as in `center_packages`.
    starts: the coming period in which a center starts, counting from 1. By default it has its
        package at once. 0 or less is for a center that is in its transition now.
    transition: how many periods are left out as a center that was control starts.
    left_out: centers that give no more data.
    """

    periods: int
    packages: Mapping[str, Mapping[str, float]]
    starts: Mapping[str, int] = field(default_factory=dict)
    transition: int = 0
    left_out: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require_count("The number of periods to come", self.periods, 1, MAX_PERIODS)
        require_count("transition", self.transition, 0, MAX_PERIODS)
        require_type("packages", self.packages, Mapping, "{'North': {'visits': 3}}")
        require_type("starts", self.starts, Mapping, "{'North': 2}")
        for center, start in self.starts.items():
            require_count(
                f"The period in which '{center}' starts", start, 1 - self.transition, self.periods
            )
            if center not in self.packages:
                raise LagoError(f"'{center}' is to start, but has no package. Give it one.")


def final_power(
    fit: Fit,
    remainder: Remainder,
    direction: str = "at-least",
    level: float = 0.95,
    trials: int = 1000,
    seed: int = 1,
    model: Model | None = None,
    recommended: bool = False,
) -> dict[str, Figure]:
    """The chance that the final analysis finds a benefit, for each test that the trial can have.

    The first is the one to lead with: `arms_adjusted` where there are two arms; then `components`.
    Only a benefit in the goal's `direction` counts. The data so far stay as they fell. Each
    simulated trial's truth is one of the forecast's draws, so this is a predictive chance
    (Spiegelhalter, Freedman and Blackburn 1986), and not the power at the estimates, which is too
    near 0 or 1. Each center goes on with the patients of its median period, and delivers its plan.
    Patients who have returned so far go on doing so.

    `model` is the final analysis's, if that is not the one that was fitted. With `recommended` it
    becomes what the finished trial's layout calls for, which early data may not yet do.
    """
    require_type("fit", fit, Fit, "fit(trial)")
    require_type("remainder", remainder, Remainder, "Remainder(periods=3, packages={...})")
    require_choice("direction", direction, DIRECTIONS)
    require_share("level", level)
    require_count("trials", trials, 1, MAX_TRIALS)
    require_count("seed", seed, 0, MAX_SEED)
    if fit.trial.patients_repeat:
        fit = _as_new_patients(fit, model or fit.model)
    trial, past = fit.trial, len(fit.trial.size)
    source, ahead, packages, treated = _cells_to_come(trial, remainder)
    posterior = posterior_of(fit, unsure=RESPONSES[fit.model.forecast].learns_form)
    whole = _extended(trial, source, ahead, packages, treated)
    if trial.given and trial.history:
        whole = _with_history(whole, posterior, remainder, ahead)
    model = chosen_anew(whole, model or fit.model) if recommended else model or fit.model
    template = Template(whole, model.resolved_for(trial.family, trial.weighted))
    rng = np.random.default_rng(seed)
    truths = _truths(posterior, whole, past, source, ahead, rng)
    size, rejections = max(BATCH_ENTRIES // template.cells.design.size, 1), []
    for start in range(0, trials, size):
        count = min(size, trials - start)
        # A stride with no factor in common with their number visits all draws evenly.
        draws = np.arange(start, start + count) * 383 % DRAWS
        eta = truths[draws] + _passing(posterior, draws, whole, past, ahead, rng)
        drawn = _outcomes(posterior, eta, source, rng)
        seen = (np.tile(column, (count, 1)) for column in (trial.mean, trial.scatter))
        mean, scatter = map(np.hstack, zip(seen, drawn, strict=True))
        batch = Batch(template, mean, scatter)
        rejections.append(_rejections(Fits.of(batch), sign_of(direction), 1 - level))
    by_arm, components = np.concatenate(rejections).T
    tests = {} if np.isnan(by_arm).all() else {"arms_adjusted": figures.share(by_arm == 1)}
    return tests | {"components": figures.share(components == 1)}


def _as_new_patients(cohort: Fit, final: Model) -> Fit:
    """The fit to a trial without returning patients whose centers' means behave as the cohort's do.

    What lasts of a patient is part of their center's level. What passes has `1 − r` of the
    variance, as it would among `1/(1 − r)` times as many new patients.
    """
    if not (final.by_center and cohort.model.by_center):
        raise LagoError(
            "Patients return, and the analysis does not compare centers, so its end cannot be "
            "simulated. Use a variance by center, or plan the power on the Design a trial page."
        )
    trial = replace(cohort.trial, patient=None, cohort=True).merged()
    size = np.floor(trial.size / (1 - carried_over(cohort)) + 0.5)
    trial = replace(trial, size=size, scatter=trial.scatter * size / trial.size)
    return fit_exactly(trial, cohort.model)


def _cells_to_come(trial: Trial, remainder: Remainder) -> tuple[Ints, Ints, Floats, Bools]:
    """For each: the cell so far whose patients it resembles, its coming period, doses and arm."""
    if trial.center is None or trial.time is None:
        raise LagoError("The rest of a trial is laid out by center and period. Name both columns.")
    centers = trial.center.levels
    for name in (*remainder.packages, *remainder.left_out):
        if name not in centers:
            raise LagoError(f"There is no center '{name}' so far. {suggestion(str(name), centers)}")
    parts, treated_so_far = [], treated_cells(trial)
    for code, name in enumerate(centers):
        if name in remainder.left_out:
            continue
        own = np.flatnonzero(trial.center.codes == code)
        periods, place = np.unique(trial.time.codes[own], return_inverse=True)
        # The median period, since the latest may be incomplete.
        cells = own[place == np.argsort(totals(place, trial.people[own]))[len(periods) // 2]]
        doses, start = _doses(trial, remainder, name), remainder.starts.get(name, 1)
        # Only a center that was control in its latest period goes through a transition.
        new = name in remainder.packages and not treated_so_far[own[place == place.max()]].any()
        for period in range(1, remainder.periods + 1):
            if not (new and start <= period < start + remainder.transition):
                on = np.full(len(cells), name in remainder.packages and period >= start)
                parts.append((cells, np.full(len(cells), period), np.outer(on, doses), on))
    if not parts:
        raise LagoError(
            "Every center is left out or in transition, so no data are to come. Add periods, or "
            "keep some centers in."
        )
    source, ahead, packages, treated = map(np.concatenate, zip(*parts, strict=True))
    return source, ahead, packages, treated


def _doses(trial: Trial, remainder: Remainder, center: str) -> Floats:
    package = remainder.packages.get(center, dict.fromkeys(trial.doses, 0))
    named = isinstance(package, Mapping) and set(package) == set(trial.doses)
    if not named or not are_numbers([*package.values()]):
        raise LagoError(
            f"The package of '{center}' must have a number for each of {quoted(trial.doses)}."
        )
    return np.array([package[name] for name in trial.doses], float)


def _extended(trial: Trial, source: Ints, ahead: Ints, packages: Floats, treated: Bools) -> Trial:
    """The whole trial. The outcomes of the cells to come only hold a place."""
    assert trial.time is not None
    whole = trial.take(np.r_[np.arange(len(trial.size)), source])
    # Only their places in time matter to the fit, so those serve as the periods' labels.
    times = np.r_[trial.time.positions[trial.time.codes], trial.time.positions[-1] + ahead]
    doses = np.concatenate([trial.packages, packages])
    return replace(
        whole,
        names={"period": "period", **trial.names},
        doses=dict(zip(trial.doses, doses.T, strict=True)),
        period=Labels.of(times.round(6)),
        treated=None if trial.treated is None else np.r_[trial.treated, treated],
        patient=None,
        arm=None,
        history=None,
    )


def _with_history(whole: Trial, posterior: Posterior, remainder: Remainder, ahead: Ints) -> Trial:
    """With the log carried on to the end. What a center has had once or in total stays with it."""
    trial = posterior.evidence.trial
    assert trial.history and whole.center
    history, coming = trial.history, 1 + np.arange(remainder.periods)
    steps = trial.in_history[1]
    now, logged = steps.max() + 1, {}
    starts = np.array([remainder.starts.get(name, 1) for name in history.centers])
    planned = np.array([_doses(trial, remainder, name) for name in history.centers])
    worn = np.array([posterior.worn[name] for name in history.centers])
    for index, name in enumerate(trial.doses):
        way, started = trial.given.get(name, EACH_PERIOD), coming >= starts[:, None]
        past, later = history.calendar(name, way)[:, :now], planned[:, index, None] * started
        if way != EACH_PERIOD:
            had = history.totals(name, way)[:, -1:]
            later = had + np.maximum(later - had + worn[:, index, None], 0)
        if way == ONCE:
            later = np.diff(later, prepend=past.sum(axis=1, keepdims=True)).clip(0)
        logged[name] = np.hstack([past, later])
    period, every = Labels.of(np.r_[steps, now - 1 + ahead]), np.arange(now + len(coming))
    history = History(history.centers, tuple(map(str, every)), every, logged)
    at, doses = history.places(whole.center, period), dict(whole.doses)
    for name, way in trial.given.items():
        if way != EACH_PERIOD:
            doses[name] = np.r_[trial.doses[name], history.totals(name, way)[at][len(steps) :]]
    return replace(whole, doses=doses, period=period, history=history)


def _truths(
    posterior: Posterior,
    whole: Trial,
    past: int,
    source: Ints,
    ahead: Ints,
    rng: np.random.Generator,
) -> Floats:
    """The lasting η of the cells to come: (draws, cells). Time stands still, but for a trend."""
    evidence, trial = posterior.evidence, posterior.evidence.trial
    assert trial.time and trial.center
    rows, curves = evidence.rows_of(source), evidence.curves
    basis = curves.columns(curves.at_work(whole)[past:])
    if time := evidence.terms.block("period", "trend"):
        own = np.isin(evidence.others, range(time.start, time.columns.stop))
        rows[:, own] = evidence.rows_of(trial.time.codes.argmax(0, keepdims=True))[:, own]
        rows[:, own] += ahead[:, None] * (time.role == "trend")
    ageing = evidence.decays(whole.ages[past:]) @ posterior.ageing
    eta = evidence.origin + rows @ posterior.others + ageing * (basis @ posterior.response)
    if evidence.by_center:
        center = trial.center.codes[source]
        for code in np.unique(center):
            noise = rng.standard_normal((1 + len(trial.doses), DRAWS))
            added = posterior.center(code, posterior.columns, noise)
            eta[center == code] += basis[center == code] @ added
    return eta.T


def _passing(
    posterior: Posterior,
    draws: Ints,
    whole: Trial,
    past: int,
    ahead: Ints,
    rng: np.random.Generator,
) -> Floats:
    """How each center strays from its lasting level in each period to come: (draws, cells)."""
    assert whole.center
    _, size, memory, _ = np.array(posterior.spreads)[posterior.spread[draws]].T[..., None]
    steps = rng.standard_normal((ahead.max(), len(draws), len(whole.center.levels)))
    for period in range(1, len(steps)):
        steps[period] = memory * steps[period - 1] + np.sqrt(1 - memory**2) * steps[period]
    return np.asarray(size * steps[ahead - 1, :, whole.center.codes[past:]].T)


def _outcomes(
    posterior: Posterior, eta: Floats, source: Ints, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The means and sums of squares of cells with this true η."""
    evidence, trial = posterior.evidence, posterior.evidence.trial
    family, link, dispersion = trial.family, LINKS[evidence.fit.model.link], evidence.dispersion[0]
    # φ times a Poisson count of mean μ/φ has the variance φμ. NumPy's limit is near 1e19.
    unit = dispersion / trial.exposure[source] if family.has_exposure else 1.0
    expected = np.minimum(link.inverse(eta) / unit, 1e15 if family.has_exposure else np.inf)
    variance = dispersion * np.average(
        evidence.variance(evidence.fit.batch.fitted[0]), weights=trial.size
    )
    mean, scatter = family.draw(expected, trial.size[source], float(variance), rng)
    return np.clip(mean * unit, link.low, link.high), scatter * unit**2


def _rejections(fits: Fits, sign: int, alpha: float) -> Floats:
    """(trials, 2): 1 or 0 for the arms and for the components; NaN for a test that is not made."""

    def tested(attempt: Attempt) -> Floats:
        template, found = attempt.batch.template, np.full((len(attempt.rows), 2), np.nan)
        terms, trial = template.terms, template.trial
        delivered = attempt.fit.coefficients[:, terms.doses] @ (
            trial.people @ terms.dose_terms(trial.packages)
        )
        found[:, 1] = (wald_test(attempt.fit, terms.doses)[1] < alpha) & (sign * delivered > 0)
        if trial.treated is not None or template.model.randomized:
            effect, p = attempt.batch.arm_effect()
            benefit = (p < alpha) & (sign * effect > 0) & attempt.fit.ok
            found[:, 0] = np.where(np.isnan(p), np.nan, benefit)
        return found

    return fits.gather(tested)
