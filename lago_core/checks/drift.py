"""Whether outcomes drift over time in a way that the model misses, or the effect itself."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from lago_core.errors import LagoError, require_type
from lago_core.fitting.fit import Fit, fit_exactly
from lago_core.fitting.recommended import MOST_PERIODS
from lago_core.fitting.significance import wald_test

SIGNIFICANCE = 0.05
# In periods: how fast an effect that builds or fades is taken to settle, for the test of one.
HALF_LIFE = 1.5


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


@dataclass(frozen=True)
class OverTime:
    """A test that the effect is the same in a center's first period as later."""

    p: float
    builds: bool

    @property
    def notable(self) -> bool:
        # Strict, since every stepped wedge is tested.
        return self.p < SIGNIFICANCE / 5


def over_time(fit: Fit) -> OverTime | None:
    """A term is added: a package's strength, decaying from its start. None if it cannot be."""
    trial, terms, model = fit.trial, fit.terms, fit.model
    if not trial.ages.any() or trial.time is None:
        return None
    strength = np.abs(trial.packages) @ (1 / np.abs(trial.dose_range).max(axis=0))
    name = "@".join(["", *terms.components])
    added = replace(trial, doses={**trial.doses, name: strength * 0.5 ** (trial.ages / HALF_LIFE)})
    # A drift that the model leaves out would pass for an effect that builds.
    timed = replace(model, trend=not model.period_effects)
    with suppress(LagoError):
        other = fit_exactly(added, timed)
        found, settled = other.coefficients()[name], np.r_[trial.latest_doses(), 0]
        gain = other.terms.dose_terms(settled) @ other.batch.coefficients[0, other.terms.doses]
        # It builds if a center's first period is nearer to no effect than its later ones.
        first = gain + found.estimate * np.average(strength[strength > 0])
        return OverTime(found.p, bool(abs(first) < abs(gain)))
    return None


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
    units = fit.trial.units(model.cluster)
    fits, ps = [], []
    for timed in models:
        with suppress(LagoError):
            other = fit_exactly(fit.trial, timed)
            if (block := other.terms.block("period", "trend")) is None:
                continue
            fits.append(other)
            # A cluster variance cannot test many terms at once with few clusters.
            if not (model.clustered and units) or len(units.levels) > 2 * len(block.names):
                ps.append(wald_test(other.batch, block.columns)[1].item())
    return Drift(min(len(ps) * min(ps), 1.0), fits[0]) if ps else None
