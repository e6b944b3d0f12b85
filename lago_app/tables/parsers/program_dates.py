"""The numbers that Stata, SPSS and SAS show as dates, written as text that sorts by time."""

import datetime as dt
import re
from collections.abc import Callable
from functools import partial

Writer = Callable[[float], str]

_STATA_AND_SAS, _SPSS = dt.datetime(1960, 1, 1), dt.datetime(1582, 10, 14)
_DAY = 86_400
_SAS_DAYS = (
    "DATE|DAY|(?:DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|WEEKDAT[EX]|WORDDAT[EX]|JULIAN|NLDATE"
    "|(?:[BE]|IS)8601DA"
)


def writer_for(reader: str, display: str) -> Writer | None:
    """How to write the numbers of a column with this display format; None if it is no date."""
    for pattern, write in _FORMATS.get(reader, _SAS).items():
        if re.fullmatch(pattern, display):
            return partial(_or_number, write)
    return None


def _or_number(write: Writer, value: float) -> str:
    """A date that cannot be stays a number, and matters only if its column is used."""
    try:
        return write(value)
    except (OverflowError, ValueError):
        return f"{value:.15g}"


def _moment(epoch: dt.datetime, seconds: float, form: str) -> Writer:
    def write(value: float) -> str:
        at = epoch + dt.timedelta(seconds=value * seconds)
        whole = at.isoformat(" ").removesuffix(" 00:00:00")
        return form.format(
            at=at,
            whole=whole,
            day=at.date(),
            quarter=(at.month + 2) // 3,
            week=(at.timetuple().tm_yday + 6) // 7,
        )

    return write


def _since_1960(per_year: int, form: str) -> Writer:
    return lambda value: form.format(1960 + int(value // per_year), int(value % per_year) + 1)


def _clock(seconds: float) -> str:
    minutes, second = divmod(round(abs(seconds)), 60)
    return f"{'-' * (seconds < 0)}{minutes // 60:02}:{minutes % 60:02}:{second:02}"


_MONTH, _QUARTER, _WIDTH = "{at.year}-{at.month:02}", "{at.year}-Q{quarter}", r"[0-9.]*"
_SAS: dict[str, Writer] = {
    f"(?:{_SAS_DAYS}){_WIDTH}": _moment(_STATA_AND_SAS, _DAY, "{day}"),
    f"(?:MONYY|YYMON|(?:YYMM|MMYY)[CDNPS]?){_WIDTH}": _moment(_STATA_AND_SAS, _DAY, _MONTH),
    f"YYQR?[CDNPS]?{_WIDTH}": _moment(_STATA_AND_SAS, _DAY, _QUARTER),
    f"(?:DATETIME|DATEAMPM|MDYAMPM|(?:[BE]|IS)8601DT){_WIDTH}": _moment(
        _STATA_AND_SAS, 1, "{whole}"
    ),
    f"(?:TIME|TIMEAMPM|TOD|HHMM|(?:[BE]|IS)8601TM){_WIDTH}": _clock,
}
_FORMATS: dict[str, dict[str, Writer]] = {
    "read_dta": {
        "%-?t?d.*": _moment(_STATA_AND_SAS, _DAY, "{day}"),
        "%-?t[cC].*": _moment(_STATA_AND_SAS, 0.001, "{whole}"),
        "%-?tw.*": _since_1960(52, "{}-W{:02}"),
        "%-?tm.*": _since_1960(12, "{}-{:02}"),
        "%-?tq.*": _since_1960(4, "{}-Q{}"),
        "%-?th.*": _since_1960(2, "{}-H{}"),
    },
    "read_sav": {
        f"[AEJS]?DATE{_WIDTH}": _moment(_SPSS, 1, "{day}"),
        f"(?:DATETIME|YMDHMS){_WIDTH}": _moment(_SPSS, 1, "{whole}"),
        f"MOYR{_WIDTH}": _moment(_SPSS, 1, _MONTH),
        f"QYR{_WIDTH}": _moment(_SPSS, 1, _QUARTER),
        f"WKYR{_WIDTH}": _moment(_SPSS, 1, "{at.year}-W{week:02}"),
        f"[DM]?TIME{_WIDTH}": _clock,
    },
}
