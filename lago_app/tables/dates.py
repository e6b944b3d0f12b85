"""Dates as people write them: their order, and the periods in which they lie."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Sequence
from itertools import pairwise

from lago_app.tables.cells import shown
from lago_core.arrays import Ints
from lago_core.errors import LagoError

# Year, month, day and second of the day. A part that is not given is 0.
Date = tuple[int, int, int, int]

# Asked only of dates that leave it open: "dmy" or "mdy" if other dates settle that, else None.
Order = Callable[[], str | None]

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
# Numbers, and years like 2023/24 or months like 2024-03.
_SORT_NATURALLY = (r"[0-9]+(\.[0-9]{1,3})?", "[0-9]{4}-[0-9]{2}", "[0-9]{4}/[0-9]{2}")
_OPEN_ORDER = (
    "The dates do not show which part is the day and which the month or year, "
    "and their order depends on it."
)
_ISO = "Write the dates as year-month-day, such as 2024-03-01."


def dates_of(labels: Sequence[str], column: str, rows: Ints, order: Order) -> list[Date] | None:
    """Each label's date, or None if the labels are no dates. `rows` has a row for each label."""
    if any(all(re.fullmatch(form, label) for label in labels) for form in _SORT_NATURALLY):
        return None
    options = [_readings(label) for label in labels]
    undated = [i for i, found in enumerate(options) if not found]
    if 2 * len(undated) > len(labels):
        return None

    def refusal(i: int, cause: str) -> LagoError:
        return LagoError(
            f"Row {rows[i]} of column '{column}' holds {shown(labels[i])}. {cause} {_ISO}"
        )

    if undated:
        raise refusal(undated[0], "It is not a date as the others are, so its order is unknown.")
    candidates = [*_candidates(options, order).values()]
    if not candidates:
        examples = _examples(labels, options)
        raise LagoError(f"Column '{column}' mixes orders of day and month: {examples}. {_ISO}")
    dates, *rivals = candidates
    if misplaced := [i for rival in rivals for i in _misplaced(dates, rival)]:
        raise refusal(misplaced[0], _OPEN_ORDER)
    if _needs_years(dates):
        yearless = next(i for i, date in enumerate(dates) if not date[0])
        raise refusal(yearless, "It has no year, and the order of the dates depends on it.")
    return dates


def periods_of(
    labels: Sequence[str], unit: str, column: str, rows: Ints, order: Order
) -> list[str]:
    """Each date's "week", "month", "quarter" or "year". An empty label stays empty."""
    open_ones = [i for i, label in enumerate(labels) if label and not _is_period(label, unit)]
    options = [_with_year(labels[i]) for i in open_ones]
    for i, found in zip(open_ones, options, strict=True):
        if not found or (unit == "week" and not any(date[2] for date in found.values())):
            raise LagoError(
                f"Row {rows[i]} of column '{column}' holds {shown(labels[i])}, which is not a date "
                f"that lies in one {unit}. {_ISO}"
            )
    candidates = _candidates(options, order).values() if options else [[]]
    readings = {tuple(_period(date, unit) for date in dates) for dates in candidates}
    if len(readings) != 1:
        raise _unsettled(column)
    found_for = dict(zip(open_ones, readings.pop(), strict=True))
    return [found_for.get(i, label) for i, label in enumerate(labels)]


def unit_of(labels: Sequence[str], order: Order = lambda: None) -> str | None:
    """The periods that dates stand for, or "day". None unless they are dates with a year."""
    options = [_with_year(label) for label in labels]
    if not (options and all(options) and (candidates := _candidates(options, order))):
        return None
    dates = next(iter(candidates.values()))
    if len({date[:2] for date in dates}) < len({date[:3] for date in dates}):
        weekdays = {dt.date(year, month, day or 1).weekday() for year, month, day, _ in dates}
        return "week" if len(weekdays) == 1 else "day"
    months = {date[1] for date in dates}
    if len(set(dates)) == 1 or len({month % 3 for month in months}) > 1:
        return "month"
    return "quarter" if len(months) > 1 else "year"


def first_days(labels: Sequence[str], column: str, order: Order) -> list[int] | None:
    """The day on which each date, week, month, quarter or year begins. None if some are neither."""
    if labels and all(_is_period(label, "week") for label in labels):
        weeks = (map(int, label.split("-W")) for label in labels)
        return [
            dt.date(year, 1, 4).toordinal() - dt.date(year, 1, 4).weekday() + 7 * (week - 1)
            for year, week in weeks
        ]
    options = [_with_year(label + "-01" * _is_period(label, "year")) for label in labels]
    if not (options and all(options) and (candidates := _candidates(options, order))):
        return None
    dates, *rivals = candidates.values()
    if any(rival != dates for rival in rivals):
        raise _unsettled(column)
    return [dt.date(year, month, day or 1).toordinal() for year, month, day, _ in dates]


def order_of(labels: Sequence[str]) -> str | None:
    """Whether these dates have the day or the month first, if they show it by themselves."""
    options = [found for found in map(_with_year, labels) if found and "" not in found]
    ways = [*_candidates(options, lambda: None)] if 2 * len(options) > len(labels) else []
    return ways[0] if ways in (["dmy"], ["mdy"]) else None


def month_of(label: str) -> int | None:
    """The number of a month that is written by its name or number alone."""
    if label.isdecimal():
        return int(label) if 1 <= int(label) <= 12 else None
    year, month, day, _ = _readings(label).get("", (1, 0, 0, 0))
    return None if year or day else month


def is_date(label: str) -> bool:
    """Whether a label can be read as a date, or as the name of a month."""
    return bool(_readings(label))


def parts_of_years(labels: Sequence[str]) -> list[tuple[int, int, int]] | None:
    """Sort keys of labels that end in a year, such as 'Week 3 2024' or 'Jan-Mar 2024'."""
    keys = []
    for position, label in enumerate(labels):
        found = re.fullmatch(r"([^\W\d_]+).*?(?<![0-9])((?:19|20)[0-9][0-9])\)?", label.casefold())
        if not found:
            return None
        keys.append((int(found[2]), _part(found[1])[1], position))
    return keys


def _with_year(label: str) -> dict[str, Date]:
    if compact := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)?", label):
        label = "-".join(filter(None, compact.groups()))
    return {way: date for way, date in _readings(label).items() if date[0]}


def _is_period(label: str, unit: str) -> bool:
    """Weeks and years as `_period` writes them. No other reading would take them for dates."""
    form = {"week": r"\d{4}-W\d\d", "year": r"(19|20)\d\d"}.get(unit)
    return bool(form and re.fullmatch(form, label))


def _period(date: Date, unit: str) -> str:
    year, month, day, _ = date
    if unit == "week":
        return "{}-W{:02}".format(*dt.date(year, month, day or 1).isocalendar()[:2])
    return (
        f"{year}" + {"month": f"-{month:02}", "quarter": f"-Q{(month + 2) // 3}", "year": ""}[unit]
    )


def _candidates(options: list[dict[str, Date]], order: Order) -> dict[str, list[Date]]:
    """A column's dates under each reading that is left open. Every use of dates goes through this.

    That with the fewest days of the month comes first: periods tend to start on the same.
    """
    open_ones = [found for found in options if "" not in found] or options
    shared = [way for way in open_ones[0] if all(way in found for found in open_ones)]
    readings = {way: [found.get("") or found[way] for found in options] for way in shared}
    days = {way: {date[2] for date in dates} for way, dates in readings.items()}
    if len(shared) > 1:
        # The first of each month is likelier than the first days of January.
        firsts = [way for way in shared if days[way] == {1}]
        if not (firsts and len({*readings[firsts[0]]}) > 2) and (settled := order()) in shared:
            firsts = [str(settled)]
        shared = firsts or shared
    return {way: readings[way] for way in sorted(shared, key=lambda way: len(days[way]))}


def _unsettled(column: str) -> LagoError:
    return LagoError(
        f"The dates in '{column}' do not show which part is the day and which the month, and the "
        f"study's other dates do not settle it. {_ISO}"
    )


def _needs_years(dates: list[Date]) -> bool:
    """Whether only some dates have a year, or none has and their months run over New Year."""
    years, months = {date[0] for date in dates}, sorted({date[1] for date in dates})
    if years != {0}:
        return 0 in years
    steps = [later - earlier for earlier, later in pairwise(months)]
    over_new_year = months[0] + 12 - months[-1]
    return over_new_year <= 3 and max(steps) > 2 * over_new_year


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
    ways = _ways("".join(shape for shape, _ in parts), text)
    dates = {way: _date(dict(zip(way, (n for _, n in parts), strict=True)), second) for way in ways}
    return {way if len(ways) > 1 else "": date for way, date in dates.items() if date}


def _ways(shape: str, text: str) -> tuple[str, ...]:
    """The readings of a shape, less those that its punctuation rules out."""
    if shape == "Mn" and re.search("[-/'’]", text):
        return ("my",)
    if re.fullmatch("[0-9]{2}/[0-9]{2}", text):
        return ("my", "md", "dm")
    if shape == "nnn" and "-" not in text:
        return ("dmy", "mdy")
    return _READINGS.get(shape, ())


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
