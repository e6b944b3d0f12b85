"""Strata, and other unused columns that differ with both the packages and the outcome."""

from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from lago_app.intake import names, offers
from lago_app.intake.offers import Offer, Question, in_toml
from lago_app.intake.sample import FALSE_ALARMS, SampledRows, Unused, dummies, is_fixed
from lago_app.schema.study import Settings, StudyCovariate
from lago_core.arrays import Floats

MOST_STRATA = 12


def strata(sample: SampledRows) -> Iterator[Question]:
    """Other outcomes move the effect too, and adjusting for one would be wrong.

    So a column must be fixed for a center, or known beforehand. Where each patient has their own
    doses, it may instead uncover an effect, as no outcome would.
    """
    center, cells = sample.center, sample.groups(sample.center, sample.time, sample.role("arm"))
    # Where centers have been seen with and without a package, their own effects hold their traits.
    within = center is not None and not is_fixed(sample.packages, center, exceptions=0.2)
    each_own, screen = not is_fixed(sample.packages, cells, 0.2), sample.screen(within)
    columns = [c for c in sample.unused if each_own or _came_first(sample, c)]
    tried = [(c, terms) for c in columns if (terms := _terms(sample, c)) is not None]
    found = [
        (shift.errors, column)
        for column, terms in tried
        if (shift := screen.shift(terms)) and shift.p < FALSE_ALARMS / len(tried)
        if shift.errors > 1 and shift.share > 0.15
        if shift.uncovers or _came_first(sample, column)
    ]
    yield from (_adjusting(sample, c) for _, c in sorted(found, key=lambda pair: -pair[0]))


def unlike_centers(sample: SampledRows) -> Iterator[Question]:
    """What sets centers apart need not be in the table. Comparing each with itself shows it."""
    if sample.center is None or is_fixed(sample.packages, sample.center):
        return
    within, overall = sample.screen(by_center=True), sample.screen()
    gaps = np.abs(within.effects - overall.effects) / np.hypot(within.errors, overall.errors)
    # A dose that never changes within a center has no effect there, and no error either.
    gaps *= [not is_fixed(dose, sample.center) for dose in sample.doses.T]
    if gaps.max() > 4 and sample.center.max() >= MOST_STRATA:
        name = sample.rows.arguments["components"][gaps.argmax()]
        yield Question(
            "unlike-centers",
            f"Within centers, '{name}' has quite another effect than between them. Did centers "
            "that differ anyway get different doses? That difference counts as an effect.",
            offers.setting("Yes: compare each center with itself", "model", center_effects=True),
            name,
        )


def _is_stratum(sample: SampledRows, column: Unused) -> bool:
    """With a row for each center, its other outcomes are fixed too, but they take many values."""
    if sample.center is None or not is_fixed(column.codes, sample.center):
        return column.says(r"\bstrat") and len(column.levels) <= MOST_STRATA
    return len(column.levels) <= min(MOST_STRATA, (sample.center.max() + 1) / 3)


def _came_first(sample: SampledRows, column: Unused) -> bool:
    center = sample.center
    trait = (
        center is not None and center.max() + 1 < sample.count and is_fixed(column.codes, center)
    )
    named = column.says(names.BASELINE, names.PERSONAL, names.TIMED) and not column.says(
        names.IDENTIFIER
    )
    return bool(trait or named or _is_stratum(sample, column))


def _terms(sample: SampledRows, column: Unused) -> Floats | None:
    """What adjusting for a column would add."""
    # What is the same wherever nothing was given describes the intervention itself.
    idle, first = column.codes[~sample.treated], _came_first(sample, column)
    given = len(idle) > 5 and np.ptp(idle) == 0
    if len(column.levels) < 2 or (given if first else column.says(names.IDENTIFIER, names.OUTCOME)):
        return None
    if column.values is None or _is_stratum(sample, column):
        return dummies(column.codes) if len(column.levels) <= MOST_STRATA else None
    return column.values[:, None] if np.isfinite(column.values).all() else None


def _adjusting(sample: SampledRows, column: Unused) -> Question:
    sure = _is_stratum(sample, column)
    added = StudyCovariate(column.name, categorical=(sure and column.values is not None) or None)

    def adjusted(settings: Settings) -> Settings:
        return replace(settings, covariates=(*settings.covariates, added))

    keys = f"column = {in_toml(column.name)}" + " and categorical = true" * bool(added.categorical)
    return Question(
        "unused-column",
        f"'{column.name}' is not in the analysis, but it predicts the outcome, and moves an effect "
        "by more than its standard error. Was it fixed before the intervention began?",
        Offer("Yes: allow for it", f"Add [[covariates]] with {keys}.", adjusted),
        column.name,
        sure and "" not in column.levels,
    )
