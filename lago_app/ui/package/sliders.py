"""The goal, the prices and the budget: a slider for what-ifs, and a box for the exact figure."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
import streamlit as st

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake import what_if
from lago_app.intake.stated import stated_gain
from lago_app.intake.store import Kept
from lago_app.rounding import round_step, tidy
from lago_app.schema.study import Settings, StudyComponent
from lago_app.ui import layout, live, session, widgets
from lago_app.ui.forms import study
from lago_app.views import numbers as say
from lago_app.views.numbers import Numbers
from lago_app.views.package import answers
from lago_core.errors import LagoError
from lago_core.trial.families import FAMILIES

WIDEST = 3
LEAST_SPAN = {"week": 104, "month": 36}


def draw(analysis: StudyAnalysis) -> None:
    """The controls show the saved study, which a slider changes only when it is let go."""
    settings = session.settings()
    _goal(analysis)
    if settings.ways or settings.goal.horizon:
        _horizon(analysis)
    for index, component in enumerate(settings.components):
        price = what_if.unit_price(component)
        if price is None:
            _curve(index, component)
        else:
            _price(analysis, index, component, price)
    for index in range(len(settings.components) * analysis.is_what_if):
        _effect(analysis, index)
    study.button(
        "Reset the sliders",
        what_if.reset,
        disabled=not what_if.is_moved(settings),
        icon=":material/undo:",
    )
    st.caption("Sliders are what-ifs. Reset returns to the typed figures.")


def with_budget(answer: Callable[[StudyAnalysis], None]) -> None:
    """The budget's controls, above the `answer` for that budget."""
    _budget(answer, session.current().kept)


@st.fragment
def _budget(answer: Callable[[StudyAnalysis], None], drawn: Kept) -> None:
    state = session.current()
    if state.kept is not drawn or (state.messages and not state.trying):
        st.rerun()
    with layout.guarded():
        _budget_and_answer(session.analysis(), answer)


def _budget_and_answer(analysis: StudyAnalysis, answer: Callable[[StudyAnalysis], None]) -> None:
    decision, given = analysis.decision, analysis.settings.goal.budget
    least, most = (package.cost for package in decision.extremes)
    amount = (decision.recommendation or decision.extremes[1]).cost if given is None else given
    controls = st.container()
    with layout.guarded():
        answer(analysis.under(_with_budget(analysis.settings, amount)))
    step = round_step(max(most - least, abs(most) / 100, 1e-6) / 300)
    low, high = np.floor(min(least, amount) / step), np.floor(max(most, amount) / step) + 1
    span = live.SliderRange(tidy(low * step), tidy(high * step), step)
    with controls:
        label = Numbers.of(analysis).spending("Budget for one center")
        box = live.Box("Exact budget", given, _checked("goal.budget", _with_budget), "none set")
        live.slider(label, "budget slider", amount, _with_budget, span, box)


def _checked(path: str, edit: widgets.Edit, percent: bool = False) -> widgets.Edit:
    """`edit`, for a typed figure that the setting's declaration allows."""

    def checked(settings: Settings, typed: float | None) -> Settings:
        key, new = settings.find(path)[0], widgets.share_of(typed) if percent else typed
        if key.kind is int and new is not None and new % 1:
            raise LagoError(f'"{key.setting.label}" takes a whole number. Type it again.')
        key.setting.check(new, f'"{key.setting.label}"', 100 if percent else 1)
        return edit(settings, new)

    return checked


def _with_budget(settings: Settings, amount: float | None) -> Settings:
    return settings.changed("goal", budget=amount)


def _goal(analysis: StudyAnalysis) -> None:
    goal, label = session.settings().goal, answers.goal_label(session.settings())
    label += " (none set)" if goal.value is None else ""
    share = analysis.settings.outcome.is_share

    def moved(settings: Settings, value: float) -> Settings:
        return what_if.with_goal(settings, tidy(value / 100) if share else value, as_what_if=True)

    if not (session.current().trying and "goal span" in st.session_state):
        st.session_state["goal span"] = _goal_span(analysis)
    span = live.SliderRange(*(tidy(100**share * end) for end in st.session_state["goal span"]))
    now = None if goal.value is None else tidy(100**share * goal.value)
    box = live.Box("Exact goal", now, _checked("goal.target", what_if.with_goal, share), "enter")
    live.slider(label, "goal slider", span.low if now is None else now, moved, span, box)


def _horizon(analysis: StudyAnalysis) -> None:
    now, noun = analysis.under(session.settings()).horizon, Numbers.of(analysis).timing.noun
    followed = 1 if analysis.is_what_if else analysis.observed.trial.follow_up
    most = max(WIDEST * followed, LEAST_SPAN.get(noun, 12), now)
    moved = partial(what_if.with_horizon, as_what_if=True)
    box = live.Box(f"Exact number of {noun}s", now, _checked("goal.horizon", what_if.with_horizon))
    span = live.SliderRange(1, most, 1)
    live.slider(f"Plan for ({noun}s)", "horizon slider", now, moved, span, box)


def _goal_span(analysis: StudyAnalysis) -> live.SliderRange:
    """A little more than what the bounds allow, so that a goal out of reach can be tried."""
    goal, link = session.settings().goal, analysis.response.surface.link
    family, origin = FAMILIES[analysis.settings.outcome.kind or "continuous"], 0.0
    ends = np.zeros(2) if analysis.is_what_if else np.array(analysis.observed.trial.extremes)
    with suppress(LagoError):
        ends, baseline = analysis.attainable
        origin = 0.0 if goal.change is None else baseline
    span = float(np.ptp(ends)) or analysis.outcome_sd or 1.0
    ends = np.clip(ends + np.array([-0.15, 0.15]) * span, *family.limits_under(link))
    step = round_step(span / 150)
    values = [*(ends - origin), *(v for v in (goal.value, goal.reset_to) if v is not None)]
    low, high = np.floor(min(values) / step + 1e-9), np.ceil(max(values) / step - 1e-9)
    return live.SliderRange(tidy(low * step), tidy(max(high, low + 1) * step), step)


def _price(analysis: StudyAnalysis, index: int, component: StudyComponent, price: float) -> None:
    label = Numbers.of(analysis).price_title(component)
    now = float([*component.priced_cost, 0][1])
    step = round_step(abs(price or 1) / 200)
    live.slider(
        label,
        f"price slider {index}",
        now,
        lambda s, new: what_if.with_trial_price(s, index, new),
        live.SliderRange(min(0.0, now), max(tidy(WIDEST * abs(price or 1)), now), step),
        live.Box(
            f"Exact price of {component.title}",
            now,
            lambda s, new: what_if.with_price(s, index, new),
        ),
        disabled=price <= 0,
    )


def _effect(analysis: StudyAnalysis, index: int) -> None:
    """From nothing to twice what was stated, as far as the outcome can go."""
    c, unit = session.settings().components[index], 100**analysis.settings.outcome.is_share
    if not (session.current().trying and f"stated gain {index}" in st.session_state):
        st.session_state[f"stated gain {index}"] = stated_gain(analysis.settings, index)
    dose, gain, room = st.session_state[f"stated gain {index}"]
    reach = 2 * gain or analysis.outcome_sd / 2
    step = round_step(abs(unit * reach) / 100)
    now = unit * (gain if c.moved_gain is None else c.moved_gain)
    low, high = np.clip(sorted([0, reach]), *room) * unit / step
    span = live.SliderRange(tidy(np.ceil(low) * step), tidy(np.floor(high) * step), step)

    def moved(settings: Settings, value: float) -> Settings:
        return settings.changed_item("components", index, moved_gain=tidy(value / unit))

    now, what = (
        tidy(now if c.moved_gain is not None else round(now / step) * step),
        f"{say.amount(c, dose)} alone" + " (points)" * (unit > 1),
    )
    box = live.Box(f"Exact gain from {c.title}", now, moved)
    live.slider(f"Gain from {what}", f"effect slider {index}", now, moved, span, box)


def _curve(index: int, component: StudyComponent) -> None:
    now = tidy(100 * (1 if component.price_factor is None else component.price_factor))

    def scaled(settings: Settings, percent: float) -> Settings:
        return what_if.with_factor(settings, index, percent / 100)

    live.slider(
        f"Price of {component.title} (% of its cost curve)",
        f"price slider {index}",
        now,
        scaled,
        live.SliderRange(min(0.0, now), max(100.0 * WIDEST, now), 1.0),
        live.Box(f"Exact percentage for {component.title}", now, scaled),
    )
