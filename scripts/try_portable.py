"""Try the Windows zip under Wine: `python -m scripts.try_portable FILE.zip [SCREENSHOTS]`.

It unzips to a path with spaces and accents, makes reports from a workbook, starts the app as a
double-click does, and opens every page in Chromium. It needs Debian's wine, wine64 and binutils.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
import tomllib
import zipfile
from pathlib import Path

import docx
import tomli_w
from playwright.sync_api import sync_playwright

from lago_app.locations import ASSETS, ROOT
from lago_app.ui.layout import PAGES
from tests.app import driving

START = "Start LAGO Workbench.cmd"
# Wine 8 lacks this library, which the extensions that are written in Rust import.
SHIM = "LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n"
BROWSERS = "winebrowser.exe,iexplore.exe"
QUIETLY = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
# Wine cannot write to a Unix file that stands for a standard stream.
PIPED = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}


def prepare_wine(work):
    """Wine's WMI crashes Python, and its C library lacks a function that numpy needs."""
    os.environ.pop("LAGO_HOME", None)
    os.environ.update(
        WINEPREFIX=str(work / "prefix"),
        WINEDEBUG="-all",
        LANG="C.UTF-8",
        WINEDLLOVERRIDES=f"mscoree,mshtml,wbemprox,winedbg.exe,{BROWSERS}=;ucrtbase=n,b",
    )
    (work / "prefix").mkdir()
    (work / "shim.def").write_text(SHIM)
    library = "prefix/drive_c/windows/system32/bcryptprimitives.dll"
    for command in (
        "wineserver -p",
        "wineboot -i",
        "wine winecfg -v win10",
        "as -o empty.o",
        "objcopy -O pe-x86-64 empty.o empty.obj",
        f"ld -m i386pep --shared -e 0 empty.obj shim.def -o {library}",
    ):
        subprocess.run(command.split(), cwd=work, check=True, **QUIETLY)


def started(folder, *words):
    return subprocess.Popen(["wine", "cmd", "/c", *words], cwd=folder, **PIPED)


def finished(folder, *words, status=0):
    process, start = started(folder, *words), time.monotonic()
    said = process.communicate(timeout=900)[0].decode("utf-8")
    assert process.returncode == status and "Traceback" not in said, said
    print(f"{' '.join(words)}: {time.monotonic() - start:.0f} s", flush=True)
    return said


def try_commands(folder):
    (folder / "Łódź.xlsx").write_bytes((ASSETS / "tutorial/stage-1-simulated.xlsx").read_bytes())
    doses = ["Training days", "Coaching visits"]
    join = {
        "sheet": "Delivery log",
        "on": ["Clinic", "Visit date"],
        "called": ["Facility", "Month"],
    }
    study = {
        "format": 1,
        "title": "Łódź ≥ 1",
        "data": {
            "path": "Łódź.xlsx",
            "sheet": "Patients",
            "center": "Clinic",
            "period": "Visit date",
        },
        "prepare": {"dates": {"Visit date": "month"}, "join": [join], "blank_is_zero": doses},
        "outcome": {"column": "Screened", "kind": "binary"},
        "model": {"recommended": True},
        "components": [{"column": c, "bounds": [0, 5], "cost": [0, 100], "step": 1} for c in doses],
        "goal": {"target": 0.5},
    }
    (folder / "study.toml").write_text(tomli_w.dumps(study), "utf-8")
    assert "Łódź ≥ 1" in finished(folder, "lago.cmd", "analyze", "study.toml")
    there = finished(folder, "lago.cmd", "analyze", "study.toml", "--json")
    there = json.JSONDecoder().raw_decode(there, there.index("{\r\n"))[0]["recommendation"]
    command = [*driving.LAGO, "analyze", folder / "study.toml", "--json"]
    here = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)[
        "recommendation"
    ]
    assert there["package"] == here["package"] and abs(there["mean"] - here["mean"]) < 1e-6
    for name in ("report.html", "report.docx"):
        finished(folder, "lago.cmd", "report", "study.toml", "-o", name)
    assert "<img" in (folder / "report.html").read_text("utf-8")
    assert len(docx.Document(folder / "report.docx").inline_shapes) > 2
    (folder / "small.rds").write_bytes((ROOT / "tests/tables/samples/trial.rds").read_bytes())
    assert "too long" not in finished(
        folder, "lago.cmd", "analyze", "study.toml", "--data", "small.rds", status=2
    )
    unread = started(folder, "lago.cmd", "simulate", "starter", "--trials", "20", "--json")
    unread.stdout.close()
    assert unread.wait(900) == 0, "A closed pipe is no failure."


def try_pages(folder, pictures):
    app = started(folder, START)
    address = next(m[0] for line in app.stdout if (m := re.search(r"http://\S+\d", line.decode())))
    driving.wait_until_up(app, int(address.rpartition(":")[2]))
    assert f"already running, at {address}" in finished(folder, START)
    with sync_playwright() as playwright:
        page = driving.new_page(driving.launch(playwright))
        for name in PAGES:
            page.goto(f"{address}/{name.replace('_', '-')}".removesuffix("start"))
            driving.settle(page)
            assert not page.get_by_test_id("stException").count()
            print(f"{name}: {page.inner_text('h1')}", flush=True)
            if pictures:
                page.screenshot(path=Path(pictures, f"wine-{name}.png"))
        page.goto(f"{address}/data")
        driving.upload(page, ASSETS / "tutorial" / "stage-1-simulated.xlsx")
        assert "stage-1-simulated" in page.inner_text("body").replace("\u2060", "")
    kept = Path(os.environ["WINEPREFIX"]).glob("drive_c/users/*/AppData/Local/**/study.toml")
    assert "stage-1-simulated" in [tomllib.loads(p.read_text("utf-8"))["title"] for p in kept]


def try_failures(folder):
    assert "could not start" in finished(folder, START, "absent.lago", status=1)
    (alone := folder.parent / "alone").mkdir()
    (alone / START).write_bytes((folder / START).read_bytes())
    assert "still zipped" in finished(alone, START, status=1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        work = Path(name)
        prepare_wine(work)
        try:
            place = work / "prefix" / "drive_c" / "Données de l'essai (été)"
            with zipfile.ZipFile(sys.argv[1]) as archive:
                archive.extractall(place)
            try_commands(place / "LAGO")
            try_pages(place / "LAGO", sys.argv[2] if sys.argv[2:] else None)
            try_failures(place / "LAGO")
        finally:
            subprocess.run(["wineserver", "-k"], check=False)
    print("All held.")
