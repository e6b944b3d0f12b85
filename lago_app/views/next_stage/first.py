"""Before there are data, what should the first stage try?"""

import numpy as np

from lago_app.analysis.study import StudyAnalysis
from lago_app.views.blocks import Caption, Lead, View
from lago_app.views.package import tables
from lago_app.views.stated import rests_on
from lago_app.views.table import Table
from lago_core.packages.exploring import first_packages


def packages(analysis: StudyAnalysis) -> View:
    """Needs a goal."""
    problem = analysis.decision.any_problem
    planned = dict.fromkeys(tuple(own) for own in first_packages(problem.menu) if own.any())
    yield Lead(
        f"Begin with these {len(planned)} packages, each in an equal share of the treated centers."
    )
    yield (
        "The first is strong, and the others weaken its components in turn, so that the first "
        "stage can tell their effects apart. Keep some centers as control."
    )
    found = (problem.prediction(np.array(doses)) for doses in planned)
    yield Table("The first stage's packages", [tables.package(analysis, own) for own in found])
    yield Caption(rests_on(analysis))
