"""Warnings on the next stage."""

from collections.abc import Iterator
from functools import partial

from lago_app.analysis.next_stage.centers import MOST_CENTERS, committees
from lago_app.analysis.next_stage.schedule import is_over
from lago_app.analysis.package.decision import doses_of, estimated_icc
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.planning import exploring, with_chosen
from lago_app.views import numbers as say
from lago_app.views.next_stage import centers, power
from lago_app.views.notices.notice import Notice, Remedy
from lago_app.views.numbers import Numbers
from lago_app.views.package.answers import BEYOND_DATA, untried_doses
from lago_core.checks.clustering import between_centers
from lago_core.errors import listed
from lago_core.packages.centers import CHOSEN
from lago_core.packages.exploring import learners

UNDERSTATED_ICC = 0.8
USUAL_EXPLORE = 0.4


def center_extrapolation(analysis: StudyAnalysis) -> Iterator[Notice]:
    planned = [plan.recommendation for plan in centers.planned(analysis).values()]
    if count := sum(bool(untried_doses(analysis, best.package)) for best in planned):
        yield Notice(
            "center-extrapolation",
            f"For {say.counted(count, 'center')}, the package has a dose that the trial never "
            f"tried. {BEYOND_DATA[analysis.fitted.response.kind]}",
        )


def chosen_against_rules(analysis: StudyAnalysis) -> Iterator[Notice]:
    """The committee may overrule a rule, but not unawares. A senseless dose is set aside."""
    for name, doses in committees(analysis.settings).items():
        if name not in analysis.centers:
            continue
        best, components = analysis.centers[name].recommendation, analysis.settings.components
        has = {name: dose - best.to_give[name] for name, dose in best.package.items()}
        more = {name: dose - min(has.get(name, 0), max(dose, 0)) for name, dose in doses.items()}
        faults = [c.after(has[c.column]).fault(more.get(c.column, 0)) for c in components]
        stands = best.status == CHOSEN
        if stands and (broken := analysis.decision.any_problem.menu.broken(doses_of(best))):
            faults.append(f"It breaks a rule: {listed(broken)}.")
        if any(faults):
            fate = "is not allowed by the study" if stands else "is set aside for the one advised"
            yield Notice(
                "chosen-not-allowed",
                " ".join([f"The package chosen for '{name}' {fate}.", *filter(None, faults)]),
                Remedy(
                    f"Give '{name}' the one advised",
                    partial(with_chosen, center=name, package=None),
                ),
            )


def futile(analysis: StudyAnalysis) -> Iterator[Notice]:
    if analysis.futile:
        yield Notice("futile", power.futility(analysis))


def little_variation(analysis: StudyAnalysis) -> Iterator[Notice]:
    if is_over(analysis.settings.next_stage, analysis.schedule):
        return
    if names := analysis.too_little_varied:
        planned = len(centers.planned(analysis))
        remedy = Remedy(
            f"Give {say.level(USUAL_EXPLORE)} of the centers a learning package",
            partial(exploring, share=USUAL_EXPLORE),
            f"Set explore = {USUAL_EXPLORE} in [next_stage].",
        )
        yield Notice(
            "little-variation",
            f"The planned packages vary {listed(map(Numbers.of(analysis).term, names))} too "
            f"little for {'their effects' if names[1:] else 'its effect'} to become clear. "
            "Give some centers a different dose on purpose.",
            remedy if learners(USUAL_EXPLORE, planned) > len(analysis.learning) else None,
        )


def power_ignores_clustering(analysis: StudyAnalysis) -> Iterator[Notice]:
    decision = analysis.decision
    if decision.projection is None or not (found := between_centers(decision.fit)):
        return
    assumed, icc = decision.projection.plan.icc, estimated_icc(decision.fit)
    if found.notable and assumed < UNDERSTATED_ICC * icc:
        yield Notice(
            "power-ignores-clustering",
            f"The projected power assumes an intraclass correlation of {say.exact(assumed)}, but "
            f"the data show {say.exact(icc)}, so the power is overstated.",
            Remedy(
                f"Allow for {say.exact(icc)}",
                lambda s: s.changed("next_stage", icc="estimated"),
                'Set icc = "estimated" in [next_stage].',
            ),
        )


def many_centers(analysis: StudyAnalysis) -> Iterator[Notice]:
    center = analysis.observed.trial.center
    if center and len(center.levels) > MOST_CENTERS:
        yield Notice(
            "many-centers",
            f"Packages per center are given for up to {MOST_CENTERS:,} centers. Check that the "
            "center column does not hold patients' numbers.",
        )
