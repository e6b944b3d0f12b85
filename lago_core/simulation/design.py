"""A trial as planned: its stages, the rule that adapts it, and its analysis."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from math import prod

import numpy as np

from lago_core.arrays import Floats
from lago_core.component import Component
from lago_core.errors import LagoError, require_choice, require_share
from lago_core.fitting.model import Model
from lago_core.fitting.terms import Block, Terms, products_of
from lago_core.goal import Goal
from lago_core.power import APPROACHES
from lago_core.problem import BANDS
from lago_core.reference import NORMAL
from lago_core.rules import Choice, choose
from lago_core.simulation.checks import check
from lago_core.simulation.layout import Layout, layouts
from lago_core.simulation.limits import MAX_CENTERS, MAX_PATIENTS, require_count, require_fraction
from lago_core.simulation.truth import Truth
from lago_core.surface import Surface

KINDS = ("lago", "factorial", "most")


@dataclass(frozen=True, kw_only=True)
class Stage:
    """New centers, each with `patients` patients.

    control_share: the share of the centers that get nothing.
    before_share: the share of each other center's patients seen before its package starts.
    stray: the SD of a delivered dose around the planned one, as a share of the dose's range.
    """

    centers: int
    patients: int
    control_share: float = 0.0
    before_share: float = 0.0
    stray: float = 0.0

    def __post_init__(self) -> None:
        require_count("centers", self.centers, 1, MAX_CENTERS)
        require_count("patients", self.patients, 1, MAX_PATIENTS)
        for name in ("control_share", "before_share", "stray"):
            require_fraction(name, getattr(self, name))
        if self.controls == self.centers:
            raise LagoError(
                f"A control_share of {self.control_share:g} leaves none of {self.centers} centers "
                "for the intervention. Add centers, or lower the share."
            )
        if self.before_share and not 0 < self.before < self.patients:
            raise LagoError(
                f"A before_share of {self.before_share:g} cannot split {self.patients} patients "
                "into before and after. Add patients, or move the share towards 0.5."
            )

    @property
    def controls(self) -> int:
        return int(self.centers * self.control_share + 0.5)

    @property
    def before(self) -> int:
        return int(self.patients * self.before_share + 0.5)


@dataclass(frozen=True, kw_only=True)
class Rule:
    """How the next stage's packages follow from the fit, beyond the goal.

    per_center: give each center the package for its own covariates, not one package for all.
    power: raise the target until the final comparison of arms is projected to have this power.
    futility: stop when even the strongest package projects less power than this.
    approach, icc: what the projection assumes, as in `Plan`.
    """

    per_center: bool = False
    power: float | None = None
    futility: float | None = None
    approach: str = "unconditional"
    icc: float = 0.0

    def __post_init__(self) -> None:
        require_choice("approach", self.approach, APPROACHES)
        require_fraction("The rule's icc", self.icc)
        for name in ("power", "futility"):
            if getattr(self, name) is not None:
                require_share(name, getattr(self, name))

    @property
    def projects(self) -> bool:
        return self.power is not None or self.futility is not None


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """How every trial is analysed, as in `Model`, `Problem` and `confidence_set`.

    The link and the terms are those of the true model.
    """

    estimator: str = "quasi-likelihood"
    variance: str = ""
    intercept: bool = True
    level: float = 0.95
    band: str = "all-centers"
    grid: Sequence[float] | None = None

    def __post_init__(self) -> None:
        require_share("level", self.level, low=0.25)
        require_choice("band", self.band, BANDS)


@dataclass(frozen=True, kw_only=True)
class Design:
    """All that a simulation depends on, but for its seed.

    packages: the first stage's, dealt in turn to its centers. All doses zero is control.
    kind: "lago" refits after each stage and adapts the next. "factorial" keeps to `packages`.
        "most" chooses once, after the first stage, and tests that choice on the later stages alone.
    goal: its `unreachable` rule holds between stages; the final package follows "best".
    """

    truth: Truth
    components: Sequence[Component]
    goal: Goal
    stages: Sequence[Stage]
    packages: Sequence[Sequence[float]]
    kind: str = "lago"
    rule: Rule = field(default_factory=Rule)
    analysis: Analysis = field(default_factory=Analysis)

    def __post_init__(self) -> None:
        require_choice("design", self.kind, KINDS)
        check(self)

    @property
    def centers(self) -> int:
        return sum(stage.centers for stage in self.stages)

    @property
    def patients(self) -> int:
        return sum(stage.centers * stage.patients for stage in self.stages)

    @property
    def controls(self) -> int:
        """The patients who get nothing."""
        return int(sum(layout.size[~layout.treated].sum() for layout in self.layouts))

    @property
    def controlled(self) -> bool:
        """Whether both arms have enough patients to be compared."""
        return 2 <= self.controls <= self.patients - 2

    @property
    def may_stop(self) -> bool:
        adapts = self.kind == "lago" and len(self.stages) > 1
        return self.kind == "most" or (adapts and self.rule.futility is not None)

    @cached_property
    def layouts(self) -> list[Layout]:
        return layouts(self)

    @cached_property
    def model(self) -> Model:
        return Model(
            link=self.truth.curve.name,
            estimator=self.analysis.estimator,
            variance=self.analysis.variance,
            intercept=self.analysis.intercept,
            interactions=self.truth.interactions,
        ).resolved(self.truth.binary)

    @cached_property
    def terms(self) -> Terms:
        names = tuple(component.name for component in self.components)
        products = products_of(self.truth.interactions, names)
        start = self.analysis.intercept + len(names) + len(products)
        blocks = tuple(
            Block(covariate.name, "covariate", np.empty(0), start + i, baseline=False)
            for i, covariate in enumerate(self.truth.covariates)
        )
        return Terms(self.analysis.intercept, names, products, blocks)

    @cached_property
    def coefficients(self) -> Floats:
        """The true value of each term."""
        truth = self.truth
        intercept = [truth.intercept] * self.analysis.intercept
        return np.array([*intercept, *truth.effects, *(c.effect for c in truth.covariates)], float)

    @cached_property
    def surface(self) -> Surface:
        """The true outcome of any package, for the center that results are about."""
        effects = np.array([self.truth.baseline_eta, *self.truth.effects], float)
        return Surface(
            components=self.terms.components,
            products=self.terms.products,
            link=self.truth.curve,
            effects=effects,
            covariance=np.zeros((len(effects), len(effects))),
            reference=NORMAL,
            model_terms=len(self.coefficients),
            previous=np.zeros(len(self.components)),
        )

    @property
    def target(self) -> float:
        """The mean that the goal asks for, under the truth."""
        return float(self.goal.target_for(self.surface))

    @cached_property
    def optimum(self) -> Floats | None:
        """The cheapest package that truly reaches the goal, if any does."""
        choice = self.choose(self.surface[None], np.array([self.target]), "best")
        return choice.packages[0] if choice.reached[0] else None

    def choose(self, surface: Surface, target: Floats, unreachable: str) -> Choice:
        return choose(surface, self.components, target, self.goal.sign, unreachable)


def factorial(levels: Sequence[Sequence[float]]) -> tuple[tuple[float, ...], ...]:
    """Every combination of one dose from each component's `levels`."""
    require_count("The number of factorial packages", prod(map(len, levels)), 1, MAX_CENTERS)
    return tuple(product(*levels))
