"""Cells that were read as they stand, but may not mean what they say."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from difflib import get_close_matches

import numpy as np

from lago_app.intake import names, offers
from lago_app.intake.checks.missing_codes import missing_codes
from lago_app.intake.names import CODES, is_unknown
from lago_app.intake.offers import Question
from lago_app.intake.preparing.steps import FILTERS
from lago_app.intake.reading.rows import ROLES, Rows
from lago_app.tables.cells import NO, YES, folded, text_of
from lago_app.tables.totals import names_a_total
from lago_core.errors import quoted
from lago_core.trial.labels import Labels, same_label

MOST_LABELS_CHECKED = 10_000
FAR = 20
_CELL_ERROR = r"#[A-Z][A-Z/0]*[!?]"


def about_cells(rows: Rows) -> Iterator[Question]:
    yield from _idle_filters(rows)
    yield from _far_doses(rows)
    settings = rows.settings
    switches = [c.column for c in settings.components if c.on is not None]
    for name, column in rows.columns.items():
        if name == settings.outcome.column and settings.outcome.event is not None:
            yield from _other_outcomes(rows, name)
        elif not isinstance(column, Labels):
            if name not in switches and name != settings.data.population:
                yield from missing_codes(
                    rows.table,
                    name,
                    column,
                    rows.kept,
                    name == settings.outcome.column and not settings.outcome.size,
                )
        elif len(column.levels) <= MOST_LABELS_CHECKED and name != rows.arguments.get("patient"):
            yield from _about_labels(rows, name, column)


def _about_labels(rows: Rows, key: str, labels: Labels) -> Iterator[Question]:
    roles = [role for role in ROLES if rows.arguments.get(role) == key]
    name = getattr(rows.settings.data, roles[0]) if roles else key
    control = rows.arguments["control"] if "arm" in roles else None
    alike = list(_lookalikes(name, labels, control))
    yield from alike
    yield from _totals(name, labels) if roles else _amounts(name, labels)
    odd = [level for level in labels.levels if level.casefold() in (".", "na", "n/a", "#n/a")]
    if odd and key in rows.arguments.get("covariates", ()):
        message = f"In '{name}', {quoted(odd)} counts as a category. Does it mean missing?"
        yield Question("missing-as-level", message, offers.as_missing(name, odd))
    if errors := [level for level in labels.levels if re.fullmatch(_CELL_ERROR, level)]:
        message = f"In '{name}', the spreadsheet error {quoted(errors)} counts as a label."
        yield Question("missing-as-level", message, offers.as_missing(name, errors))
        return
    if control is not None and not alike:
        yield from _other_controls(rows, name, labels, str(control))


def _idle_filters(rows: Rows) -> Iterator[Question]:
    """A value to keep or leave out that no row has may be mistyped."""
    table = rows.prepared.whole
    for key in FILTERS:
        for name, values in getattr(rows.settings.prepare, key).items():
            if absent := [text_of(v) for v in values if not table.holds(name, [v]).any()]:
                yield Question(
                    "unused-step",
                    f"No row has {quoted(absent, 'or')} in '{name}', so there was none to "
                    f"{key.replace('_', ' ')}. Check the spelling.",
                )


def _far_doses(rows: Rows) -> Iterator[Question]:
    """A few doses that dwarf all others, as 1,500 does where 1.5 was meant."""
    for name in rows.arguments["components"]:
        doses = np.asarray(rows.columns[name])
        seen = np.unique(doses[doses > 0])
        jumps = np.flatnonzero(seen[1:] > FAR * seen[:-1])
        if not len(jumps):
            continue
        usual, far = seen[jumps[-1]], seen[jumps[-1] + 1 :]
        odd = doses > usual
        if 3 * odd.sum() < (doses > 0).sum() and not np.isin(far, CODES).all():
            yield Question(
                "far-dose",
                f"Row {rows.table.rows[rows.kept][odd.argmax()]} has a dose of "
                f"{doses[odd][0]:,.15g} in '{name}', where the usual ones are {usual:,.15g} at "
                "most. It decides the component's effect. Check its decimal mark and its unit.",
                offers.as_missing(name, far.tolist()) if len(far) <= 4 else None,
            )


def _other_outcomes(rows: Rows, name: str) -> Iterator[Question]:
    """Beside the event there should be one other label, or every one counts as its absence."""
    event, table = rows.settings.outcome.event, rows.table.take(rows.kept)
    others = table.take(~table.holds(name, [event])).labels(name).levels
    unknown = [label for label in others if is_unknown(label)]
    if len(others) > 1:
        yield Question(
            "other-outcomes",
            f"In '{name}', {quoted(others, most=6)} all count as not '{text_of(event)}'.",
            offers.as_missing(name, unknown) if 0 < len(unknown) < len(others) else None,
        )


def _other_controls(rows: Rows, name: str, arms: Labels, control: str) -> Iterator[Question]:
    """Arms that count as intervention, though their name or their doses speak against it."""
    if len(arms.levels) < 3:
        return
    dosed = np.any([np.asarray(rows.columns[c]) != 0 for c in rows.arguments["components"]], axis=0)
    given = np.bincount(arms.codes, dosed, len(arms.levels)) > 0
    others = {
        v: bool(g) for v, g in zip(arms.levels, given, strict=True) if not same_label(v, control)
    }
    if unknown := [level for level in others if is_unknown(level)]:
        message = f"In '{name}', {quoted(unknown)} counts as intervention."
        yield Question("missing-as-level", message, offers.as_missing(name, unknown))
    idle = [
        v
        for v in others
        if v not in unknown and (names.is_called(v, names.CONTROL) or not others[v])
    ]
    if idle and len(idle) < len(others):
        yield Question(
            "second-control",
            f"In '{name}', {quoted(idle, most=6)} counts as intervention, since only '{control}' "
            "is control. Is it another name for control?",
            offers.step(
                f"Count {quoted(idle, most=3)} as control",
                "relabel",
                {name: dict.fromkeys(idle, control)},
            ),
        )


def _totals(name: str, labels: Labels) -> Iterator[Question]:
    if named := [level for level in labels.levels if names_a_total(level)]:
        yield Question(
            "total-as-data",
            f"The rows with {quoted(named, 'or')} in '{name}' count as data. "
            "Do they sum up other rows?",
            offers.step("Leave them out", "leave_out", {name: tuple(named)}),
        )


def _amounts(name: str, labels: Labels) -> Iterator[Question]:
    """Categories that are numbers with one unit, such as $120 or 12 kg."""
    units = {re.sub(r"^(\W?) ?[0-9][0-9.,]* ?", r"\1#", level) for level in labels.levels}
    if len(labels.levels) > 3 and len(units) == 1 and units != {"#"}:
        yield Question(
            "number-as-category",
            f"Each value of '{name}', such as '{labels.levels[0]}', counts as a category. "
            "If they are amounts, write them without their unit.",
        )


def _lookalikes(name: str, labels: Labels, control: object) -> Iterator[Question]:
    """Labels that differ only in accents or punctuation, or that nearly spell the control arm."""
    kinds = defaultdict(list)
    answers = all(re.fullmatch(f"{YES}|{NO}|[01]", level) for level in labels.levels)
    for level in labels.levels:
        kinds[str(bool(re.fullmatch(f"{YES}|1", level))) if answers else _bare(level)].append(level)
    groups = [levels for levels in kinds.values() if len(levels) > 1]
    if control is not None and len(kinds) > 2:
        near = get_close_matches(_bare(str(control)), kinds, cutoff=0.8)
        groups += [[level for kind in near for level in kinds[kind]]] * (len(near) > 1)
    if alike := [level for levels in groups for level in levels]:
        uses = dict(zip(labels.levels, np.bincount(labels.codes).tolist(), strict=True))
        same: dict[str, str] = {}
        for levels in groups:
            usual = max(levels, key=lambda level: (same_label(level, str(control)), uses[level]))
            same |= {level: usual for level in levels if level != usual}
        yield Question(
            "similar-labels",
            f"In '{name}', {quoted(dict.fromkeys(alike), most=6)} look alike but count as "
            "different. Are they the same?",
            offers.step("Count them as the same", "relabel", {name: same}),
        )


def _bare(label: str) -> str:
    """A label without accents, and without punctuation that is no part of a number."""
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", folded(label)))
    return re.sub(r"[-.,;:_'’*](?!\d)|(?<=[^\W\d])[-._]", "", text)
