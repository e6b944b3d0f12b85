"""Read every format with the oldest libraries that requirements.txt allows.

Usage: python scripts/oldest_readers.py [NAME==VERSION ...], to try other versions instead.
The old libraries go into a temporary folder, and the tests of the formats run against them.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
READERS = ("python-calamine", "pyreadstat", "rdata")
TESTS = ("tests/tables/test_formats.py", "tests/tables/test_raw_exports.py")


def main() -> int:
    bounds = re.findall(r"^([\w-]+)>=([\d.]+)", (ROOT / "requirements.txt").read_text(), re.M)
    versions = {name: version for name, version in bounds if name in READERS}
    versions |= dict(word.split("==") for word in sys.argv[1:])
    pins = [f"{name}=={version}" for name, version in versions.items()]
    print("With", ", ".join(pins), flush=True)
    with tempfile.TemporaryDirectory() as folder:
        install = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", folder]
        subprocess.run([*install, *pins], check=True)
        test = [sys.executable, "-m", "pytest", "-q", "--tb=line", *TESTS]
        return subprocess.run(test, cwd=ROOT, env=os.environ | {"PYTHONPATH": folder}).returncode


if __name__ == "__main__":
    sys.exit(main())
