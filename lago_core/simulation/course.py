"""The course of a batch of trials: enrol a stage, look, adapt or stop, and analyse at the end."""

from copy import deepcopy
from functools import partial

import numpy as np

from lago_core.arrays import Floats
from lago_core.component import total_cost
from lago_core.exploring import Deal, deal
from lago_core.fitting.significance import wald_test
from lago_core.optimum.search import PROVEN_GAP
from lago_core.simulation.coverage import band_covers, set_covers, set_share
from lago_core.simulation.design import Design
from lago_core.simulation.enrolment import Enrolment, Observed
from lago_core.simulation.look import Look
from lago_core.simulation.replicates import TESTS, Replicates


class Course:
    """A batch of trials in progress.

    A trial that stops is recorded there. It stays in the arrays, and what follows is ignored.
    """

    def __init__(self, design: Design, trials: int, rng: np.random.Generator) -> None:
        self.design, self.trials = design, trials
        self.of_grid, *self.of_stages = rng.spawn(1 + len(design.layouts))
        self.of_deals = rng.spawn(len(design.layouts) * design.explores)
        self.stages: list[Observed] = []
        self.looks: list[Look] = []
        self.deals: list[Deal] = []
        self.usual: Floats = np.empty((trials, 0, len(design.components)))
        self.unadapted = np.zeros(trials, bool)

    def run(self) -> Replicates:
        design, stops, enrolment = self.design, [], Enrolment(self.design, self.trials)
        for stage, rng in enumerate(self.of_stages):
            self.stages.append(enrolment.stage(stage, partial(self._plan, stage), rng))
            last = stage == len(design.layouts) - 1
            if stage == 0 or design.kind == "lago" or (last and design.kind == "factorial"):
                # Only the first look and the latest are used again; the rest would fill memory.
                self.looks[1:] = []
                self.looks.append(look := Look(design, Observed.joined(self.stages)))
                if not last and design.may_stop:
                    # MOST also ends when its one fit fails, since it then has nothing to test.
                    gives_up = look.stops() | (~look.fit.ok & (design.kind == "most"))
                    stops += [(gives_up, self._record(finished=False))] if gives_up.any() else []
        result = self._record(finished=True)
        for gives_up, record in reversed(stops):
            result = result.unless(gives_up, record)
        return result

    def _plan(self, stage: int, covariates: Floats) -> Floats:
        """The stage's packages. Without a fit to learn from, those of the stage before."""
        design, fixed = self.design, self.design.layouts[stage].planned
        if fixed is not None:
            self.usual = np.broadcast_to(fixed, (self.trials, *fixed.shape))
            return self.usual
        look = self.looks[-1]
        self.unadapted = self.unadapted | ~look.fit.ok
        repeated = self.usual[:, np.arange(covariates.shape[1]) % self.usual.shape[1]]
        self.usual = np.where(look.fit.ok[:, None, None], look.packages(covariates), repeated)
        if not design.explores:
            return self.usual
        rng = self.of_deals[stage]
        self.deals.append(deal(self.usual, design.components, design.rule.explore, rng, stage - 1))
        return self.deals[-1].packages

    def _record(self, finished: bool) -> Replicates:
        design, first, look = self.design, self.looks[0], self.looks[-1]
        fit, early = look.fit, first.advice if design.adapts else first.final
        final = look.advice if design.kind == "most" else look.final
        coefficients, se = self._reported(look)
        half_width = fit.reference.two_sided(design.analysis.level) * se
        delivered = [stage.doses[:, stage.treated] for stage in self.stages]
        loss, extra_cost = self._price_of_learning()
        return Replicates(
            fault=fit.fault,
            stopped=fit.ok & (not finished),
            stages=np.full(self.trials, len(self.stages)),
            unadapted=self.unadapted,
            coefficients=coefficients,
            se=se,
            covered=np.abs(coefficients - design.coefficients) <= half_width,
            p=self._p_values() if finished else np.full((self.trials, len(TESTS)), np.nan),
            first_package=np.where(first.fit.ok[:, None], early.packages, np.nan),
            final_package=np.where(fit.ok[:, None], final.packages, np.nan),
            proven=final.gap <= PROVEN_GAP,
            set_covers=set_covers(design, look.surface),
            # The same draws at every look, so that one trial's stop cannot change another's.
            set_share=set_share(design, look.surface, deepcopy(self.of_grid)),
            band_covers=band_covers(design, look.surface),
            spent=total_cost(design.components, np.concatenate(delivered, axis=1)).sum(axis=1),
            waste=np.where(fit.ok, design.waste(final.packages), np.nan),
            learning_loss=loss,
            learning_cost=extra_cost,
        )

    def _reported(self, look: Look) -> tuple[Floats, Floats]:
        """Estimates and standard errors of the design's terms; NaN for one that this look lacks."""
        names, wanted = look.batch.template.terms.names, self.design.terms.names
        columns = [names.index(name) if name in names else -1 for name in wanted]
        absent = np.where(np.array(columns) < 0, np.nan, 0)
        return look.fit.coefficients[:, columns] + absent, look.fit.se[:, columns] + absent

    def _price_of_learning(self) -> tuple[Floats, Floats]:
        """The true loss and extra cost of the average learning package; NaN if none is dealt."""
        design, unknown = self.design, np.full(self.trials, np.nan)
        count = sum(dealt.learns[0].sum() for dealt in self.deals)
        if not count:
            return unknown, unknown
        loss = sum(dealt.loss(design.surface, design.goal.sign).sum(axis=1) for dealt in self.deals)
        cost = sum(dealt.extra_cost(design.components).sum(axis=1) for dealt in self.deals)
        return loss / count, cost / count

    def _p_values(self) -> Floats:
        design, look = self.design, self.looks[-1]
        p = np.full((self.trials, len(TESTS)), np.nan)
        p[:, 0] = wald_test(look.fit, look.batch.template.terms.doses)[1]
        if design.controlled:
            data = Observed.joined(self.stages[1:]) if design.kind == "most" else look.data
            batch = data.batch(design, design.comparison)
            p[:, 1], p[:, 2] = batch.p_arms(), batch.p_arms_adjusted()
        return np.where(look.fit.ok[:, None], p, np.nan)
