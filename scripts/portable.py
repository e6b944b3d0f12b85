"""Build the zip that runs on Windows with no install: `python scripts/portable.py -o FILE.zip`.

It needs micromamba, which fetches conda-forge's Python for Windows, and uv. It runs on any system.
The Python inside has this one's minor version, so that this one can compile for it.
"""

import argparse
import compileall
import json
import py_compile
import shutil
import subprocess
import sys
import tempfile
import zipfile
from importlib.metadata import Distribution
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VERSION = f"{sys.version_info.major}.{sys.version_info.minor}"
# Windows allows 260 characters. This leaves 130 for the folder into which it is unzipped.
LONGEST_PATH = 130
UNUSED = (
    *("conda-meta", "include", "libs", "Scripts", "Tools", "etc", "share", "bin"),
    *(f"Library/{name}" for name in ("include", "lib", "share", "cmake", "ssl/misc")),
    *(
        f"Lib/{name}"
        for name in ("test", "idlelib", "tkinter", "turtledemo", "ensurepip", "lib2to3")
    ),
    *(f"Lib/site-packages/{name}" for name in ("bin", "share", "etc", "pyarrow/include")),
    *("Lib/site-packages/streamlit/.agents", "Lib/site-packages/**/tests"),
    *("**/__pycache__", "**/*.pdb", "**/*.lib", "**/*.pxd", "**/*.pyx"),
)


def run(*command: object) -> None:
    tool = shutil.which(str(command[0])) or shutil.which(
        str(command[0]), path=Path(sys.executable).parent
    )
    if tool is None:
        sys.exit(f"This needs {command[0]}. Install it, and run this again.")
    if subprocess.run([tool, *map(str, command[1:])], check=False).returncode:
        sys.exit(f"{command[0]} failed, for the reason above. It needs the network.")


def fetch(python: Path, work: Path) -> None:
    run(
        *("micromamba", "create", "--yes", "--quiet", "--prefix", python, "--platform", "win-64"),
        *("--override-channels", "--channel", "conda-forge", "--always-copy", f"python={VERSION}"),
    )
    # Off Windows, pip is put into a "lib" beside "Lib", and Windows would take the two for one.
    for folder in python.iterdir():
        if folder.name == "lib":
            shutil.rmtree(folder)
    shutil.rmtree(python / "Lib" / "site-packages", ignore_errors=True)
    run("uv", "build", "--quiet", "--wheel", ROOT, "--out-dir", work)
    run(
        *("uv", "pip", "install", "--quiet", "--only-binary", ":all:", "--link-mode", "copy"),
        *("--python", sys.executable, "--python-version", VERSION),
        *("--python-platform", "x86_64-pc-windows-msvc"),
        *("--target", python / "Lib" / "site-packages", *work.glob("*.whl")),
    )


def gather_licences(python: Path, licences: Path) -> None:
    """A folder of terms for each program, and one list of them all."""
    found: dict[str, tuple[str, list[Path]]] = {}
    for path in (python / "conda-meta").glob("*.json"):
        about = json.loads(path.read_text("utf-8"))
        if about["name"] not in ("pip", "setuptools", "wheel"):
            texts = Path(about["extracted_package_dir"], "info", "licenses").rglob("*")
            found[f"{about['name']} {about['version']}"] = about.get("license", ""), [*texts]
    for path in (python / "Lib" / "site-packages").glob("*.dist-info"):
        # It records the builder's own folder.
        (path / "direct_url.json").unlink(missing_ok=True)
        about = Distribution.at(path).metadata
        named = [c.split(" :: ")[-1] for c in about.get_all("Classifier", []) if "License ::" in c]
        name = about.get("License-Expression") or ", ".join(named) or about.get("License", "")
        words = ("licen", "copying", "notice")
        texts = [
            p for p in path.rglob("*") if any(w in str(p.relative_to(path)).lower() for w in words)
        ]
        found[f"{about['Name']} {about['Version']}"] = (
            name.split("\n")[0],
            texts or [path / "METADATA"],
        )
        shutil.rmtree(path / "sboms", ignore_errors=True)
    lines = []
    for program, (name, texts) in sorted(found.items(), key=lambda item: item[0].lower()):
        whole = [
            b"== " + t.name.encode() + b" ==\n\n" + t.read_bytes() for t in texts if t.is_file()
        ]
        lines.append(f"{program}: {name or 'see its file'}\r\n")
        (licences / f"{program}.txt").write_bytes(b"\n\n".join(whole) or lines[-1].encode())
    (licences / "All programs.txt").write_bytes("".join(lines).encode())


def trim_and_compile(python: Path) -> None:
    for pattern in (*UNUSED, "Lib/site-packages/*.dist-info/licenses"):
        for path in list(python.glob(pattern)):
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)
    # Unzipping changes the files' times, after which Python would compile them all again.
    unchecked = py_compile.PycInvalidationMode.UNCHECKED_HASH
    compileall.compile_dir(
        python / "Lib", quiet=2, workers=0, invalidation_mode=unchecked, stripdir=python.parent
    )


def build(output: Path, work: Path) -> None:
    folder = work / "LAGO"
    (folder / "Licences").mkdir(parents=True)
    for path in (ROOT / "assets" / "portable").iterdir():
        (folder / path.name).write_text(path.read_text("ascii"), "ascii", newline="\r\n")
    (folder / "Manual").mkdir()
    for path in (ROOT / "docs").rglob("*.md"):
        shutil.copy(path, folder / "Manual" / f"{path.stem}.txt")
    shutil.copytree(ROOT / "assets" / "tutorial", folder / "Manual" / "tutorial")
    fetch(folder / "py", work)
    gather_licences(folder / "py", folder / "Licences")
    trim_and_compile(folder / "py")
    names = {p: p.relative_to(work).as_posix() for p in sorted(folder.rglob("*")) if p.is_file()}
    if len(longest := max(names.values(), key=len)) > LONGEST_PATH:
        sys.exit(f"{longest} is too long a path for Windows. Add its folder to UNUSED.")
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for path, name in names.items():
            archive.write(path, name)
    size = output.stat().st_size / 1e6
    print(f"Wrote {output}: {size:.0f} MB, {len(names):,} files, longest path {len(longest)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE.zip")
    wanted = parser.parse_args().output
    if wanted.suffix.lower() != ".zip" or not wanted.parent.is_dir():
        parser.error(f"'{wanted}' must end in .zip, and be in a folder that exists.")
    with tempfile.TemporaryDirectory() as name:
        build(wanted, Path(name))
