"""The list of facilities of a scale-up."""

import numpy as np
from msgspec.structs import replace

from lago_app.intake import lookups, names
from lago_app.intake.files import Study
from lago_app.schema.study import ScaleUp
from lago_app.tables import Table
from lago_app.tables.cells import matches, rows_named
from lago_core.arrays import Bools, Floats
from lago_core.errors import LagoError, quoted
from lago_core.trial.labels import Labels
from lago_core.trial.links import Link

# A share of 0% or 100% is moved this far inwards, where a package can act on it.
INWARDS = 0.005
_CALLED = {
    "patients": rf"{names.SIZE}|\b(births|deliveries|volume|population|catchment|attend\w*)\b",
    "baseline": r"\b(baseline|now|today|current\w*|coverage)\b",
    "cost_factor": r"\b(travel|factor|multiplier|index)\b",
    "group": r"\b(district|region|province|county|state|zone|group)\b",
}


def with_list(study: Study, table: Table, name: str) -> Study:
    """The study with this list, whose columns get their likeliest roles."""
    # A stray word among numbers must not cost a column its role: it is refused when it is read.
    numbers = [c for c in table.columns if _has_digits(table, c)]
    roles: dict[str, str | None] = {}
    for role, pattern in _CALLED.items():
        among = table.columns if role == "group" else numbers
        roles[role] = next(
            (c for c in among if c not in roles.values() and names.says(c, pattern)), None
        )

    def as_name(column: str) -> tuple[bool, ...]:
        varied = len(table.cells(column).unique()) > len(table) / 2
        called = names.is_called(column, names.ROLES["center"])
        return column not in roles.values(), varied, called, column not in numbers

    roles["center"] = max(table.columns, key=as_name, default=None)
    own, sheet = study.settings.scale_up, table.sheet if len(table.sheets) > 1 else None
    keys = replace(own, path=name, sheet=sheet, patients_over=None, **roles)
    return Study(
        study.settings.put("scale_up", keys), lookups.with_beside(study.table, keys, table)
    )


def _has_digits(table: Table, column: str) -> bool:
    return bool(matches(table.cells(column), r"\W*\pN.*").sum() > len(table) / 2)


class Facilities:
    """A fault in a column is told by the facility's name."""

    def __init__(self, study: Study) -> None:
        self.keys: ScaleUp = study.settings.scale_up
        if (table := study.table.beside.get(self.keys.origin)) is None:
            raise LagoError(
                "The scale-up's list of facilities is not with the study. Upload it again."
            )
        if not (self.keys.center and self.keys.patients):
            raise LagoError(
                "Say which columns of the list hold each facility's name (center) and its number "
                f"of patients (patients). It has {quoted(table.columns, most=12)}."
            )
        self.table, labels = table, table.ids(self.keys.center)
        if (blank := labels.codes < 0).any():
            raise LagoError(
                f"The list has no facility's name in {rows_named(table.rows[blank])}. Add it."
            )
        self.names = [labels.levels[code] for code in labels.codes]
        again = np.bincount(labels.codes)[labels.codes] > 1
        self._refuse(again, "is listed more than once", "Keep one row for each, or tell them apart")

    def numbers(self, column: str) -> Floats:
        values = self.table.numbers(column)
        self._refuse(np.isnan(values), f"has no value in '{column}'", "Fill it in")
        return values

    def labels(self, column: str) -> Labels:
        labels = self.table.labels(column, missing_markers=True)
        self._refuse(labels.codes < 0, f"has no value in '{column}'", "Fill it in")
        return labels

    @property
    def patients(self) -> Floats:
        """In one period."""
        values = self.numbers(self.keys.patients or "")
        self._refuse(values < 0, f"has less than 0 in '{self.keys.patients}'", "Correct it")
        return values / (self.keys.patients_over or 1)

    @property
    def cost_factors(self) -> Floats:
        if not (column := self.keys.cost_factor):
            return np.ones(len(self.table))
        values = self.numbers(column)
        self._refuse(values <= 0, f"has 0 or less in '{column}'", "Write 1 for the usual costs")
        return values

    def baselines(self, link: Link) -> Floats | None:
        if not (column := self.keys.baseline):
            return None
        values = self.numbers(column)
        if link.high == 1 and np.median(values) > 1:
            values = values / 100  # Percentages, without their sign.
        within = "from 0% to 100%" if link.high == 1 else "of 0 or more"
        odd = (values < link.low) | (values > link.high)
        self._refuse(odd, f"has a baseline out of range in '{column}'", f"Give an outcome {within}")
        unit = 1 if link.high == 1 else values.mean() or 1
        values = np.where(values == link.low, INWARDS * unit, values)
        return np.where(values == link.high, 1 - INWARDS, values)

    @property
    def groups(self) -> list[str] | None:
        if not self.keys.group:
            return None
        labels = self.table.labels(self.keys.group)
        return [(*labels.levels, "(none)")[code] for code in labels.codes]

    def _refuse(self, odd: Bools, fault: str, remedy: str) -> None:
        if odd.any():
            first, *others = dict.fromkeys(np.array(self.names)[odd].tolist())
            more = f", as with {quoted(others, most=3)}" if others else ""
            where = rows_named(self.table.rows[odd])
            raise LagoError(
                f"In the list of facilities, '{first}' {fault}{more} ({where}). {remedy}."
            )
