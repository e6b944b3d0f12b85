"""What moves the answer? The values, rows and centers without which it would be another."""

from collections.abc import Iterator

import numpy as np

from lago_app.intake import names, offers
from lago_app.intake.offers import Question
from lago_app.intake.reading.rows import Rows
from lago_app.intake.sample import SampledRows
from lago_app.tables.cells import matches, rows_named
from lago_app.tables.numerals import PLAIN
from lago_app.tables.value_labels import NO_ANSWER
from lago_core.arrays import Bools, Floats, totals
from lago_core.checks.columns import Screen, standardized
from lago_core.errors import quoted

GROSS = 20  # A dose this many times the next is questioned, whatever it does.
FAR = 7  # In robust standard deviations.
MOST_OFFERED = 12


def far_values(sample: SampledRows, screen: Screen) -> Iterator[Question]:
    """For each column of numbers, its codes for missing; or else its values beyond a gap."""
    rows, roles = sample.rows, sample.rows.arguments
    for name, values in rows.columns.items():
        if not isinstance(values, np.ndarray) or name == roles.get("population"):
            continue
        is_outcome, is_dose = name == roles["outcome"], name in roles["components"]
        if not (odd := _coded(rows, name, values)).all() and odd.any():
            yield _question(rows, name, odd, "missing-as-number", " Does that mean missing?")
        elif is_outcome or is_dose or name in roles.get("covariates", ()):
            counted = is_outcome and roles["kind"] != "continuous"
            per = (
                rows.columns.get(roles.get("size") or roles.get("exposure", ""))
                if counted
                else None
            )
            odd = _beyond_gap(
                values / np.asarray(1 if per is None else per), not (is_dose or counted)
            )
            gross = is_dose and odd.any() and values[odd].min() > GROSS * values[~odd].max()
            if (moved := moves(sample, screen, odd[sample.chosen], level=is_outcome)) or gross:
                yield _question(rows, name, odd, "far-dose" if is_dose else "far-value", moved)


def far_from_fit(sample: SampledRows, screen: Screen) -> Iterator[Question]:
    """Centers, or else rows, whose outcomes a robust fit cannot follow."""
    y, center, odd = screen.outcome, sample.center, np.zeros(sample.rows.used, bool)
    if np.unique(y, return_counts=True)[1].max() > len(y) / 4:
        return
    # On logarithms, here bent to take zero and less, another unit is as far out for every row.
    logs = np.arcsinh(2 * y / np.quantile(np.abs(y[y != 0]), 0.1))
    if center is not None and len(sizes := np.bincount(center)) > 5 and sizes.all():
        own = totals(center, sample.screen().of(logs).robust_residuals) / sizes
        odd[sample.chosen] = ((np.abs(own) > FAR / 2) & (np.abs(standardized(own)) > FAR))[center]
    if not odd.any():
        # A long tail is far on one scale only, and has more rows half as far out.
        own = np.minimum(*(np.abs(screen.of(scale).robust_residuals) for scale in (y, logs)))
        own *= np.abs(standardized(logs)) > 2
        odd[sample.chosen] = (own > FAR) & ((own > FAR / 2).sum() < 2 * (own > FAR).sum() + 3)
    if moved := moves(sample, screen, odd[sample.chosen]):
        yield _question(sample.rows, sample.rows.arguments["outcome"], odd, "far-value", moved)


def moves(sample: SampledRows, screen: Screen, odd: Bools, level: bool = False) -> str:
    """What leaving out these rows does, if that is more than a standard error."""
    if not (shift := screen.without(odd)):
        return ""
    what, by = f"the effect of '{sample.rows.arguments['components'][shift.dose]}'", shift.errors
    if by <= 1 and level and (rest := screen.outcome[~odd]).std():
        what = "the mean outcome"
        by = abs(screen.outcome.mean() - rest.mean()) / rest.std() * np.sqrt(len(rest))
    times = f"{by:,.0f} times" if 2 <= by < 1000 else "more than"
    return f" Without them, {what} moves by {times} its standard error." * bool(by > 1)


def _beyond_gap(values: Floats, downwards: bool) -> Bools:
    """Outwards from the median, the values past a gap that is wider than the way there.

    Both are measured as ratios, or every long tail would have such a gap.
    """
    positive = values[values > 0]
    seen = np.unique(values if downwards and 2 * len(positive) > len(values) else positive)
    if len(seen) < 4 or (values < 0).mean() > 0.1:
        return np.zeros(len(values), bool)
    middle, a, b = np.quantile(positive, 0.5, method="nearest"), seen[:-1], seen[1:]
    up = (a >= middle) & (b > a * np.maximum(a / middle, 2.5))
    # Near zero any step is a large ratio.
    down = (b <= middle) & (b - a > np.maximum((middle - b) / 2, 2 * np.median(b - a)))
    down &= (a < b * np.minimum(b / middle, 0.4)) & (b >= 0) & downwards
    return (values > a[up].min(initial=np.inf)) | (values < b[down].max(initial=-np.inf))


def _coded(rows: Rows, name: str, values: Floats) -> Bools:
    """Numbers such as -99 or 997 apart from the others, and those labelled as no answer."""
    (seen, counts), texts = np.unique(values, return_counts=True), rows.table.cells(name).unique()
    if len(rest := seen[~np.isin(seen, names.CODES)]) < 2 or len(seen) < 3:
        return np.zeros(len(values), bool)
    labelled = texts.filter(matches(texts, f"{PLAIN} = {NO_ANSWER}")).to_pylist()
    if labelled and (said := rows.table.holds(name, labelled)[rows.kept]).any():
        return said
    low, high = rest[0], rest[-1]
    for value in seen[seen > high]:
        high = value if value - high <= 1 else high
    above, room = seen[seen > high], high - low if len(rest) > 3 else 80
    # Several in a row, such as 97, 98 and 99, are codes at a smaller distance; so on a short scale.
    if (len(above) > 1 and above[-1] - above[-2] == 1 and above[-1] % 10 == 9) or (low, high) == (
        1,
        5,
    ):
        room /= 4
    two_first = [*seen[:2]] in ([0, 1], [1, 2])
    if name == rows.arguments["outcome"] and "size" not in rows.arguments and two_first:
        # Beside yes and no. A count's 2 would be as common as Poisson's law makes it.
        rare = len(seen) == 3 and counts[2] + 5 < min(
            counts[1] ** 2 / counts[0] / 6, len(values) / 8
        )
        high, room = (seen[1], 0) if rare or high == low + 1 else (high, room)
    # Doses of one digit have gaps by design.
    far = values > max(high + room, 9 * (name in rows.arguments["components"]))
    signless = low >= 0 and len(rest) > 3 and not (low <= 1 and -1 in seen and -2 in seen)
    return np.asarray(far | (values < min(0, low - room * (not signless))))


def _question(rows: Rows, name: str, odd: Bools, code: str, more: str) -> Question:
    values, center = np.asarray(rows.columns[name]), rows.settings.data.center
    far, rest = np.unique(values[odd]), np.unique(values[~odd])
    where, offer = rows_named(rows.table.rows[rows.kept][odd]), None
    if len(far) <= MOST_OFFERED and not np.isin(far, rest).any():
        offer = offers.as_missing(name, far.tolist())
        if name == rows.arguments["outcome"] and [*rest] in ([0, 1], [1, 2]):
            binary = offers.setting(
                "", "outcome", kind="binary", link=None, exposure=None, per=None
            )
            offer = offers.together(offer.label, offer, binary)
    if center and odd.sum() > 1 and code != "missing-as-number":
        used = rows.table.take(rows.kept)
        places = used.take(odd).labels(center).levels
        if odd.sum() > 0.8 * used.holds(center, places).sum():
            where, label = (
                f"{center} {quoted(places, most=4)}",
                f"Leave out {quoted(places, most=3)}",
            )
            offer = offers.step(label, "leave_out", {center: places})
    held = quoted(rows.table.cells(name).filter(rows.kept).filter(odd).unique().to_pylist(), most=4)
    ask = " Is it another unit, or a slip in typing?" if far.any() else " Does 0 mean missing?"
    finding = f"'{name}' holds {held} in {where}, out of line with the other rows"
    message = f"{finding} ({rest[0]:,g} to {rest[-1]:,g}).{more}{ask * ('?' not in more)}"
    return Question(code, message, offer, f"{name}, {odd.sum()} rows")
