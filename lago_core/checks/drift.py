"""Whether outcomes drift over time in a way that the model would take for an effect of doses."""

from contextlib import suppress
from dataclasses import dataclass, replace

from lago_core.errors import LagoError, require_type
from lago_core.fitting.fit import Fit, fit_exactly
from lago_core.fitting.recommended import MOST_PERIODS
from lago_core.fitting.significance import wald_test

SIGNIFICANCE = 0.05


@dataclass(frozen=True, repr=False)
class Drift:
    """A test of no change over the periods, given the doses, and the `fit` that allows for one."""

    p: float
    fit: Fit

    @property
    def notable(self) -> bool:
        return self.p < SIGNIFICANCE

    def __repr__(self) -> str:
        return f"Drift(p={self.p:.2g})"


def drift(fit: Fit) -> Drift | None:
    """Test for a trend, with the fit's own variance.

    A steady drift shows best in a straight line, and any other in the period effects, so both are
    tested (Bonferroni). None if the model already allows for time, or time and doses cannot be
    told apart.
    """
    require_type("fit", fit, Fit, "fit(trial)")
    model, time = fit.model, fit.trial.time
    if time is None or len(time.levels) < 2 or model.period_effects or model.trend:
        return None
    models = [replace(model, period_effects=True)] if len(time.levels) <= MOST_PERIODS else []
    models += [replace(model, trend=True)] if len(time.levels) > 2 else []
    units = fit.trial.center if model.by_center else fit.trial.patient
    fits, ps = [], []
    for timed in models:
        with suppress(LagoError):
            fits.append(other := fit_exactly(fit.trial, timed))
            block = other.terms.blocks[-1]
            # A cluster variance cannot test many terms at once with few clusters.
            if not (model.clustered and units) or len(units.levels) > 2 * len(block.names):
                ps.append(wald_test(other.batch, block.columns)[1].item())
    return Drift(min(len(ps) * min(ps), 1.0), fits[0]) if ps else None
