"""What a row stands for. A count grows in proportion to what it is counted out of."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from lago_app.intake import names, offers
from lago_app.intake.offers import Offer, Question
from lago_app.intake.sample import SampledRows, Unused, is_fixed
from lago_app.schema.study import NEW_GOAL
from lago_core.arrays import Floats

MOST_OUTCOMES = 12
MOST_STRATA = 24
MOST_LOG = 20
# The sizes of groups differ by more than this share, and most measurements of a body by less.
LEAST_VARIED = 0.15
RARE = 0.02
GOAL_ANEW = Offer(
    "",
    "Then give the target under [goal] anew, as a share or a rate.",
    lambda settings: replace(settings, goal=NEW_GOAL),
)


class Base(NamedTuple):
    """A column as the `patients`, the `others` without an event, a `time` or its `logarithm`."""

    column: Unused
    reading: str
    values: Floats


def denominator(sample: SampledRows) -> Iterator[Question]:
    """The readings that suit the data better than the study's own, the likeliest first."""
    outcome, y = sample.settings.outcome, sample.outcome
    counted = ((y % 1 == 0) & (y >= 0)).all() and y.max() > 1
    if sample.settings.data.frequency or sample.count < 4 or not counted or outcome.sd:
        return
    if outcome.size and outcome.kind != "binary":
        return
    name = outcome.exposure or outcome.size
    now = _scatter(sample, sample.numbers(name) if name else np.ones(len(y)))
    columns = [sample.column(name)] if outcome.exposure and name else _numbers(sample)
    rows, found = _what_rows_are(sample), []
    shares = dict(_shares(sample, columns))
    columns = [column for column in columns if column.name not in shares]
    for base in (base for column in columns for base in _bases(sample, column, rows)):
        left, named = _scatter(sample, base.values), _is_named(sample, base)
        # Chance alone scatters a count by 1 / √count. A second measurement would follow closer.
        noise = ((1 - min(y.sum() / base.values.sum(), 0.98) * base.column.whole) / (y + 0.5)).sum()
        growth, error = _growth(sample, base.values)
        grows = growth > 4 * error and abs(growth - 1) < 0.15 + 2 * error
        clear = left < now * min(0.6, np.exp(-15 / sample.count)) or grows
        named |= base.column.name in shares.values() and base.reading in ("patients", "time")
        if name and base.reading == "others":
            clear = named or (left < 0.5 * now and _falls(sample, base))
        elif name:
            clear = left < now * (min(0.5, np.exp(-20 / sample.count)) if not named else 1.2)
            clear &= left < now * np.exp(-12 / sample.count) or base.reading == "logarithm"
        elif base.reading == "others":
            clear = named or _falls(sample, base)
        clear |= named and left < now and not name
        # Totals that hardly differ can show nothing.
        even = base.reading == "patients" and base.values.std() < LEAST_VARIED * base.values.mean()
        hinted = left < 0.7 * now or 3 * error < growth > 1 - 3 * error
        hinted = (even and left < 1.1 * now) or (hinted and base.reading != "others")
        may_be = hinted and rows == "groups" and not name
        if (clear or may_be) and left > 0.15 * noise:
            sure = (named or (clear and left < 50 * noise)) and rows == "groups"
            merit = not named, base.reading != "others", not clear, left
            found.append((merit, base, sure))
    found.sort(key=lambda own: own[0])
    yield from (_question(sample, base, sure) for _, base, sure in found[:1])
    # Where events are few, the patients without one vary just as all patients do.
    for (unnamed, *_), base, _ in found[:1]:
        if base.reading == "patients" and unnamed and not name:
            yield _question(sample, base._replace(reading="others"), False)
    if outcome.size and not found and y.max() <= 100 and y.mean() > 5:
        growth, error = _growth(sample, sample.numbers(outcome.size))
        yield from [_no_events(sample)] * bool(growth + 4 * error < 0.8)


def _numbers(sample: SampledRows) -> list[Unused]:
    other = names.IDENTIFIER, names.PERSONAL, names.DATE, names.BASELINE
    own = sample.rows.arguments["outcome"]
    free = (c for c in sample.unused if not (c.whole and _numbers_rows(c)))
    return [c for c in free if not c.says(*other) or names.are_opposites(c.name, own)]


def _numbers_rows(column: Unused) -> bool:
    span = 0.0 if column.values is None else float(np.ptp(column.values))
    return len(column.levels) == len(column.codes) > max(20.0, span / 2)


def _shares(sample: SampledRows, columns: list[Unused]) -> Iterator[tuple[str, str]]:
    """Each column that is the outcome as a percentage or a rate, with the one that it is of."""
    y, some = sample.outcome, sample.outcome > 0
    own = [c for c in columns if c.values is not None and (c.values[some] > 0).all()]
    logs = {c.name: np.log(c.values[some]) for c in own[:MOST_STRATA] if c.values is not None}
    for pair in combinations(sorted(logs, key=lambda name: -logs[name].mean()), 2):
        if (logs[pair[0]] + logs[pair[1]] - np.log(y[some])).std() < 0.1 * np.log(y[some]).std():
            base, share = sorted(pair, key=lambda name: not sample.column(name).whole)
            yield share, base


def _bases(sample: SampledRows, column: Unused, rows: str) -> Iterator[Base]:
    y, outcome, values = sample.outcome, sample.settings.outcome, column.values
    if values is None or not np.isfinite(values).all():
        return
    is_time = column.says(names.EXPOSURE, names.LENGTH_OF_TIME)
    # A patient's counts go up with many things, of which only a time can be at risk.
    of_groups = column.whole and rows != "patients" and not outcome.exposure
    may_be_rate = outcome.kind == "count" or rows == "groups" or (y == 0).mean() > 0.1
    may_be_rate &= (rows != "patients" or is_time) and not outcome.size and len(column.levels) > 3
    may_be_rate &= not column.says(names.COUNTED, names.OUTCOME)
    rare = y.sum() < RARE * values.sum() and not column.says(names.SIZE)
    if of_groups and (y > values).mean() <= 0.05 and not (may_be_rate and (is_time or rare)):
        if rows == "groups" or values.std() > LEAST_VARIED * values.mean():
            yield Base(column, "patients", np.maximum(values, 1))
    elif may_be_rate and values.min() > 0 and not outcome.exposure:
        varied = outcome.kind == "count" or np.log(values).std() > LEAST_VARIED
        yield from [Base(column, "time", values)] * bool(varied)
    if of_groups and len(column.levels) > 3:
        yield Base(column, "others", np.maximum(values + y, 1))
    undone = column.name in sample.settings.prepare.exponentiate
    small = np.abs(values).max() < MOST_LOG and values.std() > LEAST_VARIED
    if may_be_rate and small and not column.whole and not undone:
        yield Base(column, "logarithm", np.exp(values))


def _is_named(sample: SampledRows, base: Base) -> bool:
    column, outcome = base.column, sample.settings.outcome
    if names.are_opposites(column.name, outcome.column or ""):
        return base.reading == "others"
    patterns = {
        "patients": names.SIZE,
        "time": f"{names.EXPOSURE}|population",
        "logarithm": names.LOGGED,
    }
    return base.reading in patterns and column.says(patterns[base.reading])


def _scatter(sample: SampledRows, per: Floats) -> float:
    """Of the outcome per unit of a column, on the log scale. The right one leaves the least."""
    return sample.even.of(np.log((sample.outcome + 0.5) / per)).scatter


def _growth(sample: SampledRows, column: Floats) -> tuple[float, float]:
    """By what share the outcome rises with a share more of the column, and its standard error."""
    y = sample.outcome
    slope, error = sample.even.of(y).slope_on(column / column.mean())
    # Within centers their own levels do not blur it, if the column varies enough there.
    within = sample.even_within.of(np.log(y + 0.5)).slope_on(np.log(column))
    sharper = y.mean() > 5 and within[1] < error / y.mean()
    return within if sharper else (slope / y.mean(), error / y.mean())


def _falls(sample: SampledRows, base: Base) -> bool:
    """Whether the doses move patients from this column to the outcome, while their sum stays."""
    y, fixed = sample.outcome, is_fixed(sample.packages, sample.groups(sample.center))
    screen = sample.even if fixed else sample.even_within
    rise, others = screen.of(np.log(y + 0.5)).effects, base.values - y + 0.5
    own, both = (screen.of(np.log(v)).t_along(rise) for v in (others, base.values))
    alike = _scatter(sample, others) < 0.5 * _scatter(sample, np.ones(len(y)))
    return (own < -3 and abs(both) < min(3, -own / 2)) or (
        alike and own < 0.5 < (y > others).sum() / 2
    )


def _what_rows_are(sample: SampledRows) -> str:
    """They are "groups" if there is one for each center and period, or each mix of some labels.
    Else "patients" if they have an age or a sex, and otherwise "either".
    """
    cells = sample.groups(sample.center, sample.time, sample.packages, sample.role("arm"))
    crossed = [
        c.codes
        for c in sample.unused
        if 1 < len(c.levels) <= MOST_STRATA
        if sample.groups(cells, c.codes).max() + 1 > 0.8 * (cells.max() + 1) * len(c.levels)
    ]
    mixes = sample.groups(*crossed, *sample.even.others.T[:MOST_STRATA])
    each_once = sample.groups(cells, mixes).max() + 1 > 0.95 * sample.count
    if each_once and sample.count > 0.7 * (cells.max() + 1) * (mixes.max() + 1):
        return "groups"
    called = [*sample.free, *sample.settings.columns]
    if sample.settings.data.patient or any(names.is_called(n, "age|sex|gender") for n in called):
        return "patients"
    if sample.center is not None:
        return "groups" if sample.count <= 4 * (cells.max() + 1) else "either"
    has_id = any(names.is_called(name, names.OF_PERSONS) for name in sample.free)
    return "groups" if sample.count <= 200 and not has_id else "either"


def _question(sample: SampledRows, base: Base, sure: bool) -> Question:
    outcome, name, code = sample.settings.outcome, base.column.name, "missed-denominator"
    now = f"counted out of '{outcome.size}'" if outcome.size else "taken as it stands"
    keys: dict[str, object] = {"kind": "binary", "size": name, "sd": None}
    steps, about, label = [], name, "Yes: count events out of them"
    message = (
        f"'{outcome.column}' is {now}, but it is a steady share of '{name}'. Does '{name}' count "
        "all of a row's patients who could have had the event?"
    )
    if base.reading == "others":
        about = keys["size"] = f"{outcome.column} and {name}"
        steps = [offers.step("", "add_up", {about: (outcome.column, name)})]
        message = (
            f"Does '{outcome.column}' count the patients with an event, and '{name}' the rest?"
        )
        label = "Yes: count events out of both"
    elif base.reading != "patients":
        keys, logged = {"kind": "count", "exposure": name}, base.reading == "logarithm"
        steps, label = [offers.unlogged(name)] * logged, "Yes: work with rates"
        code = "logged-exposure" if outcome.exposure else code
        tenfold = logged and _scatter(sample, base.values ** np.log(10)) < _scatter(
            sample, base.values
        )
        message = (
            f"The counts grow with '{name}' as if it were the {'base-10 ' * tenfold}"
            f"{'logarithm of the ' * logged}time or the people at risk. Is it? "
        )
        if tenfold:
            return Question(
                "logged-exposure", f"{message}Then give that number itself.", about=name
            )
        message += "Rates would be wrong."
    steps += [offers.setting("", "outcome", link=None, **keys), GOAL_ANEW]
    return Question(code, message, offers.together(label, *steps), about, sure)


def _no_events(sample: SampledRows) -> Question:
    outcome = sample.settings.outcome
    as_it_is = offers.setting("", "outcome", kind="continuous", size=None, link=None)
    changes = as_it_is, Offer("", "Take out size.", lambda s: s), GOAL_ANEW
    return Question(
        "average-as-events",
        f"'{outcome.column}' is counted as events out of '{outcome.size}', but does not grow with "
        "it. Is it a percentage or a mean? Every result would be wrong.",
        offers.together("Yes: take it as it stands", *changes),
        outcome.size or "",
    )


def frequency(sample: SampledRows) -> Iterator[Question]:
    """A table of counts lists each outcome once for each group, which patients would not do."""
    outcome = sample.settings.outcome
    told = outcome.size or outcome.exposure or sample.settings.data.frequency
    if told or sample.count < 4 or len(np.unique(sample.outcome)) > MOST_OUTCOMES:
        return
    counts = [c for c in _numbers(sample) if c.whole and len(c.levels) > 3]
    used = [sample.role(role) for role in ("center", "stage", "period", "arm", "patient")]
    strata = (c for c in sample.unused if c not in counts and 2 * len(c.levels) <= sample.count)
    used += [sample.packages, sample.groups(*sample.even.others.T), *[c.codes for c in strata][:8]]
    groups = sample.groups(*used)
    sizes = np.bincount(groups)
    each_once = sample.groups(groups, sample.outcome).max() + 1 == sample.count
    # A count differs between the outcomes of a group; a total or a cost would not.
    counts = [c for c in counts if sample.groups(groups, c.codes).max() > 1.3 * groups.max()]
    named = [c for c in counts if c.says(names.SIZE, names.NUMBER_OF, "freq")]
    if each_once and (sizes > 1).mean() > 0.4 and counts and len(sizes) >= (3 if named else 8):
        name = (named or counts)[-1].name
        yield Question(
            "frequency-rows",
            f"Each outcome has just one row in each group, and each row counts as one patient. "
            f"Does '{name}' say how many patients a row stands for?",
            offers.setting("Yes: count each row that often", "data", frequency=name),
            name,
            len(named or counts) == 1 and (sizes > 1).mean() > 0.8,
        )
