"""Freezing the decision that an analysis shows."""

import hashlib
import json
import tomllib
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np
from msgspec.structs import replace

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.files import Study
from lago_app.intake.privacy import Privacy, to_send
from lago_app.schema.files import MAX_SETTINGS_BYTES, write_settings
from lago_app.schema.records import Assignment, Record
from lago_app.schema.study import Settings, read_settings
from lago_core import LagoError, Recommendation, __version__
from lago_core.packages.centers import CHOSEN
from lago_core.trial.progress import delivery

# A study whose settings pass their limit could not be opened again, so leave room for them to grow.
MOST_BYTES = MAX_SETTINGS_BYTES * 4 // 5


def record_of(analysis: StudyAnalysis, note: str, warnings: Sequence[str], now: datetime) -> Record:
    settings, decision, trial = analysis.settings, analysis.decision, analysis.observed.trial
    if settings.has_placeholders or (best := decision.planned) is None:
        raise LagoError("There is no decision to record yet. Enter the prices and the goal first.")
    plans, privacy = analysis.centers, Privacy(analysis.study)
    control = analysis.schedule.control if analysis.schedule else ()
    record = Record(
        date=now.isoformat(timespec="seconds"),
        version=__version__,
        checksum=analysis.study.table.checksum,
        patients=trial.patients,
        outcome_mean=delivery(trial, np.arange(len(trial.size))).mean,
        recommendation=_assignment(best),
        settings=privacy.in_settings(_frozen(settings)),
        note=note.strip(),
        joined_checksums=_joined(analysis.study),
        stages=trial.stage.levels if trial.stage else (),
        periods=trial.period.levels if trial.period else (),
        centers={
            name: replace(
                _assignment(plan.recommendation),
                start=plan.start,
                new=plan.new,
                advised=plan.usual.package if plan.recommendation.status == CHOSEN else None,
            )
            for name, plan in plans.items()
            if plan.planned
        },
        control=control,
        left_out=tuple(n for n, plan in plans.items() if not plan.planned and n not in control),
        power=analysis.planned_power,
        warnings=tuple(map(privacy.in_text, warnings)),
        horizon=analysis.horizon,
        gradual=analysis.observed.gradual,
    )
    # The seal is of the record as it will be read back.
    stored = write_settings(Settings(format=1, decisions=(record,)))
    (record,) = read_settings(stored, "The record").decisions
    return replace(record, seal=record.fingerprint)


def is_recorded(study: Study) -> bool:
    """Whether the latest record was made on these very data and settings."""
    if study.settings.data.on_record and study.settings.data.on_record == _tie(study):
        return True
    hidden = Privacy(study).in_settings
    return any(
        (record.checksum, record.joined_checksums) == (study.table.checksum, _joined(study))
        and hidden(record.settings) == hidden(_frozen(study.settings))
        for record in study.settings.decisions[-1:]
    )


def for_sending(study: Study) -> Study:
    """The study to send. Its table is not the one on record, so it notes if the decision is."""
    sent = to_send(study)
    holds = is_recorded(study) and sent.settings.decisions[-1:] == study.settings.decisions[-1:]
    return Study(sent.settings.changed("data", on_record=_tie(sent) if holds else None), sent.table)


def with_record(settings: Settings, record: Record) -> Settings:
    settings = replace(settings, decisions=(*settings.decisions, record))
    if len(write_settings(settings)) > MOST_BYTES:
        raise LagoError(
            "The study has no room for another record of so many centers. Keep the report and the "
            "packages by center as the record of this decision."
        )
    return settings


def _tie(study: Study) -> str:
    """A checksum of the tables, the settings and the latest record's seal."""
    # A whole number may come back from a file as a float.
    settings = json.loads(json.dumps(_frozen(study.settings)), parse_int=float)
    seals = [record.seal for record in study.settings.decisions[-1:]]
    content = json.dumps([study.table.checksum, _joined(study), settings, seals], sort_keys=True)
    return hashlib.sha256(content.encode()).hexdigest()


def _frozen(settings: Settings) -> dict[str, Any]:
    settings = settings.changed("data", on_record=None)
    return tomllib.loads(write_settings(replace(settings, decisions=(), scenarios=())).decode())


def _joined(study: Study) -> tuple[str, ...]:
    return tuple(table.checksum for table in study.joined_tables(with_list=False).values())


def _assignment(best: Recommendation) -> Assignment:
    said = best.picked
    also = {name: own.picked.mean for name, own in best.also.items()} or None
    return Assignment(
        best.package,
        best.cost,
        said.mean,
        said.interval,
        best.status,
        chance=said.chance,
        also=also,
        to_give=None if best.to_give == best.package else best.to_give,
    )
