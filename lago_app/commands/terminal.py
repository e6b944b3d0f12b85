"""Text for a terminal."""

from collections.abc import Mapping, Sequence

from lago_core.printing import text_table


def underlined(sections: Mapping[str, Sequence[str]]) -> str:
    """Each section that has lines, under its title."""
    return "\n\n".join(
        "\n".join([title, "-" * len(title), *lines]) for title, lines in sections.items() if lines
    )


def table(rows: Sequence[Mapping[str, str]]) -> list[str]:
    return [text_table(list(rows[0]), [list(row.values()) for row in rows])] if rows else []


def plain(text: str) -> str:
    """Text with a minus sign that every encoding has; a '?' in its place would hide the sign."""
    return text.replace("−", "-")
