"""Whether the page may show packages at all."""

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.ui import layout
from lago_app.wording.notices.package import placeholder


def has_entries(analysis: StudyAnalysis) -> bool:
    """Whether the prices and the goal are the user's own. If not, says so."""
    if analysis.settings.has_placeholders:
        layout.cautions(placeholder(analysis))
        layout.link("optimal", "Enter them on Optimal package")
    return not analysis.settings.has_placeholders
