"""The centers and the periods. A package goes to a center for a period, so together they are the
fewest columns within which the doses are set, or that tell the rows apart.
"""

from collections.abc import Iterator
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from lago_app.intake import names, offers
from lago_app.intake.offers import Offer, Question
from lago_app.intake.sample import SampledRows, is_fixed
from lago_app.intake.structure.labels import MOST_ARMS, Key, keys_of
from lago_core.arrays import Ints
from lago_core.checks.grouping import Scatter, chance_alike, means, scatter, switches, tell_apart
from lago_core.errors import quoted

BY_CHANCE = 1e-3
FEWEST_CENTERS = 4
MOST_PERIODS = 200
# How many of the likeliest columns are tried alone, in pairs, and so on.
TRIED = {1: 16, 2: 16, 3: 8, 4: 7}

Keys = tuple[Key, ...]


class Layout(NamedTuple):
    """The larger of two parts comes first, as a district or a year does."""

    center: Keys
    period: Keys
    sure: bool = True


def layout(sample: SampledRows) -> Iterator[Question]:
    """Where the data show another layout than the study has."""
    # Only the recommended model would make use of a center that is found.
    if sample.count < 8 or (sample.center is None and not sample.settings.model.recommended):
        return
    search = _Search(sample)
    found = search.best(search.stage) or search.completed() or [search.now]
    found = [search.with_year(own) for own in found]
    yield from (_question(sample, search.now, own) for own in found if own[:2] != search.now[:2])


class _Search:
    def __init__(self, sample: SampledRows) -> None:
        self.sample, self.keys = sample, keys_of(sample)
        center, period = ([k for k in self.keys if k.role == r] for r in ("center", "period"))
        self._left: dict[object, Scatter] = {}
        self.stage = sample.role("stage")
        self.now = Layout(tuple(center), tuple(period))

    def codes(self, keys: Keys, base: Ints | None = None) -> Ints:
        return self.sample.groups(base, *(key.ranks for key in keys))

    def left(self, keys: Keys, base: Ints | None) -> Scatter:
        """How the doses scatter within the cells. Of a patient's rows, one counts."""
        if (known := (frozenset(keys), id(base))) not in self._left:
            rows = self.sample.one_each
            self._left[known] = scatter(self.sample.given[rows], self.codes(keys, base)[rows])
        return self._left[known]

    def are_needed(self, keys: Keys, base: Ints | None) -> bool:
        fewer = (self.left(some, base) for some in combinations(keys, len(keys) - 1))
        return all(self.left(keys, base).is_below(other, 0.6, BY_CHANCE) for other in fewer)

    def apart(self, keys: Keys, base: Ints | None = None) -> bool:
        parts = [key.ranks for key in keys]
        both = [parts] if base is None else [parts, [*parts, base]]
        # Among columns that nothing speaks for, some pair may do so by chance.
        chance = 0.02 if all(key.leans for key in keys) else BY_CHANCE**1.5
        return any(tell_apart(self.sample.groups(*own), own, chance) for own in both)

    def is_exact(self, found: Layout) -> bool:
        return bool(self.codes(found.center + found.period).max() + 1 == self.sample.count)

    def best(self, base: Ints | None) -> list[Layout]:
        """Each further column must halve the doses' scatter within the cells of `base`."""
        current, found = self.now.center + self.now.period, list[Layout]()
        least = self.left(current, base)
        for size, tried in TRIED.items():
            if least.share <= 0.02 or self.apart(current, base):
                break
            sets = [(self.left(keys, base), keys) for keys in combinations(self.keys[:tried], size)]
            better = (pair for pair in sets if pair[0].is_below(least, 0.5, BY_CHANCE / len(sets)))
            better = (pair for pair in better if self.are_needed(pair[1], base))
            if close := [(left, own) for left, keys in better for own in self.readings(keys)]:
                least = min(left for left, _ in close)
                found = [own for left, own in close if left.share <= 1.2 * least.share + 0.02]
            sparse = (keys for left, keys in sets if 4 * left.freedom < self.sample.count)
            unique = (keys for keys in sparse if self.apart(keys, base))
            if alone := [own for keys in unique for own in self.readings(keys)]:
                found += alone
                if any(self.is_exact(own) for own in alone):
                    break
        return self.likeliest(found) if found else []

    def readings(self, keys: Keys) -> list[Layout]:
        """Which of these columns say where, and which when. Unsure readings come as a list."""
        found = []
        for order in permutations(keys):
            for split in range(max(len(keys) - 2, 1), min(len(keys), 3)):
                if self.is_place(order[:split]):
                    own = self.with_year(Layout(order[:split], order[split:]))
                    found += [(self.as_time(own), own)]
        found = [(merit, own) for merit, own in found if merit]
        if found:
            merit, own = max(found, key=lambda pair: (pair[0], -pair[1].period[0].count))
            return [own._replace(sure=len(own.center) == 1 or any(merit[:2]))]
        center = tuple(key for key in keys if key.role != "period")
        center = tuple(sorted(center, key=lambda key: (bool(key.role), key.numbered, key.count)))
        if len(center) > 1 and self.apart(center) and not self.sample.summaries:
            # Each row would be a center. One of the two numbers its patients or its periods.
            place = min(center, key=lambda key: (not key.role, self.chance(key.ranks)))
            center = (place,) * (self.chance(place.ranks) < BY_CHANCE and not place.role)
        if not (0 < len(center) < 3 and self.is_place(center)):
            return []
        vague = [key for key in center if not key.leans]
        if len(center) == 1:
            few = center[0].count <= MOST_ARMS and not self.now.period
            coded = not center[0].is_text and is_fixed(center[0].ranks, self.sample.packages)
            return [Layout(center, self.now.period, not (vague and (few or coded)))]
        many = center[1].count > 2 * center[0].count + 8
        if self.now.period or not vague or not (many or all(key.numbered for key in vague)):
            return [Layout(center, self.now.period)]
        time = min(vague, key=lambda key: key.count)
        rest = tuple(key for key in center if key is not time)
        return [Layout(center, (), False), Layout(rest, (time,), False)]

    def is_place(self, keys: Keys) -> bool:
        """What is the same wherever nothing was given describes the package, as its coach does."""
        count, idle = self.codes(keys).max() + 1, ~self.sample.treated
        given = any(not k.role and idle.sum() > 3 and not np.ptp(k.ranks[idle]) for k in keys)
        enough = count >= FEWEST_CENTERS or all(key.role for key in keys)
        # Most districts have a clinic 1 and a clinic 2. A center's own traits add nothing to it.
        crossed = max(k.count for k in keys) < count > 0.4 * np.prod([k.count for k in keys])
        timed = any(key.leans == "period" for key in keys)
        return enough and (crossed or len(keys) == 1) and not given and not timed

    def as_time(self, found: Layout) -> tuple[float, ...]:
        """What speaks for its period being one, to be compared; empty if too little does."""
        keys, center, time = found.period, self.codes(found.center), _in_order(found.period)
        centers, periods, treated = center.max() + 1, time.max() + 1, self.sample.treated
        cells = self.sample.groups(center, time).max() + 1
        filled = cells / centers / periods
        crossed = cells > 1.3 * max(centers, periods) and periods <= MOST_PERIODS
        counted = all(key.leans or key.numbered for key in keys)
        if not (crossed and (counted or len(keys) == 1)):
            return ()
        if any(k.leans == "center" or is_fixed(k.ranks, center) for k in keys):
            return ()
        # The time since a center started sorts the treated rows by itself, but leaves gaps.
        if filled < (0.9 if is_fixed(treated, time) else 0.5 * (len(keys) > 1)):
            return ()
        order = time if counted else means(treated * 1.0, time).argsort().argsort()[time]
        starts, stops = switches(center, order, treated)
        rolled_out = starts >= FEWEST_CENTERS and stops <= starts / 4 * counted
        crossover = periods == 2 and centers > 5 and np.ptp(means(treated * 1.0, center)) < 0.2
        told = counted and any(key.leans for key in keys)
        # Centers keep their level over the periods, and periods theirs over the centers.
        lasting = self.chance(center, time, doses=counted) < BY_CHANCE
        panel = lasting and (centers > periods or self.chance(time, center) < BY_CHANCE)
        panel &= counted or cells < len(time)
        # Else these might be clinics in districts, but those are numbered, and seldom so few.
        named = not any(key.numbered for key in (*found.center, *keys))
        many = centers > 1.5 * periods + 4 and (cells < len(time) or self.sample.summaries)
        panel |= (named and centers > periods) or (counted and many)
        if not (told or rolled_out or crossover or (panel and len(keys) == 1 and filled > 0.7)):
            return ()
        parts = len(keys) * (rolled_out or centers > MOST_ARMS)
        return told, rolled_out, not stops, parts, rolled_out * (starts - 3 * stops), -periods

    def chance(self, groups: Ints, across: Ints | None = None, doses: bool = True) -> float:
        """That the outcome and the doses are alike in all groups, within each of those `across`."""
        found = []
        for values in (self.sample.unexplained, self.sample.given.sum(axis=1))[: 1 + doses]:
            own = groups
            if across is not None:
                cells = self.sample.groups(groups, across)
                own = groups[np.unique(cells, return_index=True)[1]]
                values = means(values - means(values, across)[across], cells)
            found.append(chance_alike(values, own))
        return min(found)

    def likeliest(self, found: list[Layout]) -> list[Layout]:
        """Of layouts that fit alike. Packages go to the largest unit that is no wave or arm."""

        def merit(own: Layout) -> tuple[float, ...]:
            center, keys = self.codes(own.center), own.center + own.period
            # A wave has a history of its own, where some centers share theirs.
            dosed = np.bincount(center, self.sample.treated) / np.bincount(center)
            is_wave = center.max() < 12 and len(np.unique(dosed.round(1))) > 0.8 * center.max()
            return (
                sum(bool(key.role) for key in own.center),
                self.codes(keys).max() > 0.7 * center.max() * self.codes(own.period).max(),
                all(key.leans for key in own.period) and bool(own.period),
                not is_wave,
                sum(bool(key.leans) for key in own.center),
                own.sure,
                not self.apart(keys),
                self.is_exact(own),
                -len(keys),
                -round(np.log(center.max() + 1) / np.log(3) - np.log(finest) / np.log(3)),
                center.max(),
                sum(key.is_text for key in own.center),
                sum(key.numbered for key in keys),
            )

        finest = max(self.codes(own.center).max() + 1 for own in found)
        best = max(found, key=merit)
        same = [own for own in found if {*own.center, *own.period} == {*best.center, *best.period}]
        return [own for own in ([best] if best.sure else same) if own[:2] != self.now[:2]]

    def with_year(self, found: Layout) -> Layout:
        """Months or weeks that begin again at New Year, so that centers seem to stop."""
        if len(found.period) != 1 or not found.center or found.period[0].unit:
            return found
        center, (time,) = self.codes(found.center), found.period

        def stops(*keys: Key) -> int:
            return switches(center, _in_order(keys), self.sample.treated)[1]

        for year in (k for k in self.keys if k.numbered and k.count < time.count):
            whole = _in_order((year, time))
            restarts = is_fixed(whole, time.ranks) and (whole != time.ranks).any()
            if restarts and (stops(year, time) < stops(time) / 2 or year.leans == "period"):
                return found._replace(period=(year, time))
        return found

    def completed(self) -> list[Layout]:
        """A center or a period that the doses do not need."""
        sample, center = self.sample, self.now.center
        free = [key for key in self.keys if not key.role]
        if not center:
            # Before and after, or in a wedge without its periods, centers differ in their doses.
            base = sample.groups(self.stage, 1 * sample.treated)
            return (self.best(base) if sample.treated.sum() > 30 else []) or self.differing(free)
        if sample.time is not None:
            return []
        for keys in (*permutations(free, 1), *permutations(free[: TRIED[4]], 2)):
            if self.apart(center + keys) and all(key.leans or key.numbered for key in keys):
                sure = bool(self.as_time(Layout(center, keys)))
                if sure or (sample.summaries and len(keys) == 1 and keys[0].count > 3):
                    return [Layout(center, keys, sure)]
        return []

    def differing(self, free: list[Key]) -> list[Layout]:
        """Centers that show only in the outcome, or that have a row each."""
        sample = self.sample
        if sample.summaries:
            own = (c for c in sample.unused if c.values is None and len(c.levels) == sample.count)
            if column := next((c for c in own if not c.unit and not c.says(names.TIMED)), None):
                return [Layout((Key(column.name, column.codes),), self.now.period)]
        for key in (key for key in free if self.is_place((key,))):
            apart = self.now.period and self.apart((key, *self.now.period))
            # An age, unlike a center's number, bears on the outcome smoothly.
            y = sample.unexplained
            y = y - np.polyval(np.polyfit(key.ranks, y, 2), key.ranks) * (not key.is_text)
            differs = chance_alike(y, key.ranks) < BY_CHANCE ** (1.5 - bool(key.leans) / 2)
            if apart or (differs and (key.leans or key.count >= MOST_ARMS)):
                sure = apart or (key.count >= MOST_ARMS and (key.is_text or key.leans))
                return [Layout((key,), self.now.period, bool(sure))]
        return []


def _in_order(keys: Keys) -> Ints:
    ranks = np.ravel_multi_index([key.ranks for key in keys], [key.count for key in keys])
    return np.unique(ranks, return_inverse=True)[1]


def _question(sample: SampledRows, now: Layout, found: Layout) -> Question:
    changed = {r: keys for r in ("center", "period") if (keys := getattr(found, r))}
    changed = {role: keys for role, keys in changed.items() if keys != getattr(now, role)}
    new = [key.name for key in next(iter(changed.values())) if not key.role]
    steps = [offer for role, keys in changed.items() for offer in _naming(sample, role, keys)]
    count = sample.groups(*(key.ranks for key in found.center)).max() + 1
    if "center" not in changed:
        code, label = "split-periods", "Yes: use it for the periods"
        message = (
            f"A center's rows differ in {quoted(new)}, which the analysis does not use. Does that "
            "say when a row was taken? Any drift over time would count as an effect."
        )
    else:
        code, label = (
            "split-centers" if now.center else "missed-center",
            "Yes: they are the centers",
        )
        taken = f"goes by '{now.center[0].name}'" if now.center else "takes rows as independent"
        message = (
            f"The rows fall into {count:,} groups, told apart by "
            f"{quoted(key.name for key in found.center)}, but the analysis {taken}. Are those the "
            "centers? Effects and intervals would be wrong."
        )
    return Question(code, message, offers.together(label, *steps), " and ".join(new), found.sure)


def _naming(sample: SampledRows, role: str, keys: Keys) -> Iterator[Offer]:
    parts = tuple(key.name for key in keys)
    yield from (offers.step("", "dates", {key.name: key.unit}) for key in keys if key.unit)
    name = " and ".join(parts)
    if len(parts) > 1:
        # Under its own name, a center still matches the tables that are joined by it.
        own = sample.settings.data.center
        name = own if own in parts and own not in sample.settings.prepare.combine else name
        yield offers.step("", "combine", {name: parts})
    yield offers.setting("", "data", **{role: name})
