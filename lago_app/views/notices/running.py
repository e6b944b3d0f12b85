"""Warnings on a running stepped wedge, and on the record of decisions."""

from collections.abc import Iterator

from lago_app.analysis.next_stage.schedule import PARALLEL_KEYS
from lago_app.analysis.study import StudyAnalysis
from lago_app.views.notices.notice import Notice, Remedy
from lago_app.views.numbers import period_name
from lago_core.errors import quoted


def wedge_as_parallel(analysis: StudyAnalysis) -> Iterator[Notice]:
    if analysis.decision.outlook is None or (progress := analysis.progress) is None:
        return
    # After a single step it may well be a parallel trial with a baseline period.
    if progress.is_wedge and progress.steps > 1:
        yield Notice(
            "wedge-as-parallel",
            "The data are a stepped wedge, but the projected power takes the centers to come as "
            "new, and half of them as controls.",
            Remedy(
                "Plan it as a stepped wedge",
                lambda s: s.changed("next_stage", futility=None, **dict.fromkeys(PARALLEL_KEYS)),
                "In [next_stage], give periods and starts in place of centers, "
                "patients_per_center and power.",
            ),
        )


def absent_centers(analysis: StudyAnalysis) -> Iterator[Notice]:
    if (schedule := analysis.schedule) is None or analysis.progress is None:
        return
    in_transition = [name for name, start in schedule.starts.items() if start <= schedule.done]
    explained = {*analysis.settings.next_stage.left_out, *in_transition}
    if names := tuple(name for name in analysis.progress.absent if name not in explained):
        last = period_name(analysis.progress.periods, schedule.done)
        yield Notice(
            "absent-centers",
            f"The plan counts on {quoted(names)}, which gave no data in {last}.",
            Remedy(
                "They have left: leave them out" if names[1:] else "It has left: leave it out",
                lambda s: s.changed("next_stage", left_out=(*s.next_stage.left_out, *names)),
                "Name those that have left under left_out in [next_stage].",
            ),
        )


def late_start(analysis: StudyAnalysis) -> Iterator[Notice]:
    if (schedule := analysis.schedule) and schedule.late:
        moved = dict.fromkeys(schedule.late, schedule.done + 1)
        yield Notice(
            "late-start",
            f"{quoted(schedule.late)} should have started, but the data show no package there. "
            "The plan takes the start to be in the next period.",
            Remedy(
                "Start in the next period",
                lambda s: s.changed("next_stage", starts=s.next_stage.starts | moved),
                "Correct starts in [next_stage].",
            ),
        )


def chosen_without_start(analysis: StudyAnalysis) -> Iterator[Notice]:
    if (schedule := analysis.schedule) is None:
        return
    if names := [name for name in schedule.control if name in analysis.settings.next_stage.chosen]:
        starts = dict.fromkeys(names, schedule.done + 1)
        yield Notice(
            "chosen-without-start",
            f"A package was chosen for {quoted(names)}, but without a start it is never given.",
            Remedy(
                "Start in the next period",
                lambda s: s.changed("next_stage", starts=s.next_stage.starts | starts),
                "Add to starts in [next_stage].",
            ),
        )


def record_altered(analysis: StudyAnalysis) -> Iterator[Notice]:
    for number, record in enumerate(analysis.settings.decisions, 1):
        if not record.intact:
            yield Notice(
                "record-altered",
                f"The record of decision {number} has been edited since it was made. Put back its "
                "[[decisions]] entry from an earlier copy of the study.",
            )
