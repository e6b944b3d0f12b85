"""Ways in without data: guesses, or a paper's table. And a what-if's own part of the Data page."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake import published, supposing
from lago_app.intake.examples import BETTERBIRTH, example
from lago_app.intake.files import Study
from lago_app.rounding import tidy
from lago_app.schema.study import Gain, Outcome, Settings, StatedKeys
from lago_app.ui import display, forms, layout, session, text, widgets
from lago_app.views import stated
from lago_core.errors import LagoError
from lago_core.trial.trial import MAX_COMPONENTS

KINDS = {"binary": "A percentage", "continuous": "A measurement", "count": "A rate of events"}
_BARE: dict[str, Any] = {"label_visibility": "collapsed"}
_BOX: dict[str, Any] = {"format": "%g", "step": 1.0}


def begin() -> None:
    ways = ("My own guesses", "A paper's table")
    with st.container(horizontal=True, vertical_alignment="center"):
        way = st.segmented_control(
            "Start from", ways, default=ways[0], key="start from", required=True, **_BARE
        )
        if st.button("Or open BetterBirth's published model", type="tertiary"):
            _explore(example(BETTERBIRTH).settings)
    _paper() if way == ways[1] else _guesses(None)


def draw() -> None:
    """What the open what-if supposes."""
    analysis = session.analysis()
    st.header("What do we suppose?", anchor=False)
    with layout.guarded():
        display.show(stated.supposed(analysis))
    planning = ["sd"] * (analysis.settings.outcome.kind == "continuous")
    forms.study.controls("stated", "source", *planning, "icc", places=layout.places(3))
    if analysis.settings.stated.gains:
        layout.folded("Change the guesses", partial(_guesses, analysis.settings))
    text.caption(
        "When the first stage's data are in, upload them above. Prices, rules and goal stay."
    )
    layout.link("optimal", "Next: what should we buy?")


def _guesses(now: Settings | None) -> None:
    """For a new what-if, or to change the open one."""
    key, given = f"guess {now and session.current().kept.name}", now.stated if now else StatedKeys()
    first, second, *today = st.columns([4, 3, 2, 2], vertical_alignment="bottom")
    was = now.outcome if now else Outcome("", kind="binary")
    name = first.text_input(
        "The outcome", was.column, placeholder="women screened", key=f"{key} outcome"
    )
    kinds = [*KINDS]
    kind = second.selectbox(
        "It is", kinds, kinds.index(was.kind or ""), KINDS.__getitem__, key=f"{key} kind"
    )
    outcome = Outcome(
        (name or "").strip(),
        was.label if name == was.column else None,
        kind,
        was.link if kind == was.kind else None,
    )
    unit, old_unit = 100**outcome.is_share, 100**was.is_share
    points = " (points)" * outcome.is_share

    def pair(places: Any, labels: tuple[str, str], own: str, guess: Any, **more: Any) -> Any:
        ends = [None] * 2 if guess is None else [tidy(old_unit * e) for e in supposing.ends(guess)]
        low, high = (
            place.number_input(label, value=end, key=f"{key} {own} {side}", **_BOX, **more)
            for place, label, end, side in zip(places, labels, ends, "ab", strict=True)
        )
        return None if (low, high) == (None, None) else supposing.guess_of(low, high, unit)

    labels = (f"Today{' (%)' * outcome.is_share}, from", "up to")
    baseline = pair(today, labels, "today", given.baseline)
    known, gains, widths = [*given.gains.items()], dict[str, Gain](), [2, 5, 2, 2]
    headings = ("This dose", "of this component", f"might add{points} from", "up to")
    for place, heading in zip(st.columns(widths), headings, strict=True):
        place.markdown(f"**{heading}**")
    for row in range(MAX_COMPONENTS):
        (called, gain), whose = (
            known[row] if row < len(known) else ("", None),
            f"Component {row + 1}",
        )
        amount, what, *adds = st.columns(widths)
        hints = ("3", "training days") if not row else ("", "another, if any")
        dose = amount.number_input(
            f"Dose {row + 1}",
            value=gain.dose if gain else None,
            key=f"{key} dose {row}",
            placeholder=hints[0],
            **_BOX,
            **_BARE,
        )
        called = what.text_input(
            whose, called, key=f"{key} name {row}", placeholder=hints[1], **_BARE
        ).strip()
        labels = (f"{whose} might add{points}, from", f"{whose} might add up to")
        guess = pair(adds, labels, f"gain {row}", gain and gain.gain, **_BARE)
        if called in gains:
            raise LagoError(f"'{called}' is listed twice. Give each component a name of its own.")
        if called:
            gains[called] = Gain(dose or 0, () if guess is None else guess)
        elif row >= max(len(known), 1):
            break
    text.caption(
        "Say what each dose would add on its own, with a minus for a fall. Make each range wide "
        "enough to be right nine times in ten. For something that is given or not, the dose is 1."
    )

    def made() -> Settings:
        if baseline is None or not all(own.dose and own.gain != () for own in gains.values()):
            raise LagoError("Enter today's level, and for each component a dose and what it adds.")
        most = {name: own.dose if own.dose == 1 else 2 * own.dose for name, own in gains.items()}
        guesses = StatedKeys(given.source or "our own guesses", baseline=baseline, gains=gains)
        new = supposing.new_what_if(outcome, guesses, most)
        return supposing.with_guesses(now, new) if now else new

    _submit("Save the guesses" if now else "Explore these guesses", made, new=now is None)


def _paper() -> None:
    about = "Training days  1.18 (1.05, 1.32)\nCoaching visits, per 5  1.19 (1.10, 1.28)"
    label = "Paste the rows of a table of coefficients or ratios, with intervals or standard errors"
    if not (pasted := st.text_area(label, placeholder=about, key="published")).strip():
        return
    table, scales, key = published.read(pasted), [*published.SCALES], f"paper {hash(pasted)}"
    places = layout.places(3)
    shown = scales.index(table.scale) if table.scale else None
    scale = next(places).selectbox("The figures are", scales, shown, key=f"{key} scale")
    outcome = next(places).text_input(
        "The outcome", key=f"{key} outcome", placeholder="women screened"
    )
    source = next(places).text_input(
        "The paper", key=f"{key} source", placeholder="Authors and year"
    )
    uses = [_use(term, f"{key} {row}") for row, term in enumerate(table.terms)]
    baseline, unit = None, 100 if scale and published.SCALES[scale][0] == "binary" else 1
    if not any(use.role == published.BASELINE for use in uses):
        label = "The outcome with no package" + " (%)" * (unit > 1)
        baseline = st.number_input(label, value=None, key=f"{key} baseline", width=300, **_BOX)

    def made() -> Settings:
        if scale is None:
            raise LagoError("Say what the figures are. The table's heading or methods will tell.")
        level = None if baseline is None else baseline / unit
        return published.what_if(table, uses, scale, outcome, level).changed(
            "stated", source=source
        )

    _submit("Explore these effects", made, new=True)


def _use(term: published.Term, key: str) -> published.Use:
    likely, places = (
        published.likely_use(term),
        st.columns([3, 3, 2, 2, 2], vertical_alignment="bottom"),
    )
    spread = f"SE {term.se:g}" if term.se else "no uncertainty"
    spread = "{:g} to {:g}".format(*term.interval) if term.interval else spread
    places[0].markdown(
        f"**{text.escape(term.label)}**  \n{text.escape(f'{term.estimate:g} ({spread})')}"
    )
    roles = published.ROLES
    role = places[2].selectbox("This row is", roles, roles.index(likely.role), key=f"{key} role")
    if role in (published.BASELINE, published.LEFT_OUT):
        return likely._replace(role=role)
    name = places[1].text_input("Call it", likely.name, key=f"{key} name")
    per = places[3].number_input("Its figure is per", value=likely.per, key=f"{key} per", **_BOX)
    label = "The most to give" if role == published.COMPONENT else "Predict for"
    value = places[4].number_input(label, value=likely.value, key=f"{key} {role}", **_BOX)
    return published.Use(name, role, per, value)


def _submit(label: str, made: Callable[[], Settings], new: bool) -> None:
    """Nothing is kept unless it can be analysed."""
    if st.button(label, type="primary"):
        settings = made()
        StudyAnalysis(Study.without_data(settings)).response  # noqa: B018
        if new:
            _explore(settings)
        widgets.action(lambda: session.change(lambda _: settings))()
        st.rerun()


def _explore(settings: Settings) -> None:
    session.open_new(Study.without_data(settings))
    st.switch_page(layout.page("optimal"))
