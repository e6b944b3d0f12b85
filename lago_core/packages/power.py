"""Projected power of the final comparison of arms, over a batch."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lago_core.arrays import Floats
from lago_core.errors import LagoError, require_choice, require_number, require_share, require_type
from lago_core.fitting.cells import Cells
from lago_core.fitting.estimate import Estimate
from lago_core.fitting.fit import Fit, arms_of
from lago_core.fitting.profile import untreated_eta
from lago_core.fitting.reference import NORMAL
from lago_core.fitting.significance import Arm
from lago_core.fitting.surface import Surface
from lago_core.fitting.terms import Terms
from lago_core.packages.goal import DIRECTIONS, sign_of
from lago_core.packages.problem import Problem, require_problem
from lago_core.packages.response import response_of
from lago_core.packages.searches import strongest
from lago_core.trial.families import family_of
from lago_core.trial.links import Link
from lago_core.trial.trial import Trial

APPROACHES = ("unconditional", "conditional")


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The remainder of a trial, split evenly between intervention and control.

    centers, patients_per_center: its size, over both arms.
    approach: "unconditional" treats the whole trial as random; "conditional" takes the outcomes
        so far as they fell.
    icc: the intraclass correlation of patients within a center.
    control_icc: the control arm's, if it differs.
    """

    centers: int
    patients_per_center: int
    approach: str = "unconditional"
    icc: float = 0.0
    control_icc: float | None = None

    def __post_init__(self) -> None:
        require_choice("approach", self.approach, APPROACHES)
        for name in ("centers", "patients_per_center", "icc"):
            require_number(name, getattr(self, name))
        for name in ("centers", "patients_per_center"):
            if not 1 <= getattr(self, name) <= 1e9:
                raise LagoError(
                    f"{name} is {getattr(self, name)}, but must be from 1 to a billion."
                )
        for name, icc in (("icc", self.icc), ("control_icc", self.iccs[0])):
            require_number(name, icc)
            if not 0 <= icc <= 1:
                raise LagoError(f"{name} is {icc:g}, but must be from 0 to 1.")

    @property
    def iccs(self) -> tuple[float, float]:
        """In control, and in intervention."""
        return self.icc if self.control_icc is None else self.control_icc, self.icc


@dataclass(frozen=True, eq=False, repr=False)
class Projection:
    """The final test of the arms, as seen from now. `project` makes one.

    `baseline` is the mean with no doses at the surface's profile, in whose terms means are given
    and returned. `control_mean` is the mean that control will have over all of the trial's
    patients, by default the same. They and the arms share any batch shape.
    """

    control: Arm
    treated: Arm
    baseline: Floats
    plan: Plan
    binary: bool
    sign: int
    level: float
    control_mean: Floats | None = None

    def __repr__(self) -> str:
        return (
            f"Projection, {self.plan.approach}: {self.control.patients:,.0f} control and "
            f"{self.treated.patients:,.0f} intervention patients so far, "
            f"{self._ahead:,.0f} more in each arm"
        )

    def best_power(self, problem: Problem) -> float:
        """The power of the best package within the bounds. If it is low, the trial is futile."""
        require_problem(problem)
        return float(self.power_of_gain(best_gain(problem, self.sign)))

    def power(self, mean: Floats | float) -> Floats:
        """The chance of a significant benefit if the package gives this mean from now on."""
        return self.power_of_gain(np.asarray(mean, float) - self.baseline)

    def power_of_gain(self, gain: Floats | float) -> Floats:
        """`Φ((δ − z·SE) / SE)` when intervention patients gain this much on average."""
        difference, whole, divisor = self._moments(np.asarray(self.untreated + gain))
        with np.errstate(divide="ignore", invalid="ignore"):
            z = (difference - NORMAL.two_sided(self.level) * whole) / divisor
        return NORMAL.below(np.nan_to_num(z, nan=-np.inf))

    def power_of_packages(self, surfaces: Surface, packages: Floats) -> float:
        """The power if equal numbers of patients get each package, at the matching surface."""
        return float(self.power_of_gain((surfaces.mean(packages) - surfaces.baseline).mean()))

    def needed_mean(self, power: float) -> Floats:
        """The least demanding mean that gives the power; NaN if no probability does."""
        return self.baseline + self._needed_gain(power)

    def needed_target(self, power: float) -> Floats:
        """`needed_mean` as a goal: where no probability is enough, the best conceivable."""
        return np.nan_to_num(self.needed_mean(power), nan=max(self.sign, 0))

    def needed_gain(self, power: float) -> Floats:
        """For `Goal(gain=...)`. Where no probability is enough, it is the whole range."""
        return np.nan_to_num(self._needed_gain(power), nan=self.sign)

    @property
    def untreated(self) -> Floats:
        """The mean that control will have."""
        return self.baseline if self.control_mean is None else self.control_mean

    @property
    def _ahead(self) -> float:
        return self.plan.centers * self.plan.patients_per_center / 2

    def _moments(self, mean: Floats) -> tuple[Floats, Floats, Floats]:
        """The expected difference, its standard error, and the divisor of the power formula."""
        ahead, family = self._ahead, family_of(self.binary)
        finals, wholes, rests = [], [], []
        arms = zip(
            (self.control, self.treated), (self.untreated, mean), self.plan.iccs, strict=True
        )
        for arm, future, icc in arms:
            future, total = np.clip(future, *family.limits), arm.patients + ahead
            final = (arm.patients * arm.mean + ahead * future) / total
            # Patients, times the design effect 1 + (m − 1)·icc of centers of m.
            so_far = (1 + (arm.center_size - 1) * icc) * arm.patients
            to_come = (1 + (self.plan.patients_per_center - 1) * icc) * ahead
            finals.append(final)
            wholes.append(
                family.patient_variance(final, arm.variance) * (so_far + to_come) / total**2
            )
            rests.append(family.patient_variance(future, arm.variance) * to_come / total**2)
        whole = np.sqrt(wholes[0] + wholes[1])
        divisor = np.sqrt(rests[0] + rests[1]) if self.plan.approach == "conditional" else whole
        return self.sign * (finals[1] - finals[0]), whole, divisor

    def _needed_gain(self, power: float) -> Floats:
        require_share("power", power)
        family = family_of(self.binary)
        if family.dispersed:
            # The standard errors do not depend on the mean, so the formula can be inverted.
            difference, whole, divisor = self._moments(self.untreated)
            wanted = NORMAL.two_sided(self.level) * whole + NORMAL.quantile(power) * divisor
            return self.sign * (wanted - difference) * (1 + self.treated.patients / self._ahead)
        # Scan from the least demanding end, since power need not rise throughout; then bisect.
        scan = np.linspace(*family.limits, 201)[:: self.sign]
        gains = scan.reshape(-1, *[1] * np.ndim(self.untreated)) - self.untreated
        enough = self.power_of_gain(gains) >= power
        first = enough.argmax(axis=0)
        short, ample = scan[np.maximum(first - 1, 0)], scan[first]
        for _ in range(45):
            middle = (short + ample) / 2
            works = self.power_of_gain(middle - self.untreated) >= power
            short, ample = np.where(works, short, middle), np.where(works, middle, ample)
        return np.where(enough.any(axis=0), ample - self.untreated, np.nan)[()]


def power_by_centers(projection: Projection, mean: float, centers: Sequence[int]) -> list[float]:
    """The power of a package with this mean, for other numbers of centers to come."""
    plans = (replace(projection.plan, centers=count) for count in centers)
    return [float(replace(projection, plan=plan).power(mean)) for plan in plans]


def project(
    fit: Fit, surface: Surface, plan: Plan, direction: str = "at-least", level: float = 0.95
) -> Projection:
    """Project the two-sample test at the end of the trial, two-sided at `1 − level`.

    Use the result's `power(mean)`, `needed_gain(power)` and `best_power(problem)`. `direction` is
    the goal's. Power goals are from arXiv:2509.11479.
    The trial needs an arm column.
    """
    require_type("fit", fit, Fit, "fit(trial)")
    require_type("surface", surface, Surface, "fit.surface()")
    require_type("plan", plan, Plan, "Plan(centers=20, patients_per_center=50)")
    require_choice("direction", direction, DIRECTIONS)
    require_share("level", level)
    arms = arms_of(fit.trial)
    if arms is None:
        raise LagoError(
            "Power is projected for intervention against control, so the data need both arms. "
            "Name the arm column and its control value, or leave the next stage's plan out."
        )
    if any(plan.iccs) and fit.trial.center is None:
        raise LagoError(
            "An intraclass correlation needs a center column. Name one, or set icc to 0."
        )
    trial, baseline = fit.trial, response_of(surface).baseline
    control = control_mean(trial, fit.terms, fit.terms.cells(trial), fit.batch, surface.link)[0]
    return Projection(*arms, baseline, plan, trial.binary, sign_of(direction), level, control)


def control_mean(trial: Trial, terms: Terms, cells: Cells, fits: Estimate, link: Link) -> Floats:
    """What all of the trial's patients would have with no doses in the last period, by each fit."""
    return np.average(link.inverse(untreated_eta(terms, cells, fits)), axis=1, weights=trial.volume)


def best_gain(problem: Problem, sign: int) -> Floats:
    """What the strongest package that is allowed is expected to add."""
    return problem.response.mean(strongest(problem, sign)) - problem.response.baseline
