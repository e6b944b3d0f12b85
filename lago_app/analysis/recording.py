"""Freezing the decision that an analysis shows."""

import tomllib
from collections.abc import Sequence
from datetime import datetime

from msgspec.structs import replace

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.settings_files import MAX_SETTINGS_BYTES, write_settings
from lago_app.study.record_settings import Assignment, Record
from lago_app.study.settings import Settings, read_settings
from lago_core import LagoError, Recommendation, __version__

# A study whose settings pass their limit could not be opened again, so leave room for them to grow.
MOST_BYTES = MAX_SETTINGS_BYTES * 4 // 5


def record_of(analysis: StudyAnalysis, note: str, warnings: Sequence[str], now: datetime) -> Record:
    settings, decision, trial = analysis.settings, analysis.decision, analysis.observed.trial
    if settings.has_placeholders or (best := decision.recommendation) is None:
        raise LagoError("There is no decision to record yet. Enter the prices and the goal first.")
    honest, plans = decision.picked(best), analysis.centers
    control = analysis.schedule.control if analysis.schedule else ()
    frozen = write_settings(replace(settings, decisions=(), scenarios=()))
    record = Record(
        date=now.isoformat(timespec="seconds"),
        version=__version__,
        checksum=analysis.study.table.checksum,
        patients=trial.patients,
        recommendation=replace(_assignment(best), mean=honest.mean, interval=honest.interval),
        settings=tomllib.loads(frozen.decode()),
        note=note.strip(),
        joined_checksums=tuple(t.checksum for t in analysis.study.joined_tables().values()),
        stages=trial.stage.levels if trial.stage else (),
        periods=trial.period.levels if trial.period else (),
        centers={
            name: replace(_assignment(plan.recommendation), start=plan.start, new=plan.new)
            for name, plan in plans.items()
            if plan.planned
        },
        control=control,
        left_out=tuple(n for n, plan in plans.items() if not plan.planned and n not in control),
        power=analysis.planned_power,
        warnings=tuple(warnings),
    )
    # The seal is of the record as it will be read back.
    stored = write_settings(Settings(format=1, decisions=(record,)))
    (record,) = read_settings(stored, "The record").decisions
    return replace(record, seal=record.fingerprint)


def with_record(settings: Settings, record: Record) -> Settings:
    settings = replace(settings, decisions=(*settings.decisions, record))
    if len(write_settings(settings)) > MOST_BYTES:
        raise LagoError(
            "The study has no room for another record of so many centers. Keep the report and the "
            "packages by center as the record of this decision."
        )
    return settings


def _assignment(best: Recommendation) -> Assignment:
    return Assignment(best.package, best.cost, best.mean, best.interval, best.status)
