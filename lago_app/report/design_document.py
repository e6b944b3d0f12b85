"""The planning document: a design and how it behaves, as one HTML file for a grant or protocol."""

from dataclasses import dataclass

import numpy as np

from lago_app.charts import design as design_charts
from lago_app.charts import planning as charts
from lago_app.report import document
from lago_app.report.contents import Figure, Section
from lago_app.settings_files import write_settings
from lago_app.wording import designs as wording
from lago_app.wording import planning
from lago_app.wording.designs import Words
from lago_app.wording.notices.design import TEST_NAMES, notices
from lago_core.errors import LagoError
from lago_core.simulation import Design, Summary
from lago_core.simulation.sizing import (
    Performance,
    Runner,
    performance,
    sensitivity,
    without_learning,
)


@dataclass(frozen=True)
class Findings:
    """All that the document rests on. `plain` is the design without its learning packages."""

    found: Performance
    varied: dict[tuple[float, float], Summary]
    plain: Summary | None


def findings(design: Design, run: Runner) -> Findings:
    found = performance(design, run)
    if found.summary.failed == found.summary.trials:
        raise LagoError(f"There is no plan to write down. {notices(found)['failed']}")
    plain = run(without_learning(design)) if design.explores else None
    return Findings(found, sensitivity(design, run), plain)


def html(words: Words, known: Findings) -> str:
    """`words.file` must hold the number of trials and the seed that were used."""
    return render(
        "design_document.html",
        words.file.title or "A LAGO trial",
        _sections(words, known),
        design_file=write_settings(words.file).decode(),
        simulation=words.file.simulation,
        numpy=np.__version__,
    )


def render(template: str, title: str, sections: list[Section], **values: object) -> str:
    loader = document.FileSystemLoader(document.Path(__file__).parent)
    page = document.Environment(loader=loader, autoescape=True).get_template(template)
    shared = {"html_table": document.html_table, "address": document._address}
    made = {"today": document.date.today().isoformat(), "version": document.__version__}
    return page.render(title=title, sections=sections, **shared, **made, **values)


def _sections(words: Words, known: Findings) -> list[Section]:
    design, found, test = words.design, known.found, words.test
    grid = planning.GRID.format("period" if design.rollout else "stage")
    varied = charts.sensitivity(known.varied, test, design.analysis.level)
    learning = words.learning(found.summary, known.plain) if known.plain else ""
    estimates = [{k: v for k, v in row.items() if "SE" not in k} for row in words.estimates(found)]
    # The drawing's font is narrower than a browser's, which would cut the first letters off.
    packages = design_charts.true_means(words, found)
    packages = packages | {"padding": packages["padding"] | {"left": 16}}
    return [
        Section(
            "Sample size",
            paragraphs=[planning.sample_size(words, found, test, known.varied)],
            warnings=list(notices(found, [test]).values()),
        ),
        Section(
            "Layout",
            paragraphs=[planning.layout(design)],
            figures=[Figure("layout", charts.layout(design), grid)],
        ),
        Section(
            "Assumptions",
            paragraphs=planning.assumptions(words),
            tables={"Components": planning.components(words)},
        ),
        Section(
            "How the trial adapts" if design.adapts else "Packages",
            paragraphs=planning.rule(words),
            tables={"Packages": planning.packages(words)},
        ),
        Section(
            "Analysis, power and type I error",
            paragraphs=[planning.analysis(design, test)],
            tables={"Tests": words.tests(found), "Estimates": estimates},
            small_print=[wording.ERRORS, planning.ESTIMATES, *[planning.SOURCE] * design.adapts],
        ),
        Section(
            "If the assumptions are wrong",
            paragraphs=[planning.SENSITIVITY.format(TEST_NAMES[test])],
            figures=[Figure("sensitivity", varied)],
            tables={"Sensitivity": planning.sensitivity(design, known.varied, test)},
        ),
        Section(
            "The package that the trial will recommend",
            paragraphs=list(filter(None, [" ".join(words.ending(found)), learning])),
            figures=[Figure("packages", packages, wording.BOUNDARY)],
        ),
    ]
