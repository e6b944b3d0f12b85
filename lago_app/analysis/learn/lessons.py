"""The simulations behind the demonstrations."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from msgspec import structs
from scipy import special

import lago_core as lago
from lago_app.analysis.design.building import Planned
from lago_app.analysis.learn import winner
from lago_app.analysis.learn.game import CLINICS
from lago_app.schema import design as s
from lago_core import simulation as sim
from lago_core.arrays import Floats
from lago_core.fitting.reference import NORMAL
from lago_core.packages.confidence import Grid
from lago_core.simulation.running import one_trial

TRIALS, SEED = 2000, 1
STRAYS = (0.0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3)
SHOWN_INTERVALS = 40
CLUSTERS = 24
RIVALS = (1, 2, 4, 6)

winners = lru_cache(len(RIVALS))(winner.winners)


@lru_cache(maxsize=128)
def summary(design: sim.Design) -> sim.Summary:
    return sim.summarise(design, sim.simulate(design, TRIALS, SEED))


def example(design: sim.Design, index: int = 0) -> tuple[lago.Problem | None, Floats]:
    """What one of the trials concludes, if it can be fitted, and the doses that it delivered."""
    sample = one_trial(design, SEED, index)
    doses = sample.data.doses[sample.row]
    try:
        surface = lago.fit(sample.trial(), design.model).surface()
    except lago.LagoError:
        return None, doses
    return lago.Problem(surface, design.components, design.goal, design.analysis.level), doses


def one_package(stray: float) -> Planned:
    """Every treated center is told to give the same package."""
    stage = s.PlannedStage(24, 25, control_share=0.25, stray=stray)
    return _planned(start=s.Start(((2.5, 6),)), stages=(stage,))


def one_component(level: float) -> Planned:
    return _planned(
        components=CLINICS.components[:1],
        goal=s.PlannedGoal(target=56),
        start=s.Start(((1,), (2,), (3,), (4,))),
        stages=(s.PlannedStage(8, 50),),
        analysis=s.AnalysisSettings(level=level),
    )


def intervals_as_a_band(design: sim.Design) -> sim.Design:
    """The design at the level where its band is exactly as wide as its intervals were."""
    width = NORMAL.two_sided(design.analysis.level)
    level = float(special.chdtr(len(design.coefficients), width**2))
    return replace(design, analysis=replace(design.analysis, level=level))


def holds_everywhere(design: sim.Design, problem: lago.Problem) -> tuple[bool, bool]:
    """Whether a trial's intervals, and its band, hold the truth at every dose of one component."""
    component = design.components[0]
    doses = np.linspace(component.lower, component.upper, Grid.of([component], None).points)[
        :, None
    ]
    found, truth = problem.predictions(doses), design.surface.mean(doses)
    interval, band = (
        ((lo <= truth) & (truth <= hi)).all() for lo, hi in (found.interval, found.band)
    )
    return bool(interval), bool(band)


def first_to_miss(design: sim.Design, after: int) -> int:
    """The next trial, counting from 0, whose intervals miss somewhere although its band holds."""
    narrow, wide = (sim.simulate(d, TRIALS, SEED) for d in (intervals_as_a_band(design), design))
    found = np.flatnonzero(~narrow.band_covers & wide.band_covers)
    return int(found[np.searchsorted(found, after, "right") % len(found)])


def clustered(icc: float, patients: int, variance: str) -> Planned:
    return _planned(
        outcome=structs.replace(CLINICS.outcome, icc=icc),
        start=s.Start(factorial=((0, 3), (0, 8))),
        stages=(
            s.PlannedStage(CLUSTERS // 2, patients),
            s.PlannedStage(CLUSTERS // 2, patients, 0.5),
        ),
        analysis=structs.replace(s.AnalysisSettings(), variance=variance),
    )


@dataclass(frozen=True, eq=False)
class Intervals:
    """Of the first component's effect, in the first trials."""

    truth: float
    estimate: Floats
    lower: Floats
    upper: Floats


def intervals(design: sim.Design) -> Intervals:
    trials, term = sim.simulate(design, SHOWN_INTERVALS, SEED), design.terms.doses.start
    reference = lago.fit(one_trial(design, SEED).trial(), design.model).batch.reference
    estimate = trials.coefficients[:, term]
    half = reference.two_sided(design.analysis.level) * trials.se[:, term]
    return Intervals(float(design.coefficients[term]), estimate, estimate - half, estimate + half)


def _planned(**changes: object) -> Planned:
    return Planned(structs.replace(CLINICS, **changes))
