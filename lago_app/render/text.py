"""A view as plain text."""

from collections.abc import Iterable
from itertools import repeat

from lago_app.views.blocks import Block, Bullets, Document, Heading, Picture, View, in_order
from lago_app.views.drawing import Spec
from lago_app.views.table import Table
from lago_core.printing import text_table

MOST_ROWS = 60


def text(view: View) -> str:
    """Without pictures, and with long tables cut short."""
    return _written(in_order(view, pictures=False), MOST_ROWS)


def in_full(document: Document) -> str:
    """Every row of each table, and what is written on and under each picture."""
    return f"{document.title}\n{document.subtitle}\n\n{_written(document.blocks, None)}"


def _written(blocks: Iterable[Block], most: int | None) -> str:
    lines: list[str] = []
    for block in blocks:
        if isinstance(block, Heading):
            lines += ["", block.text, ("-" if block.level == 1 else ".") * len(block.text)]
        elif isinstance(block, Table):
            rows = block.shown(most)
            more = len(block.rows) - len(rows)
            lines += ["", f"{block.name}:", text_table([*rows[0]], [[*r.values()] for r in rows])]
            lines += [f"And {more:,} more rows, which the report lists."] * (more > 0)
            lines += [*filter(None, [block.note]), ""]
        elif isinstance(block, Picture):
            lines += ["", f"Figure: {block.name}. {block.caption}".strip()]
            lines += [*(line for spec in block.panels for line in _labels(spec)), ""]
        elif isinstance(block, Bullets):
            lines += [f"- {item}" for item in block.text.split("\n")]
        else:
            lines.append("Warning: " * (block.kind == "warning") + block.text)
    spaced = (line for line, before in zip(lines, ["", *lines], strict=False) if line or before)
    return "\n".join(spaced).strip("\n")


def _labels(spec: Spec) -> list[str]:
    """A chart's title, and the labels on its marks, with a line for each of its named rows."""
    title = spec.get("title", {})
    rows = {"": [str(title.get(part, "")) for part in ("text", "subtitle")]}
    for layer in spec["layer"]:
        if field := layer["encoding"].get("text", {}).get("field"):
            data, y = spec["datasets"][layer["data"]["name"]], layer["encoding"].get("y", {})
            names = data[y["field"]] if y.get("type") == "nominal" else repeat("")
            for name, label in zip(names, data[field], strict=False):
                rows.setdefault(name, [str(name)]).append(str(label))
    return ["  " + " | ".join(filter(None, row)) for row in rows.values() if any(row)]
