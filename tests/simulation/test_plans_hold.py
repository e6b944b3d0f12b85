"""A plan does not depend on the order of typing, says what its power is for, and keeps its draw."""

import json
import math
import random
import re
from collections import Counter
from functools import partial

import numpy as np
import pytest
from msgspec.structs import replace
from scipy import stats

import lago_core as lago
from lago_app.analysis.design import allocation, editing, layouts
from lago_app.analysis.design.building import design_of
from lago_app.analysis.design.presets import presets, scratch
from lago_app.analysis.design.runs import Runs, as_run
from lago_app.analysis.design.typed import laid_out, noted, settled
from lago_app.cli import main
from lago_app.schema.design import Start, read_design
from lago_app.schema.files import write_settings
from lago_app.views.design import allocation as allocation_views
from lago_app.views.design import plan_document, results
from lago_app.views.design.words import Words
from lago_core import simulation as sim
from lago_core.simulation.honesty import Chances
from lago_core.simulation.running import batches, one_trial
from tests.simulation.designs import STARTER, WEDGE, binary

TYPING = [
    ("outcome.baseline", 0.2, editing.with_baseline),
    ("goal.target", 0.3, editing.with_target),
    ("outcome.jump", 0.21, editing.with_jump),
    ("outcome.trend", 0.23, editing.with_drift),
    ("components.0.alone", 0.27, partial(editing.with_alone, 0)),
    ("components.1.alone", 0.28, partial(editing.with_alone, 1)),
    ("components.0.bounds.1", 8.0, None),
    ("components.1.shape", "quadratic", partial(editing.with_shape, 1)),
    ("outcome.link", "probit", editing.with_link),
    ("outcome.label", "uptake", None),
]


def typing(file, typed, path, value, edit=None):
    if path == "layout":
        return laid_out(file, value, typed)
    new = edit(file, value) if edit else file.put(path, value)
    return settled(file, new, noted(typed, path, value))


def filled(file, steps):
    state = file, {}
    for step in steps:
        state = typing(*state, *step)
    return state[0]


def test_what_was_typed_is_the_truth_in_any_order():
    steps, shuffled = [*TYPING, ("layout", "wedge")], random.Random(1)
    for _ in range(25):
        design = design_of(filled(binary(), shuffled.sample(steps, len(steps))))
        truth, cdf = design.truth, stats.norm.cdf
        (days, visits, square), start = truth.effects, truth.intercept + truth.jump
        means = [truth.intercept, truth.intercept + 6 * truth.trend, start, start + 8 * days]
        means.append(start + 12 * visits + 144 * square)
        assert cdf(means) == pytest.approx([0.2, 0.23, 0.21, 0.27, 0.28])
        assert (design.goal.target, design.goal.direction) == (0.3, "at-least") and square < 0


def test_figures_typed_before_the_kind_stay_if_it_can_have_them():
    kind = ("outcome.kind", "binary", editing.with_kind)
    percents = [(path, 100 * value, edit) for path, value, edit in TYPING[:6]]
    before = filled(scratch(), [*percents, TYPING[-1], kind])
    after = filled(scratch(), [kind, *TYPING[:6], TYPING[-1]])
    assert before.outcome == after.outcome and before.goal == after.goal
    assert before.goal.unreachable == "near-best"
    assert design_of(before).truth.effects == pytest.approx(design_of(after).truth.effects)
    pressure = filled(scratch(), [("outcome.baseline", 140, editing.with_baseline), kind])
    assert pressure.outcome.baseline == 0.4


def test_a_typed_direction_or_effect_stays_and_follows_its_component():
    steps = [("goal.direction", "at-most"), TYPING[5], ("components.1.effect", 0.05)]
    file, typed = binary(), {}
    for step in steps:
        file, typed = typing(file, typed, *step)
    state = settled(file, editing.without_component(file, 0), typed)
    file = typing(*state, *TYPING[0])[0]
    assert (file.goal.direction, file.components[0].effect) == ("at-most", 0.05)


@pytest.mark.parametrize("kind", ["wedge", "parallel"])
def test_the_layout_follows_its_size_in_any_order(kind):
    def rollout(*steps):
        return design_of(filled(scratch(), steps)).rollout

    def periods(count):
        return "rollout.periods", count

    layout = ("layout", kind)
    centers = ("stages.centers", 8, partial(layouts.with_size, "centers"))
    first = rollout(centers, layout, periods(2), periods(11))
    assert first == rollout(layout, periods(11), ("rollout.centers", 8))
    assert (first.centers, first.refit_after) == (8, (6,))
    assert rollout(layout, ("rollout.refit_after", (4,)), periods(11)).refit_after == (4,)
    assert kind == "wedge" or rollout(layout, periods(2)).stage_ends == [2]


@pytest.mark.parametrize(
    ("file", "message"),
    [
        (replace(WEDGE, start=Start(((3, 2), (1,)))), r"package \[1] must have one dose for each"),
        (replace(STARTER, start=Start(((3, 2), (1, 1, 1)))), r"package \[1, 1, 1] must have"),
        (WEDGE.changed("rollout", refit_after=(5,)), "follow period 5, but the trial has 5"),
        (WEDGE.changed("rollout", refit_after=(4, 3)), "3 follows 4"),
    ],
)
def test_a_list_that_does_not_fit_is_named(file, message):
    with pytest.raises(lago.LagoError, match=message):
        design_of(file)


def planned(file):
    words, seen = Words(file, design_of(file)), []
    known = plan_document.findings(words, Runs().runner(file, math.inf, seen.append))
    return next(plan_document.sample_size(words, known)).text, known, seen


def test_a_reviewer_can_check_the_power_from_the_paragraph_alone():
    file = layouts.with_kind(STARTER, "wedge").changed("rollout", size_cv=0, patients_per_period=6)
    file = file.changed("outcome", autocorrelation=1).changed("analysis", randomized=True)
    text, _, seen = planned(file.changed("simulation", trials=20, picked_trials=1))
    assert seen[-1].number == seen[-1].of

    def read(pattern):
        return float(re.search(pattern.replace("#", r"(\d+(?:\.\d+)?)"), text)[1])

    icc = read("power to find that difference at an intraclass correlation of #")
    whole, centers, periods = read("deviation of #") ** 2, int(read("# centers")), read("# periods")
    noise, between = whole * (1 - icc) / read("# patients a period"), whole * icc
    # Hussey and Hughes (2007), equation 8.
    x = np.arange(periods) > np.arange(centers)[:, None] // (centers / read("# waves"))
    u, w, v = x.sum(), (x.sum(axis=0) ** 2).sum(), (x.sum(axis=1) ** 2).sum()
    below = (centers * u - w) * noise
    below += (u**2 + centers * periods * u - periods * w - centers * v) * between
    se = (centers * noise * (noise + periods * between) / below) ** 0.5
    power = stats.norm.cdf(read("a difference of #") / se - 1.96)
    assert "the adjusted comparison of arms, two-sided at the 5% level" in text
    assert 100 * power == pytest.approx(read("formula gives #% power for that"), abs=0.7)


@pytest.mark.parametrize("kind", ["lago", "most"])
def test_the_difference_is_the_one_that_the_trials_show(kind):
    design = design_of(replace(STARTER, design=kind).changed("outcome", sd=0.01, icc=0))
    data = one_trial(design).data
    later = data.stage >= (kind == "most")
    stages = np.eye(3)[data.stage][later]
    fitted = np.linalg.lstsq(np.c_[data.treated[later], stages], data.mean[0, later])[0][0]
    trial = sim.simulate(design, 1)
    assert trial.difference[0] == pytest.approx(fitted, abs=0.01)
    assert trial.plain_difference[0] == pytest.approx(
        data.mean[0, data.treated & later].mean() - 60, abs=0.01
    )


FEW = layouts.with_kind(scratch(), "wedge").changed("simulation", trials=40, averaged_trials=2)


def test_a_new_design_runs_the_averaged_forecast_on_fewer_trials(tmp_path, capsys):
    (tmp_path / "new.toml").write_bytes(write_settings(FEW))
    assert main(["simulate", str(tmp_path / "new.toml"), "--json"]) == 0
    result, design = json.loads(capsys.readouterr().out), design_of(FEW)
    assert (result["trials"], result["without_effect"]["trials"]) == (2, 40)
    own = sim.simulate(design, 2)
    assert design.model.averaged and result["spent"] == own.spent.mean()
    brief = next(batches(design, 2, 1, tests_only=True))
    assert (brief.p == own.p).all() and np.isnan(brief.final_package).all()
    assert not any(design_of(file).model.averaged for file in presets().values())


def test_the_fitted_forecast_stands_in_only_where_it_changes_nothing():
    null = sim.without_effect(design_of(FEW))
    quick, trials = as_run(FEW, null)
    assert trials == 40 and not quick.model.averaged
    arms = [next(batches(own, 2, 1, tests_only=True)).p[:, 1:] for own in (null, quick)]
    assert arms[0] == pytest.approx(arms[1])
    assert as_run(FEW.changed("simulation", test="components"), null) == (null, 2)
    assert as_run(FEW.changed("simulation", averaged_trials=None), null) == (null, 40)
    stops = scratch().changed("rule", futility=0.2)
    assert as_run(stops, sim.without_effect(design_of(stops)))[0].model.averaged


@pytest.mark.parametrize(
    ("file", "share", "why"),
    [(STARTER, 0.65, "fitted model alone"), (FEW, 0.65, "just one truth"), (FEW, 0.89, "")],
)
def test_a_sure_package_that_falls_short_is_explained(file, share, why):
    found = Chances(200, *[sim.Figure(share, 0.03)] * 6)
    text = next(results.chances(Words(file, design_of(file)), found)).text
    assert why in text and ("less than it says" in text) == bool(why)


def told(file):
    alert, _ = allocation_views.result(Words(file, design_of(file)))
    return alert.text


@pytest.mark.parametrize(
    ("file", "grown"),
    [
        (presets()["stepped-wedge"], lambda f: f.changed("rollout", centers=25)),
        (scratch(), lambda f: f.changed_item("stages", 0, centers=13)),
    ],
)
def test_a_draw_stands_and_a_late_center_gets_a_draw_of_its_own(file, grown):
    seeded = file.changed("allocation", seed=5)
    file = read_design(write_settings(allocation.standing(seeded)), "saved")
    places = allocation.allocate(seeded, design_of(seeded))
    assert not told(file)
    file, name = grown(file), f"C{len(places) + 1}"
    assert allocation.allocate(file, design_of(file)) == places
    assert told(file).endswith(f"There is no place yet for {name}.")
    draws = [allocation.with_late_centers(file) for _ in range(12)]
    assert all([*own.allocation.places[:-1]] == places and not told(own) for own in draws)
    late = [own.allocation.places[-1] for own in draws]
    assert {(place.center, place.stage or 1) for place in late} == {(name, 1)}
    assert len({(place.start, place.package) for place in late}) > 1
    other = layouts.with_kind(draws[0], "parallel")
    assert "no longer the design's" in told(other) and other.allocation == draws[0].allocation


def test_strata_are_balanced_and_every_center_has_the_layouts_chances():
    file = WEDGE.changed("rollout", centers=15, starts=(2, 3), control_share=0.2)
    design, strata = design_of(file), ("town",) * 5 + ("rural",) * 9 + ("island",)
    layout, starts = {2: 0.4, 3: 0.4, None: 0.2}, Counter()
    for seed in range(300):
        places = allocation.allocate(file.changed("allocation", seed=seed, strata=strata), design)
        assert Counter(place.start for place in places) == {2: 6, 3: 6, None: 3}
        assert all(place.stratum == strata[int(place.center[1:]) - 1] for place in places)
        counts = Counter((place.stratum, place.start) for place in places)
        for stratum, size in Counter(strata).items():
            assert all(abs(counts[stratum, s] - size * share) < 1 for s, share in layout.items())
        starts.update(place.start for place in places if place.stratum == "island")
    expected = [300 * share for share in layout.values()]
    assert stats.chisquare([starts[start] for start in layout], expected).pvalue > 0.01
    with pytest.raises(lago.LagoError, match="15 centers in the allocation, but strata for 2"):
        allocation.drawn(file.changed("allocation", strata=("a", "b")))
