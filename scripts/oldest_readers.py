"""Read every format with the oldest libraries that requirements.txt allows.

Usage: python -m scripts.oldest_readers [NAME==VERSION ...], to try other versions instead.
The files are written with today's libraries, and the old ones go into a temporary folder.
"""

import os
import re
import subprocess
import sys
import tempfile

from lago_app.locations import ROOT
from lago_core import LagoError
from tests.tables import making

READERS = ("python-calamine", "pyreadstat", "rdata")


def oldest() -> dict[str, str]:
    bounds = re.findall(r"^([\w-]+)>=([\d.]+)", (ROOT / "requirements.txt").read_text(), re.M)
    return {name: version for name, version in bounds if name in READERS}


def faults(files: dict[str, bytes]) -> list[str]:
    found = []
    for form, content in files.items():
        try:
            table = making.read(content)
            if form in making.FORMATS:
                making.assert_is_trial(table)
        except (LagoError, AssertionError) as error:
            found.append(f"{form}: {error}")
    return found


def main() -> int:
    versions = oldest() | dict(word.split("==") for word in sys.argv[1:])
    pins = [f"{name}=={version}" for name, version in versions.items()]
    files = {form: make() for form, make in making.FORMATS.items()}
    files["workspace"] = (making.SAMPLES / "workspace.RData").read_bytes()
    with tempfile.TemporaryDirectory() as folder:
        install = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", folder]
        subprocess.run([*install, *pins], check=True)
        # The readers run in processes of their own, which find this folder first.
        os.environ["PYTHONPATH"] = folder
        found = faults(files)
    print(
        *found, f"{len(files) - len(found)} of {len(files)} read with {', '.join(pins)}", sep="\n"
    )
    return int(bool(found))


if __name__ == "__main__":
    sys.exit(main())
