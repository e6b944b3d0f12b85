"""Numbers as people read them: sensibly rounded, with their units."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from lago_app.analysis.study import StudyAnalysis
from lago_app.rounding import short
from lago_app.schema.choices import TERMS
from lago_app.schema.study import Settings, StudyComponent
from lago_core import Trial
from lago_core.errors import listed
from lago_core.fitting.shapes import SHAPES
from lago_core.trial.memory import EACH_PERIOD

DEFAULT_CURRENCY = "$"
MONTH = r"(19|20)\d\d-(0[1-9]|1[0-2])(-01)?"
MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)


def decimals_for(scale: float, digits: int = 3) -> int:
    """The decimals that show a number of this size to so many significant digits."""
    return max(digits - 1 - math.floor(math.log10(scale)), 0) if 0 < scale < math.inf else 0


def fixed(value: float, decimals: int, trim: bool = False) -> str:
    text = f"{value:.3g}" if decimals > 8 or abs(value) >= 1e15 else f"{value:z,.{decimals}f}"
    if trim and "." in text and "e" not in text:
        text = text.rstrip("0").rstrip(".")
    return text.replace("-", "−")


def significant(value: float, digits: int = 3) -> str:
    return fixed(value, decimals_for(abs(value), digits), trim=True)


def exact(value: float) -> str:
    """A figure that the user gave, unrounded."""
    return f"{value:z,.12g}".replace("-", "−")


def stated(value: float, decimals: int) -> str:
    """A figure that may have been typed, such as a goal. If so it stands; if not, it is rounded.

    Either way it is "0" only if it is nothing but rounding.
    """
    if abs(value) < 10.0 ** -(decimals + 7):
        return "0"
    if math.isclose(value, short(value, 6), rel_tol=1e-10):
        return fixed(value, decimals_for(abs(value), 6), trim=True)
    return fixed(value, max(decimals, decimals_for(abs(value), 1)), trim=True)


def apart(
    difference: float,
    show: Callable[[float], str],
    more: str = "{} more",
    less: str = "{} less",
    same: str = "the same",
    among: float = 0.0,
) -> str:
    """A difference with its side. It is none if it reads as 0, or is rounding `among` so much."""
    size = show(abs(difference))
    if abs(difference) <= 1e-6 * abs(among) or size == show(0):
        return same
    return (more if difference > 0 else less).replace("{}", size, 1)


def goal_size(value: float, is_share: bool, is_change: bool) -> str:
    return exact(100 * value) + (" points" if is_change else "%") if is_share else exact(value)


def percent(share: float, decimals: int = 0) -> str:
    """A share. One that is nearly 0 or 1 does not round to certainty."""
    least = 10.0 ** -(decimals + 2)
    if 0 < share <= least / 2:
        return f"under {least:.{decimals}%}"
    return (
        f"over {1 - least:.{decimals}%}" if 1 > share >= 1 - least / 2 else f"{share:.{decimals}%}"
    )


def chance(probability: float) -> str:
    """An estimated probability, which is never shown as certain."""
    return percent(min(max(probability, 1e-9), 1 - 1e-9))


def level(share: float) -> str:
    """A chosen level, exactly: 95% or 97.5%."""
    return f"{100 * share:.10g}%"


def p_value(p: float) -> str:
    return "< 0.001" if p < 0.001 else f"{p:.3f}"


def p_equals(p: float) -> str:
    """What follows the letter p."""
    return p_value(p) if p < 0.001 else f"= {p_value(p)}"


def counted(count: float, noun: str) -> str:
    plural = re.sub("(?<=[^aeiou])y$", "ie", noun) + "s"
    return f"{count:,.0f} {noun if count == 1 else plural}"


def singular(words: str) -> str:
    """The singular of a regular English plural."""
    for plural, one in (
        (r"(ss|ch|sh|x)es$", r"\1"),
        (r"(?<=..)ies$", "y"),
        (r"(?<=..[^su])s$", ""),
    ):
        if re.search(plural, words):
            return re.sub(plural, one, words)
    return words


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def axis_title(component: StudyComponent) -> str:
    return capital(component.title) + (f" ({component.unit})" if component.unit else "")


def dose_text(component: StudyComponent, dose: float) -> str:
    """What is given or not is yes or no, and on average a share."""
    if component.is_switch:
        return {0.0: "No", 1.0: "Yes"}.get(float(dose)) or percent(dose)
    span = component.bounds[1] - component.bounds[0]
    decimals = max(decimals_for(span / 4 or abs(dose)), decimals_for(component.step or 0))
    text = fixed(dose, decimals, trim=True)
    return significant(dose, 1) if text == "0" and abs(dose) > 1e-6 * span else text


def dose_range(component: StudyComponent, first: float, last: float) -> str:
    text = " to ".join(dict.fromkeys(dose_text(component, dose) for dose in (first, last)))
    return text.lower() if component.is_switch else text


def labelled(label: str, role: str = "period") -> str:
    """A label that starts with a word, such as "Month 7", says what it is. Months get names."""
    if re.fullmatch(MONTH, label):
        return f"{MONTHS[int(label[5:7]) - 1]} {label[:4]}"
    return label if re.match(r"[^\W\d]{3}", label) else f"{role} {label}"


def period_name(labels: Sequence[str], number: int) -> str:
    """The trial's period of this number, in the terms of the labels that it has so far."""
    if number < 1 or not labels:
        return labelled(str(number))
    if number <= len(labels):
        return labelled(labels[number - 1])
    ahead = number - len(labels)
    parts = [match for label in labels if (match := re.fullmatch(r"(\D*)(\d{1,4})", label))]
    # Only labels that count up by one, such as 0, 1, 2 or "Month 7", "Month 8", are continued.
    origins = {(match[1], int(match[2]) - place) for place, match in enumerate(parts)}
    if len(parts) == len(labels) and len(origins) == 1:
        return labelled(f"{parts[-1][1]}{int(parts[-1][2]) + ahead:0{len(parts[-1][2])}}")
    if all(re.fullmatch(MONTH, label) for label in labels):
        *_, before, last = [
            12 * int(label[:4]) + int(label[5:7]) - 1 for label in [labels[0], *labels]
        ]
        year, month = divmod(last + ahead * max(last - before, 1), 12)
        return labelled(f"{year}-{month + 1:02}")
    if ahead == 1:
        return f"the period after {labels[-1]}"
    ending = (
        "th" if ahead % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(ahead % 10, "th")
    )
    return f"the {ahead}{ending} period after {labels[-1]}"


@lru_cache(16)
def period_noun(labels: tuple[str, ...]) -> str:
    """What a trial's periods are called, as far as their labels say."""
    if labels and all(re.fullmatch(MONTH, label) for label in labels):
        return "month" if len({int(label[5:7]) % 3 for label in labels}) > 1 else "period"
    forms = {"quarter": r".*Q\d.*", "week": r"(?i).*W(eek)? ?\d+", "month": r"(?i)month.*"}
    return next(
        (n for n, form in forms.items() if all(re.fullmatch(form, x) for x in labels)), "period"
    )


class Timing(NamedTuple):
    """How long a package runs. Without a `noun` for its periods, nothing is said of time.

    `gradual` are the totals that are reached by its end, and not at its start.
    """

    horizon: int = 1
    noun: str = ""
    gradual: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, settings: Settings, periods: tuple[str, ...], horizon: int, gradual: tuple[str, ...]
    ) -> "Timing":
        noun = period_noun(periods) if periods else "stage" if settings.data.stage else "period"
        return cls(horizon, noun * bool(periods or settings.ways or horizon > 1), gradual)

    @property
    def span(self) -> str:
        """What follows a cost."""
        if self.horizon == 1 or not self.noun:
            return f" for one {self.noun}" * bool(self.noun)
        return f" over {counted(self.horizon, self.noun)}"

    def when(self, component: StudyComponent) -> str:
        """What follows a dose: "once", "a month" or "in all"; empty if the study does not say."""
        if not (self.noun and component.given):
            return ""
        if component.given == EACH_PERIOD:
            return f"a {self.noun}"
        return "in all" if component.column in self.gradual else "once"


def amount(component: StudyComponent, dose: float) -> str:
    """A dose in words: "5 days of launch", "31 coaching visits", "no cuffs" or "intensity = 2"."""
    number, title, unit = dose_text(component, dose), component.title, component.unit
    if component.is_switch and dose in (0, 1):
        return title if dose else f"no {title}"
    if not unit and (bracketed := re.fullmatch(r"(.+?) ?\(([^\W\d]+s)\)", title)):
        title, unit = bracketed.groups()
    noun = unit or title
    if component.is_switch or (not unit and (singular(title) == title or not title[0].isalpha())):
        return f"{title} = {number}"
    phrase = f"{number} {singular(noun) if number == '1' else noun}"
    return f"{phrase} of {title}" if unit else phrase


class Amount(NamedTuple):
    """An `amount` for a list. It is `bare` if no number or "no" leads it."""

    words: str
    none: bool
    bare: bool

    @classmethod
    def of(cls, component: StudyComponent, dose: float) -> "Amount":
        return cls(amount(component, dose), not dose, component.is_switch and dose == 1)


def in_turn(parts: Sequence[Amount]) -> list[str]:
    """What is left out never leads what is bare, since "no texts and cuffs" reads as neither."""
    if any(part.bare for part in parts):
        parts = sorted(parts, key=lambda part: part.none)
    return [part.words for part in parts]


def amounts(doses: Iterable[tuple[StudyComponent, float]]) -> list[str]:
    return in_turn([Amount.of(component, dose) for component, dose in doses])


def one_unit(component: StudyComponent) -> str:
    """What a price or an effect is per: "day of launch", "coaching visit", "unit of intensity"."""
    phrase = amount(component, 1)
    return phrase[2:] if phrase.startswith("1 ") else f"unit of {component.title}"


def priced(component: StudyComponent) -> str:
    """What one price buys: "one day of launch", or "SMS reminders"."""
    return amount(component, 1) if component.is_switch else f"one {one_unit(component)}"


@dataclass(frozen=True)
class Numbers:
    """Formats for one study. Outcomes are rounded to a hundredth or so of their SD."""

    settings: Settings
    outcome_sd: float
    analysis: StudyAnalysis | None = field(default=None, compare=False, repr=False)
    timing: Timing = field(default_factory=Timing)

    @classmethod
    def of(cls, analysis: StudyAnalysis) -> "Numbers":
        if analysis.is_what_if:
            timing = Timing.of(analysis.settings, (), analysis.horizon, ())
            return cls(analysis.settings, analysis.outcome_sd, analysis, timing)
        settings, seen = analysis.settings, analysis.observed
        timing = Timing.of(settings, seen.periods, analysis.horizon, seen.gradual)
        return cls(settings, seen.outcome_sd, analysis, timing)

    def for_goal(self, name: str) -> "Numbers":
        """Those of a further goal's own outcome."""
        return Numbers.of(self.analysis.further[name]) if self.analysis else self

    @property
    def currency(self) -> str:
        return DEFAULT_CURRENCY if self.settings.currency is None else self.settings.currency

    @property
    def decimals(self) -> int:
        return decimals_for(self.outcome_sd)

    @property
    def is_share(self) -> bool:
        return self.settings.outcome.is_share

    def outcome(self, value: float, trim: bool = False) -> str:
        """With `trim`, for a goal or another figure that is `stated`."""
        show = stated if trim else fixed
        if self.is_share:
            return f"{show(100 * value, max(self.decimals - 2, 1))}%"
        return show(value, self.decimals)

    def between(self, limits: Iterable[float]) -> str:
        return " to ".join(self.outcome(limit) for limit in limits)

    def change(self, size: float, trim: bool = False) -> str:
        """A difference of two outcomes. That of two shares is in percentage points."""
        return self.outcome(size, trim).replace("%", " points")

    def changes(self, limits: Iterable[float]) -> str:
        return self.between(limits).replace("%", "")

    def goal(self, value: float) -> str:
        """A goal of the study's kind, unrounded: a level, or a change."""
        return goal_size(value, self.is_share, self.settings.goal.change is not None)

    def money(self, value: float) -> str:
        size = abs(value)
        whole = size >= 100 or math.isclose(size, round(size), rel_tol=1e-9)
        decimals = 0 if whole else 2 if size >= 1 else decimals_for(size)
        space = " " if self.currency[-1:].isalpha() else ""
        return f"{'−' if value < 0 else ''}{self.currency}{space}{fixed(size, decimals)}"

    def cost(self, value: float, whose: str = "") -> str:
        """What a package costs, and over how long."""
        return f"{self.money(value)}{whose}{self.timing.span}"

    def offer(self, doses: Mapping[str, float], cost: float, whose: str = "") -> str:
        return (
            f"{self.package(doses)}{':' if self.timing.span else ', for'} {self.cost(cost, whose)}"
        )

    def spending(self, title: str) -> str:
        """The title of an axis or a control that holds packages' costs."""
        return self.in_currency(title + self.timing.span)

    def price_title(self, component: StudyComponent) -> str:
        recurs = component.is_switch and component.given == EACH_PERIOD
        return self.in_currency(
            f"Price of {priced(component)}" + f" for one {self.timing.noun}" * recurs
        )

    def dose_title(self, component: StudyComponent) -> str:
        when = self.timing.when(component)
        if when.startswith("a ") and not component.is_switch:
            return f"{axis_title(component)} {when}"
        return axis_title(component) + f", {when.replace('a ', 'every ')}" * bool(when)

    def cost_curve(self, cost: Sequence[float]) -> str:
        """Coefficients in words: "$800 per unit", or a polynomial in the dose."""
        fixed_cost, price, *higher = [*cost, 0.0]
        if not any(higher):
            return f"{self.money(price)} per unit" + (
                f" plus {self.money(fixed_cost)}" if fixed_cost else ""
            )
        powers = ["", "x", *(f"x{power}" for power in "²³⁴⁵⁶⁷⁸")]
        terms = " + ".join(exact(c) + x for c, x in zip(cost, powers, strict=False) if c)
        return self.in_currency(f"{terms.replace('+ −', '− ')} for a dose x")

    def in_currency(self, title: str) -> str:
        return f"{title} ({self.currency})" if self.currency else title

    def package(self, doses: Mapping[str, float]) -> str:
        """The doses in words. Of many components, or with times, only those that are given."""
        components, timing = self.settings.components, self.timing
        few = len(components) <= 2 and not any(map(timing.when, components))
        parts = {}
        for when in ("", "once", "in all", f"a {timing.noun}"):
            own = [c for c in components if timing.when(c) == when and (few or doses[c.column])]
            said = amounts((c, doses[c.column]) for c in own)
            counts = all(words[0].isdigit() for words in said)
            if said:
                parts[when] = f"{listed(said)} {when if counts else when.replace('a ', 'every ')}"
        first, *rest = [*map(str.strip, parts.values())] or ["no intervention"]
        link = ", then " if next(iter(parts), "") == "once" else ", and "
        return link.join([first, *[", and ".join(rest)] * bool(rest)])

    def component(self, column: str) -> StudyComponent:
        return next(c for c in self.settings.components if c.column == column)

    def term(self, name: str) -> str:
        """A coefficient's name in words."""
        titles = {c.column: c.title for c in self.settings.components}
        if name in titles:
            return titles[name]
        for shape in SHAPES.values():
            for label, words in zip(shape.labels, TERMS[shape.name], strict=True):
                for column, title in titles.items():
                    if name == label.format(column):
                        return words.format(title)
        if ":" in name and all(part in titles for part in name.split(":")):
            return " × ".join(titles[part] for part in name.split(":"))
        if match := re.fullmatch(r"(.+?)\[(.*)]", name):
            return f"{match[1].replace('_', ' ')}: {match[2]}"
        return name.replace("_", " ")


def distinct(names: list[str]) -> list[str]:
    """Names that repeat are numbered, so that each keeps its own column, or place on an axis."""
    return [n if names.count(n) == 1 else f"{n} ({i})" for i, n in enumerate(names, 1)]


def time_noun(trial: Trial) -> str:
    return "stage" if trial.period is None else "period"
