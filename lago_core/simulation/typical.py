"""A design's cells as a `Trial` with typical doses: what its model is chosen and checked on."""

from collections.abc import Sequence

import numpy as np

from lago_core.arrays import Floats, Ints
from lago_core.packages.exploring import deal
from lago_core.packages.menu import Menu
from lago_core.packages.optimum.space import Space
from lago_core.simulation.layout import Layout
from lago_core.simulation.logbook import Logbook, Timing, with_log
from lago_core.simulation.truth import Truth
from lago_core.trial.labels import Labels
from lago_core.trial.trial import Trial


def typical_trial(
    layouts: Sequence[Layout],
    menu: Menu,
    truth: Truth,
    explore: float,
    returning: bool,
    timing: Timing | None,
) -> Trial:
    """Its cells are those of the layouts, in their order. Its outcomes only hold a place."""
    rng, components = np.random.default_rng(0), menu.components
    size, center, period, treated = (
        np.concatenate([getattr(layout, name) for layout in layouts])
        for name in ("size", "center", "period", "treated")
    )
    stage = np.repeat(np.arange(len(layouts)), [len(layout.size) for layout in layouts])
    # Any distinct values serve: only which columns vary, and where, bears on the model.
    count = timing.centers if timing else center.max() + 1
    habit, *values = rng.standard_normal((1 + len(truth.covariates), count))
    space, book, parts = Space.of(components), Logbook(menu, timing, 1), []
    for index, layout in enumerate(layouts):
        planned = _planned(layout, menu, explore, index)[None, layout.recipient_of_dose]
        shift = layout.stray * rng.standard_normal(planned.shape)
        shift += truth.need * habit[layout.dosed.center, None]
        parts.append(book.enter(layout, planned, delivered(planned, truth.delivered, shift, space)))
    doses = np.concatenate([seen[0] for seen, _ in parts])
    ones, family = np.ones(len(size)), truth.family
    mean = float(truth.curve.inverse(np.asarray(truth.baseline_eta, float)))
    roles = ("outcome", "center", "stage", "arm", *["period"] * returning)
    trial = Trial(
        names={role: role for role in roles},
        binary=truth.binary,
        kind=family.name,
        extremes=(mean, mean),
        rows=ones,
        # A count has one row for each cell, over the exposure of all its patients.
        size=ones if family.has_exposure else size,
        exposure=size * truth.exposure if family.has_exposure else ones,
        people=size,
        mean=mean * ones,
        scatter=0 * ones,
        weight=ones,
        doses={component.name: doses[:, i] for i, component in enumerate(components)},
        covariates={c.name: own[center] for c, own in zip(truth.covariates, values, strict=True)},
        center=_numbered(center),
        stage=_numbered(stage),
        period=_numbered(period) if returning else None,
        treated=treated,
    )
    given = {c.name: c.given for c in components if c.given}
    return with_log(trial, book.log[0], given) if timing else trial


def delivered(planned: Floats, share: float, shift: Floats, space: Space) -> Floats:
    """A share of the plan, shifted by shares of the doses' ranges, within the bounds and steps.

    A planned 0 that lies outside the bounds stays 0.
    """
    if share == 1 and not shift.any():
        return planned
    left_out = (planned == 0) & ((space.lower > 0) | (space.upper < 0))
    doses = share * planned + shift * (space.upper - space.lower)
    return np.where(left_out, 0, space.nearest(doses))


def _planned(layout: Layout, menu: Menu, explore: float, index: int) -> Floats:
    """Where the rule will choose: one package for all, and another in each stage."""
    if layout.planned is not None:
        return layout.planned
    space = menu.space
    package = space.nearest(space.upper - (space.upper - space.lower) / (index + 2))
    usual = np.tile(package, (len(layout.recipients), 1))
    return deal(usual, menu, explore, 0, index - 1).packages


def _numbered(codes: Ints) -> Labels:
    """Labels that count from 1, as in the table of a simulated trial."""
    present, positions = np.unique(codes, return_inverse=True)
    return Labels(positions, tuple(str(code + 1) for code in present))
