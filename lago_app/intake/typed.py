"""Rows that were typed or pasted into the grid."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lago_app.tables import Table, table_of
from lago_app.tables.cells import filled, matches
from lago_app.tables.headers import matching
from lago_app.tables.numerals import NUMERAL
from lago_core.arrays import Bools
from lago_core.errors import LagoError, listed, quoted

MOST_NAMED = 3


def typed_table(before: Table, frame: pd.DataFrame) -> Table:
    """The grid's rows, numbered by its index. A pasted header is no row, but says what is where."""
    table = replace(table_of(frame), rows=frame.index.to_numpy(np.int64), beside=before.beside)
    if not (headers := _headers(table)).any():
        return table
    # Only what has just been put in: the other rows were judged when they came.
    frame, old = table.frame.copy(), {*before.frame.itertuples(index=False)}
    fresh = np.array([row not in old for row in frame.itertuples(index=False)])
    for row in np.flatnonzero(headers & fresh).tolist():
        titles = {name: cell for name in table.columns if (cell := table.frame[name][row].strip())}
        moves = {name: matching(cell, table.columns) or "" for name, cell in titles.items()}
        if len({*moves.values()} - {""}) < len(moves):
            raise LagoError(
                f"Row {table.rows[row]} looks like a header, {quoted(titles.values(), most=4)}, "
                "with other names than this table's. Delete it if the columns are in the same "
                "order, or use 'Paste a whole table'."
            )
        below = fresh & (frame.index > row)
        frame.loc[below, [*moves]] = ""
        frame.loc[below, [*moves.values()]] = table.frame.loc[below, [*moves]].to_numpy()
    return replace(table, frame=frame).take(~(headers & fresh))


def edited_part(before: Table, after: Table) -> str:
    """Where two tables of the same columns differ, in words; empty if nowhere."""
    old, new = (table.frame.set_axis(table.rows) for table in (before, after))
    old, new = old.align(new, axis=0, fill_value="")
    differs = old.to_numpy() != new.to_numpy()
    rows, columns = old.index[differs.any(axis=1)], old.columns[differs.any(axis=0)]
    if len(rows) > MOST_NAMED:
        return f"{len(rows):,} rows"
    where = f"row{'s' * (len(rows) > 1)} {listed(map(str, rows))}" * bool(len(rows))
    return f"'{columns[0]}' in {where}" if len(columns) == 1 else where


def _headers(table: Table) -> Bools:
    """Rows without a number that have the columns' names, or words where others have numbers."""
    signs, numbered = np.zeros(len(table), int), np.zeros(len(table), bool)
    names = [name.casefold() for name in table.columns]
    for name in table.columns:
        numbers = matches(table.cells(name), NUMERAL)
        words = filled(table.cells(name)) & ~table.blank(name) & ~numbers
        named = table.frame[name].str.strip().str.casefold().isin(names).to_numpy()
        signs += named | (words & (numbers.sum() >= words.sum()))
        numbered |= numbers
    return (signs > 1) & ~numbered
