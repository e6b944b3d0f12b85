"""The one exception that means "the input is at fault"."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches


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
    if value not in allowed:
        raise LagoError(f"{argument} is '{value}', but must be {quoted(allowed, 'or')}.")


def require_share(argument: str, value: float, low: float = 0.0) -> None:
    """Refuse a value that is not strictly between `low` and 1."""
    if not low < value < 1:
        raise LagoError(
            f"{argument} is {value:g}, but must be above {low:g} and below 1. Write 90% as 0.9."
        )
