"""What the trial has learnt, and the record of its decisions."""

from datetime import datetime
from functools import partial

import streamlit as st

from lago_app.analysis.recording import is_recorded, record_of, with_record
from lago_app.analysis.study import StudyAnalysis
from lago_app.render import decisions, sheets
from lago_app.ui import display, layout, session, text, widgets
from lago_app.ui.layout import has_entries
from lago_app.views.next_stage import about_records, about_stages
from lago_app.views.next_stage.about_records import Account
from lago_app.views.next_stage.charts import effect_by_stage
from lago_app.views.notices.listing import notices
from lago_app.views.notices.notice import Results
from lago_app.views.notices.package import what_if
from lago_app.views.notices.running import record_altered
from lago_app.views.package import answers, maps
from lago_core import LagoError

NOTE = "decision note"
MOST_CHARACTERS = 2000


def draw(analysis: StudyAnalysis) -> None:
    # Earlier records stay in view even when today's settings cannot be analysed.
    with layout.guarded():
        if has_entries(analysis) and layout.has_goal(analysis):
            _new(analysis)
    if accounts := about_records.accounts(analysis):
        layout.cautions(record_altered(analysis))
        with st.container(border=True):
            _earlier(accounts)


def _new(analysis: StudyAnalysis) -> None:
    planned = any(plan.planned for plan in analysis.centers.values())
    if recorded := is_recorded(analysis.study):
        text.success(
            f"The decision as it stands is on record, as decision {len(analysis.sequels)}."
        )
    else:
        text.say(
            "Not yet on record:",
            about_stages.centers(analysis) if planned else answers.headline(analysis),
        )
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


def _earlier(accounts: list[Account]) -> None:
    by_title = {account.title: account for account in reversed(accounts)}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        account = by_title[st.selectbox("Record", list(by_title), width=260)]
        centers = decisions.addressees(account)
        one = None
        if centers[1:]:
            one = st.selectbox("Sheet for", centers, None, placeholder="Every center", width=220)
        ending = f"-decision-{account.number}{f'-{one}' if one else ''}-instructions.html"
        display.download(
            "Instructions (HTML)",
            partial(decisions.instructions, account, [one] if one else centers),
            sheets.file_name(account.numbers.settings, ending),
        )
    text.say(*account.decided())
    text.say(account.note())
    if compared := account.comparisons():
        text.answer(account.verdict())
        text.say(*account.details())
        display.table(compared)
        text.caption(about_records.BASIS)
        layout.folded(
            "Each center's package, as recorded", lambda: display.table(account.packages())
        )
    else:
        text.caption(account.verdict(), *account.details())
        display.table(account.packages())
    layout.folded("Settings, warnings and checksums, as recorded", partial(_details, account))


def _details(account: Account) -> None:
    text.bullets(account.warnings() or ["There were no warnings."])
    display.table(account.settings())
    text.caption(account.provenance())


def history(analysis: StudyAnalysis) -> None:
    if not analysis.history:
        text.info("The history needs a stage or a period column.")
        layout.link("data", "Name that column on Data")
        return
    if has_entries(analysis):
        text.caption(about_stages.history_basis(analysis))
        display.table(about_stages.exceptions_only(about_stages.history(analysis)))
        if pictures := maps.by_stage(analysis):
            display.charts(pictures, across=3)
            text.caption(maps.stage_caption(analysis))
    terms = analysis.fitted.fit.terms.dose_names
    display.charts([effect_by_stage(analysis, term) for term in terms], across=3)
    display.table(about_stages.stage_effects(analysis))
    text.caption(about_stages.stage_effects_basis(analysis))
