"""The forecast for one kind of center: from the averaged posterior, or the fit's own estimates."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from lago_core.arrays import Floats, Ints, totals
from lago_core.fitting.fit import Fit, Profile
from lago_core.fitting.profile import profile_row
from lago_core.fitting.surface import Surface
from lago_core.forecast import ties
from lago_core.forecast.draws import Forecast
from lago_core.forecast.posterior import DRAWS, Posterior, posterior_of, stretch
from lago_core.forecast.prior import Dice
from lago_core.trial.labels import Labels
from lago_core.trial.links import LINKS, Link

# The patients' covariates move η by amounts that are taken in this many groups.
GROUPS = 32
# The share by which the effects are drawn together has a uniform prior (Strawderman 1971). A
# step's width is as its value to the power ¾.
SHRINKAGES = ((np.arange(100) + 0.5) / 100) ** 4
# So many forecasts for the average center are kept with a fit.
KEPT = 4


def averaged_forecast(surface: Surface, horizon: int | None = None) -> Forecast:
    """Draws from the posterior of the fit behind one surface, for a package's last period."""
    profile: Profile = surface.profile
    period = _last_period(profile.fit, horizon)
    if profile.listed:
        return _averaged(profile, surface, period)
    kept = profile.fit.kept.get("forecasts", {})
    key = repr((profile.covariates, profile.center, profile.period)), profile.among, period
    if key not in kept:
        kept = dict([*kept.items()][1 - KEPT :]) | {key: _averaged(profile, surface, period)}
        profile.fit.kept["forecasts"] = kept
    found: Forecast = kept[key]
    return found


def usual_forecast(fit: Fit, horizon: int | None) -> Forecast:
    """For the average center and the last period."""
    if "usual" not in fit.kept:
        fit.kept["usual"] = fit.surface()
    return averaged_forecast(fit.kept["usual"], horizon)


def averaged_course(forecast: Forecast, fit: Fit, packages: Floats, periods: Ints) -> Floats:
    """η (periods, packages, draws) in these periods of them. The forecast is that for the last."""
    if not fit.trial.given:
        return forecast.draws(packages)
    posterior, rows = posterior_of(fit), forecast.basis(packages)
    curves, aged = posterior.evidence.curves, posterior.aged(periods)[:, None]
    rows[..., :-1] = curves.basis(packages, curves.lasting(periods[-1])[periods - 1, None])
    effect = rows[..., :-1] @ posterior.with_guard[1][1]
    return np.asarray(rows @ forecast.coefficients + (aged - aged[-1]) * effect)


def _last_period(fit: Fit, horizon: int | None) -> int:
    """Unless it is known how doses are given, the forecast is for their settled effect."""
    return horizon if horizon and fit.trial.given else fit.trial.follow_up


def _averaged(profile: Profile, surface: Surface, period: int) -> Forecast:
    posterior, trial = posterior_of(profile.fit), profile.fit.trial
    evidence, (columns, response) = posterior.evidence, posterior.with_guard
    row, offsets, shares = patient_mix(posterior, profile)
    aged = 1.0 if period == trial.follow_up else posterior.aged(np.array(period))
    coefficients, others = response * aged, columns[:, : len(evidence.others)]
    coefficients[:, 0] = evidence.origin + evidence.centered(row) @ others
    if evidence.by_center and trial.center:
        if profile.own_level:
            known = profile.center is not None
            code = trial.center.code_of(profile.center, trial.names["center"]) if known else None
            coefficients += posterior.center(code, columns)
        elif trial.population is not None:
            coefficients += _by_population(posterior, totals(trial.center.codes, trial.standing))
    link = _over_patients(LINKS[profile.fit.model.link], offsets, shares)
    (truths, widened), largest = coefficients, np.abs(trial.dose_range).max(axis=0)
    basis = partial(evidence.curves.basis, lasting=evidence.curves.lasting(period)[-1])
    return ties.guarded(basis, truths, widened, largest, link, surface.previous)


def patient_mix(posterior: Posterior, profile: Profile) -> tuple[Floats, Floats, Floats]:
    """The patients' mean row of the design, how far their own η lie from it, and their shares."""
    evidence, trial = posterior.evidence, profile.among or profile.fit.trial
    terms, given = evidence.terms, dict(profile.covariates)
    cells: np.ndarray | slice = slice(None)
    if profile.center is not None and trial.center and trial.center.has(profile.center):
        cells = trial.center.rows_of[trial.center.code_of(profile.center, trial.names["center"])]
        given = {n: v for n, v in given.items() if not trial.fixed_by_center(trial.covariates[n])}
    weights = (
        trial.standing if isinstance(cells, slice) else trial.people[cells] * trial.weight[cells]
    )
    # A rate is over exposure, not patients.
    weights = weights * trial.size[cells] * trial.exposure[cells] / trial.people[cells]
    weights, values = weights / weights.sum(), profile.fit.typical | given
    row = profile_row(terms, evidence.trial, values, profile.center, profile.period)
    effects, offsets = np.zeros(len(row)), np.zeros(len(weights))
    effects[evidence.others] = posterior.others.mean(axis=1)
    for block in terms.blocks:
        if block.role != "covariate" or block.name in given:
            continue
        column = trial.covariates[block.name]
        if isinstance(column, Labels) and isinstance(block.values, Labels):
            # A category that the fit has not seen counts as its commonest.
            known = {level: code for code, level in enumerate(block.values.levels)}
            codes = np.array([known.get(n, known[str(values[block.name])]) for n in column.levels])
            codes = codes[column.codes[cells]]
            row[block.columns] = np.bincount(codes, weights, len(known))[block.kept]
            offsets += block.by_level(effects)[codes]
        elif isinstance(column, np.ndarray):
            row[block.start] = weights @ column[cells]
            offsets += effects[block.start] * column[cells]
    return row, offsets - weights @ offsets, weights


def _by_population(posterior: Posterior, shares: Floats) -> Floats:
    """The centers' own effects by these shares, which stand for other centers like them."""
    none = np.zeros((1 + len(posterior.evidence.sums.effects), DRAWS))
    columns = posterior.with_guard[0]
    own = sum(share * posterior.center(code, columns, none) for code, share in enumerate(shares))
    return np.asarray(own + np.sqrt(shares @ shares) * posterior.center(None, columns))


def _over_patients(link: Link, offsets: Floats, shares: Floats) -> Link:
    """The link between η at the patients' mean row and the mean of their own means."""
    if link.name == "identity" or not np.ptp(offsets):
        return link
    group = ((offsets - offsets.min()) / np.ptp(offsets) * (GROUPS - 1)).round().astype(int)
    mass = totals(group, shares)
    offsets, shares = totals(group, shares * offsets)[mass > 0] / mass[mass > 0], mass[mass > 0]
    # Both directions interpolate one table on the link scale, so they are exact inverses.
    own = link(LINKS["logit"].inverse(np.linspace(-12, 12, 481)))
    mixed = link(np.minimum(link.inverse(own[:, None] + offsets) @ shares, link.high - 1e-15))

    def moved(eta: Floats, start: Floats, end: Floats) -> Floats:
        return eta + np.interp(eta, start, end - start)

    return replace(
        link,
        forward=lambda mean: moved(link.forward(mean), mixed, own),
        inverse=lambda eta: link.inverse(moved(eta, own, mixed)),
    )


def fitted_forecast(surface: Surface, profile: Profile | None) -> Forecast:
    """Draws from the fit's own variance, with the components' effects drawn towards each other."""
    count, components = len(surface.effects), len(surface.components)
    normal, shrinkage, t = _noise(count, surface.reference.freedom)
    # The doses come first, the clearest leading. So every center has the same draws of their
    # effects, whatever the components' order or unit.
    se = np.sqrt(np.maximum(np.diag(surface.covariance), 1e-300))
    order = np.r_[1 + np.argsort(-np.abs(surface.effects / se)[1:].round(6), kind="stable"), 0]
    root = _root(surface.covariance[np.ix_(order, order)])[order.argsort()]
    mean, noise = np.repeat(surface.effects[:, None], len(t), axis=1), root @ normal[:count]
    wider, largest = 1.0, np.ones(components)
    if profile is not None and components > 1:
        least, most = profile.fit.trial.dose_range
        each = surface.basis(least + np.diag(most - least)) - surface.basis(least)
        each = each[order[:-1][order[:-1] <= components] - 1]
        # Contrasts C among the effects of full doses, on axes where their errors are independent.
        axes = np.linalg.svd(np.ones((1, components)))[2][1:]
        turned, sd, _ = np.linalg.svd(axes @ each @ root, full_matrices=False)
        axes = turned.T @ axes
        contrasts, spreads = axes @ each, np.mean(sd**2) * (1 / SHRINKAGES[:, None] - 1)
        misfit = (contrasts @ surface.effects) ** 2 / (sd**2 + spreads) + np.log(sd**2 + spreads)
        logs = np.log(SHRINKAGES) * 3 / 4 - misfit.sum(axis=1) / 2
        cumulative = np.exp(logs - logs.max()).cumsum()
        spread = spreads[np.searchsorted(cumulative / cumulative[-1], shrinkage), 0]
        # Each draw θ is conditioned on Cθ ~ N(0, s²I) as in kriging:
        # θ + ΣC'(CΣC' + s²I)⁻¹(s·z − Cθ).
        pull, total = surface.covariance @ contrasts.T, sd[:, None] ** 2 + spread
        wanted = np.sqrt(spread) * (axes @ normal[count : count + components])
        mean -= pull @ (contrasts @ mean / total)
        noise += pull @ ((wanted - contrasts @ noise) / total)
        wider, largest = 1 + ties.FITTED * components, np.maximum(-least, most)
    truths, widened = mean + t * noise, mean + wider * t * noise
    return ties.guarded(surface.basis, truths, widened, largest, surface.link, surface.previous)


@cache
def _noise(count: int, freedom: int | None) -> tuple[Floats, Floats, Floats]:
    """Normal draws that are exactly uncorrelated; a uniform one; and the factor that makes t's."""
    normal = Dice(2 * DRAWS).normal(2 * count).T
    normal = np.linalg.solve(np.linalg.cholesky(normal @ normal.T / (2 * DRAWS)), normal)
    return normal, np.tile(Dice(DRAWS, seed=1).uniform(), 2), stretch(2 * DRAWS, freedom or np.inf)


def _root(covariance: Floats) -> Floats:
    """Cholesky's, also where a variance is zero."""
    se = np.sqrt(np.maximum(np.diag(covariance), 0))
    unit = np.where(se > 0, se, 1)
    values, vectors = np.linalg.eigh(covariance / np.outer(unit, unit))
    return se[:, None] * np.linalg.cholesky(vectors * np.maximum(values, 1e-14) @ vectors.T)
