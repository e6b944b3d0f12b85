"""The terms of a model: the design matrix of a trial, and the matching row for a profile."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lago_core.arrays import Floats, Ints, totals
from lago_core.errors import LagoError, quoted, suggestion
from lago_core.fitting.cells import Cells, CenterEffects
from lago_core.fitting.model import Model
from lago_core.fitting.shapes import LINEAR, SHAPES, Products, Shapes, dose_names, dose_terms
from lago_core.fitting.spanned import Columns, spanned
from lago_core.lazy import lazy
from lago_core.trial.labels import Labels
from lago_core.trial.trial import Trial

# These keep a fit within seconds and a gigabyte. Absorbed center effects need no columns, but
# their covariance is still a full matrix.
MAX_COLUMNS = 500
MAX_DESIGN_ENTRIES = 40_000_000
MAX_ABSORBED = 2_000
# The search bounds a product from all the corners of its factors, whose number doubles with each.
MAX_FACTORS = 4


@dataclass(frozen=True, eq=False)
class Block:
    """The columns that one covariate, the centers or the periods add to the design.

    `role` is "covariate", "center", "period" or "trend". A trend has the periods as its `values`.
    """

    name: str
    role: str
    values: Floats | Labels
    start: int
    without: tuple[int, ...]
    """The levels that have no column: a baseline, and any that other terms span."""

    @lazy
    def names(self) -> list[str]:
        if self.role == "trend":
            return [f"{self.name}[trend]"]
        if isinstance(self.values, Labels):
            return [f"{self.name}[{self.values.levels[code]}]" for code in self.kept]
        return [self.name]

    @lazy
    def kept(self) -> Ints:
        """The levels that have a column. A number or a trend counts as one level."""
        count = len(self.values.levels) if isinstance(self.values, Labels) else 1
        return np.delete(np.arange(count), list(self.without)) if self.indicators else np.arange(1)

    def by_level(self, coefficients: Floats) -> Floats:
        """Each level's effect, from the coefficients of all terms."""
        effects = np.zeros(len(self.kept) + len(self.without))
        effects[self.kept] = coefficients[self.columns]
        return effects

    @property
    def columns(self) -> slice:
        return slice(self.start, self.start + len(self.names))

    @property
    def indicators(self) -> bool:
        return isinstance(self.values, Labels) and self.role != "trend"

    def fill(self, design: Floats, values: Floats | Ints, shift: int = 0) -> None:
        """Write numbers, or the indicators of level codes, `shift` columns before their place."""
        if self.indicators:
            places = self.by_level(np.arange(1.0, self.columns.stop + 1)).astype(np.intp) - 1
            rows = np.flatnonzero((own := places[values.astype(np.intp)]) >= 0)
            design[rows, own[rows] - shift] = 1
        elif isinstance(self.values, Labels):
            design[:, self.start - shift] = self.values.positions[values.astype(int)]
        else:
            design[:, self.start - shift] = values


@dataclass(frozen=True, eq=False)
class Terms:
    """The intercept, then the doses' terms, then each block.

    `cluster` is the unit of a cluster variance. Only with centers can center effects be absorbed.
    `redundant` names the covariates and periods of which other terms span all, or a part.
    """

    intercept: bool
    components: tuple[str, ...]
    products: Products
    blocks: tuple[Block, ...]
    shapes: Shapes = ()
    cluster: str = "center"
    redundant: tuple[str, ...] = ()

    @classmethod
    def of(cls, trial: Trial, model: Model) -> "Terms":
        components = tuple(trial.doses)
        products, shapes = products_of(model.interactions, components), _shapes(model, components)
        start = model.intercept + len(dose_names(components, products, shapes))
        blocks: list[Block] = []
        has_constant = model.intercept
        for name, role, values in _sources(trial, model):
            baseline = has_constant and isinstance(values, Labels) and role != "trend"
            blocks.append(Block(name, role, values, start, (0,) * baseline))
            start = blocks[-1].columns.stop
            has_constant |= blocks[-1].indicators
        cluster = model.cluster if model.clustered else "center"
        terms = cls(model.intercept, components, products, tuple(blocks), shapes, cluster)
        terms._check_size(len(trial.size))
        return terms._without_redundant() if model.drop_redundant and model.intercept else terms

    def _without_redundant(self) -> "Terms":
        """The periods give way to the centers, and the covariates to both. Doses never do.

        Where centers share no period, the last of each group's goes. So a prediction for the last
        period is for the last in which each center was seen.
        """
        center, others = self.block("center"), [b for b in self.blocks if b.role != "center"]
        if not others:
            return self
        others.sort(key=lambda block: block.role == "covariate")
        each = [_as_columns(block) for block in others]
        groups = _as_columns(center) if center else Columns(1, 0 * each[0].place)
        found = dict(zip(others, spanned(groups, each), strict=True))
        lost = {b: places for b, places in found.items() if len(places) > len(b.without)}
        start, blocks = self.doses.stop, []
        for block in self.blocks:
            without = lost.get(block, block.without)
            if len(without) < len(block.kept) + len(block.without):
                blocks.append(replace(block, start=start, without=without))
                start = blocks[-1].columns.stop
        return replace(self, blocks=tuple(blocks), redundant=tuple(block.name for block in lost))

    @lazy
    def dose_names(self) -> list[str]:
        return dose_names(self.components, self.products, self.shapes)

    @lazy
    def names(self) -> list[str]:
        others = [name for block in self.blocks for name in block.names]
        return ["intercept"] * self.intercept + self.dose_names + others

    @property
    def doses(self) -> slice:
        return slice(int(self.intercept), self.intercept + len(self.dose_names))

    @lazy
    def absorbed(self) -> Block | None:
        """The center effects, unless they have columns."""
        return self.block("center") if self.cluster == "center" else None

    @lazy
    def columns(self) -> Ints:
        """The terms that have a column in the cells' design."""
        absorbed = self.absorbed.columns if self.absorbed else slice(0)
        return np.delete(np.arange(len(self.names)), absorbed)

    def block(self, *roles: str) -> Block | None:
        return next((block for block in self.blocks if block.role in roles), None)

    def dose_terms(self, packages: Floats) -> Floats:
        return dose_terms(packages, self.products, self.shapes)

    def cells(self, trial: Trial) -> Cells:
        """The trial as a batch of one. Doses and covariates stand where their coefficients do."""
        design = np.zeros((len(trial.size), len(self.columns)))
        design[:, : self.intercept] = 1
        design[:, self.doses] = self.dose_terms(trial.packages)
        shift = 0
        for block in self.blocks:
            values = block.values
            if block is self.absorbed:
                shift = len(block.names)
            else:
                block.fill(design, values.codes if isinstance(values, Labels) else values, shift)
        units = None if self.cluster == "center" else trial.units(self.cluster)
        return Cells(
            design[None],
            trial.mean[None],
            trial.scatter[None],
            trial.size,
            trial.weight,
            center=None if trial.center is None else trial.center.codes,
            family=trial.family,
            exposure=trial.exposure,
            cluster=units.codes if units else None,
            occasion=trial.occasions,
            absorbed=self._center_effects(trial),
            period=None if trial.time is None else trial.time.codes,
            cohort=trial.cohort or trial.patients_repeat,
        )

    def _center_effects(self, trial: Trial) -> CenterEffects | None:
        if self.absorbed is None or trial.center is None:
            return None
        constant = np.arange(int(self.intercept))
        if self.absorbed.without and not self.intercept:
            first = next(block for block in self.blocks if block.indicators)
            constant = np.arange(first.start, first.columns.stop)
        shares = totals(trial.center.codes, trial.standing)
        return CenterEffects(self.absorbed.start, constant, shares)

    def _check_size(self, cells: int) -> None:
        columns = len(self.columns)
        if self.absorbed and len(self.absorbed.names) > MAX_ABSORBED:
            raise LagoError(
                f"'{self.absorbed.name}' has over {MAX_ABSORBED:,} centers, which is the limit for "
                "center effects. Turn them off, or group the centers."
            )
        if columns > MAX_COLUMNS or cells * columns > MAX_DESIGN_ENTRIES:
            blocks = [block for block in self.blocks if block is not self.absorbed]
            widest = max(blocks, key=lambda block: len(block.names), default=None)
            cause = f" '{widest.name}' takes {len(widest.names):,} of them." if widest else ""
            raise LagoError(
                f"The model has {columns:,} coefficients for {cells:,} distinct rows.{cause} "
                f"The limits are {MAX_COLUMNS} coefficients, and {MAX_DESIGN_ENTRIES:,} for "
                "the two counts multiplied. Leave a column out, or round or group its values."
            )
        if repeated := [name for name, count in Counter(self.names).items() if count > 1]:
            raise LagoError(
                f"Two terms of the model are both called {quoted(sorted(repeated))}. "
                "Use each column once, or rename the column."
            )


def _as_columns(block: Block) -> Columns:
    values = block.values
    if isinstance(values, Labels) and block.indicators:
        return Columns(len(values.levels), values.codes)
    numbers = values.positions[values.codes] if isinstance(values, Labels) else values
    return Columns(1, np.zeros(len(numbers), np.intp), numbers - numbers[0])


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


def _shapes(model: Model, components: Sequence[str]) -> Shapes:
    for name in model.shapes:
        if name not in components:
            advice = suggestion(name, components)
            raise LagoError(f"A shape is given for '{name}', which is no component. {advice}")
    shapes = tuple(SHAPES[model.shapes.get(name, LINEAR.name)] for name in components)
    return () if set(shapes) == {LINEAR} else shapes


def _sources(trial: Trial, model: Model) -> Iterator[tuple[str, str, Floats | Labels]]:
    for name, values in trial.covariates.items():
        if not (model.fall_back and model.center_effects and trial.fixed_by_center(values)):
            yield name, "covariate", values
    if model.center_effects:
        if trial.center is None:
            raise LagoError("Center effects need a center column. Name one, or turn them off.")
        yield trial.names["center"], "center", trial.center
    if model.period_effects or model.trend:
        if trial.time is None:
            raise LagoError(
                "A trend needs a period column. Name one, or turn it off."
                if model.trend
                else "Period effects need a period column. Name one, or turn them off."
            )
        name = trial.names.get("period") or trial.names["stage"]
        yield name, "trend" if model.trend else "period", trial.time
