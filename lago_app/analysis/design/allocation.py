"""Which center gets which place in a design: a draw that anyone can repeat from its seed."""

import secrets
from collections import Counter
from dataclasses import dataclass
from hashlib import sha256

import numpy as np

from lago_app.schema.design import DesignFile
from lago_core.errors import LagoError, quoted
from lago_core.simulation import Design


@dataclass(frozen=True)
class Place:
    """`start` is a period, or for new centers the stage. A control has no `package`.

    Otherwise that counts from 1 among the first packages, or is 0 where a refit will choose it.
    """

    center: str
    start: int | None
    package: int | None


def with_new_seed(file: DesignFile) -> DesignFile:
    return file.changed("allocation", seed=secrets.randbelow(10**9))


def allocate(file: DesignFile, design: Design) -> list[Place]:
    """Empty without a seed. Within each stage, centers line up by the SHA-256 of "seed:name"."""
    if (seed := file.allocation.seed) is None:
        return []
    digits = len(str(design.centers))
    names = file.allocation.centers or [f"C{n + 1:0{digits}}" for n in range(design.centers)]
    if len(names) != design.centers:
        raise LagoError(
            f"The design has {design.centers:,} centers, but {len(names):,} are named for the "
            "allocation. Name each once, or name none."
        )
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise LagoError(
            f"{quoted(twice)} is named twice for the allocation. Name each center once."
        )
    first = [tuple(p) for p in design.packages if any(p) or not design.rollout]
    packages: dict[int, int] = {}
    for layout in reversed(design.layouts):
        for row, center in enumerate(layout.recipients.tolist()):
            packages[center] = (
                0 if layout.planned is None else first.index((*layout.planned[row],)) + 1
            )
    sizes = [layout.newcomers for layout in design.layouts]
    stage = np.repeat(np.arange(1, len(sizes) + 1), sizes).tolist()
    starts = design.rollout.center_starts.tolist() if design.rollout else stage
    keys = [sha256(f"{seed}:{name}".encode()).digest() for name in names]
    drawn = sorted(range(len(names)), key=lambda i: (stage[i], keys[i]))
    never = design.rollout.periods + 1 if design.rollout else None
    return [
        Place(names[i], None, None)
        if starts[place] == never
        else Place(names[i], starts[place], packages.get(place, 0 if design.rollout else None))
        for place, i in enumerate(drawn)
    ]
