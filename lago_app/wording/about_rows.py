"""What was assumed about the columns, what each step did, and where every row went."""

import numpy as np

from lago_app.study.files import Study
from lago_app.study.preparing.steps import FILTERS, Prepared, Step, control_rows, prepared, steps
from lago_app.study.reading.coding import answers
from lago_app.study.reading.rows import Rows
from lago_app.study.settings import Settings
from lago_app.tables.cells import text_of
from lago_app.wording.numbers import counted
from lago_core.arrays import Bools
from lago_core.errors import listed, quoted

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


def what_was_done(study: Study) -> dict[Step, str]:
    """A sentence for each step of the preparation."""
    settings, done = study.settings, prepared(study.settings, study.table)
    said = {step: _sentence(settings, done, step) for step in steps(settings)}
    for name, order in settings.prepare.order.items():
        said["order", name] = f"The order of '{name}' is {quoted(map(text_of, order))}."
    return said


def preparation(study: Study) -> list[str]:
    """The steps as a paragraph; none for a table that needed none."""
    done = " ".join(what_was_done(study).values())
    return [f"The export was prepared as follows. {done}"] if done else []


def account(rows: Rows) -> list[dict[str, str]]:
    """Rows read, dropped for each reason in turn, and analysed; by arm, if there are arms."""
    done, data = rows.prepared, rows.settings.data
    lines = [("Read", np.ones(rows.read, bool))]
    for (key, name), dropped in done.touched.items():
        if key in FILTERS:
            values = _values(rows.settings, (key, name), "or")
            lines.append((f"Left out: '{name}' is {'not ' * (key == 'keep')}{values}", dropped))
    left = done.kept.copy()
    for name, lacking in rows.lacking.items():
        dropped = np.zeros_like(left)
        dropped[done.kept] = lacking
        if (dropped := dropped & left).any():
            empty = name in (rows.settings.outcome.size, data.weights)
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


def _values(settings: Settings, step: Step, joiner: str = "and") -> str:
    key, name = step
    values = (text_of(value) or "(blank)" for value in getattr(settings.prepare, key)[name])
    return quoted(values, joiner, most=6)


def _sentence(settings: Settings, done: Prepared, step: Step) -> str:
    key, part = step
    if key == "join":
        columns = next((made.columns for made in done.joins if made.join == part), None)
        what = f"Took {quoted(columns, most=6) if columns else 'columns'} from {part.title}"
        text = f"{what}, matched by {quoted(part.on)}"
    elif key == "relabel":
        pairs = settings.prepare.relabel[part].items()
        text = f"In '{part}', counted {listed(f'{old!r} as {new!r}' for old, new in pairs)}"
    elif key == "carry":
        text = f"Filled '{part}' from the same patient's other rows"
    elif key == "missing":
        text = f"Treated {_values(settings, step)} in '{part}' as missing"
    elif key in FILTERS:
        verb = "Kept only" if key == "keep" else "Left out"
        text = f"{verb} the rows with {_values(settings, step, 'or')} in '{part}'"
    else:
        text = f"Treated a blank in '{part}' as 0{' in control rows' * key.endswith('control')}"
    if step not in done.touched:
        return f"{text} (not possible as it stands)."
    return (
        f"{text} ({counted(int(done.touched[step].sum()), 'row')}{' dropped' * (key == 'keep')})."
    )
