"""What `lago analyze` prints for a person. JSON needs none of these views."""

from lago_app.analysis.study import StudyAnalysis
from lago_app.render.text import text as as_text
from lago_app.tables.cells import rows_named
from lago_app.views import scale_up, stated
from lago_app.views.blocks import Section, View
from lago_app.views.fit import coefficients, effects
from lago_app.views.next_stage import centers, history, power, records
from lago_app.views.package import answers, cheapest, compare, confidence, costs, resting


def text(analysis: StudyAnalysis) -> str:
    return as_text(_printed(analysis))


def _printed(analysis: StudyAnalysis) -> View:
    """Without the report's history by period and power of the centers' packages, which are slow."""
    views = cheapest.answer, cheapest.basis, confidence.the_set, costs.answer
    answer = Section("Recommendation", (block for view in views for block in view(analysis)))
    if analysis.is_what_if:
        yield Section(analysis.settings.title or "Study", stated.supposed(analysis))
        yield from (answer, Section("Scenarios", compare.scenarios(analysis)))
        yield scale_up.section(analysis)
        return
    rows = analysis.observed.rows.left_out
    left_out = [f"Left out for missing values: {rows_named(rows)}."] if rows else []
    yield Section(analysis.settings.title or "Study", [answers.data_summary(analysis), *left_out])
    yield answer
    if not analysis.settings.has_placeholders:
        yield resting.section(analysis)
    yield Section("Stated, and found", stated.supposed(analysis))
    yield Section("Did it work?", effects.overall(analysis))
    # Only a goal has had the forecasts worked out.
    if analysis.decision.problem:
        yield Section("What each dose does", effects.each_dose(analysis))
        for name, own in analysis.further.items():
            yield Section(f"What each dose does for '{name}'", effects.each_dose(own))
    yield Section("Tests and coefficients", coefficients.of_fit(analysis))
    yield Section("Next stage", [*power.outlook(analysis), centers.learning(analysis)])
    if len(analysis.stages) > 1:
        yield Section("What the trial has learnt", history.learnt(analysis))
    yield Section("Scenarios", compare.scenarios(analysis))
    yield Section("Each center", centers.in_short(analysis))
    yield scale_up.section(analysis)
    yield from records.decisions(analysis)
