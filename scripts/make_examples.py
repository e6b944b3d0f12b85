"""Simulate the tables of the example studies: `python scripts/make_examples.py`.

No row comes from a real trial. The childbirth example takes its coefficients, stage sizes and
numbers of centers from the BetterBirth analysis in Bing, Spiegelman, Nevo and Lok (arXiv
2307.06552); its doses, birth volumes and scatter are invented.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

FOLDER = Path(__file__).resolve().parent.parent / "assets" / "examples"


def vaccination(rng):
    """A stepped wedge: infants due and fully vaccinated, per clinic and quarter.

    After a quarter of usual care, four more clinics start in each quarter. Training is given as a
    clinic starts, and lasts. Visits come in every quarter. Clinics differ, each has good and bad
    quarters, coverage rises anyway, and both components have diminishing returns.
    """
    # Each wave tries a little and a lot of each component. No clinic delivers just what was asked.
    asked = [(1, 4), (7, 3), (2, 17), (6, 14)]
    rows = []
    for clinic in range(24):
        level, size, first = rng.normal(0, 0.3), rng.integers(50, 130), 2 + clinic // 4
        days, visits = asked[clinic % 4]
        days = np.clip(days + rng.integers(-1, 2), 0, 8)
        for quarter in range(1, 9):
            treated = quarter >= first
            given = treated * days, treated * np.clip(visits + rng.integers(-3, 4), 0, 20)
            effect = 0.3 * np.sqrt(given[0]) + 0.19 * np.sqrt(given[1])
            share = expit(-0.1 + 0.03 * quarter + level + rng.normal(0, 0.15) + effect)
            due = rng.poisson(size)
            rows.append({
                "clinic": f"V{clinic + 1:02}",
                "stage": 1 + (quarter > 4) + (quarter > 6),
                "quarter": f"Q{quarter}",
                "arm": "intervention" if treated else "control",
                "training_days": given[0] * (quarter == first),
                "outreach_visits": given[1],
                "vaccinated": rng.binomial(due, share),
                "eligible": due,
            })  # fmt: skip
    return pd.DataFrame(rows)


def childbirth(rng):
    """The share of 18 essential practices carried out at each birth, before and after launch."""
    stages = {1: (2, 113, [3, 3], 4), 2: (4, 2143, [2, 3, 3, 2], 15), 3: (30, 5086, [2], 36)}
    frames = []
    for stage, (centers, births, launches, most_visits) in stages.items():
        for number, size in enumerate(rng.multinomial(births, np.full(centers, 1 / centers))):
            volume = round(rng.uniform(70, 300))
            launched = np.arange(size) >= size * 0.55
            days = launched * launches[number % len(launches)]
            visits = launched * rng.integers(1, most_visits + 1, size)
            mean = expit(-0.138 + 0.166 * days + 0.0344 * visits - 0.00202 * volume)
            done = rng.binomial(18, rng.beta(12 * mean, 12 * (1 - mean)))
            columns = {
                "stage": stage,
                "center": f"C{len(frames) + 1:02}",
                "arm": np.where(launched, "intervention", "control"),
                "launch_days": days,
                "coaching_visits": visits,
                "monthly_births": volume,
                "share_of_practices": (done / 18).round(3),
            }
            frames.append(pd.DataFrame(columns))
    return pd.concat(frames)


def screening(rng):
    """Eligible patients and those screened, per clinic and quarter."""
    components = {
        "training_days": (4, 0.16),
        "coaching_visits": (8, 0.07),
        "text_messages": (12, 0.035),
        "audit_reports": (4, 0.10),
        "navigator_hours": (20, 0.022),
        "outreach_events": (3, 0.09),
        "posters": (10, 0.0),
    }
    rows = []
    for clinic in range(48):
        treated, rural = clinic % 4 != 0, rng.random() < 0.4
        for quarter in range(1, 7):
            doses = {n: treated * rng.integers(0, most + 1) for n, (most, _) in components.items()}
            effect = sum(doses[name] * slope for name, (_, slope) in components.items())
            eligible = rng.integers(30, 80)
            share = expit(-0.9 + 0.04 * quarter - 0.3 * rural + effect)
            rows.append({
                "clinic": f"K{clinic + 1:02}",
                "stage": (quarter + 1) // 2,
                "quarter": f"Q{quarter}",
                "arm": "intervention" if treated else "control",
                **doses,
                "setting": "rural" if rural else "urban",
                "screened": rng.binomial(eligible, share),
                "eligible": eligible,
            })  # fmt: skip
    return pd.DataFrame(rows)


def blood_pressure(rng):
    """Systolic pressure after six months. Clinics differ by chance, so the data are clustered."""
    frames = []
    for clinic in range(40):
        treated, size = clinic % 3 != 0, rng.integers(25, 45)
        sessions, checks, calls = treated * rng.integers([0, 0, 0], [7, 13, 7])
        age = rng.normal(58, 9, size).round()
        mean = 148 - 1.5 * sessions - 0.55 * checks - 0.6 * calls + 0.25 * (age - 58)
        columns = {
            "clinic": f"P{clinic + 1:02}",
            "stage": 1 + (clinic >= 18),
            "arm": "intervention" if treated else "control",
            "counselling_sessions": sessions,
            "home_checks": checks,
            "pharmacist_calls": calls,
            "age": age.astype(int),
            "systolic": rng.normal(mean + rng.normal(0, 3), 12).round().astype(int),
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames)


def hiv_care(rng):
    """A stepped wedge with two outcomes: viral suppression, and patients lost to care.

    Peer support only ever comes with counselling. Tracing calls keep patients, and do little else.
    """
    rows = []
    for clinic in range(32):
        level, size, first = rng.normal(0, 0.25), rng.integers(60, 220), 1 + clinic % 4
        for month in range(6):
            sessions, peers, calls = rng.integers(0, 7), rng.integers(2), rng.integers(0, 5)
            sessions, peers, calls = (month >= first) * np.array(
                [sessions, peers * (sessions > 0), calls]
            )
            common = level + rng.normal(0, 0.08) + 0.02 * month
            suppressed = expit(0.3 + common + 0.13 * sessions + 0.45 * peers + 0.02 * calls)
            lost = expit(-1.5 - common - 0.02 * sessions - 0.1 * peers - 0.2 * calls)
            rows.append({
                "clinic": f"H{clinic + 1:02}",
                "stage": 1 + (month > 2),
                "month": f"2025-{month + 1:02}",
                "counselling_sessions": sessions,
                "peer_support": peers,
                "tracing_calls": calls,
                "patients": size,
                "suppressed": rng.binomial(size, suppressed),
                "lost": rng.binomial(size, lost),
            })  # fmt: skip
    return pd.DataFrame(rows)


def facilities(rng):
    """A ministry's list, for a scale-up."""
    return pd.DataFrame({
        "facility": [f"F{number:03}" for number in range(1, 301)],
        "district": rng.choice(["Coast", "Hills", "Lakes", "Plains", "Valley"], 300),
        "patients": rng.lognormal(4.6, 0.4, 300).round().astype(int),
        "travel": rng.choice([1, 1.25, 1.6], 300, p=[0.6, 0.25, 0.15]),
        "now": rng.beta(22, 20, 300).round(2),
    })  # fmt: skip


TABLES = {
    "vaccination": vaccination,
    "childbirth": childbirth,
    "screening": screening,
    "blood-pressure": blood_pressure,
    "hiv-care": hiv_care,
    "facilities": facilities,
}


def table(name):
    return TABLES[name](np.random.default_rng(2024))


if __name__ == "__main__":
    for name in TABLES:
        table(name).to_csv(FOLDER / f"{name}-simulated.csv", index=False, lineterminator="\n")
