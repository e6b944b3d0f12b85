"""Apply a study's `[prepare]` steps to a copy of its table."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lago_app.intake import names, offers
from lago_app.intake.offers import Mendable
from lago_app.intake.preparing.joining import Joined, joined
from lago_app.intake.preparing.keys import as_periods, combined, earlier, ranks_of
from lago_app.schema.study import Join, Settings
from lago_app.tables import Table
from lago_app.tables.append import meanings_of, patterns_of
from lago_app.tables.cells import TEXT, Texts, filled, rows_named, shown, text_of, texts_of
from lago_app.tables.headers import matching
from lago_core.arrays import Bools
from lago_core.errors import LagoError, quoted
from lago_core.trial.labels import Labels

Step = tuple[str, Any]
"""A key of `[prepare]`, and one of its columns or joins; for `once`, all of its columns."""

FILTERS = ("keep", "leave_out")
MOST_LOG = 30
MADE = ("combine", "add_up")
"""Steps that make a column out of others."""


@dataclass(eq=False)
class Prepared:
    """A table after its steps. A step that fails is skipped, and its fault kept."""

    whole: Table
    """Every row, with its cells prepared."""
    kept: Bools
    table: Table
    """The rows of `whole` that are `kept`."""
    touched: dict[Step, Bools] = field(default_factory=dict)
    """The rows that each step changed or dropped."""
    joins: list[Joined] = field(default_factory=list)
    faults: dict[Step, LagoError] = field(default_factory=dict)

    @property
    def fault(self) -> LagoError | None:
        return next(iter(self.faults.values()), None)


_latest: "WeakKeyDictionary[Table, tuple[object, Prepared]]" = WeakKeyDictionary()


def steps(settings: Settings) -> Iterator[Step]:
    """The steps that change cells or drop rows, in order."""
    for key in _ACTIONS:
        parts = getattr(settings.prepare, key)
        yield from ((key, part) for part in ([parts] if key == "once" and parts else parts))


def columns_of(settings: Settings, step: Step) -> tuple[str, ...]:
    """The columns that a step reads."""
    key, part = step
    if key in MADE or key == "fill_from":
        return tuple(getattr(settings.prepare, key)[part])
    return part.on if key == "join" else part if key == "once" else (part,)


def prepared(settings: Settings, table: Table) -> Prepared:
    done = Prepared(table, np.ones(len(table), bool), table)
    if not table.columns or not any(steps(settings)):
        return done
    data = settings.data
    doses = [*((c.column, c.on) for c in settings.components), data.period, data.stage]
    doses *= bool(
        settings.prepare.undosed or settings.prepare.dosed_from or settings.prepare.increases
    )
    inputs: tuple[object, ...]
    inputs = settings.prepare, data.patient, data.center, data.arm, data.control, doses
    inputs += (data.period, data.stage) * bool(settings.prepare.join)
    if (known := _latest.get(table)) and known[0] == inputs:
        return known[1]
    copy = table.with_cells({})  # Or `_latest` would keep its own key alive.
    done.whole = replace(copy, source=copy)
    for step in _in_turn(settings, table):
        try:
            done.touched[step] = _taken(done, settings, step)
        except LagoError as error:
            done.faults[step] = error.with_traceback(None)
    done.table = done.whole.take(done.kept)
    _latest[table] = inputs, done
    return done


def for_column(given: Mapping[str, Iterable[Any]], table: Table, name: str) -> list[Any]:
    """The values that a key gives for a column, however it spells the column's name."""
    header = table.find(name)
    own = (values for key, values in given.items() if matching(key, table.columns) == header)
    return [value for values in own for value in values]


def control_rows(settings: Settings, table: Table) -> Bools:
    """None, if the study has no control arm."""
    data = settings.data
    if not data.arm or data.control is None:
        return np.zeros(len(table), bool)
    return table.holds(data.arm, [data.control])


def patients_of(table: Table, patient: str, center: str | None) -> Labels:
    """Who each row belongs to. Where centers use the same ids, the center tells them apart."""
    ids = table.ids(patient)
    if not (center and len(ids.levels)):
        return ids
    centers = table.labels(center)
    known = (ids.codes >= 0) & (centers.codes >= 0)
    pair, pairs = pd.factorize(ids.codes[known] * len(centers.levels) + centers.codes[known])
    owner, place = np.divmod(pairs, len(centers.levels) or 1)
    # A few ids in two centers are patients who moved. Where most of a center's are, ids restart.
    shared = np.bincount(owner)[owner] > 1
    restarting = np.bincount(place, shared) > np.maximum(np.bincount(place) / 2, 1)
    if 4 * shared.sum() <= len(shared) and not restarting.any():
        return ids
    codes = np.full(len(table), -1)
    codes[known] = pair
    labels = (f"{ids.levels[i]} ({centers.levels[c]})" for i, c in zip(owner, place, strict=True))
    return Labels(codes, tuple(labels))


def before_start(settings: Settings, table: Table, start: str) -> Bools:
    """The rows of an earlier period than the one that their cell in `start` names or lies in."""
    if not (time := settings.data.period or settings.data.stage):
        raise LagoError(f"To count doses from '{start}', the study needs a period column. Name it.")
    return earlier(table, time, start, for_column(settings.prepare.order, table, time))


def _in_turn(settings: Settings, table: Table) -> list[Step]:
    """Steps that mend the table's own labels and keys come first, so that a join can match them."""
    keys = {name.casefold() for join in settings.prepare.join for name in join.on}

    def is_early(step: Step) -> bool:
        (key, part), needed = step, columns_of(settings, step)
        if key == "carry" and part.casefold() in keys:
            needed += tuple(filter(None, [settings.data.patient]))
        elif key not in ("fill_down", "relabel", "dates", "combine"):
            return False
        return {name.strip().casefold() for name in needed} <= {*map(str.casefold, table.columns)}

    return sorted(steps(settings), key=lambda step: not is_early(step))


def _taken(done: Prepared, settings: Settings, step: Step) -> Bools:
    key, part = step
    try:
        for name in columns_of(settings, step) if key != "join" else ():
            done.whole.find(name)
        return _ACTIONS[key](done, settings, part)
    except Mendable:
        raise
    except LagoError as error:
        raise Mendable(str(error), offers.undo(key, part)) from error


def _made(done: Prepared, name: str, cells: Texts) -> Bools:
    done.whole = done.whole.with_cells({matching(name, done.whole.columns) or name: cells})
    return filled(cells)


def _fill_down(done: Prepared, _: Settings, name: str) -> Bools:
    blank = done.whole.blank(name)
    above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
    _made(done, name, done.whole.cells(name).take(above))
    return blank & ~blank[above]


def _fill_from(done: Prepared, settings: Settings, name: str) -> Bools:
    blank = done.whole.blank(name)
    for other in _parts(settings, "fill_from", name):
        table = done.whole
        _made(done, name, pc.if_else(table.blank(name), table.cells(other), table.cells(name)))
    return blank & ~done.whole.blank(name)


def _increases(done: Prepared, settings: Settings, name: str) -> Bools:
    """Each total less the center's one before. After a blank, the increase is not known."""
    table, data, prepare = done.whole, settings.data, settings.prepare
    if not (data.center and (when := data.period or data.stage)):
        raise LagoError(f"To take the increases of '{name}', name the center and the period.")
    order = for_column(prepare.order, table, when) or for_column(prepare.file_order, table, when)
    time = ranks_of(table.cells(when), order, table, when)
    rows = pd.DataFrame({"center": table.labels(data.center).codes, "time": time})
    rows = rows.assign(total=table.numbers(name))[done.kept].sort_values("time")
    rows = rows[(rows.center >= 0) & ~table.blank(when)[rows.index]]
    gains = rows.total - rows.groupby("center").total.shift(fill_value=0)
    if (odd := (gains < 0) | rows.duplicated(["center", "time"])).any():
        raise LagoError(
            f"'{name}' counts as a running total, but in {rows_named(table.rows[odd.index[odd]])} "
            "it falls, or its center has another row for that period. Correct the file."
        )
    return _made(done, name, texts_of(gains.reindex(range(len(table))).round(10).to_numpy()))


def _dates(done: Prepared, settings: Settings, name: str) -> Bools:
    return _made(done, name, as_periods(done.whole, name, settings.prepare.dates[name]))


def _combine(done: Prepared, settings: Settings, name: str) -> Bools:
    return _made(done, name, combined(done.whole, _parts(settings, "combine", name)))


def _add_up(done: Prepared, settings: Settings, name: str) -> Bools:
    parts = [done.whole.numbers(part) for part in _parts(settings, "add_up", name)]
    return _made(done, name, texts_of(np.sum(parts, axis=0)))


def _parts(settings: Settings, key: str, name: str) -> tuple[str, ...]:
    if not (parts := columns_of(settings, (key, name))):
        raise LagoError(f"'{name}' is to be made of other columns, but none is named.")
    return parts


def _exponentiate(done: Prepared, _: Settings, name: str) -> Bools:
    if (logs := done.whole.numbers(name))[~np.isnan(logs)].max(initial=0) > MOST_LOG:
        raise LagoError(f"'{name}' goes up to {np.nanmax(logs):g}, which is no logarithm.")
    return _made(done, name, texts_of(np.exp(logs)))


def _once(done: Prepared, _: Settings, columns: tuple[str, ...]) -> Bools:
    table = done.whole
    rows = pd.Series(patterns_of([table.cells(name) for name in columns], len(table)))
    # Rows without any of these values have nothing in common.
    known = ~np.all([table.blank(name) for name in columns], axis=0)
    dropped = rows.duplicated(keep="last").to_numpy() & known
    done.kept = done.kept & ~dropped
    return dropped


def _join(done: Prepared, settings: Settings, join: Join) -> Bools:
    done.whole, outcome = joined(done.whole, join, settings)
    done.joins.append(outcome)
    return ~outcome.unmatched


def _put(done: Prepared, name: str, rows: Bools, text: str) -> Bools:
    cells = pc.if_else(rows, pa.scalar(text, TEXT), done.whole.cells(name))
    done.whole = done.whole.with_cells({done.whole.find(name): cells})
    return rows


def _relabel(done: Prepared, settings: Settings, name: str) -> Bools:
    before, touched = done.whole, np.zeros(len(done.whole), bool)
    for old, new in settings.prepare.relabel[name].items():
        # The new label is spelt as its own rows spell it, with its code if it has one.
        own = before.cells(name).filter(before.holds(name, [new]))
        touched |= _put(done, name, before.holds(name, [old]), own[0].as_py() if len(own) else new)
    return touched


def _gaps(table: Table, settings: Settings, name: str) -> tuple[Bools, Bools]:
    """A column's blank cells, and apart from them those with a code for missing."""
    codes = [text for text in for_column(settings.prepare.missing, table, name) if text != ""]
    coded = table.holds(name, codes) if codes else np.zeros(len(table), bool)
    return table.blank(name) & ~coded, coded


def _carry(done: Prepared, settings: Settings, name: str) -> Bools:
    table, data = done.whole, settings.data
    if not data.patient:
        raise Mendable(
            f"To carry '{name}' across a patient's rows, the study must know whose they are. Name "
            "the patient's column (patient under [data]).",
            offers.undo("carry", name),
        )
    patients = patients_of(table, data.patient, data.center)
    who, cells = patients.codes, table.cells(name)
    blank, coded = _gaps(table, settings, name)
    given = np.flatnonzero(~blank & ~coded & ~table.declined(name) & (who >= 0))
    source = np.full(len(patients.levels) + 1, -1)
    # A patient with only a code for "unknown" keeps that, lest the blanks be taken for zero.
    unknown = np.flatnonzero(~blank & (who >= 0))
    source[who[unknown]] = unknown
    source[who[given[::-1]]] = given[::-1]
    meaning = meanings_of(cells)
    if (differ := meaning[given] != meaning[source[who[given]]]).any():
        second = given[differ.argmax()]
        rows, others = [source[who[second]], second], len(np.unique(who[given[differ]])) - 1
        raise Mendable(
            f"Patient {shown(patients.levels[who[second]])} has two values of '{name}', "
            f"{' and '.join(shown(cells[row].as_py()) for row in rows)} "
            f"({rows_named(table.rows[rows])}), so it is unclear which to carry."
            + f" The same goes for {others:,} more."
            * bool(others),
            offers.undo("carry", name),
        )
    gained = blank & (source[who] >= 0)
    taken = np.where(gained, source[who], np.arange(len(table)))
    done.whole = table.with_cells({table.find(name): cells.take(taken)})
    return gained


def _zero(done: Prepared, settings: Settings, name: str) -> Bools:
    return _put(done, name, _gaps(done.whole, settings, name)[0], "0")


def _zero_in_control(done: Prepared, settings: Settings, name: str) -> Bools:
    table, data = done.whole, settings.data
    if not data.arm or data.control is None:
        raise Mendable(
            f"A blank in '{name}' is to count as 0 in control rows, but the study does not say "
            "which those are. Name the arm column and its control.",
            offers.undo("blank_is_zero_in_control", name),
        )
    return _put(done, name, _gaps(table, settings, name)[0] & control_rows(settings, table), "0")


def _undosed(done: Prepared, settings: Settings, name: str) -> Bools:
    return _without_doses(done, settings, done.whole.holds(name, settings.prepare.undosed[name]))


def _dosed_from(done: Prepared, settings: Settings, name: str) -> Bools:
    return _without_doses(done, settings, before_start(settings, done.whole, name))


def _without_doses(done: Prepared, settings: Settings, rows: Bools) -> Bools:
    for c in settings.components:
        # One that is on or off has its own word for none.
        off = "0"
        if c.on is not None:
            others = done.whole.take(~done.whole.holds(c.column, [c.on]))
            words = others.labels(c.column, missing_markers=True).levels
            gone = {*map(text_of, for_column(settings.prepare.leave_out, others, c.column))}
            kept = {*map(text_of, for_column(settings.prepare.keep, others, c.column))}
            words = tuple(w for w in words if w not in gone and (w in kept or not kept))
            off = names.control_among(words) or (*words, off)[0]
        _put(done, c.column, rows, off)
    return rows


def _missing(done: Prepared, settings: Settings, name: str) -> Bools:
    return _put(done, name, done.whole.holds(name, settings.prepare.missing[name]), "")


def _filter(key: str) -> Callable[[Prepared, Settings, str], Bools]:
    def apply(done: Prepared, settings: Settings, name: str) -> Bools:
        values = getattr(settings.prepare, key)[name]
        dropped = done.kept & (done.whole.holds(name, values) != (key == "keep"))
        if dropped.any() and not (done.kept & ~dropped).any():
            present = done.whole.take(done.kept).labels(name).levels
            raise Mendable(
                f"{'Keeping only' if key == 'keep' else 'Leaving out'} the rows with "
                f"{quoted(map(text_of, values), 'or') or 'no value at all'} in '{name}' leaves no "
                f"row. That column holds {quoted(present, most=8) or 'nothing'}.",
                offers.undo(key, name),
            )
        done.kept = done.kept & ~dropped
        return dropped

    return apply


_ACTIONS: dict[str, Callable[[Prepared, Settings, Any], Bools]] = {
    "join": _join,
    "fill_down": _fill_down,
    "fill_from": _fill_from,
    "relabel": _relabel,
    "carry": _carry,
    "dates": _dates,
    "combine": _combine,
    "blank_is_zero": _zero,
    "blank_is_zero_in_control": _zero_in_control,
    "missing": _missing,
    "add_up": _add_up,
    "exponentiate": _exponentiate,
    "undosed": _undosed,
    "dosed_from": _dosed_from,
    "once": _once,
    "increases": _increases,
    **{key: _filter(key) for key in FILTERS},
}
