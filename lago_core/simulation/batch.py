"""A batch of trials: enrol a stage, refit, adapt or stop, and analyse at the end."""

from copy import deepcopy
from functools import partial

import numpy as np

from lago_core.arrays import Floats
from lago_core.fitting.significance import arms_test, wald_test
from lago_core.packages.exploring import Deal, deal
from lago_core.packages.optimum.search import PROVEN_GAP
from lago_core.simulation.coverage import band_covers, set_covers, set_sample, set_share
from lago_core.simulation.design import Design
from lago_core.simulation.enrolment import Enrolled, Enrolment
from lago_core.simulation.interim import Interim
from lago_core.simulation.replicates import TESTS, Replicates
from lago_core.simulation.template import Attempt


class TrialBatch:
    """A batch of trials in progress.

    A trial that stops is recorded there. It stays in the arrays, and what follows is ignored.
    """

    def __init__(self, design: Design, trials: int, rng: np.random.Generator) -> None:
        self.design, self.trials = design, trials
        self.of_grid, *self.of_stages = rng.spawn(1 + len(design.layouts))
        self.of_deals = rng.spawn(len(design.layouts) * design.explores)
        self.enrolment = Enrolment(design, trials)
        self.stages: list[Enrolled] = []
        self.interims: list[Interim] = []
        self.deals: list[Deal] = []
        self.usual: Floats = np.empty((trials, 0, len(design.components)))
        self.unadapted = np.zeros(trials, bool)

    def run(self, tests_only: bool = False) -> Replicates:
        """With `tests_only`, no package is sought at the end, and those recorded are NaN."""
        design, stops, enrolment = self.design, [], self.enrolment
        for stage, rng in enumerate(self.of_stages):
            self.stages.append(enrolment.stage(stage, partial(self._plan, stage), rng))
            last = stage == len(design.layouts) - 1
            if stage == 0 or design.kind == "lago" or (last and design.kind == "factorial"):
                # Only the first interim and the latest are used again; the rest would fill memory.
                self.interims[1:] = []
                self.interims.append(interim := Interim(design, Enrolled.joined(self.stages)))
                if not last and design.may_stop:
                    # MOST also ends when its one fit fails, since it then has nothing to test.
                    gives_up = interim.stops() | (~interim.ok & (design.kind == "most"))
                    stops += [(gives_up, self._record(False, tests_only))] if gives_up.any() else []
        result = self._record(True, tests_only)
        for gives_up, record in reversed(stops):
            result = result.unless(gives_up, record)
        return result

    def _plan(self, stage: int, covariates: Floats) -> Floats:
        """The stage's packages. Without a fit to learn from, those of the stage before."""
        design, layout = self.design, self.design.layouts[stage]
        if (fixed := layout.planned) is not None:
            self.usual = np.broadcast_to(fixed, (self.trials, *fixed.shape))
            return self.usual
        interim = self.interims[-1]
        self.unadapted = self.unadapted | ~interim.ok
        repeated = self.usual[:, np.arange(covariates.shape[1]) % self.usual.shape[1]]
        advised = interim.packages(layout, covariates)
        self.usual = np.where(interim.ok[:, None, None], advised, repeated)
        book = self.enrolment.logbook
        book.worn = interim.worn
        if not design.explores:
            return self.usual
        dealt = deal(self.usual, design.menu, design.rule.explore, self.of_deals[stage], stage - 1)
        if design.timing:
            has = np.where(design.menu.repeats, -np.inf, book.left[:, layout.recipients])
            dealt = Deal(
                np.maximum(dealt.usual, has), np.maximum(dealt.packages, has), dealt.learns
            )
        self.deals.append(dealt)
        return dealt.packages

    def _record(self, finished: bool, tests_only: bool) -> Replicates:
        design, first, interim = self.design, self.interims[0], self.interims[-1]
        unknown = np.full(self.trials, np.nan)
        early = final = np.full((self.trials, len(design.components)), np.nan)
        proven, waste, differences = np.ones(self.trials, bool), unknown, np.array([unknown] * 2)
        if not tests_only:
            early = (first.advice if design.adapts else first.final).packages
            choice = interim.advice if design.kind == "most" else interim.final
            final, proven = choice.packages, choice.gap <= PROVEN_GAP
            waste = design.waste(final)
        if finished and design.controlled:
            differences = (np.hstack(self.enrolment.gains) @ design.arm_weights).T
        coefficients, se, half_width = np.moveaxis(interim.fits.gather(self._reported), 1, 0)
        # The same draws at every interim, so that one trial's stop cannot change another's.
        sample = set_sample(design, self.trials, deepcopy(self.of_grid))
        loss, extra_cost = self._price_of_learning()
        return Replicates(
            fault=interim.fits.fault,
            stopped=interim.ok & (not finished),
            stages=np.full(self.trials, len(self.stages)),
            unadapted=self.unadapted,
            coefficients=coefficients,
            se=se,
            covered=np.abs(coefficients - design.coefficients) <= half_width,
            p=self._p_values() if finished else np.full((self.trials, len(TESTS)), np.nan),
            first_package=np.where(first.ok[:, None], early, np.nan),
            final_package=np.where(interim.ok[:, None], final, np.nan),
            proven=proven,
            set_covers=interim.judged(lambda surface, _: set_covers(design, surface)),
            set_share=interim.judged(
                lambda surface, rows: set_share(design, surface, sample[rows])
            ),
            band_covers=interim.judged(lambda surface, _: band_covers(design, surface)),
            spent=self.enrolment.logbook.spent(),
            waste=np.where(interim.ok, waste, np.nan),
            learning_loss=loss,
            learning_cost=extra_cost,
            fell_back=interim.ok & (interim.fits.used > 0),
            difference=differences[1],
            plain_difference=differences[0],
        )

    def _reported(self, attempt: Attempt) -> Floats:
        """(trials, 3, terms): estimates, errors and half-widths; NaN for a term the model lacks."""
        fit, names = attempt.fit, attempt.batch.template.terms.names
        columns = np.array([names.index(n) if n in names else -1 for n in self.design.terms.names])
        rows = fit.basis[:, columns]
        se = np.sqrt(np.maximum(np.vecdot(rows @ fit.working, rows), 0))
        half_width = fit.reference.two_sided(self.design.analysis.level) * se
        table = np.stack([fit.coefficients[:, columns], se, half_width], axis=1)
        return np.where(columns < 0, np.nan, table)

    def _price_of_learning(self) -> tuple[Floats, Floats]:
        """The true loss and extra cost of the average learning package; NaN if none is dealt."""
        design, unknown = self.design, np.full(self.trials, np.nan)
        count = sum(dealt.learns[0].sum() for dealt in self.deals)
        if not count:
            return unknown, unknown
        loss = sum(dealt.loss(design.surface, design.goal.sign).sum(axis=1) for dealt in self.deals)
        cost = sum(dealt.extra_cost(design.menu).sum(axis=1) for dealt in self.deals)
        return loss / count, cost / count

    def _p_values(self) -> Floats:
        design, interim = self.design, self.interims[-1]
        p = np.full((self.trials, len(TESTS)), np.nan)
        p[:, 0] = interim.fits.gather(lambda a: wald_test(a.fit, a.batch.template.terms.doses)[1])
        if design.controlled and design.kind == "most":
            later = Enrolled.joined(self.stages[1:]).batch(design, design.comparison)
            p[:, 1], p[:, 2] = arms_test(*later.arms())[1], later.arm_effect()[1]
        elif design.controlled:
            p[:, 1] = arms_test(*interim.batch.arms())[1]
            p[:, 2] = interim.fits.gather(lambda attempt: attempt.batch.arm_effect()[1])
        return np.where(interim.ok[:, None], p, np.nan)
