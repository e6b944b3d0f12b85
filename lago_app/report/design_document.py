"""The planning document: a design and how it behaves, as one HTML file for a grant or protocol."""

import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
from jinja2 import Environment, FileSystemLoader

from lago_app.charts import design as design_charts
from lago_app.charts import planning as charts
from lago_app.designs.runs import Runner
from lago_app.report.contents import Figure, Section
from lago_app.report.document import _address
from lago_app.report.markup import html_table
from lago_app.settings_files import write_settings
from lago_app.wording import designs as wording
from lago_app.wording import planning
from lago_app.wording.designs import Words
from lago_app.wording.notices.design import TEST_NAMES, notices
from lago_core import __version__
from lago_core.errors import LagoError
from lago_core.simulation import Summary
from lago_core.simulation.honesty import Chances
from lago_core.simulation.sizing import (
    Performance,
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
    chances: Chances


def findings(words: Words, run: Runner) -> Findings:
    design = words.design
    found = performance(design, run)
    if found.summary.failed == found.summary.trials:
        raise LagoError(f"There is no plan to write down. {notices(found)['failed']}")
    plain = run(without_learning(design)) if design.explores else None
    chances = run.chances(design, words.file.simulation.picked_trials)
    return Findings(found, sensitivity(design, run), plain, chances)


def html(words: Words, known: Findings) -> str:
    """`words.file` must hold the number of trials and the seed that were used."""
    environment = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True)
    return environment.get_template("design_document.html").render(
        title=words.file.title or "A LAGO trial",
        sections=_sections(words, known),
        design_file=_compact(write_settings(words.file).decode()),
        simulation=words.file.simulation,
        numpy=np.__version__,
        today=date.today().isoformat(),
        version=__version__,
        html_table=html_table,
        address=_address,
    )


def _compact(toml: str) -> str:
    """With each list of numbers on one line. Text never spans lines, so none can match."""
    numbers = r"\[\n((?: +[-+.e\d]+,\n)+) *]"
    return re.sub(numbers, lambda found: f"[{' '.join(found[1].split())[:-1]}]", toml)


def _sections(words: Words, known: Findings) -> list[Section]:
    design, found, test = words.design, known.found, words.test
    grid = planning.GRID.format("period" if design.rollout else "stage")
    varied = charts.sensitivity(known.varied, test, design.analysis.level)
    learning = words.learning(found.summary, known.plain) if known.plain else ""
    chances = words.chances_in_words(known.chances)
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
            paragraphs=list(filter(None, [" ".join(words.ending(found)), learning, chances])),
            figures=[Figure("packages", packages, wording.BOUNDARY)],
        ),
    ]
