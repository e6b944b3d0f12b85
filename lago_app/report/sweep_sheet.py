"""A sweep as a table for a spreadsheet."""

import pandas as pd

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.analysis.sweeps import Swept
from lago_app.rounding import tidy
from lago_app.tables import export_csv
from lago_app.wording.tables import dose_headings
from lago_app.wording.what_if import swept_title


def sweep(analysis: StudyAnalysis, swept: Swept) -> bytes:
    """For each price or goal: the cheapest package, and its cost."""
    found, doses = swept.found, dose_headings(analysis.settings.components)
    rows = [
        [*map(tidy, [value, *package, spent.sum()])]
        for value, package, spent in zip(swept.values, found.packages, found.spent, strict=True)
    ]
    headings = [swept_title(analysis, swept.component).removesuffix(" (%)"), *doses, "Cost"]
    return export_csv(pd.DataFrame(rows, columns=headings))
