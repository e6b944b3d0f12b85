"""Warnings on the next stage."""

from collections.abc import Iterator

from lago_app.analysis.analysis import Analysis
from lago_app.analysis.centers import MOST_CENTERS
from lago_app.wording import about_stages
from lago_app.wording import numbers as say
from lago_app.wording.notices.notice import Notice
from lago_app.wording.notices.package import untried_doses
from lago_core.errors import listed

UNDERSTATED_ICC = 0.8


def center_notices(analysis: Analysis) -> Iterator[Notice]:
    planned = [plan.recommendation for plan in analysis.centers.values() if plan.planned]
    if count := sum(bool(untried_doses(analysis, best.package)) for best in planned):
        yield Notice(
            "center-extrapolation",
            f"For {say.counted(count, 'center')}, the package has a dose that the trial never "
            "tried. Those predictions assume the trend goes on.",
        )


def plan_notices(analysis: Analysis, always: bool) -> Iterator[Notice]:
    """Warnings on the next stage: if not `always`, its variation only when it has a size."""
    outlook, wanted = analysis.decision.outlook, analysis.settings.next_stage
    center = analysis.observed.trial.center
    if outlook and outlook.futile:
        yield Notice("futile", about_stages.outlook(analysis)[-1])
    if (always or wanted.centers) and analysis.starved:
        yield Notice(
            "little-variation",
            f"The planned packages vary {listed(map(analysis.numbers.term, analysis.starved))} too "
            "little for its effect to become clear. Give some centers a different dose on purpose.",
        )
    found, assumed = analysis.fitted.clustering, wanted.icc or 0
    if outlook and found and found.notable and assumed < UNDERSTATED_ICC * found.icc:
        yield Notice(
            "power-ignores-clustering",
            f"The projected power assumes an intraclass correlation of {say.exact(assumed)}, but "
            f"the data show {say.significant(found.icc, 2)}, so the power is overstated.",
        )
    if center and len(center.levels) > MOST_CENTERS:
        yield Notice(
            "many-centers",
            f"Packages per center are given for up to {MOST_CENTERS:,} centers. Check that the "
            "center column does not hold patients' numbers.",
        )
