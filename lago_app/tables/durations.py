"""Visits named by the time since the start, such as '6 weeks' or 'month_3_arm_1', in order."""

import math
import re
import unicodedata
from collections.abc import Sequence

# English, French, German, Spanish, Portuguese, Italian and Dutch, without accents.
_DAYS = {
    "h|hrs?|hours?|heures?|stunden?|horas?": 1 / 24,
    "d|days?|jours?|tage?|dias?|giorn[oi]|dag(?:en)?": 1.0,
    "w|wks?|weeks?|semaines?|wochen?|semanas?|settiman[ae]|weken": 7.0,
    "m|mos?|mths?|months?|mois|monate?|mes(?:es|[ei])?|maand(?:en)?": 365.25 / 12,
    "y|yrs?|years?|ans?|annees?|jahre?|anos?|ann[oi]|jaar": 365.25,
}
START = r"screening|enroll?ment|baseline|base|bl|randomi[sz]ation|pre(?: ?test)?|before|inclusion"
_MOMENTS = {
    "screening": -3.0,
    "enroll?ment|inclusion": -2.0,
    START: -1.0,
    "end(?: ?line| of (?:study|trial))?|final|exit": math.inf,
}
# These are in order among themselves, but not against a number of weeks.
_VAGUE = {
    "mid(?: ?line| ?term)?|during|interim": 1.0,
    "post(?: ?test)?|after": 2.0,
    "follow ?up": 3.0,
}
_FILLERS = r"\barm \d+$|\b(?:visit|assessment|survey|at)\b"


def durations_of(labels: Sequence[str]) -> list[float] | None:
    """Each label's place in time, or None unless all are understood and words decide it."""
    plain = [_plain(label) for label in labels]
    if len({re.sub(r"[-0-9. ]", "", text) for text in plain}) < 2:
        return None
    for read in (_days, _vague):
        places = [place for text in plain if (place := read(text)) is not None]
        if len(places) == len(labels):
            return places
    return None


def is_start(label: str) -> bool:
    """Whether a visit's name says that it comes before any intervention."""
    text = _plain(label)
    return bool(re.search(rf"\b(?:{START})\b", text)) or _days(text) == 0


def _plain(label: str) -> str:
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", label.casefold()))
    text = re.sub(r"\(arm \d+.*\)$", "", text).strip()
    text = re.sub(r"[_()]|(?<=\w)-|(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d)", " ", text)
    return " ".join(re.sub(_FILLERS, " ", text).split())


def _named(text: str, places: dict[str, float]) -> float | None:
    return next((place for words, place in places.items() if re.fullmatch(words, text)), None)


def _days(text: str) -> float | None:
    timed = re.sub(r"\b(?:follow ?up|fu|post|after)\b", "", text).split()
    for number, unit in (timed, timed[::-1]) if len(timed) == 2 else ():
        if re.fullmatch(r"[0-9]{1,4}(\.[0-9]+)?", number) and (days := _named(unit, _DAYS)):
            return float(number) * days
    return _named(text, _MOMENTS)


def _vague(text: str) -> float | None:
    return _named(text, _MOMENTS | _VAGUE)
