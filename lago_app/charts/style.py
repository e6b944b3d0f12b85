"""The palette. Every colour shows on a light page and on a dark one."""

import altair as alt


def themed(light: str, dark: str) -> alt.ExprRef:
    """A colour that the browser chooses by the page behind the chart."""
    return alt.ExprRef(f"luminance(background) < 0.2 ? '{dark}' : '{light}'")


# After Okabe and Ito.
BLUE = "#1b82c4"
ORANGE = "#e69f00"
GREEN = "#009e73"
VERMILION = "#d55e00"
PURPLE = "#9046b0"
SKY = "#56b4e9"
PINK = "#cc79a7"
GREY = "#7f8791"
SERIES = [BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, PINK, GREY]
SERIES += ["#b5a900", "#8c5a2b", "#3fc7c0", "#5560d8"]

INK = themed("#1c2530", "#f4f6f8")
PAPER = alt.ExprRef("background")
FAINT_INK = themed("#6b7480", "#a3acb8")
PURPLE_INK = themed(PURPLE, "#d9a6f2")
"""For lines and dots that lie on a map's shading."""
