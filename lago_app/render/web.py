"""Documents and tables as HTML that needs nothing else. All text is escaped."""

import base64
from collections.abc import Iterable
from html import escape
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from lago_app.characters import printable
from lago_app.render import export
from lago_app.views.blocks import Document, Picture, in_order
from lago_app.views.drawing import Spec
from lago_app.views.next_stage.records import Account
from lago_app.views.table import Table
from lago_core.errors import LagoError


def html(document: Document) -> str:
    return _filled("document.html", document=document, address=_address, undrawn=export.undrawn())


def instructions(account: Account, centers: Iterable[str]) -> str:
    """A printed page for each center."""
    sheets = {center: list(in_order(account.sheet(center))) for center in centers}
    study = account.numbers.settings.title or "LAGO trial"
    return _filled("instructions.html", study=study, sheets=sheets)


def _filled(template: str, **values: Any) -> str:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return printable(environment.get_template(template).render(html_table=html_table, **values))


def html_table(table: Table, most: int | None = None) -> str:
    kinds = [' class="number"' * right for right in table.flush_right]

    def line(tag: str, cells: Iterable[str]) -> str:
        parts = (f"<{tag}{k}>{escape(c)}</{tag}>" for k, c in zip(kinds, cells, strict=True))
        return f"<tr>{''.join(parts)}</tr>"

    body = "".join(line("td", row.values()) for row in table.shown(most))
    return (
        f"<table><thead>{line('th', table.headings.values())}</thead><tbody>{body}</tbody></table>"
    )


def _address(spec: Spec, picture: Picture) -> str:
    """Empty if charts cannot be drawn here. The rest of the document is still worth having."""
    try:
        drawn = export.svg(spec, export.panel_width(picture))
    except LagoError:
        return ""
    return f"data:image/svg+xml;base64,{base64.b64encode(drawn.encode()).decode()}"
