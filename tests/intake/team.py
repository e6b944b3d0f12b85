"""A simulated trial in a team's own workbooks: patients by date, and a log of treated months."""

import io
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

DOSES = ["Training days", "Coaching visits", "SMS reminders"]
MONTHS = pd.date_range("2024-10-01", periods=6, freq="MS")


@cache
def _sheets(seed=0, clinics=12, patients=25):
    """The patients and the log of all six months. Training comes as a clinic starts, and stays."""
    rng, visits, log = np.random.default_rng(seed), [], []
    for clinic in range(clinics):
        name, level = f"Clinic {chr(65 + clinic)}", rng.normal(-0.6, 0.2)
        days = 1 + clinic % 5
        for time, month in enumerate(MONTHS):
            doses = np.zeros(3, int)
            if time > clinic % 4:
                doses = np.array([days, rng.integers(0, 8), rng.integers(2)])
                trained = days * (time == clinic % 4 + 1)
                log.append([name, month, trained, doses[1], "Yes" if doses[2] else "No"])
            chance = expit(level + doses @ [0.1, 0.15, 0.3])
            for _ in range(patients):
                day = month + pd.Timedelta(days=int(rng.integers(28)))
                outcome = "Yes" if rng.random() < chance else "No"
                visits.append([f"P{len(visits):05}", name, day, rng.integers(30, 80), outcome])
    return (
        pd.DataFrame(visits, columns=["Patient ID", "Clinic", "Visit date", "Age", "Outcome"]),
        pd.DataFrame(log, columns=["Facility", "Month", *DOSES]),
    )


def parts(stage=None, seed=0):
    """Of stage 1 or 2, or of both."""
    visits, log = (sheet.copy() for sheet in _sheets(seed))
    if stage is None:
        return visits, log
    first = stage == 1
    return visits[(visits["Visit date"] < MONTHS[3]) == first], log[
        (log.Month < MONTHS[3]) == first
    ]


def workbook(visits, log=None, name="Delivery log"):
    content = io.BytesIO()
    with pd.ExcelWriter(content) as book:
        visits.to_excel(book, sheet_name="Patients", index=False)
        if log is not None:
            log.to_excel(book, sheet_name=name, index=False)
    return content.getvalue()
