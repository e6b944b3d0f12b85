"""Power beside type I error: for one design, its rivals, a range of sizes, or the least size."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from lago_core.errors import LagoError, require_choice, require_share
from lago_core.simulation.blueprint import KINDS
from lago_core.simulation.design import Design
from lago_core.simulation.limits import MAX_CELLS, MAX_CENTERS, MAX_PATIENTS, MAX_STAGES
from lago_core.simulation.replicates import TESTS
from lago_core.simulation.summary import Summary
from lago_core.simulation.variants import as_kind, resized, scaled, size_of, without_effect

Runner = Callable[[Design], Summary]

MARGIN = 1.645  # Monte Carlo errors: luck passes a size that falls short once in twenty times
LARGEST_GROWTH = 16  # a trial that must grow more than this is another trial
FACTORS = (0.0, 0.5, 0.75, 1.0, 1.25)  # planned effects are more often too large than too small


@dataclass(frozen=True)
class Performance:
    """A design under its own truth, and under `null`, where no component does anything."""

    design: Design
    summary: Summary
    null: Summary


def performance(design: Design, run: Runner) -> Performance:
    """The power of each test is in `summary.rejection`, its type I error in `null.rejection`."""
    summary = run(design)
    null = run(without_effect(design)) if design.truth.has_effect else summary
    return Performance(design, summary, null)


def rivals(design: Design, run: Runner) -> dict[str, Performance | LagoError]:
    """Each kind of design at this one's size, or why it cannot be laid out."""
    results: dict[str, Performance | LagoError] = {}
    for kind in KINDS:
        try:
            rival = as_kind(design, kind)
        except LagoError as error:
            results[kind] = error
        else:
            results[kind] = performance(rival, run)
    return results


def sweep(
    design: Design, axis: str, run: Runner, sizes: Iterable[int] | None = None
) -> dict[int, Performance]:
    """Performance by size, on the axis "centers", "patients" or "stages", as in `resized`.

    By default the sizes run from half to three times the design's, or from 1 to 5 stages. Those
    at which the design cannot be laid out are left out.
    """
    now = size_of(design, axis)
    if sizes is None and axis == "stages":
        sizes = {*range(1, 6), now, min(now + 1, MAX_STAGES)}
    elif sizes is None:
        sizes = {round(now * factor) for factor in (0.5, 0.75, 1, 1.5, 2, 3)}
    designs = {size: _possible(design, axis, size) for size in sorted(sizes)}
    return {size: performance(sized, run) for size, sized in designs.items() if sized}


def smallest(design: Design, axis: str, test: str, power: float, run: Runner) -> Performance | None:
    """The fewest "centers" or "patients" that give the test this power, found by bisection.

    The estimate must clear `power` by 1.645 Monte Carlo errors, so luck seldom passes a size that
    falls short. None if 16 times the design's size, or the largest allowed, is not enough.
    """
    require_choice("axis", axis, ("centers", "patients"))
    require_choice("test", test, TESTS)
    require_share("power", power)

    def enough(summary: Summary) -> bool:
        return summary.rejection[test].value - MARGIN * summary.rejection[test].error >= power

    return _least(design, axis, enough, run)


def least_wasteful(design: Design, axis: str, share: float, run: Runner) -> Performance | None:
    """Like `smallest`, for a final package that wastes at most this share of its cost."""
    require_choice("axis", axis, ("centers", "patients"))
    require_share("The share wasted", share)

    def enough(summary: Summary) -> bool:
        # A trial that cannot be fitted names no package, and must not pass for one without waste.
        failed = summary.failed / summary.trials
        wasted = summary.waste_share.value + MARGIN * summary.waste_share.error
        return (1 - failed) * wasted + failed <= share

    return _least(design, axis, enough, run)


class Guess(NamedTuple):
    """How alike a center's patients are: within a period, and the share of that which lasts."""

    icc: float
    autocorrelation: float


def guesses(design: Design) -> list[Guess]:
    """The design's own, and those near it that are as likely."""
    icc, lasting = design.truth.icc, design.truth.autocorrelation
    # Guesses at a correlation are often out by a factor of two, and zero is seldom true.
    correlations = (icc / 2, icc, min(2 * icc, (1 + icc) / 2)) if icc else (0.0, 0.02, 0.05)
    found = [Guess(other, lasting) for other in correlations]
    if design.rollout and icc:
        others = (0.6, 0.8) if lasting == 1 else (max(round(lasting - 0.2, 6), 0), 1.0)
        found += [Guess(icc, other) for other in others if other != lasting]
    return found


def other_truths(design: Design) -> dict[tuple[Guess, float], Design]:
    """The design by guess and factor on the effects; the factor 0 is the null.

    A pair that gives a mean which the outcome cannot have is left out.
    """
    found = {}
    for guess, factor in product(guesses(design), FACTORS if design.truth.has_effect else (0.0,)):
        with suppress(LagoError):
            found[guess, factor] = scaled(design, factor, **guess._asdict())
    return found


def without_learning(design: Design) -> Design:
    """The design when every treated center gets the estimated optimum."""
    return replace(design, rule=replace(design.rule, explore=0.0))


def can_shrink(design: Design, axis: str) -> bool:
    """Whether the next smaller size can be laid out at all."""
    size = size_of(design, axis)
    return size > 1 and _possible(design, axis, size - 1) is not None


def _least(
    design: Design, axis: str, enough: Callable[[Summary], bool], run: Runner
) -> Performance | None:
    """Double the size until it is enough, then bisect to within 2%."""

    def passes(size: int) -> bool:
        sized = _possible(design, axis, size)
        return sized is not None and enough(run(sized))

    short, ample = 0, size_of(design, axis)
    centers = MAX_CENTERS - len(design.stages)
    if design.rollout:
        centers = min(centers, MAX_CELLS // design.rollout.periods)
    room = centers * ample // design.centers if axis == "centers" else MAX_PATIENTS
    most = int(np.clip(room, ample, LARGEST_GROWTH * ample))
    while not passes(ample):
        if ample >= most:
            return None
        short, ample = ample, min(2 * ample, most)
    while ample - short > max(1, ample // 50):
        middle = (short + ample) // 2
        short, ample = (short, middle) if passes(middle) else (middle, ample)
    return performance(resized(design, axis, ample), run)


def _possible(design: Design, axis: str, size: int) -> Design | None:
    try:
        return resized(design, axis, size)
    except LagoError:
        return None
