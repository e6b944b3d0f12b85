"""`lago FILE`, and a command that is mistyped."""

import pytest

from lago_app.cli import main
from lago_app.commands import serve
from lago_app.ui.serving import server
from tests.cli.studies import analyze

ROWS = "center,visits,score\n" + "".join(f"C{i % 6},{i % 3},{50 + i % 7}\n" for i in range(60))


@pytest.fixture
def served(monkeypatch, tmp_path):
    """The arguments with which the server would have started."""
    calls = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(server, "serve", lambda *arguments, **_: calls.append(arguments))
    return calls


@pytest.mark.parametrize("name", ["trial.csv", "TRIAL.TXT"])
def test_a_table_opens_as_a_new_study(served, tmp_path, capsys, name):
    (tmp_path / name).write_text(ROWS)
    assert main([name, "--no-browser"]) == 0
    study = served[0][2]
    assert len(study.table) == 60 and study.settings.data.center == "center"
    assert study.settings.model.variance == "jackknife"
    assert "Read 60 rows" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["analyse", "study.toml", "--json"], "Did you mean 'lago analyze'?"),
        (["Simulate", "starter"], "Did you mean 'lago simulate'?"),
        (["xyz"], "Use 'new', 'analyze', 'report' or 'simulate'."),
        (["absent.csv"], "does not exist"),
    ],
)
def test_a_slip_gets_one_message(served, capsys, words, message):
    assert main(words) == 2 and not served
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1


def test_a_file_that_only_asks_for_the_recommended_model_gets_it():
    asked = analyze(model={"recommended": True})["coefficients"]
    assert asked == analyze(model={"variance": "jackknife", "center_effects": True})["coefficients"]
    assert asked != analyze()["coefficients"]


@pytest.mark.parametrize(
    ("flags", "address", "invited"),
    [
        (["--classroom"], "0.0.0.0", True),
        (["--classroom", "--local-only"], "127.0.0.1", False),
        (["--local-only"], "127.0.0.1", False),
        ([], "127.0.0.1", False),
    ],
)
def test_only_a_real_class_is_served_to_the_network(
    served, monkeypatch, capsys, flags, address, invited
):
    """No socket is opened."""
    monkeypatch.setattr(serve, "_port", lambda *_: 8501)
    monkeypatch.setattr(serve, "invitation", lambda _: "Come in")
    assert main([*flags, "--no-browser"]) == 0
    assert (served[0][0], served[0][3]) == (address, "--classroom" in flags)
    assert ("Come in" in capsys.readouterr().out) == invited
