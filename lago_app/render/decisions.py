"""The centers' sheets of instructions."""

from collections.abc import Sequence
from typing import Any

from lago_app.render.web import filled
from lago_app.views import numbers as say
from lago_app.views.next_stage import about_wedge
from lago_app.views.next_stage.about_records import Account
from lago_app.views.table import Table
from lago_core.packages.dealing import LEARNING

RECORD_DOSES = "Record the doses that you really deliver, even where they differ from these."
LEARNS = (
    "This package was dealt at random, so that the trial learns what each component does. "
    "Please deliver it as written, even if another center's differs."
)


def addressees(account: Account) -> list[str]:
    """The centers that get a sheet. If none is listed, one unnamed sheet serves all."""
    return [*account.record.centers, *account.record.control] or [""]


def instructions(account: Account, centers: Sequence[str]) -> str:
    """HTML with a printed page for each center. It has no predictions, which could sway staff."""
    return filled(
        "instructions.html",
        study=account.numbers.settings.title or "LAGO trial",
        decision=account.title,
        seal=account.record.seal[:12],
        sheets=[_sheet(account, center) for center in centers],
    )


def _sheet(account: Account, center: str) -> dict[str, Any]:
    record = account.record
    if center in record.control:
        lead = "Go on with usual care and with collecting data. Do not start the package yet."
        return {"center": center, "lead": lead, "doses": [], "notes": []}
    plan = record.centers.get(center, record.recommendation)
    for c in account.components:
        if not c.can_mean(dose := plan.package.get(c.column, 0)):
            lead = f"The recorded dose of {c.title}, {say.exact(dose)}, cannot be given."
            notes = ["Ask the trial's team to correct this package and record the decision again."]
            return {"center": center, "lead": lead, "doses": [], "notes": notes}
    notes, labels = [RECORD_DOSES], account.labels
    package, noun = account.numbers.package(account.doses(plan)), say.period_noun(labels)
    lead = f"In the next stage, deliver {package}."
    if record.periods:
        start = about_wedge.period_name(labels, max(plan.start or 0, len(labels) + 1))
        lead = f"From {start}, deliver {package} in each {noun}."
    if not any(plan.package.values()):
        lead = "Deliver none of the components in the next stage, and go on collecting data."
    elif plan.start is not None and plan.start > len(account.labels):
        when = about_wedge.period_name(labels, plan.start)
        lead = lead if record.periods else f"From {when}, deliver {package}."
        lead += " Until then, go on with usual care."
    notes += [LEARNS] if plan.status == LEARNING else []
    doses = [
        {
            "Component": say.axis_title(c),
            "Deliver": say.dose_text(c, plan.package.get(c.column, 0)),
            "Delivered (fill in)": " ",
        }
        for c in account.components
    ]
    return {
        "center": center or "Each center",
        "lead": lead,
        "doses": Table("Doses", doses),
        "notes": notes,
    }
