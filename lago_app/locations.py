"""Where the app's own files are: beside the package in a checkout, inside it when installed."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent

ROOT = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parent
ASSETS = ROOT / "assets"
PAGES = ROOT / "pages"
MAIN_SCRIPT = _PACKAGE / "ui" / "main.py"
