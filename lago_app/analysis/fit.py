"""All that depends on the data and the model alone, and so outlives a change of cost or goal."""

import dataclasses

import numpy as np

from lago_app.analysis.data import MOST_POINTS, Observed
from lago_app.analysis.failure import Failure
from lago_app.schema.study import Settings
from lago_app.schema.to_core import CHOSEN
from lago_app.waiting import doing, each
from lago_core import Fit, LagoError, Model, Trial, fit
from lago_core.arrays import Bools, Floats
from lago_core.checks.clustering import Clustering, clustering, widening
from lago_core.checks.drift import Drift, OverTime, drift, over_time
from lago_core.checks.few_clusters import Shortfall, shortfalls
from lago_core.checks.residuals import Groups, dose_groups, residuals_by
from lago_core.checks.shape import Bend, ShapeFit, bend, compare_shapes
from lago_core.checks.variation import nearly_collinear, resting_on_one_center, taken_by_periods
from lago_core.fitting.fit import fit_exactly
from lago_core.fitting.recommended import compares_within_centers
from lago_core.fitting.terms import Terms
from lago_core.forecast.evidence import forecast_terms
from lago_core.forecast.learnt import Lasting, Learnt, learnt, memories
from lago_core.lazy import lazy
from lago_core.packages.response import RESPONSES, Response, response_of
from lago_core.trial.trial import groups

MOST_REFITTED_CELLS = 20_000_000
MOST_REFITS = 200
# An averaged forecast takes about a tenth of a second for each.
MOST_FORECASTS = 48
MOST_PERIODS_SHOWN = 6
# This many show any bend or drift that matters, and refit in a fraction of a second.
MOST_CHECKED_CELLS = 50_000


def with_layout_keys(settings: Settings, model: Model) -> Settings:
    """The settings with the keys that a layout decides. Those at their default are left out."""
    default = Model()
    keys = {k: v if (v := getattr(model, k)) != getattr(default, k) else None for k in CHOSEN}
    return settings.changed("model", **keys)


def terms_of_packages(fit: Fit) -> Terms:
    """Those behind what is said of a package."""
    return forecast_terms(fit) if RESPONSES[fit.model.forecast].over_patients else fit.terms


class Fitted:
    """The fit, the checks on it, and refits. A refit that fails is kept as its reason."""

    def __init__(self, observed: Observed, model: Model) -> None:
        self.trial, self.requested = observed.trial, model
        with doing("Fitting the model"):
            self.fit = fit(self.trial, model)
        self._observed, self._others = observed, dict[str, Fit | Failure]()

    @lazy
    def clustering(self) -> Clustering | None:
        return clustering(self.fit)

    @lazy
    def widening(self) -> float | None:
        """By how much the corrected cluster variance widens a dose's interval, at most."""
        unit = "row" if self.trial.rows_are_clusters else "center"
        try:
            clustered = dataclasses.replace(
                self.fit.model, variance="cluster-corrected", cluster=unit
            )
            return widening(self.fit, fit_exactly(self.trial, clustered))
        except LagoError:
            return None

    @lazy
    def bend(self) -> Bend | None:
        return bend(self._checked)

    @lazy
    def drift(self) -> Drift | None:
        return drift(self._checked)

    @lazy
    def over_time(self) -> OverTime | None:
        return over_time(self._checked)

    @lazy
    def learnt(self) -> Learnt:
        return learnt(self.fit)

    @lazy
    def memories(self) -> dict[str, Lasting]:
        return memories(self.fit)

    @lazy
    def taken_by_periods(self) -> list[str]:
        return taken_by_periods(self.fit)

    @lazy
    def wastes_center_effects(self) -> bool:
        """Whether the model has center effects, though the doses differ mainly between centers."""
        return self.fit.model.center_effects and not compares_within_centers(self.trial)

    @lazy
    def shapes(self) -> list[ShapeFit]:
        return compare_shapes(self._checked)

    @lazy
    def recommended(self) -> Model:
        return self._observed.recommended(self.requested)

    @lazy
    def without_redundant(self) -> Fit | None:
        """The fit that gives up less, if leaving out what is redundant would spare it something."""
        if not self.fit.lost or self.requested.drop_redundant:
            return None
        other = self.under(dataclasses.replace(self.requested, drop_redundant=True))
        return other if isinstance(other, Fit) and {*self.fit.lost} - {*other.lost} else None

    def like(self, other: Fit, remodelled: bool) -> Fit:
        """The fit to just those centers, stages and periods that a refit of another outcome has.

        If that refit is `remodelled`, under its model too.
        """
        cells = np.ones(len(self.trial.size), bool)
        for role in ("center", "stage", "period"):
            own, theirs = getattr(self.trial, role), getattr(other.trial, role)
            cells &= np.isin(own.levels, theirs.levels)[own.codes] if own and theirs else True
        found: Fit | Failure = self.fit
        if remodelled:
            found = self.under(dataclasses.replace(other.model, link=self.requested.link))
        elif not cells.all():
            if (key := str(hash(cells.tobytes()))) not in self._others:
                empty = Failure("A further goal has no patients in these stages and centers.")
                self._others[key] = self._refit(self.trial.take(cells)) if cells.any() else empty
            found = self._others[key]
        if isinstance(found, Failure):
            raise LagoError(found.reason)
        return found

    def under(self, model: Model) -> Fit | Failure:
        """The fit of another model to the same trial."""
        key = repr(model)
        if key not in self._others:
            self._others[key] = self.fit if model == self.requested else _tried(self.trial, model)
        return self._others[key]

    @lazy
    def _checked(self) -> Fit:
        """The fit that the checks of shape and time refit: of a huge trial, to a seeded sample."""
        if len(self.trial.size) <= MOST_CHECKED_CELLS:
            return self.fit
        chosen = np.random.default_rng(0).random(len(self.trial.size))
        sample = self._refit(self.trial.take(chosen < MOST_CHECKED_CELLS / len(chosen)))
        return self.fit if isinstance(sample, Failure) else sample

    @lazy
    def nearly_collinear(self) -> list[str]:
        return nearly_collinear(self.fit)

    @lazy
    def lone_centers(self) -> dict[str, str]:
        return resting_on_one_center(self.trial)

    def shortfalls(self, level: float) -> list[Shortfall]:
        """Of the doses' effects, and of the comparisons of arms."""
        if (key := ("shortfalls", level)) not in self.fit.kept:
            fits = filter(None, [self.fit, self.fit.arms, self.fit.each_arm])
            self.fit.kept[key] = [found for one in fits for found in shortfalls(one, level)]
        return list(self.fit.kept[key])

    @lazy
    def residuals_by_dose(self) -> dict[str, tuple[Floats, Groups]]:
        grouped = {name: dose_groups(self.trial, name) for name in self.trial.doses}
        return {name: (at, residuals_by(self.fit, group)) for name, (group, at) in grouped.items()}

    @lazy
    def residuals_by_stage(self) -> tuple[tuple[str, ...], Groups]:
        """The trial must have stages."""
        assert self.trial.stage
        return self.trial.stage.levels, residuals_by(self.fit, self.trial.stage.codes)

    @lazy
    def center_means(self) -> tuple[list[str], Groups]:
        """Each arm of each center; without centers, tenths of the patients by fitted mean."""
        center, treated = self.trial.center, self.trial.treated
        if center is None or len(center.levels) > MOST_POINTS:
            fitted = self.fit.batch.fitted[0]
            edges = np.quantile(fitted, np.arange(1, 10) / 10)
            group, _ = groups([np.searchsorted(edges, fitted).astype(float)])
            return [str(n) for n in range(1, group.max() + 2)], residuals_by(self.fit, group)
        group, first = groups([center] if treated is None else [center, treated])
        names = [center.levels[code] for code in center.codes[first]]
        if treated is not None:
            arms = np.where(treated[first], "intervention", "control")
            names = [f"{name}, {arm}" for name, arm in zip(names, arms, strict=True)]
        return names, residuals_by(self.fit, group)

    @lazy
    def by_stage(self) -> dict[str, Fit | Failure]:
        """The fit on all data up to each stage; without stages, up to some of the periods."""
        if self.trial.stage is None:
            return self._by_period()
        stages = self.trial.stage.levels
        stride = -(-len(stages) // self._affordable) or 1
        skipped = Failure(f"With {len(stages):,} stages of this size, one in {stride} is refitted.")
        due = stages[-1::-stride][:0:-1]
        fits = each("Refitting by stage", lambda last: self._refit(self.trial.through(last)), due)
        found = dict.fromkeys(stages, skipped) | dict(zip(due, fits, strict=True))
        return found | dict.fromkeys(stages[-1:], self.fit)

    @property
    def step_noun(self) -> str:
        """What `by_stage` goes by."""
        return "stage" if self.trial.stage else "period"

    def _by_period(self) -> dict[str, Fit | Failure]:
        """From the first period with a package on. Those too early to be fitted are left out."""
        if (period := self.trial.period) is None:
            return {}
        first, last = period.codes[self.trial.packages.any(axis=1)].min(), len(period.levels) - 1
        ends = np.unique(np.linspace(first, last, MOST_PERIODS_SHOWN).round().astype(int))[:-1]
        fits = self._refits(
            "Refitting by period", {period.levels[e]: period.codes <= e for e in ends}
        )
        sound = {n: f for n, f in fits.items() if isinstance(f, Fit) and not f.lost}
        return {**sound, period.levels[last]: self.fit}

    @lazy
    def without_center(self) -> dict[str, Fit | Failure]:
        """The fit with each center left out; of very many, those furthest from the fit."""
        center = self.trial.center
        if center is None or len(center.levels) < 2:
            return {}
        own = residuals_by(self.fit, center.codes)
        chosen = np.argsort(-np.abs(own.residual) * own.patients)[: self._affordable // 2 + 1]
        cells = {center.levels[code]: center.codes != code for code in np.sort(chosen)}
        return self._refits("Refitting without each center", cells)

    @lazy
    def response(self) -> Response:
        """For the average center. It needs no goal, and no prices."""
        return response_of(self.fit.surface())

    @property
    def _affordable(self) -> int:
        """How many refits take no more than a few seconds and bounded memory."""
        work = len(self.trial.size) * len(self.fit.terms.columns)
        # Absorbed centers have no columns, but each refit keeps their full covariance.
        work += 3 * len(self.fit.terms.names) ** 2
        most = MOST_REFITS if self.response.exact else MOST_FORECASTS
        return int(np.clip(MOST_REFITTED_CELLS // work, 4, most))

    def _refits(self, what: str, cells: dict[str, Bools]) -> dict[str, Fit | Failure]:
        fits = each(what, lambda own: self._refit(self.trial.take(own)), cells.values())
        return dict(zip(cells, fits, strict=True))

    def _refit(self, trial: Trial) -> Fit | Failure:
        return _tried(trial, self.fit.model)


def _tried(trial: Trial, model: Model) -> Fit | Failure:
    try:
        return fit(trial, model)
    except LagoError as error:
        return Failure(str(error))
