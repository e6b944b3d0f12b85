"""Plain-text tables, for results shown in a notebook or a terminal."""

from collections.abc import Sequence


def text_table(header: Sequence[str], rows: Sequence[Sequence[str | float]]) -> str:
    """Columns aligned with spaces: the first to the left, the others to the right."""
    cells = [[c if isinstance(c, str) else f"{c:.4g}" for c in row] for row in [header, *rows]]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in cells
    )


def polynomial_text(coefficients: Sequence[float]) -> str:
    """Coefficients, constant first, as in `380 x - 24 x^2`."""
    powers = ["", " x", *(f" x^{power}" for power in range(2, len(coefficients)))]
    terms = [f"{c:g}{power}" for c, power in zip(coefficients, powers, strict=False) if c]
    return " + ".join(terms).replace("+ -", "- ") or "0"
