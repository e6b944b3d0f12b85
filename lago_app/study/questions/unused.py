"""Unused columns that belong in the analysis, judged by what the data do with and without them."""

import re
from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from lago_app.study import names, offers
from lago_app.study.offers import Offer, Question, in_toml
from lago_app.study.questions.sample import SampledRows, Unused, dummies, is_fixed
from lago_app.study.settings import Settings, StudyCovariate
from lago_core.arrays import Bools, Floats
from lago_core.checks.columns import Screen, Shift

FALSE_ALARMS = 0.01
"""For all of a table's unused columns together."""
MOST_LEVELS = 12
_REFUSED = (
    r"\b(reject\w*|not (approved|valid\w*|eligible)|invalid|deleted|void|dummy|test (record|entry)"
    r"|duplicate|ineligible|exclude\w*)\b"
)


def before_the_start(sample: SampledRows) -> Iterator[Question]:
    """Every row of a center has its doses, but in the first period they do nothing."""
    owner = sample.center if sample.center is not None else sample.role("patient")
    if owner is None or not is_fixed(sample.packages, owner) or not np.ptp(1 * sample.treated):
        return
    data, screen = sample.settings.data, sample.screen()
    options: list[tuple[str, Bools]] = []
    for column in (c for c in sample.unused if len(c.levels) == 2):
        # Another outcome would differ between the arms.
        shares = [column.codes[rows].mean() for rows in (sample.treated, ~sample.treated)]
        chance = np.sqrt(1 / sample.treated.sum() + 1 / (~sample.treated).sum()) / 2
        if abs(shares[0] - shares[1]) < max(0.05, min(3 * chance, 0.12)) and not column.says(
            names.PERSONAL
        ):
            options += [(column.name, column.codes == code) for code in (0, 1)]
    if sample.time is not None:
        options.append((data.period or data.stage or "", sample.time == sample.time.min()))
    for name, rows in options:
        throughout = len(np.unique(owner[rows])) > 0.8 * len(np.unique(owner)) and not rows.all()
        if throughout and screen.absent_in(rows) < FALSE_ALARMS / 5 / len(options):
            label = sample.table.take(rows).labels(name).levels[:1] or ("",)
            yield Question(
                "baseline-as-outcome",
                f"Rows with '{label[0]}' in '{name}' have doses, but only the other rows show an "
                "effect. Are they from before the start? They would water the effect down.",
                offers.step("Yes: leave them out", "leave_out", {name: label}),
                name,
            )
            return


def shifting(sample: SampledRows, by_center: bool, by_period: bool) -> Iterator[Question]:
    """The column that moves an effect most. It depends on what the model allows for already.

    Other outcomes move the effect too, and adjusting for one would be wrong. So only what is fixed
    for a center or was known beforehand is offered as a covariate.
    """
    screen, found = sample.screen(by_center, by_period), []
    causes = [(c, terms) for c in sample.unused if (terms := _as_cause(sample, c)) is not None]
    marks = [(c, code) for c in sample.unused for code in _odd_ones(sample, c)]
    limit = FALSE_ALARMS / max(len(causes) + len(marks), 1)
    for column, terms in causes:
        if (shift := screen.shift(terms)) and _matters(shift, limit):
            found.append((shift.errors, _adjusting(sample, column, shift)))
    for column, code in marks:
        if question := _leaving_out(sample, screen, column, code, limit):
            found.append((np.inf, question))
    yield from (question for _, question in sorted(found, key=lambda pair: -pair[0]))


def _matters(shift: Shift, limit: float) -> bool:
    return shift.p < limit and shift.errors > 1 and shift.share > 0.15


def _as_cause(sample: SampledRows, column: Unused) -> Floats | None:
    of_center = sample.center is not None and is_fixed(column.codes, sample.center)
    if of_center and sample.center is not None and sample.center.max() + 1 >= sample.count:
        # With a row for each center, other outcomes are fixed for a center too.
        of_center = column.values is None or len(column.levels) <= 3
    known = column.says(names.BASELINE, names.PERSONAL) and not column.says(names.IDENTIFIER)
    # What is the same wherever nothing was given describes the intervention itself.
    given = (~sample.treated).sum() > 5 and np.ptp(column.codes[~sample.treated]) == 0
    if len(column.levels) < 2 or given or not (of_center or known):
        return None
    if column.values is not None:
        return None if np.isnan(column.values).any() else column.values[:, None]
    return dummies(column.codes) if len(column.levels) <= MOST_LEVELS else None


def _odd_ones(sample: SampledRows, column: Unused) -> list[int]:
    """The rare labels of a column in which most rows have one word, as a record's status does."""
    if column.values is not None or not 1 < len(column.levels) <= 5:
        return []
    if sample.center is not None and is_fixed(column.codes, sample.center):
        return []
    shares = np.bincount(column.codes) / sample.count
    usual = shares.max() > 0.7 and not column.says(names.PERSONAL, names.BASELINE, names.OUTCOME)
    return [
        code
        for code, label in enumerate(column.levels)
        if shares[code] < 0.5 and label
        if (usual and not names.is_answer(label)) or re.search(_REFUSED, names.words(label))
    ]


def _leaving_out(
    sample: SampledRows, screen: Screen, column: Unused, code: int, limit: float
) -> Question | None:
    rows, label = column.codes == code, column.levels[code]
    shift = screen.shift_without(rows)
    # Rows that all have one outcome are that outcome in other words.
    if shift and _matters(shift, limit) and np.ptp(sample.outcome[rows]) > 0:
        why = f"Their outcomes are unlike the others', and {_moves(sample, shift)}. "
    elif re.search(_REFUSED, names.words(label)):
        why = ""
    else:
        return None
    return Question(
        "marked-rows",
        f"Rows with '{label}' in '{column.name}' count like any other. {why}"
        "Were they rejected, or never part of the trial?",
        offers.step("Yes: leave them out", "leave_out", {column.name: (label,)}),
        f"{column.name} {label}",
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
