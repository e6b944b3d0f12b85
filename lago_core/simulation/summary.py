"""What a design's simulated trials say about it."""

from dataclasses import dataclass, field

import numpy as np

from lago_core.arrays import Bools, Floats
from lago_core.fitting.scoring import Fault
from lago_core.printing import text_table
from lago_core.simulation import figures
from lago_core.simulation.design import Design
from lago_core.simulation.figures import UNKNOWN, Figure
from lago_core.simulation.replicates import TESTS, Replicates


@dataclass(frozen=True)
class TermSummary:
    """How well one coefficient is estimated. The ratios divide a standard error by `sd`.

    A model of another form than the truth has no `truth`, and so no `bias` or `coverage`.
    """

    truth: float
    bias: Figure
    sd: Figure
    mean_se: Figure
    rms_se: Figure
    mean_se_ratio: Figure
    rms_se_ratio: Figure
    coverage: Figure


@dataclass(frozen=True)
class PackageSummary:
    """The packages recommended at one point of the trial, judged by the truth.

    bias (by component) and rmse, a Euclidean distance, compare them with the true optimum.
    quantiles: the 2.5% and 97.5% quantiles of the true mean under them.
    reaches_goal: the share whose true mean is at the target or beyond.
    """

    doses: dict[str, Figure]
    bias: dict[str, Figure]
    rmse: Figure
    true_mean: Figure
    quantiles: tuple[Figure, Figure]
    reaches_goal: Figure
    cost: Figure


@dataclass(frozen=True, repr=False)
class Summary:
    """A design's operating characteristics.

    `rejection`, `stopped`, `patients` and `spent` are over all trials: one that failed or stopped
    rejects nothing. `rejection_if_finished` leaves those out. The other figures are over the
    fitted trials, a stopped one on the data it had. `failures` counts the failed by cause;
    `unadapted`, `unproven` and `fell_back` count trials too.

    `waste` is the final package's cost beyond the least that truly buys the same mean, and
    `waste_share` is that as a share of its cost. `learning_loss` and `learning_cost` are how much
    worse and how much dearer a learning package is than the one it replaces. 95% of the trials
    spend at most `most_spent`. `difference` is, for each comparison of arms, the true difference in
    the mean that its power is for: what the packages that the trials gave added on average.
    """

    trials: int
    failed: int
    failures: dict[str, int]
    unadapted: int
    unproven: int
    stopped: Figure
    patients: Figure
    spent: Figure
    rejection: dict[str, Figure]
    rejection_if_finished: dict[str, Figure]
    coefficients: dict[str, TermSummary]
    first_stage: PackageSummary
    final: PackageSummary
    set_coverage: Figure
    set_share: Figure
    band_coverage: Figure
    waste: Figure = field(default_factory=lambda: UNKNOWN)
    waste_share: Figure = field(default_factory=lambda: UNKNOWN)
    learning_loss: Figure = field(default_factory=lambda: UNKNOWN)
    learning_cost: Figure = field(default_factory=lambda: UNKNOWN)
    fell_back: int = 0
    most_spent: Figure = field(default_factory=lambda: UNKNOWN)
    difference: dict[str, Figure] = field(default_factory=dict)

    def __repr__(self) -> str:
        rows = [[f"rejection, {test}", repr(share)] for test, share in self.rejection.items()]
        rows += [[f"coverage, {name}", repr(t.coverage)] for name, t in self.coefficients.items()]
        rows += [["true mean, final package", repr(self.final.true_mean)]]
        return text_table([f"{self.trials:,} trials, {self.failed:,} failed", "± 1 error"], rows)


def summarise(design: Design, trials: Replicates) -> Summary:
    """Figures, with their Monte Carlo errors, for trials that were simulated from the design."""
    fitted = trials.fitted
    causes, counts = np.unique(trials.fault[~fitted], return_counts=True)
    # Patients so far, by the number of stages that a trial ran.
    enrolled = np.cumsum([0.0, *(layout.size.sum() for layout in design.layouts)])
    covers, waste = trials.set_covers[fitted], trials.waste[fitted]
    cost = design.menu.cost(trials.final_package[fitted])
    learnt = ~np.isnan(trials.learning_loss)
    differences = {"arms": trials.plain_difference, "arms_adjusted": trials.difference}
    return Summary(
        trials=len(trials),
        failed=int(counts.sum()),
        failures={Fault(c).name.lower(): int(n) for c, n in zip(causes, counts, strict=True)},
        unadapted=int(trials.unadapted.sum()),
        unproven=int((fitted & ~trials.proven).sum()),
        stopped=figures.share(trials.stopped) if design.may_stop else Figure(0.0, 0.0),
        patients=figures.mean(enrolled[trials.stages]),
        spent=figures.mean(trials.spent),
        most_spent=figures.quantile(trials.spent, 0.95),
        rejection=_rejection(design, trials.p),
        rejection_if_finished=_rejection(design, trials.p[fitted & ~trials.stopped]),
        coefficients={
            name: _term(truth, trials, fitted, column)
            for column, (name, truth) in enumerate(
                zip(design.terms.names, design.coefficients.tolist(), strict=True)
            )
        },
        first_stage=_packages(design, trials.first_package),
        final=_packages(design, trials.final_package),
        set_coverage=figures.share(covers[~np.isnan(covers)] == 1),
        set_share=figures.mean(trials.set_share[fitted]),
        band_coverage=figures.share(trials.band_covers[fitted]),
        waste=figures.mean(waste),
        # A package that costs nothing wastes nothing.
        waste_share=figures.mean(np.minimum(waste / np.where(cost > 0, cost, np.inf), 1)),
        learning_loss=figures.mean(trials.learning_loss[learnt]),
        learning_cost=figures.mean(trials.learning_cost[learnt]),
        fell_back=int(trials.fell_back.sum()),
        difference={test: figures.mean(own[~np.isnan(own)]) for test, own in differences.items()},
    )


def _rejection(design: Design, p: Floats) -> dict[str, Figure]:
    """A design without control has no test of the arms."""
    rejects = p < 1 - design.analysis.level
    return {
        test: figures.share(rejects[:, i]) if i == 0 or design.controlled else UNKNOWN
        for i, test in enumerate(TESTS)
    }


def _term(truth: float, trials: Replicates, fitted: Bools, column: int) -> TermSummary:
    fitted = fitted & ~np.isnan(trials.se[:, column])
    estimates, se = trials.coefficients[fitted, column], trials.se[fitted, column]
    return TermSummary(
        truth=truth,
        bias=figures.mean(estimates - truth),
        sd=figures.sd(estimates),
        mean_se=figures.mean(se),
        rms_se=figures.root_mean_square(se),
        mean_se_ratio=figures.over_sd(se, estimates, 1),
        rms_se_ratio=figures.over_sd(se, estimates, 2),
        coverage=UNKNOWN if np.isnan(truth) else figures.share(trials.covered[fitted, column]),
    )


def _packages(design: Design, packages: Floats) -> PackageSummary:
    packages = packages[~np.isnan(packages[:, 0])]
    errors = packages[:0] if design.optimum is None else packages - design.optimum
    means, names = design.true_mean(packages), design.terms.components
    lead = design.goal.sign * (means - design.target)
    return PackageSummary(
        doses=dict(zip(names, map(figures.mean, packages.T), strict=True)),
        bias=dict(zip(names, map(figures.mean, errors.T), strict=True)),
        rmse=figures.root_mean_square(np.linalg.norm(errors, axis=1)),
        true_mean=figures.mean(means),
        quantiles=(figures.quantile(means, 0.025), figures.quantile(means, 0.975)),
        # A package on the boundary reaches the goal, but for rounding.
        reaches_goal=figures.share(lead >= -1e-12 * abs(design.target)),
        cost=figures.mean(design.menu.cost(packages)),
    )
