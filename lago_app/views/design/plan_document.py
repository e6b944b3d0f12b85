"""The planning document: a design and how it behaves, for a grant or protocol."""

import re
from dataclasses import dataclass
from datetime import date

import numpy as np

from lago_app.designs.runs import Runner
from lago_app.schema.files import write_settings
from lago_app.views.blocks import (
    Alert,
    Code,
    Document,
    Picture,
    Section,
)
from lago_app.views.design import charts, planning
from lago_app.views.design import charts as design_charts
from lago_app.views.design import results as wording
from lago_app.views.design.notices import TEST_NAMES, notices
from lago_app.views.design.results import Words
from lago_app.views.methods import references
from lago_app.views.table import Table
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
    varied: planning.Varied
    plain: Summary | None
    chances: Chances


def findings(words: Words, run: Runner) -> Findings:
    design = words.design
    planning.allocation(words)  # A fault in it is told before the wait.
    found = performance(design, run)
    if found.summary.failed == found.summary.trials:
        raise LagoError(f"There is no plan to write down. {notices(found)['failed']}")
    plain = run(without_learning(design)) if design.explores else None
    chances = run.chances(design, words.file.simulation.picked_trials)
    return Findings(found, sensitivity(design, run), plain, chances)


def document(words: Words, known: Findings) -> Document:
    """`words.file` must hold the number of trials and the seed that were used."""
    simulation = words.file.simulation
    again = Section(
        "Appendix: to reproduce these figures",
        [
            f"Each figure rests on {simulation.trials:,} simulated trials, from the seed "
            f"{simulation.seed}, in LAGO Workbench {__version__} with NumPy {np.__version__}. Save "
            "the text below as design.toml, and run: lago simulate design.toml -o plan.html",
            Code(_compact(write_settings(words.file).decode())),
        ],
    )
    title, subtitle = words.file.title or "A LAGO trial", "Plan for a Learn-As-you-GO trial"
    return Document(title, f"{subtitle}, {date.today()}", [*_sections(words, known), again])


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
    rules = planning.rules(words)
    sections = [
        Section(
            "Sample size",
            [
                planning.sample_size(words, found, test, known.varied),
                *map(Alert, list(notices(found, [test]).values())),
            ],
        ),
        Section(
            "Layout and randomisation",
            [
                planning.layout(design),
                planning.randomisation(words),
                Picture("The layout", lambda: charts.layout(design), grid),
                Table("The allocation", planning.allocation(words)),
            ],
        ),
        Section(
            "Assumptions",
            [*planning.assumptions(words), rules, Table("Components", planning.components(words))],
        ),
        Section(
            "How the trial adapts" if design.adapts else "Packages",
            [*planning.rule(words), Table("Packages", planning.packages(words))],
        ),
        Section("Budget", [words.budget(found.summary) or "The packages cost nothing."]),
        Section(
            "Analysis, power and type I error",
            [
                planning.analysis(design, test),
                planning.SOURCE * design.adapts,
                Table("Power and type I error", words.tests(found), wording.ERRORS),
                Table("Estimates", estimates, planning.ESTIMATES),
            ],
        ),
        Section(
            "If the assumptions are wrong",
            [
                planning.SENSITIVITY.format(TEST_NAMES[test]),
                Table(
                    "Power under other assumptions",
                    planning.sensitivity(design, known.varied, test),
                ),
                Picture("Power against the size of the effects", lambda: varied),
            ],
        ),
        Section(
            "The package that the trial will recommend",
            [
                " ".join(words.ending(found)),
                learning,
                chances,
                Picture(
                    "The true outcome of the recommended package",
                    lambda: design_charts.true_means(words, found),
                    wording.BOUNDARY,
                ),
            ],
        ),
    ]
    return [*sections, *references(sections)]
