"""What the report holds, in order. The Report page offers its tables and charts as files."""

from dataclasses import dataclass, field

from msgspec.structs import replace

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.charts import costs, maps, package, shapes, stages
from lago_app.charts.building import Spec
from lago_app.charts.fit import forest
from lago_app.charts.package_map import confidence_map
from lago_app.charts.schedule import schedule_grid
from lago_app.report import decisions, methods
from lago_app.report.record import settings_record
from lago_app.study.privacy import Privacy
from lago_app.study.settings import NextStage
from lago_app.wording import (
    about_fit,
    about_forecast,
    about_model,
    about_package,
    about_rows,
    about_rules,
    about_stages,
    answers,
    tables,
)
from lago_app.wording.notices import form
from lago_app.wording.notices.listing import notices
from lago_app.wording.notices.notice import Results
from lago_app.wording.numbers import Numbers
from lago_app.wording.tables import Row


@dataclass(frozen=True)
class Figure:
    """A figure of `narrow` width shares its row with others."""

    name: str
    spec: Spec
    caption: str = ""
    narrow: bool = False


@dataclass(frozen=True)
class Section:
    title: str
    lead: str = ""
    paragraphs: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    tables: dict[str, list[Row]] = field(default_factory=dict)
    small_print: list[str] = field(default_factory=list)
    folded: dict[str, list[Row]] = field(default_factory=dict)
    """Tables that open on a click, and are printed only if they are open."""
    ends_page: bool = False


def sections(analysis: StudyAnalysis) -> list[Section]:
    """The first three are a page that stands alone."""
    records = [Section(**part) for part in decisions.sections(analysis)]
    found = [*opening(analysis), _evidence(analysis), _effects(analysis), _shapes(analysis)]
    if analysis.settings.has_placeholders:
        found += [_data(analysis), *records, _methods(_without_goal(analysis))]
    else:
        found += [part(analysis) for part in (_map, _history, _centers)]
        found += [*records, _scenarios(analysis), _data(analysis), _methods(analysis)]
    return [*filter(None, found), _settings(analysis)]


def opening(analysis: StudyAnalysis) -> list[Section]:
    """The decision, and what casts doubt on it."""
    if not analysis.settings.has_placeholders:
        return [_decision(analysis), _warnings(analysis, Results.ALL)]
    return [
        Section("The decision", answers.NOT_YET),
        _warnings(analysis, Results.DATA | Results.ENTRIES | Results.EFFECTS),
    ]


def _without_goal(analysis: StudyAnalysis) -> StudyAnalysis:
    settings = analysis.settings.changed("goal", target=None, change=None, assurance=None)
    return analysis.under(replace(settings, next_stage=NextStage()))


def _decision(analysis: StudyAnalysis) -> Section:
    decision, goal = analysis.decision, analysis.settings.goal
    best = decision.recommendation
    paragraphs = [answers.profile(decision)]
    if best:
        about = [answers.outcome(analysis, best), answers.goal_origin(analysis), *paragraphs]
        paragraphs = [" ".join(filter(None, [*about, answers.proof(best)]))]
        paragraphs.append(
            " ".join(
                [about_rules.driving_goal(analysis), *about_rules.rule_costs(analysis)]
            ).strip()
        )
    paragraphs.append(f"{answers.assurance(analysis)} {answers.plan(analysis)}".strip())
    paragraphs += [answers.budget(analysis)] if goal.budget is not None else []
    paragraphs.append(" ".join(about_stages.outlook(analysis)))
    said, figures = list(filter(None, paragraphs)), [_headline_figure(analysis)] if best else []
    return Section("The decision", answers.headline(analysis), said, figures=figures)


def _headline_figure(analysis: StudyAnalysis) -> Figure:
    if package.suits(analysis):
        return Figure("Package", package.package(analysis), about_package.caption(analysis))
    return _map_figure(analysis, "Confidence map", "mean", height=290)


def _map_figure(analysis: StudyAnalysis, name: str, shade: str, height: int = 340) -> Figure:
    view = analysis.decision.slice()
    marks = maps.study_marks(analysis, view)
    spec = confidence_map(view, Numbers.of(analysis), marks, shade, height=height)
    return Figure(name, spec, maps.caption(analysis, view, shade))


def _evidence(analysis: StudyAnalysis) -> Section:
    data = f"The data are {answers.data_summary(analysis)} {about_model.chosen(analysis)}"
    said = [about_fit.overall_in_full(analysis), data, answers.prices(analysis)]
    whole = not analysis.settings.has_placeholders
    return Section("What it rests on", paragraphs=list(filter(None, said)), ends_page=whole)


def _warnings(analysis: StudyAnalysis, shown: Results) -> Section:
    hidden = Privacy(analysis.study).in_text
    messages = [hidden(notice.message) for notice in notices(analysis, shown)]
    calm = [] if messages else ["None of the checks found a problem."]
    return Section("Read this before acting", paragraphs=calm, warnings=messages)


def _data(analysis: StudyAnalysis) -> Section:
    rows, privacy = analysis.observed.rows, Privacy(analysis.study)
    notes = " ".join(map(privacy.in_text, analysis.settings.data.notes))
    tried = tables.doses_tried(analysis)
    for row, component in zip(tried, analysis.settings.components, strict=True):
        row |= {"Cost": "Not entered"} if component.placeholder else {}
    return Section(
        "Data",
        paragraphs=[answers.data_summary(analysis), *about_rows.preparation(analysis.study)],
        tables=_filled(
            {
                "Doses tried": tried,
                "Rows read and analysed": about_rows.account(rows, privacy),
            }
        ),
        small_print=[f"Assumed about the file: {notes}"] if notes else [],
    )


def _effects(analysis: StudyAnalysis) -> Section:
    scale = about_fit.SCALES[analysis.fitted.fit.model.link]
    return Section(
        "Effects and tests",
        paragraphs=[" ".join(about_fit.tests(analysis.decision))],
        figures=[Figure("Effects", forest(analysis))],
        tables={
            "Effects": about_fit.effects(analysis),
            **{
                f"Effects for '{name}'": about_fit.effects(own)
                for name, own in analysis.further.items()
            },
            "Coefficients": tables.effects(analysis, everything=False),
        },
        small_print=[
            f"{about_fit.effects_basis(analysis)} In the second table, an effect is the change in "
            f"{scale} for one more unit of its term. {about_fit.INTERIM_CAUTION}"
        ],
    )


def _shapes(analysis: StudyAnalysis) -> Section | None:
    if analysis.fitted.fit.model.averaged:
        curves = shapes.learnt_curves(analysis).items()
        return Section(
            "What each dose does",
            paragraphs=about_forecast.learnt(analysis),
            figures=[Figure(f"Response to {name}", spec, narrow=True) for name, spec in curves],
            small_print=[about_forecast.curves_basis(analysis)],
        )
    if not any(form.shape(analysis)):
        return None
    pictures = shapes.against_observed(analysis).items()
    return Section(
        "The shape of the response",
        figures=[Figure(f"Response to {name}", spec, narrow=True) for name, spec in pictures],
        tables={"Shapes": about_model.shape_table(analysis)},
        small_print=[about_model.SHAPES_BASIS],
    )


def _map(analysis: StudyAnalysis) -> Section | None:
    best = analysis.decision.recommendation
    if best is None:
        return None
    figures = [_map_figure(analysis, "Confidence map", "mean")] if package.suits(analysis) else []
    if len(analysis.decision.slice().axes) > 1:
        figures.append(_map_figure(analysis, "Chance of the goal", "chance"))
        figures.append(_map_figure(analysis, "Three zones", "zones"))
    if analysis.settings.goal.budget is not None:
        chosen = analysis.decision.within_budget
        about = "The best outcome that each budget buys. The square marks the chosen budget."
        figures.append(Figure("Budget", costs.frontier(analysis, chosen), about))
        about = "The chance that the package with that outcome truly reaches the goal."
        figures.append(Figure("Chance", costs.chance(analysis, chosen), about))
    words = f"{answers.confidence_set(analysis)} For the cheapest package: "
    band = answers.band(analysis, best)
    return Section(
        "How sure we are", paragraphs=[words + band[0].lower() + band[1:]], figures=figures
    )


def _history(analysis: StudyAnalysis) -> Section | None:
    if len(analysis.stages) < 2:
        return None
    pictures = maps.by_stage(analysis)
    caption = maps.stage_caption(analysis) if pictures else ""
    return Section(
        "What the trial has learnt",
        paragraphs=[f"{about_stages.history_basis(analysis)} {caption}".strip()],
        figures=[Figure(spec["title"]["text"], spec, narrow=True) for spec in pictures],
        tables=_filled(
            {"Stages": tables.stages(analysis), "Effects by stage": tables.stage_effects(analysis)}
        ),
    )


def _centers(analysis: StudyAnalysis) -> Section | None:
    rows, decision = tables.centers(analysis), analysis.decision
    figures = []
    if decision.outlook and decision.recommendation:
        about = "The planned package's projected power. The square marks the planned size."
        figures.append(Figure("Power", stages.power_curve(analysis), about))
    if analysis.schedule and (grid := schedule_grid(analysis)):
        about = "What each center has had, and is to get. The line marks today."
        figures.append(Figure("Schedule", grid, about))
    if not (rows or figures):
        return None
    said = [about_stages.centers(analysis), about_stages.learning(analysis)] if rows else []
    named = {"Centers": rows, "Price of learning": tables.price_of_learning(analysis)}
    return Section("The next stage", "", list(filter(None, said)), [], figures, _filled(named))


def _scenarios(analysis: StudyAnalysis) -> Section | None:
    rows = tables.scenarios(analysis)
    return Section("Scenarios", tables={"Scenarios": rows}) if rows else None


def _methods(analysis: StudyAnalysis) -> Section:
    text = methods.paragraph(analysis)
    return Section("Methods", paragraphs=[text], small_print=methods.references(text))


def _settings(analysis: StudyAnalysis) -> Section:
    rows = settings_record(analysis)
    given = [row for row in rows if row["Source"] != "default"]
    listed = "; ".join(
        f"{row['Setting']} = {row['Value']}" + f" ({row['Source']})" * (row["Source"] != "given")
        for row in given
    )
    said = f"{listed}. All other settings are at their defaults."
    return Section("Settings", small_print=[said], folded={"Settings": rows})


def _filled(named: dict[str, list[Row]]) -> dict[str, list[Row]]:
    return {name: rows for name, rows in named.items() if rows}
