"""Learning on purpose: the packages, how they are dealt, and what they achieve."""

import numpy as np
import pandas as pd
import pytest
from msgspec.structs import replace

import lago_core as lago
from lago_app.analysis.design.building import design_of
from lago_app.schema import design as s
from lago_core import simulation as sim
from lago_core.packages.exploring import deal, learning_packages
from lago_core.packages.menu import Menu
from lago_core.simulation.running import one_trial
from tests.simulation.designs import PLAIN, summary_of, with_stages

FIVE = replace(
    PLAIN,
    components=tuple(
        s.PlannedComponent(f"part {i}", (0, 10), (0, 100), effect)
        for i, effect in enumerate((0.9, 0.7, 0.5, 0.4, 0.2))
    ),
    start=s.Start(tuple(map(tuple, (2 + 3 * np.eye(5)).tolist()))),
    stages=(s.PlannedStage(20, 30, 0.25), *[s.PlannedStage(16, 30, 0.25)] * 3),
)


def components(count):
    return [lago.Component(f"x{i}", (1, 5), (0, 10 + i)) for i in range(count)]


@pytest.mark.parametrize("count", range(2, 13))
def test_learning_packages_are_strong_and_tell_all_components_apart(count):
    packages = learning_packages(Menu(components(count)))
    assert set(packages.flat) == {1, 5}
    assert ((packages == 5).sum(axis=1) == -(-count // 2)).all()
    assert np.linalg.matrix_rank(packages[:count] - 1) == count


def test_learning_packages_keep_to_steps_and_fixed_doses():
    parts = [lago.Component("a", (0, 10), (0, 1), step=3), lago.Component("b", (2, 2), (0, 1))]
    assert learning_packages(Menu(parts)).tolist() == [[9, 2], [6, 2]]


def test_the_deal_is_fair_repeatable_and_priced():
    parts, usual = components(2), np.full((10, 2), 2.0)
    dealt = deal(usual, Menu(parts), 0.4, seed=7)
    assert dealt.learns.sum() == 4 and (dealt.packages[~dealt.learns] == 2).all()
    assert (deal(usual, Menu(parts), 0.4, seed=7).packages == dealt.packages).all()
    assert sorted(dealt.extra_cost(Menu(parts))) == [0] * 6 + [61 - 42] * 2 + [65 - 42] * 2
    many = deal(np.tile(usual, (4000, 1, 1)), Menu(parts), 0.4, seed=1)
    assert many.learns.mean(axis=0) == pytest.approx(np.full(10, 0.4), abs=0.03)
    with pytest.raises(lago.LagoError, match="Write 40%"):
        deal(usual, Menu(parts), 40, seed=1)


def test_one_learning_center_a_stage_tries_another_package_each_time():
    dealt = [deal(np.ones((3, 5)), Menu(components(5)), 0.3, 1, turn) for turn in range(5)]
    assert np.linalg.matrix_rank(np.concatenate([d.packages[d.learns] for d in dealt]) - 1) == 5


def test_exploring_halves_the_waste_and_keeps_the_tests_level():
    exploring = FIVE.changed("rule", explore=0.4)
    assert summary_of(exploring).waste.value < 0.5 * summary_of(FIVE).waste.value
    null = sim.without_effect(design_of(exploring))
    found = sim.summarise(null, sim.simulate(null, 3000))
    assert all(0.015 < found.rejection[test].value < 0.075 for test in found.rejection)
    assert min(term.coverage.value for term in found.coefficients.values()) > 0.93


def test_the_price_is_what_the_learning_centers_truly_lose_and_pay():
    file = replace(
        with_stages(PLAIN, stray=0), stages=(s.PlannedStage(12, 20), s.PlannedStage(10, 20))
    )
    design = design_of(file.changed("rule", explore=0.4))
    trial, rows = sim.simulate(design, 1), pd.DataFrame(one_trial(design).summary_rows())
    given = rows.query("stage == 2")[["training", "coaching visits"]].to_numpy()
    beyond = (given - trial.first_package[0]).sum(axis=0) / 4
    assert np.isclose(given, trial.first_package[0]).all(axis=1).sum() == 6
    assert trial.learning_loss[0] == pytest.approx(-beyond @ [1, 0.6])
    assert trial.learning_cost[0] == pytest.approx(beyond @ [800, 250])
