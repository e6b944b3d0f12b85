"""Whatever was released stays: names, arguments, flags, pages, and the keys of files and JSON."""

import json
import re
from pathlib import Path

from tests.released.surface import surface

RELEASED = set(json.loads(Path(__file__).with_name("surface.json").read_text("utf-8")))


def test_nothing_released_is_gone_and_no_old_call_needs_a_new_argument():
    now = surface()
    assert sorted(RELEASED - now) == []
    required = [line for line in now - RELEASED if re.search(r"\(\w+: \w+\)$", line)]
    assert [line for line in required if line.split("(")[0] in RELEASED] == []
