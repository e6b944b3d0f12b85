"""The variances. Each supplies its meat: in the scores' coordinates the bread is the identity."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lago_core.arrays import Floats, Ints
from lago_core.fitting.cells import Cells
from lago_core.fitting.design import BLOCK, MANY_INDICATORS, finite, inner, sum_by, totals_by
from lago_core.fitting.levels import center_levels
from lago_core.fitting.reference import NORMAL, Reference
from lago_core.fitting.scores import Bordered, Scores

# The least share of the sandwich's variance that the jackknife may give a mix of doses. Few centers
# can agree by chance, and the search for a package would then find that mix.
JACKKNIFE_FLOOR = 0.5
# A patient's own rows can be so alike that comparing periods leaves only this share of that.
IN_A_COHORT = 0.2
# Assumed where the terms leave the centers no freedom to show how much they differ.
USUAL_ICC = 0.05


class Meat(NamedTuple):
    """The covariance, and the one for the average center where that differs."""

    own: Bordered
    average: Bordered | None = None

    def plus(self, dense: Floats) -> "Meat":
        return Meat(*(part._replace(dense=part.dense + dense) for part in self if part))


@dataclass(frozen=True)
class Variance:
    """`reference` gives the distribution that its estimates are referred to."""

    name: str
    meat: Callable[[Scores], Meat]
    clustered: bool = False
    reference: Callable[[Cells], Reference] = lambda _: NORMAL


def _sandwich(s: Scores) -> Meat:
    """`Σ ss'` over patients (Bing et al. 2025)."""
    return Meat(s.gram((s.cells.weight * s.k) ** 2 * s.squared_errors))


def _model(s: Scores) -> Meat:
    """`φA⁻¹`, with φ = 1 where the mean dictates the variance and else from Pearson's χ²."""
    family = s.cells.family
    if family.dispersed:
        pearson = (s.squared_errors / s.variance) @ s.cells.weight
        return _multiple(s, pearson / max(s.cells.size.sum() - s.coordinates, 1))
    if s.variance_function is family.variance_function:
        return _multiple(s, np.ones(len(s.fitted)))
    # Least squares does not weight by the known variance, so that goes in the meat.
    known = family.patient_variance(np.clip(s.fitted, *family.limits), 0)
    return Meat(s.gram(s.cells.mass * s.k**2 * known))


def _multiple(s: Scores, factor: Floats) -> Meat:
    """Of the identity."""
    dense, centers = factor[:, None, None] * np.eye(s.design.columns), np.ones_like(s.roots)
    cross = np.zeros((*centers.shape, s.design.columns))
    return Meat(Bordered(dense, cross, factor[:, None] * centers, 0 * centers))


def _cluster(s: Scores) -> Meat:
    """`Σ s_c s_c'` over clusters (Liang and Zeger 1986)."""
    return _from_influence(s, sum_by(s.cells.clusters, s.design.dense, s.factor), deleted=False)


def _cluster_corrected(s: Scores) -> Meat:
    """`Σ u_c u_c'` (Mancl and DeRouen 2001)."""
    return _from_influence(s, _deletion_shifts(s), deleted=True)


def _jackknife(s: Scores) -> Meat:
    """`(G − 1)/G · Σ u_c u_c'` (MacKinnon, Nielsen and Webb 2023), above a floor."""
    shifts = _deletion_shifts(s)
    meat = _from_influence(s, shifts, deleted=True, scale=1 - 1 / shifts.shape[1])
    rows = np.linalg.qr(np.nan_to_num(s.tested).mT)[0]
    share = JACKKNIFE_FLOOR * (IN_A_COHORT if s.cells.cohort else 1)
    own, floor = (
        np.nan_to_num(rows.mT @ matrix @ rows, posinf=0, neginf=0)
        for matrix in (meat.own.dense, share * _sandwich(s).own.dense)
    )
    # Raise to 1 those eigenvalues of floor^−½ · own · floor^−½ that are below it.
    values, vectors = np.linalg.eigh(floor)
    roots = np.sqrt(np.maximum(values, 1e-14 * values[:, -1:] + 1e-300))[:, None]
    relative = np.nan_to_num((vectors / roots).mT @ own @ (vectors / roots), posinf=0, neginf=0)
    ratios, directions = np.linalg.eigh(relative)
    lacking = rows @ (vectors * roots) @ directions * np.sqrt(np.maximum(1 - ratios, 0))[:, None]
    return meat.plus(lacking @ lacking.mT)


def _random_centers(s: Scores) -> Meat:
    """The sandwich, plus `τ²·Σ a_c a_c'` for levels of variance τ² and each cluster's rows `a_c`.

    It needs no more clusters than terms, where the jackknife does. τ² is by the method of moments.
    """
    cells, information = s.cells, s.cells.mass * s.information
    if cells.absorbed:
        return _jackknife(s)
    rows, total = (
        sum_by(cells.clusters, s.design.dense, information),
        totals_by(cells.clusters, information),
    )
    total = np.maximum(total, 1e-300)
    both, scaled = rows.mT @ rows, (rows / total[..., None]).mT @ rows
    # With M the clusters' residual projection and W their information, E Σ = φ·tr M + τ²·tr MWM.
    freedom = total.shape[1] - np.trace(scaled, axis1=1, axis2=2)
    reach = (
        total.sum(axis=1) - 2 * np.trace(both, axis1=1, axis2=2) + (both * scaled).sum(axis=(1, 2))
    )
    plain = _sandwich(s)
    dispersion = np.trace(plain.own.dense, axis1=1, axis2=2) / s.coordinates
    excess = (totals_by(cells.clusters, s.factor) ** 2 / total).sum(axis=1) - dispersion * freedom
    assumed = USUAL_ICC * dispersion * cells.size.sum() / total.sum(axis=1)
    between = np.where(freedom > 0.5, np.maximum(excess, 0) / np.maximum(reach, 1e-300), assumed)
    return plain.plus(between[:, None, None] * both)


def _deletion_shifts(s: Scores) -> Floats:
    """`u_c = (A − A_c)⁻¹ s_c`: one scoring step away from cluster c, (trials, clusters, columns).

    With a cluster's weighted rows Z and residuals r this is `(I − Z'Z)⁺Z'r = Z'(I − ZZ')⁺r`,
    which is solved in the smaller of the two forms.
    """
    if s.observed is not None:
        return _observed_shifts(s, s.observed)
    dense, roots = s.design.dense, np.sqrt(s.cells.mass * s.information)
    residuals = s.factor / np.where(roots > 0, roots, 1)
    trials, _, columns = dense.shape
    shifts = np.empty((trials, s.cells.clusters.max() + 1, columns))
    for part, cells in _alike(s.cells.clusters, trials * columns):
        z, r = dense[:, cells] * roots[:, cells, None], residuals[:, cells, None]
        if cells.shape[1] < columns:
            shifts[:, part] = (z.mT @ without(z @ z.mT, r))[..., 0]
        else:
            shifts[:, part] = without(z.mT @ z, z.mT @ r)[..., 0]
    return shifts


def _observed_shifts(s: Scores, observed: Floats) -> Floats:
    """With the scores' true derivative for A, by damped least squares: see `without`."""
    weighted = s.design.dense * (s.cells.mass * s.information)[..., None]
    whole, (trials, _, columns) = inner(weighted, observed)[:, None], observed.shape
    shifts = sum_by(s.cells.clusters, s.design.dense, s.factor)
    for part, cells in _alike(s.cells.clusters, trials * columns, columns):
        rest = finite(whole - weighted[:, cells].mT @ observed[:, cells])
        damping = 1e-12 * (1 + (rest**2).sum(axis=(2, 3), keepdims=True))
        normal, pulls = (
            rest.mT @ rest + damping * np.eye(columns),
            rest.mT @ shifts[:, part, :, None],
        )
        shifts[:, part] = np.linalg.solve(normal, pulls)[..., 0]
    return shifts


def _alike(clusters: Ints, width: int, least: int = 1) -> Iterator[tuple[Ints, Ints]]:
    """Some clusters with equally many cells, and those cells: (clusters, cells).

    So few at a time that `width` entries for each cell, or for `least` cells, make a block.
    """
    order, counts = np.argsort(clusters, kind="stable"), np.bincount(clusters)
    starts = counts.cumsum() - counts
    for count in np.unique(counts):
        alike = np.flatnonzero(counts == count)
        parts = min(len(alike) * max(count, least) * width // BLOCK + 1, len(alike))
        for part in np.array_split(alike, parts):
            yield part, order[starts[part, None] + np.arange(count)]


def without(own: Floats, right: Floats, null: float = 1e-11) -> Floats:
    """`(I − own)⁺ right`. In these coordinates no unit, origin or label changes that inverse.

    Only a cluster that is some term's sole source has a leverage of 1, to within `null`.
    """
    own, unit = finite(own), np.eye(own.shape[-1])
    # The norm bounds every leverage. With many terms it is too loose to spare the eigenvalues.
    rest, sole = unit - own, np.einsum("...ij,...ij->...", own, own) > 0.999
    if len(unit) >= MANY_INDICATORS:
        sole[sole] = [not _is_positive(matrix - 1e-3 * unit) for matrix in rest[sole]]
    if not sole.any():
        return np.linalg.solve(rest, right)
    solution = np.linalg.solve(np.where(sole[..., None, None], unit, rest), right)
    values, vectors = np.linalg.eigh(rest[sole])
    values = np.where(values > null, values, np.inf)[..., None]
    solution[sole] = vectors @ (vectors.mT @ right[sole] / values)
    return solution


def _is_positive(matrix: Floats) -> bool:
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True


def _from_influence(s: Scores, influence: Floats, deleted: bool, scale: float = 1.0) -> Meat:
    """The covariance from each cluster's influence on the dense columns.

    Scores add up to zero within a center that has its own effect, so they say nothing about that
    effect's error. One center's level gets its own noise. The average center's level stands for
    other centers too, so its error comes from how much the levels differ.
    """
    dense, absorbed = scale * influence.mT @ influence, s.cells.absorbed
    if absorbed is None:
        return Meat(Bordered.plain(dense))
    shares, roots = absorbed.shares, s.roots
    own = center_levels(s).noise * roots**2
    shift = shares * (s.center_effects - (s.center_effects @ shares)[:, None])
    if deleted:
        shift /= np.maximum(1 - shares, 1e-9)
    cross = scale * roots[..., None] * (shift[:, None] @ influence)
    level = np.sqrt(scale * (shift**2).sum(axis=1))[:, None] * roots
    return Meat(Bordered(dense, 0 * cross, own, 0 * own), Bordered(dense, cross, 0 * own, level))


def _clusters_less_one(cells: Cells) -> Reference:
    return Reference(int(cells.clusters.max()))


def _clusters_less_terms(cells: Cells) -> Reference:
    return Reference(cells.free_clusters, hotelling=True)


VARIANCES = {
    variance.name: variance
    for variance in (
        Variance("sandwich", _sandwich),
        Variance("model", _model),
        Variance("cluster", _cluster, clustered=True),
        Variance("cluster-corrected", _cluster_corrected, True, _clusters_less_one),
        Variance("jackknife", _jackknife, True, _clusters_less_terms),
        Variance("random-centers", _random_centers, True, _clusters_less_terms),
    )
}
