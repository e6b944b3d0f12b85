"""Run many trials of a design, a batch at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.simulation.course import Course
from lago_core.simulation.design import Design
from lago_core.simulation.enrolment import Observed
from lago_core.simulation.limits import MAX_SEED, MAX_TRIALS, require_count
from lago_core.simulation.replicates import Replicates

LARGEST_BATCH = 500
BATCH_ENTRIES = 500_000


@dataclass(frozen=True, eq=False)
class SimulatedTrial:
    """One trial's cells: `size` patients whose outcomes have this `mean` and sum of squares.

    Stages and centers count from 0. `doses` and `covariates` are (cells, columns).
    """

    stage: Ints
    center: Ints
    treated: Bools
    size: Floats
    doses: Floats
    covariates: Floats
    mean: Floats
    scatter: Floats


def simulate(design: Design, trials: int = 2000, seed: int = 1) -> Replicates:
    """Run the trials and keep every one. `summarise` turns them into figures."""
    return Replicates.joined([*batches(design, trials, seed)])


def batches(design: Design, trials: int, seed: int, done: int = 0) -> Iterator[Replicates]:
    """`simulate` in steps, for showing progress or stopping early; neither changes any trial.

    To resume, give as `done` the number of trials in the batches already taken.
    """
    require_count("trials", trials, 1, MAX_TRIALS)
    require_count("seed", seed, 0, MAX_SEED)
    size = _batch_size(design)
    starts = range(done, trials, size)
    return (_course(design, min(size, trials - at), seed, at // size).run() for at in starts)


def one_trial(design: Design, seed: int = 1, index: int = 0) -> SimulatedTrial:
    """The data behind row `index` of `simulate` with this seed, up to the stage where it ended."""
    require_count("index", index, 0, MAX_TRIALS - 1)
    require_count("seed", seed, 0, MAX_SEED)
    batch, row = divmod(index, _batch_size(design))
    course = _course(design, row + 1, seed, batch)
    stages = course.run().stages[row]
    columns = vars(Observed.joined(course.stages[:stages])).values()
    return SimulatedTrial(*(column if column.ndim == 1 else column[row] for column in columns))


def _course(design: Design, trials: int, seed: int, batch: int) -> Course:
    return Course(design, trials, np.random.default_rng([seed, batch]))


def _batch_size(design: Design) -> int:
    """As many trials as keep the memory small. It depends on the design alone."""
    cells = sum(len(layout.size) for layout in design.layouts)
    terms = len(design.coefficients)
    return int(np.clip(BATCH_ENTRIES // (terms * max(cells, 64)), 1, LARGEST_BATCH))
