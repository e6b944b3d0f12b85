"""The ways to start the app: from a wheel in any folder, and with Streamlit in a checkout."""

import signal
import socket
import subprocess
import sys
import zipfile

import pytest
from hatchling.builders.wheel import WheelBuilder
from playwright.sync_api import expect

from lago_app.cli import main
from lago_app.intake.files import pack_study
from lago_app.locations import ROOT
from tests.app.driving import LAGO, free_port, go_to, running, serving, wait_until_up
from tests.app.studies import plain


@pytest.mark.browser
def test_the_wheel_runs_from_any_folder_and_opens_a_given_study(page, home, tmp_path, monkeypatch):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    where = [sys.executable, "-c", "from lago_app.locations import ROOT; print(ROOT)"]
    assert str(tmp_path) in subprocess.check_output(where, cwd=tmp_path, text=True)
    (tmp_path / "ours.lago").write_bytes(pack_study(plain()))
    subprocess.run([*LAGO, "simulate", "paper-2", "--trials", "20"], cwd=tmp_path, check=True)
    with serving(home, "ours.lago", folder=tmp_path) as address:
        page.goto(f"{address}/optimal")
        expect(page.locator("h2").first).to_contain_text(
            "The cheapest package is 2 days and 9 visits"
        )
        go_to(page, "Report")
        expect(page.frame_locator("iframe").locator("h1")).to_have_text("Clinics")
        go_to(page, "Data")
        page.get_by_role("tab", name="Examples").click()
        expect(page.get_by_text("Safe childbirth (simulated)")).to_be_visible()


@pytest.mark.browser
def test_streamlit_run_serves_a_deep_link_on_loopback_only(page, home):
    port = free_port()
    options = ["--server.headless=true", f"--server.port={port}"]
    with running([sys.executable, "-m", "streamlit", "run", "app.py", *options], port, home) as url:
        page.goto(f"{url}/map")
        expect(page.locator("h1")).to_contain_text("Which packages reach the goal")
        expect(page.get_by_test_id("stSidebarNav")).to_contain_text("Optimal package")
        expect(page.locator("canvas")).to_be_visible()
        # A server on every interface would answer at this second loopback address too.
        with pytest.raises(OSError):
            socket.create_connection(("127.0.0.2", port), timeout=2)


def test_a_busy_port_or_a_missing_study_is_one_message(capsys):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        assert main(["--no-browser", "--port", str(busy.getsockname()[1])]) == 2
    assert "Give another --port" in capsys.readouterr().err
    assert main(["absent.toml"]) == 2
    assert "does not exist" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGINT for a child process.")
def test_ctrl_c_stops_the_server_quietly():
    port = free_port()
    command = [*LAGO, "--no-browser", "--port", str(port)]
    # A process started in the background would inherit an ignored SIGINT.
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as server:
        try:
            wait_until_up(server, port)
            server.send_signal(signal.SIGINT)
            assert "Traceback" not in server.communicate(timeout=60)[1]
        finally:
            server.kill()
