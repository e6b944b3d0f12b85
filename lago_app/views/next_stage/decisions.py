"""The record of decisions."""

from lago_app.analysis.study import StudyAnalysis
from lago_app.views.blocks import (
    Caption,
    Section,
)
from lago_app.views.next_stage import about_records
from lago_app.views.table import Table


def sections(analysis: StudyAnalysis) -> list[Section]:
    """For each record, a section on it, and one on what followed."""
    found = []
    for account in about_records.accounts(analysis):
        name, compared = f"decision {account.number}", account.comparisons()
        since = " ".join([account.verdict(), *account.details()])
        found.append(
            Section(
                account.title,
                [
                    " ".join(account.decided()),
                    account.note(),
                    "" if compared else since,
                    Table(f"The packages of {name}", account.packages()),
                    *map(
                        Caption,
                        [f"Warning at the time: {message}" for message in account.warnings()],
                    ),
                ],
            )
        )
        if compared:
            table = Table(f"Planned and delivered after {name}", compared, about_records.BASIS)
            found.append(Section(f"What followed {name}", [since, table]))
    return found


def settings_then(analysis: StudyAnalysis) -> list[Section]:
    """For the appendix."""
    return [
        Section(
            f"Settings at decision {account.number}",
            [
                Caption(
                    "; ".join(f"{row['Setting']} = {row['Value']}" for row in account.settings())
                    + "."
                ),
                Caption(account.provenance()),
            ],
        )
        for account in about_records.accounts(analysis)
    ]
