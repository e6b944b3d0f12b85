"""Labels and steps that were taken as they stand, but may not mean what they say."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from difflib import get_close_matches

import numpy as np

from lago_app.intake import names, offers
from lago_app.intake.offers import Question
from lago_app.intake.preparing.steps import FILTERS, control_rows
from lago_app.intake.reading.rows import ROLES, Rows
from lago_app.tables.cells import NO, YES, folded, rows_named, text_of
from lago_app.tables.totals import names_a_total
from lago_core.arrays import Bools
from lago_core.errors import quoted
from lago_core.trial.labels import Labels, same_label

MOST_LABELS_CHECKED = 10_000


def about_labels(rows: Rows) -> Iterator[Question]:
    whole, outcome = rows.prepared.whole, rows.settings.outcome
    for key in FILTERS:
        for name, values in getattr(rows.settings.prepare, key).items():
            if absent := [text_of(v) for v in values if not whole.holds(name, [v]).any()]:
                finding = f"No row has {quoted(absent, 'or')} in '{name}', so there was none to"
                advice = f"{key.replace('_', ' ')}. Check the spelling."
                yield Question("unused-step", f"{finding} {advice}")
    if outcome.event is not None and (name := outcome.column):
        others = rows.table.take(rows.kept & ~rows.table.holds(name, [outcome.event])).labels(name)
        unknown = [*filter(names.is_unknown, others.levels)]
        if len(others.levels) > 1:
            finding = f"In '{name}', {quoted(others.levels, most=6)} all count as not"
            offer = (
                offers.as_missing(name, unknown) if 0 < len(unknown) < len(others.levels) else None
            )
            yield Question("other-outcomes", f"{finding} '{text_of(outcome.event)}'.", offer)
    for key, own in rows.columns.items():
        few = isinstance(own, Labels) and len(own.levels) <= MOST_LABELS_CHECKED
        if few and isinstance(own, Labels) and key != rows.arguments.get("patient"):
            yield from _of_column(rows, key, own)


def dosed_controls(rows: Rows) -> Iterator[Question]:
    """A few of them. If most have doses, that is what control means here."""
    data, control = rows.settings.data, control_rows(rows.settings, rows.table)[rows.kept]
    if data.arm and 0 < (odd := control & _dosed(rows)).sum() <= max(control.sum() / 2, 2):
        message = f"A control row has doses ({rows_named(rows.table.rows[rows.kept][odd])})."
        offer = offers.step("Yes: they got none", "undosed", {data.arm: (data.control,)})
        ask = "They count as given. Is that a slip?"
        yield Question("dosed-control", f"{message} {ask}", offer, f"{odd.sum()} rows")


def _dosed(rows: Rows) -> Bools:
    return np.any([np.asarray(rows.columns[c]) for c in rows.arguments["components"]], axis=0)


def _of_column(rows: Rows, key: str, labels: Labels) -> Iterator[Question]:
    roles = [role for role in ROLES if rows.arguments.get(role) == key]
    name = getattr(rows.settings.data, roles[0]) if roles else key
    control = str(rows.arguments["control"]) if "arm" in roles else None
    yield from (alike := [*_lookalikes(name, labels, control)])
    if roles and (sums := (*filter(names_a_total, labels.levels),)):
        message = f"The rows with {quoted(sums, 'or')} in '{name}' count as data. Do they sum up"
        leave = offers.step("Leave them out", "leave_out", {name: sums})
        yield Question("total-as-data", f"{message} other rows?", leave)
    units = {re.sub(r"^(\W?) ?[0-9][0-9.,]* ?", r"\1#", level) for level in labels.levels}
    if not roles and len(labels.levels) > 3 and len(units) == 1 and units != {"#"}:
        message = f"Each value of '{name}', such as '{labels.levels[0]}', counts as a category."
        yield Question("number-as-category", f"{message} If they are amounts, drop their unit.")
    no_value = r"#[A-Z][A-Z/0]*[!?]" + r"|(?i:\.|#?n/?a)" * (not roles)
    others = [v for v in labels.levels if control and not same_label(v, control)]
    odd = [v for v in labels.levels if re.fullmatch(no_value, v)]
    if odd := odd or [*filter(names.is_unknown, others)]:
        message = (
            f"In '{name}', {quoted(odd)} counts as {'intervention' if control else 'a label'}."
        )
        offer = offers.as_missing(name, odd)
        yield Question("missing-as-level", f"{message} Does it mean missing?", offer)
    elif control and not alike:
        given = labels.take(_dosed(rows)).levels
        idle = [v for v in others if names.is_called(v, names.CONTROL) or v not in given]
        if 0 < len(idle) < len(others):
            same = {name: dict.fromkeys(idle, control)}
            yield Question(
                "second-control",
                f"In '{name}', {quoted(idle, most=6)} counts as intervention, since only "
                f"'{control}' is control. Is it another name for control?",
                offers.step(f"Count {quoted(idle, most=3)} as control", "relabel", same),
            )


def _lookalikes(name: str, labels: Labels, control: str | None) -> Iterator[Question]:
    """Labels that differ only in accents or punctuation, or that nearly spell the control arm."""
    kinds = defaultdict(list)
    answers = all(re.fullmatch(f"{YES}|{NO}|[01]", level) for level in labels.levels)
    for level in labels.levels:
        kinds[str(bool(re.fullmatch(f"{YES}|1", level))) if answers else _bare(level)].append(level)
    groups = [levels for levels in kinds.values() if len(levels) > 1]
    if control and len(kinds) > 2:
        near = get_close_matches(_bare(control), kinds, cutoff=0.8)
        groups += [[level for kind in near for level in kinds[kind]]] * (len(near) > 1)
    if alike := dict.fromkeys(level for levels in groups for level in levels):
        uses = dict(zip(labels.levels, np.bincount(labels.codes).tolist(), strict=True))
        same: dict[str, str] = {}
        for levels in groups:
            usual = max(levels, key=lambda level: (same_label(level, str(control)), uses[level]))
            same |= {level: usual for level in levels if level != usual}
        message = f"In '{name}', {quoted(alike, most=6)} look alike but count as different."
        offer = offers.step("Count them as the same", "relabel", {name: same})
        yield Question("similar-labels", f"{message} Are they the same?", offer)


def _bare(label: str) -> str:
    """A label without accents, and without punctuation that is no part of a number."""
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", folded(label)))
    return re.sub(r"[-.,;:_'’*](?!\d)|(?<=[^\W\d])[-._]", "", text)
