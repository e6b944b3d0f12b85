"""Stages or periods that may be in the wrong order."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from lago_app.intake import offers
from lago_app.intake.offers import Question
from lago_app.intake.reading import coding
from lago_app.intake.sample import SampledRows
from lago_app.tables.cells import matches
from lago_app.tables.dates import is_date, unit_of
from lago_app.tables.durations import durations_of
from lago_app.tables.numerals import PLAIN
from lago_app.tables.value_labels import LABELLED
from lago_core.arrays import Ints
from lago_core.checks.grouping import means, switches
from lago_core.errors import quoted
from lago_core.trial.labels import Labels, natural_key

MOST_PERIODS = 400
_COUNTER = r"[-+]?[0-9].*|(?<![a-z])(?:[a-z]|i{2,3}|iv|vi{1,3})$"


def misordered(sample: SampledRows) -> Iterator[Question]:
    rows = sample.rows
    for role in ("period", "stage"):
        name, codes = getattr(rows.settings.data, role), sample.role(role)
        labels = rows.columns.get(rows.arguments.get(role, ""))
        if codes is None or not isinstance(labels, Labels) or len(labels.levels) > MOST_PERIODS:
            continue
        coded = matches(sample.table.cells(name).unique(), LABELLED).all()
        if coded or coding.given_order(rows.table, rows.settings, name):
            continue
        if question := _question(sample, name, labels, codes):
            yield question


def _question(sample: SampledRows, name: str, labels: Labels, codes: Ints) -> Question | None:
    """Dates with their year are beyond doubt. Plain numbers need more evidence than words do."""
    levels, now = list(labels.levels), np.arange(len(labels.levels))
    numbers = all(re.fullmatch(PLAIN, level) for level in levels)
    if len(levels) < 2 or (not numbers and unit_of(levels)):
        return None
    as_met = pd.unique(labels.codes)
    center = np.zeros_like(codes) if sample.center is None else sample.center

    def stopping(order: Ints) -> int:
        return switches(center, np.argsort(order)[codes], sample.treated)[1]

    steps = pd.Series(np.argsort(as_met)[codes]).groupby(center).diff()
    as_text = [levels[code] for code in as_met] == sorted(levels)
    kept_in_rows = not (steps < 0).any() and not as_text and len(levels) > 2
    kept_in_rows &= not any(np.array_equal(as_met, order) for order in (now, now[::-1]))
    if sample.center is not None and stopping(now) >= 2:
        orders = [as_met] * kept_in_rows
        if numbers:
            # Weeks or months that begin again with a new year leave a gap.
            gaps = np.diff([float(level) for level in levels])
            orders += [np.roll(now, -gaps.argmax() - 1)] * int(gaps.max() > 2 * np.median(gaps))
        else:
            given = means(np.append(sample.treated, 0 * now), np.append(codes, now))
            orders += [*(np.roll(now, -k) for k in now[1:60]), np.argsort(given, kind="stable")]
        # A package may be withdrawn, so labels that count upwards are never just turned round.
        rivals = [o for o in orders if _alphabetical(levels) or not np.array_equal(o, now[::-1])]
        better = min(rivals, key=stopping, default=now)
        if 4 * stopping(better) < stopping(now):
            why = "In that order, centers stop and start again."
            return _asking(name, levels, better, why)._replace(sure=stopping(now) >= 4)
    if (rival := _by_calendar(levels, kept_in_rows, as_met)) is not None:
        return _asking(name, levels, rival, "They may run over a new year.")
    if not numbers and kept_in_rows and not durations_of(levels):
        return _asking(name, levels, as_met, "The rows have them in another.")
    starts, stops = switches(center, codes, sample.treated)
    if _alphabetical(levels) and (stops or starts < 4):
        return _asking(name, levels, as_met, "That is just alphabetical.")
    return None


def _by_calendar(levels: list[str], kept_in_rows: bool, as_met: Ints) -> Ints | None:
    """Another order, if a count begins again at 1, or if the last of two numbers is a year."""
    parts = [[int(n) for n in re.findall("[0-9]{1,9}", level)] for level in levels]
    if {*map(len, parts)} == {1}:
        counts, now = np.ravel(parts), np.arange(len(levels))
        skips = np.flatnonzero(np.diff(counts) != 1)
        first = as_met[0] if kept_in_rows else skips[0] + 1 if len(skips) else 0
        order = np.roll(now, -first)
        runs_on = counts[0] == 1 and counts[-1] in (4, 12, 13, 52, 53) and {*skips} <= {first - 1}
        told = np.array_equal(order, as_met) if kept_in_rows else 1 < first < len(levels) - 1
        return order if runs_on and told and first else None
    if {*map(len, parts)} == {2}:
        years = np.array(parts)[:, 1]
        if years.min() > 12 and np.ptp(years) < len({*years}) and (np.diff(years) < 0).any():
            return np.argsort(years, kind="stable")
    return None


def _asking(name: str, levels: list[str], order: Ints, why: str) -> Question:
    return Question(
        "alphabetical-order" if _alphabetical(levels) else "period-order",
        f"The labels of '{name}' were put in the order {quoted(levels, most=6)}. {why} If it is "
        "not their order in time, the answer is for the wrong period.",
        offers.in_order(name, [levels[i] for i in order]),
        f"{name}, {len(levels)} labels",
    )


def _alphabetical(levels: list[str]) -> bool:
    """Whether words, and no numbers or dates, decided the order of stages or periods."""
    stems = {re.sub(_COUNTER, "", level.casefold()).strip() for level in levels}
    # '1 pilot' and '2 main' are numbered, but in '6 weeks' and '3 moons' the words may be units.
    numbers = [re.sub(r"(?s)[^0-9].*", "", level)[:9] for level in levels]
    units = {re.sub(r"[\W\d_]|s$", "", level.casefold()) for level in levels} - {""}
    counted = all(numbers) and max(map(int, numbers)) <= len(levels)
    by_words = len(stems) > 1 or (all(numbers) and len(units) > 1 and not counted)
    understood = durations_of(levels) or all(map(is_date, levels))
    return by_words and not understood and levels == sorted(levels, key=natural_key)
