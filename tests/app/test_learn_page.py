"""The Learn page."""

import re

import pytest

from lago_app.analysis.learn.game import FIRST_GUESS, Game
from lago_app.views.learn.game import revealed
from tests.app.driving import opened, ran, visit, words


def press(app, label, **state):
    button = next(b for b in app.button if b.label.startswith(label)).click()
    for key, value in state.items():
        app.session_state[key] = value
    return ran(button)


def slide(app, lesson, key, value):
    slider = app.select_slider(key=f"lesson {key}").set_value(value)
    app.session_state["lesson"] = lesson
    return ran(slider)


def percentages(app):
    return [int(share) for share in re.findall(r"in (?:only )?(\d+)%", words(app))]


def test_a_class_plays_three_stages_and_only_then_sees_the_truth():
    app = press(opened("learn"), "Run stage 1")
    first = app.header[0].value
    game = app.session_state["session"].desk["game"].game
    app = visit(visit(app, "start"), "learn")
    app = press(press(app, "Set all"), "Run stage 2")
    chosen = app.session_state["session"].desk["game"].game.chosen[1]
    assert chosen[2] == pytest.approx(game.findings[0].doses, abs=0.051)
    app = press(app, "Run stage 3")
    assert "truly" not in words(app) and "How the map sharpened" in words(app)
    app = press(app, "Reveal")
    assert f"training adds {game.design.truth.effects[0]:g}" in words(app)
    assert "Never adapted" in words(app)
    assert press(press(app, "Start again"), "Run stage 1").header[0].value == first
    app = ran(app.number_input(key="class seed").set_value(2))
    assert press(app, "Run stage 1").header[0].value != first


def test_packages_that_teach_nothing_are_explained():
    app = opened("learn")
    for group in "ABC":
        app = ran(app.slider(key=f"class dose {group} 1").set_value(0.0))
    app = press(app, "Run stage 1")
    assert "cannot tell the components apart" in words(app)
    app = press(ran(app.slider(key="class dose A 0").set_value(0.0)), "Run stage 2")
    assert "A package of nothing is control" in words(app)
    app = ran(app.slider(key="class dose A 0").set_value(1.0))
    for label in ("Run stage 2", "Run stage 3", "Reveal"):
        app = press(app, label)
    assert "cannot be fitted" in words(app)


def test_doses_must_vary():
    lesson = "Why doses must vary"
    app = opened("learn", lesson=lesson)
    spreads = [
        float(re.search(r"deviation of ([\d.]+)\.", words(slide(app, lesson, "stray", stray)))[1])
        for stray in (0.02, 0.1)
    ]
    assert spreads[0] / spreads[1] == pytest.approx(5, rel=0.1)
    assert "2,000 of 2,000 simulated trials cannot" in words(slide(app, lesson, "stray", 0.0))


def test_an_interval_is_not_a_band():
    state = {"lesson": "Interval or band?"}
    app = press(opened("learn", **state), "One where", **state)
    one, together, band = percentages(app)
    assert abs(one - 95) <= 1 and together < 89 and band >= 94
    assert "the intervals miss and the band holds" in words(app)


def test_clustering_lowers_only_the_usual_coverage():
    lesson = "Ignoring clustering"
    app = opened("learn", lesson=lesson)
    usual, corrected = percentages(app)
    assert usual < 80 and corrected >= 93
    assert percentages(slide(app, lesson, "icc", 0.0))[0] >= 93


def test_the_winner_disappoints_only_when_there_is_a_choice():
    lesson = "Why the winner disappoints"
    app = opened("learn", lesson=lesson)

    def figures():
        patterns = ("predicted to score", "truly scores", "the goal in", "to expect")
        return (float(re.search(rf"{start} (\d+(\.\d)?)", words(app))[1]) for start in patterns)

    predicted, true, reached, expected = figures()
    assert predicted == 55 and true < 54 and reached < 20 and true < expected < (55 + true) / 2
    slide(app, lesson, "rivals", 1)
    assert [*figures()] == pytest.approx([55, 55, 50, 55], abs=0.4)


def test_a_stage_is_run_once_however_often_its_button_is_pressed():
    one, other = opened("learn"), opened("learn")
    press(one, "Run stage 1")
    assert press(other, "Run stage 1").header[0].value.startswith("After stage 1")


@pytest.mark.parametrize("seed", [11, 2])
def test_the_reveal_names_the_package_that_its_chart_marks(seed):
    game = Game(seed, (FIRST_GUESS,) * 3)
    _, said, beside = revealed(game)
    marks = beside.left[0].panels[0]["datasets"]["teams"]
    at = marks["name"].index("True optimum")
    days, visits = marks["x"][at], marks["y"][at]
    doses = re.search(r"is ([\d.]+) days? of training and ([\d.]+) coaching", said.text).groups()
    assert [*map(float, doses)] == pytest.approx([days, visits], abs=0.005)
    assert f"at ${600 * days + 250 * visits:,.0f} " in said.text
