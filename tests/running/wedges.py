"""An invented stepped wedge, and its study part of the way through."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd

from lago_app.analysis.recording import record_of, with_record
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.files import Study
from lago_app.render.study_json import result
from lago_app.schema.study import read_settings
from lago_app.tables import table_of
from lago_app.views.notices.listing import notices
from tests.cli.studies import study_text

STARTS = {f"S{site:02}": 2 + (site - 1) // 2 for site in range(1, 11)}
"""Two sites start in each of the periods 2 to 6. S11 and S12 never do."""
LATER = {site: start for site, start in STARTS.items() if start > 4}
SCHEDULE = {"periods": 6, "starts": LATER}
NOON = datetime(2027, 3, 1, 12, tzinfo=UTC)


def wedge(seed=3, effect=1.0):
    """Twelve sites of unequal size in six periods. A visit adds 0.5 to the score, and a day 1."""
    rng = np.random.default_rng(seed)
    site, period = np.divmod(np.arange(72), 6)
    names = [f"S{number + 1:02}" for number in site]
    treated = period + 1 >= np.array([STARTS.get(name, 99) for name in names])
    cells = pd.DataFrame({
        "site": names,
        "period": period + 1,
        "stage": 1 + period // 2,
        "arm": np.where(treated, "package", "control"),
        "visits": treated * rng.integers(1, 9, 72),
        "days": treated * rng.integers(1, 4, 72),
        "level": 50 + rng.normal(0, 1, 12)[site] + 0.3 * period,
    })  # fmt: skip
    rows = cells.loc[cells.index.repeat(10 + site)].reset_index(drop=True)
    gain = effect * (0.5 * rows["visits"] + rows["days"])
    return rows.assign(score=(rows.pop("level") + gain + rng.normal(0, 4, len(rows))).round(2))


ROWS = wedge()
SO_FAR = ROWS[ROWS["period"] <= 4]
BASE = {
    "data": {"path": None, "stage": "stage", "period": "period"},
    "model": {"center_effects": True, "period_effects": True, "variance": "model"},
    "goal": {"target": 54},
}


def text_of(**changes):
    sections = {
        name: BASE[name] | changes.get(name, {}) if name in BASE else changes[name]
        for name in BASE | changes
    }
    for name in {"model", "next_stage"} & {*sections}:
        sections[name] = {key: value for key, value in sections[name].items() if value is not None}
    return study_text(**sections)


def analysed(rows=SO_FAR, **changes):
    return on_rows(read_settings(text_of(**changes).encode(), "study.toml"), rows)


def on_rows(settings, rows):
    return StudyAnalysis(Study(settings, table_of(rows)))


def json_of(analysis):
    return result(analysis, notices(analysis))


def warning(analysis, code):
    return next((notice for notice in notices(analysis) if notice.code == code), None)


def recorded(analysis, note=""):
    """The settings, with the analysis's decision on record."""
    return with_record(analysis.settings, record_of(analysis, note, [], NOON))
