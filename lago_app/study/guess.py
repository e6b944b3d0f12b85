"""First guesses at which column is what. The Data page shows them all for correction."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from lago_app.study import roles
from lago_app.study.settings import Model, Settings
from lago_app.tables import Table
from lago_core.arrays import Bools, Floats
from lago_core.errors import LagoError
from lago_core.trial import MAX_COMPONENTS

NAMES = {
    "center": r"cent(er|re)|site|clinic|facility|hospital|cluster|village|school|practice|ward",
    "stage": r"stage|phase|wave|round",
    "period": r"period|month|quarter|week|year|date|time",
    "arm": r"arm|group|allocation|treatment|treated|intervention|condition|pre post|exposed",
    "weights": r"(sampling |sample |survey )(weight|wt)|weights|ipw",
}
LABEL_SUFFIX = r"(study |trial |treatment )?({})( ?(id|name|code|no|number))?"
OUTCOME = r"\b(outcome|y|events?|mean|response|result|score|proportions?|success(es)?|endpoint)\b"
SIZE = r"\b(n|size|patients|participants|people|total|eligible|enrolled|denominator)\b"
EXPOSURE = r"\b((person|patient|bed|child|catheter) ?(years|months|days|time)|pyrs?|at risk)\b"
COUNT = r"\b(number|no|num|count)\b"
SD = r"\b(sd|std|stdev|standard deviation)\b"
DOSE = r"\b(dose|days?|visits?|sessions?|hours?|messages?|calls?|training|coaching|x\d+)\b"
IDENTIFIER = r"\b(id|record|row|index|unnamed)\b"
MOST_GUESSED_COLUMNS = 60
MOST_UNLABELLED_SUMMARIES = 100


def guessed(
    table: Table, title: str, outcome: str | None = None, components: Sequence[str] = ()
) -> Settings:
    """Settings for a table that has none, with the outcome and the components if they are known."""
    components = [table.find(name) for name in components]
    named = _named_roles(table)
    numbers = _numeric_columns(table, taken=set(named.values()))
    exposure = next((n for n in numbers if re.search(EXPOSURE, roles.words(n))), None)
    numbers.pop(exposure or "", None)
    settings = Settings(format=1, title=title, model=Model(recommended=True))
    for role in ("center", "stage", "period", "arm", "weights"):
        settings = roles.with_role(settings, table, role, named.get(role))
    control = _control_rows(table, settings)
    doses = components or ([] if control is None else _components(numbers, control))
    results = {name: values for name, values in numbers.items() if name not in doses} or numbers
    likeliest, size, sd = _results(results, _rows_are_summaries(table, settings))
    outcome = table.find(outcome) if outcome else likeliest
    numbers = {name: values for name, values in numbers.items() if name not in (outcome, size, sd)}
    settings = settings.changed("outcome", size=size, sd=sd, exposure=None if sd else exposure)
    components = components or _components(numbers, control)
    settings = roles.with_components(settings, table, components)
    others = {name: values for name, values in numbers.items() if name not in components}
    settings = roles.with_covariates(settings, _center_covariates(table, settings, others))
    return roles.with_outcome(settings, table, outcome)


def carried_over(settings: Settings, table: Table) -> Settings | None:
    """The same settings for another table, if it has every column that they name."""
    try:
        for column in roles.named_columns(settings):
            table.find(column)
    except LagoError:
        return None
    if not (settings.components and settings.outcome.column):
        return None
    return roles.refreshed(settings, table)


def _named_roles(table: Table) -> dict[str, str]:
    found = {}
    for role, pattern in NAMES.items():
        matching = [
            c for c in table.columns if re.fullmatch(LABEL_SUFFIX.format(pattern), roles.words(c))
        ]
        if matching and (role != "arm" or roles.control_of(table, matching[0]) is not None):
            found[role] = matching[0]
    return found


def _numeric_columns(table: Table, taken: set[str]) -> dict[str, Floats]:
    """A column with a mistyped cell is kept as unknown values, so that the cell is reported."""
    numbers = {}
    for name in table.columns[:MOST_GUESSED_COLUMNS]:
        if name not in taken and not re.search(IDENTIFIER, roles.words(name)):
            try:
                numbers[name] = table.numbers(name)
            except LagoError:
                if table.is_numeric(name):
                    numbers[name] = np.full(len(table), np.nan)
    return numbers


def _rows_are_summaries(table: Table, settings: Settings) -> bool:
    """Whether there is a row per center and time; without centers, whether rows are few."""
    data = settings.data
    if data.center is None:
        return len(table) <= MOST_UNLABELLED_SUMMARIES
    labels = [name for name in (data.center, data.stage, data.period, data.arm) if name]
    return not table.frame.duplicated(labels).any()


def _results(numbers: dict[str, Floats], summaries: bool) -> tuple[str | None, ...]:
    """The outcome's column, and for summary rows those of the size and the SD."""

    def named(pattern: str, names: Iterable[str]) -> list[str]:
        return [name for name in names if re.search(pattern, roles.words(name))]

    sd = next(iter(named(SD, numbers)), None)
    counts = [name for name, values in numbers.items() if name != sd and _are_counts(values)]
    counts = [
        name for name in counts if not roles.reads_as_average(name) and np.nanmin(numbers[name]) > 0
    ]
    sizes = named(SIZE, counts) or named(COUNT, counts)
    size = max(sizes, key=lambda name: np.nansum(numbers[name]), default=None)
    if not (summaries or sd) or len(numbers) < 2:
        size = None
    others = [name for name in numbers if name not in (size, sd)]
    outcome = next(reversed(named(OUTCOME, others) or others), None)
    if outcome and np.isin(np.nan_to_num(numbers[outcome]), (0, 1)).all() and not sd:
        size = None  # Yes or no, for each patient.
    return outcome, size, size and sd


def _are_counts(values: Floats) -> bool:
    known = values[~np.isnan(values)]
    return len(known) > 0 and bool(np.all(known % 1 == 0))


def _control_rows(table: Table, settings: Settings) -> Bools | None:
    if settings.data.arm is None:
        return None
    arms = table.labels(settings.data.arm, missing_markers=True)
    return arms.codes == arms.levels.index(str(settings.data.control))


def _components(numbers: dict[str, Floats], control: Bools | None) -> list[str]:
    """Doses are zero under control. Without arms they are told by their names, or their zeros."""
    named = [name for name in numbers if re.search(DOSE, roles.words(name))]
    if control is not None:
        found = [
            name
            for name, values in numbers.items()
            if not np.nan_to_num(values[control]).any()
            and (np.nan_to_num(values).any() or name in named)
        ]
    else:
        found = [n for n, v in numbers.items() if n in named or (v.size and np.fmin.reduce(v) == 0)]
    return (found or named)[:MAX_COMPONENTS]


def _center_covariates(table: Table, settings: Settings, numbers: dict[str, Floats]) -> list[str]:
    """Columns that differ between centers and never within one."""
    if settings.data.center is None or not len(table):
        return []
    _, first, center = np.unique(
        table.labels(settings.data.center).codes, return_index=True, return_inverse=True
    )
    steady = [
        name
        for name, values in numbers.items()
        if np.array_equal(values, values[first][center]) and np.ptp(values) > 0
    ]
    return steady if len(steady) <= len(first) // 5 else []
