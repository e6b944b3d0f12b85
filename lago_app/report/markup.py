"""A table of text as HTML."""

import re
from collections.abc import Sequence
from html import escape

from lago_app.wording.tables import Row

LONGEST_NUMBER = 36


def html_table(rows: Sequence[Row]) -> str:
    """Every cell is escaped. Columns of figures, other than the first, are set flush right."""
    headings = list(rows[0])
    kinds = [
        ' class="number"' if i and all(_is_figure(row[h]) for row in rows) else ""
        for i, h in enumerate(headings)
    ]

    def line(tag: str, cells: Sequence[str]) -> str:
        parts = (f"<{tag}{k}>{escape(c)}</{tag}>" for k, c in zip(kinds, cells, strict=True))
        return f"<tr>{''.join(parts)}</tr>"

    body = "".join(line("td", [row[h] for h in headings]) for row in rows)
    return f"<table><thead>{line('th', headings)}</thead><tbody>{body}</tbody></table>"


def _is_figure(cell: str) -> bool:
    return not cell or (len(cell) <= LONGEST_NUMBER and bool(re.match(r"\D{0,6}\d", cell)))
