"""Whether each trial's confidence set and band hold the truth, and how large the set is."""

from itertools import product

import numpy as np

from lago_core.arrays import Bools, Floats
from lago_core.fitting.surface import Surface
from lago_core.packages.confidence import Grid
from lago_core.packages.optimum.space import Space
from lago_core.packages.response import band_rank
from lago_core.simulation.design import Design

SET_SAMPLE = 64  # packages a trial: their noise is small beside that between trials
BAND_POINTS = 2048  # a band that misses does so over a wide region, mostly at a corner
BAND_BLOCK = 64  # trials at once, which keeps (trials, packages, terms) near a megabyte a term


def set_covers(design: Design, surface: Surface) -> Floats:
    """1 where the set holds the true optimum, else 0; NaN if there is no true optimum."""
    if design.optimum is None:
        return np.full(len(surface.effects), np.nan)
    target = design.goal.target_for(surface)
    return surface.covers(design.optimum, surface.link(target), design.analysis.level).astype(float)


def set_sample(design: Design, trials: int, rng: np.random.Generator) -> Floats:
    """Packages from the grid, for each trial its own: (trials, packages, components)."""
    grid = Grid.of(design.components, design.analysis.grid)
    return grid.at(rng.random((trials, SET_SAMPLE, len(grid.counts))))


def set_share(design: Design, surface: Surface, packages: Floats) -> Floats:
    """The share of its `set_sample` in each set, which is unbiased over the trials."""
    # This is `covers` as v'Fv ≤ 0, which takes one matrix product for all of a trial's packages.
    offset, z = surface.effects.copy(), surface.reference.two_sided(design.analysis.level)
    goal = surface.link(design.goal.target_for(surface))
    offset[:, 0] -= np.where(possible := np.isfinite(goal), goal, 0)
    form = offset[:, :, None] * offset[:, None] - z**2 * surface.covariance
    basis = surface.basis(packages)
    return (np.einsum("tpi,tpi->tp", basis @ form, basis) <= 0).mean(axis=1) * possible


def band_covers(design: Design, surface: Surface) -> Bools:
    """Whether each band holds the true mean of every package at once."""
    rank = band_rank(surface, Space.of(design.components), design.analysis.band)
    width = surface.reference.simultaneous(design.analysis.level, rank)
    truth = design.surface
    alike = surface.link is truth.link and design.terms.dose_names == design.true_terms.dose_names
    if design.truth.jump or not alike:
        return _covers_another_form(design, surface, width)
    error = surface.effects - truth.effects
    # The band holds a package with basis v when v'Fv ≥ 0, so most trials need no grid.
    form = width**2 * surface.covariance - error[:, :, None] * error[:, None]
    covers = _never_negative(form)
    doubtful = np.flatnonzero(~covers)
    basis = surface.basis(_band_packages(design))
    for start in range(0, len(doubtful), BAND_BLOCK):
        rows = doubtful[start : start + BAND_BLOCK]
        covers[rows] = (np.einsum("tpi,pi->tp", basis @ form[rows], basis) >= 0).all(axis=1)
    return covers


def _covers_another_form(design: Design, surface: Surface, width: float) -> Bools:
    """A model of another form than the truth can only be compared package by package."""
    packages = _band_packages(design)
    basis, true_eta = surface.basis(packages), surface.link(design.true_mean(packages))
    covers = np.empty(len(surface.effects), bool)
    for start in range(0, len(covers), BAND_BLOCK):
        rows = slice(start, start + BAND_BLOCK)
        variance = np.einsum("tpi,pi->tp", basis @ surface.covariance[rows], basis)
        error = surface.effects[rows] @ basis.T - true_eta
        covers[rows] = (error**2 <= width**2 * variance).all(axis=1)
    return covers


def _never_negative(form: Floats) -> Bools:
    # Scaled to a unit diagonal, so that the tolerance does not depend on the doses' units.
    scale = np.sqrt(np.abs(np.diagonal(form, axis1=1, axis2=2)))
    scale[scale == 0] = 1
    return np.linalg.eigvalsh(form / scale[:, :, None] / scale[:, None])[:, 0] >= -1e-12


def _band_packages(design: Design) -> Floats:
    """The whole grid if it is small, else its corners and a fixed sample of it."""
    grid = Grid.of(design.components, design.analysis.grid)
    if grid.points <= BAND_POINTS:
        return grid.lower + np.indices(grid.counts).reshape(len(grid.counts), -1).T * grid.steps
    corners = np.array([*product(*((c.lower, c.upper) for c in design.components))])
    shares = np.random.default_rng(0).random((BAND_POINTS, len(grid.counts)))
    return np.concatenate([corners, grid.at(shares)])
