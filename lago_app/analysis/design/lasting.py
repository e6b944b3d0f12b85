"""A design whose doses wear off, carry over or act late, beside the same design without that."""

from dataclasses import dataclass

from lago_app.analysis.design.runs import Runner
from lago_core.simulation import Design, Summary
from lago_core.simulation.honesty import Chances
from lago_core.simulation.variants import without_memory


@dataclass(frozen=True)
class Stated:
    """`averaged` is for the same trials as `own`, if they end with the averaged forecast."""

    own: Chances
    plain: Chances
    averaged: Chances


def summaries(design: Design, run: Runner) -> tuple[Summary, Summary]:
    """As it is, and without."""
    return run(design), run(without_memory(design))


def stated(design: Design, trials: int, run: Runner) -> Stated:
    own, plain = (run.chances(version, trials) for version in (design, without_memory(design)))
    return Stated(own, plain, own if design.model.averaged else run.chances(design, trials, True))
