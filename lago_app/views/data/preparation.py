"""What did each step of the preparation do, and where did every row go?"""

import numpy as np

from lago_app.intake.files import Study
from lago_app.intake.offers import Mendable
from lago_app.intake.preparing.steps import (
    FILTERS,
    MADE,
    Prepared,
    Step,
    columns_of,
    control_rows,
    prepared,
    steps,
)
from lago_app.intake.privacy import Privacy
from lago_app.intake.reading.coding import answers
from lago_app.intake.reading.rows import Rows
from lago_app.schema.study import Settings
from lago_app.tables.cells import text_of
from lago_app.views.blocks import Code, Paragraph, Section, View
from lago_app.views.numbers import counted
from lago_app.views.table import Column, Table
from lago_core import __version__
from lago_core.arrays import Bools
from lago_core.errors import listed, quoted


def what_was_done(study: Study, privacy: Privacy | None = None) -> dict[Step, str]:
    """A sentence for each step of the preparation. With `privacy`, it is for others to read."""
    settings, done = study.settings, prepared(study.settings, study.table)
    said = {step: _sentence(settings, done, step, privacy) for step in steps(settings)}
    for name in settings.prepare.order:
        order = _values(settings, ("order", name), privacy, most=12)
        said["order", name] = f"The order of '{name}' is {order}."
    return said


def provenance(study: Study) -> View:
    """For others to read: the steps taken, the table's seal, and what was assumed of its file."""
    privacy, data = Privacy(study), study.settings.data
    done = " ".join(what_was_done(study, privacy).values())
    origin = f" from {data.source}" if data.source else ""
    source = (
        f"Made by LAGO Workbench {__version__}{origin}. The SHA-256 of its table, as the saved "
        "study holds it, is"
    )
    prepared_thus = done and f"The export was prepared as follows. {done}"
    yield Section("The data", [prepared_thus, source, Code(study.table.checksum)])
    yield Section("Assumed about the file", [Paragraph(*map(privacy.in_text, data.notes))])


def account(rows: Rows, privacy: Privacy | None = None) -> Table:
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
    arms = {Column(arm, "{:,}".format): among for arm, among in _arms(rows).items()}
    counts = [
        {"Rows": what, **{arm: int((marked & among).sum()) for arm, among in arms.items()}}
        for what, marked in [*lines, ("Analysed", left)]
    ]
    return Table("Rows read and analysed", counts)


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
        text += ", adding up the rows that share those" * bool(part.add_up)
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
    elif key == "fill_from":
        text = f"Filled the blanks in '{part}' from {quoted(columns_of(settings, step))}"
    elif key == "increases":
        text = f"Took '{part}' for a running total, and used each period's increase"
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
    if fault := done.faults.get(step):
        cause = fault.problem if isinstance(fault, Mendable) else str(fault)
        return f"{text}: not possible. {privacy.in_text(cause) if privacy else cause}"
    rows = counted(int(done.touched[step].sum()), "row")
    return f"{text} ({rows}{' dropped' * (key in ('keep', 'once'))})."
