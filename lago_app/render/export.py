"""Charts as files. They are drawn locally, and may load nothing from elsewhere."""

import atexit
import json
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from lago_app.views.blocks import Picture
from lago_app.views.drawing import Spec, cleaned, records
from lago_core.errors import LagoError

WIDTH = 760
NARROW = 300
# These have the same widths, so that what fits when it is drawn fits wherever it is read.
FONT = "Liberation Sans, Arial, Helvetica, sans-serif"
STOPPED = "A chart could not be drawn, because the program that draws charts stopped. Try again."
LIMITED = (
    "The charts could not be drawn. The program that draws them reserves far more virtual memory "
    "than it uses, so lift the limit on that, such as ulimit -v."
)
NO_FONT = (
    "This computer has no font for some of these labels, so a PNG picture shows them as boxes. "
    "The HTML report and the SVG picture leave the font to their reader."
)


class _Renderer:
    """The process that runs `renderer.py`. It starts when first needed, and again if it ends."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self.process: subprocess.Popen[bytes] | None = None
        self.failures = 0

    def call(self, name: str, picture: object, **options: object) -> Any:
        request = pickle.dumps((name, picture, options))
        with self._lock:
            try:
                result = self._exchange(request)
            except (OSError, EOFError):
                try:
                    result = self._exchange(request)
                except (OSError, EOFError) as error:
                    self.failures += 1
                    raise LagoError(undrawn()) from error
        if isinstance(result, Exception):
            raise result
        return result

    def stop(self) -> None:
        process, self.process = self.process, None
        if process:
            with suppress(OSError), process:
                process.kill()

    def _exchange(self, request: bytes) -> object:
        command = [sys.executable, "-P", str(Path(__file__).with_name("renderer.py"))]
        pipe = subprocess.PIPE
        self.process = self.process or subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL
        )
        assert self.process.stdin and self.process.stdout
        try:
            self.process.stdin.write(request)
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        except BaseException:
            # An answer left unread would be taken for the next chart's.
            self.stop()
            raise


renderer = _Renderer()
atexit.register(renderer.stop)


def undrawn() -> str:
    """Why a chart is missing. A limit on memory is blamed only if there is one."""
    if sys.platform == "win32":
        return STOPPED
    import resource

    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return STOPPED if {*limits} == {resource.RLIM_INFINITY} else LIMITED


def panel_width(picture: Picture) -> int:
    return max(WIDTH // picture.across, NARROW)


def svg(spec: Spec, width: int = WIDTH) -> str:
    clean = cleaned(_standalone(spec, width))
    return renderer.call("vegalite_to_svg", clean, allowed_base_urls=[])


def png(spec: Spec, width: int = WIDTH) -> bytes:
    return renderer.call("svg_to_png", svg(spec, width), scale=2)


def lacks_font(spec: Spec) -> bool:
    """Whether a PNG would draw some letter just as it draws one that no font has."""
    columns = (column for data in spec["datasets"].values() for column in data.values())
    names = [cell for c in columns if isinstance(c, list) for cell in c if isinstance(cell, str)]
    text = json.dumps([spec["layer"], spec.get("title"), names], ensure_ascii=False)
    # The font that comes with the drawing program has Latin, Greek and Cyrillic. One letter in each
    # block of 128 stands for its script.
    letters = {ord(c) // 128: c for c in text if c > "\u052f" and c.isalpha()}
    return any(_letter(c) == _letter("\U0010fffd") for c in [*letters.values()][:20])


@cache
def _letter(letter: str) -> bytes:
    text = f'<text y="16" font-family="{FONT}" font-size="16">{letter}</text>'
    drawn = f'<svg xmlns="http://www.w3.org/2000/svg" width="24" height="24">{text}</svg>'
    return renderer.call("svg_to_png", drawn)


def _standalone(spec: Spec, width: int) -> Spec:
    """Without the cells that only serve a pointer."""
    quiet = {"gridColor": "#e8eaee", "titleFontWeight": "normal", "titlePadding": 8}
    return spec | {
        "width": width,
        "padding": spec["padding"] | {"left": 4 + _spare_room(spec), "right": 22},
        "autosize": {"type": "fit", "contains": "padding"},
        "datasets": {name: records(c) for name, c in spec["datasets"].items() if name != "cells"},
        "layer": [layer for layer in spec["layer"] if layer["data"]["name"] != "cells"],
        "config": spec["config"] | {"font": FONT, "axis": spec["config"]["axis"] | quiet},
    }


def _spare_room(spec: Spec) -> float:
    """For the rows' names: a reader who lacks those fonts may have one that is a fifth wider."""
    names = [
        name
        for part in spec["layer"]
        if (y := part["encoding"].get("y", {})).get("type") == "nominal"
        for name in spec["datasets"][part["data"]["name"]][y["field"]]
    ]
    return 1.2 * min(max((len(str(name)) for name in names), default=0), 45)
