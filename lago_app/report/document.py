"""The report as one HTML file that needs nothing else."""

import base64
from datetime import date
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.charts import export
from lago_app.report.contents import Figure, Section
from lago_app.report.markup import html_table
from lago_core import __version__

NARROW = 300


def html(analysis: StudyAnalysis, sections: list[Section]) -> str:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html").render(
        title=analysis.settings.title or "LAGO analysis",
        source=analysis.settings.data.source or "typed rows",
        checksum=analysis.study.table.checksum,
        today=date.today().isoformat(),
        version=__version__,
        sections=sections,
        html_table=html_table,
        address=_address,
    )


def width_of(figure: Figure) -> int:
    return NARROW if figure.narrow else export.WIDTH


def _address(figure: Figure) -> str:
    drawn = export.svg(figure.spec, width_of(figure))
    return f"data:image/svg+xml;base64,{base64.b64encode(drawn.encode()).decode()}"
