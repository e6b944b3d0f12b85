"""The values that a setting may take in a file, read from the core's own lists."""

from typing import TYPE_CHECKING, Literal

from lago_core.families import FAMILIES
from lago_core.fitting.model import CLUSTERS, ESTIMATORS
from lago_core.fitting.variance import VARIANCES
from lago_core.goal import DIRECTIONS, UNREACHABLE_RULES
from lago_core.links import LINKS
from lago_core.power import APPROACHES
from lago_core.problem import BANDS
from lago_core.shapes import SHAPES

if TYPE_CHECKING:
    Kind = str
    Link = str
    Estimator = str
    Variance = str
    Cluster = str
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
    Shape = Literal[*SHAPES]
    Direction = Literal[*DIRECTIONS]
    Unreachable = Literal[*UNREACHABLE_RULES]
    Band = Literal[*BANDS]
    Approach = Literal[*APPROACHES]
