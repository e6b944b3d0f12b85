"""Unused columns that belong in the analysis, judged by what the data do with and without them."""

import re
from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from lago_app.study import names, offers
from lago_app.study.offers import Offer, Question, in_toml
from lago_app.study.preparing.steps import control_rows
from lago_app.study.questions.sample import SampledRows, Unused, dummies, is_fixed
from lago_app.study.questions.times import stops
from lago_app.study.settings import Settings, StudyCovariate
from lago_app.tables.cells import NO, YES
from lago_core.arrays import Bools, Floats, Ints
from lago_core.checks.columns import Screen, Shift

FALSE_ALARMS = 0.01
"""For all of a table's unused columns together."""
MOST_LEVELS = 12
LEAST_KNOWN = 0.8
_REFUSED = (
    r"\b(reject\w*|not (approved|valid\w*|eligible)|invalid|deleted|void|dummy|test (record|entry)"
    r"|duplicate|ineligible|exclude\w*)\b"
)


def before_the_start(sample: SampledRows) -> Iterator[Question]:
    """Every row of a center has its doses, but some rows are from before it started."""
    owner = sample.center if sample.center is not None else sample.role("patient")
    if owner is None or not is_fixed(sample.packages, owner):
        return
    data, treated, time = sample.settings.data, sample.treated, sample.time
    control = control_rows(sample.settings, sample.table)
    options = [(data.arm or "", control)] * bool((control & treated).any())
    for column in (c for c in sample.unused if len(c.levels) == 2):
        options += [(column.name, column.codes == code) for code in (0, 1)] * _may_mark_start(
            sample, column
        )
    if time is not None:
        options.append((data.period or data.stage or "", time == time.min()))
    screen, limit = sample.screen(), FALSE_ALARMS / 5 / max(len(options), 1)
    for name, rows in options:
        both = np.intersect1d(owner[rows & treated], owner[~rows & treated])
        if len(both) <= 0.7 * len(np.unique(owner[treated])):
            continue
        if name == data.arm or _is_rollout(sample, owner, rows):
            why = "the same as their center's other rows"
        elif screen.absent_in(rows) < limit:
            why = "but only the other rows show an effect"
        else:
            continue
        label = sample.table.take(rows).labels(name).levels[:1] or ("",)
        changes = [offers.step("", "undosed", {name: label})]
        if time is None and name != data.arm:
            after = sample.table.take(~rows).labels(name).levels
            changes += [
                offers.setting("", "data", period=name),
                offers.in_order(name, label + after),
            ]
        yield Question(
            "baseline-as-outcome",
            f"Rows with '{label[0]}' in '{name}' have doses, {why}. Are they from before the "
            "start? They would water the effect down.",
            offers.together("Yes: they had none yet", *changes),
            name,
        )
        return


def _may_mark_start(sample: SampledRows, column: Unused) -> bool:
    """Another outcome would differ between the arms. What is fixed for a period is none."""
    treated = sample.treated
    if column.says(names.PERSONAL):
        return False
    if treated.all() or is_fixed(column.codes, sample.groups(sample.center, sample.time)):
        return True
    gap = abs(column.codes[treated].mean() - column.codes[~treated].mean())
    chance = np.sqrt(1 / treated.sum() + 1 / (~treated).sum()) / 2
    return bool(gap < max(0.05, min(3 * chance, 0.12)))


def _is_rollout(sample: SampledRows, owner: Ints, before: Bools) -> bool:
    """Whether centers leave these rows behind at different times, and for good."""
    time = sample.time
    if time is None or sample.center is None or not is_fixed(before, sample.groups(owner, time)):
        return False
    return not is_fixed(before, time) and not stops(owner, time, ~before)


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
    marks = [(c, code) for c in sample.unused for code in _odd_ones(sample, c)]
    limit = FALSE_ALARMS / max(len(causes) + len(marks), 1)
    for column, terms in causes:
        shift = screen.shift(terms)
        if shift and _matters(shift, limit) and (shift.uncovers or _came_first(sample, column)):
            found.append((shift.errors, _adjusting(sample, column, shift)))
    for column, code in marks:
        if question := _leaving_out(sample, screen, column, code, limit):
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
    """What adjusting for a column would add. A blank counts as the mean of the rest."""
    # What is the same wherever nothing was given describes the intervention itself.
    idle = column.codes[~sample.treated]
    given = len(idle) > 5 and np.ptp(idle) == 0 and _came_first(sample, column)
    if len(column.levels) < 2 or given:
        return None
    if column.says(names.IDENTIFIER, names.OUTCOME) and not _came_first(sample, column):
        return None
    if column.values is None:
        return dummies(column.codes) if len(column.levels) <= MOST_LEVELS else None
    known = np.isfinite(column.values)
    if known.mean() < LEAST_KNOWN:
        return None
    return np.where(known, column.values, column.values[known].mean())[:, None]


def _odd_ones(sample: SampledRows, column: Unused) -> list[int]:
    """The rare labels of a column in which most rows have one word, as a record's status does."""
    if not 1 < len(column.levels) <= 5:
        return []
    if sample.center is not None and is_fixed(column.codes, sample.center):
        return []
    shares = np.bincount(column.codes) / sample.count
    usual = shares.max() > 0.7 and not column.says(names.PERSONAL, names.BASELINE, names.OUTCOME)
    usual = usual and column.values is None
    return [
        code
        for code, label in enumerate(column.levels)
        if shares[code] < 0.5 and label
        if (usual and not names.is_answer(label)) or _says_refused(column, label)
    ]


def _says_refused(column: Unused, label: str) -> bool:
    """A yes or a no stands for its column's name."""
    if re.fullmatch(f"{NO}|0", label):
        return names.says(f"not {column.name}", _REFUSED) and not column.says(_REFUSED)
    return names.says(column.name if re.fullmatch(f"{YES}|1", label) else label, _REFUSED)


def _leaving_out(
    sample: SampledRows, screen: Screen, column: Unused, code: int, limit: float
) -> Question | None:
    rows, label = column.codes == code, column.levels[code]
    shift = screen.shift_without(rows)
    own, others = sample.outcome[rows], sample.outcome[~rows]
    shared = ((own.min() <= others) & (others <= own.max())).any()
    # Rows that have a range of outcomes to themselves are that outcome in other words.
    if shift and _matters(shift, limit) and np.ptp(own) > 0 and shared:
        why = f"Their outcomes are unlike the others', and {_moves(sample, shift)}. "
    elif _says_refused(column, label):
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
