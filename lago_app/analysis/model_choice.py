"""The recommended model and the paper's, as settings of a study."""

from contextlib import suppress
from dataclasses import replace

from lago_app.analysis.data import data_key
from lago_app.analysis.fit import with_layout_keys
from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.study import Settings
from lago_app.schema.to_core import CHOSEN, model_of
from lago_core import LagoError, Model
from lago_core.fitting.recommended import paper_model

RECOMMENDED, PAPER, OWN = "recommended", "paper", "own"


def with_model(settings: Settings, model: Model, recommended: bool) -> Settings:
    settings = with_layout_keys(settings, model).changed("model", recommended=recommended or None)
    # The paper's band spans every coefficient, so each center's effect would widen it.
    settings = settings.changed("confidence", band="this-center" if recommended else None)
    return settings.changed("next_stage", own_level=recommended or None)


def model_for(analysis: StudyAnalysis, choice: str) -> Model:
    """The recommended model or the paper's, with the study's own link, terms and shapes."""
    own = model_of(analysis.settings)
    if choice == PAPER:
        return paper_model(own)
    return replace(analysis.observed.recommended(own), forecast="averaged", drop_redundant=True)


def chosen(analysis: StudyAnalysis, choice: str) -> Settings:
    settings = with_model(analysis.settings, model_for(analysis, choice), choice == RECOMMENDED)
    settings = settings.changed("model", random_centers=None) if choice == PAPER else settings
    return settings.changed("model", forecast="averaged" if choice == RECOMMENDED else None)


def choice_of(analysis: StudyAnalysis) -> str:
    """Which model the study's keys amount to. The recommended one may have either forecast."""
    trial = analysis.observed.trial

    def resolved(model: Model) -> Model:
        return model.resolved_for(trial.family, trial.weighted)

    own = resolved(model_of(analysis.settings))
    if resolved(analysis.observed.recommended(own)) == own:
        return RECOMMENDED
    return PAPER if resolved(paper_model(own)) == own else OWN


def settled(analysis: StudyAnalysis, earlier: StudyAnalysis | None = None) -> StudyAnalysis:
    """The study with the recommended model written in, if it asks for that.

    The model is chosen for a new study, and again when the data or the roles differ from the
    `earlier` state of the same study. Keys that someone has changed by hand are left alone, and
    only a new study gets the averaged forecast, or leaves out what is redundant, unasked.
    """
    model = analysis.settings.model
    if not model.recommended:
        return analysis
    new = all(getattr(model, key) is None for key in CHOSEN)
    if not new and (earlier is None or not _outdated(analysis, earlier)):
        return analysis
    with suppress(LagoError):
        settings = chosen(analysis, RECOMMENDED)
        for section, key in (
            ("next_stage", "own_level"),
            ("confidence", "band"),
            ("model", "forecast"),
            ("model", "drop_redundant"),
        ):
            if (own := getattr(getattr(analysis.settings, section), key)) is not None or not new:
                settings = settings.changed(section, **{key: own})
        return analysis.under(settings)
    return analysis


def _outdated(analysis: StudyAnalysis, earlier: StudyAnalysis) -> bool:
    same_link = analysis.settings.outcome.link == earlier.settings.outcome.link
    if same_link and data_key(analysis.study) == data_key(earlier.study):
        return False
    try:
        return choice_of(earlier) == RECOMMENDED
    except LagoError:
        return True
