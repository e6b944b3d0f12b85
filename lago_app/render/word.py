"""A document as a Word file, with Word's own headings, tables and numbered captions."""

import io
from datetime import UTC, datetime
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Emu, Mm, Pt, RGBColor

from lago_app.characters import printable
from lago_app.render import export
from lago_app.views.blocks import Document, Heading, Picture
from lago_app.views.table import Table
from lago_core.errors import LagoError

PAGE, MARGIN = (Mm(210), Mm(297)), Mm(20)
TEXT_WIDTH = PAGE[0] - 2 * MARGIN
INK, QUIET = RGBColor(0x1C, 0x25, 0x30), RGBColor(0x55, 0x60, 0x6C)
STYLES = {  # size in points, bold, colour, and the space before and after
    "Normal": (10.5, False, INK, 0, 6),
    "Title": (20, True, INK, 0, 2),
    "Heading 1": (14, True, INK, 14, 4),
    "Heading 2": (11.5, True, INK, 10, 2),
    "Caption": (9.5, False, INK, 6, 4),
    "Lead": (13, True, INK, 0, 6),
    "Warning": (10.5, False, INK, 0, 6),
    "Small Print": (9, False, QUIET, 4, 6),
    "Table Text": (9, False, INK, 1, 1),
    "Small Table Text": (7.5, False, INK, 1, 1),
    "Code": (8, False, INK, 0, 0),
}
STYLE_OF = {"lead": "Lead", "code": "Code", "warning": "Warning", "small": "Small Print"}
STYLE_OF["bullets"] = "List Bullet"


def word(document: Document) -> bytes:
    file = _blank(document.title)
    file.add_paragraph(printable(document.title), "Title")
    file.add_paragraph(printable(document.subtitle), "Small Print")
    for block in document.blocks:
        if isinstance(block, Picture):
            _figure(file, block, document.pictures.index(block) + 1)
        elif isinstance(block, Table):
            _table(file, block, document.tables.index(block) + 1)
        elif isinstance(block, Heading):
            heading = file.add_heading(printable(block.text), block.level)
            heading.paragraph_format.page_break_before = block.starts_page or None
        else:
            for line in filter(
                None, block.text.split("\n") if block.kind in ("code", "bullets") else [block.text]
            ):
                file.add_paragraph(printable(line), STYLE_OF.get(block.kind, "Normal"))
    file.save(content := io.BytesIO())
    return content.getvalue()


def _blank(title: str) -> Any:
    file: Any = docx.Document()
    about, page = file.core_properties, file.sections[0]
    about.title, about.author, about.comments = printable(title)[:255], "", ""
    about.created = about.modified = datetime.now(UTC)
    page.page_width, page.page_height = PAGE
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = MARGIN
    for name, (size, bold, colour, before, after) in STYLES.items():
        if name not in file.styles:
            file.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = file.styles["Normal"]
        style = file.styles[name]
        for themed in style.element.xpath(".//w:rFonts | .//w:pBdr | .//w:contextualSpacing"):
            themed.getparent().remove(themed)
        style.font.name = "Courier New" if name == "Code" else "Calibri"
        style.font.size, style.font.bold, style.font.color.rgb = Pt(size), bold, colour
        spacing = style.paragraph_format
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1
    bar = _element("pBdr", _element("left", val="single", sz="24", space="8", color="E69F00"))
    file.styles["Warning"].element.pPr.insert(0, bar)
    file.styles["Warning"].paragraph_format.left_indent = Mm(4)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    _field(footer, "PAGE", "1")
    return file


def _figure(file: Any, figure: Picture, number: int) -> None:
    width, specs = Emu(TEXT_WIDTH // figure.across - Mm(2)), figure.panels
    try:
        panels = [
            (export.png(spec, export.panel_width(figure)), spec["description"]) for spec in specs
        ]
        fault = export.NO_FONT * any(map(export.lacks_font, specs))
    except LagoError as error:
        panels, fault = [], str(error)
    for start in range(0, len(panels), figure.across):
        row = file.add_paragraph()
        row.paragraph_format.keep_with_next, row.paragraph_format.space_after = True, Pt(0)
        for drawn, description in panels[start : start + figure.across]:
            picture = row.add_run().add_picture(io.BytesIO(drawn), width)
            picture._inline.attrib.update({"distL": "0", "distR": "0"})
            picture._inline.docPr.set("descr", printable(description))
    caption = _caption(file, "Figure", number, figure.name)
    caption.add_run(printable(f" {figure.caption}".rstrip()))
    caption.paragraph_format.space_after, caption.paragraph_format.keep_together = Pt(10), True
    if fault:
        file.add_paragraph(fault, "Warning")


def _table(file: Any, table: Table, number: int) -> None:
    _caption(file, "Table", number, table.name).paragraph_format.keep_with_next = True
    lines = [[*table.headings.values()], *([*row.values()] for row in table.shown())]
    flush, widths = table.flush_right, _widths(lines)
    grid = file.add_table(0, len(widths))
    grid.autofit = False
    rule = {"val": "single", "sz": "4"}
    sides = (_element(side, color="55606C", **rule) for side in ("top", "bottom"))
    borders = _element("tblBorders", *sides, _element("insideH", color="D9DDE2", **rule))
    fixed = grid._tbl.tblPr.find(qn("w:tblLayout"))
    fixed.addprevious(borders)
    margins = (_element(side, w="50", type="dxa") for side in ("left", "right"))
    fixed.addnext(_element("tblCellMar", *margins))
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = width
    # Setting a style by its name looks through all styles, each time.
    style = file.styles["Small Table Text" if len(widths) > 7 else "Table Text"].style_id
    for index, line in enumerate(lines):
        row = grid.add_row()
        row._tr.get_or_add_trPr().extend(map(_element, ["cantSplit", *["tblHeader"] * (not index)]))
        for cell, text, right in zip(row.cells, line, flush, strict=True):
            paragraph = cell.paragraphs[0]
            paragraph._p.style = style
            paragraph.add_run(printable(text)).bold = not index or None
            if right:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            elif cell._tc.getprevious().tag == qn("w:tc"):
                paragraph.paragraph_format.left_indent = Mm(3)
            if index < 2 or (len(lines) <= 16 and (index + 1 < len(lines) or table.note)):
                paragraph.paragraph_format.keep_with_next = True
    file.add_paragraph(printable(table.note), "Small Print" if table.note else "Table Text")


def _widths(lines: list[list[str]]) -> list[Emu]:
    """A heading may wrap between its words, and so may a long cell."""
    longest = 16 if len(lines[0]) > 7 else 38
    needs = [
        2.5 + max(*map(len, heading.split() or [""]), *(min(len(cell), longest) for cell in cells))
        for heading, *cells in zip(*lines, strict=True)
    ]
    return [Emu(int(TEXT_WIDTH * need / sum(needs))) for need in needs]


def _caption(file: Any, kind: str, number: int, name: str) -> Any:
    paragraph = file.add_paragraph(style="Caption")
    paragraph.add_run(f"{kind} ").bold = True
    _field(paragraph, f"SEQ {kind} \\* ARABIC", str(number)).bold = True
    paragraph.add_run(printable(f". {name}.")).bold = True
    return paragraph


def _field(paragraph: Any, instruction: str, shown: str) -> Any:
    """A number that Word keeps up to date. Returns the run that shows it."""
    code = _element("instrText")
    code.text = instruction
    begin, separate, end = (
        _element("fldChar", fldCharType=t) for t in ("begin", "separate", "end")
    )
    for part in (begin, code, separate):
        paragraph.add_run()._r.append(part)
    run = paragraph.add_run(shown)
    paragraph.add_run()._r.append(end)
    return run


def _element(tag: str, *children: Any, **attributes: str) -> Any:
    element = OxmlElement(f"w:{tag}", {qn(f"w:{key}"): value for key, value in attributes.items()})
    element.extend(children)
    return element
