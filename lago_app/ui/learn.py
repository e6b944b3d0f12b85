"""The controls of the game and of the lessons."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from lago_app.analysis.learn import lessons, winner
from lago_app.analysis.learn.game import FIRST_GUESS, GROUPS, STAGES, Choice, Game, truth_of
from lago_app.schema.design import DesignFile
from lago_app.ui import session, widgets
from lago_app.ui.display import show
from lago_app.views.design.words import Words
from lago_app.views.learn import game as game_views
from lago_app.views.learn import lessons as views
from lago_app.views.numbers import axis_title, level

MOST_SEED = 999_999


@dataclass
class Play:
    """One player's game, and the packages that are set for its next stage."""

    game: Game = field(default_factory=Game)
    packages: Choice = FIRST_GUESS
    revealed: bool = False

    @classmethod
    def of(cls, game: Game) -> "Play":
        return cls(game, game.file.start.packages)

    def set_dose(self, group: int, component: int, dose: float) -> None:
        self.game.file.components[component].check_dose(dose)
        doses = np.array(self.packages)
        doses[group, component] = dose
        self.packages = tuple(map(tuple, doses.tolist()))

    def follow_advice(self) -> None:
        if finding := self.game.findings[-1]:
            self.packages = (tuple(finding.doses.round(1).tolist()),) * len(GROUPS)

    def run_stage(self, shown: Game) -> None:
        """A second click, or one in a tab that has fallen behind, was meant for a stage gone by."""
        if self.game is shown:
            self.game = shown.after(self.packages)


def game() -> None:
    play = _play()
    with st.container():
        show(game_views.revealed(play.game) if play.revealed else game_views.headline(play.game))
    if not play.revealed:
        controls, pictures = st.columns([4, 9], gap="medium")
        with controls:
            _next_stage(play)
        with pictures:
            show(game_views.so_far(play.game, play.packages))
        show(game_views.sharpening(play.game))

    start = partial(_start, truth=play.game.truth)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        options = {"min_value": 0, "max_value": MOST_SEED, "step": 1, "width": 160}
        about, seed = "Changing it starts a new trial.", play.game.seed
        widgets.bound(st.number_input, "Seed", "class seed", seed, start, help=about, **options)
        st.button("Start again", on_click=partial(start, seed), disabled=not play.game.chosen)
        if play.game.truth:
            st.button("Back to the usual game", on_click=partial(_start, seed, None))
        elif session.study().is_what_if:
            st.button("Hide the open what-if as the truth", on_click=widgets.action(take_truth))


def take_truth() -> None:
    _start(_play().game.seed, truth_of(session.analysis()))


def _play() -> Play:
    return session.current().desk.setdefault("game", Play())


def _start(seed: int, truth: DesignFile | None) -> None:
    session.current().desk["game"] = Play.of(Game(seed, truth=truth))


def _next_stage(play: Play) -> None:
    game = play.game
    if game.over:
        st.markdown("The trial is over. How close did you get?")
        reveal = partial(setattr, play, "revealed", True)
        st.button("Reveal the truth", type="primary", on_click=reveal)
        return
    for group, name in enumerate(GROUPS):
        places = zip(st.columns(2), Words.of(game).numbers.settings.components, strict=True)
        for index, (place, component) in enumerate(places):
            with place:
                widgets.bound(
                    st.slider,
                    f"{name} · {axis_title(component)}",
                    f"class dose {name} {index}",
                    play.packages[group][index],
                    partial(play.set_dose, group, index),
                    min_value=0.0,
                    max_value=float(component.bounds[1]),
                    step=0.1,
                    format="%g",
                )
    with st.container(horizontal=True):
        label = f"Run stage {len(game.chosen) + 1} of {STAGES}"
        st.button(label, type="primary", on_click=widgets.action(partial(play.run_stage, game)))
        if game.chosen and game.findings[-1]:
            st.button("Set all to the best guess", on_click=play.follow_advice)
    if game.chosen:
        st.caption(
            "Packages at the best guess sharpen the map there. One placed elsewhere can show that "
            "the guess is wrong."
        )


def doses() -> None:
    show([views.DOSES])
    with st.container(width=520):
        label = "How far doses stray, as a share of their range"
        stray = _slider(label, "stray", lessons.STRAYS, 0.02, level)
    show(views.doses(stray))


def bands() -> None:
    left, right = st.columns([3, 4], gap="large")
    with left:
        show([views.BANDS])
        chosen = _slider("Confidence level", "level", (0.8, 0.9, 0.95, 0.99), 0.95, level)
        show(views.coverage(chosen))
        with st.container(horizontal=True):
            design, trial = lessons.one_component(chosen).design, _another("trial", lessons.TRIALS)
            st.button(
                "One where only the band holds",
                on_click=lambda: _kept().update(trial=lessons.first_to_miss(design, trial)),
            )
    with right:
        show(views.one_band(chosen, trial))


def disappointment() -> None:
    about, control = st.columns([4, 3], gap="large")
    with about:
        show([views.WINNER])
    with control:
        count = _slider("Components to choose from", "rivals", lessons.RIVALS, 4)
    with st.spinner("Running the trials"):
        lessons.winners(count)
    show(views.disappointment(count, _kept().get("winner", 0)))
    _another("winner", winner.TRIALS)


def clustering() -> None:
    about, alike, size = st.columns([3, 2, 2], gap="large")
    with about:
        show([views.CLUSTERING])
    with alike:
        icc = _slider("Intraclass correlation", "icc", (0.0, 0.01, 0.02, 0.05, 0.1, 0.2), 0.05)
    with size:
        patients = _slider("Patients in each clinic", "patients", (10, 20, 50, 100, 200), 50)
    show(views.clustering(icc, patients))


def _kept() -> dict[str, Any]:
    return session.current().desk.setdefault("lessons", {})


def _slider(
    label: str,
    name: str,
    values: Sequence[float],
    start: float,
    words: Callable[[float], str] = "{:g}".format,
) -> Any:
    value, keep = _kept().setdefault(name, start), partial(_kept().__setitem__, name)
    options = {"options": values, "format_func": words}
    widgets.bound(st.select_slider, label, f"lesson {name}", value, keep, **options)
    return value


def _another(name: str, trials: int) -> int:
    """The trial on show, and a button for the next."""
    trial: int = _kept().get(name, 0)
    st.button("Another trial", on_click=partial(_kept().update, {name: (trial + 1) % trials}))
    return trial
