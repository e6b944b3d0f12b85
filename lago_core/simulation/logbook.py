"""What each center is given in each period: what the fit sees, what is at work, and the bill."""

from dataclasses import dataclass, replace

import numpy as np

from lago_core.arrays import Floats
from lago_core.forecast.memories import Memory
from lago_core.packages.menu import Menu
from lago_core.simulation.layout import Layout
from lago_core.trial.history import History
from lago_core.trial.memory import EACH_PERIOD, IN_TOTAL, ONCE, dose_at_work
from lago_core.trial.trial import Trial


@dataclass(frozen=True)
class Timing:
    """Of so many centers that return. `memories` are the true ones, one for each component."""

    centers: int
    periods: int
    follow_up: int
    memories: tuple[Memory, ...]


class Logbook:
    """For a batch of trials. Without `timing`, a dose acts in its own period and is paid there.

    log: (trials, periods, centers, components), what was given.
    worn: (trials, centers, components), what the trial's team takes to have worn off.
    """

    def __init__(self, menu: Menu, timing: Timing | None, trials: int) -> None:
        self.menu, self.timing = replace(menu, horizon=1), timing
        periods, centers = (timing.periods, timing.centers) if timing else (0, 0)
        self.log = np.zeros((trials, periods, centers, len(menu.components)))
        self.worn: Floats | float = 0.0
        self._lasting = ~menu.repeats & bool(timing)
        self._started = np.zeros(centers, bool)
        self._entries: list[tuple[np.ndarray, ...]] = []

    @property
    def left(self) -> Floats:
        """What each center counts as having of a package: (trials, centers, components)."""
        return np.maximum(self.log.sum(axis=1) - self.worn, 0) * self._lasting

    def enter(self, layout: Layout, planned: Floats, delivered: Floats) -> tuple[Floats, Floats]:
        """A stage's doses, as the fit takes them and as they are at work, in each of its cells.

        Both arguments are whole packages, for the layout's `dosed`. A dose that lasts is given as
        a center starts, and topped up when an adapted package has more than the center has.
        """
        center, period, size = layout.dosed
        if self.timing is None:
            self._entries.append((center, size, delivered, 0 * delivered, 0 * delivered))
            doses = np.zeros((len(delivered), len(layout.size), delivered.shape[-1]))
            doses[:, layout.treated] = delivered
            return doses, doses
        first = np.full(self.timing.centers, self.timing.periods)
        np.minimum.at(first, center, period)
        opens, started = (period == first[center])[:, None], self._started[center, None]
        left = self.left[:, center]
        due = opens & (~started | ((layout.planned is None) & (planned > left * (1 + 1e-9))))
        given = np.where(self._lasting, due * np.maximum(delivered - left, 0), delivered)
        self.log[:, period, center], self._started[center] = given, True
        had = np.broadcast_to(self._lasting & (started | ~opens), given.shape)
        self._entries.append((center, size, left + given, left, had))

        course, memories = np.moveaxis(self.log, 1, -1), self.timing.memories
        keeps, delays = np.array([(memory.keeps, memory.delay) for memory in memories]).T
        # A dose in each period acts as itself once it has run as long as in the first centers.
        settled = dose_at_work(np.ones(self.timing.follow_up), keeps, delays)[:, -1]
        seen, work = (
            np.moveaxis(dose_at_work(course, *memory), -1, 1)[:, layout.period, layout.center]
            for memory in ((self._lasting, 0), (keeps, delays))
        )
        return seen, work / np.where(self._lasting, 1, settled)

    def spent(self) -> Floats:
        """On all that was delivered. A center pays for its own patients, and each set-up once."""
        menu, columns = self.menu, zip(*self._entries, strict=True)
        centers, size, doses, before, had = (
            np.concatenate(parts, axis=min(parts[0].ndim - 1, 1)) for parts in columns
        )
        each = (doses - before) @ np.array([c.per_patient for c in menu.components])
        spent = (menu.spent(doses) - had * menu.spent(before)).sum(axis=-1).sum(axis=1)
        spent += each @ (size - menu.patients)
        setups = menu.setups * ~self._lasting
        for center in np.unique(centers) if setups.any() else ():
            spent -= np.maximum((doses[:, centers == center] > 0).sum(axis=1) - 1, 0) @ setups
        return np.asarray(spent)


def as_logged(log: Floats, given: dict[str, str]) -> dict[str, Floats]:
    """One trial's log as its team would write it: (centers, periods) for each component."""
    return {
        name: dose_at_work(doses, keeps=way == IN_TOTAL)
        for (name, way), doses in zip(given.items(), log.T, strict=True)
    }


def with_log(trial: Trial, log: Floats, given: dict[str, str]) -> Trial:
    """Centers and periods are numbered from 1."""
    periods, centers = (tuple(str(n + 1) for n in range(count)) for count in log.shape[:2])
    history = History(centers, periods, np.arange(len(periods)), as_logged(log, given))
    return replace(trial, given=given, history=history)


def true_memory(given: str, keeps: float | None, delay: int) -> Memory:
    """By default a dose in each period keeps nothing, and any other keeps all."""
    if given == EACH_PERIOD:
        return Memory(EACH_PERIOD, keeps or 0.0, delay)
    return Memory(ONCE, 1.0 if keeps is None else keeps, delay)
