"""Data frames in R's rds and rda files.

The parsed tree is walked here because rdata's own conversion loses dates, value labels and
columns of one name, and fails on a workspace that also holds an object it does not know.
"""

import datetime as dt
from collections.abc import Iterator
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from rdata.parser import CharFlags, RObject, RObjectType, parse_data

_VECTORS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL, RObjectType.STR)


def parse(data: bytes, sheet: str | None) -> dict[str, Any]:
    """The data frames (`sheets`), the chosen `sheet`, its `columns` and those `left_out`."""
    root = parse_data(data).object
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
        return [_text(part) for part in item.value]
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
    columns, left_out = [], []
    for name, column in zip(_attribute(frame, "names"), frame.value, strict=True):
        if column.info.type in _VECTORS and np.prod(_attribute(column, "dim")[1:]) == 1:
            columns.append((name, _values(column), _labels(column)))
        else:
            left_out.append(name)
    (height,) = {len(values) for _, values, _ in columns} or {0}
    return {"shape": (height, len(columns)), "columns": columns, "left_out": left_out}


def _values(column: RObject) -> Any:
    values, classes = _vector(column), _attribute(column, "class")
    if "factor" in classes:
        levels = dict(enumerate(_attribute(column, "levels"), 1))
        return [levels[code] if code == code else None for code in values.tolist()]
    if column.info.type == RObjectType.LGL:
        return [bool(value) if value == value else None for value in values.tolist()]
    if "Date" in classes:
        return _moments(np.floor(values) * 86400, dt.UTC)
    if "POSIXct" in classes:
        zone = "".join(_attribute(column, "tzone")[:1])
        return _moments(values, ZoneInfo(zone) if zone else None)
    if "integer64" in classes:
        return [None if n == -(2**63) else n for n in column.value.view(np.int64).tolist()]
    return _without_user_missing(values, column)


def _moments(seconds: Any, zone: dt.tzinfo | None) -> list[dt.datetime | None]:
    """Clock times in `zone`; without one, in this computer's, as R shows them."""
    epoch = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
    known = {
        second: (epoch + dt.timedelta(seconds=second)).astimezone(zone).replace(tzinfo=None)
        for second in np.unique(seconds[np.isfinite(seconds)]).tolist()
    }
    return [known.get(second) for second in seconds.tolist()]


def _without_user_missing(values: Any, column: RObject) -> Any:
    """Blank the codes that haven keeps from SPSS as user-defined missing values."""
    codes = _attribute(column, "na_values")
    if isinstance(values, list):
        return [None if value in codes else value for value in values]
    low, high = _attribute(column, "na_range") or (np.inf, -np.inf)
    return np.where(np.isin(values, codes) | ((low <= values) & (values <= high)), np.nan, values)


def _labels(column: RObject) -> dict[Any, str]:
    labels = dict(_pairs(column.attributes)).get("labels")
    if labels is None or labels.info.type not in _VECTORS:
        return {}
    return dict(zip(_vector(labels), _attribute(labels, "names"), strict=False))
