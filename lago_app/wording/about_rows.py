"""What was assumed about the columns, what each step did, and where every row went."""

from collections.abc import Sequence

import numpy as np

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.study.files import Study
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
from lago_app.study.settings import Settings
from lago_app.tables.cells import text_of
from lago_app.wording.numbers import capital, counted, labelled
from lago_core.arrays import Bools
from lago_core.errors import listed, quoted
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
    elif key == "carry":
        text = f"Filled '{part}' from the same patient's other rows"
    elif key == "missing":
        text = f"Treated {_values(settings, step, privacy)} in '{part}' as missing"
    elif key in FILTERS:
        verb = "Kept only" if key == "keep" else "Left out"
        text = f"{verb} the rows with {_values(settings, step, privacy, 'or')} in '{part}'"
    else:
        text = f"Treated a blank in '{part}' as 0{' in control rows' * key.endswith('control')}"
    if step not in done.touched:
        return f"{text} (not possible as it stands)."
    rows = counted(int(done.touched[step].sum()), "row")
    return f"{text} ({rows}{' dropped' * (key in ('keep', 'once'))})."
