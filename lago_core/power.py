"""Projected power of the final comparison of arms, over a batch."""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats
from lago_core.errors import LagoError, require_choice, require_number, require_share, require_type
from lago_core.fitting.fit import Fit, arms_of
from lago_core.fitting.significance import Arm
from lago_core.goal import DIRECTIONS, sign_of
from lago_core.optimum.solve import strongest
from lago_core.problem import Problem, require_problem
from lago_core.reference import NORMAL
from lago_core.surface import Surface

APPROACHES = ("unconditional", "conditional")


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The remainder of a trial, split evenly between intervention and control.

    centers, patients_per_center: its size, over both arms.
    approach: "unconditional" treats the whole trial as random; "conditional" takes the outcomes
        so far as they fell.
    icc: the intraclass correlation of patients within a center.
    """

    centers: int
    patients_per_center: int
    approach: str = "unconditional"
    icc: float = 0.0

    def __post_init__(self) -> None:
        require_choice("approach", self.approach, APPROACHES)
        for name in ("centers", "patients_per_center", "icc"):
            require_number(name, getattr(self, name))
        for name in ("centers", "patients_per_center"):
            if not 1 <= getattr(self, name) <= 1e9:
                raise LagoError(
                    f"{name} is {getattr(self, name)}, but must be from 1 to a billion."
                )
        if not 0 <= self.icc <= 1:
            raise LagoError(f"icc is {self.icc:g}, but must be from 0 to 1.")


@dataclass(frozen=True, eq=False, repr=False)
class Projection:
    """The final test of the arms, as seen from now. `project` makes one.

    `baseline` is the mean that control will have. It and the arms share any batch shape.
    """

    control: Arm
    treated: Arm
    baseline: Floats
    plan: Plan
    binary: bool
    sign: int
    level: float

    def __repr__(self) -> str:
        return (
            f"Projection, {self.plan.approach}: {self.control.patients:,.0f} control and "
            f"{self.treated.patients:,.0f} intervention patients so far, "
            f"{self._ahead:,.0f} more in each arm"
        )

    def best_power(self, problem: Problem) -> float:
        """The power of the best package within the bounds. If it is low, the trial is futile."""
        require_problem(problem)
        best = strongest(problem.surface[None], problem.costs, problem.space, self.sign)[0]
        return float(self.power(problem.surface.mean(best)))

    def power(self, mean: Floats | float) -> Floats:
        """The chance of a significant benefit if intervention has this mean from now on."""
        difference, whole, divisor = self._moments(np.asarray(mean, float))
        with np.errstate(divide="ignore", invalid="ignore"):
            z = (difference - NORMAL.two_sided(self.level) * whole) / divisor
        return NORMAL.below(np.nan_to_num(z, nan=-np.inf))

    def needed_mean(self, power: float) -> Floats:
        """The least demanding mean that gives the power; NaN if no probability does."""
        require_share("power", power)
        if self.binary:
            return self._needed_probability(power)
        difference, whole, divisor = self._moments(np.zeros_like(self.baseline))
        wanted = NORMAL.two_sided(self.level) * whole + NORMAL.quantile(power) * divisor
        return (
            self.sign * (wanted - difference) * (self.treated.patients + self._ahead) / self._ahead
        )

    def needed_target(self, power: float) -> Floats:
        """`needed_mean` as a goal: where no probability is enough, the best conceivable."""
        return np.nan_to_num(self.needed_mean(power), nan=max(self.sign, 0))

    @property
    def _ahead(self) -> float:
        return self.plan.centers * self.plan.patients_per_center / 2

    def _moments(self, mean: Floats) -> tuple[Floats, Floats, Floats]:
        """The expected difference, its standard error, and the divisor of the power formula."""
        ahead, icc = self._ahead, self.plan.icc
        inflated = (1 + (self.plan.patients_per_center - 1) * icc) * ahead
        finals, wholes, rests = [], [], []
        for arm, future in ((self.control, self.baseline), (self.treated, mean)):
            future = np.clip(future, 0, 1) if self.binary else future
            total = arm.patients + ahead
            final = (arm.patients * arm.mean + ahead * future) / total
            so_far = (1 + (arm.center_size - 1) * icc) * arm.patients
            spread = final * (1 - final) if self.binary else arm.variance
            spread_ahead = future * (1 - future) if self.binary else arm.variance
            finals.append(final)
            wholes.append(spread * (so_far + inflated) / total**2)
            rests.append(spread_ahead * inflated / total**2)
        whole = np.sqrt(wholes[0] + wholes[1])
        divisor = np.sqrt(rests[0] + rests[1]) if self.plan.approach == "conditional" else whole
        return self.sign * (finals[1] - finals[0]), whole, divisor

    def _needed_probability(self, power: float) -> Floats:
        """Scan from the least demanding end, since power need not rise throughout; then bisect."""
        scan = np.linspace(0, 1, 201)[:: self.sign]
        enough = self.power(scan.reshape(-1, *[1] * np.ndim(self.baseline))) >= power
        first = enough.argmax(axis=0)
        short, ample = scan[np.maximum(first - 1, 0)], scan[first]
        for _ in range(45):
            middle = (short + ample) / 2
            works = self.power(middle) >= power
            short, ample = np.where(works, short, middle), np.where(works, middle, ample)
        return np.where(enough.any(axis=0), ample, np.nan)[()]


def project(
    fit: Fit, surface: Surface, plan: Plan, direction: str = "at-least", level: float = 0.95
) -> Projection:
    """Project the two-sample test at the end of the trial, two-sided at `1 − level`.

    Use the result's `power(mean)`, `needed_mean(power)` and `best_power(problem)`. `direction` is
    the goal's. The trial needs an arm column.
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
    if plan.icc and fit.trial.center is None:
        raise LagoError(
            "An intraclass correlation needs a center column. Name one, or set icc to 0."
        )
    return Projection(*arms, surface.baseline, plan, fit.trial.binary, sign_of(direction), level)
