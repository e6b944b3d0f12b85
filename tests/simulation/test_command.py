"""`lago simulate`."""

import html
import json
import re

import pytest
from msgspec.structs import replace

from lago_app.analysis.design.presets import presets
from lago_app.cli import main
from lago_app.commands import simulate
from lago_app.schema import design as s
from lago_app.schema.files import write_settings
from lago_core import simulation as sim
from tests.simulation.designs import (
    FROZEN,
    PLAIN,
    STARTER,
    VARIED,
    WEDGE,
    preset,
    summary_of,
    with_stages,
)


@pytest.fixture
def command(capsys, tmp_path):
    def run(design, *options):
        if not isinstance(design, str):
            (tmp_path / "design.toml").write_bytes(write_settings(design))
            design = str(tmp_path / "design.toml")
        status = main(["simulate", design, *options])
        return status, *capsys.readouterr()

    return run


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_the_result_holds_the_cores_figures_under_the_promised_keys(command):
    status, out, err = command("paper-3", "--trials", "300", "--seed", "0", "--json")
    result, design = strict(out), preset("paper-3")
    trials = sim.simulate(design, 300, 0)
    estimates = trials.coefficients[:, 2]
    assert status == 0 and "300 of 300" in err
    assert (result["trials"], result["failed"], result["seed"]) == (300, 0, 0)
    term = result["coefficients"]["x2"]
    assert term["bias"] == pytest.approx(estimates.mean() - 0.3)
    assert term["sd"] == pytest.approx(estimates.std(ddof=1))
    assert term["mean_se"] == pytest.approx(trials.se[:, 2].mean())
    assert term["rms_se"] == pytest.approx((trials.se[:, 2] ** 2).mean() ** 0.5)
    assert term["coverage"] == trials.covered[:, 2].mean()
    assert result["rejection"]["arms"] == (trials.p[:, 1] < 0.05).mean()
    null = sim.simulate(sim.without_effect(design), 300, 0)
    assert result["type_1_error"]["components"] == (null.p[:, 0] < 0.05).mean()
    assert result["confidence_set"] == pytest.approx(
        {"coverage": trials.set_covers.mean(), "share": trials.set_share.mean()}
    )
    assert result["band"] == {"coverage": trials.band_covers.mean()}
    first, final = (result["true_mean"][when] for when in ("first_stage", "final"))
    assert first[0] < final[0] < 1 < final[1] < first[1]
    assert result["monte_carlo_error"]["coefficients"]["x2"]["bias"] == pytest.approx(
        estimates.std(ddof=1) / 300**0.5
    )


@pytest.mark.parametrize("name", presets())
def test_every_preset_prints(command, name):
    status, out, _ = command(name, "--trials", "20")
    assert status == 0 and "type I error" in out and "nan" not in out


def test_the_file_sets_trials_and_seed_unless_the_options_do(command):
    result = strict(command(str(FROZEN), "--json")[1])
    assert (result["trials"], result["seed"]) == (20, 7)
    assert strict(command(str(FROZEN), "--json", "--trials", "1")[1])["trials"] == 1


NEVER_VARIES = with_stages(replace(PLAIN, start=s.Start(((2, 4),))), stray=0, control_share=0)


@pytest.mark.parametrize(
    ("file", "codes"),
    [
        (PLAIN, []),
        (STARTER.changed("analysis", variance=None), ["type-1-error", "coverage"]),
        (NEVER_VARIES, ["failed", "unadapted"]),
        (PLAIN.changed("goal", target=90), ["unreachable"]),
        (PLAIN.changed("goal", target=50), ["overshoot"]),
    ],
)
def test_warnings_fire_when_they_apply(command, file, codes):
    status, out, err = command(file, "--trials", "600", "--json")
    assert status == 0
    assert [warning["code"] for warning in strict(out)["warnings"]] == codes
    assert err.count("Warning: ") == len(codes)
    assert "nan" not in command(file, "--trials", "2")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["paper-1-liner"], "Did you mean 'paper-1-linear'"),
        (["absent.toml"], "does not exist"),
        (["."], "is a folder"),
        (["paper-3", "--trials", "0"], "from 1 to 100,000"),
        (["paper-3", "--trials", "1000000"], "from 1 to 100,000"),
        (["paper-3", "-o", "plan.pdf"], "must end in .html"),
        (["paper-3", "-o", "absent/plan.html"], "folder that does not exist"),
        (["paper-3", "--seed", "-1"], "seed is -1"),
    ],
)
def test_bad_input_gets_one_message(command, arguments, message):
    status, out, err = command(*arguments)
    assert (status, out) == (2, "") and message in err and err.count("\n") == 1


def test_an_interrupted_run_reports_the_trials_so_far(command, monkeypatch):
    def interrupted(*arguments):
        yield next(real(*arguments))
        raise KeyboardInterrupt

    real = simulate.batches
    monkeypatch.setattr(simulate, "batches", interrupted)
    status, out, err = command("paper-3", "--json")
    assert status == 130 and strict(out)["trials"] == 500 and "Stopped after 500 of 2,000" in err


def test_a_negative_figure_prints_with_a_sign_that_every_console_has(capsys):
    assert main(["simulate", "paper-1-linear", "--trials", "50"]) == 0
    printed = capsys.readouterr().out
    assert " -0." in printed and "−" not in printed


def test_the_planning_document_stands_alone_and_reproduces_its_figures(command, tmp_path):
    title = "</pre><script>alert(1)</script> & <b>"
    file = replace(WEDGE, title=title).changed("rule", explore=0.4)
    file = file.changed("simulation", picked_trials=5).changed_item("components", 0, label="<i>")
    target = tmp_path / "plan.html"
    status, out, _ = command(file, "--trials", "60", "--seed", "4", "--json", "-o", str(target))
    result, page = strict(out), target.read_text("utf-8")
    assert status == 0 and not re.search(r"<script|<b>|<i>|https?://", page)
    assert page.count("data:image/svg+xml") == 3 and result["picked_trials"] == 5
    for words in (
        "stepped wedge",
        "4 waves, in periods 2, 3, 4 and 5",
        "After period 3",
        "Learning 2",
        "cluster autocorrelation of 0.8",
    ):
        assert words in page
    power, error = (result[key]["arms_adjusted"] for key in ("rejection", "type_1_error"))
    assert f"had {power:.0%} power to find that difference" in page
    assert f"difference of {result['difference']['arms_adjusted']:.3g} between" in page
    assert f"with a type I error of {error:.1%}" in page
    halved = replace(
        file, components=tuple(replace(c, effect=c.effect / 2) for c in file.components)
    )
    weaker = summary_of(halved.changed("outcome", icc=0.2), 60, 4).rejection["arms_adjusted"]
    assert re.search(rf"<td>0.2</td>(<td[^/]*/td>){{2}}<td[^>]*>{weaker.value:.0%}", page)
    (tmp_path / "again.toml").write_text(
        html.unescape(re.findall(r"<pre.*?>(.*)</pre>", page, re.S)[0]), "utf-8"
    )
    assert strict(command(str(tmp_path / "again.toml"), "--json")[1]) == result


@pytest.mark.parametrize("name", ["every setting", "curved", "counts", "baseline", "paper-2"])
def test_any_design_has_a_planning_document(command, tmp_path, name):
    status, _, _ = command(VARIED[name], "--trials", "3", "-o", str(tmp_path / "plan.html"))
    text = re.sub(r'src="[^"]*"', "", (tmp_path / "plan.html").read_text("utf-8"))
    assert status == 0 and "We will enrol" in text and not re.search(r"\bnan\b|None", text)
