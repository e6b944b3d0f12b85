"""What the table holds, in a sentence and a picture; or the one thing that stands in the way."""

import streamlit as st

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake import intake, privacy
from lago_app.intake.offers import Mendable, Offer
from lago_app.intake.reading import roles
from lago_app.ui import display, forms, layout, session, text, widgets
from lago_app.ui.data import card, questions, second_table
from lago_app.views.data import doses, overview
from lago_app.views.notices.listing import notices
from lago_app.views.notices.notice import Results
from lago_core.errors import LagoError, quoted


def draw() -> bool:
    """Says whether the rows can be analysed."""
    study = session.study()
    settings = study.settings
    if not len(study.table):
        text.info("The table has no rows yet. Enter them under 'Type or paste', above.")
        return False
    _identifiers()
    if intake.awaits_columns(study):
        questions.of_what_if()
        return False
    if not (settings.outcome.column and settings.components):
        questions.draw()
        return False
    analysis = session.analysis()
    try:
        analysis.observed  # noqa: B018
    except LagoError as error:
        _obstacle(error)
        card.draw(analysis)
        return False
    words, pictures = st.columns([5, 6], gap="large")
    with words:
        card.draw(analysis)
        _doubts(analysis)
        display.show(doses.of_one_center(analysis) if doses.over_time(analysis) else [])
    with pictures:
        display.show(overview.pictures(analysis))
    return True


def _doubts(analysis: StudyAnalysis) -> None:
    if intake.lacks_doses(analysis.settings):
        second_table.draw("The doses are in another table", key="arm")
    found = notices(analysis, Results.DATA)
    # Where the cause of the gaps is known, its remedy says more than their count.
    explained = analysis.observed.rows.gaps.need is not None
    layout.cautions(n for n in found if not (explained and n.code == "rows-excluded"))


def button(offer: Offer, key: str, **options: object) -> None:
    edit = roles.accepting(offer, session.study().table)
    forms.study.button(offer.label, edit, key=key, **options)


def _obstacle(error: LagoError) -> None:
    if not isinstance(error, Mendable):
        text.error(str(error))
        return
    text.warning(error.problem)
    with st.container(horizontal=True):
        for offer in error.offers:
            button(offer, f"offer {offer.label}")
        if error.join:
            second_table.draw("Upload that table", error.join, key="mend")
            second_table.matching_columns(error.join, "mend")


def _identifiers() -> None:
    study = session.study()
    if not (found := privacy.identifying(study)):
        return

    def remove() -> None:
        without = privacy.without_columns(session.study(), found)
        session.change_table(without.table, without.settings)
        session.current().earlier.clear()  # Undo would keep the columns in memory.

    with st.container(horizontal=True, vertical_alignment="center", gap=None, key="caution names"):
        text.warning(
            f"{quoted(found)} may identify patients. The analysis does not need "
            f"{'it' if len(found) == 1 else 'them'}, and the study keeps a copy of your table."
        )
        st.button("Remove from the study", on_click=widgets.action(remove))
