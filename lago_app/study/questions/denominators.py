"""What a row stands for: an unused column that holds its patients, or its time at risk."""

from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from lago_app.study import names, offers
from lago_app.study.offers import Offer, Question
from lago_app.study.questions.sample import SampledRows, Unused
from lago_app.study.settings import StudyGoal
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
    """One reading, since its answer changes what the others would ask; or two that look alike."""
    outcome, y = sample.settings.outcome, sample.outcome
    counted = ((y % 1 == 0) & (y >= 0)).all() and y.max() > 1
    if sample.settings.data.frequency or sample.count < 4 or not counted:
        return
    free = [c for c in _numbers(sample) if not c.says(names.BASELINE)]
    found = None
    if outcome.size:
        found = _other_size(sample, outcome.size, free) if outcome.kind == "binary" else None
    elif outcome.exposure:
        found = _logged(sample, outcome.exposure)
    elif _may_be_summaries(sample):
        found = _opposite(sample, free)
        if not found and (name := _total(sample, free)):
            yield Question(
                "missed-denominator",
                f"'{outcome.column}' is taken as one patient's outcome, but it is a share of "
                f"'{name}' in every row. Does '{name}' count all of a row's patients, with and "
                "without an event?",
                _as_events(name),
                name,
            )
            # Where events are few, the patients without one vary just as all patients do.
            yield from [] if names.says(name, names.SIZE) else [_out_of_both(sample, name)]
            return
        found = (
            found
            or (None if _has_persons(sample) else _failures(sample, free))
            or _exposure(sample, free)
        )
    elif outcome.kind == "count":
        found = _exposure(sample, free)
    yield from filter(None, [found])


def _numbers(sample: SampledRows) -> list[Unused]:
    return [c for c in sample.unused if not c.says(names.IDENTIFIER, names.PERSONAL, names.DATE)]


def _may_be_summaries(sample: SampledRows) -> bool:
    """Whether a center has few rows at a time, or one for each mix of some columns' labels."""
    if sample.center is None and sample.count <= MOST_SUMMARIES:
        return not sample.settings.data.patient
    cells = sample.groups(sample.center, sample.time, sample.packages, sample.role("arm"))
    if sample.center is not None and sample.count <= 4 * (cells.max() + 1):
        return True
    crossed = [
        c.codes
        for c in sample.unused
        if 1 < len(c.levels) <= MOST_STRATA
        if sample.groups(cells, c.codes).max() + 1 > 0.8 * (cells.max() + 1) * len(c.levels)
    ]
    crossed.append(sample.groups(*sample.even.others.T))
    mixes = sample.groups(*crossed)
    each_once = sample.groups(cells, mixes).max() + 1 == sample.count
    return bool(each_once and sample.count > 0.7 * (cells.max() + 1) * (mixes.max() + 1))


def _has_persons(sample: SampledRows) -> bool:
    """A table with an id or an age and no center is likely of patients, so needs more evidence."""
    return sample.center is None and any(names.is_called(n, names.OF_PERSONS) for n in sample.free)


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
    if not (counts and each_once and (sizes > 1).mean() > 0.7 and len(sizes) >= 3):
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
        even = size.std() < LEAST_VARIED * size.mean()
        steady = gain < 1.1 and even
        if (even and _has_persons(sample)) or (
            rival is not None and gain > min(0.5, np.exp(-20 / sample.count))
        ):
            continue
        if gain < max(0.6, np.exp(-6 / sample.count)) or (
            steady and (alone or (y / size).max() > 0.25)
        ):
            # A mean of another measurement is a steadier share than chance would allow events.
            share = np.clip(y / size, 0.02, 0.98)
            by_chance = ((1 - share) / (share * size)).sum()
            if gain * plain > 0.15 * by_chance:
                found.append((gain, column.name))
    return min(found)[1] if found else None


def _opposite(sample: SampledRows, free: list[Unused]) -> Question | None:
    """A count that is called the outcome's opposite."""
    outcome = sample.rows.arguments["outcome"]
    counts = (c for c in free if c.whole and len(c.levels) > 3)
    named = (c.name for c in counts if names.are_opposites(c.name, outcome))
    return next((_out_of_both(sample, name) for name in named), None)


def _failures(sample: SampledRows, free: list[Unused]) -> Question | None:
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
            return _out_of_both(sample, column.name)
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
    return Question(
        "logged-exposure",
        f"'{name}' is taken as the time at risk itself. Is it its logarithm? Rates would be wrong.",
        offers.together("Yes: undo the logarithm", offers.unlogged(name), GOAL_ANEW),
        name,
    )


def _exposure(sample: SampledRows, free: list[Unused]) -> Question | None:
    """A column with which a count grows in proportion, or with whose exponential it does."""
    plain, counts, found = _scatter(sample), sample.even.of(sample.outcome), []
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
            # Chance is most of the scatter of small counts, but they still double as it does.
            growth, error = np.array(counts.slope_on(time / time.mean())) / sample.outcome.mean()
            in_step = growth > 4 * error and abs(growth - 1) < 0.15 + 2 * error
            if in_step or scatter < plain * min(0.7, np.exp(-15 / sample.count)):
                found.append((not in_step, scatter, column.name, logged))
    if not found:
        return None
    *_, name, logged = min(found)
    changes = [offers.setting("", "outcome", kind="count", link=None, exposure=name), GOAL_ANEW]
    return Question(
        "missed-denominator",
        f"The counts grow in proportion to '{name}', which the analysis does not use. Is it the "
        f"{'logarithm of the ' * logged}time or the people at risk?",
        offers.together("Yes: work with rates", *changes, *[offers.unlogged(name)] * logged),
        name,
    )


def _as_events(size: str) -> Offer:
    events = offers.setting("", "outcome", kind="binary", size=size, link=None, sd=None)
    return offers.together("Yes: count events out of them", events, GOAL_ANEW)
