"""A recorded decision against the data that have arrived since."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lago_app.schema.records import Assignment, Record
from lago_app.schema.study import Settings
from lago_core import Trial
from lago_core.arrays import Bools, Ints
from lago_core.trial.history import History
from lago_core.trial.progress import Delivery, as_logged, delivery, treated_cells

MEANING_OF_OUTCOME = ("column", "kind", "event", "exposure", "per")


@dataclass(frozen=True)
class Comparison:
    """One center since a decision. `center` is None if the study names none.

    `plan` is None where the center was to get no package. One that the record does not have is not
    `listed`, and is held against the recommended package. `predicted` is None if the plan's
    prediction was not about these patients. `planned` is what it was to be given by now.
    """

    center: str | None
    plan: Assignment | None
    planned: dict[str, float]
    got: Delivery
    predicted: float | None
    listed: bool


@dataclass(frozen=True)
class Sequel:
    """What followed a record, until the next.

    state: "compared"; "waiting" for data; "replaced" by a later record before any came; or
        "unmatched", if the table has changed but its new rows cannot be told from the old.
    revised: the rows on which the decision rested, if their number or outcome differs by now.
    """

    record: Record
    state: str
    comparisons: list[Comparison]
    same_outcome: bool
    revised: Delivery | None


def sequels(
    settings: Settings, trial: Trial, history: History | None, checksum: str
) -> list[Sequel]:
    records, found = settings.decisions, []
    after = [_unseen(record, settings, trial) for record in records]
    ends = [*(_periods_seen(record, trial, history) for record in records), None]
    for record, own, later, span in zip(
        records, after, [*after[1:], None], pairwise(ends), strict=False
    ):
        same = _same_outcome(record, settings)
        cells = np.flatnonzero([] if own is None else own if later is None else own & ~later)
        comparisons = list(_compared(record, trial, history, cells, slice(*span), same))
        grown = checksum != record.checksum and trial.patients != record.patients
        if len(cells):
            state = "compared"
        elif own is None or (grown and not (record.stages or record.periods)):
            state = "unmatched"
        else:
            state = "waiting" if record is records[-1] else "replaced"
        revised = _revised(record, trial, own) if same and state != "unmatched" else None
        found.append(Sequel(record, state, comparisons, same, revised))
    return found


def _revised(record: Record, trial: Trial, unseen: Bools | None) -> Delivery | None:
    if unseen is None or unseen.all():
        return None
    now = delivery(trial, np.flatnonzero(~unseen))
    same_mean = math.isclose(now.mean, record.outcome_mean, rel_tol=1e-9, abs_tol=1e-12)
    return None if same_mean and now.patients == record.patients else now


def _then(record: Record, section: str, key: str) -> object:
    table = record.settings.get(section)
    return table.get(key) if isinstance(table, dict) else None


def _same_outcome(record: Record, settings: Settings) -> bool:
    return all(
        _then(record, "outcome", key) == getattr(settings.outcome, key)
        for key in MEANING_OF_OUTCOME
    )


def _unseen(record: Record, settings: Settings, trial: Trial) -> Bools | None:
    """The cells of stages or periods that the record had not seen; without those, of new centers.

    None if the data no longer have the labels that would tell.
    """
    seen = {"stage": record.stages, "period": record.periods}
    if not any(seen.values()):
        old = [name for name, plan in record.centers.items() if not plan.new]
        seen = {"center": (*old, *record.control, *record.left_out)}
    marks = [
        ~np.isin(labels.levels, known)[labels.codes]
        for role, known in seen.items()
        if (labels := getattr(trial, role)) is not None
        and _then(record, "data", role) == getattr(settings.data, role)
        and {*known} & {*labels.levels}
    ]
    if marks or any(seen.values()):
        return np.any(marks, axis=0) if marks else None
    return np.zeros(len(trial.size), bool)


def _periods_seen(record: Record, trial: Trial, history: History | None) -> int:
    """How many of the history's had passed."""
    seen = {*(record.periods if trial.period else record.stages)}
    return (
        max((n for n, own in enumerate(history.periods, 1) if own in seen), default=0)
        if history
        else 0
    )


def _compared(
    record: Record, trial: Trial, history: History | None, cells: Ints, span: slice, same: bool
) -> Iterator[Comparison]:
    """`span` has the history's periods from this record to the next."""
    treated, scheduled = treated_cells(trial), _then(record, "next_stage", "periods") is not None
    for center, own in _by_center(trial, cells):
        plan, idle = record.centers.get(center or ""), center in (*record.control, *record.left_out)
        listed, due, waits = idle or plan is not None, own, plan and plan.start is not None
        if plan and plan.start is not None:
            due = own[_period_numbers(record, trial, own) >= plan.start]
        elif not (scheduled and plan):
            # In a parallel trial, a package is meant for the intervention arm only.
            due = own[treated[own]]
        if idle or not len(due):
            # It was to get nothing yet, or it served as control.
            if not listed:
                continue
            plan, predicted = None if waits else plan, None
            due = own[treated[own]] if treated[own].any() else own
        else:
            plan = plan or record.recommendation
            predicted = plan.mean if same else None
        got, planned = delivery(trial, due), dict(plan.to_give or plan.package) if plan else {}
        if history:
            periods = _periods_due(record, trial, history, due, span, plan)
            got = as_logged(trial, history, due, min(span.start, periods.start), periods)
            so_far = min((periods.stop - periods.start) / record.horizon, 1)
            planned |= {name: so_far * planned[name] for name in record.gradual if name in planned}
        yield Comparison(center, plan, planned, got, predicted, listed)


def _periods_due(
    record: Record,
    trial: Trial,
    history: History,
    cells: Ints,
    span: slice,
    plan: Assignment | None,
) -> slice:
    """From a center's planned start, or else its real one; and at least those of these cells."""
    assert trial.center and trial.time
    rows, places = history.places(trial.center.take(cells), trial.time.take(cells))
    first = int(np.searchsorted(history.steps, history.starts[rows[0]]))
    if plan and plan.start is not None:
        first = span.start + plan.start - len(record.periods or record.stages) - 1
    last = len(history.periods) if span.stop is None else span.stop
    return slice(min(max(first, span.start), int(places.min())), max(last, int(places.max()) + 1))


def _period_numbers(record: Record, trial: Trial, cells: Ints) -> Ints:
    """Counted on from the record's own count, in case earlier periods were left out since."""
    time, seen = (trial.period, record.periods) if record.periods else (trial.stage, record.stages)
    if time is None:
        return np.full(len(cells), len(seen) + 1)
    return len(seen) + np.cumsum(~np.isin(time.levels, seen))[time.codes[cells]]


def _by_center(trial: Trial, cells: Ints) -> Sequence[tuple[str | None, Ints]]:
    if trial.center is None or not len(cells):
        return [(None, cells)] if len(cells) else []
    cells = cells[np.argsort(trial.center.codes[cells], kind="stable")]
    codes, first = np.unique(trial.center.codes[cells], return_index=True)
    names = [trial.center.levels[code] for code in codes]
    return list(zip(names, np.split(cells, first[1:]), strict=True))
