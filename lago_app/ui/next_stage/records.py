"""What the trial has learnt, and the record of its decisions."""

from datetime import datetime
from functools import partial

import streamlit as st

from lago_app.analysis.recording import is_recorded, record_of, with_record
from lago_app.analysis.study import StudyAnalysis
from lago_app.render import sheets, web
from lago_app.ui import display, layout, session, text, widgets
from lago_app.views.next_stage import centers, history, records
from lago_app.views.notices.listing import notices
from lago_app.views.notices.notice import Results
from lago_app.views.notices.package import placeholder, what_if
from lago_app.views.notices.running import record_altered
from lago_app.views.package import answers
from lago_core import LagoError

NOTE = "decision note"
MOST_CHARACTERS = 2000


def draw(analysis: StudyAnalysis) -> None:
    # Earlier records stay in view even when today's settings cannot be analysed.
    with layout.guarded():
        if layout.has_goal(analysis):
            _new(analysis)
    if accounts := records.accounts(analysis):
        layout.cautions(record_altered(analysis))
        with st.container(border=True):
            _earlier(accounts)


def _new(analysis: StudyAnalysis) -> None:
    if recorded := is_recorded(analysis.study):
        number = len(analysis.sequels)
        text.success(f"The decision as it stands is on record, as decision {number}.")
    else:
        text.say("Not yet on record:", centers.answer(analysis) or answers.headline(analysis))
    layout.cautions(what_if(analysis))
    if recorded:
        layout.folded("Record it again, with another note", partial(_form, analysis))
    else:
        _form(analysis)


def _form(analysis: StudyAnalysis) -> None:
    note, button = st.columns([3, 1], vertical_alignment="bottom")
    note.text_input("Note: who decided, and why", key=NOTE, max_chars=MOST_CHARACTERS)
    button.button(
        "Record this decision",
        on_click=widgets.action(partial(_record, analysis)),
        type="primary",
        width="stretch",
    )
    if not analysis.settings.decisions:
        st.caption(
            "A record freezes the date, the data's checksum, the settings, and each center's "
            "package and prediction. It cannot be changed. It gives each center a sheet of "
            "instructions, is compared with the next data, and goes in the report."
        )


def _record(shown: StudyAnalysis) -> None:
    note, now = st.session_state.get(NOTE, "").strip(), session.study()
    if is_recorded(now) and note in ("", now.settings.decisions[-1].note):
        return  # A double click makes one record.
    if (shown.settings, shown.study.table) != (now.settings, now.table):
        raise LagoError("Nothing was recorded, since the study has just changed. Check it first.")
    warnings = [notice.message for notice in notices(shown, Results.ALL)]
    record = record_of(shown, note, warnings, datetime.now().astimezone())
    if session.change(partial(with_record, record=record)):
        st.session_state[NOTE] = ""


def _earlier(accounts: list[records.Account]) -> None:
    by_title = {account.title: account for account in reversed(accounts)}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        account = by_title[st.selectbox("Record", list(by_title), width=260)]
        names, one, settings = account.addressees, None, account.numbers.settings
        if names[1:]:
            one = st.selectbox("Sheet for", names, None, placeholder="Every center", width=220)
        ending = f"-decision-{account.number}{f'-{one}' if one else ''}-instructions.html"
        display.download(
            "Instructions (HTML)",
            partial(web.instructions, account, [one] if one else names),
            sheets.file_name(settings, ending),
        )
    display.show([*account.told(), account.settings()], level=2)


def learnt(analysis: StudyAnalysis) -> None:
    if analysis.history:
        layout.cautions(placeholder(analysis))
        display.show(history.learnt(analysis))
    else:
        text.info("The history needs a stage or a period column.")
        layout.link("data", "Name that column on Data")
