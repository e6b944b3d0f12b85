"""Reading and writing design files, and what is said about a wrong one."""

import re
import tomllib

import numpy as np
import pytest

from lago_app.analysis.design.building import design_of, laid_out_as
from lago_app.analysis.design.presets import load_design, presets
from lago_app.locations import ASSETS, ROOT
from lago_app.schema.design import read_design
from lago_app.schema.files import write_settings
from lago_core import LagoError
from lago_core import simulation as sim
from tests.simulation.designs import FROZEN, preset

TEXT = (ASSETS / "presets" / "starter.toml").read_text(encoding="utf-8")
REFERENCE = (ROOT / "docs" / "design-file.md").read_text(encoding="utf-8")


def test_format_1_keeps_its_meaning():
    file = load_design(str(FROZEN))
    design = design_of(file)
    assert (file.title, file.currency, file.simulation.seed) == ("Clínica: every setting", "€", 7)
    assert design.terms.names == ["intercept", "nurses", "audits", "nurses:audits", "beds", "rural"]
    intercept = np.log(12.5) - 100 * 0.001 - 0.4 * 0.1
    assert design.coefficients == pytest.approx([intercept, -0.03, -0.05, 0.002, 0.001, 0.1])
    assert design.target == pytest.approx(10)
    assert design.packages == ((0, 1), (0, 3), (4, 1), (4, 3))
    first = sim.Stage(centers=16, patients=30, control_share=0.25, before_share=0.2, stray=0.05)
    assert design.stages == (first, sim.Stage(centers=10, patients=40, control_share=0.5))
    rule = sim.Rule(per_center=True, power=0.85, futility=0.1, approach="conditional", icc=0.01)
    assert design.rule == rule
    assert design.analysis == sim.Analysis(
        estimator="least-squares",
        variance="cluster-corrected",
        level=0.9,
        band="this-center",
        grid=(1, 0.25),
    )


@pytest.mark.parametrize("name", [*presets(), str(FROZEN)], ids=lambda name: name[-20:])
def test_a_saved_design_reopens_unchanged(name):
    file = load_design(name)
    assert read_design(write_settings(file), "saved") == file


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("paper-1-linear", (1, 8)), ("paper-2", (5, 29.9)), ("paper-3", (0, 3))],
)
def test_presets_have_the_papers_optimum(name, optimum):
    assert preset(name).optimum == pytest.approx(optimum, abs=0.05)


def test_a_file_can_take_the_layout_of_a_variant():
    file = presets()["paper-1-linear"]
    variant = sim.resized(sim.as_kind(design_of(file), "most"), "stages", 3)
    assert design_of(laid_out_as(file, variant)) == variant


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(encoding):
    assert read_design(TEXT.replace("\n", "\r\n").encode(encoding), "f") == presets()["starter"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "Upgrade"),
        ("centers = 12", "centres = 12", "Did you mean 'centers'"),
        ("centers = 12", "centers = 12.5", "whole number"),
        ("centers = 12", "centers = 0", "Stage 1: centers is 0"),
        ("centers = 12", "centers = 3", "3 centers for 4 packages"),
        ("centers = 12", "centers = 1990", "centers in all stages"),
        ("control_share = 0.5", "control_share = 50", "Stage 2.*Write 10% as 0.1"),
        ("control_share = 0.5", "control_share = 0.99", "leaves none"),
        ("stray = 0.1", "before_share = 0.01", "cannot split"),
        ("sd = 15", "", "needs its standard deviation"),
        ("sd = 15", "sd = nan", "ordinary number"),
        ("sd = 15", "sd = 1e-300", "too small"),
        ('"continuous"', '"binary"', "no sd"),
        ("sd = 15", 'sd = 15\nlink = "logit"', "between 0 and 1"),
        ("baseline = 60", "", "either a baseline"),
        ("baseline = 60", "baseline = 60\nintercept = 1", "either a baseline"),
        ("effect = 0.6", "", r"components\[2].effect' is missing"),
        ('"training"', '"coaching visits"', "used twice"),
        ('"training"', '"Coaching Visits "', "used twice"),
        ("[0, 5]", "[5, 0]", "lower bound first, then the upper"),
        ("[0, 5]", "[0, 2]", "outside its bounds"),
        ("[0, 5]", "[0, 5]\nstep = 2", "steps of 2"),
        ("target = 68", "", "either a target or a change"),
        ("[[0, 3], [0, 6]]", "[[0, 3]]", "one list of doses for each"),
        ("[[0, 3], [0, 6]]", "[[0], [0]]", "nothing to anyone"),
        ("factorial = [[0, 3], [0, 6]]", "packages = [[1]]", "one dose for each"),
        ("factorial = [[0, 3], [0, 6]]", "", "either packages"),
        ("factorial = [[0, 3], [0, 6]]", "packages = [[1, 1]]\n[rule]\npower = 0.9", "no control"),
        ("[analysis]", "[analysis]\nintercept = false", "analysis has none"),
        ("[analysis]", "[analysis]\nlevel = 95", "Write 90% as 0.9"),
        ("[analysis]", "[analysis]\nlevel = 0.05", "level is 0.05"),
        ("[analysis]", "[analysis]\ngrid = [1]", "step above 0 for each"),
        (
            "[goal]",
            '[[covariates]]\nname = "z"\neffect = 1\nshare = 0.5\nsd = 2\n[goal]',
            "no mean",
        ),
        (
            "[goal]",
            '[[interactions]]\ncomponents = ["training", "x"]\neffect = 1\n[goal]',
            "no comp",
        ),
    ],
)
def test_a_mistake_is_named(old, new, message):
    assert old in TEXT
    with pytest.raises(LagoError, match=message):
        design_of(read_design(TEXT.replace(old, new, 1).encode(), "mine.toml"))


def test_a_study_file_is_told_apart():
    with pytest.raises(LagoError, match="a study file"):
        read_design(b'format = 1\n[data]\npath = "trial.csv"', "study.toml")


def test_the_reference_names_every_preset_and_its_example_runs():
    assert [name for name in presets() if f"`{name}`" not in REFERENCE] == []
    example = re.search(r"```toml\n(.*?)```", REFERENCE, re.DOTALL)[1]
    assert tomllib.loads(example)
    assert sim.simulate(design_of(read_design(example.encode(), "example")), 5).fitted.all()
