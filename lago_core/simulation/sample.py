"""One simulated trial, as the table that its team would have collected."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lago_core.arrays import Bools, Ints
from lago_core.lazy import lazy
from lago_core.simulation.design import Design
from lago_core.simulation.enrolment import Enrolled
from lago_core.simulation.logbook import as_logged
from lago_core.simulation.rollout import State
from lago_core.simulation.template import Template
from lago_core.trial.trial import Trial

CONTROL, INTERVENTION = "control", "intervention"
ROLES = {"size": "patients"} | {
    role: role for role in ("stage", "period", "center", "arm", "outcome", "sd", "exposure")
}


@dataclass(frozen=True, eq=False)
class Sample:
    """Trial `row` of a batch."""

    design: Design
    data: Enrolled
    row: int = 0

    @lazy
    def names(self) -> dict[str, str]:
        """The column for each role, kept apart from the names of components and covariates."""
        own = [*self.design.true_terms.dose_names, *(c.name for c in self.design.truth.covariates)]
        taken = {name.strip().casefold() for name in own}
        names = dict(ROLES)
        for role in names:
            while names[role] in taken:
                names[role] = f"trial {names[role]}"
        return names

    @property
    def template(self) -> Template:
        """It holds the model of the analysis at the stage that the trial has reached."""
        return self.design.templates[self.data.stage[-1]]

    def summary_rows(self) -> dict[str, Any]:
        """A row for each center, period and arm: its events, or its mean and standard deviation."""
        size, mean, names = self.data.size, self.data.mean[self.row], self.names
        columns = self._conditions() | {names["size"]: size.astype(int)}
        truth = self.design.truth
        if truth.family.has_sd:
            # scatter = (n − 1)·sd², and a lone patient has none.
            sd = np.sqrt(self.data.scatter[self.row] / np.maximum(size - 1, 1))
            return columns | {names["outcome"]: mean, names["sd"]: sd}
        if truth.family.has_exposure:
            columns[names["exposure"]] = size * truth.exposure
        return columns | {names["outcome"]: np.rint(mean * size * truth.exposure).astype(int)}

    def patient_rows(self, seed: int) -> dict[str, Any]:
        """A row for each patient, drawn so that every cell keeps its mean and sum of squares."""
        size, rng = self.data.size.astype(int), np.random.default_rng(seed)
        truth = self.design.truth
        draw, means = truth.family.expand, self.data.mean[self.row] * truth.exposure
        cells = zip(size, means, self.data.scatter[self.row], strict=True)
        columns = {name: np.repeat(column, size) for name, column in self._conditions().items()}
        if truth.family.has_exposure:
            columns[self.names["exposure"]] = np.full(size.sum(), truth.exposure)
        return columns | {self.names["outcome"]: np.concatenate([draw(*c, rng) for c in cells])}

    def trial(self) -> Trial:
        """The table with the roles that the design's analysis gives its columns."""
        rows, has_control = self.summary_rows(), not self.data.treated.all()
        roles: dict[str, Any] = {role: name for role, name in self.names.items() if name in rows}
        if not has_control:
            del roles["arm"]
        return Trial.from_columns(
            rows,
            components=self.design.terms.components,
            covariates=list(self.template.trial.covariates),
            kind=self.design.truth.kind,
            control=CONTROL if has_control else None,
            given=self.design.given,
            log=self.log() if self.design.timing else None,
            **roles,
        )

    def log(self, unseen: bool = False) -> dict[str, Any]:
        """The doses of each center in each period; with `unseen`, only of those in transition."""
        assert self.design.rollout
        grid = self.design.rollout.grid[:, : self.data.log.shape[1]]
        center, period = np.nonzero(grid == State.TRANSITION if unseen else grid != State.GONE)
        stage = np.searchsorted(self.design.rollout.stage_ends, period, side="right")
        return self._labels(stage, period, center, grid[center, period] != State.CONTROL)

    def _conditions(self) -> dict[str, Any]:
        data, covariates = self.data, [covariate.name for covariate in self.design.truth.covariates]
        columns = self._labels(data.stage, data.period, data.center, data.treated)
        if not self.design.timing:
            columns |= zip(self.design.terms.components, data.doses[self.row].T, strict=True)
        return columns | dict(zip(covariates, data.covariates[self.row].T, strict=True))

    def _labels(self, stage: Ints, period: Ints, center: Ints, treated: Bools) -> dict[str, Any]:
        """With the doses, if they are logged."""
        design, names, digits = self.design, self.names, len(str(self.design.centers))
        logged = as_logged(self.data.log[self.row], design.given) if design.timing else {}
        return {
            names["stage"]: stage + 1,
            **({names["period"]: period + 1} if design.rollout else {}),
            names["center"]: np.array([f"C{own + 1:0{digits}}" for own in center]),
            names["arm"]: np.where(treated, INTERVENTION, CONTROL),
            **{name: doses[center, period] for name, doses in logged.items()},
        }
