"""A what-if: its beginning, changes to its guesses, and the arrival of its data."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from msgspec.structs import replace

from lago_app.intake import names
from lago_app.intake.reading.roles import PLACEHOLDER_PRICE
from lago_app.intake.stated import as_stated, covariates_at, stated_of
from lago_app.rounding import tidy
from lago_app.schema.study import (
    NEW_GOAL,
    Gain,
    Outcome,
    Settings,
    StatedKeys,
    StudyComponent,
    StudyGoal,
    StudyModel,
)
from lago_core.errors import LagoError
from lago_core.trial.giving import AMBIGUOUS
from lago_core.trial.memory import EACH_PERIOD, IN_TOTAL
from lago_core.trial.trial import MAX_COMPONENTS


def new_what_if(outcome: Outcome, stated: StatedKeys, most: Mapping[str, float]) -> Settings:
    """`most` has each component's largest dose. Prices and goal are still to be entered."""
    called = [name.casefold() for name in (outcome.column or "", *most)]
    if not all(called) or len({*called}) < len(called) or not 1 <= len(most) <= MAX_COMPONENTS:
        raise LagoError(
            f"Name the outcome and 1 to {MAX_COMPONENTS} components, each by a name of its own."
        )
    components = tuple(
        StudyComponent(
            name,
            (0, dose),
            (0, PLACEHOLDER_PRICE),
            step=1.0 if dose % 1 == 0 else None,
            placeholder=True,
        )
        for name, dose in most.items()
    )
    effects = [sum(ends(own.gain)) for own in stated.gains.values()]
    effects += [stated.coefficients.get(name, 0) for name in most]
    several_words = outcome.kind == "binary" and " " in (outcome.column or "")
    called_so = f"share of {outcome.column}" if several_words else None
    lower = max(effects) <= 0 > min(effects)
    return Settings(
        format=1,
        title=f"What if: {outcome.column}",
        outcome=replace(outcome, label=outcome.label or called_so),
        model=StudyModel(recommended=True, forecast="averaged"),
        components=components,
        goal=StudyGoal(
            direction="at-most" if lower else None,
            unreachable=NEW_GOAL.unreachable,
            placeholder=True,
        ),
        stated=stated,
    )


def ends(guess: float | Sequence[float]) -> tuple[float, float]:
    return (guess, guess) if isinstance(guess, int | float) else (guess[0], guess[-1])


def guess_of(low: float | None, high: float | None, unit: float = 1) -> float | tuple[float, ...]:
    """From what was typed, in either order; with a `unit` of 100, in percent."""
    both = sorted({tidy(end / unit) for end in (low, high) if end is not None})
    return both[0] if len(both) == 1 else tuple(both)


def with_guesses(settings: Settings, new: Settings) -> Settings:
    """The `new` outcome, components and effects, with all that the user set for those that stay."""
    known = {c.column: c for c in settings.components}
    components = []
    for c in new.components:
        old, gain = known.get(c.column, c), new.stated.gains.get(c.column, Gain(0, 0))
        reaches = old.bounds[1] >= gain.dose
        components.append(replace(old, moved_gain=None, bounds=old.bounds if reaches else c.bounds))
    gone = known.keys() - {c.column for c in components}
    components = [
        replace(c, **{k: tuple({*getattr(c, k)} - gone) for k in ("needs", "excludes")})
        for c in components
    ]
    limits = (
        replace(n, uses={k: v for k, v in n.uses.items() if k not in gone}) for n in settings.limits
    )
    same = (settings.outcome.kind, settings.outcome.is_share) == (
        new.outcome.kind,
        new.outcome.is_share,
    )
    return replace(
        settings,
        outcome=new.outcome,
        components=tuple(components),
        limits=tuple(limits),
        goal=settings.goal if same and settings.goal.direction == new.goal.direction else new.goal,
        stated=replace(new.stated, sd=settings.stated.sd, icc=settings.stated.icc),
    ).changed("confidence", grid=None)


def matches(settings: Settings, columns: Sequence[str]) -> dict[str, str | None]:
    """For the outcome and each component, the column that has its name, however it is spelt."""
    spelt = {names.words(column): column for column in columns}
    called = [settings.outcome.column or "", *(c.column for c in settings.components)]
    return {name: spelt.get(names.words(name)) for name in called}


def with_data(
    what_if: Settings, read: Settings, columns: Mapping[str, str], seems: Mapping[str, str | None]
) -> Settings:
    """The study as its table was `read`, with the what-if's prices, rules, goal and effects.

    `columns` has the table's name for each of the what-if's, and `seems` how each dose looks.
    """
    if what_if.covariates:
        # The data need not have these, so the stated effects become those at their values.
        plain = as_stated(stated_of(what_if, moved=False).surface(covariates_at(what_if)))
        what_if = what_if.changed("stated", se={}, **plain)
    own = _renamed(what_if, columns)
    components = []
    for old, new in zip(own.components, read.components, strict=True):
        # The table tells how a dose is written down. If it cannot, the what-if knew how it is paid.
        given = new.given
        if seems.get(new.column) == AMBIGUOUS and old.given:
            given = EACH_PERIOD if old.given == EACH_PERIOD else IN_TOTAL
        components.append(replace(old, on=new.on, given=given or old.given, moved_gain=None))
    kept = ("title", "currency", "goal", "limits", "scenarios", "confidence", "scale_up")
    return replace(
        read,
        **{key: getattr(own, key) for key in kept},
        outcome=replace(read.outcome, label=own.outcome.label),
        components=tuple(components),
        stated=own.stated,
    ).changed("model", interactions=own.model.interactions)


def _renamed(settings: Settings, columns: Mapping[str, str]) -> Settings:
    """A component's name is also part of its terms', as in `a:b`, `sqrt(a)` and `a^2`."""
    either = "|".join(map(re.escape, sorted(columns, key=len, reverse=True)))
    term = re.compile(rf"(^|:|^sqrt\()({either})(?=$|:|\)$|\^2$)")

    def new(value: Any) -> Any:
        if isinstance(value, dict):
            return {new(name): own for name, own in value.items()}
        if isinstance(value, tuple):
            return tuple(map(new, value))
        return term.sub(lambda match: match[1] + columns[match[2]], value)

    def within(table: Any, *keys: str) -> Any:
        return replace(table, **{key: new(getattr(table, key)) for key in keys})

    def priced(own: Any) -> Any:
        components = (within(c, "column", "needs", "excludes") for c in own.components)
        limits = tuple(within(limit, "uses") for limit in own.limits)
        return replace(own, components=tuple(components), limits=limits)

    return replace(
        priced(settings),
        scenarios=tuple(replace(priced(own), covariates=()) for own in settings.scenarios),
        model=within(settings.model, "interactions"),
        stated=within(settings.stated, "coefficients", "se", "gains"),
    )
