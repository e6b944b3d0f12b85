"""Run a trial by hand, then see the truth."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
import streamlit as st

from lago_app.learn.game import FIRST_GUESS, GROUPS, STAGES, Choice, Game
from lago_app.render.design import plan_script
from lago_app.ui import display, layout, text, widgets
from lago_app.views.design.results import Words
from lago_app.views.learn import charts
from lago_app.views.learn import words as narration
from lago_app.views.numbers import axis_title

MOST_SEED = 999_999


@dataclass
class Play:
    """One player's game, and the packages that are set for its next stage."""

    game: Game = field(default_factory=Game)
    packages: Choice = FIRST_GUESS
    revealed: bool = False

    def set_dose(self, group: int, component: int, dose: float) -> None:
        doses = np.array(self.packages)
        doses[group, component] = dose
        self.packages = tuple(map(tuple, doses.tolist()))

    def follow_advice(self) -> None:
        if finding := self.game.findings[-1]:
            self.packages = (tuple(finding.doses.round(1).tolist()),) * len(GROUPS)

    def reveal(self) -> None:
        self.revealed = True

    def run_stage(self) -> None:
        self.game = self.game.after(self.packages)


def draw() -> None:
    table = st.session_state.setdefault("class trial", Play())
    if table.revealed:
        _truth(table.game)
    else:
        _play(table)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        limits = {"min_value": 0, "max_value": MOST_SEED, "step": 1, "width": 160}
        about = "Changing it starts a new trial, with another truth."
        widgets.bound(
            st.number_input, "Seed", "class seed", table.game.seed, _start, help=about, **limits
        )
        st.button(
            "Start again", on_click=partial(_start, table.game.seed), disabled=not table.game.chosen
        )
    layout.folded("Python for this step", partial(_python, table.game))


def _start(seed: int) -> None:
    st.session_state["class trial"] = Play(Game(seed))


def _play(table: Play) -> None:
    game = table.game
    with st.container():
        _headline(game)
    controls, *pictures = st.columns([4, 4, 5] if game.chosen else [4, 9], gap="medium")
    with controls:
        if game.over:
            st.markdown("The trial is over. How close did you get?")
            st.button("Reveal the truth", type="primary", on_click=table.reveal)
        else:
            _controls(table)
    if not game.chosen:
        with pictures[0]:
            display.chart(charts.planned(Words.of(game), np.array(table.packages)))
        return
    with pictures[0]:
        display.chart(charts.arrivals(game))
        st.caption("Each dot is a clinic, and the line is the goal. The model uses all stages.")
    if game.findings[-1]:
        with pictures[1]:
            display.chart(charts.belief(game))
            text.caption(
                narration.ZONES, ("Squares are earlier guesses." if len(game.chosen) > 1 else "")
            )
    if len(maps := charts.beliefs(game)) > 1:
        st.header("How the map sharpened", anchor=False)
        for place, spec in zip(st.columns(STAGES, gap="medium"), maps, strict=False):
            with place:
                display.chart(spec)


def _headline(game: Game) -> None:
    if not game.chosen:
        first, *rest = narration.brief(game)
        text.answer(first)
        text.say(*rest)
    elif finding := game.findings[-1]:
        text.answer(narration.verdict(game, finding))
        text.say(narration.prediction(game, finding))
    else:
        text.answer(narration.CONFOUNDED)


def _controls(table: Play) -> None:
    game = table.game
    for group, name in enumerate(GROUPS):
        places = zip(st.columns(2), Words.of(game).numbers.settings.components, strict=True)
        for index, (place, component) in enumerate(places):
            with place:
                widgets.bound(
                    st.slider,
                    f"{name} · {axis_title(component)}",
                    f"class dose {name} {index}",
                    table.packages[group][index],
                    partial(table.set_dose, group, index),
                    min_value=0.0,
                    max_value=float(component.bounds[1]),
                    step=0.1,
                    format="%g",
                )
    with st.container(horizontal=True):
        label = f"Run stage {len(game.chosen) + 1} of {STAGES}"
        st.button(label, type="primary", on_click=widgets.action(table.run_stage))
        if game.chosen and game.findings[-1]:
            st.button("Set all to the best guess", on_click=table.follow_advice)
    if game.chosen:
        st.caption(
            "Packages at the best guess sharpen the map there. One placed elsewhere can show that "
            "the guess is wrong."
        )


def _truth(game: Game) -> None:
    headline, optimum = narration.revelation(game)
    text.answer(headline)
    text.say(optimum, narration.lesson(game))
    picture, figures = st.columns(2, gap="medium")
    with picture:
        display.chart(charts.truth(game))
        st.caption("The other team repeated your first packages, with the same clinics and luck.")
    with figures:
        display.table(narration.comparison(game))
        if rows := narration.long_run(game):
            display.table(rows)
            st.caption(
                "One trial is partly luck. These start from your first packages; LAGO then always "
                "follows the best guess, and so gathers its data near the package that matters."
            )


def _python(game: Game) -> None:
    if game.findings and game.findings[-1]:
        st.code(plan_script.for_game(game), wrap_lines=True)
    else:
        st.caption("The code appears once a stage has been run and its data can be fitted.")
