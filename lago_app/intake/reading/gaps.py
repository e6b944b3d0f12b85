"""Why rows lack a value, where the pattern shows it, and the step that would mend that."""

from dataclasses import dataclass

import numpy as np

from lago_app.intake import names, offers
from lago_app.intake.offers import Question
from lago_app.intake.preparing.steps import Prepared, control_rows, patients_of
from lago_app.schema.study import Settings
from lago_app.tables import Table
from lago_app.tables.append import meanings_of
from lago_app.tables.durations import is_start
from lago_app.tables.headers import matching
from lago_core.arrays import Bools, Floats, Ints
from lago_core.errors import listed, quoted
from lago_core.lazy import lazy
from lago_core.trial.labels import Labels

MOST_EVENTS = 50


def repeated_id(table: Table, center: str | None, among: Bools | None = None) -> str | None:
    """The column that seems to hold the patient, if patients have several of these rows."""
    named = [name for name in table.columns if names.is_called(name, names.ROLES["patient"])]
    for name in named[:3]:
        if len(table.cells(name).unique()) >= 0.95 * len(table):
            return None
        who = patients_of(table, name, center).codes[slice(None) if among is None else among]
        rows = np.bincount(who[who >= 0])
        # No more ids than centers would be the centers' own.
        least = len(table.labels(center).levels) if center else 2
        if least < np.count_nonzero(rows) < 0.95 * rows.sum():
            return name
    return None


def event_column(table: Table) -> str | None:
    """The column that says at which visit a row was taken."""
    named = (name for name in table.columns if names.is_called(name, names.EVENT_COLUMN))
    few = (name for name in named if len(table.cells(name).unique()) <= MOST_EVENTS)
    return next((name for name in few if not table.is_numeric(name)), None)


@dataclass(frozen=True, eq=False)
class Gaps:
    """A prepared table, the study's columns in it, and the rows that lack each."""

    settings: Settings
    done: Prepared
    columns: dict[str, Floats | Labels]
    lacking: dict[str, Bools]
    kept: Bools

    @lazy
    def need(self) -> Question | None:
        """Only the first need is told, since mending it changes the others."""
        for find in (self._on_other_rows, self._written_once, self._in_control, self._never_zero):
            if self.lacking and (question := find()):
                return question
        return self._baseline() or self._visits()

    @property
    def table(self) -> Table:
        return self.done.table

    @property
    def _doses(self) -> list[str]:
        return [c.column for c in self.settings.components if c.on is None]

    @property
    def _has_outcome(self) -> Bools:
        return ~self.lacking.get(self.settings.outcome.column or "", np.zeros_like(self.kept))

    def _on_other_rows(self) -> Question | None:
        """Values that were entered once for a patient, on another row than the outcome."""
        data, outcome, table = self.settings.data, self.settings.outcome, self.table
        own = (outcome.column, outcome.size, outcome.sd, data.patient)
        wanted = [
            name for name in self.lacking if name not in own and matching(name, table.columns)
        ]
        patient = wanted and (data.patient or repeated_id(self.done.whole, data.center))
        if not patient:
            return None
        who = patients_of(self.done.whole, patient, data.center).codes
        gained = {name: self._carried(name, who) & self._has_outcome for name in wanted}
        if not (found := [name for name in wanted if gained[name].any()]):
            return None
        rows = np.any([gained[name] for name in found], axis=0)
        event = event_column(table)
        where = f" ({quoted(table.take(rows).labels(event).levels, most=4)})" if event else ""
        carry = offers.step("", "carry", found)
        return Question(
            "values-on-other-rows",
            f"{rows.sum():,} rows that have the outcome{where} lack {quoted(found)}, which the "
            "same patient has on another row. Without that, they cannot be used.",
            offers.together(
                "Use each patient's values on all their rows",
                *([] if data.patient else [offers.as_patient(patient)]),
                carry,
            ),
        )

    def _carried(self, name: str, who: Ints) -> Bools:
        """The rows that a carry would fill; none if some patient has two values."""
        blank = self.done.whole.blank(name)
        given = ~blank & (who >= 0)
        meaning, value = (
            meanings_of(self.done.whole.cells(name)),
            np.full(who.max(initial=0) + 2, -1),
        )
        value[who[given]] = meaning[given]
        unique = (value[who[given]] == meaning[given]).all()
        return (blank & (value[who] >= 0) & unique)[self.done.kept]

    def _written_once(self) -> Question | None:
        """Labels that head a block of rows, as in a report, and whatever is written beside them."""
        data, table = self.settings.data, self.table
        labels = (data.center, data.stage, data.period, data.arm)
        heads, found = np.zeros(len(table), bool), []
        for name in dict.fromkeys(filter(None, (*labels, *self._doses))):
            written = ~table.blank(name)
            followed = np.r_[~written[1:], True][written].sum() > 0.9 * written.sum()
            alike = name in labels or not (written & ~heads).any()
            if written[:1].all() and written.mean() < 0.55 and followed and alike:
                heads |= written
                found.append(name)
        if not found:
            return None
        return Question(
            "written-once",
            f"{quoted(found)} {'is' if len(found) == 1 else 'are'} blank in most rows, which "
            "leaves those rows out. Does a blank mean the same as in the row above?",
            offers.step("Yes: fill them from above", "fill_down", found),
        )

    def _in_control(self) -> Question | None:
        """Control rows in which nobody wrote down that nothing was given."""
        control = control_rows(self.settings, self.table) & self._has_outcome
        blanks = {n: control & self._blank(n) for n in self._doses if n in self.lacking}
        none_given = (n for n in blanks if not np.nan_to_num(self._numbers(n)[control]).any())
        if not (found := [name for name in none_given if blanks[name].any()]):
            return None
        count = np.any([blanks[name] for name in found], axis=0).sum()
        share = (
            f"all {count:,}" if count == control.sum() else f"{count:,} of the {control.sum():,}"
        )
        return Question(
            "blank-doses",
            f"{quoted(found)} {'is' if len(found) == 1 else 'are'} blank in {share} control rows, "
            "which leaves those rows out. Did they get none?",
            offers.step("Treat as 0 in control rows", "blank_is_zero_in_control", found),
        )

    def _never_zero(self) -> Question | None:
        """Some systems, DHIS2 among them, store no zeros."""
        outcome = self.settings.outcome
        counted = outcome.kind != "continuous" and outcome.event is None
        found = [
            name
            for name in [*self._doses, *([outcome.column] if counted else [])]
            if name and name in self.lacking
            if self._blank(name).sum() >= max(2, len(self.table) / 50)
            if not self.lacking[name].all() and np.nanmin(self._numbers(name)) > 0
            # Where counts of 1 are rare, so many of 0 would not fit.
            if name in self._doses or self._zeros_fit(name)
        ]
        if not found:
            return None
        counts = listed(f"'{name}' ({self._blank(name).sum():,})" for name in found)
        return Question(
            "blank-not-zero",
            f"There are blank cells, and never a 0, in {counts}. Rows with a blank are left out. "
            "Does a blank mean 0?",
            offers.step("Treat blanks as 0", "blank_is_zero", found),
        )

    def _visits(self) -> Question | None:
        """Visits at which the outcome is never taken."""
        if not (self.lacking and self.kept.any() and (event := event_column(self.table))):
            return None
        levels = self.table.labels(event).levels
        measured = self.table.take(self._has_outcome).labels(event).levels
        if not (others := [level for level in levels if level not in measured]):
            return None
        return Question(
            "event-rows",
            f"The outcome is taken at {quoted(measured, most=4)}, and never at "
            f"{quoted(others, 'or', most=4)}, whose rows count as incomplete.",
            offers.step(f"Leave out {quoted(others, most=3)}", "leave_out", {event: tuple(others)}),
        )

    def _baseline(self) -> Question | None:
        """Outcomes from before the intervention, on rows that carry its doses."""
        data = self.settings.data
        if not (event := event_column(self.table) or (data.patient and data.period)):
            return None
        visits = self.table.labels(event)
        early = [level for level in visits.levels if is_start(level) or level == "0"]
        if not early or len(early) == len(visits.levels):
            return None
        rows = self.kept & self.table.holds(event, early)
        if not any(self._numbers(c.column)[rows].any() for c in self.settings.components):
            return None
        later = [level for level in visits.levels if level not in early]
        return Question(
            "baseline-as-outcome",
            f"{rows.sum():,} rows with {quoted(early, 'or', most=4)} in '{event}' count as "
            "outcomes of their doses, "
            f"though they seem to come before the intervention, unlike {quoted(later, most=4)}.",
            offers.step(f"Leave out {quoted(early, most=3)}", "leave_out", {event: tuple(early)}),
        )

    def _numbers(self, name: str) -> Floats:
        return np.asarray(self.columns[name], float)

    def _zeros_fit(self, name: str) -> bool:
        ones = self._numbers(name)[~self.lacking[name]] == 1
        return bool(
            (ones.sum() > 3 and 2 * ones.mean() > self._blank(name).mean()) or ones.mean() > 0.2
        )

    def _blank(self, name: str) -> Bools:
        """Cells that were blank in the first place, and not made so as codes for missing."""
        blank = self.table.blank(name)
        for (key, part), rows in self.done.touched.items():
            if key == "missing" and self.table.find(part) == self.table.find(name):
                blank &= ~rows[self.done.kept]
        return blank
