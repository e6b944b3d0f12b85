"""Learning on purpose: some treated centers get packages that are chosen to teach.

If all centers get the estimated optimum, nothing more is learnt about the components that it
leaves out, and an early mistake is never undone. Learning packages depend on the bounds alone and
never on the estimates, so the tests keep their level: packages drawn from the estimates' own
uncertainty (Thompson sampling) do not settle under the null, as the theory of Bing, Spiegelman,
Nevo and Lok (arXiv 2307.06552) requires.
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.errors import LagoError, is_number
from lago_core.fitting.surface import Surface
from lago_core.packages.menu import Menu


@dataclass(frozen=True, eq=False)
class Deal:
    """A stage's packages for the treated centers, with any leading batch axes.

    usual: (..., centers, components), what each would get without exploring.
    packages: what each gets. learns: (..., centers), whether that is a learning package.
    """

    usual: Floats
    packages: Floats
    learns: Bools

    def loss(self, surface: Surface, sign: int) -> Floats:
        """How much worse each center's mean is for exploring; negative where it is better.

        The surface's batch axes broadcast against (..., centers).
        """
        return sign * (surface.mean(self.usual) - surface.mean(self.packages))

    def extra_cost(self, menu: Menu) -> Floats:
        """How much more each center's package costs for exploring."""
        return menu.cost(self.packages) - menu.cost(self.usual)


def deal(
    usual: Floats,
    menu: Menu,
    explore: float,
    seed: int | np.random.Generator,
    turn: int = 0,
) -> Deal:
    """Give learning packages to the share `explore` of the centers, drawn at random.

    usual: (..., centers, components), the packages of the centers that are to be treated.
    turn: how many stages were dealt before. Each goes on down the list of learning packages, so
        that a few learning centers still try all of them in time.
    """
    require_explore(explore)
    if not (count := learners(explore, usual.shape[-2])):
        return Deal(usual, usual, np.zeros(usual.shape[:-1], bool))
    (learns, places), offered = drawn(usual.shape[:-1], count, seed, turn), learning_packages(menu)
    return Deal(usual, np.where(learns[..., None], offered[places % len(offered)], usual), learns)


def drawn(
    shape: tuple[int, ...], count: int, seed: int | np.random.Generator, turn: int
) -> tuple[Bools, Ints]:
    """Which `count` along the last axis learn, and each one's place on the list of packages."""
    place = np.random.default_rng(seed).random(shape).argsort(axis=-1)
    return place < count, turn * count + place


def learners(explore: float, centers: int) -> int:
    """How many of so many treated centers get a learning package: the nearest whole number."""
    return int(explore * centers + 0.5)


def require_explore(explore: float) -> None:
    if not is_number(explore) or not 0 <= explore <= 1:
        raise LagoError(f"explore is {explore}, but must be from 0 to 1. Write 40% as 0.4.")


def learning_packages(menu: Menu) -> Floats:
    """The packages to learn from, in the order in which they are dealt: (packages, components).

    Each gives half of the components in full, rounded up, and the others at their least. The ends
    of the ranges tell most about the effects, and half of everything is still worth receiving.
    Under rules, each gives as much of that as is allowed.
    """
    space = menu.space
    free = np.flatnonzero(space.upper > space.lower)
    # A lone component at its least may be no intervention at all, so it goes down only half way.
    shares = _halves(len(free)) if len(free) > 1 else np.array([[1.0], [0.5]])
    packages = np.tile(space.lower, (len(shares), 1))
    packages[:, free] += shares[:, : len(free)] * (space.upper - space.lower)[free]
    return np.array([menu.nearest_allowed(p, row) for row, p in enumerate(space.nearest(packages))])


def first_packages(menu: Menu) -> Floats:
    """Before anything is known: a strong package, and the same with each component weakened."""
    space = menu.space
    weak, strong = (
        space.nearest(space.lower + s * (space.upper - space.lower)) for s in (0.2, 0.8)
    )
    packages = [strong, *np.where(np.eye(len(weak), dtype=bool), weak, strong)]
    packages += [weak] if len(weak) > 1 else []
    rounded = np.clip(np.round(packages, 10), space.lower, space.upper)
    return np.array([menu.nearest_allowed(p, row) for row, p in enumerate(rounded)])


@cache
def _halves(count: int) -> Floats:
    """Rows of 0 and 1, each the one whose outcome the rows before it predict worst.

    That is the sequential D-optimal design (Wynn 1970): add the x with the largest x'M⁻¹x, for
    M = Σxx'. Two rows for each component are enough to try all of them about equally often.
    """
    chosen = combinations(range(count), (count + 1) // 2)
    candidates = np.array([np.isin(np.arange(count), subset) for subset in chosen], float)
    # The ridge stands for what is known already, and lets M be inverted from the start.
    information, rows = 0.1 * np.eye(count), []
    for _ in range(2 * count):
        variance = np.vecdot(candidates @ np.linalg.inv(information), candidates)
        # Rounding makes ties fall the same way on every machine.
        rows.append(candidates[variance.round(9).argmax()])
        information = information + np.outer(rows[-1], rows[-1])
    return np.array(rows)
