"""Power beside type I error: for one design, its rivals, a range of sizes, or the least size."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from lago_core.errors import LagoError, require_choice, require_share
from lago_core.simulation.blueprint import KINDS
from lago_core.simulation.design import Design
from lago_core.simulation.limits import MAX_CENTERS, MAX_PATIENTS, MAX_STAGES
from lago_core.simulation.replicates import TESTS
from lago_core.simulation.summary import Summary
from lago_core.simulation.variants import as_kind, resized, size_of, without_effect

Runner = Callable[[Design], Summary]

MARGIN = 1.645
LARGEST_GROWTH = 16


@dataclass(frozen=True)
class Performance:
    """A design under its own truth, and under `null`, where no component does anything."""

    design: Design
    summary: Summary
    null: Summary


def performance(design: Design, run: Runner) -> Performance:
    """The power of each test is in `summary.rejection`, its type I error in `null.rejection`."""
    summary = run(design)
    null = run(without_effect(design)) if any(design.truth.effects) else summary
    return Performance(design, summary, null)


def rivals(design: Design, run: Runner) -> dict[str, Performance | str]:
    """Each kind of design at this one's size, or why it cannot be laid out."""
    results: dict[str, Performance | str] = {}
    for kind in KINDS:
        try:
            rival = as_kind(design, kind)
        except LagoError as error:
            results[kind] = str(error)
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

    def enough(size: int) -> bool:
        sized = _possible(design, axis, size)
        found = run(sized).rejection[test] if sized else None
        return found is not None and found.value - MARGIN * found.error >= power

    short, ample, most = 0, size_of(design, axis), _largest(design, axis)
    while not enough(ample):
        if ample >= most:
            return None
        short, ample = ample, min(2 * ample, most)
    while ample - short > max(1, ample // 50):
        middle = (short + ample) // 2
        short, ample = (short, middle) if enough(middle) else (middle, ample)
    return performance(resized(design, axis, ample), run)


def can_shrink(design: Design, axis: str) -> bool:
    """Whether the next smaller size can be laid out at all."""
    size = size_of(design, axis)
    return size > 1 and _possible(design, axis, size - 1) is not None


def _largest(design: Design, axis: str) -> int:
    now = size_of(design, axis)
    room = (MAX_CENTERS - len(design.stages)) * now // design.centers
    return int(np.clip(room if axis == "centers" else MAX_PATIENTS, now, LARGEST_GROWTH * now))


def _possible(design: Design, axis: str, size: int) -> Design | None:
    try:
        return resized(design, axis, size)
    except LagoError:
        return None
