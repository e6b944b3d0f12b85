"""What was assumed about the columns, what each step did, and where every row went."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from lago_app.analysis.model_choice import settled
from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.study import Settings
from lago_app.study.adding import Added
from lago_app.study.files import Study
from lago_app.study.offers import Mendable
from lago_app.study.preparing.joining import keys_named
from lago_app.study.preparing.steps import (
    FILTERS,
    MADE,
    Prepared,
    Step,
    columns_of,
    control_rows,
    prepared,
    steps,
)
from lago_app.study.privacy import Privacy
from lago_app.study.reading.coding import answers
from lago_app.study.reading.rows import Rows
from lago_app.tables.cells import text_of
from lago_app.tables.headers import matching
from lago_app.views.fit import about_model
from lago_app.views.numbers import capital, counted, labelled
from lago_core.arrays import Bools
from lago_core.errors import LagoError, listed, quoted
from lago_core.trial.labels import Labels

WHICH_OUTCOME = "Which column is the outcome?"
WHICH_DOSES = "What did the intervention vary?"


def main_roles(settings: Settings) -> list[str]:
    """The outcome and the components, a sentence each."""
    outcome = settings.outcome
    how = {
        "event": f"counting '{text_of(outcome.event)}'",
        "size": f"{'a mean of' if outcome.sd else 'out of'} '{outcome.size}'",
        "exposure": f"{outcome.rate_unit} '{outcome.exposure}'",
    }
    about = [words for key, words in how.items() if getattr(outcome, key) is not None]
    doses = [
        f"'{c.column}'" + (f" (on when '{text_of(c.on)}')" if c.on is not None else "")
        for c in settings.components
    ]
    return [
        f"The outcome is {', '.join([quoted([outcome.column or '']), *about])}.",
        f"The intervention varied {listed(doses)}.",
    ]


def understood(analysis: StudyAnalysis) -> list[str]:
    """What a row is, the outcome, the centers, the periods, and who got what."""
    settings, trial, rows = analysis.settings, analysis.observed.trial, analysis.observed.rows
    data, outcome = settings.data, settings.outcome
    row = "one visit of a patient" if trial.patients_repeat else "one patient"
    if many := outcome.size or data.frequency:
        row = f"a group of as many patients as '{many}' says"
    elif analysis.observed.patients_unknown:
        row = "a whole center"
    kind = {"binary": "yes or no", "count": "a count"}.get(outcome.kind or "", "a measurement")
    lines = [f"A row is {row}.", f"{main_roles(settings)[0][:-1]}: {kind} for each patient."]
    if trial.center:
        lines.append(f"Centers, from '{data.center}': {_span(trial.center.levels, ', ')}.")
    if trial.time:
        role, name = ("Periods", data.period) if trial.period else ("Stages", data.stage)
        lines.append(f"{role}, from '{name}': {_span(trial.time.levels, ', then ')}.")
    return [*lines, capital(who_got_what(rows, np.ones(rows.used, bool)))]


def who_got_what(rows: Rows, among: Bools) -> str:
    """`among` marks some of the rows used."""
    components = rows.settings.components
    doses = np.column_stack([np.asarray(rows.columns[c.column])[among] for c in components])
    treated = doses.any(axis=1)
    if not treated.any():
        return "nobody got any component."
    who = f"{treated.sum():,} of {counted(len(doses), 'row')} had a package"
    if isinstance(center := rows.columns.get(rows.arguments.get("center", "")), Labels):
        counts = [len(np.unique(center.codes[among][own])) for own in (treated, slice(None))]
        who = f"{counts[0]:,} of {counted(counts[1], 'center')} had a package"
    ranges = [
        f"'{c.column}'"
        + (f" when '{text_of(c.on)}'" if c.on is not None else "")
        + ("" if set(own) <= {0, 1} else f" {min(own):g}" + f" to {max(own):g}" * (len(own) > 1))
        for c, own in zip(
            components, (np.unique(d).tolist() for d in doses[treated].T), strict=True
        )
    ]
    return f"{who}, of {listed(ranges)}."


def _span(levels: Sequence[str], between: str) -> str:
    levels = [labelled(level, "").strip() for level in levels] if "then" in between else levels
    shown = levels if len(levels) <= 4 else (*levels[:2], "…", levels[-1])
    return between.join(shown).replace(f"{between}…{between}", " … ")


def assumed(study: Study) -> list[str]:
    """Every role that a new study was given."""
    settings, data = study.settings, study.settings.data
    lines = [*main_roles(settings), f"The outcome is taken as {settings.outcome.kind}."]
    roles = ("center", "stage", "period", "arm", "patient", "weights")
    lines += [f"The {role} column is '{name}'." for role in roles if (name := getattr(data, role))]
    lines += [f"Control is '{text_of(data.control)}'."] * bool(data.arm)
    if covariates := [c.column for c in settings.covariates]:
        lines.append(f"The model adjusts for {quoted(covariates)}.")
    return [*lines, *what_was_done(study).values()]


def what_was_done(study: Study, privacy: Privacy | None = None) -> dict[Step, str]:
    """A sentence for each step of the preparation. With `privacy`, it is for others to read."""
    settings, done = study.settings, prepared(study.settings, study.table)
    said = {step: _sentence(settings, done, step, privacy) for step in steps(settings)}
    for name in settings.prepare.order:
        order = _values(settings, ("order", name), privacy, most=12)
        said["order", name] = f"The order of '{name}' is {order}."
    return said


def preparation(study: Study) -> list[str]:
    """The steps as a paragraph; none for a table that needed none."""
    done = " ".join(what_was_done(study, Privacy(study)).values())
    return [f"The export was prepared as follows. {done}"] if done else []


def account(rows: Rows, privacy: Privacy | None = None) -> list[dict[str, str]]:
    """Rows read, dropped for each reason in turn, and analysed; by arm, if there are arms."""
    done, data = rows.prepared, rows.settings.data
    lines = [("Read", np.ones(rows.read, bool))]
    for (key, name), dropped in done.touched.items():
        if key in FILTERS:
            values = _values(rows.settings, (key, name), privacy, "or")
            lines.append((f"Left out: '{name}' is {'not ' * (key == 'keep')}{values}", dropped))
        elif key == "once":
            lines.append(("Left out: repeats a later row", dropped))
    left = done.kept.copy()
    for name, lacking in rows.lacking.items():
        dropped = np.zeros_like(left)
        dropped[done.kept] = lacking
        if (dropped := dropped & left).any():
            empty = name in (rows.settings.outcome.size, data.weights, data.frequency)
            lines.append((f"Left out: no value{', or 0,' * empty} in '{name}'", dropped))
        left &= ~dropped
    arms = _arms(rows)
    return [
        {"Rows": what, **{arm: f"{(marked & among).sum():,}" for arm, among in arms.items()}}
        for what, marked in [*lines, ("Analysed", left)]
    ]


def _arms(rows: Rows) -> dict[str, Bools]:
    table, data = rows.prepared.whole, rows.settings.data
    everyone = {"All": np.ones(len(table), bool)}
    if not data.arm:
        return everyone
    control = control_rows(rows.settings, table)
    unknown = answers(table, data.arm).codes < 0
    arms = {"Control": control, "Intervention": ~control & ~unknown}
    return arms | ({"No arm": unknown} if unknown.any() else {}) | everyone


def _values(
    settings: Settings, step: Step, privacy: Privacy | None, joiner: str = "and", most: int = 6
) -> str:
    key, name = step
    values = getattr(settings.prepare, key)[name]
    if privacy and any(privacy.is_private(name, value) for value in values):
        return counted(len(values), "chosen value")
    return quoted((text_of(value) or "(blank)" for value in values), joiner, most=most)


def _sentence(settings: Settings, done: Prepared, step: Step, privacy: Privacy | None) -> str:
    key, part = step
    if key == "join":
        columns = next((made.columns for made in done.joins if made.join == part), None)
        what = f"Took {quoted(columns, most=6) if columns else 'columns'} from {part.title}"
        text = f"{what}, matched by {quoted(part.on)}"
        text += f", there called {quoted(part.called)}" * bool(part.called)
    elif key == "relabel":
        pairs = settings.prepare.relabel[part].items()
        text = f"In '{part}', counted {listed(f'{old!r} as {new!r}' for old, new in pairs)}"
        if privacy and any(privacy.is_private(part, label) for pair in pairs for label in pair):
            text = f"In '{part}', respelt {counted(len(pairs), 'value')}"
    elif key == "dates":
        text = f"Counted each date in '{part}' by its {settings.prepare.dates[part]}"
    elif key in MADE:
        how = "Added up" if key == "add_up" else "Combined"
        text = f"{how} {quoted(columns_of(settings, step))} as '{part}'"
    elif key == "exponentiate":
        text = f"Took '{part}' for a logarithm, and undid it"
    elif key == "once":
        text = f"Of rows with the same {quoted(part, most=6)}, kept only the last"
    elif key == "fill_down":
        text = f"Filled each blank in '{part}' from the row above"
    elif key == "carry":
        text = f"Filled '{part}' from the same patient's other rows"
    elif key == "missing":
        text = f"Treated {_values(settings, step, privacy)} in '{part}' as missing"
    elif key == "dosed_from":
        text = f"Set the doses to 0 in the periods before '{part}'"
    elif key == "undosed":
        text = f"Set the doses to 0 where '{part}' is {_values(settings, step, privacy, 'or')}"
    elif key in FILTERS:
        verb = "Kept only" if key == "keep" else "Left out"
        text = f"{verb} the rows with {_values(settings, step, privacy, 'or')} in '{part}'"
    else:
        text = f"Treated a blank in '{part}' as 0{' in control rows' * key.endswith('control')}"
    if step not in done.touched:
        return f"{text} (not possible as it stands)."
    rows = counted(int(done.touched[step].sum()), "row")
    return f"{text} ({rows}{' dropped' * (key in ('keep', 'once'))})."


def of_stage(before: StudyAnalysis, added: Added, rows: int) -> tuple[list[str], list[str]]:
    """What changes, and what speaks against it."""
    after = settled(StudyAnalysis(added.study), before)
    changes = [f"{counted(rows, 'row')} more."]
    doubts = list(_about_file(added, rows))
    try:
        now, was = after.observed, before.observed
    except LagoError as error:
        return changes, [*doubts, error.problem if isinstance(error, Mendable) else str(error)]
    changes[0] = (
        f"{counted(rows, 'row')} more, for {counted(now.trial.patients, 'patient')} in all."
    )
    for role in ("center", "stage", "period"):
        known, labels = getattr(was.trial, role), getattr(now.trial, role)
        if labels and (more := [level for level in labels.levels if level not in known.levels]):
            changes.append(f"{counted(len(more), f'new {role}')}: {quoted(more, most=6)}.")
    later = now.rows.table.rows[now.rows.kept] > len(before.study.table) + 1
    if 4 * (rows - later.sum()) > rows - 1 and 2 * was.rows.used > was.rows.read:
        doubts.append(f"Only {later.sum():,} of the new rows could be analysed. Check the file.")
    for old, new in zip(was.rows.prepared.joins, now.rows.prepared.joins, strict=True):
        if len(new.unused) > len(old.unused):
            keys = keys_named(new.unused, new.join.on, np.ones(len(new.unused), bool))
            doubts.append(f"No patient matches {keys} in {new.join.title}. Check the spelling.")
    if later.any():
        changes.append(f"In the new rows: {who_got_what(now.rows, later)}")
    changes.append(of_earlier_rows(before, after))
    if before.settings.next_stage.chosen:
        changes.append("The packages chosen by hand were for the stage just run, and are cleared.")
    changes += [f"Only the new rows have {quoted(added.appended.added)}."] * bool(
        added.appended.added
    )
    if after.settings.model != before.settings.model:
        with suppress(LagoError):
            changes.append(f"The new layout calls for another model. {about_model.chosen(after)}")
    asked = {(q.code, q.about) for q in was.questions.under(before.settings)}
    fresh = (q for q in now.questions.under(added.study.settings) if (q.code, q.about) not in asked)
    return changes, [*doubts, *(question.message for question in fresh)]


def of_earlier_rows(before: StudyAnalysis, after: StudyAnalysis) -> str:
    """The earlier rows are the first ones of both studies. Empty if either cannot be read."""
    try:
        old, new = _doses(before.observed.rows), _doses(after.observed.rows)
    except LagoError:
        return ""
    both = min(len(old), len(new))
    changed = ~np.isclose(old[:both], new[:both], equal_nan=True).all(axis=1)
    if not changed.any():
        return "The earlier rows keep their doses."
    return f"The doses of {counted(int(changed.sum()), 'earlier row')} change."


def _doses(rows: Rows) -> np.ndarray:
    """For every row that was read; NaN where it is not used."""
    names, used = rows.arguments["components"], np.flatnonzero(rows.prepared.kept)[rows.kept]
    doses = np.full((rows.read, len(names)), np.nan)
    doses[used] = np.column_stack([np.asarray(rows.columns[name]) for name in names])
    return doses


def _about_file(added: Added, rows: int) -> Iterator[str]:
    found, data = added.appended, added.study.settings.data
    if found.looks_repeated:
        yield (
            f"These rows seem to be in the study already: {found.repeated:,} of {rows:,} equal "
            "one that it has. If the file holds all stages, use 'Upload a file' instead, or "
            "patients will be counted twice."
        )
    if found.missing:
        yield (
            f"The file lacks {quoted(found.missing)}. The new rows will be empty there, and left "
            "out if the analysis needs that column. If it has another name, rename it in the file."
        )
    yield from found.other_units
    doses = [c.column for c in added.study.settings.components]
    for join in added.without:
        other = added.study.table.beside.get(join.origin)
        timed = any(matching(name, join.on) for name in (data.stage, data.period) if name)
        if other is not None and not timed and any(matching(n, other.columns) for n in doses):
            yield (
                f"The new rows get the same doses as before, from {join.title}. If a center's "
                "doses have changed, add this stage's table of doses here too."
            )
