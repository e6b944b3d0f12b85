"""Keeping what may identify a patient out of whatever a team sends on."""

import re
from dataclasses import replace
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from msgspec import structs

from lago_app.intake import names
from lago_app.intake.files import Study
from lago_app.intake.preparing.steps import columns_of, patients_of, prepared, steps
from lago_app.intake.reading.log import log_of
from lago_app.schema.records import Record
from lago_app.schema.study import Prepare
from lago_app.tables import Table
from lago_app.tables.cells import TEXT, filled, matches, text_of, texts_of
from lago_app.tables.headers import matching
from lago_app.tables.numerals import PLAIN
from lago_app.tables.table import table_from
from lago_core.lazy import lazy

WITHHELD = "(withheld)"
SENT = "a copy that was sent on"
WITH_VALUES = ("keep", "leave_out", "missing", "relabel", "order", "undosed")
MOST_SHARED_LABELS = 30
LEAST_ROWS = 5
SAMPLE_ROWS = 2000
_QUOTED = re.compile(r"(?<!\w)'(.+?)'(?!\w)|(?<!\w)\"(.+?)\"(?!\w)")
# Studies and records of earlier releases quote the rows that were skipped.
_SKIPPED = re.compile(r", starting with '.*?'\.(?=$|\"| [A-Z])")
_PERSONAL_TEXT = r"\pL[\pL.'-]*,? \pL.*|\S+@\S+\.\S+|\+?(\d[-. ()]*){9,}"


class Privacy:
    """Which of a study's cells may be shown to others: the labels that the analysis is about, and
    those that many patients share.
    """

    def __init__(self, study: Study) -> None:
        self._settings, self._table = study.settings, prepared(study.settings, study.table).whole
        self._stored = study.table

    def in_text(self, text: str) -> str:
        """A sentence without the patients' cells that it quotes."""

        def shown(found: re.Match[str]) -> str:
            return WITHHELD if self._is_private_text(found[1] or found[2]) else found[0]

        return _QUOTED.sub(shown, _SKIPPED.sub(".", text))

    def in_settings(self, settings: dict[str, Any]) -> dict[str, Any]:
        """Settings as a record holds them, without the patients' cells in their steps and notes."""
        settings = msgspec.json.decode(msgspec.json.encode(settings))
        for key in WITH_VALUES:
            for column, values in _columns_under(settings, key).items():
                if isinstance(values, dict):
                    pairs = (map(self._hiding(column), pair) for pair in values.items())
                    settings["prepare"][key][column] = {old: new for old, new in pairs}  # noqa: C416
                elif isinstance(values, list):
                    settings["prepare"][key][column] = list(map(self._hiding(column), values))
        if isinstance(data := settings.get("data"), dict) and isinstance(data.get("notes"), list):
            data["notes"] = [self.in_text(str(note)) for note in data["notes"]]
        return settings

    def is_clean(self, record: Record) -> bool:
        same = self.in_settings(record.settings) == msgspec.json.decode(
            msgspec.json.encode(record.settings)
        )
        return same and all(self.in_text(warning) == warning for warning in record.warnings)

    def is_private(self, column: str, value: object) -> bool:
        text = text_of(value)
        if not text or text.startswith(WITHHELD):
            return False
        table = self._stored if matching(column, self._stored.columns) else self._table
        if matching(column, self._about):
            # Words that few patients have, as an outcome or a covariate, are a note on those few.
            is_word = not (names.is_unknown(text) or re.fullmatch(PLAIN, text))
            own = (
                is_word and matching(column, self._of_patients) and matching(column, table.columns)
            )
            return bool(own and 0 < table.holds(column, [value]).sum() < LEAST_ROWS)
        if not matching(column, table.columns) or matching(
            column, [self._settings.data.patient or ""]
        ):
            return True
        if names.is_unknown(text):
            return False
        few = len(table.cells(column).unique()) <= min(MOST_SHARED_LABELS, len(table) / LEAST_ROWS)
        return not few or 0 < table.holds(column, [value]).sum() < LEAST_ROWS

    def _hiding(self, column: str) -> Any:
        def hidden(value: object) -> object:
            if not self.is_private(column, value):
                return value
            # Its row tells one withheld value from another, and only to those who have the table.
            known = matching(column, self._stored.columns)
            rows = np.flatnonzero(self._stored.holds(column, [value])) if known else np.empty(0)
            return f"{WITHHELD} {rows[0] + 1}" if len(rows) else WITHHELD

        return hidden

    @lazy
    def _about(self) -> list[str]:
        """The columns that the results themselves speak of."""
        patient = self._settings.data.patient
        used = [name for name in self._settings.columns if name != patient]
        parts = self._settings.prepare.combine.items()
        return used + [part for name, own in parts if matching(name, used) for part in own]

    @lazy
    def _of_patients(self) -> list[str]:
        settings = self._settings
        own = [o.column for o in (settings.outcome, *settings.also) if o.column]
        summaries = settings.outcome.size or settings.data.frequency
        return [] if summaries else own + [c.column for c in settings.covariates]

    @lazy
    def _in_steps(self) -> set[str]:
        """Private values that a step names, now or at the time of a record."""
        now = msgspec.to_builtins(structs.replace(self._settings, decisions=(), scenarios=()))
        return {
            text_of(value)
            for settings in [now, *(record.settings for record in self._settings.decisions)]
            for key in WITH_VALUES
            for column, values in _columns_under(settings, key).items()
            if isinstance(values, dict | list | tuple)
            for value in [*values, *(values.values() if isinstance(values, dict) else ())]
            if self.is_private(column, value)
        }

    def _is_private_text(self, text: str) -> bool:
        table = self._table
        if matching(text, table.columns):
            return False
        if text in self._in_steps:
            return True
        # Keys of several columns are quoted together, and a patient's id with its center.
        parts = pa.array({text, *text.split(" / "), text.rpartition(" (")[0]} - {""}, TEXT)
        holders = [n for n in table.columns if pc.any(pc.is_in(table.cells(n), parts)).as_py()]
        private = {
            part: [self.is_private(n, part) for n in holders if table.holds(n, [part]).any()]
            for part in parts.to_pylist()
        }
        return any(found and all(found) for found in private.values())


def identifying(study: Study) -> list[str]:
    """Unused columns whose cells look like names or contact details, or that are called so."""
    settings = study.settings
    needed = [
        *settings.columns,
        *(n for step in steps(settings) for n in columns_of(settings, step)),
    ]
    needed += settings.scale_up.columns
    needed += [name for join in settings.prepare.join for name in join.called]
    return [
        name
        for table in [study.table, *study.table.beside.values()]
        for name in table.columns
        if not matching(name, needed) and _identifies(table, name, table is study.table)
    ]


def without_columns(study: Study, columns: list[str]) -> Study:
    """They stay out of the rows that are added later, too."""
    beside = {key: table.without(columns) for key, table in study.table.beside.items()}
    dropped = tuple(dict.fromkeys([*study.settings.data.dropped, *columns]))
    notes = tuple(map(Privacy(study).in_text, study.settings.data.notes))
    settings = study.settings.changed("data", dropped=dropped, notes=notes)
    return Study(settings, replace(study.table.without(columns), beside=beside))


def to_send(study: Study) -> Study:
    """The prepared rows with only the columns that are analysed, and numbers for the patients."""
    if study.is_what_if:
        return Study(study.settings, _with_list(study, study.table))
    settings, data, done = (
        study.settings,
        study.settings.data,
        prepared(study.settings, study.table),
    )
    if done.fault:
        raise done.fault
    table, privacy = done.table, Privacy(study)
    columns = {table.find(name): table.cells(name) for name in settings.columns}
    if data.patient:
        who = patients_of(table, data.patient, data.center).codes
        columns[table.find(data.patient)] = texts_of(np.where(who < 0, np.nan, who + 1.0))
    if (log := log_of(settings, done) if settings.ways else None) and len(extra := log.beyond):
        # Doses that were logged where no row is kept still count. They come as rows of their own.
        columns = {
            name: pa.concat_arrays(
                [cells, extra.cells(name) if name in extra.columns else texts_of([""] * len(extra))]
            )
            for name, cells in columns.items()
        }
    orders: dict[str, Any] = {
        key: {
            n: own for n, own in getattr(settings.prepare, key).items() if matching(n, [*columns])
        }
        for key in ("order", "file_order")
    }
    # A record cannot be changed without breaking its seal.
    records = tuple(filter(privacy.is_clean, settings.decisions))
    settings = structs.replace(settings, prepare=Prepare(**orders), decisions=records, answered=())
    settings = settings.changed("data", source=SENT, sheet=None, notes=(), dropped=())
    return Study(settings, _with_list(study, table_from(list(columns), list(columns.values()))))


def _with_list(study: Study, table: Table) -> Table:
    """With those columns of the list of facilities that the scale-up uses."""
    keys = study.settings.scale_up
    if (listed := study.table.beside.get(keys.origin)) is None:
        return table
    used = [*keys.columns, *(c.column for c in study.settings.covariates)]
    unused = {*listed.columns} - {matching(name, listed.columns) for name in used}
    return replace(table, beside={keys.origin: listed.without(unused)})


def _columns_under(settings: dict[str, Any], key: str) -> dict[str, Any]:
    """A record's settings may have been spoilt by hand."""
    prepare = settings.get("prepare")
    found = prepare.get(key) if isinstance(prepare, dict) else None
    return dict(found) if isinstance(found, dict) else {}


def _identifies(table: Table, name: str, of_patients: bool) -> bool:
    cells = texts_of(table.frame[name].iloc[:SAMPLE_ROWS])
    given = cells.filter(filled(cells))
    texts = given.unique()
    if len(texts) < 8 or names.is_called(name, names.ROLES["center"]):
        return False
    if names.says(name, names.IDENTIFYING) and not names.says(name, names.OF_PLACES):
        return len(texts) > len(given) / 15
    personal = matches(texts, _PERSONAL_TEXT) & ~matches(texts, r"\d{4}-\d\d-\d\d.*|\d*\.\d+")
    return of_patients and len(texts) > len(given) / 4 and bool(personal.mean() > 0.7)
