"""What each column of a table could be, judged by its name and by how its values vary."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd

from lago_app.intake import names
from lago_app.intake.names import is_unknown
from lago_app.intake.reading import coding
from lago_app.schema.study import Settings
from lago_app.tables import Table
from lago_app.tables.dates import is_date
from lago_app.tables.numerals import floats_of
from lago_core.arrays import Bools, Floats, Ints
from lago_core.errors import LagoError
from lago_core.lazy import lazy
from lago_core.trial.trial import MAX_COMPONENTS

MOST_COLUMNS = 400
MOST_ROWS = 20_000
MOST_CATEGORIES = 8


@dataclass(frozen=True, eq=False)
class Clue:
    """A column's numbers, or for text the numbers of its labels; NaN where it has none."""

    name: str
    values: Floats
    levels: tuple[str, ...] = ()

    @lazy
    def distinct(self) -> Floats:
        return np.unique(self.values[~np.isnan(self.values)])

    @property
    def whole(self) -> bool:
        return not self.levels and bool(np.all(self.distinct % 1 == 0))

    def says(self, *patterns: str) -> bool:
        return names.says(self.name, *patterns)

    def steady_in(self, groups: Ints | None) -> bool:
        """Whether it has one value in each group, though the groups have several rows."""
        if groups is None:
            return False
        known = ~np.isnan(self.values) & (groups >= 0)
        _, first, group = np.unique(groups[known], return_index=True, return_inverse=True)
        values = self.values[known]
        return len(first) < len(values) and np.array_equal(values, values[first][group])


@dataclass(frozen=True)
class Candidates:
    """The likely columns, the likeliest first, and those among them that need no asking."""

    likely: list[str]
    sure: list[str]


class Clues:
    """The columns that vary and are no id or date, beside the roles that `settings` has."""

    def __init__(self, table: Table, settings: Settings) -> None:
        self.table, self.data = table, settings.data
        if (share := MOST_ROWS / max(len(table), 1)) < 1:
            self.table = table.take(np.random.default_rng(0).random(len(table)) < share)
        data = self.data
        taken = {data.center, data.stage, data.period, data.weights, data.patient}
        free = [name for name in table.columns[:MOST_COLUMNS] if name not in taken]
        free = [name for name in free if not names.says(name, names.IDENTIFIER, names.DATE)]
        found = list(filter(None, (_clue(self.table, name) for name in free)))
        self.columns = {clue.name: clue for clue in found if len(clue.distinct) > 1}
        self.constants = [clue for clue in found if len(clue.distinct) == 1]

    def groups(self, *columns: str | None) -> Ints | None:
        """A number for each combination of labels; None without the first column."""
        if not columns[0]:
            return None
        codes = np.column_stack([self.table.ids(name).codes for name in columns if name])
        return np.where(codes[:, 0] < 0, -1, np.unique(codes, axis=0, return_inverse=True)[1])

    @lazy
    def centers(self) -> Ints | None:
        return self.groups(self.data.center)

    @lazy
    def cells(self) -> Ints | None:
        """The rows that would share a package."""
        data = self.data
        return self.groups(data.center or data.patient, data.stage, data.period, data.arm)

    @lazy
    def one_row_each(self) -> bool:
        return self.cells is not None and len(np.unique(self.cells)) == len(self.cells)

    def doses(self, outcome: str | None) -> Candidates:
        free = [c for c in self.columns.values() if c.name not in (outcome, self.data.arm)]
        free = [c for c in free if not c.says(names.BASELINE, names.PERSONAL, names.OUTCOME)]
        numbers = [c for c in free if not c.levels]
        named = [c for c in numbers if c.says(names.LIKELY_DOSE) and not c.says(names.EXPOSURE)]
        switches = [c.name for c in free if names.is_called(c.name, names.ROLES["arm"])]
        switches += [c.name for c in free if c.levels and _has_control(c)]
        if self.data.arm in self.columns:
            found, sure = self._beside_arm(numbers, named)
        else:
            found, sure = self._without_arm(numbers, named)
        likely = [*found, *switches, *(c.name for c in named), *filter(None, [self.data.arm])]
        likely += [
            c.name for c in free if len(c.distinct) == 2 and not c.says(names.LIKELY_OUTCOME)
        ]
        sure = sure and len(found) <= MAX_COMPONENTS
        return Candidates(list(dict.fromkeys(likely)), found if sure else [])

    def outcomes(self, taken: list[str]) -> Candidates:
        free = [c for c in self.columns.values() if c.name not in (*taken, self.data.arm)]
        free = [c for c in free if not c.says(names.BASELINE, names.PERSONAL, names.SD)]
        free = [c for c in free if not names.is_called(c.name, names.ROLES["arm"])]
        free = [c for c in free if not c.steady_in(self.centers) and not c.says(names.EXPOSURE)]
        free = [c for c in free if not (c.levels and names.is_called(c.name, names.EVENT_COLUMN))]

        def merit(clue: Clue) -> tuple[bool, ...]:
            unlikely = clue.says(names.EITHER, names.DOSE, names.SIZE) or len(clue.levels) > 2
            return clue.says(names.OUTCOME), clue.says(names.LIKELY_OUTCOME), not unlikely

        ranked = sorted(free, key=merit)[::-1]
        named = [c for c in ranked if c.says(names.OUTCOME)]
        only = named or ranked
        has_sd = any(clue.says(names.SD) for clue in self.columns.values())
        sure = len(only) == 1 and len(only[0].levels) <= 2
        sure = sure and bool(named or has_sd or not only[0].says(names.EITHER, names.LIKELY_DOSE))
        return Candidates([c.name for c in ranked], [only[0].name] if sure else [])

    def _beside_arm(self, numbers: list[Clue], named: list[Clue]) -> tuple[list[str], bool]:
        """Doses are zero under control. If nothing is, the arm itself is what varied."""
        arm = self.columns[self.data.arm or ""]
        control = self.table.holds(arm.name, [self.data.control])
        treated = ~control & ~np.isnan(arm.values)
        found = [c for c in numbers if _none_in(c, control) and not _none_in(c, treated)]
        found = [c for c in found if c in named or not self._counts_periods(c, treated)]
        # An event that no control had is zero there too.
        sure = all(c in named or self._delivered(c, control, treated) for c in found)
        sure &= any(c in named or not c.says(names.LIKELY_OUTCOME, names.COUNTED) for c in found)
        varied = [c for c in found if c in named or len(np.unique(c.values[treated])) > 1]
        if found and sure:
            return [c.name for c in varied or found[:1]], True
        if found:
            first = [c.name for c in found if c in named]
            return [*first, arm.name, *(c.name for c in found)], False
        clear = len(arm.distinct) == 2 and (_has_control(arm) or not arm.says(names.LOOSE_ARM))
        rivals = any(c.says(names.DOSE) or c.steady_in(self.cells) for c in named)
        return [arm.name], clear and not rivals

    def _counts_periods(self, clue: Clue, treated: Bools) -> bool:
        """Whether it goes up by one in each period, as the time since a center started does."""
        if self.centers is None or self.cells is None or not clue.steady_in(self.cells):
            return False
        rows = pd.DataFrame({"value": clue.values, "cell": self.cells})[treated]
        centers = rows.groupby(self.centers[treated])
        counts, span = centers.nunique(), centers["value"].max() - centers["value"].min() + 1
        return bool(span.max() > 2 and counts.eq(span, axis=0).all(axis=None))

    def _delivered(self, clue: Clue, control: Bools, treated: Bools) -> bool:
        stages = self.groups(self.data.center, self.data.stage, self.data.arm)
        if clue.steady_in(self.cells) or clue.steady_in(stages):
            return True
        if clue.distinct.tolist() == [0, 1]:  # As likely who took part, or an event.
            return False
        usual = np.mean(np.nan_to_num(clue.values[treated]) != 0) >= 0.5
        written = (clue.values[control] == 0).any()
        return bool(usual and written)

    def _without_arm(self, numbers: list[Clue], named: list[Clue]) -> tuple[list[str], bool]:
        factors = [c.name for c in numbers if c.distinct.tolist() == [-1, 1]]
        if len(factors) > 1:
            return factors, True
        planned = [c for c in numbers if self.one_row_each or c.steady_in(self.cells)]
        found = [c for c in named if c.says(names.DOSE) or (c in planned and c.distinct[0] == 0)]
        if not found:
            return [], False
        idle = np.all([np.nan_to_num(c.values) == 0 for c in found], axis=0)
        alike = [c for c in planned if c not in found and c.distinct[0] == 0]
        alike = [c for c in alike if _none_in(c, idle)]
        others = [c for c in self.columns.values() if self._may_be_treatment(c)]
        sure = not alike and not others and len(found) == len(named)
        return [c.name for c in (*found, *alike)], sure

    def _may_be_treatment(self, clue: Clue) -> bool:
        other = clue.says(names.PERSONAL, names.OUTCOME, names.LIKELY_OUTCOME)
        two_labels = len(clue.levels) == 2 and not other and self.cells is None
        return two_labels or names.is_called(clue.name, names.ROLES["arm"])


def _clue(table: Table, name: str) -> Clue | None:
    """A column with a mistyped cell is kept without it, so that the cell is reported later."""
    if table.is_numeric(name):
        try:
            clue = Clue(name, table.numbers(name))
        except LagoError:
            clue = Clue(name, floats_of(table.cells(name)))
        counts_rows = len(table) > 10 and (np.diff(clue.values) == 1).all()
        # REDCap marks each form as 0, 1 or 2 for complete.
        form_status = clue.says(" complete$") and 2 in clue.distinct
        return None if counts_rows or form_status else clue
    if len(table.cells(name).unique()) > 2 * MOST_CATEGORIES:
        return None
    labels = coding.answers(table, name)
    if not 1 < len(labels.levels) <= MOST_CATEGORIES or all(map(is_date, labels.levels)):
        return None
    with suppress(LagoError):
        answers = Clue(name, table.numbers(name))
        if answers.distinct.tolist() == [0, 1]:
            return answers
    known = [not is_unknown(level) or len(labels.levels) == 2 for level in labels.levels]
    values = np.where(np.append(known, False)[labels.codes], labels.codes, np.nan)
    return Clue(name, values, tuple(compress(labels.levels, known)))


def _has_control(clue: Clue) -> bool:
    return any(names.is_called(level, names.CLEAR_CONTROL) for level in clue.levels)


def _none_in(clue: Clue, rows: Bools) -> bool:
    return not np.nan_to_num(clue.values[rows]).any()
