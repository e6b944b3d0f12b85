"""The report for Word against the web page, as whole commands: `python benchmarks/documents.py`."""

import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from timing import machine

from lago_app.locations import ASSETS

LAGO = [sys.executable, "-c", "import sys; from lago_app.cli import main; sys.exit(main())"]


def seconds(study: Path, output: Path) -> float:
    start = time.perf_counter()
    subprocess.run([*LAGO, "report", study, "-o", output], check=True, capture_output=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    print(machine())
    ratios = []
    with TemporaryDirectory() as folder:
        for name in ("vaccination", "screening"):
            study = ASSETS / "examples" / f"{name}.toml"
            html, word = (
                median(seconds(study, Path(folder, f"report.{kind}")) for _ in range(3))
                for kind in ("html", "docx")
            )
            ratios.append(word / html)
            print(f"{name}: HTML {html:.1f} s, Word {word:.1f} s, {ratios[-1]:.2f} times (aim: 2)")
    sys.exit(max(ratios) > 2)
