"""Column names: making them unique and finding them."""

from collections import Counter
from collections.abc import Sequence

from lago_app.tables.cells import tidy
from lago_core.errors import LagoError, quoted, suggestion


def unique_names(headers: Sequence[str]) -> list[str]:
    """Trimmed, non-empty, unique names. No twin keeps the bare name, so none is used unasked."""
    names = [tidy(header) for header in headers]
    counts = Counter(names)
    for i, name in enumerate(names):
        if not name or counts[name] > 1:
            names[i] = f"{name} (column {i + 1})" if name else f"column {i + 1}"
            while names[i] in counts:
                names[i] += "*"
    return names


def renaming_notes(headers: Sequence[str], names: Sequence[str]) -> list[str]:
    """A note on the columns that `unique_names` had to name."""
    changed = [name for header, name in zip(headers, names, strict=True) if tidy(header) != name]
    note = f"Columns without a name of their own were called {quoted(changed)}."
    return [note] if changed else []


def matching(name: str, names: Sequence[str]) -> str | None:
    """The one of `names` that is meant, whatever the letter case and spaces; None if absent."""
    if name in names:
        return name
    wanted = tidy(name)
    alike = [other for other in names if tidy(other).casefold() == wanted.casefold()]
    if wanted in alike:
        return wanted
    if len(alike) > 1:
        raise LagoError(
            f"The column '{name}' could be {quoted(alike, 'or')}. Spell it exactly as one of them."
        )
    return alike[0] if alike else None


def find(name: str, names: Sequence[str]) -> str:
    """Like `matching`, but a column that is absent is an error."""
    found = matching(name, names)
    if found is not None:
        return found
    twins = [other for other in names if other.casefold().startswith(f"{name.casefold()} (column ")]
    if len(twins) > 1:
        raise LagoError(
            f"The table has more than one column called '{name}'. "
            f"Rename all but one, or use {quoted(twins, 'or')}."
        )
    advice = suggestion(name, names) if names else "Add the data first."
    raise LagoError(f"The table has no column '{name}'. {advice}")
