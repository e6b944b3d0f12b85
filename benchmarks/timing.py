"""What the benchmarks share: time two ways of doing a job in one run, and compare them.

Times are process CPU seconds, which other work on the machine barely disturbs. Run a benchmark
with `OMP_NUM_THREADS=1`, or idle BLAS threads count too.
"""

import platform
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")


def timed(job: Callable[[], Result]) -> tuple[float, Result]:
    """The CPU seconds that one call takes, and what it returns."""
    start = time.process_time()
    result = job()
    return time.process_time() - start, result


def median_seconds(*jobs: Callable[[], object], repeats: int = 7) -> list[float]:
    """Each job's median time. The jobs take turns, after one call each that is not counted."""
    rounds = [[timed(job)[0] for job in jobs] for _ in range(repeats + 1)]
    return [statistics.median(times) for times in zip(*rounds[1:], strict=True)]


def compare(label: str, ours: float, baseline: float, wanted: float) -> bool:
    """Print both times and their ratio. True if ours is at least `wanted` times faster."""
    ratio = baseline / ours
    print(
        f"{label}: {ours * 1e3:,.2f} ms against {baseline * 1e3:,.2f} ms, {ratio:.1f} times faster "
        f"(wanted {wanted:g}: {'met' if ratio >= wanted else 'MISSED'})"
    )
    return ratio >= wanted


def machine() -> str:
    """The processor, system and Python version, to print beside the figures."""
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    processor = f"{names[0]}, {len(names)} cores" if names else platform.machine()
    return f"{processor}; {platform.system()}; Python {platform.python_version()}"
