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
MOST_LOG = 20
GOAL_ANEW = Offer(
    "",
    "Then give the target under [goal] anew, as a share or a rate.",
    lambda settings: replace(settings, goal=StudyGoal(placeholder=True)),
)


def denominator(sample: SampledRows) -> Iterator[Question]:
    """One reading, since its answer changes what the others would ask; or two that look alike."""
    outcome, y = sample.settings.outcome, sample.outcome
    if outcome.size or sample.settings.data.frequency or sample.count < 4:
        return
    free = [c for c in sample.unused if not c.says(names.IDENTIFIER, names.PERSONAL, names.DATE)]
    found = None if outcome.exposure else _frequency(sample, free)
    if not found and ((y % 1 == 0) & (y >= 0)).all() and y.max() > 1:
        free = [c for c in free if not c.says(names.BASELINE)]
        if outcome.exposure:
            found = _logged(sample, outcome.exposure)
        elif _may_be_summaries(sample):
            found = _opposite(sample, free)
            if not found and (total := _total(sample, free)):
                # Where events are few, the patients without one vary just as all patients do.
                yield total
                if not names.says(total.about, names.SIZE):
                    yield _out_of_both(sample, total.about)
                return
            found = found or _failures(sample, free)
        if not found and outcome.kind == "count" and not outcome.exposure:
            found = _exposure(sample, free)
    yield from filter(None, [found])


def _may_be_summaries(sample: SampledRows) -> bool:
    if sample.center is None:
        return sample.count <= MOST_SUMMARIES and not sample.settings.data.patient
    cells = sample.groups(sample.center, sample.time, sample.packages, sample.role("arm"))
    return bool(sample.count <= 4 * (cells.max() + 1))


def _scatter(sample: SampledRows, per: Floats | float = 1.0) -> float:
    """Of the outcome per unit of a column, on the log scale. The right one leaves the least."""
    return sample.even.of(np.log((sample.outcome + 0.5) / per)).scatter


def _frequency(sample: SampledRows, free: list[Unused]) -> Question | None:
    """A table of counts lists each outcome once for each group, which patients would not do."""
    if len(np.unique(sample.outcome)) > MOST_OUTCOMES:
        return None
    counts = [c for c in free if c.whole and len(c.levels) > 3]
    used = [sample.role(role) for role in ("center", "stage", "period", "arm", "patient")]
    used += [sample.packages, sample.groups(*sample.even.others.T)]
    strata = [
        c.codes for c in sample.unused if c not in counts and 2 * len(c.levels) <= sample.count
    ]
    groups = sample.groups(*used, *strata[:8])
    sizes = np.bincount(groups)
    each_once = sample.groups(groups, sample.outcome).max() + 1 == sample.count
    if not (counts and each_once and (sizes > 1).mean() > 0.7 and len(sizes) >= 3):
        return None
    # A count differs between the outcomes of a group; a total or a cost would not.
    counts = [c for c in counts if sample.groups(groups, c.codes).max() > 1.3 * groups.max()]
    if not counts or (len(sizes) < 8 and not counts[-1].says(names.SIZE, names.NUMBER_OF, "freq")):
        return None
    name = max(counts[::-1], key=lambda c: c.says(names.SIZE, names.NUMBER_OF, "freq")).name
    return Question(
        "frequency-rows",
        f"Each outcome has just one row in each group, and each row counts as one patient. Does "
        f"'{name}' say how many patients a row stands for?",
        offers.setting("Yes: count each row that often", "data", frequency=name),
        name,
    )


def _total(sample: SampledRows, free: list[Unused]) -> Question | None:
    """A column that is never below the outcome, and of which it is a steadier share."""
    y, plain, found = sample.outcome, _scatter(sample), []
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
        steady = gain < 1.1 and size.std() < 0.15 * size.mean()
        if gain < max(0.6, np.exp(-6 / sample.count)) or (
            steady and (alone or (y / size).max() > 0.25)
        ):
            # A mean of another measurement is a steadier share than chance would allow events.
            share = np.clip(y / size, 0.02, 0.98)
            by_chance = ((1 - share) / (share * size)).sum()
            if gain * plain > 0.15 * by_chance:
                found.append((gain, column.name))
    if not found:
        return None
    name, outcome = min(found)[1], sample.rows.arguments["outcome"]
    return Question(
        "missed-denominator",
        f"'{outcome}' is taken as one patient's outcome, but it is a share of '{name}' in every "
        f"row. Does '{name}' count all of a row's patients, with and without an event?",
        _as_events(name),
        name,
    )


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
    plain, found = _scatter(sample), []
    for column in (c for c in free if c.values is not None and len(c.levels) > 3):
        assert column.values is not None
        if not np.isfinite(column.values).all() or column.says(names.COUNTED, names.OUTCOME):
            continue
        if column.values.min() > 0:
            found.append((_scatter(sample, column.values), column.name, False))
        if np.abs(column.values).max() < MOST_LOG and not column.whole:
            found.append((_scatter(sample, np.exp(column.values)), column.name, True))
    if not found or min(found)[0] > plain * min(0.7, np.exp(-15 / sample.count)):
        return None
    _, name, logged = min(found)
    changes = [offers.setting("", "outcome", exposure=name), GOAL_ANEW]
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
