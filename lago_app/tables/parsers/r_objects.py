"""Data frames in R's rds and rda files.

The parsed tree is walked here because rdata's own conversion loses dates, value labels and
columns of one name, and fails on a workspace that also holds an object it does not know.
"""

import datetime as dt
from collections import Counter
from collections.abc import Iterator
from itertools import chain, compress, repeat
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from r_stream import root_of  # type: ignore[import-not-found]
from rdata.parser import CharFlags, RObject, RObjectType

DAMAGE = (EOFError,)
_MOST_ORDERED = 200
_VECTORS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL, RObjectType.STR)


def parse(data: bytes, sheet: str | None) -> dict[str, Any]:
    """The data frames (`sheets`), the chosen `sheet`, its `columns` and those `left_out`."""
    root = root_of(data)
    objects = dict(_pairs(root)) if data.startswith(b"RD") else {"": root}
    frames = dict(frame for name, item in objects.items() for frame in _frames(name, item))
    names = [name for name in frames if name]
    wanted = list(frames)
    if sheet is not None and names:
        alike = [name for name in names if name.casefold() == sheet.strip().casefold()]
        wanted = [sheet] if sheet in names else alike
    if not wanted:
        return {"sheets": names, "sheet": None}
    chosen = max(wanted, key=lambda name: _cell_count(frames[name]))
    return {"sheets": names, "sheet": chosen or None} | _content(frames[chosen])


def _resolved(item: RObject) -> RObject:
    return item.referenced_object or item


def _pairs(item: RObject | None) -> Iterator[tuple[str, RObject]]:
    """The names and values of a pairlist."""
    while item is not None and item.info.type == RObjectType.LIST:
        if item.tag is not None:
            yield _text(_resolved(item.tag).value), _resolved(item.value[0])
        item = item.value[1]


def _text(item: RObject) -> str:
    raw = item.value or b""
    try:
        return raw.decode("cp1252" if item.info.gp & CharFlags.LATIN1 else "utf-8")
    except UnicodeError:
        return raw.decode("latin-1")


def _attribute(item: RObject, name: str) -> list[Any]:
    found = dict(_pairs(item.attributes)).get(name)
    return list(_vector(found)) if found is not None and found.info.type in _VECTORS else []


def _vector(item: RObject) -> Any:
    """Text as a list; numbers as an array with NaN for NA."""
    if item.info.type == RObjectType.STR:
        return [_text(_resolved(part)) for part in item.value]
    return np.ma.filled(item.value.astype(np.float64), np.nan)


def _frames(name: str, item: RObject) -> Iterator[tuple[str, RObject]]:
    """The object if it is a data frame, or the data frames in it if it is a plain list."""
    if item.info.type != RObjectType.VEC:
        return
    classes = _attribute(item, "class")
    if "data.frame" in classes:
        yield name, item
    elif not classes:
        for part, member in zip(_attribute(item, "names"), item.value, strict=False):
            yield from _frames(f"{name}${part}" if name else part, member)


def _cell_count(frame: RObject) -> int:
    return sum(len(column.value) for column in frame.value if column.info.type in _VECTORS)


def _content(frame: RObject) -> dict[str, Any]:
    plain = [
        column.info.type in _VECTORS and np.prod(_attribute(column, "dim")[1:]) == 1
        for column in frame.value
    ]
    heights = Counter(len(column.value) for column in compress(frame.value, plain))
    height = max(heights, key=heights.__getitem__, default=0)
    names = chain(_attribute(frame, "names"), repeat(""))
    columns, left_out, orders = [], [], {}
    for name, column, is_plain in zip(names, frame.value, plain, strict=False):
        if is_plain and len(column.value) == height:
            columns.append((name, _values(column), _labels(column)))
            orders[name] = _chosen_order(column)
        else:
            left_out.append(name)
    found = {"columns": columns, "left_out": left_out, "orders": orders}
    return found | {"shape": (height, len(columns))}


def _chosen_order(column: RObject) -> list[str]:
    """A factor's levels, unless they are just in the alphabetical order that R starts with."""
    levels, classes = list(map(str, _attribute(column, "levels"))), _attribute(column, "class")
    alphabets = sorted(levels), sorted(levels, key=str.casefold)
    chosen = "ordered" in classes or ("factor" in classes and levels not in alphabets)
    return levels if chosen and len(levels) <= _MOST_ORDERED else []


def _values(column: RObject) -> Any:
    values, classes = _vector(column), _attribute(column, "class")
    if isinstance(values, list):
        return _without_user_missing(values, column)
    if "factor" in classes:
        levels = dict(enumerate(_attribute(column, "levels"), 1))
        return [levels.get(code) for code in values.tolist()]
    if column.info.type == RObjectType.LGL:
        return [bool(value) if value == value else None for value in values.tolist()]
    if "Date" in classes:
        return _moments(np.floor(values) * 86400, dt.UTC)
    if "POSIXct" in classes:
        return _moments(values, _zone("".join(map(str, _attribute(column, "tzone")[:1]))))
    if "integer64" in classes:
        return [None if n == -(2**63) else n for n in column.value.view(np.int64).tolist()]
    return _without_user_missing(values, column)


def _zone(name: str) -> dt.tzinfo | None:
    """Without a zone, this computer's, as R shows it; UTC for one that is unknown here."""
    try:
        return ZoneInfo(name) if name else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return dt.UTC


def _moments(seconds: Any, zone: dt.tzinfo | None) -> list[dt.datetime | float | None]:
    """Clock times in `zone`. A date that cannot be stays a number."""
    epoch = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
    known: dict[float, dt.datetime | float] = {}
    for second in np.unique(seconds[np.isfinite(seconds)]).tolist():
        try:
            at = (epoch + dt.timedelta(seconds=second)).astimezone(zone)
            known[second] = at.replace(tzinfo=None)
        except (OverflowError, ValueError, OSError):
            known[second] = second
    return [known.get(second) for second in seconds.tolist()]


def _without_user_missing(values: Any, column: RObject) -> Any:
    """Blank the codes that haven keeps from SPSS as user-defined missing values."""
    codes = _attribute(column, "na_values")
    if isinstance(values, list):
        return [None if value in codes else value for value in values]
    ends = _attribute(column, "na_range")
    low, high = ends if len(ends) == 2 else (np.inf, -np.inf)
    return np.where(np.isin(values, codes) | ((low <= values) & (values <= high)), np.nan, values)


def _labels(column: RObject) -> dict[Any, str]:
    labels = dict(_pairs(column.attributes)).get("labels")
    if labels is None or labels.info.type not in _VECTORS:
        return {}
    return dict(zip(_vector(labels), _attribute(labels, "names"), strict=False))
