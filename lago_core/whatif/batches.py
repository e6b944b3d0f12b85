"""Many variants of one problem, solved in one batch."""

import numpy as np

from lago_core.problem import Problem
from lago_core.surface import Surface


def copies(problem: Problem, count: int) -> Surface:
    """The problem's surface, `count` times along a batch axis."""
    return problem.surface[None][np.zeros(count, int)]
