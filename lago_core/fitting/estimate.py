"""The fit over a batch axis. A real analysis is a batch of one; a simulation is thousands."""

from dataclasses import dataclass, replace

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.fitting.cells import Cells, CenterEffects
from lago_core.fitting.design import DesignMatrix, gram, totals_by
from lago_core.fitting.equations import Equations
from lago_core.fitting.mixed import Mixed, observed_design, solve_mixed, whitened
from lago_core.fitting.model import Model
from lago_core.fitting.reference import Reference
from lago_core.fitting.scores import Bordered, Scores
from lago_core.fitting.scoring import Fault, faults, solve
from lago_core.fitting.variance import VARIANCES, Meat
from lago_core.lazy import lazy

# Beyond this condition number of the bread, its inverse has under three digits.
WORST_CONDITION = 1e13


@dataclass(frozen=True, eq=False)
class Estimate:
    """Coefficients (trials, terms), meaningful only where `fault` is `Fault.NONE`.

    The covariance is kept in well-scaled coordinates, so that a column with a large offset costs
    no accuracy. `basis` gives the coefficients from the dense ones, and any `absorbed` centers have
    one each, scaled by `roots`. `fitted` and `eta` are (trials, cells).
    """

    coefficients: Floats
    basis: Floats
    meat: Meat
    fitted: Floats
    fault: Ints
    reference: Reference
    eta: Floats
    absorbed: CenterEffects | None
    roots: Floats
    mixed: Mixed | None = None

    def __getitem__(self, trials: slice) -> "Estimate":
        arrays = {name: a[trials] for name, a in vars(self).items() if isinstance(a, np.ndarray)}
        meat = Meat(*(Bordered(*(a[trials] for a in part)) for part in self.meat if part))
        mixed = self.mixed and Mixed(*(array[trials] for array in self.mixed))  # type: ignore[arg-type]
        return replace(self, **arrays, meat=meat, mixed=mixed)  # type: ignore[arg-type]

    @property
    def ok(self) -> Bools:
        return self.fault == Fault.NONE

    @property
    def working(self) -> Floats:
        """The covariance of the dense coordinates, which alone make the doses' effects."""
        return self.meat.own.dense

    @lazy
    def se(self) -> Floats:
        return np.sqrt(np.maximum(self.variances(self.meat.own), 0))

    def variances(self, meat: Bordered) -> Floats:
        """Of each coefficient, a block of them at a time."""
        terms = self.basis.shape[1]
        blocks = (np.eye(min(64, terms - start), terms, start) for start in range(0, terms, 64))
        return np.hstack([np.diagonal(meat.between(self._rows(b)), 0, 1, 2) for b in blocks])

    def covariance(self, contrasts: Floats, one_center: bool = True) -> Floats:
        """The covariance of `contrasts @ coefficients`, for contrasts (..., rows, terms)."""
        own, average = self.meat
        return (own if one_center or average is None else average).between(self._rows(contrasts))

    def _rows(self, contrasts: Floats) -> Floats:
        dense = contrasts @ self.basis
        if self.absorbed is None:
            return dense
        levels = self.absorbed.on_levels(contrasts) / self.roots[:, None]
        return np.concatenate([dense, levels], axis=-1)


def estimate(cells: Cells, model: Model, tested: slice) -> Estimate:
    """Fit every trial. The `tested` terms must have a covariance that can be inverted."""
    model = model.resolved_for(cells.family, weighted=bool((cells.weight != 1).any()))
    equations, cells = Equations.of(model, cells.family), _prepared(cells, model)
    design = DesignMatrix.of(cells).factored(cells.mass)
    means, basis, independent = design.make_orthonormal(cells.mass / cells.mass.sum())
    with np.errstate(all="ignore"):
        solution, fault = solve(design, cells, equations)
        fault[~independent] = Fault.COLLINEAR
        mixed = solve_mixed(design, cells, equations, solution) if model.random_centers else None
        if mixed:
            solution = mixed.coefficients
            later = faults(design, cells, equations, solution, mixed.converged)
            fault = np.where(fault == Fault.NONE, later, fault)
        eta = design.predict(solution)
        observed = None
        if mixed and equations.link.name != "identity":
            observed = observed_design(design, cells, equations, eta, mixed.variances)
        if mixed:
            design, cells = whitened(design, cells, equations, eta, mixed.variances)
        dense = (basis @ solution[:, : design.columns, None])[..., 0]
        levels = solution[:, design.columns :] - (means @ dense[..., None])[..., 0]
        scores, basis = _scores(
            cells, equations, eta, levels, tested, fault, (design, means, basis), observed
        )
        # One term has no mixes for a search to find, so the jackknife needs no floor.
        alone = mixed and scores.tested.shape[1] == 1
        mixes = replace(scores, tested=scores.tested[:, :0]) if alone else scores
        reference = VARIANCES[model.variance].reference(cells)
        if alone and reference.freedom and (few := cells.smaller_arm(tested.start)):
            # An arm of few centers has a variance that is known only that well (Welch 1947).
            reference = replace(reference, freedom=min(reference.freedom, max(2 * few - 2, 1)))
        found = Estimate(
            coefficients=cells.absorbed.coefficients(dense, levels) if cells.absorbed else dense,
            basis=basis,
            meat=VARIANCES[model.variance].meat(mixes),
            fitted=scores.fitted,
            fault=fault,
            reference=reference,
            eta=eta,
            absorbed=cells.absorbed,
            roots=scores.roots,
            mixed=mixed,
        )
        _check_variance(found, scores, model)
    return found


def scores_at(cells: Cells, model: Model, fit: Estimate, tested: slice = slice(0)) -> Scores:
    """The scores of these cells at a fit's predictions, for checks on it."""
    cells, design = _prepared(cells, model), DesignMatrix.of(cells).factored(cells.mass)
    means, basis, _ = design.make_orthonormal(cells.mass / cells.mass.sum())
    equations, fault = Equations.of(model, cells.family), fit.fault.copy()
    levels = fit.eta[:, :0]
    with np.errstate(all="ignore"):
        return _scores(cells, equations, fit.eta, levels, tested, fault, (design, means, basis))[0]


def _prepared(cells: Cells, model: Model) -> Cells:
    """The cells as the equations take them."""
    equations = Equations.of(model, cells.family)
    cells = replace(cells, weight=cells.weight * cells.exposure**equations.exposure_power)
    if not (model.center_effects and model.shrink_centers):
        return cells
    # A center with no events, or only events, gets imagined patients like the whole trial's, just
    # enough of them for half an event of the kind that it lacks. No other center changes.
    assert cells.center is not None
    volume = cells.size * cells.exposure
    own, overall = np.bincount(cells.center, volume), cells.mean @ volume[:, None] / volume.sum()
    mean, scatter = cells.mean, cells.scatter
    for limit in filter(np.isfinite, cells.family.limits_under(equations.link)):
        stuck = totals_by(cells.center, np.abs(cells.mean - limit) + cells.scatter) == 0
        moved = limit + (overall - limit) / (1 + 2 * own * np.abs(overall - limit))
        stuck, moved = stuck[:, cells.center], moved[:, cells.center]
        mean = np.where(stuck, moved, mean)
        scatter = np.where(stuck, cells.size * np.abs(moved - limit) / cells.exposure, scatter)
    return replace(cells, mean=mean, scatter=scatter)


def _scores(
    cells: Cells,
    equations: Equations,
    eta: Floats,
    levels: Floats,
    tested: slice,
    fault: Ints,
    orthonormal: tuple[DesignMatrix, Floats, Floats],
    observed: Floats | None = None,
) -> tuple[Scores, Floats]:
    """Rescale the design, in place, to a bread of one, and mark the faults where that fails.

    The design is `(columns − means) @ basis`. Also returns the matrix that gives all coefficients
    from the dense working coordinates.
    """
    design, means, basis = orthonormal
    fitted, k, information = equations.parts(eta)
    weights = np.nan_to_num(cells.mass * information, posinf=0, neginf=0)
    further = design.center_within(weights)
    values, vectors = np.linalg.eigh(np.nan_to_num(gram(design.dense, weights), posinf=0, neginf=0))
    _mark(fault, ~(values[:, 0] * WORST_CONDITION > values[:, -1]), Fault.UNCONVERGED)
    usable = (fault == Fault.NONE)[:, None]
    rescale = vectors / np.sqrt(np.where(usable, values, 1))[:, None]
    design.transform(rescale)
    k, information = np.where(usable, k, 0), np.where(usable, information, 0)
    observed = None if observed is None else observed @ rescale
    cell_by_cell = fitted, equations.moments(eta)[1], k, information, observed
    scores = Scores(cells, design, basis[:, :0], equations.variance, levels, *cell_by_cell)
    offsets, basis = (means @ basis + further) @ rescale, basis @ rescale
    if cells.absorbed:
        # A center's effect is its level at its own mean row, less what that row accounts for.
        basis = cells.absorbed.coefficients(basis, -offsets)
    return replace(scores, tested=basis[:, tested]), basis


def _check_variance(fit: Estimate, scores: Scores, model: Model) -> None:
    """Mark the faults where the covariance is of no use, and make it 0 there."""
    arrays, own = [array for part in fit.meat if part for array in part], fit.meat.own
    sums = sum(array.sum(axis=tuple(range(1, array.ndim))) for array in arrays)
    _mark(fit.fault, ~np.isfinite(sums), Fault.UNCONVERGED)
    for array in arrays:
        array[~fit.ok] = 0
    usual = VARIANCES["model"].meat(scores).own
    plain = Bordered(*(np.nan_to_num(array, posinf=0, neginf=0) for array in usual))
    flat = _exact(scores) | _flat_together(_must_vary(scores, model), own, plain)
    if not (model.clustered and model.center_effects):
        # One coefficient alone would get an interval of no width.
        flat |= (fit.variances(own) <= 1e-14 * fit.variances(plain)).any(axis=1)
    _mark(fit.fault, flat, Fault.NO_VARIANCE)


def _mark(fault: Ints, trials: Bools, cause: Fault) -> None:
    """Record a fault for those of the trials that have none yet."""
    fault[trials & (fault == Fault.NONE)] = cause


def reproduces(fitted: Floats, mean: Floats, scatter: Floats, size: Floats) -> Bools:
    """Whether fitted values (..., cells) equal every patient's outcome, to within rounding."""
    return scatter.sum(axis=-1) + (mean - fitted) ** 2 @ size <= 1e-24 * (mean**2 @ size)


def _exact(scores: Scores) -> Bools:
    cells = scores.cells
    exact = reproduces(scores.fitted, cells.mean, cells.scatter, cells.size)
    return exact | (cells.size.sum() <= scores.coordinates)


def _must_vary(scores: Scores, model: Model) -> Floats:
    """Rows that span the tested terms and, where the variance can cover it, the average mean."""
    cells, rows = scores.cells, scores.tested
    if model.clustered and (model.center_effects or cells.clusters.max() <= rows.shape[1]):
        return rows
    rows = np.pad(rows, [(0, 0), (0, 0), (0, scores.roots.shape[1])])
    return np.concatenate([rows, scores.sums(cells.size)[:, None]], axis=1)


def _flat_together(rows: Floats, covariance: Bordered, plain: Bordered) -> Bools:
    """Whether some combination of the rows would get an interval of no width."""
    directions = np.linalg.qr(rows.mT)[0]
    own, usual = (np.linalg.eigvalsh(c.between(directions.mT)) for c in (covariance, plain))
    # Rounding leaves about 1e-16 of the usual variance where there is truly none.
    return own[:, 0] <= 1e-13 * np.maximum(usual[:, 0], own[:, -1])
