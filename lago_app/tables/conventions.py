"""Work out how a file writes its numbers, and rewrite them in plain form."""

from collections import defaultdict
from collections.abc import Sequence

from lago_app.tables.cells import Texts, matches, shown
from lago_app.tables.numerals import PLAIN, Numerals, as_fractions
from lago_core.arrays import Ints
from lago_core.errors import LagoError, quoted

_COMMAS = "The comma was read as the decimal mark in {}."
_THOUSANDS = "Thousands separators were removed in {}."
_PERCENT = "Percentages were read as fractions (40% is 0.4) in {}."
_DOTS = "The dot in numbers like 1.234 was read as the decimal mark in {}."


def in_plain_form(
    names: Sequence[str], columns: Sequence[Texts], rows: Ints, separator: str | None
) -> tuple[list[Texts], list[str]]:
    """The columns with their numbers rewritten, and notes. Only text files have a `separator`."""
    numeric = {i: seen for i, seen in enumerate(map(Numerals.of, columns)) if seen.prevail}
    marks = set().union(*(seen.marks for seen in numeric.values() if not seen.ticked))
    if marks != {","}:
        numeric = {i: seen for i, seen in numeric.items() if not seen.ticked}
    rewritten, changes = list(columns), defaultdict(list)
    for i, seen in numeric.items():
        dot_is_decimal = _dot_is_decimal(seen, marks, separator)
        if dot_is_decimal is None:
            raise _unsettled(names[i], seen, rows)
        plain = seen.plain(_comma_is_decimal(seen, marks, separator), dot_is_decimal)
        if not seen.off_scale(plain).any():
            plain = as_fractions(plain)
        if plain is not seen.texts:
            rewritten[i] = plain.take(seen.codes)
            for change in _changes(seen, plain):
                changes[change].append(names[i])
        elif _dot_was_assumed(seen, marks, separator):
            changes[_DOTS].append(names[i])
    return rewritten, [change.format(quoted(where)) for change, where in changes.items()]


def _comma_is_decimal(seen: Numerals, marks: set[str], separator: str | None) -> bool | None:
    """What 1,234 means: by the column's other cells, else by the file's."""
    evidence = seen.marks or marks
    # A workbook's true numbers are written here with a dot, which says nothing of its text.
    if separator is None and not matches(seen.texts, r".*,.*[.,].*").any():
        evidence = evidence - {"."}
    return evidence == {","} if len(evidence) == 1 else None


def _dot_is_decimal(seen: Numerals, marks: set[str], separator: str | None) -> bool | None:
    """What 1.234 means. The usual reading holds unless something speaks against it."""
    if not seen.doubtful(".").any() or seen.marks == {"."}:
        return True
    if separator is None:
        return None if matches(seen.texts, r"[-0-9]+\.[0-9]{3}[.,][0-9.,]+").any() else True
    # Between commas, a quoted "1,2" in another column is as likely a list of answers.
    if marks == {","} and (seen.marks or separator != ","):
        return False
    if seen.marks == {","} and separator == ";":
        return False
    if marks:
        return True if marks == {"."} else None
    counts_like = matches(seen.texts, "[0-9]{2,3}").any() and matches(seen.texts, r".*\...0").any()
    return None if separator == ";" or (counts_like and separator != ",") else True


def _dot_was_assumed(seen: Numerals, marks: set[str], separator: str | None) -> bool:
    """Whether 1.234 kept its usual reading with little or nothing to prove it."""
    unproven = not seen.marks if separator == ";" else not marks
    return bool(separator and unproven and seen.doubtful(".").any())


def _unsettled(name: str, seen: Numerals, rows: Ints) -> LagoError:
    row = seen.first_row(seen.doubtful("."))
    text = seen.texts[seen.codes[row]].as_py()
    return LagoError(
        f"Row {rows[row]} of column '{name}' holds {shown(text)}, where the dot may mark decimals "
        "or thousands, and the file does not settle which. Save it with one decimal mark and "
        "without thousands separators, or as an Excel workbook."
    )


def _changes(seen: Numerals, plain: Texts) -> list[str]:
    """The notes that describe how `seen.texts` became `plain`."""
    fractional = matches(plain, r".*\..*")
    commas = matches(seen.texts, ".*,[^.,]*") & fractional
    several = matches(seen.texts, r".*[0-9][^0-9][0-9]{3}[.,].*")
    single = matches(seen.texts, r".*[0-9][^0-9eE][0-9]{3}") & ~fractional
    found = {_COMMAS: commas, _THOUSANDS: several | single, _PERCENT: seen.percent}
    settled = seen.valid & matches(plain, PLAIN)
    return [note for note, where in found.items() if (where & settled).any()]
