"""A view as plain text."""

from lago_app.views.blocks import Bullets, Heading, Paragraph, View, in_order
from lago_app.views.table import Table
from lago_core.printing import text_table

MOST_ROWS = 60


def text(view: View) -> str:
    lines: list[str] = []
    for block in in_order(view, pictures=False):
        if isinstance(block, Heading):
            lines += ["", block.text, ("-" if block.level == 1 else ".") * len(block.text)]
        elif isinstance(block, Table):
            rows, more = block.shown(MOST_ROWS), len(block.rows) - MOST_ROWS
            lines += ["", f"{block.name}:", text_table([*rows[0]], [[*r.values()] for r in rows])]
            lines += [f"And {more:,} more rows, which the report lists."] * (more > 0)
            lines += [*filter(None, [block.note]), ""]
        elif isinstance(block, Bullets):
            lines += [f"- {item}" for item in block.text.split("\n")]
        elif isinstance(block, Paragraph):
            lines.append("Warning: " * (block.kind == "warning") + block.text)
    spaced = (line for line, before in zip(lines, ["", *lines], strict=False) if line or before)
    return "\n".join(spaced).strip("\n")
