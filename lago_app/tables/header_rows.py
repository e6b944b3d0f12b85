"""A header in two rows: groups of columns above, and their parts below."""

from collections import Counter
from collections.abc import Sequence

Row = Sequence[str]


def in_one_row(upper: Row, lower: Row) -> list[str]:
    """Both rows' words with a space between. A group's name reaches over the gaps to its right."""
    names, group = [], ""
    for above, below in zip(upper, lower, strict=True):
        group = above or (group if below else "")
        names.append(" ".join(dict.fromkeys(filter(None, (group, below)))))
        group = group if below and above != below else ""
    return names


def ungrouped(upper: Row) -> tuple[str, ...]:
    """The upper row without the names that reach over several columns."""
    return tuple(
        name if after else "" for name, after in zip(upper, [*upper[1:], "."], strict=True)
    )


def unclear(header: Row, used: Sequence[int]) -> int:
    """How many of the used columns lack a name of their own."""
    uses = Counter(header[i] for i in used)
    return sum(not header[i] or uses[header[i]] > 1 for i in used)


def other_names(header: Row, others: Row) -> dict[str, str]:
    """For each name that the columns would have under the other reading, the one that they have."""
    uses = Counter([*header, *others])
    pairs = zip(others, header, strict=True)
    return {other: name for other, name in pairs if other and name and uses[other] == 1}
