"""Unused columns that belong in the analysis, judged by what the data do with and without them."""

import re
from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from lago_app.intake import names, offers
from lago_app.intake.offers import Offer, Question, in_toml
from lago_app.intake.sample import FALSE_ALARMS, SampledRows, Unused, dummies, is_fixed
from lago_app.schema.study import Settings, StudyCovariate
from lago_app.tables.cells import NO
from lago_core.arrays import Floats
from lago_core.checks.columns import Screen, Shift
from lago_core.errors import quoted

MOST_LEVELS = 12
_REFUSED = (
    r"\b(reject\w*|not (approved|valid\w*|eligible)|invalid|deleted|void|dummy|test (record|entry)"
    r"|duplicate|ineligible|exclu(de|sion)\w*)\b"
)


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
    marks = [(c, codes) for c in sample.unused for codes in _odd_ones(sample, c)]
    limit = FALSE_ALARMS / max(len(causes) + len(marks), 1)
    for column, terms in causes:
        shift = screen.shift(terms)
        if shift and _matters(shift, limit) and (shift.uncovers or _came_first(sample, column)):
            found.append((shift.errors, _adjusting(sample, column, shift)))
    for column, codes in marks:
        if question := _leaving_out(sample, screen, column, codes, limit):
            found.append((np.inf, question))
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


def _odd_ones(sample: SampledRows, column: Unused) -> list[list[int]]:
    """The rare labels of a column in which most rows have one word, as a record's status does.

    In a column of reasons for leaving a row out, all labels together.
    """
    shares = np.bincount(column.codes) / sample.count
    if len(shares) < 2 or (sample.center is not None and is_fixed(column.codes, sample.center)):
        return []
    if column.says(_REFUSED) and not column.levels[shares.argmax()] and len(shares) <= MOST_LEVELS:
        return [[code for code, label in enumerate(column.levels) if label]]
    usual = shares.max() > 0.7 and not column.says(names.PERSONAL, names.BASELINE, names.OUTCOME)
    usual = usual and column.values is None
    return [
        [code]
        for code, label in enumerate(column.levels if len(shares) <= 5 else ())
        if shares[code] < 0.5 and label
        if (usual and not names.is_answer(label)) or _says_refused(column, label)
    ]


def _says_refused(column: Unused, label: str) -> bool:
    """By its label or its column's name. A test can be invalid in a patient who counts."""
    if re.fullmatch(f"{NO}|0", label):
        return names.says(f"not {column.name}", _REFUSED) and not column.says(_REFUSED)
    is_test = any(names.says(other, r"\b(pos|neg)(itive|ative)?\b") for other in column.levels)
    return column.says(_REFUSED) or (names.says(label, _REFUSED) and not is_test)


def _leaving_out(
    sample: SampledRows, screen: Screen, column: Unused, codes: list[int], limit: float
) -> Question | None:
    rows, labels = np.isin(column.codes, codes), [column.levels[code] for code in codes]
    shift = screen.shift_without(rows)
    # Leaving out a class of another outcome would only take part of the effect away.
    if shift and _matters(shift, limit) and shift.uncovers and np.ptp(sample.outcome[rows]) > 0:
        why = f"Their outcomes are unlike the others', and {_moves(sample, shift)}. "
    elif _says_refused(column, labels[0]):
        why = ""
    else:
        return None
    return Question(
        "marked-rows",
        f"Rows with {quoted(labels, 'or', most=3)} in '{column.name}' count like any other. {why}"
        "Were they rejected, or never part of the trial?",
        offers.step("Yes: leave them out", "leave_out", {column.name: tuple(labels)}),
        f"{column.name} {labels[0]}",
    )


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
