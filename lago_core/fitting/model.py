"""The choices that define a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from lago_core.errors import LagoError, require_choice, require_type
from lago_core.fitting.shapes import SHAPES
from lago_core.fitting.variance import VARIANCES
from lago_core.trial.families import Family, family_of
from lago_core.trial.links import LINKS

ESTIMATORS = ("quasi-likelihood", "least-squares")
CLUSTERS = ("center", "patient", "row")
FORECASTS = ("fitted", "averaged")
SWITCHES = (
    *("intercept", "center_effects", "period_effects", "trend"),
    *("shrink_centers", "fall_back", "drop_redundant", "random_centers", "randomized"),
)


@dataclass(frozen=True, kw_only=True)
class ModelSettings:
    """Those that a real trial's `Model` and a simulated trial's `Analysis` have alike."""

    link: str = ""
    estimator: str = "quasi-likelihood"
    variance: str = ""
    intercept: bool = True
    center_effects: bool = False
    period_effects: bool = False
    trend: bool = False
    shrink_centers: bool = False
    fall_back: bool = False
    forecast: str = "fitted"
    random_centers: bool = False
    randomized: bool = False


@dataclass(frozen=True, kw_only=True)
class Model(ModelSettings):
    """How the mean outcome depends on doses, and how that is estimated.

    The defaults are the paper's. `recommended_model` gives the one that a layout calls for.

    link: "identity", "logit", "log", "probit" or "cloglog". By default identity for a continuous
        outcome, logit for a binary one and log for a count.
    estimator: "quasi-likelihood" or "least-squares".
    variance: "sandwich", "model", "cluster", "cluster-corrected", "jackknife" or
        "random-centers". By default model for a binary outcome without weights, and else sandwich.
    intercept: False makes η zero where all doses and covariates are.
    center_effects, period_effects: add a coefficient for each center, or each period. Without a
        period column the stages are the periods.
    random_centers: in the place of center effects, weigh the data as a mixed model would, with a
        lasting and a passing effect of each center. The variance is then by default the jackknife.
    randomized: the arms, or the order of starting, were drawn at random. The comparison of the arms
        then uses random centers. The doses' effects do not: delivered doses are never randomised.
    interactions: groups of components whose product is a term, as in `[("days", "visits")]`.
    shapes: "linear" (the default), "square-root" or "quadratic", by component.
    cluster: "center", "patient" or a summary "row": the unit of the last four variances.
    trend: adds a straight line over the periods, in place of period effects.
    shrink_centers: keeps the effect of a center with no events, or only events, finite.
    fall_back: do without the center effects, period effects, trend or cluster variance that the
        data cannot support, and without covariates that center effects absorb. See `Fit.lost`.
    drop_redundant: leave out the periods and covariates that other terms already span, as center
        effects span the stages where each center lies in one. No dose's effect changes by that.
    forecast: "fitted" takes the model's form as known. "averaged" allows for other shapes, a jump,
        an effect that builds or fades, and components that need each other. It changes what is
        said of packages, and never the coefficients or the tests.
    """

    interactions: Sequence[Sequence[str]] = ()
    shapes: Mapping[str, str] = field(default_factory=dict, hash=False)
    cluster: str = "center"
    drop_redundant: bool = False

    def __post_init__(self) -> None:
        require_choice("estimator", self.estimator, ESTIMATORS)
        require_choice("cluster", self.cluster, CLUSTERS)
        require_choice("forecast", self.forecast, FORECASTS)
        if self.link:
            require_choice("link", self.link, LINKS)
        if self.variance:
            require_choice("variance", self.variance, VARIANCES)
        require_type("shapes", self.shapes, Mapping, "{'visits': 'square-root'}")
        for component, shape in self.shapes.items():
            require_choice(f"The shape of '{component}'", shape, SHAPES)
        for name in SWITCHES:
            if getattr(self, name) not in (True, False):
                raise LagoError(f"{name} is {getattr(self, name)!r}, but must be True or False.")
        if self.trend and self.period_effects:
            raise LagoError("Period effects already hold any trend. Turn one of the two off.")
        if self.random_centers and self.center_effects:
            raise LagoError(
                "Random centers take the place of center effects. Turn one of the two off."
            )

    @property
    def averaged(self) -> bool:
        """Whether packages are chosen by the averaged forecast."""
        return self.forecast == "averaged"

    @property
    def clustered(self) -> bool:
        """Whether the variance treats clusters, not rows, as independent."""
        return bool(self.variance) and VARIANCES[self.variance].clustered

    @property
    def by_center(self) -> bool:
        """Whether the variance allows for centers that differ."""
        return self.clustered and self.cluster == "center"

    @property
    def by_group(self) -> bool:
        """Whether it allows for centers, or for the summary rows that stand for them."""
        return self.random_centers or (self.clustered and self.cluster != "patient")

    def resolved(self, binary: bool) -> Self:
        """The model with the defaults for a binary or a continuous outcome filled in."""
        return self.resolved_for(family_of(binary), weighted=False)

    def resolved_for(self, family: Family, weighted: bool) -> Self:
        """The model with the defaults for this kind of outcome filled in."""
        if self.link and self.link not in family.links:
            raise LagoError(
                f"A {family.name} outcome cannot have the {self.link} link. "
                f"Choose {family.links[0]}, or leave the link out."
            )
        usual = "jackknife" if self.random_centers else family.default_variance(weighted)
        variance = self.variance or usual
        return replace(self, link=self.link or family.links[0], variance=variance)
