"""The terms of a model: the design matrix of a trial, and the matching row for a profile."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats, Ints
from lago_core.errors import LagoError, quoted, suggestion
from lago_core.fitting.cells import Cells
from lago_core.fitting.model import Model
from lago_core.labels import Labels
from lago_core.surface import Products, dose_terms
from lago_core.trial import Trial

MAX_COEFFICIENTS = 500
MAX_DESIGN_ENTRIES = 40_000_000
MAX_FACTORS = 4


@dataclass(frozen=True, eq=False)
class Block:
    """The columns that one covariate, the centers or the periods add to the design."""

    name: str
    role: str
    values: Floats | Labels
    start: int
    baseline: bool
    """Whether the first level has no column of its own."""

    @property
    def names(self) -> list[str]:
        if isinstance(self.values, Labels):
            return [f"{self.name}[{level}]" for level in self.values.levels[self.baseline :]]
        return [self.name]

    @property
    def columns(self) -> slice:
        return slice(self.start, self.start + len(self.names))

    def fill(self, design: Floats, values: Floats | Ints) -> None:
        """Write numbers, or the indicators of level codes, into the rows of `design`."""
        if isinstance(self.values, Labels):
            rows = np.flatnonzero(values >= self.baseline)
            design[rows, self.start - self.baseline + values[rows].astype(int)] = 1
        else:
            design[:, self.start] = values


@dataclass(frozen=True, eq=False)
class Terms:
    """The intercept, then doses and their products, then each block."""

    intercept: bool
    components: tuple[str, ...]
    products: Products
    blocks: tuple[Block, ...]

    @classmethod
    def of(cls, trial: Trial, model: Model) -> "Terms":
        components = tuple(trial.doses)
        products = products_of(model.interactions, components)
        start = model.intercept + len(components) + len(products)
        blocks: list[Block] = []
        has_constant = model.intercept
        for name, role, values in _sources(trial, model):
            blocks.append(Block(name, role, values, start, has_constant))
            start = blocks[-1].columns.stop
            has_constant |= isinstance(values, Labels)
        terms = cls(model.intercept, components, products, tuple(blocks))
        terms._check_size(len(trial.size))
        return terms

    @property
    def dose_names(self) -> list[str]:
        products = [":".join(self.components[i] for i in product) for product in self.products]
        return [*self.components, *products]

    @property
    def names(self) -> list[str]:
        others = [name for block in self.blocks for name in block.names]
        return ["intercept"] * self.intercept + self.dose_names + others

    @property
    def doses(self) -> slice:
        return slice(int(self.intercept), self.intercept + len(self.dose_names))

    def cells(self, trial: Trial) -> Cells:
        """The trial as a batch of one."""
        design = np.zeros((len(trial.size), len(self.names)))
        design[:, : self.intercept] = 1
        design[:, self.doses] = dose_terms(trial.packages, self.products)
        for block in self.blocks:
            values = block.values
            block.fill(design, values.codes if isinstance(values, Labels) else values)
        center = None if trial.center is None else trial.center.codes
        outcomes = trial.mean[None], trial.scatter[None]
        return Cells(design[None], *outcomes, trial.size, trial.weight, center, trial.binary)

    def _check_size(self, cells: int) -> None:
        names = self.names
        if len(names) > MAX_COEFFICIENTS or cells * len(names) > MAX_DESIGN_ENTRIES:
            widest = max(self.blocks, key=lambda block: len(block.names), default=None)
            cause = f" '{widest.name}' takes {len(widest.names):,} of them." if widest else ""
            raise LagoError(
                f"The model has {len(names):,} coefficients for {cells:,} distinct rows.{cause} "
                f"The limits are {MAX_COEFFICIENTS} coefficients, and {MAX_DESIGN_ENTRIES:,} for "
                "the two counts multiplied. Leave a column out, or round or group its values."
            )
        if repeated := {name for name in names if names.count(name) > 1}:
            raise LagoError(
                f"Two terms of the model are both called {quoted(sorted(repeated))}. "
                "Use each column once, or rename the column."
            )


def products_of(interactions: Sequence[Sequence[str]], components: Sequence[str]) -> Products:
    """Interactions as positions among the components."""
    products: list[tuple[int, ...]] = []
    for names in [interactions] if isinstance(interactions, str) else interactions:
        if isinstance(names, str) or not 2 <= len(set(names)) == len(names) <= MAX_FACTORS:
            raise LagoError(
                f"The interaction {names!r} must list 2 to {MAX_FACTORS} different components, "
                'as in [["days", "visits"]].'
            )
        for name in names:
            if name not in components:
                advice = suggestion(name, components)
                raise LagoError(f"An interaction names '{name}', which is no component. {advice}")
        product = tuple(components.index(name) for name in names)
        if set(product) in map(set, products):
            raise LagoError(f"The interaction of {quoted(names)} is listed twice. Remove one.")
        products.append(product)
    return tuple(products)


def _sources(trial: Trial, model: Model) -> list[tuple[str, str, Floats | Labels]]:
    sources = [(name, "covariate", values) for name, values in trial.covariates.items()]
    effects: Mapping[str, tuple[bool, Labels | None]] = {
        "center": (model.center_effects, trial.center),
        "period": (model.period_effects, trial.period),
    }
    for role, (wanted, labels) in effects.items():
        if wanted and labels is None:
            raise LagoError(
                f"{role.title()} effects need a {role} column. Name one, or turn them off."
            )
        if wanted and labels is not None:
            sources.append((trial.names[role], role, labels))
    return sources
