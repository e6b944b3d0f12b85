"""A study's columns as the model takes them: events, doses that are on or off, ordered labels."""

import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
from msgspec.structs import replace

from lago_app.intake import offers
from lago_app.intake.names import is_unknown
from lago_app.intake.offers import Mendable, Offer, in_toml
from lago_app.intake.preparing.steps import for_column
from lago_app.schema.study import (
    NEW_GOAL,
    Label,
    Settings,
    StudyComponent,
    StudyCovariate,
)
from lago_app.tables import Table
from lago_app.tables.cells import MISSING, NO, UNCALCULATED, YES, matches, text_of
from lago_app.tables.numerals import NUMERAL, PLAIN
from lago_app.tables.numeric import CLOCK
from lago_app.tables.value_labels import LABELLED, without_codes
from lago_core.arrays import Bools, Floats
from lago_core.errors import LagoError, quoted
from lago_core.trial.labels import Labels, same_label

MOST_OFFERED = 5
MOST_LABELS = 10
MOST_ORDERED = 60
_CATEGORIES = "If it holds categories, set it to categorical."

Choices = Callable[[str, Sequence[str]], list[Offer]]


def answers(table: Table, name: str) -> Labels:
    """A column's labels, with -1 for blanks and for codes that stand for no answer."""
    labels = table.labels(name, missing_markers=True)
    return _without(labels, table.blank(name) | table.declined(name))


def numbers(table: Table, name: str) -> Floats:
    """A column's numbers. A word among them is refused, with the offer to treat it as missing."""
    try:
        return table.numbers(name)
    except LagoError as error:
        cells = table.cells(name).unique()
        read = f"{NUMERAL}|{MISSING}|{YES}|{NO}|{UNCALCULATED}|{PLAIN} = (?:{YES}|{NO})"
        odd = cells.filter(~matches(cells, read))
        words = without_codes(odd).to_pylist()
        few = 0 < len(words) <= min(MOST_OFFERED, len(cells) - 1)
        if few and not re.search(r"\d", "".join(words)):
            raise Mendable(str(error), offers.as_missing(name, words)) from error
        raise


def outcome(table: Table, settings: Settings) -> Floats:
    given = settings.outcome
    name, one_each = given.column or "", given.kind == "binary" and not given.size
    if given.event is not None:
        if not one_each:
            raise LagoError(
                f"The event '{text_of(given.event)}' goes with a binary outcome in rows of one "
                'patient. Set kind to "binary" and leave the size out, or leave the event out.'
            )
        return _indicator(table, name, given.event, "event", _event_offers)
    if not given.size and _needs_a_choice(table, name, or_codes=one_each):
        levels = answers(table, name).levels
        raise Mendable(
            f"The outcome '{name}' holds {quoted(levels)}. Which of them is the event to count?",
            *_event_offers(name, levels),
        )
    ticks = () if given.size or table.is_numeric(name) else answers(table, name).levels
    if len(ticks) == 1 and table.blank(name).any():
        zero = offers.step("", "blank_is_zero", [name])
        raise Mendable(
            f"The outcome '{name}' holds only '{ticks[0]}' and blanks. Does a blank mean no?",
            offers.together(f"Yes: count '{ticks[0]}'", zero, *_event_offers(name, ticks)),
        )
    return numbers(table, name)


def dose(table: Table, settings: Settings, component: StudyComponent) -> Floats:
    name = component.column
    if component.on is None and not _needs_a_choice(table, name, or_codes=False):
        return numbers(table, name)
    levels = answers(table, name).levels
    if len(levels) > 2:
        raise Mendable(
            f"The component '{name}' holds {quoted(levels)}, but one that is on or off has two "
            "labels. Compare two of them, or give each component a column of doses.",
            *_pair_offers(table, settings, component, levels),
        )
    if component.on is None:
        raise Mendable(
            f"The component '{name}' holds {quoted(levels)}. Which means that it was given?",
            *_on_offers(name, levels),
        )
    return _indicator(table, name, component.on, "on", _on_offers)


def is_categorical(table: Table, covariate: StudyCovariate) -> bool:
    if covariate.categorical is None:
        return not table.is_numeric(covariate.column)
    return covariate.categorical


def covariate(table: Table, settings: Settings, given: StudyCovariate) -> Floats | Labels:
    if is_categorical(table, given):
        # Among words NA may be a category, such as a region. Among codes or answers it is not.
        known = table.labels(given.column, missing_markers=True)
        coded = all(re.fullmatch(f"{PLAIN}|{YES}|{NO}", level) for level in known.levels)
        labels = known if coded else table.labels(given.column)
        return _in_order(table, given.column, labels, given_order(table, settings, given.column))
    try:
        return numbers(table, given.column)
    except Mendable as error:
        raise Mendable(f"{error.problem} {_CATEGORIES}", *error.offers) from error
    except LagoError as error:
        raise LagoError(f"{error} {_CATEGORIES}") from error


def times(table: Table, settings: Settings, name: str) -> Labels:
    """Stages or periods, in the order that is given or else the one that their labels show."""
    if not (order := given_order(table, settings, name)):
        try:
            return table.times(name)
        except LagoError as error:
            raise _with_order_of_rows(error, table, name, settings.data.center) from None
    labels = table.labels(name, missing_markers=True)
    if unplaced := _unplaced(table, name, labels, order):
        whole = (*order, *unplaced)
        raise Mendable(
            f"The order given for '{name}' does not say where {quoted(unplaced, most=6)} comes.",
            offers.step(f"Put {quoted(unplaced, most=3)} last", "order", {name: whole}),
            offers.undo("order", name),
        )
    return _in_order(table, name, labels, order)


def _with_order_of_rows(error: LagoError, table: Table, name: str, center: str | None) -> LagoError:
    """Where labels do not tell their order, the rows may: if every center has them in the same."""
    labels = table.labels(name, missing_markers=True)
    known = labels.codes >= 0
    ranks, met = pd.factorize(labels.codes[known])
    owner = table.labels(center).codes[known] if center else 0 * ranks
    in_rows = [labels.levels[code] for code in met]
    # Rows that were sorted by the label say nothing.
    telling = len(met) <= MOST_ORDERED and in_rows not in (sorted(in_rows), [*labels.levels])
    if not telling or (pd.Series(ranks).groupby(owner).diff() < 0).any():
        return error
    return Mendable(str(error), offers.in_order(name, in_rows))


def given_order(table: Table, settings: Settings, name: str) -> list[Label]:
    """The study's order for a column's labels; else its file's, if that covers them all."""
    if order := for_column(settings.prepare.order, table, name):
        return order
    order = for_column(settings.prepare.file_order, table, name)
    if all(re.fullmatch(PLAIN, label) for label in order):
        return []
    labels = table.labels(name, missing_markers=True)
    return [] if _unplaced(table, name, labels, order) else order


def switched(settings: Settings, name: str, on: Label) -> Settings:
    """The component as on or off, at the cost that it had at its two bounds."""
    for index, c in enumerate(settings.components):
        if c.column == name:
            low, high = (float(np.polyval(c.cost[::-1], dose)) for dose in c.bounds)
            cost = c.cost if c.placeholder or c.bounds == (0, 1) else (low, high - low)
            unset = {"shape": None, "previous": None, "quotes": ()}
            settings = settings.changed_item(
                "components", index, on=on, bounds=(0.0, 1.0), step=1.0, cost=cost, **unset
            )
    return settings.changed("confidence", grid=None)


def with_event(settings: Settings, event: Label) -> Settings:
    """The goal was about another event, so it starts anew, unless this is the first."""
    other = settings.outcome.event is not None or settings.outcome.kind != "binary"
    link = settings.outcome.link if settings.outcome.kind == "binary" else None
    settings = settings.changed(
        "outcome", kind="binary", link=link, event=event, exposure=None, per=None
    )
    return replace(settings, goal=NEW_GOAL) if other else settings


def _needs_a_choice(table: Table, name: str, or_codes: bool) -> bool:
    """Whether a column holds a few words, or on request two codes other than 0 and 1."""
    cells = table.cells(name).unique()
    if not 1 < len(cells) <= MOST_LABELS:
        return False
    try:
        values = table.numbers(name)
    except LagoError:
        told = matches(cells, f"{NUMERAL}|{LABELLED}|{YES}|{NO}|{UNCALCULATED}|{CLOCK}").any()
        return not told and len(answers(table, name).levels) > 1
    known = set(np.unique(values[~np.isnan(values)]).tolist())
    return or_codes and len(known) == 2 and known != {0, 1}


def _indicator(table: Table, name: str, one: Label, key: str, choices: Choices) -> Floats:
    labels, is_one = answers(table, name), table.holds(name, [one])
    if not is_one.any() and labels.levels:
        raise Mendable(
            f"The study sets {key} to '{text_of(one)}', but '{name}' holds only "
            f"{quoted(labels.levels)}.",
            *choices(name, labels.levels),
        )
    return np.where((labels.codes < 0) & ~is_one, np.nan, is_one)


def _event_offers(_: str, levels: Sequence[str]) -> list[Offer]:
    in_file = f'Under [outcome], name it as in event = {in_toml(levels[0])}, with kind = "binary".'
    return [
        Offer(f"Count '{level}'", in_file, partial(with_event, event=level))
        for level in levels[:MOST_OFFERED]
    ]


def _on_offers(name: str, levels: Sequence[str]) -> list[Offer]:
    def in_file(level: str) -> str:
        example = level if len(levels) > 2 else levels[-1]
        return f"Under its [[components]], name it as in on = {in_toml(example)}."

    return [
        Offer(f"'{level}' is on", in_file(level), partial(switched, name=name, on=level))
        for level in levels
    ]


def _pair_offers(
    table: Table, settings: Settings, component: StudyComponent, levels: Sequence[str]
) -> list[Offer]:
    name, data = component.column, settings.data
    if unknown := [level for level in levels if is_unknown(level)]:
        return [offers.as_missing(name, unknown)]
    is_arm = data.arm and data.control is not None and table.find(data.arm) == table.find(name)
    off = next((v for v in levels if is_arm and same_label(v, text_of(data.control))), levels[0])
    return [
        offers.together(
            f"Compare '{level}' with '{off}'", offers.step("", "keep", {name: (off, level)}), on
        )
        for level, on in zip(levels, _on_offers(name, levels), strict=True)
        if level != off
    ][:MOST_OFFERED]


def _ranks(table: Table, name: str, labels: Labels, order: Sequence[Label]) -> Floats:
    """Each level's place in the order; infinite if it has none."""
    present, first = np.unique(labels.codes, return_index=True)
    rows = np.zeros(len(table), bool)
    rows[first[present >= 0]] = True
    sample, ranks = table.take(rows), np.full(len(labels.levels), np.inf)
    for place, value in reversed(list(enumerate(order))):
        ranks[labels.codes[rows][sample.holds(name, [value])]] = place
    return ranks


def _unplaced(table: Table, name: str, labels: Labels, order: Sequence[Label]) -> list[str]:
    return [labels.levels[i] for i in np.flatnonzero(np.isinf(_ranks(table, name, labels, order)))]


def _in_order(table: Table, name: str, labels: Labels, order: Sequence[Label]) -> Labels:
    if not order:
        return labels
    ranked = np.argsort(_ranks(table, name, labels, order), kind="stable")
    codes = np.append(np.argsort(ranked), -1)[labels.codes]
    return Labels(codes, tuple(labels.levels[i] for i in ranked))


def _without(labels: Labels, gone: Bools) -> Labels:
    known = (labels.codes >= 0) & ~gone
    rest, codes = labels.take(known), np.full(len(labels), -1)
    codes[known] = rest.codes
    return Labels(codes, rest.levels)
