"""Give each row the columns of another table, such as its center's doses."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from msgspec import structs

from lago_app.intake.offers import Mendable, Offer, undo
from lago_app.intake.preparing.keys import with_keys
from lago_app.schema.study import Join, Prepare, Settings
from lago_app.tables import Table
from lago_app.tables.append import meanings_of
from lago_app.tables.categories import ids_of, labels_of
from lago_app.tables.cells import MISSING, NO, YES, Texts, matches, rows_named, shown, texts_of
from lago_app.tables.headers import matching
from lago_app.tables.limits import check_bytes, check_shape
from lago_core.arrays import Bools, Ints
from lago_core.errors import LagoError, listed, quoted

MOST_SPELLINGS_COMPARED = 5_000


@dataclass(frozen=True, eq=False)
class Joined:
    """What a join did. A fault in a column matters only if the study uses that column."""

    join: Join
    columns: list[str]
    unmatched: Bools
    """Rows that have a key which the other table lacks."""
    keyless: Bools
    unused: Table
    """The other table's rows that no row has taken."""
    clashes: dict[str, str]
    """For each column in which the tables disagree, a sentence on the first case."""


def joined(table: Table, join: Join, settings: Settings) -> tuple[Table, Joined]:
    other = _other(table, join, settings.prepare)
    other = _added_up(other, join) if join.add_up else other
    mine, theirs = keys_of(table, other, join.on)
    _require_one_row_each(other, theirs, join, settings)
    row_of = np.full(max(mine.max(initial=0), theirs.max(initial=0)) + 2, len(other))
    row_of[theirs[theirs >= 0]] = np.flatnonzero(theirs >= 0)
    rows, keys = row_of[mine], {other.find(name) for name in join.on}
    check_shape(len(table), len(table.columns) + len(other.columns), "the joined table")
    columns, clashes, size = {}, {}, 0
    for name in (name for name in other.columns if name not in keys):
        cells = pa.concat_arrays([other.cells(name), pa.array([""], pa.large_string())])
        size += int(pc.binary_length(cells).to_numpy()[rows].sum())
        check_bytes(size, "the joined table")
        own, cells = matching(name, table.columns), cells.take(rows)
        if own and (clash := _clash(table, own, cells, join)):
            clashes[own] = clash
        columns[own or name] = (
            pc.if_else(table.blank(own), cells, table.cells(own)) if own else cells
        )
    unmatched = (rows == len(other)) & (mine >= 0)
    unused = other.take((theirs >= 0) & ~np.isin(theirs, mine))
    made = Joined(join, list(columns), unmatched, mine < 0, unused, clashes)
    return table.with_cells(columns), made


def renamed(other: Table, join: Join) -> Table:
    """The other table, with its keys under the study's names for them."""
    pairs = zip(join.called, join.on, strict=False)
    names = {own: name for theirs, name in pairs if (own := matching(theirs, other.columns))}
    in_the_way = {matching(name, other.columns) for name in names.values()} - {None, *names}
    return replace(other, frame=other.frame.drop(columns=list(in_the_way)).rename(columns=names))


def keys_of(table: Table, other: Table, on: tuple[str, ...]) -> tuple[Ints, Ints]:
    """A number for each row of both tables, equal where the key is; -1 where it is blank."""
    keys = np.zeros(len(table) + len(other), np.int64)
    blank = np.zeros(len(keys), bool)
    for name in on:
        cells = pa.concat_arrays([table.cells(name), other.cells(name)])
        many = len(cells.unique()) > MOST_SPELLINGS_COMPARED
        labels = ids_of(cells) if many else labels_of(cells, missing_markers=False)
        keys = pd.factorize(keys * (len(labels.levels) + 1) + labels.codes + 1)[0]
        blank |= labels.codes < 0
    keys[blank] = -1
    return keys[: len(table)], keys[len(table) :]


def keys_named(table: Table, on: tuple[str, ...], rows: Bools) -> str:
    """Such as: site 'A' and 'B'."""
    parts = [table.ids(name) for name in on]
    codes = pd.DataFrame({n: own.codes[rows] for n, own in enumerate(parts)}).drop_duplicates()
    keys = [
        " / ".join(own.levels[c] if c >= 0 else "" for own, c in zip(parts, row, strict=True))
        for row in codes.to_numpy().tolist()
    ]
    return f"{' / '.join(on)} {quoted(keys, most=6 // len(on) or 1)}"


def _other(table: Table, join: Join, prepare: Prepare) -> Table:
    if not join.on or not (join.path or join.sheet):
        raise LagoError(
            'A join needs its table and the columns to match, as in { sheet = "Sites", on = '
            '["site"] } or { path = "sites.csv", on = ["site"] }. Complete it under [prepare].'
        )
    if (other := table.beside.get(join.origin)) is None:
        problem = f"The study takes columns from {join.title}, which is not here. Add that table."
        raise Mendable(problem, undo("join", join), join=join)
    try:
        other = with_keys(renamed(other, join), prepare, table)
    except LagoError as error:
        raise Mendable(f"In {join.title}: {error}", undo("join", join), join=join) from error
    for side, title in ((table, "the study's table"), (other, join.title)):
        if absent := [name for name in join.on if not matching(name, side.columns)]:
            raise Mendable(
                f"Rows are matched with {join.title} by {quoted(absent)}, but {title} has only "
                f"{quoted(side.columns)}. Choose other columns to match.",
                undo("join", join),
                join=join,
            )
    return other


def adding_up(join: Join) -> Offer:
    def edit(settings: Settings) -> Settings:
        joins = settings.prepare.join
        own = (structs.replace(j, add_up=True) if j.origin == join.origin else j for j in joins)
        return settings.changed("prepare", join=tuple(own))

    return Offer("Add up those rows", "To add them up, give the join add_up = true.", edit)


def _added_up(other: Table, join: Join) -> Table:
    """One row for each key, with the sums of its numbers. One yes makes a yes.

    A blank beside a number adds nothing. Other words stay where the rows agree.
    """
    keys, _ = keys_of(other, other.take(np.zeros(len(other), bool)), join.on)
    keys = np.where(keys < 0, -1 - np.arange(len(keys)), keys)
    columns = {}
    for name in (name for name in other.columns if not matching(name, list(join.on))):
        cells, blank = other.cells(name), other.blank(name)
        if matches(cells.filter(~blank), f"{YES}|{NO}").all():
            own = pd.Series(other.numbers(name)).groupby(keys).transform("max")
            columns[name] = texts_of(own.map({0: "No", 1: "Yes"}))
        elif other.is_numeric(name):
            own = pd.Series(other.numbers(name)).groupby(keys).transform("sum", min_count=1)
            columns[name] = texts_of(own.round(10))
        else:
            words = other.frame[name].mask(blank).groupby(keys)
            columns[name] = texts_of(
                words.transform("first").where(words.transform("nunique") == 1)
            )
    return other.with_cells(columns).take(~pd.Series(keys).duplicated().to_numpy())


def _require_one_row_each(other: Table, keys: Ints, join: Join, settings: Settings) -> None:
    repeated = (np.bincount(keys + 1)[keys + 1] > 1) & (keys >= 0)
    if repeated.any():
        # Unless the keys say where and when, the rows are those of several centers or periods.
        data, on = settings.data, list(join.on)
        timed = any(
            matching(n, on) for n in (data.period, data.stage, *settings.prepare.dates) if n
        )
        timed &= not data.center or bool(matching(data.center, on))
        advice = "or another column to match by, such as the stage or a month written as 2024-03"
        raise Mendable(
            f"In {join.title}, {keys_named(other, join.on, repeated)} has more than one row "
            f"({rows_named(other.rows[repeated])}), so it is unclear which counts. It needs one "
            f"row for each {listed(join.on)}, {'unless their doses add up' if timed else advice}.",
            *[adding_up(join)] * timed,
            undo("join", join),
            join=join,
        )


def _clash(table: Table, name: str, cells: Texts, join: Join) -> str:
    own = table.cells(name)
    mine, theirs = np.split(meanings_of(pa.concat_arrays([own, cells])), 2)
    differ = (mine != theirs) & ~table.blank(name) & ~matches(cells, MISSING)
    if not differ.any():
        return ""
    first = int(differ.argmax())
    return (
        f"Row {table.rows[first]} holds {shown(own[first].as_py())} in '{name}', but {join.title} "
        f"gives it {shown(cells[first].as_py())}. Correct one, or rename one of the two columns."
    )
