"""What the trial knew after each stage."""

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.charts import maps
from lago_app.charts.stages import effect_by_stage
from lago_app.ui import display, layout, text
from lago_app.ui.next_stage.readiness import has_entries
from lago_app.wording import about_stages, tables


def draw(analysis: StudyAnalysis) -> None:
    if not analysis.history:
        text.info("The history needs a stage or a period column.")
        layout.link("data", "Name that column on Data")
        return
    if has_entries(analysis):
        text.caption(about_stages.history_basis(analysis))
        display.table(tables.exceptions_only(tables.stages(analysis)))
        if pictures := maps.by_stage(analysis):
            display.charts(pictures, across=3)
            text.caption(maps.stage_caption(analysis))
    terms = analysis.fitted.fit.terms.dose_names
    display.charts([effect_by_stage(analysis, term) for term in terms], across=3)
    display.table(tables.stage_effects(analysis))
