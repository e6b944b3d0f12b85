"""Changes to prices, the goal and scenarios.

A slider is a what-if that can be reset. A typed number is the new starting point.
"""

from itertools import count

from msgspec.structs import replace

from lago_app.schema.study import Scenario, Settings, StudyComponent
from lago_core.errors import LagoError
from lago_core.packages.whatif.cost_curves import cost_through


def unit_price(component: StudyComponent) -> float | None:
    """The price as entered, or None when the cost is a curve."""
    return None if any(component.cost[2:]) else [*component.cost, 0.0][1]


def with_cost(settings: Settings, index: int, cost: tuple[float, ...]) -> Settings:
    return settings.changed_item(
        "components", index, cost=cost, price_factor=None, placeholder=False
    )


def with_quotes(
    settings: Settings, index: int, quotes: tuple[tuple[float, float], ...]
) -> Settings:
    """The quotes, and the curve through them once there are enough."""
    settings = settings.changed_item("components", index, quotes=quotes)
    enough = len({dose for dose, _ in quotes}) > 1
    return with_cost(settings, index, cost_through(quotes)) if enough else settings


def with_price(settings: Settings, index: int, price: float) -> Settings:
    return with_cost(settings, index, (*(settings.components[index].cost[:1] or [0.0]), price))


def with_factor(settings: Settings, index: int, factor: float) -> Settings:
    factor_or_none = None if factor == 1 else factor
    return settings.changed_item(
        "components", index, price_factor=factor_or_none, placeholder=False
    )


def with_trial_price(settings: Settings, index: int, price: float) -> Settings:
    """A what-if price, kept as a factor on the one that was typed."""
    typed = unit_price(settings.components[index])
    return with_factor(settings, index, price / typed) if typed else settings


def with_goal(settings: Settings, value: float | None, as_what_if: bool = False) -> Settings:
    goal = settings.goal
    start = goal.value if goal.reset_to is None else goal.reset_to
    keep_start = as_what_if and not goal.placeholder and start != value
    return settings.changed(
        "goal",
        **{"target" if goal.change is None else "change": value},
        reset_to=start if keep_start else None,
        placeholder=False,
    )


def with_horizon(settings: Settings, periods: float | None, as_what_if: bool = False) -> Settings:
    goal, horizon = settings.goal, None if periods is None else int(periods)
    start = (goal.horizon or 0) if goal.horizon_was is None else goal.horizon_was
    was = start if as_what_if and start != horizon else None
    return settings.changed("goal", horizon=horizon, horizon_was=was)


def is_moved(settings: Settings) -> bool:
    moved = any((c.price_factor, c.moved_gain) != (None, None) for c in settings.components)
    return moved or (settings.goal.reset_to, settings.goal.horizon_was) != (None, None)


def reset(settings: Settings) -> Settings:
    if settings.goal.reset_to is not None:
        settings = with_goal(settings, settings.goal.reset_to)
    if settings.goal.horizon_was is not None:
        settings = with_horizon(settings, settings.goal.horizon_was or None)
    components = tuple(replace(c, price_factor=None, moved_gain=None) for c in settings.components)
    return replace(settings, components=components)


def with_rule(settings: Settings, column: str, key: str, other: str, on: bool) -> Settings:
    """Add or remove one component of another's `needs` or `excludes`."""
    index = [c.column for c in settings.components].index(column)
    rest = [name for name in getattr(settings.components[index], key) if name != other]
    return settings.changed_item("components", index, **{key: (*rest, *[other] * on)})


def pinned(settings: Settings, name: str) -> Settings:
    name = name.strip()
    if not name or any(scenario.name == name for scenario in settings.scenarios):
        raise LagoError("Each scenario needs a name of its own. Type another name, then pin it.")
    scenario = Scenario(
        name,
        settings.components,
        settings.covariates,
        settings.goal,
        settings.limits,
        settings.also,
    )
    return replace(settings, scenarios=(*settings.scenarios, scenario))


def brought_back(settings: Settings, scenario: Scenario) -> Settings:
    """The scenario's settings. The present ones are pinned first, unless they already are."""
    if all(settings.under(other) != settings for other in settings.scenarios):
        taken = {other.name for other in settings.scenarios}
        names = (f"Before {scenario.name}{f' ({n})' if n > 1 else ''}" for n in count(1))
        settings = pinned(settings, next(name for name in names if name not in taken))
    return settings.under(scenario)


def unpinned(settings: Settings, name: str) -> Settings:
    return replace(settings, scenarios=tuple(s for s in settings.scenarios if s.name != name))
