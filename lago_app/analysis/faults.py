"""Which part of a study an error comes from."""

from operator import attrgetter

from msgspec.structs import replace

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.study.settings import Confidence, NextStage
from lago_core.errors import LagoError

DECISIONS = ("decision.confidence_set", "decision.sure", "decision.within_budget", "centers")


def at_fault(analysis: StudyAnalysis, error: LagoError) -> str:
    """One of "data", "model", "confidence", "next_stage" and "goal"; empty if not the study's."""

    def fails(attempt: StudyAnalysis, part: str) -> bool:
        try:
            attrgetter(part)(attempt)
        except LagoError as again:
            return str(again) == str(error)
        return False

    for name, part in (("data", "observed"), ("model", "fitted")):
        if fails(analysis, part):
            return name
    if not any(fails(analysis, part) for part in DECISIONS):
        return ""
    for name, default in (("confidence", Confidence()), ("next_stage", NextStage())):
        without = analysis.under(replace(analysis.settings, **{name: default}))
        if not any(fails(without, part) for part in DECISIONS):
            return name
    return "goal"
