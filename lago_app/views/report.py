"""What the report holds, in order. The Report page offers its tables and charts as files."""

from datetime import date

from msgspec.structs import replace

from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.study import NextStage
from lago_app.study.privacy import Privacy
from lago_app.views import methods
from lago_app.views.blocks import (
    Alert,
    Document,
    Lead,
    Picture,
    Section,
)
from lago_app.views.data import preparation, trial
from lago_app.views.fit import assumptions, effects, shapes
from lago_app.views.next_stage import about_stages, decisions
from lago_app.views.next_stage import charts as next_stage
from lago_app.views.next_stage.charts import schedule_grid
from lago_app.views.notices import form
from lago_app.views.notices.listing import notices
from lago_app.views.notices.notice import Results
from lago_app.views.numbers import Numbers
from lago_app.views.package import about_bars, about_rules, answers, bars, costs, maps, tables
from lago_app.views.package.drawn_map import confidence_map
from lago_app.views.settings_table import settings_record
from lago_app.views.table import Table


def report(analysis: StudyAnalysis) -> Document:
    """The first three sections are a page that stands alone, for a committee."""
    ready = not analysis.settings.has_placeholders
    decided = [part(analysis) for part in (_map, _history, _centers, _scenarios) if ready]
    in_doubt = any(form.shape(analysis))
    sections = [
        *opening(analysis),
        _evidence(analysis),
        Section("The trial", trial.described(analysis), starts_page=ready),
        *effects.results(analysis),
        Section("The shape of the response", shapes.compared(analysis) if in_doubt else []),
        *decided,
        *decisions.sections(analysis),
        *methods.sections(analysis if ready else _without_goal(analysis)),
        _appendix(analysis),
    ]
    title = analysis.settings.title or "LAGO analysis"
    return Document(title, f"Learn-As-you-GO analysis, {date.today()}", [*filter(None, sections)])


def opening(analysis: StudyAnalysis) -> list[Section]:
    """The decision, and what casts doubt on it."""
    if not analysis.settings.has_placeholders:
        return [_decision(analysis), _warnings(analysis, Results.ALL)]
    return [
        Section("The decision", [Lead(answers.NOT_YET)]),
        _warnings(analysis, Results.DATA | Results.ENTRIES | Results.EFFECTS),
    ]


def _without_goal(analysis: StudyAnalysis) -> StudyAnalysis:
    settings = analysis.settings.changed("goal", target=None, change=None, assurance=None)
    return analysis.under(replace(settings, next_stage=NextStage()))


def _decision(analysis: StudyAnalysis) -> Section:
    decision, goal = analysis.decision, analysis.settings.goal
    paragraphs, exhibits = [answers.profile(decision)], list[Picture | Table]()
    if best := decision.recommendation:
        about = [answers.outcome(analysis, best), answers.goal_origin(analysis), *paragraphs]
        paragraphs = [
            " ".join(filter(None, [*about, answers.proof(best)])),
            " ".join([about_rules.driving_goal(analysis), *about_rules.rule_costs(analysis)]),
        ]
        if bars.suits(analysis):
            caption = about_bars.caption(analysis)
            exhibits = [
                Picture(
                    f"The {('chosen' if decision.plans_sure else 'cheapest')} package",
                    lambda: bars.package(analysis),
                    caption,
                )
            ]
        else:
            exhibits = [_map_figure(analysis, "The outcome of each package", "mean", height=290)]
    headline = answers.headline(analysis)
    if decision.plans_sure and (planned := decision.planned):
        paragraphs[0] = f"{headline} {paragraphs[0]}"
        paragraphs.insert(0, answers.outcome(analysis, planned))
        headline = answers.plan(analysis, in_full=True)
    else:
        paragraphs.append(answers.assurance(analysis))
    paragraphs += [answers.budget(analysis)] if goal.budget is not None else []
    paragraphs.append(
        " ".join([about_stages.total(analysis), *about_stages.outlook(analysis)]).strip()
    )
    return Section("The decision", [Lead(headline), *paragraphs, *exhibits])


def _map_figure(analysis: StudyAnalysis, name: str, shade: str, height: int = 340) -> Picture:
    view = analysis.decision.slice()
    marks = maps.study_marks(analysis, view)
    spec = confidence_map(
        view, Numbers.of(analysis), marks, shade, height, plain := shade == "mean"
    )
    return Picture(name, lambda: spec, maps.caption(analysis, view, shade, plain))


def _warnings(analysis: StudyAnalysis, shown: Results) -> Section:
    hidden = Privacy(analysis.study).in_text
    messages = [hidden(notice.message) for notice in notices(analysis, shown)]
    calm = [] if messages else ["None of the checks found a problem."]
    return Section("Read this before acting", [*calm, *map(Alert, messages)])


def _evidence(analysis: StudyAnalysis) -> Section:
    data = f"The data are {answers.data_summary(analysis)} {assumptions.chosen(analysis)}"
    said = [effects.verdict_in_full(analysis), data, answers.prices(analysis)]
    return Section("What it rests on", said)


def _map(analysis: StudyAnalysis) -> Section | None:
    if analysis.decision.recommendation is None:
        return None
    exhibits: list[Picture | Table] = []
    if len(analysis.decision.slice().axes) > 1:
        exhibits.append(_map_figure(analysis, "Each package's chance of the goal", "chance"))
    if analysis.settings.goal.budget is not None:
        chosen = analysis.decision.within_budget
        panels = {
            "Budget": costs.frontier(analysis, chosen),
            "Chance": costs.chance(analysis, chosen),
        }
        about = "The best outcome, and its chance of the goal. The square marks the chosen budget."
        exhibits.append(Picture("What each budget buys", lambda: [*panels.values()], about))
    return Section("How sure we are", [answers.confidence_set(analysis), *exhibits])


def _history(analysis: StudyAnalysis) -> Section | None:
    if len(analysis.history) < 2:
        return None
    noun, pictures = analysis.fitted.step_noun, maps.by_stage(analysis)
    panels = {spec["title"]["text"]: spec for spec in pictures}
    return Section(
        "What the trial has learnt",
        [
            about_stages.history_basis(analysis),
            Table(
                f"The cheapest package, by {noun}",
                about_stages.exceptions_only(about_stages.history(analysis)),
            ),
            Picture(
                f"The map, by {noun}",
                lambda: [*panels.values()],
                maps.stage_caption(analysis) if panels else "",
            ),
            Table(
                f"Coefficients, by {noun}",
                about_stages.stage_effects(analysis),
                about_stages.stage_effects_basis(analysis),
            ),
        ],
    )


def _centers(analysis: StudyAnalysis) -> Section | None:
    rows, decision = about_stages.center_rows(analysis), analysis.decision
    exhibits: list[Picture | Table] = []
    if decision.outlook and decision.recommendation:
        about = "Under the planned package. The square marks the planned size."
        exhibits.append(Picture("Projected power", lambda: next_stage.power_curve(analysis), about))
    if analysis.schedule and (grid := schedule_grid(analysis)):
        about = "What each center has had, and is to get. The line marks today."
        exhibits.append(Picture("The schedule", lambda: grid, about))
    if not (rows or exhibits):
        return None
    said = [about_stages.centers(analysis), about_stages.learning(analysis)] if rows else []
    exhibits += [
        Table("A package for each center", about_stages.exceptions_only(rows)),
        Table("The price of learning", about_stages.price_of_learning(analysis)),
    ]
    return Section("The next stage", [*said, *exhibits])


def _scenarios(analysis: StudyAnalysis) -> Section | None:
    rows = tables.scenarios(analysis)
    return Section("Scenarios", [Table("Scenarios", rows)]) if rows else None


def _appendix(analysis: StudyAnalysis) -> Section:
    settings = analysis.settings
    tried = tables.doses_tried(analysis)
    for row, component in zip(tried, settings.components, strict=True):
        row |= {"Cost": "Not entered"} if component.placeholder else {}
    in_force = settings_record(analysis)
    return Section(
        "Appendix",
        [
            *preparation.provenance(analysis.study),
            Section(
                "Settings",
                [
                    Table("Doses and costs", tried),
                    Table("Settings", in_force, "Those that are not listed are off, or not set."),
                ],
            ),
            *decisions.settings_then(analysis),
        ],
        starts_page=True,
    )
