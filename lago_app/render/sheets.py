"""Tables of unrounded numbers, for a spreadsheet."""

import math
import re

import numpy as np
import pandas as pd

from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.study import Settings
from lago_app.tables import export_csv
from lago_app.views.numbers import Numbers
from lago_app.views.package.cells import figures
from lago_app.views.package.tables import dose_column
from lago_app.views.table import Table
from lago_core.packages.confidence import Grid, members

MOST_ROWS = 100_000
"""Each package's chance is read off all the draws, so this many take some seconds."""


def confidence_set(analysis: StudyAnalysis) -> bytes:
    """The set's packages, cheapest first. Of more than `MOST_ROWS`, the cheapest."""
    problem, numbers = analysis.decision.any_problem, Numbers.of(analysis)
    kept = np.empty((0, len(problem.components)))
    for packages in members(problem, Grid.for_problem(problem, analysis.settings.confidence.grid)):
        kept = np.concatenate([kept, packages])
        kept = kept[np.argsort(problem.menu.cost(kept), kind="stable")[:MOST_ROWS]]
    doses = (dose_column(numbers, c) for c in analysis.settings.components)
    columns = dict(zip(doses, kept.T, strict=True)) | figures(problem, numbers, kept)
    rows = zip(*(values.T.tolist() for values in columns.values()), strict=True)
    return csv(Table("", (dict(zip(columns, row, strict=True)) for row in rows)))


def csv(table: Table) -> bytes:
    return export_csv(pd.DataFrame({h: [*map(_cell, own)] for h, own in table.numbers().items()}))


def _cell(value: object) -> str:
    """Twelve significant digits, so that 0.30000000000000004 reads 0.3."""
    if isinstance(value, float):
        return f"{value:z.12g}" if math.isfinite(value) else ""
    return "" if value is None else str(value)


def file_name(settings: Settings, ending: str) -> str:
    stem = re.sub(r"[\W_]+", "-", settings.title).strip("-")[:60] or "study"
    return re.sub(r"[^\w.]+", "-", stem + ending).lower()
