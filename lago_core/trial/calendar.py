"""Where periods lie in time, as far as their labels say."""

import re
from collections.abc import Callable, Sequence
from datetime import date

import numpy as np

from lago_core.arrays import Floats

_YEAR = r"((?:19|20)\d\d)"
# Each turns the numbers in a label into a time. The first that suits all labels counts.
_FORMS: dict[str, Callable[..., float]] = {
    rf"{_YEAR}-?(0[1-9]|1[0-2])(?:-?01)?": lambda year, month: 12 * year + month,
    rf"{_YEAR}-?(\d\d)-?(\d\d)": lambda *day: date(*map(int, day)).toordinal(),
    rf"{_YEAR}(?:[- ]?Q|\.|)([1-4])": lambda year, quarter: 4 * year + quarter,
    rf"{_YEAR}[- ]?W(\d\d?)": lambda y, w: date.fromisocalendar(int(y), int(w), 1).toordinal(),
    r"([-+]?\d+(?:\.\d+)?)": lambda number: number,
}


def positions(labels: Sequence[str]) -> Floats:
    """From 0, in steps of the usual gap between them. Ranks, unless all are dates or numbers."""
    ranks = np.arange(len(labels), dtype=float)
    if len(labels) < 3:
        return ranks
    # A word that all share, as in "Month 7", says nothing of the time.
    words = {re.sub(r"[-+]?\d.*", "", label) for label in labels}
    skipped = len(words.pop()) if len(words) == 1 else 0
    for form, time in _FORMS.items():
        matches = [m for label in labels if (m := re.fullmatch(form, label[skipped:], re.I))]
        if len(matches) == len(labels):
            try:
                times = np.array([time(*map(float, match.groups())) for match in matches], float)
            except ValueError:
                continue
            gaps = np.diff(times)
            return (
                (times - times[0]) / np.quantile(gaps, 0.5, method="lower")
                if (gaps > 0).all()
                else ranks
            )
    return ranks
