"""Which center gets which place in a design: a draw that anyone can repeat from its seed.

A draw is written into the design file, and from then on no change of the design moves a center.
"""

import secrets
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from hashlib import sha256
from itertools import cycle
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from lago_app.analysis.design.building import design_of
from lago_app.schema.design import DesignFile, Place
from lago_core.errors import LagoError, quoted
from lago_core.simulation import Design


class Changes(NamedTuple):
    """How the design differs from the one that was drawn for."""

    unplaced: list[str]
    unlisted: list[str]
    layout: bool
    strata: bool


def drawn(file: DesignFile, seed: int | None = None) -> DesignFile:
    """With a new draw, by default from a seed that nobody chose."""
    file = file.changed("allocation", seed=_secret() if seed is None else seed, places=())
    return file.changed("allocation", places=tuple(allocate(file, design_of(file))))


def standing(file: DesignFile) -> DesignFile:
    """With the places written down, if the file has only the seed that gives them."""
    if file.allocation.seed is not None and not file.allocation.places:
        with suppress(LagoError):
            return drawn(file, file.allocation.seed)
    return file


def allocate(file: DesignFile, design: Design) -> list[Place]:
    """The file's places, or else those of its seed; empty without either."""
    given, seed = file.allocation, file.allocation.seed
    if given.places or seed is None:
        _require_once([place.center for place in given.places])
        return list(given.places)
    strata, places = _strata(file, design), _places(design)
    if len(strata) != design.centers:
        raise LagoError(
            f"The design has {design.centers:,} centers, but {len(strata):,} are named for the "
            "allocation. Name each once, or name none."
        )
    found = []
    for stage in dict.fromkeys(place.stage for place in places):
        own = [pair for pair in zip(strata, places, strict=True) if pair[1].stage == stage]
        names, free = [name for name, _ in own], [place for _, place in own]
        found += _dealt(names, strata, _mixed(free, seed) if given.strata else free, seed)
    return sorted(found, key=_in_time) if given.strata else found


def with_late_centers(file: DesignFile) -> DesignFile:
    """A draw of its own for the centers without a place. Nobody else moves.

    They may get any of the layout's places. To give them those that are left would be no draw.
    """
    design, seed, placed = design_of(file), _secret(), list(file.allocation.places)
    strata, places = _strata(file, design), _places(design)
    waiting, known = changes(file, design).unplaced, [p for p in placed if p.center in strata]
    room = Counter(p.stage for p in places) - Counter(p.stage for p in known)
    if len(waiting) > room.total():
        raise LagoError(
            f"The design has {design.centers:,} centers, but {len(strata):,} are named for the "
            "allocation. Add centers to the design first."
        )
    for stage, count in room.items():
        names, waiting = waiting[:count], waiting[count:]
        free = _mixed([place for place in places if place.stage == stage], seed)
        placed += [replace(place, seed=seed) for place in _dealt(names, strata, free, seed)]
    return file.changed("allocation", places=tuple(placed))


def changes(file: DesignFile, design: Design) -> Changes:
    placed, strata, places = allocate(file, design), _strata(file, design), _places(design)
    names = {place.center for place in placed}
    # Other numbers of centers fill the same waves and arms a little differently.
    slack = abs(len(places) - len(placed)) + sum(place.seed is not None for place in placed)
    kind = _group if slack else lambda place: (place.stage, place.start, place.package)
    now, then = Counter(map(kind, places)), Counter(map(kind, placed))
    return Changes(
        unplaced=[name for name in strata if name not in names],
        unlisted=[place.center for place in placed if place.center not in strata],
        layout=now.keys() != then.keys()
        or any(abs(now[key] - then[key]) > slack + bool(slack) for key in now),
        strata=any(strata.get(p.center, p.stratum) != p.stratum for p in placed),
    )


def _secret() -> int:
    return secrets.randbelow(10**9)


def _hash(seed: int, text: object) -> bytes:
    return sha256(f"{seed}:{text}".encode()).digest()


def _strata(file: DesignFile, design: Design) -> dict[str, str | None]:
    """Each center's, by its name."""
    given = file.allocation
    # Numbered centers keep the digits that they were drawn with.
    digits = len(str(sum(place.seed is None for place in given.places) or design.centers))
    names = given.centers or [f"C{n + 1:0{digits}}" for n in range(design.centers)]
    _require_once(names)
    if given.strata and len(given.strata) != len(names):
        raise LagoError(
            f"There are {len(names):,} centers in the allocation, but strata for "
            f"{len(given.strata):,}. Give each center's stratum, in the centers' order, or none."
        )
    return dict(zip(names, given.strata or cycle([None]), strict=False))


def _require_once(names: Sequence[str]) -> None:
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise LagoError(
            f"{quoted(twice)} is named twice for the allocation. Name each center once."
        )


def _places(design: Design) -> list[Place]:
    """The layout's, with nobody in them yet."""
    first = [tuple(p) for p in design.packages if any(p) or not design.rollout]
    packages: dict[int, int] = {}
    for layout in reversed(design.layouts):
        for row, center in enumerate(layout.recipients.tolist()):
            packages[center] = (
                0 if layout.planned is None else first.index((*layout.planned[row],)) + 1
            )
    if rollout := design.rollout:
        return [
            Place("", start=start, package=packages.get(center, 0))
            if start <= rollout.periods
            else Place("")
            for center, start in enumerate(rollout.center_starts.tolist())
        ]
    sizes = [stage.centers for stage in design.stages]
    stages = np.repeat(np.arange(1, len(sizes) + 1), sizes).tolist()
    return [Place("", stage=stage, package=packages.get(n)) for n, stage in enumerate(stages)]


def _dealt(
    names: list[str], strata: dict[str, str | None], places: list[Place], seed: int
) -> list[Place]:
    """Centers line up by the hash of their stratum and then of their name, and take the places."""
    names = sorted(names, key=lambda name: (_hash(seed, strata[name]), _hash(seed, name)))
    return [
        replace(place, center=name, stratum=strata[name])
        for name, place in zip(names, places, strict=False)
    ]


def _mixed(places: list[Place], seed: int) -> list[Place]:
    """In an order in which any run has the waves and arms in nearly the layout's proportions."""
    groups, keyed = defaultdict(list), []
    for _, place in sorted(enumerate(places), key=lambda pair: _hash(seed, f"place {pair[0]}")):
        groups[_group(place)].append(place)
    for number, own in enumerate(groups.values()):
        keyed += [((rank + 0.5) / len(own), number, place) for rank, place in enumerate(own)]
    line = [place for _, _, place in sorted(keyed, key=lambda item: item[:2])]
    # Starting anywhere in the ring gives every center the same chance of every place.
    start = int.from_bytes(_hash(seed, f"stage {places[0].stage}")) % len(line)
    return line[start:] + line[:start]


def _group(place: Place) -> tuple[int | None, ...]:
    """What strata are balanced over: waves and control, or a stage's packages and control."""
    return place.stage, place.start, place.package if place.stage else None


def _in_time(place: Place) -> tuple[float, ...]:
    return place.stage or place.start or np.inf, -1 if place.package is None else place.package
