"""What is missing, and is it by chance? Where blanks and zeros cluster, and what explains them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lago_app.intake import names, offers
from lago_app.intake.checks.influence import moves
from lago_app.intake.offers import Question
from lago_app.intake.preparing.joining import keys_named, keys_of
from lago_app.intake.preparing.steps import control_rows
from lago_app.intake.reading.roles import known_values
from lago_app.intake.reading.rows import Rows
from lago_app.intake.sample import FALSE_ALARMS, SampledRows
from lago_core.arrays import Bools, totals
from lago_core.checks.columns import Screen
from lago_core.errors import quoted
from lago_core.trial.labels import Labels
from lago_core.trial.memory import ONCE

FEW = 5
MOST_WITHHELD = 20
_BIASED = "If those fared differently, the effects are wrong. Trace them if you can."
_OF_FORMS = r"\b(complete\w*|form|status|follow\w*|report\w*|submit\w*|lost|miss\w*|respon\w*)\b"


def blanks(sample: SampledRows) -> Iterator[Question]:
    """For each column, the first cause that its blanks show."""
    rows, done = sample.rows, sample.rows.prepared
    by_rule = {
        name: marked[done.kept]
        for name in sample.settings.columns
        for (key, own), marked in done.touched.items()
        if key == "blank_is_zero" and rows.table.find(own) == rows.table.find(name)
    }
    for name, blank in (rows.lacking | by_rule).items():
        if blank.sum() >= FEW and name in sample.settings.columns:
            if asked := _elsewhere(sample, name, blank):
                by_rule = {}
            elif blank is rows.lacking.get(name) and not rows.gaps.need:
                asked = _withheld(rows, name) or _clustered(rows, name)
            yield from filter(None, [asked])
    zeroed = {name: by_rule[name] for name in rows.arguments["components"] if name in by_rule}
    told = ~rows.kept
    for finding, odd in _unlogged(rows, zeroed) if zeroed else ():
        if 2 * (odd & ~told).sum() > odd.sum():
            told, ask = told | odd, "Are their doses missing, or spelt otherwise? Then add them."
            message = f"{finding}. So {odd.sum():,} rows count as having got none. {ask}"
            yield Question("unmatched-as-zero", message, about=f"{odd.sum()} rows")


def zeros(sample: SampledRows, screen: Screen) -> Iterator[Question]:
    """Rows with some label that never have anything but 0, as where a form was not filled in."""
    rows, y, zero = sample.rows, sample.outcome, sample.outcome == 0
    columns = {c.name: (c.codes, c.levels) for c in sample.unused}
    for role in filter(rows.arguments.get, ("center", "period", "stage")):
        own = _labels(rows, role)
        columns[getattr(rows.settings.data, role)] = (
            own.codes[rows.kept][sample.chosen],
            [*own.levels],
        )
    for title, (codes, levels) in columns.items() if zero.sum() >= FEW else ():
        sizes, others = np.bincount(codes), totals(codes, ~zero * 1.0)
        if not 0 < (odd := (never := (others == 0) & (sizes >= FEW))[codes]).mean() < 0.7:
            continue
        # Let zeros be as likely there as in the label that has the next most.
        usual, shares = zero[~odd].mean(), (sizes - others + 1) / (sizes + 2)
        share = shares[~never & (sizes >= FEW)].max(initial=usual)
        if share ** sizes[never].max() * len(columns) * len(sizes) > FALSE_ALARMS / 100:
            continue
        labels = tuple(levels[code] for code in np.flatnonzero(never))
        # Another outcome can rule this one out too. It would follow the doses, or have all zeros.
        named = names.says(" ".join([title, *labels]), _OF_FORMS) or "" in labels
        sure = title not in sample.free or y[~odd].min() > 2 or (named and y[~odd].std() > 0)
        if not sure and (usual < 0.05 or abs(screen.of(odd * 1.0).t_along(screen.effects)) > 3):
            continue
        if moved := moves(sample, screen, odd, level=sure):
            which = quoted((label or "(blank)" for label in labels), "or", most=4)
            finding = f"'{rows.arguments['outcome']}' is 0 in every row with {which} in '{title}'"
            message = (
                f"{finding}, and in {usual:.0%} of the others.{moved} Was it never recorded there?"
            )
            offer = offers.step("Yes: leave those rows out", "leave_out", {title: labels})
            yield Question("zero-as-missing", message, offer, title)
            return


def _elsewhere(sample: SampledRows, name: str, blank: Bools) -> Question | None:
    """An unused column that is filled in just where this one is not, with values like its own."""
    table, some = sample.rows.table, np.arange(len(blank)) % (len(blank) // 2000 + 1) == 0
    joined = any(table.find(name) in made.columns for made in sample.rows.prepared.joins)
    few, gap = table.take(some), blank[some]
    for other in sample.free if not gap.all() else ():
        if (has := ~few.blank(other))[gap].sum() < FEW or has[~gap].mean() > 0.05:
            continue
        mine, theirs = few.take(~gap), few.take(has)
        a, b = known_values(mine, name), known_values(theirs, other)
        fits = mine.holds(name, theirs.labels(other).levels[:100]).mean() > 0.5
        if len(a) and len(b):
            fits = abs(a.mean() - b.mean()) < 3 * min(a.std(), b.std()) or np.isin(b, a).all()
        if names.nouns(name) & names.nouns(other) or (
            fits and has[gap].mean() > 0.5 * (not joined)
        ):
            finding = f"'{name}' is blank in {(blank & ~table.blank(other)).sum():,} rows that have"
            message = f"{finding} '{other}' instead, which is not used. Is it the same, renamed?"
            message += " Its values differ, so put both on one scale in the file." * (not fits)
            offer = offers.step(f"Yes: fill it in from '{other}'", "fill_from", {name: (other,)})
            return Question("renamed-column", message, offer if fits else None, f"{name}, {other}")
    return None


def _withheld(rows: Rows, name: str) -> Question | None:
    """Counts that stop short at a small number: where they are common, or the blanks' rows are."""
    if name != rows.arguments["outcome"] or "sd" in rows.arguments:
        return None
    counts, lacking = pd.Series(rows.gaps.columns[name]), rows.lacking[name]
    if (counts % 1).any() or not 2 < (least := counts[counts > 0].min()) <= MOST_WITHHELD:
        return None
    usual = counts.groupby(_labels(rows, "center").codes).transform("mean").fillna(0)
    hints = usual, pd.Series(rows.gaps.columns.get(rows.arguments.get("size", ""), usual))
    low = max(0.5 - hint.rank(pct=True)[lacking].mean() for hint in hints)
    if low * np.sqrt(12 * lacking.sum()) < 3 and (counts == least).sum() < max(
        FEW, lacking.sum() / 10
    ):
        return None
    return Question(
        "withheld-counts",
        f"'{name}' is blank in {lacking.sum():,} rows, and never from 1 to {least - 1:g}. Were "
        "small counts withheld? Then leaving those rows out biases the effects, and so would "
        "taking them for 0. Ask for the true counts, or for totals over longer periods.",
        about=name,
    )


def _clustered(rows: Rows, name: str) -> Question | None:
    """An arm, centers or periods that have far more than their share of a column's blanks."""
    outcome, time = rows.arguments["outcome"], _labels(rows, "period", "stage")
    # Outcomes need not be taken in every period, and the latest may just not be in yet.
    due = np.isin(time.codes, time.codes[~pd.isna(rows.gaps.columns[outcome])])
    for dose in {*rows.arguments["components"]} & {*rows.lacking} - {name}:
        due &= ~rows.lacking[dose]
    blank, treated = rows.lacking[name][due] * 1.0, _treated(rows)[due, None] * 1.0
    each = np.arange(len(blank))
    screen = Screen(blank, treated, treated[:, :0], time.codes[due] + 1, each, np.ones(len(each)))
    if name == outcome and abs(screen.effects[0]) > max(0.1, 3 * screen.errors[0]):
        shares = [f"{blank[treated[:, 0] == arm].mean():.0%}" for arm in (1, 0)]
        finding = "The outcome is missing for {} of the treated rows, but {} of the others."
        return Question("missing-by-arm", f"{finding.format(*shares)} {_BIASED}")
    for labels in (_labels(rows, "center"), time):
        sizes, gone = np.bincount(codes := labels.codes[due] + 1), totals(codes, blank)
        mostly = (gone > 0.7 * sizes) & (gone >= FEW) & (np.arange(len(sizes)) > 0)
        if gone[mostly].sum() > len(blank) / 20 and (rest := blank[~mostly[codes]].mean()) < 0.2:
            which = quoted((labels.levels[i - 1] for i in np.flatnonzero(mostly)), most=4)
            finding = f"'{name}' is blank in most rows of {which}, and in {rest:.0%} of the others."
            return Question("clustered-blanks", f"{finding} {_BIASED}", about=f"{name}, {which}")
    return None


def _unlogged(rows: Rows, zeroed: dict[str, Bools]) -> Iterator[tuple[str, Bools]]:
    """Blanks count as 0 because some rows got nothing. These rows may not be of that kind."""
    done, table, settings = rows.prepared, rows.table, rows.settings
    time, stage = _labels(rows, "period", "stage"), _labels(rows, "stage")
    blank, maybe = np.all([*zeroed.values()], axis=0) & rows.kept, ~control_rows(settings, table)
    starts = pd.Series(np.where(_treated(rows) & ~blank & rows.kept, time.codes, np.inf))
    later = time.codes > starts.groupby(_labels(rows, "center").codes).transform("min").to_numpy()
    for made in (made for made in done.joins if {*made.columns} & {*map(table.find, zeroed)}):
        on, title, unmatched = made.join.on, made.join.title, made.unmatched[done.kept] & blank
        mine, theirs = keys_of(table, made.unused, on[:1])
        never = pd.Series(unmatched).groupby(mine).transform("all").to_numpy()
        strays = ~np.isin(theirs, mine)
        others = f"though it has {keys_named(made.unused, on[:1], strays)}, which no row matches"
        for odd, which in (
            (unmatched & maybe & bool(settings.data.arm), "which are in the intervention arm"),
            (unmatched & later & bool(settings.data.center), "which had a package earlier"),
            (never & maybe & strays.any(), others),
            (unmatched & maybe & strays.any(), others),
            (made.keyless[done.kept] & blank & maybe, "where part of that is blank"),
        ):
            yield f"There is no row in {title} for {keys_named(table, on, odd)}, {which}", odd
        listed = ~(made.unmatched | made.keyless)[done.kept] & rows.kept
        for name in (n for n in zeroed if (table.numbers(n)[listed & ~zeroed[n]] == 0).any()):
            keys = keys_named(table, on, odd := listed & zeroed[name])
            yield f"In {title}, '{name}' is blank for {keys}, though it writes 0 elsewhere", odd
    # From some time on, or in a whole stage after the first, the rule alone gives the doses.
    lasting = {f"'{n}'": own for n, own in zeroed.items() if settings.ways.get(n) != ONCE}
    for what, unwritten in {quoted(zeroed, "or"): blank, **lasting}.items():
        for labels in (time, stage) if (written := rows.kept & ~unwritten).any() else ():
            own = labels.codes[written]
            odd = labels.codes > (own.min() if labels is stage else own.max())
            if (odd := odd & rows.kept & ~np.isin(labels.codes, own)).any():
                periods = quoted(labels.take(odd).levels, "or", most=4)
                yield f"No dose of {what} is written down for {periods}", odd


def _labels(rows: Rows, *roles: str) -> Labels:
    """Those of the first role that the study has, also in the rows that are left out."""
    found = (rows.gaps.columns.get(rows.arguments.get(role, "")) for role in roles)
    alike = Labels(np.zeros(len(rows.kept), np.intp), ("",))
    return next((labels for labels in found if isinstance(labels, Labels)), alike)


def _treated(rows: Rows) -> Bools:
    if rows.settings.data.arm:
        return ~control_rows(rows.settings, rows.table)
    doses = [np.asarray(rows.gaps.columns[name]) for name in rows.arguments["components"]]
    return np.asarray(np.nan_to_num(doses).any(axis=0))
