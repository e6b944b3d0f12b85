"""The application around `lago_core`: files, charts, report, command line and pages.

The names in `__all__` are public. Each imports what it needs when it is called, so that a command
loads no more than it uses.
"""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from altair import LayerChart

    from lago_app.intake.reading.rows import Rows
    from lago_core import Fit, Problem

__all__ = [
    "confidence_map",
    "dose_response",
    "effects",
    "frontier",
    "print_report",
    "read_columns",
    "read_log",
]


def read_columns(study: str | PathLike[str], goal: str | None = None) -> dict[str, Any]:
    """The rows that a study file or a `.lago` file uses, for `lago_core.Trial.from_columns`.

    goal: the name of a further goal, for its own outcome and patients.
    """
    return _rows(study, goal).repeated()[0]


def read_log(study: str | PathLike[str]) -> dict[str, Any] | None:
    """Its doses by center and period, also where it has no outcome, as that function's `log`.

    None unless the study has centers and periods, and says how some component is given.
    """
    return _rows(study, None).timing.get("log")


def _rows(study: str | PathLike[str], goal: str | None) -> Rows:
    from lago_app.analysis.study import StudyAnalysis
    from lago_app.intake.files import load_study
    from lago_app.intake.reading.rows import Rows
    from lago_core.errors import require_choice

    analysis = StudyAnalysis(load_study(Path(study)))
    if goal is not None:
        require_choice("goal", goal, analysis.further)
        analysis = analysis.further[goal]
    return Rows.of(analysis.study)


def print_report(study: str | PathLike[str], section: str | None = None) -> None:
    """Analyse a study file or a `.lago` file, and print every sentence and table of its report.

    section: the title of the only one to print, such as "The scale-up".
    """
    from lago_app.commands import report

    report.print_in_full(Path(study), section)


def confidence_map(
    problem: Problem, components: Sequence[str] | None = None, view: str = "mean"
) -> LayerChart:
    """The map of packages, with the goal, the confidence set, equal costs and the recommendation.

    components: the names of the two to put across and up. By default, the two that matter most.
        The others are held at the recommendation. A problem of one component gives its curve.
    view: colour shows the predicted "mean", the "chance" of reaching the goal, three "zones", or
        the band's "lower" limit, "upper" limit or "width".
    """
    from lago_app.views import notebook

    return notebook.confidence_map(problem, components, view)


def dose_response(problem: Problem, component: str | None = None) -> LayerChart:
    """The predicted outcome against one component's dose, with its interval and band.

    The others are held at the recommendation. The name may be left out if there is only one.
    """
    from lago_app.views import notebook

    return notebook.dose_response(problem, component)


def effects(fit: Fit, level: float = 0.95) -> LayerChart:
    """The effect of one more unit of each dose term, on the link scale, with its interval."""
    from lago_app.views import notebook

    return notebook.effects(fit, level)


def frontier(problem: Problem) -> LayerChart:
    """The best outcome that each budget buys, with its interval and the goal."""
    from lago_app.views import notebook

    return notebook.frontier(problem)
