"""A trial as planned: its stages, the rule that adapts it, and its analysis."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lago_core.arrays import Floats
from lago_core.component import Component
from lago_core.errors import require_choice, require_share
from lago_core.fitting.model import Model
from lago_core.fitting.terms import Block, Terms, products_of
from lago_core.goal import Goal
from lago_core.power import APPROACHES
from lago_core.problem import BANDS
from lago_core.reference import NORMAL
from lago_core.rules import Choice, choose
from lago_core.simulation.layout import Layout, Stage, layout_of
from lago_core.simulation.limits import require_fraction
from lago_core.simulation.truth import Truth
from lago_core.surface import Surface

KINDS = ("lago", "factorial", "most")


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
class Blueprint:
    """The settings of a `Design` and what follows from them, before they are checked."""

    truth: Truth
    components: Sequence[Component]
    goal: Goal
    stages: Sequence[Stage]
    packages: Sequence[Sequence[float]]
    kind: str = "lago"
    rule: Rule = field(default_factory=Rule)
    analysis: Analysis = field(default_factory=Analysis)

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
        packages = np.array(self.packages, float)
        return [
            layout_of(stage, packages if index == 0 or self.kind == "factorial" else None)
            for index, stage in enumerate(self.stages)
        ]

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
