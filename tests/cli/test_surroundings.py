"""Commands among closed pipes, odd encodings, held files, tight limits and missing fonts."""

import os
import subprocess
import sys
import time
import webbrowser

import pytest

from lago_app.cli import main
from lago_app.commands import writing
from lago_app.intake.files import pack_study
from lago_app.render import export
from lago_app.tables import isolation
from lago_app.views.fit.forest import ranges
from lago_core import LagoError
from tests.app import driving
from tests.app.studies import plain


@pytest.fixture
def study(tmp_path):
    (tmp_path / "s.lago").write_bytes(pack_study(plain(title="Łódź ≥ 1")))
    return tmp_path / "s.lago"


def test_redirected_output_is_utf_8_whatever_the_locale(study):
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = subprocess.run([*driving.LAGO, "analyze", study], capture_output=True, env=ascii_only)
    assert done.stdout.decode().startswith("Łódź ≥ 1")


def test_a_closed_pipe_does_not_stop_the_file_from_being_written(tmp_path):
    words = ["simulate", "starter", "--trials", "5", "-o", tmp_path / "plan.html"]
    with subprocess.Popen(
        [*driving.LAGO, *words], stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as child:
        child.stdout.close()
    assert child.returncode == 0 and (tmp_path / "plan.html").stat().st_size


def test_a_held_file_gets_its_own_advice(tmp_path):
    (held := tmp_path / "r.docx").touch()
    for named, advice in (
        (("partial", str(held)), "open in another"),
        (("partial", None), "a folder"),
    ):
        with pytest.raises(LagoError, match=advice), writing.writing(held):
            raise PermissionError(13, "Access is denied", named[0], None, named[1])


@pytest.mark.skipif(sys.platform != "linux", reason="Needs ulimit -v.")
def test_a_report_is_written_without_its_charts_under_a_limit_on_virtual_memory(study):
    limited = ["sh", "-c", 'ulimit -v 4194304; exec "$@"', "sh", *driving.LAGO]
    output = study.with_suffix(".html")
    done = subprocess.run([*limited, "report", study, "-o", output], capture_output=True, text=True)
    assert done.returncode == 0 and "Traceback" not in done.stderr
    page = output.read_text("utf-8")
    assert "cheapest package is" in page and ("<img" in page) != (export.LIMITED in done.stderr)


@pytest.mark.parametrize(("name", "lacking"), [("Łódź Ωж", False), ("\U00016fe1\U0001b170", True)])
def test_letters_that_no_font_has_are_noticed(name, lacking):
    data = {"term": [name], "estimate": [1.0], "lower": [0.0], "upper": [2.0]}
    assert export.lacks_font(ranges("", data, "", 100)) == lacking


@pytest.mark.parametrize(("loading", "parsing"), [(1.5, 0), (0, 30)])
def test_a_readers_time_runs_from_after_its_imports(tmp_path, monkeypatch, loading, parsing):
    (tmp_path / "runner.py").write_bytes((isolation._PARSERS / "runner.py").read_bytes())
    (tmp_path / "slow.py").write_text(
        f"import time\nDAMAGE = ()\ntime.sleep({loading})\n"
        f"def parse(data): return time.sleep({parsing}) or data"
    )
    monkeypatch.setattr(isolation, "_PARSERS", tmp_path)
    monkeypatch.setattr(isolation, "_SECONDS", 1)
    if parsing:
        with pytest.raises(LagoError, match="too long"):
            isolation.parse("slow", "f", "R", b"x")
    else:
        assert isolation.parse("slow", "f", "R", b"x") == b"x"


def test_a_second_start_opens_the_first(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("LAGO_HOME", str(tmp_path))
    monkeypatch.setattr(webbrowser, "open", (opened := []).append)
    unseen = "import webbrowser; webbrowser.open = id; " + driving.LAGO[-1]
    with subprocess.Popen([sys.executable, "-c", unseen]) as first:
        try:
            while first.poll() is None and not (tmp_path / "running.port").exists():
                time.sleep(0.1)
            assert first.poll() is None and main([]) == 0
        finally:
            first.kill()
    assert opened == [f"http://localhost:{(tmp_path / 'running.port').read_text()}"]
    assert "already running" in capsys.readouterr().out
