"""The values that settings may take, in words. A test checks them against the core's own lists."""

from typing import TYPE_CHECKING, Literal, NamedTuple


class LinkWords(NamedTuple):
    choice: str
    scale: str
    """What an effect is a change in."""
    in_methods: str


class VarianceWords(NamedTuple):
    choice: str
    in_methods: str
    """With {} for the clusters."""


LINK_WORDS = {
    "identity": LinkWords("Identity: effects add up", "the outcome", "identity"),
    "logit": LinkWords("Logit: for proportions", "log odds", "logit"),
    "log": LinkWords("Log: effects multiply", "the log of the mean", "log"),
    "probit": LinkWords("Probit", "the probit", "probit"),
    "cloglog": LinkWords(
        "Complementary log-log", "the complementary log-log", "complementary log-log"
    ),
}
VARIANCE_WORDS = {
    "sandwich": VarianceWords(
        "Sandwich", "the sandwich variance, treating patients as independent"
    ),
    "model": VarianceWords(
        "Model-based", "the model-based variance, treating patients as independent"
    ),
    "cluster": VarianceWords("Cluster", "the sandwich variance with {} as clusters"),
    "cluster-corrected": VarianceWords(
        "Cluster-corrected",
        "the sandwich variance with {} as clusters and a small-sample correction (Mancl and "
        "DeRouen 2001), referred to t and F distributions",
    ),
    "jackknife": VarianceWords(
        "Jackknife",
        "the one-step jackknife over {} (MacKinnon, Nielsen and Webb 2023), referred to t and F "
        "distributions",
    ),
    "random-centers": VarianceWords(
        "Random centers",
        "the sandwich variance plus that of a random level for each of the {}, referred to t and F "
        "distributions",
    ),
}
LINKS = {name: words.choice for name, words in LINK_WORDS.items()}
VARIANCES = {name: words.choice for name, words in VARIANCE_WORDS.items()}
KINDS = {"continuous": "A measurement", "binary": "Yes or no", "count": "A count of events"}
ESTIMATORS = {"quasi-likelihood": "Quasi-likelihood", "least-squares": "Least squares"}
CLUSTERS = {"center": "Centers", "patient": "Patients", "row": "Summary rows"}
FORECASTS = {"fitted": "From the fitted model alone", "averaged": "Averaged over what is not known"}
SHAPES = {"linear": "Straight line", "square-root": "Square root", "quadratic": "Quadratic"}
TERMS = {
    "linear": ("{}",),
    "square-root": ("square root of {}",),
    "quadratic": ("{}", "{} squared"),
}
GIVEN = {
    "once": "Once",
    "each-period": "In each period",
    "in-total": "A total so far",
}
DIRECTIONS = {"at-least": "Higher is better", "at-most": "Lower is better"}
RULES = {
    "best": "Give the strongest package",
    "near-best": "Give the cheapest that is near the best",
    "shrink": "Move part of the way (shrink)",
}
BANDS = {"all-centers": "All packages at all centers", "this-center": "All packages at this center"}
APPROACHES = {"unconditional": "Unconditional", "conditional": "Conditional on the data so far"}

if TYPE_CHECKING:
    Kind = str
    Link = str
    Estimator = str
    Variance = str
    Cluster = str
    Forecast = str
    Shape = str
    Given = str
    Direction = str
    Unreachable = str
    Band = str
    Approach = str
else:
    Kind = Literal[*KINDS]
    Link = Literal[*LINKS]
    Estimator = Literal[*ESTIMATORS]
    Variance = Literal[*VARIANCES]
    Cluster = Literal[*CLUSTERS]
    Forecast = Literal[*FORECASTS]
    Shape = Literal[*SHAPES]
    Given = Literal[*GIVEN]
    Direction = Literal[*DIRECTIONS]
    Unreachable = Literal[*RULES]
    Band = Literal[*BANDS]
    Approach = Literal[*APPROACHES]
