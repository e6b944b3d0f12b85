"""First guesses at which column is what: right, or left open for the user to say."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from msgspec.structs import replace

from lago_app.intake import names
from lago_app.intake.guessing.clues import Candidates, Clue, Clues
from lago_app.intake.preparing.steps import prepared
from lago_app.intake.reading import coding, roles
from lago_app.intake.reading.gaps import repeated_id
from lago_app.intake.structure.findings import adopted
from lago_app.intake.structure.layout import layout
from lago_app.schema.study import Outcome, Settings, StudyModel
from lago_app.tables import Table
from lago_app.tables.headers import matching
from lago_core.errors import LagoError
from lago_core.trial.trial import MAX_COMPONENTS

MOST_UNLABELLED_SUMMARIES = 100
MOST_PERIODS = 120
MOST_ARMS = 8


def guessed(
    table: Table, title: str, outcome: str | None = None, components: Sequence[str] = ()
) -> Settings:
    """Settings for a table that has none. An outcome or components that are unsure stay unset."""
    blank = Settings(format=1, title=title, model=StudyModel(recommended=True))
    return completed(with_layout(blank, table), table, outcome, components)


def with_layout(settings: Settings, table: Table) -> Settings:
    """Name the center, stage, period, arm, weights and patient where a column is called so."""
    cells = prepared(settings, table).table
    for role in ("center", "stage", "period", "arm", "weights"):
        taken = settings.columns
        called = [c for c in cells.columns if names.is_called(c, names.ROLES[role])]
        called.sort(key=lambda name: not names.words(name).endswith("name"))
        others = cells.columns if role == "arm" else []
        found = (c for c in [*called, *others] if c not in taken and _suits(cells, role, c))
        if not getattr(settings.data, role) and (column := next(found, None)):
            settings = roles.with_role(settings, table, role, column)
    if not settings.data.patient:
        settings = settings.changed("data", patient=repeated_id(cells, settings.data.center))
    return settings


def candidates(settings: Settings, table: Table) -> tuple[Candidates, Candidates]:
    """For the outcome, and for the components."""
    clues = Clues(prepared(settings, table).table, settings)
    return _candidates(clues, settings.outcome.column, [c.column for c in settings.components])


def completed(
    settings: Settings, table: Table, outcome: str | None = None, components: Sequence[str] = ()
) -> Settings:
    """Take the outcome and the components that are known, and guess the rest from them."""
    cells = prepared(settings, table).table
    outcome = cells.find(outcome) if outcome else None
    components = [cells.find(name) for name in components]
    for role in ("center", "stage", "period", "weights", "patient"):
        if getattr(settings.data, role) in {outcome, *components} - {None}:
            settings = roles.with_role(settings, table, role, None)
    clues, known = Clues(cells, settings), settings.components
    outcomes, doses = _candidates(clues, outcome, components)
    if not settings.data.center and not ((outcome or outcomes.sure) and (components or doses.sure)):
        # Knowing the centers may settle it, and the likeliest doses are enough to find them.
        likely = components or [n for n in doses.likely if names.says(n, names.LIKELY_DOSE)]
        if likely and (first := outcome or next(iter(outcomes.likely), None)) not in (
            None,
            *likely,
        ):
            trying = roles.with_outcome(
                roles.with_components(settings, table, likely), table, first
            )
            if (found := adopted(trying, table, (layout,))).data.center:
                settings = replace(settings, data=found.data, prepare=found.prepare)
                return completed(settings, table, outcome, components)
    outcome, components = outcome or next(iter(outcomes.sure), None), components or doses.sure
    settings = roles.with_components(settings, table, components)
    if components and not settings.data.arm:
        settings = _with_coded_arm(settings, cells)
    chosen = bool(outcome) and outcome == settings.outcome.column and bool(known)
    if outcome and not chosen:
        settings = _with_results(settings, table, clues, outcome)
    if outcome and components:
        found = adopted(settings, table, (layout,))
        if found.data != settings.data:
            clues = Clues(prepared(found, table).table, found)
            found = found if chosen else _with_results(found, table, clues, outcome)
        if (found := adopted(_without_waves(found, clues), table)) != settings:
            unpriced = {c.column: None for c in found.components if c.placeholder}
            settings = roles.with_given(found, table, unpriced)
    if outcome and components and not settings.covariates:
        settings = roles.with_covariates(settings, _center_covariates(clues, settings))
    return roles.refreshed(settings, table)


def further_outcome(
    settings: Settings, table: Table, column: str | None, direction: str
) -> Outcome:
    """What this column would be as the outcome, in rows that stay what they are."""
    if column in (None, settings.outcome.column):
        return settings.outcome
    assert column
    cells = prepared(settings, table).table
    own = _with_results(settings, table, Clues(cells, settings), column, settings.outcome).outcome
    if own.event is not None and direction == "at-most":
        harms = (v for v in coding.answers(cells, column).levels if names.says(v, names.HARM))
        return replace(
            own, event=next((v for v in harms if not names.says(v, names.NOT)), own.event)
        )
    return own


def logged_doses(settings: Settings, table: Table) -> list[str]:
    """The numbers and answers of the last joined table, if it lists just the treated centers."""
    done = prepared(settings, table)
    if not done.joins or not done.joins[-1].unmatched.any():
        return []
    found = [n for n in done.joins[-1].columns if len(roles.known_values(done.table, n))]
    found = [n for n in found if n not in settings.columns and not names.says(n, names.IDENTIFIER)]
    is_log = any(names.says(name, names.LIKELY_DOSE) for name in found)
    return found if is_log and len(found) <= MAX_COMPONENTS else []


def carried_over(settings: Settings, table: Table) -> Settings | None:
    """The same settings for another table, if it has every column that they name.

    While a table to be joined is not there, the columns that it may bring are not asked for.
    """
    if not (settings.components and settings.outcome.column):
        return None
    waiting = [join for join in settings.prepare.join if join.origin not in table.beside]
    needed = [settings.outcome.column, *waiting[0].on] if waiting else settings.columns
    with suppress(LagoError):
        columns = prepared(settings, table).whole.columns
        if all(matching(name, columns) for name in needed):
            return roles.refreshed(settings, table)
    return None


def _suits(table: Table, role: str, name: str) -> bool:
    count = len(table.cells(name).unique())
    if role == "period":
        return count <= min(MOST_PERIODS, max(len(table) / 2, 4))
    if role != "arm":
        labels = table.labels(name).levels if role == "stage" and count <= 2 else ()
        return not any(names.is_called(label, "control") for label in labels)
    if count > MOST_ARMS or (control := roles.control_of(table, name)) is None:
        return False
    telling = names.is_called(control, "(\\d )?(control|placebo|usual care)") and count > 1
    return names.is_called(name, names.ROLES["arm"]) or (
        telling and not names.says(name, names.BASELINE)
    )


def _without_waves(settings: Settings, clues: Clues) -> Settings:
    """A wave that a center belongs to in all its periods says when it started, and is no stage."""
    stage = settings.data.stage or ""
    if not (settings.data.period and names.says(stage, "wave")):
        return settings
    waves = Clue(stage, clues.table.ids(stage).codes * 1.0)
    return settings.changed("data", stage=None) if waves.steady_in(clues.centers) else settings


def _with_coded_arm(settings: Settings, table: Table) -> Settings:
    """An arm column whose labels say nothing, such as 1 and 2. Control is the one without doses."""
    doses = [roles.known_values(table, c.column) for c in settings.components]
    if any(len(own) < len(table) for own in doses):
        return settings
    for name in table.columns:
        if name not in settings.columns and names.is_called(name, names.ROLES["arm"]):
            arms = table.labels(name)
            given = np.bincount(arms.codes + 1, np.any(doses, axis=0), len(arms.levels) + 1)[1:]
            if len(given) == 2 and np.count_nonzero(given) == 1 and (arms.codes >= 0).all():
                return settings.changed("data", arm=name, control=arms.levels[given.argmin()])
    return settings


def _candidates(
    clues: Clues, outcome: str | None, components: Sequence[str]
) -> tuple[Candidates, Candidates]:
    doses = clues.doses(outcome)
    given = list(components) or doses.sure
    size, _ = _summary_columns(clues, [*given, *filter(None, [outcome])])
    outcomes = clues.outcomes([*given, *filter(None, [size])])
    if outcomes.sure and not outcome:
        doses = clues.doses(outcomes.sure[0])
    return outcomes, doses


def _summary_columns(
    clues: Clues, taken: Sequence[str], outcome: str = "", known: str | None = None
) -> tuple[str | None, str | None]:
    """For summary rows, the columns of the size and the SD.

    Those come first that share a word with the outcome, and then the size that is `known`.
    """
    nouns, own = names.nouns(outcome), clues.columns.get(outcome)

    def likeness(clue: Clue) -> int:
        return len(nouns & names.nouns(clue.name))

    free = [c for c in clues.columns.values() if c.name not in taken and not c.levels]
    free = [c for c in [*free, *clues.constants] if not c.says(names.BASELINE, names.PERSONAL)]
    spread = max((c for c in free if c.says(names.SD)), key=likeness, default=None)
    sd = spread.name if spread else None
    whole = (c for c in free if c.whole and c.distinct[0] >= 0 and c.distinct[-1] > 1)
    counts = [c for c in whole if not c.says(names.SD, names.EXPOSURE, names.AVERAGE)]
    sizes = [c for c in counts if c.says(names.SIZE) and "%" not in c.name]
    # Events never outnumber their patients.
    roomy = [c for c in counts if sd or own is None or not (own.values > c.values).any()]
    sizes = sizes or [c for c in roomy if c.says(names.NUMBER_OF) and c.distinct[0] > 0]
    sizes += [c for c in roomy if set() < names.nouns(c.name) < nouns]
    sizes += [c for c in counts if c.name == known]
    size = max(
        sizes,
        key=lambda c: ((c in roomy) * likeness(c), c.name == known, float(np.nansum(c.values))),
        default=None,
    )
    if size is None or not (sd or known or _rows_are_summaries(clues)):
        return known, None
    return size.name, sd


def _rows_are_summaries(clues: Clues) -> bool:
    """Whether there is a row per center and time; without centers, few rows and no persons."""
    if clues.data.center:
        return clues.one_row_each
    personal = (names.is_called(name, names.OF_PERSONS) for name in clues.table.columns)
    return len(clues.table) <= MOST_UNLABELLED_SUMMARIES and not any(personal)


def _with_results(
    settings: Settings, table: Table, clues: Clues, outcome: str, beside: Outcome | None = None
) -> Settings:
    """The outcome with its size, SD or exposure. The study's, `beside` it, tells what a row is."""
    taken = [outcome, *(component.column for component in settings.components)]
    taken += filter(None, [beside.column, beside.sd]) if beside else ()
    size, sd = _summary_columns(clues, taken, outcome, beside.size if beside else None)
    own = clues.columns.get(outcome) or Clue(outcome, np.empty(0))
    if beside and (beside.size or beside.kind != "count"):
        size, sd = (size, sd) if beside.size else (None, None)
    elif not sd and (own.levels or set(own.distinct.tolist()) <= {0, 1}):
        size = None  # Yes or no, for each patient.
    if beside and sd and own.whole and not names.nouns(sd) & names.nouns(outcome):
        sd = None  # It is a third outcome's.
    counted = own.whole and own.says(names.COUNTED) and not names.reads_as_average(outcome)
    patterns = (names.EXPOSURE, *[names.LOOSE_EXPOSURE] * counted)
    free = (c for c in (*clues.columns.values(), *clues.constants) if c.name not in taken)
    exposure = (
        None if sd else next((c.name for c in free if c.says(*patterns) and not c.levels), None)
    )
    if beside and not sd:
        # A time at risk goes with a count, and not with a score or a yes or no beside it.
        rare = own.whole and 0 in own.distinct and own.distinct[-1] > 1 and not size
        is_count = counted or rare or (beside.exposure and clues.one_row_each)
        exposure = (beside.exposure or exposure) if is_count else None
    if size:
        settings = settings.changed("data", patient=None)
    settings = settings.changed("outcome", size=size, sd=sd, exposure=exposure, per=None)
    settings = roles.with_outcome(settings, table, outcome)
    if counted and not size and settings.outcome.kind == "continuous" and (own.distinct >= 0).all():
        return settings.changed("outcome", kind="count", link=None)
    return settings


def _center_covariates(clues: Clues, settings: Settings) -> list[str]:
    """Numbers that differ between centers and never within one."""
    if clues.centers is None:
        return []
    taken = settings.columns
    free = [c for c in clues.columns.values() if c.name not in taken and not c.levels]
    steady = [c for c in free if c.steady_in(clues.centers) and not np.isnan(c.values).any()]
    # What the user did not name as a component is no covariate, if it looks like one.
    doses = clues.doses(settings.outcome.column)
    found = [
        c.name
        for c in steady
        if not c.says(names.LIKELY_DOSE, names.ROLES["arm"] + "$") and c.name not in doses.sure
    ]
    return found if len(found) <= len(np.unique(clues.centers)) // 5 else []
