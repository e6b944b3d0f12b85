"""The choices that define a model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from lago_core.errors import LagoError, require_choice
from lago_core.links import LINKS

ESTIMATORS = ("quasi-likelihood", "least-squares")
CLUSTERS = ("center", "patient")
VARIANCES = ("sandwich", "model", "cluster", "cluster-corrected")


@dataclass(frozen=True, kw_only=True)
class Model:
    """How the mean outcome depends on doses, and how that is estimated.

    link: "identity", "logit", "log", "probit" or "cloglog". By default identity for a continuous
        outcome and logit for a binary one.
    estimator: "quasi-likelihood" or "least-squares".
    variance: "sandwich", "model", "cluster" or "cluster-corrected". By default sandwich for a
        continuous outcome and model for a binary one.
    intercept: False makes η zero where all doses and covariates are.
    center_effects, period_effects: add a coefficient for each center, or each period.
    interactions: groups of components whose product is a term, as in `[("days", "visits")]`.
    """

    link: str = ""
    estimator: str = "quasi-likelihood"
    variance: str = ""
    intercept: bool = True
    center_effects: bool = False
    period_effects: bool = False
    interactions: Sequence[Sequence[str]] = ()

    def __post_init__(self) -> None:
        require_choice("estimator", self.estimator, ESTIMATORS)
        if self.link:
            require_choice("link", self.link, LINKS)
        if self.variance:
            require_choice("variance", self.variance, VARIANCES)
        for name in ("intercept", "center_effects", "period_effects"):
            if getattr(self, name) not in (True, False):
                raise LagoError(f"{name} is {getattr(self, name)!r}, but must be True or False.")

    @property
    def clustered(self) -> bool:
        """Whether the variance treats centers, not patients, as independent."""
        return self.variance.startswith("cluster")

    def resolved(self, binary: bool) -> Self:
        """The model with the defaults for this kind of outcome filled in."""
        return replace(
            self,
            link=self.link or ("logit" if binary else "identity"),
            variance=self.variance or ("model" if binary else "sandwich"),
        )
