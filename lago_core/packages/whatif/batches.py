"""Many variants of one problem, solved in one batch."""

import numpy as np

from lago_core.fitting.surface import Surface
from lago_core.packages.problem import Problem


def copies(problem: Problem, count: int) -> Surface:
    """The problem's surface, `count` times along a batch axis."""
    return problem.surface[None][np.zeros(count, int)]
