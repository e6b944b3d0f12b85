"""One simulated trial, as the table that its team would have collected."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lago_core.arrays import Floats
from lago_core.simulation.design import Design
from lago_core.simulation.enrolment import Observed
from lago_core.trial import Trial

CONTROL, INTERVENTION = "control", "intervention"
ROLES = {"size": "patients"} | {role: role for role in ("stage", "center", "arm", "outcome", "sd")}


@dataclass(frozen=True, eq=False)
class Sample:
    """Trial `row` of a batch."""

    design: Design
    data: Observed
    row: int = 0

    @cached_property
    def names(self) -> dict[str, str]:
        """The column for each role, kept apart from the names of components and covariates."""
        taken = {name.strip().casefold() for name in self.design.terms.names}
        names = dict(ROLES)
        for role in names:
            while names[role] in taken:
                names[role] = f"trial {names[role]}"
        return names

    def summary_rows(self) -> dict[str, Any]:
        """A row for each center and arm: its events, or its mean and standard deviation."""
        size, mean, names = self.data.size, self.data.mean[self.row], self.names
        columns = self._conditions() | {names["size"]: size.astype(int)}
        if self.design.truth.binary:
            return columns | {names["outcome"]: np.rint(mean * size).astype(int)}
        sd = np.sqrt(self.data.scatter[self.row] / np.maximum(size - 1, 1))
        return columns | {names["outcome"]: mean, names["sd"]: sd}

    def patient_rows(self, seed: int) -> dict[str, Any]:
        """A row for each patient, drawn so that every cell keeps its mean and sum of squares."""
        size, rng = self.data.size.astype(int), np.random.default_rng(seed)
        draw = _events if self.design.truth.binary else _measurements
        cells = zip(size, self.data.mean[self.row], self.data.scatter[self.row], strict=True)
        columns = {name: np.repeat(column, size) for name, column in self._conditions().items()}
        return columns | {self.names["outcome"]: np.concatenate([draw(*c, rng) for c in cells])}

    def trial(self) -> Trial:
        truth, has_control = self.design.truth, not self.data.treated.all()
        unused = {"sd": truth.binary, "arm": not has_control}
        roles: dict[str, Any] = {r: name for r, name in self.names.items() if not unused.get(r)}
        return Trial.from_columns(
            self.summary_rows(),
            components=self.design.terms.components,
            covariates=[covariate.name for covariate in truth.covariates],
            kind=truth.kind,
            control=CONTROL if has_control else None,
            **roles,
        )

    def _conditions(self) -> dict[str, Any]:
        data, design, names = self.data, self.design, self.names
        covariates = [covariate.name for covariate in design.truth.covariates]
        digits = len(str(design.centers))
        return {
            names["stage"]: data.stage + 1,
            names["center"]: np.array([f"C{center + 1:0{digits}}" for center in data.center]),
            names["arm"]: np.where(data.treated, INTERVENTION, CONTROL),
            **dict(zip(design.terms.components, data.doses[self.row].T, strict=True)),
            **dict(zip(covariates, data.covariates[self.row].T, strict=True)),
        }


def _events(size: int, mean: float, _: float, rng: np.random.Generator) -> Floats:
    return (rng.permutation(size) < round(size * mean)).astype(float)


def _measurements(size: int, mean: float, scatter: float, rng: np.random.Generator) -> Floats:
    noise = rng.standard_normal(size)
    noise -= noise.mean()
    return mean + noise * np.sqrt(scatter / (noise @ noise or 1))
