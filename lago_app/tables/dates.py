"""Dates as people write them, read only to put stages and periods in order."""

import datetime as dt
import re
import unicodedata
from collections.abc import Sequence

from lago_app.tables.cells import shown
from lago_core.arrays import Ints
from lago_core.errors import LagoError

# Year, month, day and second of the day. A part that is not given is 0.
Date = tuple[int, int, int, int]

# English, French, German, Spanish, Portuguese, Italian and Dutch, without accents.
_MONTHS = (
    "january janvier januar janner enero janeiro gennaio januari",
    "february fevrier februar febrero fevereiro febbraio februari",
    "march mars marz mrz marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juin juni junio junho giugno",
    "july juillet juli julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october octobre oktober octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dezembro dicembre",
)
_MONTH_OF = {
    name[:length]: month
    for month, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}
_SEASONS = {"spring": 3, "summer": 6, "autumn": 9, "fall": 9}
_FILLERS = re.compile(
    r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de|del)\b|[年月日]"
    r"|^(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?\b"
)
_CLOCK = re.compile(
    r"[ t:](\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)? ?(?:z|utc|[-+]\d\d:?\d\d)?$"
)
# A shape has M for a month's name, Y for four digits, n for one or two, and Q for a quarter.
# Each reading gives the meaning of those parts in turn.
_READINGS = {
    "Ynn": ("ymd",),
    "nnY": ("dmy", "mdy"),
    "nnn": ("dmy", "mdy", "ymd"),
    "nMY": ("dmy",),
    "MnY": ("mdy",),
    "YMn": ("ymd",),
    "nMn": ("dmy",),
    "Mnn": ("mdy",),
    "MY": ("my",),
    "YM": ("ym",),
    "nY": ("my",),
    "Yn": ("ym",),
    "YQ": ("ym",),
    "QY": ("my",),
    "Qn": ("my",),
    "Mn": ("my", "md"),
    "nM": ("dm", "ym"),
    "M": ("m",),
}
_ISO = "Write the dates as year-month-day, such as 2024-03-01."


def dates_of(labels: Sequence[str], column: str, rows: Ints) -> list[Date] | None:
    """Each label's date, or None if the labels are no dates. `rows` has a row for each label."""
    options = [_readings(label) for label in labels]
    dated = [i for i, found in enumerate(options) if found]
    if not dated or all(re.fullmatch(r"[0-9]+(\.[0-9]{1,3})?", label) for label in labels):
        return None
    if len(dated) < len(labels):
        if 2 * len(dated) < len(labels):
            return None
        odd = next(i for i, found in enumerate(options) if not found)
        raise LagoError(
            f"Row {rows[odd]} of column '{column}' holds {shown(labels[odd])}, which is not a "
            f"date as the other cells are, so its place in time is unknown. {_ISO}"
        )
    candidates = _candidates(options)
    if not candidates:
        raise LagoError(
            f"The dates in column '{column}' put day and month in different orders, as in "
            f"{_examples(labels, options)}. {_ISO}"
        )
    if odd_ones := [i for other in candidates[1:] for i in _misplaced(candidates[0], other)]:
        raise LagoError(
            f"Row {rows[odd_ones[0]]} of column '{column}' holds {shown(labels[odd_ones[0]])}. "
            f"The dates do not show which part is the day and which the month or year, and "
            f"their order depends on it. {_ISO}"
        )
    return candidates[0]


def _candidates(options: list[dict[str, Date]]) -> list[list[Date]]:
    """The column's dates under each reading that suits all of its open labels."""
    open_ones = [found for found in options if "" not in found]
    shared = [way for way in (open_ones or [{"": None}])[0] if all(way in o for o in open_ones)]
    # Year first with two digits is rare; it counts only when nothing else fits.
    usual = [way for way in shared if way != "ymd"] or shared
    return [[found.get("") or found[way] for found in options] for way in usual]


def _examples(labels: Sequence[str], options: list[dict[str, Date]]) -> str:
    ways = {tuple(found): label for label, found in zip(labels, options, strict=True)}
    telling = sorted((way for way in ways if way != ("",)), key=len)
    return " and ".join(shown(ways[way]) for way in telling[:2])


def _misplaced(first: list[Date], second: list[Date]) -> list[int]:
    """The labels whose rank differs between two readings."""
    ranks = [{date: i for i, date in enumerate(sorted(set(dates)))} for dates in (first, second)]
    pairs = enumerate(zip(first, second, strict=True))
    return [i for i, (one, other) in pairs if ranks[0][one] != ranks[1][other]]


def _readings(label: str) -> dict[str, Date]:
    """A label's possible dates by reading. A shape with a single reading has the key ''."""
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", label.casefold()))
    second = 0
    if clock := _CLOCK.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        second, text = 3600 * hour + 60 * int(clock[2]) + int(clock[3] or 0), text[: clock.start()]
    text = re.sub(r"(?<=^\d{4})m(?=\d)", "-", _FILLERS.sub(" ", text))
    parts = [_part(word) for word in re.findall(r"q[1-4]|\d+|[^\W\d_]+", text)]
    ways = _READINGS.get("".join(shape for shape, _ in parts), ())
    dates = {way: _date(dict(zip(way, (n for _, n in parts), strict=True)), second) for way in ways}
    return {way if len(ways) > 1 else "": date for way, date in dates.items() if date}


def _part(word: str) -> tuple[str, int]:
    """A word's shape and number."""
    if word.isdecimal() and len(word) <= 2:
        return "n", int(word)
    if re.fullmatch("(19|20)[0-9][0-9]", word):
        return "Y", int(word)
    if re.fullmatch("q[1-4]", word):
        return "Q", 3 * int(word[1]) - 2
    if word in _SEASONS:
        return "Q", _SEASONS[word]
    return ("M", _MONTH_OF[word]) if word in _MONTH_OF else ("?", 0)


def _date(parts: dict[str, int], second: int) -> Date | None:
    year = parts.get("y", 0)
    if "y" in parts and year < 100:
        year += 2000 if year < 69 else 1900
    try:
        dt.date(year or 2000, parts["m"], parts.get("d", 1))
    except ValueError:
        return None
    return year, parts["m"], parts.get("d", 0), second
