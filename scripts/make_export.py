"""Simulate the raw export that the tutorial starts from: `python scripts/make_export.py`.

No row comes from a real trial. It is laid out as REDCap exports one: a row for each patient and
event. The doses are in a second table, which the trial's manager would keep.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

FOLDER = Path(__file__).resolve().parent.parent / "assets" / "examples"
CLINICS, PATIENTS = 24, 40


def tables():
    """The export and the doses, by the names of their files."""
    rng = np.random.default_rng(2024)
    treated = np.arange(CLINICS) % 3 > 0
    sites = np.array([f"clinic_{number + 1:02}" for number in range(CLINICS)])
    sessions, visits = (treated * rng.integers(1, top, CLINICS) for top in (7, 11))
    clinic = np.repeat(np.arange(CLINICS), PATIENTS)
    level = -0.5 + 0.22 * sessions + 0.12 * visits + rng.normal(0, 0.15, CLINICS)
    status = np.where(rng.random(len(clinic)) < expit(level[clinic]), "In care", "Not in care")
    status = np.where(rng.random(len(clinic)) < 0.03, "UNK", status)

    def event(name, **fields):
        ids = {"record_id": np.arange(len(clinic)) + 1, "redcap_event_name": name}
        return pd.DataFrame(
            ids | {"redcap_data_access_group": sites[clinic]} | fields, dtype=object
        )

    enrolment = event(
        "enrolment_arm_1",
        stage=1 + clinic // 12,
        arm=np.where(treated[clinic], "intervention", "control"),
        age=rng.integers(18, 65, len(clinic)),
        enrolment_complete=2,
    )
    follow_up = event("month_6_arm_1", care_status=status, follow_up_complete=2)
    export = pd.concat([enrolment, follow_up]).sort_values("record_id", kind="stable")
    doses = pd.DataFrame({"site": sites, "counselling_sessions": sessions, "home_visits": visits})
    return {"retention-simulated.csv": export, "retention-doses-simulated.csv": doses[treated]}


if __name__ == "__main__":
    for name, table in tables().items():
        table.to_csv(FOLDER / name, index=False, lineterminator="\n")
