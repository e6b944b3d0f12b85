"""What the names of columns and labels tend to mean. Patterns apply to `words`."""

import re
from collections.abc import Sequence

import numpy as np

from lago_app.tables.cells import NO, YES
from lago_app.tables.numerals import PLAIN
from lago_app.tables.value_labels import NO_ANSWER

_SUFFIX = r"(study |trial |treatment |health |random\w* )?({})( ?(id|name|code|no|num|number))?"
ROLES = {
    role: _SUFFIX.format(pattern)
    for role, pattern in {
        "center": r"cent(er|re)|site|clinic|facility|hospital|cluster|vill(age)?|school|practice"
        r"|ward|inst(itution)?|community|(redcap )?data access group|org(ani[sz]ation)? ?unit",
        "stage": r"stage|phase|wave|round",
        "period": r"period|month|quarter|week|year|date|time|visit|time ?point",
        "arm": r"arm|gro?u?p|allocation|treat(ment|ed)?|trt|rx|tx|intervention|condition|pre post"
        r"|exposed|assign(ed|ment)|randomi[sz](ation|ed)",
        "weights": r"(samp(le|ling)? ?|survey |svy ?|p)(weight|wt|wgt)|weights|ipw",
        "patient": r"record|patient|subject|participant|person|child|woman|mother|pat|pt|u?subj"
        r"|p?id",
    }.items()
}
OF_PERSONS = f"age|sex|gender|{ROLES['patient']}"
LOOSE_ARM = r"\b(gro?u?p|condition|exposed|pre post)\b"
EVENT_COLUMN = r"(redcap )?event( name)?|(study |a)?visit( name)?|time ?point|assessment"

IDENTIFIER = (
    r"\b(id|uid|uuid|pid|record|row|rownames|index|unnamed|serial|code|mrn|phone|zip|subject|obs)\b"
    r"|(subj|pat|pt|patient|study|site|case|unit|period|record|person)(id|code|no|num)\b"
    r"|^(column \d+|x|no|patient|participant|case|block|pair|litter)$|\bredcap\b"
)
DATE = r"\b(date|dob|dt|timestamp|datetime)\b|^(year|month|day|week|quarter|visit|period)$"
RECORD_KEY = r"\b([ug]uid|instance ?id|submission ?id)\b"
IDENTIFYING = (
    r"\b(\w*names?|initials|\w*phone|mobile|tel|e ?mail|address|street|post ?code|zip"
    r"|dob|birth ?date"
    r"|date of birth|mrn|ssn|nhs|national id|passport|gps|latitude|longitude)\b"
)
OF_PLACES = (
    r"\b(cent(er|re)|site|clinic|facility|hospital|school|district|event|form|drug|row\w*)\b"
)
TIMED = (
    r"\b(year|yr|month|quarter|week|date|period|round|wave|phase|stage|step|time ?point)\b"
    r"|^(pre )?post$"
)
PLACE = (
    r"\b(district|region|county|province|state|city|town|country|zone|area|cent(er|re)|site|clinic"
    r"|facility|hospital|cluster|village|school|ward|unit)\b"
)
START = r"\b(start\w*|launch\w*|beg[iau]n\w*|roll ?out|go live|cross ?over|step)\b"
LOGGED = r"\b(log|ln|offset)\b"
BASELINE = (
    r"\b(l?base(line)?|bl|[tvmw] 0|pre ?(wt|test|score|op|treat\w*)?|before|prior|previous|initial"
    r"|history|(at|on) (enroll?ment|entry|admission|screening))\b|[a-z] 0+$"
    r"|^(enroll?ment|entry|admission) (?!rate)\w"
)
PERSONAL = (
    r"\b(l?age|sex|gender|male|female|race|ethnic\w*|black|white|hisp\w*|educ\w*|marital|married"
    r"|religion|language|region|district|country|urban|rural|setting|strat(um|a)|consent\w*"
    r"|household size|name|initials|notes?|comments?)\b"
)
# Measured before the intervention as often as after it.
EITHER = r"\b(weight|wt|height|bmi|smok\w*|income|parity|risk|duration|time|days|years)\b"
OUTCOME = r"\b(outcomes?|endpoint|primary)\b|^(y|response|resp|result|events?|success(es)?)$"
LIKELY_OUTCOME = (
    r"\b(y|events?|mean|response|result|score|proportions?|success(es)?|status|rate|post(wt|test|op)?|final"
    r"|endline|follow ?up|change|improved?|cured?|died|death|dead|alive|surviv\w*|screened)\b"
)
COUNTED = r"\b(falls|infections|seizures|episodes|admissions|attacks|exacerbations|cases|counts?)\b"
EXPOSURE = (
    r"\b((person|patient|bed|child|catheter) ?(years|months|days|time)|pyrs?"
    r"|(time|years|days) at risk)\b"
)
LOOSE_EXPOSURE = r"^(exposure|years|follow ?up (time|years|months|days))$"
LENGTH_OF_TIME = r"\b((day|week|month|year|yr)s?|time|fu|follow\w*|observ\w*|exposure|at risk)\b"
SIZE = r"\b(n|size|patients|participants|people|total|eligible|enrolled|denominator)\b"
NUMBER_OF = r"\b(number|no|num|count)\b"
SD = r"\b(sd|std|stdev|standard deviation)\b"
AVERAGE = r"\b(mean|average|avg|median|rate|percent|percentage|pct|proportion|share|prevalence)\b"
DOSE = r"\b(dose|dosage)s?\b"
LIKELY_DOSE = (
    rf"{DOSE}|\b(days|visits|sessions?|hours|messages?|calls?|sms|training|coaching|reminders?"
    r"|incentives?|workshops?)\b|^x \d+$"
)

CLEAR_CONTROL = (
    r"(\d )?(controls?( .*)?|ctrl|ctl|cont|usual.*|standard.*|soc|tau|(treatment|care) as usual"
    r"|routine.*|placebo|sham|wait ?list.*|obs(ervation)?|comparison|comparator|untreated"
    r"|no (treatment|intervention))"
)
CONTROL = rf"{CLEAR_CONTROL}|pre|before|none|no|off|false|0"
CONTROL_LETTERS = {"c": ("t", "i", "e"), "p": ("a", "d", "t")}
GOOD = (
    r"\b(alive|surviv\w+|success\w*|cured?|improved|good|yes|recovered|healed|pass(ed)?|better)\b"
)
HARM = r"\b(died|dead|death|fail\w*|poor|bad|worse|severe|relapsed?)\b"
NOT = r"\b(no|not|non)\b|^un"
BAD = f"{HARM}|{NOT}"


_LONG = [int(digit * length) for digit in "56789" for length in range(2, 8)]
_LONG += [int("9" * length + last) for length in range(1, 7) for last in "5678"]
SHORT_CODES = [7, 8, 9]
CODES = np.array([*_LONG, *SHORT_CODES, *(-code for code in (*_LONG, *range(1, 10)))], float)


def are_opposites(one: str, other: str) -> bool:
    """As died and survived, or tested positive and tested negative."""
    if {words(one), words(other)} in ({"yes", "no"}, {words(other), f"no {words(other)}"}):
        return True
    bad = [says(name, BAD, r"\b(neg(ative)?s?|without|unsuccessful)\b") for name in (one, other)]
    good, ill = (other, one) if bad[0] else (one, other)
    named = says(good, GOOD, r"\b(pos(itive)?s?|with)\b") or words(good) in words(ill)
    return bad[0] != bad[1] and named and not says(ill, r"^no\b", SIZE) and not says(good, SIZE)


def is_unknown(label: str) -> bool:
    """Whether a label among words may stand for a missing one, as UNK and -99 do."""
    coded = re.fullmatch(PLAIN, label) and float(label) in CODES and abs(float(label)) > 8
    return bool(coded or re.fullmatch(NO_ANSWER, label))


def is_answer(label: str) -> bool:
    return bool(re.fullmatch(f"{YES}|{NO}", label))


def words(name: str) -> str:
    """A name in small letters, with spaces for punctuation, around numbers and in camelCase."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])", " ", name)
    return re.sub(r"[\W_]+", " ", apart.casefold()).strip()


def nouns(name: str) -> set[str]:
    """The words that say what a column is about, without a plural's s."""
    telling = re.sub(rf"{NUMBER_OF}|{SD}|{AVERAGE}|\b(n|total|of|with|\d+)\b", "", words(name))
    return {word.removesuffix("s") for word in telling.split()}


def says(name: str, *patterns: str) -> bool:
    """Whether a name contains any of the patterns."""
    return any(re.search(pattern, words(name)) for pattern in patterns)


def is_called(name: str, pattern: str) -> bool:
    """Whether a name is the pattern and no more."""
    return bool(re.fullmatch(pattern, words(name)))


def reads_as_average(column: str) -> bool:
    return "%" in column or says(column, AVERAGE)


def control_among(levels: Sequence[str]) -> str | None:
    """The label that reads as control. Of several names for it, the first."""
    for pattern in (CLEAR_CONTROL, CONTROL):
        found = [level for level in levels if is_called(level, pattern) and level[0] != "-"]
        if found and (len(found) < len(levels) or len(found) == 1):
            return found[0]
    letters = {level.casefold(): level for level in levels}
    pairs = ((c, t) for c, others in CONTROL_LETTERS.items() for t in others)
    return next((letters[c] for c, t in pairs if set(letters) == {c, t}), None)


def event_among(levels: Sequence[str]) -> str:
    """Of two labels, the one that a trial would want more of; failing that, the last."""
    return max(reversed(levels), key=lambda level: (not says(level, BAD), says(level, GOOD)))
