"""Blanks that change the answer: doses taken as zero, and outcomes that one arm lacks."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lago_app.intake import offers
from lago_app.intake.offers import Question
from lago_app.intake.preparing.joining import keys_named, keys_of
from lago_app.intake.preparing.steps import control_rows
from lago_app.intake.reading.rows import Rows
from lago_app.tables import Table
from lago_core.arrays import Bools
from lago_core.checks.columns import Screen
from lago_core.errors import quoted
from lago_core.trial.labels import Labels

LEAST_GAP = 0.1


def zeroed(rows: Rows) -> Iterator[Question]:
    """Blanks count as 0 because some rows got nothing. These rows are not of that kind."""
    done, settings, table = rows.prepared, rows.settings, rows.table
    doses = {table.find(name) for name in rows.arguments["components"]}
    made_zero = {
        table.find(name): marked[done.kept]
        for (key, name), marked in done.touched.items()
        if key == "blank_is_zero" and table.find(name) in doses
    }
    if not made_zero:
        return
    blank, stopped = np.all([*made_zero.values()], axis=0) & rows.kept, _after_a_package(rows)
    maybe = ~control_rows(settings, table)
    treated = maybe & bool(settings.data.arm)
    for made in (made for made in done.joins if doses & set(made.columns)):
        unmatched, keyless = made.unmatched[done.kept] & blank, made.keyless[done.kept] & blank
        on, title = made.join.on, made.join.title
        for odd, which in (
            (unmatched & treated, "which are in the intervention arm"),
            (unmatched & stopped, "which had a package earlier"),
            (
                unmatched & maybe & _misspelt(table, made.unused, on[0], unmatched),
                "though it has others that no row matches",
            ),
            (keyless & maybe, ""),
        ):
            if odd.any():
                keys = (
                    f"for {keys_named(table, on, odd)}, {which}"
                    if which
                    else f"for rows without {quoted(on, 'or')}"
                )
                yield _question(f"There is no row in {title} {keys}.", odd)
                return
        for name, zeros in ((n, z) for n, z in made_zero.items() if n in made.columns):
            listed = ~made.unmatched[done.kept] & ~made.keyless[done.kept] & rows.kept
            if (odd := listed & zeros).any() and (table.numbers(name)[listed & ~zeros] == 0).any():
                finding = f"In {title}, '{name}' is blank for {keys_named(table, on, odd)}, though"
                yield _question(f"{finding} it writes 0 elsewhere.", odd)
                return
    # In the table's own columns a blank may be any zero, but not for all centers from some time on.
    if (time := _labels(rows, "period") or _labels(rows, "stage")) is not None and stopped.any():
        last = time.codes > time.codes[~blank[rows.kept]].max(initial=-1)
        if last.any():
            since = time.levels[time.codes[last].min()]
            yield _question(f"No dose is written down from '{since}' on.", last)


def missing_by_arm(rows: Rows) -> Iterator[Question]:
    """Within periods, since the latest outcomes may just not be in yet."""
    settings, table, name = rows.settings, rows.table, rows.arguments["outcome"]
    if name not in rows.lacking or rows.gaps.need:
        return
    doses = np.column_stack(
        [np.asarray(rows.gaps.columns[c]) for c in rows.arguments["components"]]
    )
    time = rows.gaps.columns.get(rows.arguments.get("period") or rows.arguments.get("stage", ""))
    known, lacking = ~np.isnan(doses).any(axis=1), rows.lacking[name]
    treated = ~control_rows(settings, table) if settings.data.arm else doses.any(axis=1)
    treated, lacking, count = np.asarray(treated)[known], lacking[known], int(known.sum())
    if treated.all() or not treated.any():
        return
    periods = time.codes[known] + 1 if isinstance(time, Labels) else np.zeros(count, int)
    screen = Screen(
        lacking * 1.0,
        treated[:, None] * 1.0,
        np.empty((count, 0)),
        periods,
        np.arange(count),
        np.ones(count),
    )
    if abs(screen.effects[0]) < LEAST_GAP or abs(screen.t_along(np.ones(1))) < 3:
        return
    ones = settings.outcome.kind == "binary" and not (
        settings.outcome.size or settings.outcome.event
    )
    yield Question(
        "missing-by-arm",
        f"The outcome is missing for {lacking[treated].mean():.0%} of the treated rows, but "
        f"{lacking[~treated].mean():.0%} of the others. If the missing ones fared differently, "
        "the effect is wrong, and no chance or interval here allows for that. "
        + (
            "Does a blank mean that the event did not happen?" if ones else "Trace them if you can."
        ),
        offers.step("Yes: count a blank as no", "blank_is_zero", [name]) if ones else None,
        name if ones else "",
    )


def _question(finding: str, rows: Bools) -> Question:
    return Question(
        "unmatched-as-zero",
        f"{finding} So {rows.sum():,} rows count as having got none. Are their doses missing, or "
        "spelt otherwise? Then add them.",
        about=f"{rows.sum()} rows",
    )


def _labels(rows: Rows, role: str) -> Labels | None:
    labels = rows.columns.get(rows.arguments.get(role, ""))
    return labels if isinstance(labels, Labels) else None


def _after_a_package(rows: Rows) -> Bools:
    """The rows of centers that had any dose in an earlier period."""
    center, time = _labels(rows, "center"), _labels(rows, "period") or _labels(rows, "stage")
    later = np.zeros(len(rows.kept), bool)
    if center and time:
        dosed = np.any(
            [np.asarray(rows.columns[name]) for name in rows.arguments["components"]], axis=0
        )
        first = np.full(len(center.levels), len(time.levels))
        np.minimum.at(first, center.codes[dosed], time.codes[dosed])
        later[rows.kept] = time.codes > first[center.codes]
    return later


def _misspelt(table: Table, unused: Table, key: str, unmatched: Bools) -> Bools:
    """Rows whose first key never matches, if the other table has one that the study lacks."""
    mine, theirs = keys_of(table, unused, (key,))
    if np.isin(theirs, mine).all():
        return np.zeros(len(table), bool)
    return pd.Series(unmatched).groupby(mine).transform("all").to_numpy()
