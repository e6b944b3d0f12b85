"""A trial's data, reduced to cells of patients who differ only in their outcome."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from lago_core.arrays import Bools, Floats, Ints, totals
from lago_core.errors import (
    LagoError,
    quoted,
    require_choice,
    require_number,
    require_type,
    suggestion,
)
from lago_core.lazy import lazy
from lago_core.trial.columns import Columns
from lago_core.trial.families import FAMILIES, Family, family_of
from lago_core.trial.history import History, Log, history_of
from lago_core.trial.labels import Labels
from lago_core.trial.memory import GIVEN, ONCE

# The search for a proven optimum is tested up to here.
MAX_COMPONENTS = 12
# Fewer say nothing of how much centers differ.
LEAST_CENTERS = 3

_Column = TypeVar("_Column")


@dataclass(frozen=True, eq=False, repr=False)
class Trial:
    """What was observed. Build one with `Trial.from_columns`.

    Every array has one entry per cell: `size` patients who share doses, covariates, labels and
    sampling `weight`, with their outcomes' `mean` and sum of squares about it (`scatter`).
    `rows` counts the table rows behind each cell.

    For a count, `size` is in rows of equal `exposure`, `mean` is a rate, and `people` says how many
    patients those rows stand for. `population` weights the cell's center in the average center.
    With `rows_are_clusters`, each cell is a summary row that no center column accounts for. In a
    `cohort` patients return, though no column tells them apart.

    `given` says how each component is, where that is known. For one that is given once, `doses`
    holds its center's total so far, and the `history` what was logged.
    """

    names: Mapping[str, str]
    binary: bool
    extremes: tuple[float, float]
    rows: Floats
    size: Floats
    mean: Floats
    scatter: Floats
    weight: Floats
    doses: Mapping[str, Floats]
    covariates: Mapping[str, Floats | Labels]
    center: Labels | None
    stage: Labels | None
    period: Labels | None
    treated: Bools | None
    kind: str = ""
    exposure: Floats = field(default_factory=lambda: np.empty(0))
    people: Floats = field(default_factory=lambda: np.empty(0))
    patient: Labels | None = None
    population: Floats | None = None
    rows_are_clusters: bool = False
    cohort: bool = False
    arm: Labels | None = None
    given: Mapping[str, str] = field(default_factory=dict)
    history: History | None = None

    def __post_init__(self) -> None:
        defaults = {"exposure": np.ones(len(self.size)), "people": self.size}
        for name, default in defaults.items():
            if not len(getattr(self, name)):
                object.__setattr__(self, name, default)

    @classmethod
    def from_columns(
        cls,
        data: Any,
        *,
        outcome: str,
        components: Sequence[str],
        covariates: Sequence[str] = (),
        kind: str = "continuous",
        center: str | None = None,
        stage: str | None = None,
        period: str | None = None,
        arm: str | None = None,
        control: object = None,
        weights: str | None = None,
        size: str | None = None,
        sd: str | None = None,
        row_numbers: ArrayLike | None = None,
        exposure: str | None = None,
        patient: str | None = None,
        population: str | None = None,
        per: float = 1,
        given: Mapping[str, str] | None = None,
        log: Any = None,
        gaps_are_zero: Collection[str] = (),
    ) -> "Trial":
        """Read a DataFrame or a dict of arrays that has no missing values.

        The arguments name columns. `components` hold the doses delivered. A covariate of text is
        categorical. `kind` is "continuous", "binary" (0 or 1) or "count". `control` is the `arm`
        column's value for control. With `size`, each row is a summary: `outcome` is then the number
        of events, or the mean with its sample standard deviation in `sd`. Errors point at rows by
        `row_numbers`, counting from 1 by default. Stages and periods sort naturally, 2 before 10,
        unless they are an ordered categorical. `weights` are sampling weights.

        With `exposure`, a count's means are rates for `per` units of it. `patient` tells patients
        apart when they have several rows. `population` weights each center in the average center.

        `given` says by component what its column holds: what was given in that period, be it
        "once" (it adds up) or "each-period", or else all that was given so far ("in-total"). `log`
        is a table of the center, the period and the components, with NaN for what is not known.
        Give it when doses were also logged where there is no outcome. A gap in it leaves the total
        of a dose given once unknown, and is refused unless the column is in `gaps_are_zero`.

        Raises `LagoError` for a column that is absent or holds what it cannot.
        """
        require_choice("kind", kind, FAMILIES)
        _check_roles(outcome, components, covariates)
        given = _checked_given({} if given is None else given, gaps_are_zero, components)
        columns = Columns(data, outcome, row_numbers)
        seen = FAMILIES[kind].read(columns, size, sd, exposure)
        require_number("per", per)
        if per <= 0 or (per != 1 and exposure is None):
            raise LagoError(
                f"per is {per:g}. It says how much exposure a rate is for, as in per 1,000 "
                "bed-days. Give a number above 0 and name the exposure, or leave it out."
            )
        if per != 1:
            seen = seen._replace(mean=seen.mean * per, exposure=seen.exposure / per)
        roles = {"outcome": outcome, "center": center, "stage": stage, "period": period, "arm": arm}
        roles |= {"exposure": exposure, "patient": patient, "population": population}
        if population is not None and center is None:
            raise LagoError(f"'{population}' weights the centers. Name the center column too.")
        history, doses, time = None, {}, stage if period is None else period
        if center is not None and time is not None and (given or log is not None):
            named = [name for name in components if log is None or name in data]
            rows = replace(Log.of(columns, center, time, named), people=seen.patients)
            if log is not None:
                log = Log.of(Columns(log, center, None), center, time, components, size)
            history = history_of(rows, log, given, gaps_are_zero)
            at = history.places(rows.center, rows.time)
            doses = {n: history.totals(n, ONCE)[at] for n, way in given.items() if way == ONCE}
        by_row = cls(
            names={role: name for role, name in roles.items() if name is not None},
            binary=kind == "binary",
            extremes=(float(seen.mean.min()), float(seen.mean.max())),
            rows=np.ones(columns.length),
            size=seen.size,
            mean=seen.mean,
            scatter=seen.scatter,
            weight=columns.weights(weights),
            doses={n: doses[n] if n in doses else columns.numbers(n) for n in components},
            covariates={name: columns.covariate(name) for name in covariates},
            center=None if center is None else columns.labels(center),
            stage=None if stage is None else columns.labels(stage),
            period=None if period is None else columns.labels(period),
            treated=None if arm is None else columns.treated(arm, control),
            arm=None if arm is None else columns.labels(arm),
            kind=kind,
            exposure=seen.exposure,
            people=seen.patients,
            patient=None if patient is None else columns.labels(patient),
            population=None if population is None else columns.population(population),
            rows_are_clusters=center is None and patient is None and seen.patients.mean() >= 2,
            given=given,
            history=history,
        )
        return by_row.merged()

    def __repr__(self) -> str:
        counts = [f"{self.patients:,} patients"]
        counts += [f"{len(self.center.levels)} centers"] if self.center else []
        counts += [f"{len(self.stage.levels)} stages"] if self.stage else []
        return f"Trial of {quoted(self.doses)} on '{self.names['outcome']}': {', '.join(counts)}"

    @property
    def patients(self) -> int:
        """How many patients there are in all."""
        return int(self.people.sum()) if self.patient is None else len(self.patient.levels)

    @property
    def patients_repeat(self) -> bool:
        """Whether some patient has several rows."""
        return self.patient is not None and bool(self.rows.sum() > len(self.patient.levels))

    @property
    def family(self) -> Family:
        """The kind of outcome."""
        return FAMILIES[self.kind] if self.kind else family_of(self.binary)

    @property
    def weighted(self) -> bool:
        """Whether there are sampling weights."""
        return bool((self.weight != 1).any())

    @property
    def volume(self) -> Floats:
        """What each cell's mean is over: its patients, or for a count its total exposure."""
        return self.size * self.exposure

    @property
    def time(self) -> Labels | None:
        """The periods, or without them the stages."""
        return self.stage if self.period is None else self.period

    @lazy
    def occasions(self) -> Ints | None:
        """Each cell's number among the arms of centers in periods. None without centers."""
        if self.center is None:
            return None
        apart = [*self.doses.values()] if self.time is None else [self.time, self.treated]
        return groups([self.center, *(column for column in apart if column is not None)])[0]

    @lazy
    def ages(self) -> Ints:
        """For how many periods each cell's center had been treated before it; 0 without a dose.

        Where it is known how doses are given, a period without one counts too: they may last.
        """
        if self.center is None or self.time is None:
            return np.zeros(len(self.size), np.intp)
        if self.given and self.history:
            center, step = self.in_history
            return np.maximum(step - self.history.starts[center], 0)
        dosed = np.asarray(self.packages.any(axis=1))
        return np.maximum(self.periods_since(dosed), 0) * dosed

    @lazy
    def in_history(self) -> tuple[Ints, Ints]:
        """Each cell's row of the history, and its step."""
        assert self.history and self.center and self.time
        center, period = self.history.places(self.center, self.time)
        return center, self.history.steps[period]

    @lazy
    def follow_up(self) -> int:
        """The most periods for which a center has had a package, up to its last outcome."""
        return int(self.ages.max()) + 1

    def periods_since(self, among: Bools) -> Ints:
        """For each cell, since its center's first period among these cells. Needs both."""
        assert self.center and self.time
        first = np.full(len(self.center.levels), len(self.time.levels))
        np.minimum.at(first, self.center.codes[among], self.time.codes[among])
        return self.time.codes - first[self.center.codes]

    def units(self, cluster: str) -> Labels | None:
        """The centers, the patients, or the summary rows."""
        if cluster == "row":
            return Labels.of(np.arange(len(self.size))) if self.rows_are_clusters else None
        return self.center if cluster == "center" else self.patient

    def fixed_by_center(self, column: Floats | Labels) -> bool:
        """Whether the column has a single value in each center."""
        if self.center is None:
            return False
        values = column.codes if isinstance(column, Labels) else column
        own = np.zeros(len(self.center.levels))
        own[self.center.codes] = values
        return bool((own[self.center.codes] == values).all())

    @lazy
    def standing(self) -> Floats:
        """Each cell's share of the average center: by weighted patients, or by its population."""
        weights = self.people * self.weight
        if self.population is not None and self.center is not None and self.population.any():
            codes = self.center.codes
            weights = self.population * weights / totals(codes, weights)[codes]
        return weights / weights.sum()

    @property
    def outcome_sd(self) -> float:
        """The standard deviation of all outcomes."""
        overall = np.average(self.mean, weights=self.volume)
        squares = self.exposure @ self.scatter + self.volume @ (self.mean - overall) ** 2
        return float(np.sqrt(squares / self.volume.sum()))

    @property
    def packages(self) -> Floats:
        """The doses as a matrix: (cells, components)."""
        return np.column_stack(list(self.doses.values()))

    @lazy
    def dose_range(self) -> Floats:
        """Each component's least dose, then its most."""
        return np.array([[doses.min(), doses.max()] for doses in self.doses.values()]).T

    def take(self, cells: Ints | Bools) -> Self:
        """The trial with only the chosen cells. If it then ends sooner, so does its history."""

        def pick(column: _Column) -> _Column:
            chosen: Any = column
            if column is None:
                return column
            return chosen.take(cells) if isinstance(column, Labels) else chosen[cells]

        arrays = ("rows", "size", "mean", "scatter", "weight", "exposure", "people", "population")
        labels = ("center", "stage", "period", "patient", "treated", "arm")
        part = replace(
            self,
            doses={name: pick(column) for name, column in self.doses.items()},
            covariates={name: pick(column) for name, column in self.covariates.items()},
            **{name: pick(getattr(self, name)) for name in arrays + labels},
        )
        if (
            self.history
            and self.time
            and part.time
            and part.time.levels[-1] != self.time.levels[-1]
        ):
            return replace(part, history=self.history.through(part.time.levels[-1]))
        return part

    def through(self, stage: object) -> Self:
        """The trial as it stood at the end of `stage`."""
        if self.stage is None:
            raise LagoError("The trial has no stages. Name the stage column.")
        return self.take(self.stage.codes <= self.stage.code_of(stage, self.names["stage"]))

    def latest_doses(self) -> Floats:
        """The mean package of treated patients in the latest stage that had any."""
        packages = self.packages
        chosen = packages.any(axis=1) if self.treated is None else self.treated
        if not chosen.any():
            return np.zeros(len(self.doses))
        if self.stage is not None:
            chosen = chosen & (self.stage.codes == self.stage.codes[chosen].max())
        return np.average(packages[chosen], axis=0, weights=self.people[chosen])

    @lazy
    def center_sizes(self) -> Floats:
        """The patients for whom each center's package is bought; without centers, everyone.

        Doses are for one period, so it is the center's median period, or else its latest stage.
        """
        none = np.zeros(len(self.size), np.intp)
        center, time = (none if own is None else own.codes for own in (self.center, self.time))
        occasion, first = groups([time, center])
        if self.patient is None:
            sizes = totals(occasion, self.people)
        else:
            sizes = np.bincount(occasion[groups([occasion, self.patient.codes])[1]]).astype(float)
        each = np.split(sizes, np.flatnonzero(np.diff(center[first])) + 1)
        return np.array([own[-1] if self.period is None else np.median(own) for own in each])

    def merged(self) -> Self:
        """With one cell for all that are alike."""
        labels = (self.arm, self.center, self.stage, self.period, self.treated, self.patient)
        columns = [self.weight, *self.doses.values(), *self.covariates.values(), *labels]
        columns += [self.population, self.exposure if self.family.has_exposure else None]
        if self.rows_are_clusters:
            return self.take(
                groups(
                    [
                        np.arange(len(self.size), dtype=float),
                        self.mean,
                        self.size,
                        *(c for c in columns if c is not None),
                    ]
                )[1]
            )
        cell, first = groups([c for c in columns if c is not None])
        size, rows = totals(cell, self.size), totals(cell, self.rows)
        mean = totals(cell, self.size * self.mean) / size
        # A pooled sum of squares is those within rows plus those of the rows' means.
        scatter = totals(cell, self.scatter + self.size * (self.mean - mean[cell]) ** 2)
        merged = replace(self.take(first), rows=rows, people=totals(cell, self.people))
        return replace(merged, size=size, mean=mean, scatter=scatter)


def total_events(trial: Trial) -> int:
    """How many events a trial of counts has in all."""
    return round(float(trial.mean @ trial.volume))


def groups(columns: Sequence[Floats | Ints | Bools | Labels]) -> tuple[Ints, Ints]:
    """Number the distinct rows of the columns: each row's group, and each group's first row."""
    keys = [c.codes if isinstance(c, Labels) else c for c in columns]
    order = np.lexsort(keys)
    starts = np.zeros(len(order), bool)
    starts[0] = True
    for key in keys:
        ordered = key[order]
        starts[1:] |= ordered[1:] != ordered[:-1]
    group = np.empty(len(order), np.intp)
    group[order] = np.cumsum(starts) - 1
    return group, order[starts]


def _checked_given(
    given: Mapping[str, str], gaps_are_zero: Collection[str], components: Sequence[str]
) -> dict[str, str]:
    require_type("given", given, Mapping, "{'training': 'once', 'visits': 'each-period'}")
    if isinstance(gaps_are_zero, str):
        raise LagoError("gaps_are_zero is a list of column names, such as ['training'].")
    for name in (name for name in (*given, *gaps_are_zero) if name not in components):
        raise LagoError(f"'{name}' is not a component. {suggestion(str(name), components)}")
    for name, way in given.items():
        require_choice(f"For '{name}', given", way, GIVEN)
    return dict(given)


def _check_roles(outcome: str, components: Sequence[str], covariates: Sequence[str]) -> None:
    if isinstance(components, str) or isinstance(covariates, str):
        raise LagoError("components and covariates are lists of column names, such as ['visits'].")
    if not 1 <= len(components) <= MAX_COMPONENTS:
        raise LagoError(
            f"A package has from 1 to {MAX_COMPONENTS} components, not {len(components)}. "
            "Name the columns that hold the doses."
        )
    names = [outcome, *components, *covariates]
    for name in names:
        require_type("A column's name", name, str, "'visits'")
    for name in names:
        if names.count(name) > 1:
            raise LagoError(
                f"Column '{name}' is used twice. Give it one role: outcome, component or covariate."
            )
