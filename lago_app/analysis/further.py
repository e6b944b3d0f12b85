"""A further goal's outcome or subgroup, as a study of its own."""

import numpy as np
from msgspec.structs import asdict, replace

from lago_app.study.files import Study
from lago_app.study.settings import Also, NextStage, Outcome, Prepare, Settings, StudyGoal
from lago_app.tables import Table
from lago_app.tables.cells import text_of
from lago_app.tables.headers import matching
from lago_core.errors import LagoError, quoted


def subgroup(table: Table, also: Also) -> Table:
    among = np.ones(len(table), bool)
    for column, values in also.where.items():
        if not (among := among & table.holds(column, values)).any():
            raise LagoError(
                f"No patient has {quoted(map(text_of, values), 'or')} in '{column}', which holds "
                f"{quoted(table.labels(column).levels, most=6)}."
            )
    return table.take(among)


def study_of(settings: Settings, also: Also, table: Table) -> Study:
    """`table` has the subgroup's rows, prepared. What the goal leaves out is as in the outcome."""
    main, given = settings.outcome, {k: v for k, v in asdict(also).items() if v is not None}
    keys = {key: given[key] for key in Outcome.__struct_fields__ if key in given}
    same = also.column is None or bool(matching(also.column, [main.column or ""]))
    outcome = replace(main, **keys) if same else replace(Outcome(size=main.size), **keys)
    # What is the same throughout the subgroup, or is this outcome, cannot be adjusted for.
    covariates = tuple(
        c
        for c in settings.covariates
        if not matching(c.column, [outcome.column or ""])
        and len(table.cells(c.column).unique()) > 1
    )
    orders = Prepare(order=settings.prepare.order, file_order=settings.prepare.file_order)
    goal = StudyGoal(target=also.target, change=also.change, direction=also.direction)
    own = replace(settings, outcome=outcome, covariates=covariates, prepare=orders, goal=goal)
    return Study(replace(own, also=(), scenarios=(), decisions=(), next_stage=NextStage()), table)
