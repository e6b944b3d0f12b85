"""A fitted study as a what-if: its effects, and no patient's row."""

from msgspec.structs import replace

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.files import Study
from lago_app.intake.stated import as_stated
from lago_app.intake.what_if import reset
from lago_app.rounding import short
from lago_app.schema.study import Outcome, Settings, StatedKeys, StudyModel


def as_what_if(analysis: StudyAnalysis) -> StudyAnalysis:
    """The fit's own effects, for the kind of center that the study answers for."""
    analysis = analysis.under(reset(analysis.settings))
    settings, decision = analysis.settings, analysis.decision
    outcome, menu, trial = settings.outcome, decision.any_problem.menu, analysis.observed.trial
    stated = StatedKeys(
        f"the fit of '{settings.title or 'a study'}' to {trial.patients:,} patients",
        **as_stated(decision.surface, decision.level),
        sd=short(trial.outcome_sd) if trial.family.has_sd else None,
        icc=min(round(decision.intraclass.icc, 3), 0.99) if decision.intraclass else None,
    )
    goal = replace(settings.goal, center=None, period=None, patients=menu.patients or None)
    plain = {"on": None, "previous": None, "bounds_from_data": False}
    saved = Settings(
        format=1,
        title=f"What if: {settings.title or outcome.title}",
        currency=settings.currency,
        outcome=Outcome(outcome.column, outcome.title, outcome.kind, decision.surface.link.name),
        model=StudyModel(recommended=True, interactions=settings.model.interactions),
        components=tuple(replace(c, **plain) for c in settings.components),
        goal=replace(goal, horizon=analysis.horizon if settings.ways else goal.horizon),
        limits=settings.limits,
        confidence=replace(settings.confidence, band="this-center"),
        stated=stated,
    )
    return StudyAnalysis(Study.without_data(saved))
