"""Users' text as it can be shown. The study itself keeps every character."""

import re

# A terminal obeys these, XML cannot hold most of them, and one aborts the drawing of a chart.
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """With a space for each control character, but for tabs and line feeds."""
    return _CONTROLS.sub(" ", text)


def one_line(text: str) -> str:
    return printable(text).replace("\n", " ").replace("\t", " ")
