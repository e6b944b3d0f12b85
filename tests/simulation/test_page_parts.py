"""What the two pages compute: paused runs, generated code, the game and the lessons."""

import numpy as np
import pytest
from msgspec.structs import replace
from scipy import stats

from lago_app.analysis.design import editing, runs
from lago_app.analysis.design.building import design_of
from lago_app.analysis.learn import lessons
from lago_app.analysis.learn.game import FIRST_GUESS, Game
from lago_app.render import export
from lago_app.render.design import plan_script
from lago_app.render.text import text
from lago_app.views.blocks import Document
from lago_app.views.design import results, sizes
from lago_app.views.design.words import Words
from lago_app.views.learn import game as game_views
from lago_app.views.learn import lessons as lesson_views
from lago_core import LagoError
from lago_core import simulation as sim
from lago_core.simulation.sizing import sweep
from tests.simulation.designs import PLAIN, STARTER, VARIED, binary, summary_of


def test_a_paused_run_goes_on_without_repeating_or_changing_a_trial(monkeypatch):
    design, kept, started = design_of(PLAIN), runs.Runs(), []
    monkeypatch.setattr(runs.time, "monotonic", lambda: len(started))

    file = PLAIN.changed("simulation", trials=1200)

    def run(seconds):
        return kept.runner(file, seconds, lambda at: started.append(at.done))(design)

    for seconds in (0, 2):
        with pytest.raises(runs.Unfinished):
            run(seconds)
    assert run(2).coefficients == summary_of(PLAIN, 1200).coefficients
    assert run(0).trials == 1200 and started == [0, 500, 1000]


@pytest.mark.parametrize(
    "name",
    ["paper-1-cubic", "factorial", "cloglog", "every setting", "stepped-wedge", "curved", "counts"],
)
def test_the_code_rebuilds_the_design(name):
    file = editing.renamed(0, VARIED[name], "it's \"); 1/0 #\\")
    design, made = design_of(file), {}
    exec(plan_script.for_design(design, 3, 9, "found = run(design)"), made)
    assert made["found"].coefficients == summary_of(file, 3, 9).coefficients
    assert plan_script.literal(made["design"]) == plan_script.literal(design)


def test_another_link_keeps_the_baseline_and_the_effect_of_a_small_dose():
    doses = np.array([[0, 0], [0.01, 0], [0, 0.01]])
    before = design_of(binary()).surface.mean(doses) - 0.3
    for link in ("identity", "probit", "cloglog", "log"):
        after = design_of(editing.with_link(binary(), link)).surface.mean(doses) - 0.3
        assert after == pytest.approx(before, rel=0.005, abs=1e-9)
    with pytest.raises(LagoError, match="cannot give a mean of 60"):
        editing.with_link(STARTER, "logit")


def test_edits_leave_a_design_that_can_be_fitted():
    every = VARIED["every setting"]
    for file in (
        editing.with_component(every),
        editing.without_component(every, 0),
        editing.with_kind(every, "binary"),
        editing.with_kind(binary(), "continuous"),
        editing.with_stage(editing.with_covariate(STARTER)),
    ):
        assert summary_of(file, 3).failed == 0


def played(seed, *later):
    game = Game(seed).after(FIRST_GUESS)
    for package in later:
        game = game.after((package,) * 3)
    return game


def test_every_seed_hides_a_reachable_truth_and_either_component_may_win():
    optima = np.array([Game(seed).design.optimum for seed in range(30)], float)
    assert np.isfinite(optima).all()
    assert 5 < (optima[:, 0] / 5 > optima[:, 1] / 12).sum() < 25


def test_the_team_that_never_adapted_has_the_same_luck():
    game = played(4, (5, 1), (4, 0))
    ours, theirs = (team.sample.data for team in (game, game.unadapted))
    noise = [data.mean - game.design.surface.mean(data.doses) for data in (ours, theirs)]
    assert noise[0] == pytest.approx(noise[1]) and not np.allclose(ours.mean, theirs.mean)
    assert game.findings[0].best == played(4).findings[0].best != played(5).findings[0].best
    assert game.unadapted.spent == 3 * 3 * (600 * 5 + 250 * 10)
    assert game.after(FIRST_GUESS) == game


def test_a_game_that_cannot_be_fitted_can_still_be_told():
    same = ((1.0, 2.0), (2.0, 4.0), (3.0, 6.0))
    game = Game(1).after(same).after(FIRST_GUESS).after(same)
    assert [finding is None for finding in game.findings] == [True, False, False]
    told = text(game_views.revealed(game))
    assert "cannot be fitted has no final package" in told and "such trials" not in told


def test_intervals_hold_together_as_often_as_counting_and_theory_say():
    design = lessons.one_component(0.8).design
    narrow = sim.simulate(lessons.intervals_as_a_band(design), 40, lessons.SEED)
    counted = [lessons.holds_everywhere(design, lessons.example(design, i)[0]) for i in range(40)]
    assert [interval for interval, _ in counted] == narrow.band_covers.tolist()
    assert counted[lessons.first_to_miss(design, -1)] == (False, True)
    together = lessons.summary(lessons.intervals_as_a_band(design)).band_coverage.value
    assert stats.chi2.cdf(1.2816**2, 2) - 0.03 < together < 0.65


def test_the_drawn_intervals_are_those_that_were_counted():
    for variance in ("sandwich", "cluster-corrected"):
        design = lessons.clustered(0.2, 50, variance).design
        found = lessons.intervals(design)
        holds = (found.lower <= 2) & (found.upper >= 2)
        assert holds.tolist() == sim.simulate(design, 40, lessons.SEED).covered[:, 1].tolist()


def test_the_charts_draw():
    file = replace(PLAIN, title="")
    words, game = Words(file, design_of(file)), played(1, (5, 1), (4, 0))
    found = sweep(words.design, "centers", lambda d: sim.summarise(d, sim.simulate(d, 20)), [8, 12])
    views = {
        "No intervention": results.detail(words, found[12], None),
        "Type I error": sizes.rivals(words, {"lago": found[12]}),
        "Coaching visits": sizes.by_size(words, "centers", found),
        "Control": game_views.so_far(game, FIRST_GUESS),
        "Never adapted": game_views.revealed(game),
        "Interval misses": lesson_views.one_band(0.95, 0),
    }
    for label, view in views.items():
        picture = Document("", "", view).pictures[0]
        assert label in "".join(map(export.svg, picture.panels))
