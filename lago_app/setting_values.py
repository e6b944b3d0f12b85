"""What study and design files share: the values that a setting may take, and a model's keys."""

from typing import TYPE_CHECKING, Literal

from lago_app.settings_files import Keys
from lago_core.fitting.model import CLUSTERS, ESTIMATORS, FORECASTS
from lago_core.fitting.shapes import SHAPES
from lago_core.fitting.variance import VARIANCES
from lago_core.packages.goal import DIRECTIONS, UNREACHABLE_RULES
from lago_core.packages.power import APPROACHES
from lago_core.packages.problem import BANDS
from lago_core.trial.families import FAMILIES
from lago_core.trial.links import LINKS

if TYPE_CHECKING:
    Kind = str
    Link = str
    Estimator = str
    Variance = str
    Cluster = str
    Forecast = str
    Shape = str
    Direction = str
    Unreachable = str
    Band = str
    Approach = str
else:
    Kind = Literal[*FAMILIES]
    Link = Literal[*LINKS]
    Estimator = Literal[*ESTIMATORS]
    Variance = Literal[*VARIANCES]
    Cluster = Literal[*CLUSTERS]
    Forecast = Literal[*FORECASTS]
    Shape = Literal[*SHAPES]
    Direction = Literal[*DIRECTIONS]
    Unreachable = Literal[*UNREACHABLE_RULES]
    Band = Literal[*BANDS]
    Approach = Literal[*APPROACHES]


class LimitKeys(Keys, frozen=True):
    name: str
    uses: dict[str, float]
    most: float


class ModelKeys(Keys, frozen=True):
    """One that is left out has the default of `lago_core.Model`."""

    estimator: Estimator | None = None
    variance: Variance | None = None
    intercept: bool | None = None
    center_effects: bool | None = None
    period_effects: bool | None = None
    trend: bool | None = None
    shrink_centers: bool | None = None
    fall_back: bool | None = None
    recommended: bool | None = None
    forecast: Forecast | None = None
    random_centers: bool | None = None
