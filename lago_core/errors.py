"""The one exception that means "the input is at fault"."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches
from math import inf
from numbers import Real
from reprlib import repr as brief


class LagoError(ValueError):
    """Input that cannot be analysed. The message is plain text and names cause and remedy."""


def listed(words: Iterable[str], joiner: str = "and") -> str:
    """Join words as a sentence does: a, b and c."""
    *first, last = [*words] or [""]
    return f"{', '.join(first)} {joiner} {last}" if first else last


def quoted(names: Iterable[str], joiner: str = "and", most: int = 12) -> str:
    """Quote and join names, cutting a long list short."""
    words = [f"'{name}'" for name in names]
    if len(words) > most:
        words[most:] = [f"{len(words) - most} more"]
    return listed(words, joiner)


def suggestion(wrong: str, known: Collection[str]) -> str:
    """A sentence that offers the nearest known name, or else all of them."""
    folded = {name.casefold(): name for name in known}
    near = get_close_matches(wrong.casefold(), folded, n=1)
    return f"Did you mean '{folded[near[0]]}'?" if near else f"Use {quoted(known, 'or')}."


def require_choice(argument: str, value: object, allowed: Collection[str]) -> None:
    """Refuse a value that is not among those allowed."""
    if not isinstance(value, str) or value not in allowed:
        raise LagoError(f"{argument} is '{value}', but must be {quoted(allowed, 'or')}.")


def require_type(argument: str, value: object, kind: type, example: str) -> None:
    """Refuse a value of another type, and show how to make the right one."""
    if not isinstance(value, kind):
        raise LagoError(
            f"{argument} has type {type(value).__name__}, but must be a {kind.__name__}, "
            f"such as {example}."
        )


def is_number(value: object) -> bool:
    """Whether the value is one finite number."""
    return isinstance(value, Real) and value == value and value not in (inf, -inf)


def are_numbers(values: object) -> bool:
    """Whether the value is a list, tuple or array of finite numbers."""
    listlike = isinstance(values, list | tuple) or getattr(values, "ndim", 0) == 1
    return listlike and isinstance(values, Iterable) and all(map(is_number, values))


def require_number(argument: str, value: object) -> None:
    """Refuse text, NaN and whatever else is not one finite number."""
    if not is_number(value):
        raise LagoError(f"{argument} is {brief(value)}, but must be a finite number.")


def require_share(argument: str, value: float, low: float = 0.0) -> None:
    """Refuse a value that is not strictly between `low` and 1."""
    require_number(argument, value)
    if not low < value < 1:
        raise LagoError(
            f"{argument} is {value:g}, but must be above {low:g} and below 1. Write 90% as 0.9."
        )
