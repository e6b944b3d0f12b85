"""The course of a batch of trials: enrol a stage, look, adapt or stop, and analyse at the end."""

from copy import deepcopy
from functools import partial

import numpy as np

from lago_core.arrays import Bools, Floats
from lago_core.component import total_cost
from lago_core.fitting.estimate import estimate
from lago_core.fitting.significance import arms_test, wald_test
from lago_core.optimum.search import PROVEN_GAP
from lago_core.simulation.coverage import band_covers, set_covers, set_share
from lago_core.simulation.design import Design
from lago_core.simulation.enrolment import Observed, enrol
from lago_core.simulation.look import Look
from lago_core.simulation.replicates import TESTS, Replicates


class Course:
    """A batch of trials in progress.

    A trial that stops is recorded there. It stays in the arrays, and what follows is ignored.
    """

    def __init__(self, design: Design, trials: int, rng: np.random.Generator) -> None:
        self.design, self.trials = design, trials
        self.of_grid, *self.of_stages = rng.spawn(1 + len(design.stages))
        self.stages: list[Observed] = []
        self.looks: list[Look] = []
        self.planned: Floats = np.empty((trials, 0, len(design.components)))
        self.unadapted = np.zeros(trials, bool)

    def run(self) -> Replicates:
        design, stops = self.design, []
        for stage, rng in enumerate(self.of_stages):
            data, self.planned = enrol(design, stage, self.trials, partial(self._plan, stage), rng)
            self.stages.append(data)
            last = stage == len(design.stages) - 1
            if stage == 0 or design.kind == "lago" or (last and design.kind == "factorial"):
                self.looks.append(Look(design, Observed.joined(self.stages)))
                if not last and design.kind != "factorial" and (gives_up := self._stops()).any():
                    stops.append((gives_up, self._record(finished=False)))
        result = self._record(finished=True)
        for gives_up, record in reversed(stops):
            result = result.unless(gives_up, record)
        return result

    def _stops(self) -> Bools:
        """MOST also ends when its one fit fails, since it then has nothing to test."""
        look = self.looks[-1]
        return look.stops() | (~look.fit.ok & (self.design.kind == "most"))

    def _plan(self, stage: int, covariates: Floats) -> Floats:
        """The stage's packages. Without a fit to learn from, those of the stage before."""
        fixed = self.design.layouts[stage].planned
        if fixed is not None:
            return np.broadcast_to(fixed, (self.trials, *fixed.shape))
        look = self.looks[-1]
        self.unadapted = self.unadapted | ~look.fit.ok
        repeated = self.planned[:, np.arange(covariates.shape[1]) % self.planned.shape[1]]
        return np.where(look.fit.ok[:, None, None], look.packages(covariates), repeated)

    def _record(self, finished: bool) -> Replicates:
        design, first, look = self.design, self.looks[0], self.looks[-1]
        fit, adapts = look.fit, design.kind != "factorial" and len(design.stages) > 1
        early = first.advice if adapts else first.final
        final = look.advice if design.kind == "most" else look.final
        half_width = fit.reference.two_sided(design.analysis.level) * fit.se
        delivered = [stage.doses[:, stage.treated] for stage in self.stages]
        return Replicates(
            fault=fit.fault,
            stopped=fit.ok & (not finished),
            stages=np.full(self.trials, len(self.stages)),
            unadapted=self.unadapted,
            coefficients=fit.coefficients,
            se=fit.se,
            covered=np.abs(fit.coefficients - design.coefficients) <= half_width,
            p=self._p_values() if finished else np.full((self.trials, len(TESTS)), np.nan),
            first_package=np.where(first.fit.ok[:, None], early.packages, np.nan),
            final_package=np.where(fit.ok[:, None], final.packages, np.nan),
            proven=final.gap <= PROVEN_GAP,
            set_covers=set_covers(design, look.surface),
            set_share=set_share(design, look.surface, self._grid_stream()),
            band_covers=band_covers(design, look.surface),
            spent=total_cost(design.components, np.concatenate(delivered, axis=1)).sum(axis=1),
        )

    def _grid_stream(self) -> np.random.Generator:
        """The same draws at every look, so that one trial's stop cannot change another's."""
        return deepcopy(self.of_grid)

    def _p_values(self) -> Floats:
        design, look = self.design, self.looks[-1]
        p = np.full((self.trials, len(TESTS)), np.nan)
        p[:, 0] = wald_test(look.fit, design.terms.doses)[1]
        data = Observed.joined(self.stages[1:]) if design.kind == "most" else look.data
        if arms := data.arms():
            p[:, 1] = arms_test(*arms)[1]
            indicator = np.broadcast_to(data.treated[:, None], (*data.mean.shape, 1))
            tested = slice(design.terms.doses.start, design.terms.doses.start + 1)
            by_arm = estimate(data.cells(design, indicator.astype(float)), design.model, tested)
            p[:, 2] = wald_test(by_arm, tested)[1]
        return np.where(look.fit.ok[:, None], p, np.nan)
