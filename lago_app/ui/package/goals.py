"""Further goals: on another outcome, on a side effect, or for a subgroup."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import count

import streamlit as st
from msgspec.structs import replace

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake import further
from lago_app.intake.guessing import guess
from lago_app.intake.offers import Edit, Mendable
from lago_app.intake.reading.roles import known_values
from lago_app.schema.shared import readable
from lago_app.schema.study import Also, Range, Settings, StudyGoal
from lago_app.tables import Table
from lago_app.ui import layout, session, text, widgets
from lago_app.ui.data import card
from lago_app.ui.forms import Form, study
from lago_app.ui.package import questions
from lago_app.views.data import reading
from lago_app.views.notices.data import about_goal
from lago_app.views.numbers import exact
from lago_core import LagoError

MOST_LISTED = 2000
# Numbers with more values than this are amounts, whose subgroups are ranges.
MOST_CODES = 7
BLANK = Also(name="")


@dataclass
class Draft:
    """A goal that is not in force yet. One that has a name is to replace the goal so called."""

    study: str
    also: Also = BLANK

    def start(self, also: Also = BLANK) -> None:
        self.also = also

    def alone(self) -> Settings:
        """The study with just this further goal."""
        return session.settings().put("also", (self.also,))

    def change(self, edit: Edit) -> None:
        """What mends the table is saved at once."""
        changed, saved = edit(self.alone()), session.settings()
        (self.also,) = changed.also
        if (changed := changed.put("also", saved.also)) != saved:
            session.change(lambda _: changed)

    def change_outcome(self, edit: Edit) -> None:
        self.change(lambda settings: further.edited(settings, self.also.name, edit))


def draw(analysis: StudyAnalysis) -> None:
    settings, name = analysis.settings, session.current().kept.name
    draft = st.session_state.get("draft goal")
    if draft is None or draft.study != name:
        draft = st.session_state["draft goal"] = Draft(name)
    for index, also in enumerate(settings.also):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            study.control(f"also.{index}.name", width=260, help=None)
            _aim(study, index, settings.direction_of(also))
            st.button("Change", key=f"change goal {index}", on_click=partial(draft.start, also))
            remove = partial(Settings.without, section="also", index=index)
            study.button("Remove", remove, key=f"no goal {index}")
        with suppress(LagoError):  # The answer above says why.
            text.caption(reading.of_goal(analysis, also))
    with st.container(border=bool(settings.also)), layout.guarded():
        _draft(analysis, draft)
    if len(settings.also) == 1 and not settings.has_placeholders and layout.has_goal(analysis):
        for name in analysis.decision.any_problem.further:
            questions.swept(analysis, name)


def _aim(form: Form, index: int, direction: str) -> None:
    also = form.file().also[index]
    form.control(f"also.{index}.direction", default=direction, width=190)
    form.control(
        f"also.{index}.{'target' if also.change is None else 'change'}",
        percent=form.file().outcome_of(also).is_share,
        placeholder="enter",
        optional=False,
        help=None,
        width=150,
    )


def _draft(analysis: StudyAnalysis, draft: Draft) -> None:
    settings, also = analysis.settings, draft.also
    direction = also.direction or settings.goal.direction or "at-least"
    if also.name:
        direction = settings.direction_of(also)
        text.caption(f"The goal '{also.name}' stays as it is until you keep the change.")
    else:
        text.caption(
            "A new goal, on another outcome or for some patients. A package must meet all."
        )

    def with_column(own: Settings, table: Table, column: str | None) -> Settings:
        outcome = guess.further_outcome(session.settings(), table, column, direction)
        return replace(own, outcome=outcome, goal=StudyGoal(placeholder=True))

    form = Form(draft.alone, draft.change, "new ")
    as_study = Form(lambda: session.settings().for_goal(draft.also), draft.change_outcome, "new ")
    card.outcome(as_study, with_column)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        _subgroup(form, analysis.observed.rows.table)
        _aim(form, 0, direction)
    with st.container():
        whole = all(also.where.values()) and Range() not in also.within.values()
        ready = whole and also != BLANK and _is_read(analysis.under(draft.alone()), form)
    with st.container(horizontal=True):
        st.button(
            "Keep the change" if also.name else "Add this goal",
            on_click=widgets.action(partial(_keep, draft, direction)),
            type="primary",
            disabled=not ready or (also.target is None and also.change is None),
        )
        if also != BLANK:
            st.button("Cancel", on_click=draft.start)


def _subgroup(form: Form, table: Table) -> None:
    (also,) = form.file().also

    def with_column(column: str | None) -> None:
        amounts = len({*known_values(table, column)}) > MOST_CODES
        where = {column: ()} if column and not amounts else {}
        within = {column: Range()} if amounts else {}
        form.change(lambda s: s.changed_item("also", 0, where=where, within=within))

    def with_end(column: str, end: str, value: float | None) -> None:
        ends = replace(form.file().also[0].within[column], **{end: value})
        form.change(lambda s: s.put(f"also.0.within.{column}", ends))

    by = next(iter([*also.where, *also.within]), None)
    doses = {table.find(c.column) for c in form.file().components}
    among = dict.fromkeys(name for name in [*table.columns, by] if name and name not in doses)
    shown = {"options": list(among), "optional": True, "placeholder": "All patients", "width": 200}
    widgets.bound(st.selectbox, "For a subgroup by", "new subgroup", by, with_column, **shown)
    for column in also.where:
        levels = table.labels(column).levels
        form.control(
            f"also.0.where.{column}",
            f"Where {readable(column)} is",
            among=levels[:MOST_LISTED],
            accept_new_options=len(levels) > MOST_LISTED,
            placeholder="Choose",
            width=260,
        )
    for column, ends in also.within.items():
        for end, label, seen in (("least", "From", min), ("most", "Up to and including", max)):
            widgets.bound(
                widgets.decimal,
                label,
                f"new {end} {column}",
                getattr(ends, end),
                partial(with_end, column, end),
                optional=True,
                placeholder=exact(seen(known_values(table, column), default=0)),
                width=140,
            )


def _is_read(tried: StudyAnalysis, form: Form) -> bool:
    """Say how the only further goal is read, and what is doubtful; or why it cannot be."""
    (also,) = tried.settings.also
    try:
        text.say(reading.of_goal(tried, also))
    except LagoError as error:
        cause = error.__cause__
        text.error(cause.problem if isinstance(cause, Mendable) else str(error))
        with st.container(horizontal=True):
            for offer in getattr(cause, "offers", ()):
                form.button(offer.label, further.offered(offer, also.name).edit)
        return False
    layout.cautions(about_goal(tried, also), form.change)
    return True


def _keep(draft: Draft, direction: str) -> None:
    """A goal that cannot be had is refused before it is saved."""
    settings, also = session.settings(), replace(draft.also, direction=direction)
    goals = {own.name: own for own in settings.also}
    plain = ", ".join(filter(None, [readable(settings.outcome_of(also).column or ""), also.whom]))
    names = (plain + f" ({n})" * (n > 1) for n in count(1))
    name = also.name or next(name for name in names if name not in goals)
    settings = settings.put("also", tuple((goals | {name: replace(also, name=name)}).values()))
    session.analysis().under(settings).decision  # noqa: B018
    if session.change(lambda _: settings):
        draft.start()
