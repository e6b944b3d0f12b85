"""First guesses at which column is what. The Data page shows them all for correction."""

import re

import numpy as np

from lago_app.study import roles
from lago_app.study.settings import Settings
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
    "size": r"n|size|patients|participants|total|eligible|denominator|sample size|n patients",
    "sd": r"sd|std|stdev|std dev|standard deviation",
}
LABEL_SUFFIX = r"(study |trial |treatment )?({})( ?(id|name|code|no|number))?"
OUTCOME = r"\b(outcome|y|events?|mean|response|result|score|proportions?|success(es)?|endpoint)\b"
DOSE = r"\b(dose|days?|visits?|sessions?|hours?|messages?|calls?|training|coaching|x\d+)\b"
IDENTIFIER = r"\b(id|record|row|index|unnamed)\b"
MOST_GUESSED_COLUMNS = 60


def guessed(table: Table, title: str) -> Settings:
    """Settings for a table that has none."""
    named = _named_roles(table)
    numbers = _numeric_columns(table, taken=set(named.values()))
    settings = Settings(format=1, title=title)
    for role in ("center", "stage", "period", "arm", "weights"):
        settings = roles.with_role(settings, table, role, named.get(role))
    control = _control_rows(table, settings)
    doses = [] if control is None else _components(numbers, control)
    outcome = _outcome([name for name in numbers if name not in doses] or list(numbers))
    numbers.pop(outcome or "", None)
    if "sd" in named or (outcome and "size" in named and _counts(table, outcome, named["size"])):
        settings = settings.changed("outcome", size=named.get("size"), sd=named.get("sd"))
    components = _components(numbers, control)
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


def _words(column: str) -> str:
    return re.sub(r"[\W_]+", " ", column.casefold()).strip()


def _named_roles(table: Table) -> dict[str, str]:
    found = {}
    for role, pattern in NAMES.items():
        matching = [
            c for c in table.columns if re.fullmatch(LABEL_SUFFIX.format(pattern), _words(c))
        ]
        if matching and (role != "arm" or roles.control_of(table, matching[0]) is not None):
            found[role] = matching[0]
    return found


def _numeric_columns(table: Table, taken: set[str]) -> dict[str, Floats]:
    """A column with a mistyped cell is kept as unknown values, so that the cell is reported."""
    numbers = {}
    for name in table.columns[:MOST_GUESSED_COLUMNS]:
        if name not in taken and not re.search(IDENTIFIER, _words(name)):
            try:
                numbers[name] = table.numbers(name)
            except LagoError:
                if table.is_numeric(name):
                    numbers[name] = np.full(len(table), np.nan)
    return numbers


def _outcome(columns: list[str]) -> str | None:
    named = [name for name in columns if re.search(OUTCOME, _words(name))]
    return next(reversed(named or columns), None)


def _counts(table: Table, events: str, size: str) -> bool:
    """Whether the outcome reads as events out of the size."""
    values, sizes = roles.known_values(table, events), roles.known_values(table, size)
    whole = len(values) == len(sizes) > 0 and bool(np.all(values % 1 == 0))
    return whole and bool(np.all(values <= sizes)) and values.max() > 1


def _control_rows(table: Table, settings: Settings) -> Bools | None:
    if settings.data.arm is None:
        return None
    arms = table.labels(settings.data.arm, missing_markers=True)
    return arms.codes == arms.levels.index(str(settings.data.control))


def _components(numbers: dict[str, Floats], control: Bools | None) -> list[str]:
    """Doses are zero under control. Without arms they are told by their names, or their zeros."""
    named = [name for name in numbers if re.search(DOSE, _words(name))]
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
