"""The model that a simulation's outcomes come from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats, Ints
from lago_core.errors import LagoError, require_choice, require_share
from lago_core.lazy import lazy
from lago_core.simulation.limits import (
    MAX_COVARIATES,
    MAX_PERIODS,
    require_between,
    require_count,
    require_fraction,
    require_ordinary,
)
from lago_core.trial.families import BINARY, FAMILIES, Family
from lago_core.trial.links import LINKS, Link

# Where nothing better is known (Hooper et al. 2016).
USUAL_AUTOCORRELATION = 0.8
# Centers' levels in SDs, and their shares: Gauss-Hermite quadrature.
LEVELS, SHARES = np.polynomial.hermite_e.hermegauss(60)
SHARES /= SHARES.sum()
MOST_CENTER_SD = 20


@dataclass(frozen=True)
class Covariate:
    """A characteristic of centers, with its `effect` on the link scale.

    It is normal with `mean` and `sd`, or if `share` is given, 1 in that share of centers and 0 in
    the rest. Results are for a center that has the value `at`, by default the average.
    """

    name: str
    effect: float
    mean: float = 0.0
    sd: float = 1.0
    share: float | None = None
    at: float | None = None

    def __post_init__(self) -> None:
        require_ordinary(f"'{self.name}'", self.effect, self.mean, self.sd, self.at or 0)
        if self.share is not None:
            require_share(f"The share of '{self.name}'", self.share)
        if not self.sd > 0:
            raise LagoError(f"'{self.name}' has sd = {self.sd:g}. Give an SD above 0.")

    @property
    def profile(self) -> float:
        if self.at is not None:
            return self.at
        return self.mean if self.share is None else self.share

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        if self.share is None:
            return rng.normal(self.mean, self.sd, shape)
        return (rng.random(shape) < self.share).astype(float)


@dataclass(frozen=True, kw_only=True)
class Truth:
    """The true model. Coefficients are on the link scale.

    effects: one for each component, then one for each of the `interactions`, then one for the
        square of each quadratic component.
    kind: "continuous", with normal errors, "binary", or "count", with Poisson errors.
    link: by default identity for a continuous outcome, logit for a binary one and log for a count.
    sd: of a continuous outcome among patients with the same doses and covariates, between and
        within centers together.
    icc: the share of that variance which lies between centers, within one period.
    autocorrelation: the share of the variance between centers that lasts from period to period.
    trend: what each period adds to η, with or without intervention. `intercept` is the first's.
    exposure: of each patient, for a count. Means are rates per unit of it.
    delivered: the share of a planned dose that is delivered, on average.
    need: how much more a center takes for each SD by which it is weaker than the average, as a
        share of the dose's range.
    shapes: "linear", "square-root" or "quadratic" for each component; by default all linear.
    jump: what any package adds, beside its doses.
    first_period: the share of the lasting effect that a center has in the period that it starts in.
        Below 1 the effect builds, and above 1 it fades, halving the gap every `half_life` periods.
    patient_correlation: of one patient's outcomes in two periods, where a `Rollout` has a cohort.
    keeps: for each component, the share of a dose that is still at work a period later. None is
        all of one that is given once, and nothing of one that is given in each period. The effect
        is that of a fresh dose of the first kind, and of the second at the end of the follow-up.
    delays: for each component, the periods before a dose starts to act.
    """

    effects: Sequence[float]
    intercept: float = 0.0
    interactions: Sequence[Sequence[str]] = ()
    covariates: Sequence[Covariate] = ()
    kind: str = "continuous"
    link: str = ""
    sd: float | None = None
    icc: float = 0.0
    autocorrelation: float = 1.0
    trend: float = 0.0
    exposure: float = 1.0
    delivered: float = 1.0
    need: float = 0.0
    shapes: Sequence[str] = ()
    jump: float = 0.0
    first_period: float = 1.0
    half_life: float = 1.0
    patient_correlation: float = 0.5
    keeps: Sequence[float | None] = ()
    delays: Sequence[int] = ()

    def __post_init__(self) -> None:
        require_choice("kind", self.kind, FAMILIES)
        if self.link:
            require_choice("link", self.link, self.family.links)
        require_fraction("icc", self.icc)
        require_between("autocorrelation", self.autocorrelation, 0, 1)
        require_between("The share delivered", self.delivered, 0.01, 2)
        require_between("first_period", self.first_period, 0, 5)
        require_between("half_life", self.half_life, 0.1, 100)
        require_between("patient_correlation", self.patient_correlation, 0, 0.95)
        for share in self.keeps:
            require_between("The share that a dose keeps", share or 0, 0, 1)
        for delay in self.delays:
            require_count("A dose's delay", delay, 0, MAX_PERIODS)
        require_ordinary("The jump", self.jump)
        require_between("need", self.need, -1, 1)
        require_count("The number of covariates", len(self.covariates), 0, MAX_COVARIATES)
        require_ordinary("The true model", self.intercept, self.trend, *self.effects, self.sd or 0)
        if not self.family.has_sd and self.sd is not None:
            raise LagoError(f"A {self.kind} outcome has no sd of its own. Leave sd out.")
        if self.family.has_sd and not (self.sd or 0) > 0:
            raise LagoError("A continuous outcome needs its standard deviation. Give sd, above 0.")
        if not self.family.has_exposure and self.exposure != 1:
            raise LagoError(f"A {self.kind} outcome has no exposure. Leave exposure out.")
        if not 1e-9 <= self.exposure <= 1e9:
            raise LagoError(
                f"exposure is {self.exposure:g}. Give each patient's time at risk, above 0 and in "
                "the unit of the rate."
            )
        if self.need and not self.icc * self.autocorrelation:
            raise LagoError(
                "Weak centers are to take more, but centers do not differ in a way that lasts. "
                "Raise the intraclass correlation and the autocorrelation above 0, or let weak "
                "centers take no more than others."
            )

    @property
    def family(self) -> Family:
        return FAMILIES[self.kind]

    @property
    def has_effect(self) -> bool:
        return any(self.effects) or bool(self.jump)

    @property
    def is_plain(self) -> bool:
        """Whether the doses' terms make the whole effect, at once."""
        return not self.jump and (self.first_period == 1 or not self.has_effect)

    def strength(self, ages: Ints) -> Floats:
        """The share of the lasting effect, so many periods after a center started."""
        return 1 + (self.first_period - 1) * 0.5 ** (ages / self.half_life)

    @property
    def binary(self) -> bool:
        return self.family is BINARY

    @property
    def curve(self) -> Link:
        """The link in force."""
        return LINKS[self.link or self.family.links[0]]

    @property
    def limits(self) -> tuple[float, float]:
        """What a mean outcome must lie between."""
        return self.family.limits_under(self.curve)

    @property
    def baseline_eta(self) -> float:
        """η with all doses zero in the first period, for the center that results are about."""
        return self.intercept + sum(c.effect * c.profile for c in self.covariates)

    def gain(self, effect: Floats) -> Floats:
        """What an effect on η adds to the mean, from the first period's baseline."""
        eta = np.asarray(self.baseline_eta, float)
        return np.asarray(self.curve.inverse(eta + effect) - self.curve.inverse(eta))

    @lazy
    def center_sd(self) -> float:
        """The SD of centers' effects on the link scale that gives about `icc` under control."""
        if not self.icc:
            return 0.0
        eta = np.asarray(self.baseline_eta, float)
        # By the delta method, the centers' means vary by (slope·SD)², which is to be icc·variance.
        variance = self._variance(self.curve.inverse(eta))
        sd = float(np.sqrt(self.icc * variance) / self.curve.slope(eta))
        if self.curve.name == "identity":
            return sd
        # That is far too much for a rare outcome, whose centers are skewed. So scan below it.
        tried = np.geomspace(min(sd, 1) / 20, min(sd, MOST_CENTER_SD), 400)
        means = self._center_means(tried[:, None])
        overall = means @ SHARES
        between = (means - overall[:, None]) ** 2 @ SHARES
        whole = self._variance(overall) + between * self.family.has_exposure
        return float(np.interp(self.icc, np.maximum.accumulate(between / whole), tried))

    @property
    def overall_baseline(self) -> float:
        """The mean with no doses over all centers. `baseline_eta` is that of the middle one."""
        return float(self._center_means(self.center_sd) @ SHARES)

    def _center_means(self, sd: Floats | float) -> Floats:
        return np.clip(self.curve.inverse(self.baseline_eta + sd * LEVELS), *self.limits)

    def _variance(self, mean: Floats) -> Floats:
        # A Poisson count over the exposure e has, as a rate, the variance rate / e.
        measured = mean / self.exposure if self.sd is None else self.sd**2
        return self.family.patient_variance(mean, measured) + 1e-300

    def outcomes(
        self, eta: Floats, size: Floats, rng: np.random.Generator, luck: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Draw the mean and sum of squares of `size` patients, from their exact distribution.

        A count is drawn for the cell as a whole, as a ward would report it, and has no scatter.
        With `luck`, each cell's mean lies at the quantile of that normal score.
        """
        expected, within = self.curve.inverse(eta), (self.sd or 0) ** 2 * (1 - self.icc)
        if not self.family.has_exposure:
            mean, scatter = self.family.draw(expected, size, within, rng)
            if luck is None:
                return mean, scatter
            mean = self.family.quantile(expected, size, within, luck)
            return mean, scatter if self.family.has_sd else size * mean * (1 - mean)
        exposure = size * self.exposure
        # NumPy refuses a Poisson mean near 1e19, which only a wild center effect could reach.
        total = np.minimum(expected * exposure, 1e15)
        events, scatter = self.family.draw(total, np.ones_like(size), within, rng)
        if luck is not None:
            events = self.family.quantile(total, np.ones_like(size), within, luck)
        return events / exposure, scatter
