"""What a trial's team does with its data: the analysis, and the rule that adapts the packages."""

from collections.abc import Sequence
from dataclasses import dataclass

from lago_core.errors import LagoError, listed, require_choice, require_share
from lago_core.fitting.model import FORECASTS, ModelSettings
from lago_core.packages.exploring import require_explore
from lago_core.packages.power import APPROACHES
from lago_core.packages.problem import BANDS
from lago_core.packages.recommendation import USUAL_ASSURANCE
from lago_core.simulation.limits import require_fraction

# The settings of an `Analysis` that follow from the layout when it is `recommended`.
CHOSEN_BY_LAYOUT = ("variance", "center_effects", "period_effects", "trend", "shrink_centers")


@dataclass(frozen=True, kw_only=True)
class Rule:
    """How the next stage's packages follow from the fit, beyond the goal.

    per_center: give each center the package for its own covariates, center effect and prices,
        not one package for all.
    power: raise the target until the final comparison of arms is projected to have this power.
    futility: stop when even the strongest package projects less power than this.
    approach, icc, control_icc: what the projection assumes, as in `Plan`.
    explore: the share of the treated centers that get a learning package.
    """

    per_center: bool = False
    power: float | None = None
    futility: float | None = None
    approach: str = "unconditional"
    icc: float = 0.0
    explore: float = 0.0
    control_icc: float | None = None

    def __post_init__(self) -> None:
        require_choice("approach", self.approach, APPROACHES)
        require_fraction("The rule's icc", self.icc)
        require_fraction("The rule's control_icc", self.control_icc or 0)
        require_explore(self.explore)
        for name in ("power", "futility"):
            if getattr(self, name) is not None:
                require_share(name, getattr(self, name))

    @property
    def projects(self) -> bool:
        return self.power is not None or self.futility is not None


@dataclass(frozen=True, kw_only=True)
class Analysis(ModelSettings):
    """How every trial is analysed, as in `Model`, `Problem` and `confidence_set`.

    recommended: take the variance, and the center and period effects, that the layout calls for.
    link, interactions, shapes: by default those of the truth. `shapes` has one for each component.
    covariates: False leaves the truth's covariates out of the model.
    assurance: the chance that the sure package is to have.
    forecast: with "averaged", that forecast chooses every package. It takes far longer.
    """

    level: float = 0.95
    band: str = "all-centers"
    grid: Sequence[float] | None = None
    recommended: bool = False
    interactions: Sequence[Sequence[str]] | None = None
    shapes: Sequence[str] | None = None
    covariates: bool = True
    assurance: float = USUAL_ASSURANCE

    def __post_init__(self) -> None:
        require_share("level", self.level, low=0.25)
        if self.assurance != 0.5:
            require_share("assurance", self.assurance, low=0.5)
        require_choice("forecast", self.forecast, FORECASTS)
        require_choice("band", self.band, BANDS)
        if self.recommended and (given := [n for n in CHOSEN_BY_LAYOUT if getattr(self, n)]):
            raise LagoError(
                f"The recommended model makes its own choice of {listed(given)}. Leave "
                f"{'that' if len(given) == 1 else 'those'} out, or set recommended to false."
            )
