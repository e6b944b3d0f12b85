"""What a row stands for: an unused column that holds its patients, or its time at risk."""

from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from lago_app.intake import names, offers
from lago_app.intake.offers import Offer, Question
from lago_app.intake.sample import SampledRows, Unused
from lago_app.schema.study import StudyGoal
from lago_core.arrays import Floats

MOST_SUMMARIES = 200
MOST_OUTCOMES = 12
MOST_STRATA = 24
MOST_LOG = 20
# The sizes of groups differ by more than this share, and most measurements of a body by less.
LEAST_VARIED = 0.15
GOAL_ANEW = Offer(
    "",
    "Then give the target under [goal] anew, as a share or a rate.",
    lambda settings: replace(settings, goal=StudyGoal(placeholder=True)),
)


def denominator(sample: SampledRows) -> Iterator[Question]:
    """The readings that suit the data, the likeliest first."""
    outcome, y = sample.settings.outcome, sample.outcome
    counted = ((y % 1 == 0) & (y >= 0)).all() and y.max() > 1
    if sample.settings.data.frequency or sample.count < 4 or not counted:
        return
    free = [c for c in _numbers(sample) if not c.says(names.BASELINE)]
    found: list[Question | None] = []
    if outcome.size:
        found = [_other_size(sample, outcome.size, free)] if outcome.kind == "binary" else []
    elif outcome.exposure:
        found = [_logged(sample, outcome.exposure)]
    else:
        rows = _what_rows_are(sample)
        found = [] if rows == "patients" else _events(sample, free, rows == "groups")
        # A patient's counts go up with many things, of which only a time can be at risk.
        free = [c for c in free if rows != "patients" or c.says(names.LENGTH_OF_TIME)]
        may_be_rates = outcome.kind == "count" or rows == "groups" or (y == 0).mean() > 0.1
        if may_be_rates and not any(found):
            found = [_exposure(sample, free)]
    yield from filter(None, found)


def _numbers(sample: SampledRows) -> list[Unused]:
    other = (names.IDENTIFIER, names.PERSONAL, names.DATE)
    outcome = sample.rows.arguments["outcome"]
    return [c for c in sample.unused if not c.says(*other) or names.are_opposites(c.name, outcome)]


def _what_rows_are(sample: SampledRows) -> str:
    """They are "groups" if there are few at a time, or one for each mix of some columns' labels.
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
    each_once = sample.groups(cells, mixes).max() + 1 == sample.count
    if each_once and sample.count > 0.7 * (cells.max() + 1) * (mixes.max() + 1):
        return "groups"
    called = [*sample.free, *sample.settings.columns]
    if sample.settings.data.patient or any(names.is_called(n, "age|sex|gender") for n in called):
        return "patients"
    if sample.center is not None:
        return "groups" if sample.count <= 4 * (cells.max() + 1) else "either"
    has_id = any(names.is_called(name, names.OF_PERSONS) for name in sample.free)
    return "groups" if sample.count <= MOST_SUMMARIES and not has_id else "either"


def _events(sample: SampledRows, free: list[Unused], surely: bool) -> list[Question | None]:
    """Out of a total, or beside the patients without one. Rows that are `surely` groups need less
    evidence.
    """
    outcome, counts = sample.rows.arguments["outcome"], [c for c in free if c.whole]
    opposite = [c for c in counts if len(c.levels) > 3 and names.are_opposites(c.name, outcome)]
    totals = [c for c in counts if c not in opposite and (surely or not _is_even(c))]
    if not (name := _total(sample, totals)):
        name = opposite[0].name if opposite else _failures(sample, counts) if surely else None
        return [_out_of_both(sample, name)] if name else []
    total = Question(
        "missed-denominator",
        f"'{outcome}' is taken as one patient's outcome, but it is a share of '{name}' in every "
        f"row. Does '{name}' count all of a row's patients, with and without an event?",
        _as_events(name),
        name,
    )
    # Where events are few, the patients without one vary just as all patients do.
    return [total, None if names.says(name, names.SIZE) else _out_of_both(sample, name)]


def _is_even(column: Unused) -> bool:
    return column.values is None or column.values.std() < LEAST_VARIED * column.values.mean()


def _other_size(sample: SampledRows, size: str, free: list[Unused]) -> Question | None:
    """Events grow with the patients they are counted out of. A percentage does not."""
    outcome, logs = sample.settings.outcome.column, np.log(sample.outcome + 0.5)
    sizes = sample.numbers(size)
    if (name := _total(sample, free, sizes)) is not None:
        return Question(
            "missed-denominator",
            f"'{outcome}' is counted out of '{size}', but it is a far steadier share of '{name}'. "
            f"Does '{name}' count the patients who could have had the event?",
            _as_events(name),
            name,
        )
    growth, error = sample.even.of(logs).slope_on(np.log(sizes))
    if sample.outcome.max() > 100 or sample.outcome.mean() < 5 or growth + 4 * error > 0.8:
        return None
    as_it_is = offers.setting("", "outcome", kind="continuous", size=None, link=None)
    return Question(
        "average-as-events",
        f"'{outcome}' is counted as events out of '{size}', but does not grow with it. Is it a "
        "percentage or a mean? Every result would be wrong.",
        offers.together(
            "Yes: take it as it stands",
            as_it_is,
            Offer("", "Take out size.", lambda s: s),
            GOAL_ANEW,
        ),
        size,
    )


def _scatter(sample: SampledRows, per: Floats | float = 1.0) -> float:
    """Of the outcome per unit of a column, on the log scale. The right one leaves the least."""
    return sample.even.of(np.log((sample.outcome + 0.5) / per)).scatter


def _grows_with(sample: SampledRows, column: Floats) -> bool:
    """In proportion. Chance is most of the scatter of small counts, but they still show that."""
    slope = sample.even.of(sample.outcome).slope_on(column / column.mean())
    growth, error = np.array(slope) / sample.outcome.mean()
    return bool(growth > 4 * error and abs(growth - 1) < 0.15 + 2 * error)


def frequency(sample: SampledRows) -> Iterator[Question]:
    """A table of counts lists each outcome once for each group, which patients would not do."""
    outcome = sample.settings.outcome
    told = outcome.size or outcome.exposure or sample.settings.data.frequency
    if told or sample.count < 4 or len(np.unique(sample.outcome)) > MOST_OUTCOMES:
        return
    counts = [c for c in _numbers(sample) if c.whole and len(c.levels) > 3]
    used = [sample.role(role) for role in ("center", "stage", "period", "arm", "patient")]
    used += [sample.packages, sample.groups(*sample.even.others.T)]
    strata = [
        c.codes for c in sample.unused if c not in counts and 2 * len(c.levels) <= sample.count
    ]
    groups = sample.groups(*used, *strata[:8])
    sizes = np.bincount(groups)
    each_once = sample.groups(groups, sample.outcome).max() + 1 == sample.count
    if not (counts and each_once and (sizes > 1).mean() > 0.4 and len(sizes) >= 3):
        return
    # A count differs between the outcomes of a group; a total or a cost would not.
    counts = [c for c in counts if sample.groups(groups, c.codes).max() > 1.3 * groups.max()]
    if not counts or (len(sizes) < 8 and not counts[-1].says(names.SIZE, names.NUMBER_OF, "freq")):
        return
    name = max(counts[::-1], key=lambda c: c.says(names.SIZE, names.NUMBER_OF, "freq")).name
    yield Question(
        "frequency-rows",
        f"Each outcome has just one row in each group, and each row counts as one patient. Does "
        f"'{name}' say how many patients a row stands for?",
        offers.setting("Yes: count each row that often", "data", frequency=name),
        name,
    )


def _total(sample: SampledRows, free: list[Unused], rival: Floats | None = None) -> str | None:
    """A column that is never below the outcome, and of which it is a steadier share."""
    y, plain, found = sample.outcome, _scatter(sample, 1.0 if rival is None else rival), []
    alone = sample.center is not None and sample.groups(
        sample.center, sample.time
    ).max() + 1 == len(y)
    for column in (c for c in free if c.whole):
        assert column.values is not None
        size = np.maximum(column.values, 1)
        if (y > column.values).mean() > 0.05:
            continue
        gain = _scatter(sample, size) / max(plain, 1e-12)
        # Chance blurs rare events, so enough rows make up for a small gain. Sizes that hardly
        # differ can show none.
        steady = gain < 1.1 and _is_even(column) and (alone or (y / size).max() > 0.25)
        clear = gain < max(0.6, np.exp(-6 / sample.count))
        clear = clear or (bool((y <= size).all()) and _grows_with(sample, size))
        if (clear or steady) if rival is None else gain < min(0.5, np.exp(-20 / sample.count)):
            # A mean of another measurement is a steadier share than chance would allow events.
            share = np.clip(y.sum() / size.sum(), 0.02, 0.98)
            by_chance = ((1 - share) / (share * size)).sum()
            if gain * plain > 0.15 * by_chance:
                found.append((gain, column.name))
    return min(found)[1] if found else None


def _failures(sample: SampledRows, free: list[Unused]) -> str | None:
    """A count that falls as the outcome rises, while their sum stays."""
    y, screen = sample.outcome, sample.even
    rise = screen.of(np.log(y + 0.5)).effects
    for column in (c for c in free if c.whole and len(c.levels) > 3):
        assert column.values is not None
        own, both = (
            screen.of(np.log(v + 0.5)).t_along(rise) for v in (column.values, column.values + y)
        )
        # Both grow with the size of the row, and the doses move patients from one to the other.
        alike = _scatter(sample, column.values + 0.5) < 0.5 * _scatter(sample) and own < 0.5
        if alike or (own < -3 and abs(both) < min(3, -own / 2)):
            return column.name
    return None


def _out_of_both(sample: SampledRows, name: str) -> Question:
    outcome = sample.rows.arguments["outcome"]
    total = f"{outcome} and {name}"
    adding = offers.step("", "add_up", {total: (outcome, name)})
    return Question(
        "missed-denominator",
        f"'{outcome}' is taken as one patient's outcome. Does it count the patients with an event, "
        f"and '{name}' those without?",
        offers.together("Yes: count events out of both", adding, _as_events(total)),
        total,
    )


def _logged(sample: SampledRows, name: str) -> Question | None:
    given = sample.numbers(name)
    if (
        given.max() > MOST_LOG
        or (given % 1 == 0).all()
        or name in sample.settings.prepare.exponentiate
    ):
        return None
    plain, logged = _scatter(sample, given), _scatter(sample, np.exp(given))
    evidence = sample.count * np.log(max(plain, 1e-12) / max(logged, 1e-12))
    if evidence < (-6 if names.says(name, names.LOGGED) else 12):
        return None
    return _base_ten(sample, name, given) or Question(
        "logged-exposure",
        f"'{name}' is taken as the time at risk itself. Is it its logarithm? Rates would be wrong.",
        offers.together("Yes: undo the logarithm", offers.unlogged(name), GOAL_ANEW),
        name,
    )


def _exposure(sample: SampledRows, free: list[Unused]) -> Question | None:
    """A column with which a count grows in proportion, or with whose exponential it does."""
    plain, found = _scatter(sample), []
    for column in (c for c in free if c.values is not None and len(c.levels) > 3):
        assert column.values is not None
        if not np.isfinite(column.values).all() or column.says(names.COUNTED, names.OUTCOME):
            continue
        readings = [(np.log(column.values), False)] if column.values.min() > 0 else []
        if np.abs(column.values).max() < MOST_LOG and not column.whole:
            readings.append((column.values, True))
        for logs, logged in readings:
            if logs.std() < LEAST_VARIED and sample.settings.outcome.kind != "count":
                continue
            scatter = _scatter(sample, time := np.exp(logs))
            in_step = _grows_with(sample, time)
            if in_step or scatter < plain * min(0.7, np.exp(-15 / sample.count)):
                found.append((not in_step, scatter, column.name, logged, logs))
    if not found:
        return None
    *_, name, logged, logs = min(found, key=lambda reading: reading[:4])
    if logged and (other := _base_ten(sample, name, logs)):
        return other
    changes = [offers.setting("", "outcome", kind="count", link=None, exposure=name), GOAL_ANEW]
    return Question(
        "missed-denominator",
        f"The counts grow in proportion to '{name}', which the analysis does not use. Is it the "
        f"{'logarithm of the ' * logged}time or the people at risk?",
        offers.together("Yes: work with rates", *changes, *[offers.unlogged(name)] * logged),
        name,
    )


def _base_ten(sample: SampledRows, name: str, logs: Floats) -> Question | None:
    if _scatter(sample, 10**logs) >= _scatter(sample, np.exp(logs)):
        return None
    return Question(
        "logged-exposure",
        f"The counts grow tenfold with each unit of '{name}'. Is it the base-10 logarithm of the "
        "time or the people at risk? If so, give the table that number itself.",
        about=name,
    )


def _as_events(size: str) -> Offer:
    events = offers.setting("", "outcome", kind="binary", size=size, link=None, sd=None)
    return offers.together("Yes: count events out of them", events, GOAL_ANEW)
