"""Documents and tables as HTML that needs nothing else. All text is escaped."""

import base64
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from lago_app.charts import export
from lago_app.charts.building import Spec
from lago_app.report.document import Document, holds_figures
from lago_app.wording.numbers import Row
from lago_core.errors import LagoError


def html(document: Document) -> str:
    return filled("document.html", document=document, address=_address, undrawn=export.UNDRAWN)


def filled(template: str, **values: Any) -> str:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(html_table=html_table, **values)


def html_table(rows: Sequence[Row]) -> str:
    headings = list(rows[0])
    kinds = [' class="number"' * figures for figures in holds_figures(list(rows))]

    def line(tag: str, cells: Sequence[str]) -> str:
        parts = (f"<{tag}{k}>{escape(c)}</{tag}>" for k, c in zip(kinds, cells, strict=True))
        return f"<tr>{''.join(parts)}</tr>"

    body = "".join(line("td", [row[h] for h in headings]) for row in rows)
    return f"<table><thead>{line('th', headings)}</thead><tbody>{body}</tbody></table>"


def _address(spec: Spec, width: int) -> str:
    """Empty if charts cannot be drawn here. The rest of the document is still worth having."""
    try:
        drawn = export.svg(spec, width)
    except LagoError:
        return ""
    return f"data:image/svg+xml;base64,{base64.b64encode(drawn.encode()).decode()}"
