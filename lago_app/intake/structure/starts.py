"""Doses that are written on rows from before their center started."""

from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from lago_app.intake import names, offers
from lago_app.intake.offers import Offer, Question
from lago_app.intake.preparing.keys import dates_unit
from lago_app.intake.preparing.steps import before_start, control_rows
from lago_app.intake.sample import FALSE_ALARMS, SampledRows, Unused, is_fixed
from lago_app.schema.study import Settings
from lago_app.tables.cells import distinct
from lago_core.arrays import Bools, Ints
from lago_core.checks.grouping import switches
from lago_core.errors import LagoError, quoted

MOST_STATES = 4
MOST_BEFORE = 12
MOST_TRIED = 20


def before_the_start(sample: SampledRows) -> Iterator[Question]:
    """Every row of a center has its doses, but some rows are from before it started."""
    owner = sample.center if sample.center is not None else sample.role("patient")
    if sample.rows.gaps.need:
        return
    if owner is None or not sample.treated.any() or not is_fixed(sample.packages, owner):
        return
    if question := _by_start_column(sample, owner):
        yield question
        return
    data, treated, time = sample.settings.data, sample.treated, sample.time
    control = control_rows(sample.settings, sample.table)
    options = [(data.arm or "", control)] * bool((control & treated).any())
    for column in (c for c in sample.unused if 1 < len(c.levels) <= MOST_STATES):
        each = (column.codes == code for code in range(len(column.levels)))
        options += [(column.name, rows) for rows in each if _may_mark_start(sample, column, rows)]
    if time is not None:
        name = data.period or data.stage or ""
        options += [(name, time <= last) for last in np.unique(time)[:-1][:MOST_BEFORE]]
    screen, found = sample.screen(), []
    for place, (name, rows) in enumerate(options):
        both = np.intersect1d(owner[rows & treated], owner[~rows & treated])
        if len(both) > 0.7 * len(np.unique(owner[treated])):
            is_plain = name == data.arm or _is_rollout(sample, owner, rows)
            found.append((-1 if is_plain else screen.absent_in(rows), place))
    if not found or min(found)[0] > FALSE_ALARMS / 5 / len(options):
        return
    chance, place = min(found)
    name, rows = options[place]
    before, after = (sample.table.take(own).labels(name).levels or ("",) for own in (rows, ~rows))
    changes = [offers.step("", "undosed", {name: before})]
    if time is None and name != data.arm:
        changes += [offers.setting("", "data", period=name), offers.in_order(name, before + after)]
    why = (
        "the same as their center's other rows"
        if chance < 0
        else "but only the others show an effect"
    )
    yield Question(
        "baseline-as-outcome",
        f"Rows with {quoted(before, 'or', most=4)} in '{name}' have doses, {why}. Are they from "
        "before the start? They would water the effect down.",
        offers.together("Yes: they had none yet", *changes),
        name,
    )


def _may_mark_start(sample: SampledRows, column: Unused, rows: Bools) -> bool:
    """Another outcome would differ between the arms, and need not have a fair share of the rows."""
    treated = sample.treated
    if column.says(names.PERSONAL):
        return False
    if is_fixed(rows, sample.groups(sample.center, sample.time)):
        return True
    if not 0.15 < rows.mean() < 0.7:
        return False
    if treated.all():
        return True
    chance = np.sqrt(1 / treated.sum() + 1 / (~treated).sum()) / 2
    return bool(
        abs(rows[treated].mean() - rows[~treated].mean()) < max(0.05, min(3 * chance, 0.12))
    )


def _is_rollout(sample: SampledRows, owner: Ints, before: Bools) -> bool:
    """Whether centers leave these rows behind at different times, and for good."""
    time = sample.time
    if time is None or sample.center is None or not is_fixed(before, sample.groups(owner, time)):
        return False
    return not is_fixed(before, time) and not switches(owner, time, ~before)[1]


def _by_start_column(sample: SampledRows, owner: Ints) -> Question | None:
    """A column that names a period for each center, before which its doses do nothing."""
    covariates = [c.column for c in sample.settings.covariates]
    own = (
        n for n in covariates + sample.free if is_fixed(distinct(sample.table.cells(n))[1], owner)
    )
    for name in [*own][:MOST_TRIED] if sample.time is not None else ():
        try:
            rows = before_start(sample.settings, sample.table, name)
        except LagoError as error:
            if names.says(name, names.START) and dates_unit(sample.table, name):
                message = (
                    f"Is '{name}' when each center started? If so, its earlier rows have doses too."
                )
                return Question("baseline-as-outcome", f"{message} {error}", about=name)
            continue
        if not ((rows & sample.treated).any() and _is_rollout(sample, owner, rows)):
            continue
        if names.says(name, names.START) or sample.screen().absent_in(rows) < FALSE_ALARMS / 10:
            break
    else:
        return None

    def unadjusted(settings: Settings) -> Settings:
        rest = tuple(c for c in settings.covariates if c.column != name)
        return replace(settings, covariates=rest)

    dropping = Offer("", "Take it out of the covariates." * (name in covariates), unadjusted)
    return Question(
        "baseline-as-outcome",
        f"A center's doses are on all of its rows, also in the periods before its '{name}'. Is "
        "that when it started? The earlier rows would water the effect down.",
        offers.together(
            "Yes: no doses before then", offers.step("", "dosed_from", [name]), dropping
        ),
        name,
    )
