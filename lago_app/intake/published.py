"""A paper's table of coefficients or ratios, as it is pasted."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from lago_app.intake.supposing import new_what_if
from lago_app.schema.study import Outcome, Settings, StatedKeys, StudyCovariate
from lago_core.errors import LagoError
from lago_core.fitting.reference import NORMAL
from lago_core.forecast.stated import INTERCEPT
from lago_core.trial.links import LINKS

MOST_ROWS = 60
# Rounding in print puts an estimate off its interval's middle by up to this share of its width.
LOPSIDED = 0.35
COMPONENT, BASELINE, COVARIATE, LEFT_OUT = "A component", "The intercept", "A covariate", "Not used"
ROLES = (COMPONENT, BASELINE, COVARIATE, LEFT_OUT)
SCALES = {  # the outcome's kind and link, and whether the figures are ratios
    "Odds ratios": ("binary", "logit", True),
    "Log odds ratios, from a logistic model": ("binary", "logit", False),
    "Rate ratios": ("count", "log", True),
    "Log rate ratios": ("count", "log", False),
    "Differences in the outcome": ("continuous", "identity", False),
}
_NUMBER = r"(?:(?<![\d%])-)?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_FIGURES = rf"(?:[-\s()\[\],;*±†<>=|%]|\b(?:to|p|P|CI)\b|{_NUMBER})*$"


class Term(NamedTuple):
    """A row as it is printed: its estimate, and an `interval` or a standard error if it has one."""

    label: str
    estimate: float
    interval: tuple[float, float] | None
    se: float | None


class Published(NamedTuple):
    """`scale` is the one of `SCALES` that its heading names, if any. `level` is its intervals'."""

    terms: list[Term]
    scale: str | None
    level: float


class Use(NamedTuple):
    """What a row is. Its figure is `per` so many units; `value` is a most dose or a covariate's."""

    name: str
    role: str
    per: float = 1.0
    value: float = 1.0


def read(text: str) -> Published:
    text = re.sub("[−–—]", "-", text).replace("·", ".").replace('"', "")
    if not re.search(r"\d\.\d", text):
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    rows = [_split(line) for line in text.splitlines()[: MOST_ROWS + 1] if line.strip()]
    heading = " ".join(label for label, numbers in rows if not numbers).casefold()
    terms = [_term(label, numbers, heading) for label, numbers in rows if numbers]
    if not terms or len(rows) > MOST_ROWS or not all(term.label for term in terms):
        raise LagoError(
            f"This is no table of effects. Paste up to {MOST_ROWS} lines, each with a name, its "
            "estimate, and its interval or standard error, as in: Training days  1.18 (1.05, 1.32)"
        )
    level = re.search(r"\b(80|90|99) ?%", heading)
    return Published(terms, _scale(terms, heading), int(level[1]) / 100 if level else 0.95)


def _split(line: str) -> tuple[str, list[float]]:
    """A name may hold numbers. It ends at the first wide gap, or else where only figures follow."""
    start = re.match(r"\W*?\w.*?(\t| {2,}|(?<=\D)[,;|](?= ?[-.\d]))", line)
    figures = re.compile(rf"(?<![\w.]){_FIGURES}").search(line, start.end() if start else 0)
    label, rest = (line[: figures.start()], line[figures.start() :]) if figures else (line, "")
    label += ")" * (label.count("(") - label.count(")"))
    numbers = [float(n) for n in re.findall(rf"(?<![<>\d.]){_NUMBER}(?![\d.]*%)", rest)]
    return (label.strip(" \t,;|") if numbers else line), numbers


def _term(label: str, numbers: list[float], heading: str) -> Term:
    estimate, *rest = numbers
    has_se = re.search(r"\bs\.?e\b|\bstd|standard error", heading)
    pairs = [] if has_se and not re.search(r"\bci\b|interval|conf|%", heading) else pairwise(rest)
    around = {min(_lopsided(estimate, p)): p for p in pairs if p[0] <= estimate <= p[1] > p[0]}
    interval = around[min(around)] if min(around, default=1) <= LOPSIDED else None
    only_p = re.search(r"\bp\b", heading) and not has_se and len(rest) == 1
    if interval or not rest or only_p:
        return Term(label, estimate, interval, None)
    if rest[0] > 0 and (has_se or len(rest) == 1):
        return Term(label, estimate, None, rest[0])
    raise LagoError(
        f"In the row '{label}', the figures after {estimate:g} are neither an interval around it "
        "nor one standard error. Check that row, or head that column SE."
    )


def _lopsided(estimate: float, interval: tuple[float, float]) -> tuple[float, float]:
    """How far an estimate is from its interval's middle: as it stands, and as a ratio."""
    low, high = interval
    plain = abs(low + high - 2 * estimate) / max(high - low, 1e-300)
    if low <= 0 or low == high:
        return plain, math.inf
    return plain, abs(math.log(low * high / estimate**2)) / math.log(high / low)


def _scale(terms: list[Term], heading: str) -> str | None:
    odds, log_odds, rates, log_rates, differences = SCALES
    positive = all(term.estimate > 0 and (term.interval or (1,))[0] > 0 for term in terms)
    named = {
        log_odds: r"log[- ]?(odds|or\b)|logi[st]",
        log_rates: r"log[- ]?(rate|i?rr\b)|poisson",
        odds: r"odds|\ba?or\b" if positive else "$^x",
        rates: r"rate ratio|\ba?irr\b" if positive else "$^x",
        differences: r"difference",
    }
    return next((scale for scale, words in named.items() if re.search(words, heading)), None)


def likely_use(term: Term) -> Use:
    if re.search(r"(?i)intercept|constant|^_?cons$", term.label):
        return Use(term.label, BASELINE)
    per = re.search(r"(?i)\(?\b(?:per|each|every) (\d+)\b[^()]*\)?|^(\d+) ", term.label)
    units = float(per[1] or per[2]) or 1.0 if per else 1.0
    name = (term.label.replace(per[0], "").strip(" ,") if per else "") or term.label
    return Use(name, COMPONENT, units, 5 * units)


def what_if(
    table: Published, uses: Sequence[Use], scale: str, outcome: str, baseline: float | None
) -> Settings:
    """`baseline` is the outcome with no package, for a table without an intercept."""
    kind, link, ratios = SCALES[scale]
    coefficients, se = dict[str, float](), dict[str, float]()
    for term, use in zip(table.terms, uses, strict=True):
        name, per = (INTERCEPT, 1.0) if use.role == BASELINE else (use.name.strip(), use.per)
        if use.role == LEFT_OUT:
            continue
        if name in coefficients or per <= 0:
            raise LagoError(
                f"'{term.label}' needs a name and a role of its own, and units above 0."
            )
        estimate, error = _on_link(term, ratios, table.level)
        coefficients[name] = estimate / per
        se |= {name: error / per} if error else {}
    covariates = tuple(StudyCovariate(u.name.strip(), u.value) for u in uses if u.role == COVARIATE)
    if INTERCEPT not in coefficients:
        if baseline is None or not LINKS[link].low < baseline < LINKS[link].high or covariates:
            raise LagoError(
                "The table has no intercept. Enter the outcome with no package, and mark any "
                "covariate as not used."
            )
        coefficients[INTERCEPT] = float(LINKS[link](baseline))
    most = {use.name.strip(): use.value for use in uses if use.role == COMPONENT}
    stated = StatedKeys(coefficients=coefficients, se=se)
    return new_what_if(Outcome(outcome.strip(), kind=kind), stated, most).put(
        "covariates", covariates
    )


def _on_link(term: Term, ratios: bool, level: float) -> tuple[float, float]:
    """The coefficient and its standard error. A ratio's own is the ratio times that."""
    figures = [term.estimate, *(term.interval or ())]
    if ratios and min(figures) <= 0:
        raise LagoError(
            f"'{term.label}' has a figure of 0 or less, so it is no ratio. Check the scale."
        )
    if term.interval and _lopsided(term.estimate, term.interval)[ratios] > LOPSIDED:
        kind = "coefficient's" if ratios else "ratio's"
        raise LagoError(f"The interval of '{term.label}' looks like a {kind}. Check the scale.")
    estimate, *ends = map(math.log, figures) if ratios else figures
    if ends:
        return estimate, (ends[1] - ends[0]) / 2 / NORMAL.two_sided(level)
    return estimate, (term.se or 0) / (term.estimate if ratios else 1)
