"""The simulated studies that ship with the app, and blank tables to type into."""

from collections.abc import Sequence
from functools import cache

import pandas as pd

from lago_app.intake.files import Study, load_study
from lago_app.intake.reading import roles
from lago_app.locations import ASSETS
from lago_app.schema.study import NEW_GOAL, Data, Outcome, Settings, StudyModel
from lago_app.tables import table_of
from lago_core.errors import LagoError
from lago_core.trial.trial import MAX_COMPONENTS

EXAMPLES = {
    "vaccination": "A stepped wedge of 24 clinics, with training once and visits every quarter.",
    "childbirth": "Two components, and a proportion for each birth. A look-alike of BetterBirth.",
    "screening": "Seven components, and counts of patients screened per clinic and quarter.",
    "blood-pressure": "Three components, and a measurement for which lower is better.",
    "hiv-care": "Two goals, a set-up cost, a limit on nurses' hours, and a rule on components.",
}
FIRST_EXAMPLE = "vaccination"
BETTERBIRTH = "betterbirth"
"""A what-if with a paper's coefficients. It has no data, simulated or real."""

TEMPLATES = {
    "Events out of patients, per center": Outcome("events", kind="binary", size="patients"),
    "Mean and SD, per center": Outcome("mean", kind="continuous", size="patients", sd="sd"),
    "A measurement, per patient": Outcome("outcome", kind="continuous"),
    "Yes or no, per patient": Outcome("outcome", kind="binary"),
}


@cache
def example(name: str) -> Study:
    return load_study(ASSETS / "examples" / f"{name}.toml")


def is_example(settings: Settings) -> bool:
    return settings.data.source in [f"{name}-simulated.csv" for name in EXAMPLES]


def blank_study(template: str, components: Sequence[str]) -> Study:
    """A study without rows whose columns already have their roles."""
    outcome = TEMPLATES[template]
    results = [name for name in (outcome.column, outcome.sd, outcome.size) if name]
    columns = ["center", "stage", "arm", *components, *results]
    distinct = len({name.casefold() for name in columns}) == len(columns)
    if not (distinct and 1 <= len(components) <= MAX_COMPONENTS):
        raise LagoError(
            f"Name 1 to {MAX_COMPONENTS} components, with commas between them. Each name must "
            f"differ from the others and from center, stage, arm, {', '.join(results)}."
        )
    table = table_of(pd.DataFrame(columns=columns, dtype=str))
    settings = Settings(
        format=1,
        title="New study",
        data=Data(
            center="center", stage="stage", arm="arm", control="control", source="typed rows"
        ),
        outcome=outcome,
        model=StudyModel(recommended=True),
        goal=NEW_GOAL,
    )
    return Study(roles.with_components(settings, table, table.columns[3 : -len(results)]), table)
