"""Unused columns that belong in the analysis, judged by what the data do with and without them."""

from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from lago_app.intake import names
from lago_app.intake.offers import Offer, Question, in_toml
from lago_app.intake.sample import FALSE_ALARMS, SampledRows, Unused, dummies, is_fixed
from lago_app.schema.study import Settings, StudyCovariate
from lago_core.arrays import Floats
from lago_core.checks.columns import Shift

MOST_LEVELS = 12


def shifting(sample: SampledRows, by_center: bool, by_period: bool) -> Iterator[Question]:
    """The column that moves an effect most. It depends on what the model allows for already.

    Other outcomes move the effect too, and adjusting for one would be wrong. So a column must be
    fixed for a center, or known beforehand. Where each patient has their own doses, it may instead
    uncover an effect, as no outcome would.
    """
    screen, found = sample.screen(by_center, by_period), []
    cells = sample.groups(sample.center, sample.time, sample.role("arm"))
    each_own = not is_fixed(sample.packages, cells, exceptions=0.2)
    columns = [c for c in sample.unused if each_own or _came_first(sample, c)]
    causes = [(c, terms) for c in columns if (terms := _terms(sample, c)) is not None]
    limit = FALSE_ALARMS / max(len(causes), 1)
    for column, terms in causes:
        shift = screen.shift(terms)
        if shift and _matters(shift, limit) and (shift.uncovers or _came_first(sample, column)):
            found.append((shift.errors, _adjusting(sample, column, shift)))
    yield from (question for _, question in sorted(found, key=lambda pair: -pair[0]))


def _matters(shift: Shift, limit: float) -> bool:
    return shift.p < limit and shift.errors > 1 and shift.share > 0.15


def _came_first(sample: SampledRows, column: Unused) -> bool:
    if column.says(names.BASELINE, names.PERSONAL) and not column.says(names.IDENTIFIER):
        return True
    if sample.center is None or not is_fixed(column.codes, sample.center):
        return False
    # With a row for each center, other outcomes are fixed for a center too.
    return sample.center.max() + 1 < sample.count or column.values is None or len(column.levels) < 4


def _terms(sample: SampledRows, column: Unused) -> Floats | None:
    """What adjusting for a column would add."""
    # What is the same wherever nothing was given describes the intervention itself.
    idle = column.codes[~sample.treated]
    given = len(idle) > 5 and np.ptp(idle) == 0 and _came_first(sample, column)
    if len(column.levels) < 2 or given:
        return None
    if column.says(names.IDENTIFIER, names.OUTCOME) and not _came_first(sample, column):
        return None
    if column.values is None:
        return dummies(column.codes) if len(column.levels) <= MOST_LEVELS else None
    return column.values[:, None] if np.isfinite(column.values).all() else None


def _adjusting(sample: SampledRows, column: Unused, shift: Shift) -> Question:
    def adjusted(settings: Settings) -> Settings:
        return replace(settings, covariates=(*settings.covariates, StudyCovariate(column.name)))

    in_file = f"Add [[covariates]] with column = {in_toml(column.name)}."
    return Question(
        "unused-column",
        f"'{column.name}' is not in the analysis, but it predicts the outcome and "
        f"{_moves(sample, shift).replace('they move', 'moves')}. Was it fixed before the "
        "intervention began?",
        Offer("Yes: allow for it", in_file, adjusted),
        column.name,
    )


def _moves(sample: SampledRows, shift: Shift) -> str:
    title = sample.rows.arguments["components"][shift.dose]
    return f"they move the effect of '{title}' by about {min(round(shift.share, 1), 1):.0%}"
