"""Run many trials of a design, a batch at a time; or one, to look at its data."""

from collections.abc import Iterator, Sequence

import numpy as np

from lago_core.packages.response import RESPONSES
from lago_core.simulation.batch import TrialBatch
from lago_core.simulation.design import Design
from lago_core.simulation.enrolment import Enrolled, Enrolment
from lago_core.simulation.limits import MAX_SEED, MAX_TRIALS, require_count
from lago_core.simulation.replicates import Replicates
from lago_core.simulation.sample import Sample

# A batch's random numbers follow from its position, so changing these changes every result.
LARGEST_BATCH = 500
BATCH_ENTRIES = 500_000  # of the design matrix: 4 MB, which the processor's cache can hold
BATCH_SEARCHES = 250  # about a second between chances to stop
BATCH_FORECASTS = 30


def simulate(design: Design, trials: int = 2000, seed: int = 1) -> Replicates:
    """Run the trials and keep every one. `summarise` turns them into figures.

    A trial depends on the design, the seed and its own position, not on how many follow it.
    """
    return Replicates.joined([*batches(design, trials, seed)])


def batches(
    design: Design, trials: int, seed: int, done: int = 0, tests_only: bool = False
) -> Iterator[Replicates]:
    """`simulate` in steps, for showing progress or stopping early; neither changes any trial.

    To resume, give as `done` the number of trials in the batches already taken. `tests_only` saves
    the search for the final packages, whose figures are then unknown.
    """
    return (batch.run(tests_only) for _, batch in prepared_batches(design, trials, seed, done))


def prepared_batches(
    design: Design, trials: int, seed: int, done: int
) -> Iterator[tuple[int, TrialBatch]]:
    """The batches that hold the trials after the first `done`, each with its first position."""
    require_count("trials", trials, 1, MAX_TRIALS)
    require_count("seed", seed, 0, MAX_SEED)
    size = _batch_size(design)
    starts = range(done - done % size, trials, size) if done < trials else ()
    return ((at, _batch(design, min(size, trials - at), seed, at // size)) for at in starts)


def one_trial(design: Design, seed: int = 1, index: int = 0) -> Sample:
    """The data behind row `index` of `simulate` with this seed, up to the stage where it ended."""
    require_count("index", index, 0, MAX_TRIALS - 1)
    require_count("seed", seed, 0, MAX_SEED)
    number, row = divmod(index, _batch_size(design))
    batch = _batch(design, row + 1, seed, number)
    stages = batch.run().stages[row]
    return Sample(design, Enrolled.joined(batch.stages[:stages]), row)


def by_hand(design: Design, seed: int, chosen: Sequence[Sequence[Sequence[float]]]) -> Sample:
    """The first stages of a trial whose packages are `chosen`, a list for each stage.

    They are dealt in turn to the centers that the design gives a package. One seed gives the same
    centers and the same luck, whatever is chosen.
    """
    require_count("seed", seed, 0, MAX_SEED)
    require_count("The number of stages", len(chosen), 1, len(design.layouts))
    streams, enrolment, stages = _batch(design, 1, seed, 0).of_stages, Enrolment(design, 1), []
    for index, packages in enumerate(chosen):
        turns = np.arange(len(design.layouts[index].recipients)) % len(packages)
        dealt = np.array(packages, float)[None, turns]
        stages.append(enrolment.stage(index, lambda _: dealt, streams[index]))  # noqa: B023
    return Sample(design, Enrolled.joined(stages))


def _batch(design: Design, trials: int, seed: int, number: int) -> TrialBatch:
    return TrialBatch(design, trials, np.random.default_rng([seed, number]))


def _batch_size(design: Design) -> int:
    """As many trials as keep memory small and the wait short. It depends on the design alone."""
    last = design.templates[-1]
    # The largest arrays are the design matrix and, under center effects, the covariance.
    entries = len(last.terms.columns) * max(len(last.trial.size), 64)
    size = BATCH_ENTRIES // max(entries, len(last.terms.names) ** 2 * bool(last.terms.absorbed))
    # With these, one recommendation takes a search: milliseconds, not microseconds.
    awkward = any(c.step or len(c.cost) > 2 for c in design.components)
    curved = any(s.products or s.shapes for s in (design.terms, design.surface))
    singly = design.rule.per_center and design.lasts
    if curved or singly or (awkward and len(design.components) > 2):
        tailored = design.rule.per_center and (design.truth.covariates or last.model.center_effects)
        size = min(size, BATCH_SEARCHES // (design.centers if tailored else len(design.layouts)))
    if not RESPONSES[last.model.forecast].exact:
        size = min(size, BATCH_FORECASTS // len(design.layouts))
    return int(np.clip(size, 1, LARGEST_BATCH))
