"""What the Design page calls the keys of a design file, on its controls and in its errors."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from lago_core.errors import LagoError

LABELS = {
    "autocorrelation": "Cluster autocorrelation",
    "before_share": "Before share",
    "center_effects": "Center effects",
    "centers": "Centers",
    "cohort": "Share who are followed",
    "control_share": "Control share",
    "dropout": "Share that drop out",
    "explore": "Learning share",
    "exposure": "Time at risk per patient",
    "first_period": "Effect in the first period",
    "futility": "Futility floor",
    "half_life": "Half-life, in periods",
    "icc": "Intraclass correlation",
    "level": "Confidence level",
    "need": "Weak centers take more by",
    "patient_correlation": "A patient's own correlation",
    "patients": "Patients in each",
    "patients_per_period": "Patients per period",
    "period_effects": "Period effects",
    "periods": "Periods",
    "power": "Power goal",
    "sd": "Standard deviation",
    "seed": "Seed",
    "shrink_centers": "Shrink the center effects",
    "size_cv": "Sizes vary by",
    "stray": "Doses stray by",
    "transition": "Transition periods",
    "trials": "Trials to simulate",
}
# A key that is also a plain word counts as a key only as the subject of "... is 5, but".
_KEY = re.compile(r"\b(\w+_\w+|icc|sd|autocorrelation)\b|(?:^|(?<=\d: ))(\w+)(?= is [-\d])")
_PHRASES = {
    "The rule's icc": "The intraclass correlation that the projection assumes",
    "Leave power and futility out": "Empty the power goal and the futility floor",
    "leave power and futility out": "empty the power goal and the futility floor",
    "set need to 0": "let weak centers take no more than others",
    " cannot have bounds = ": " cannot have the least and most dose ",
    "Give the lower bound, then the upper, as in [1, 5].": "Put the lower bound under Least.",
    " cannot have step = ": " cannot have the dose step ",
    " cannot have cost = ": " cannot have the costs ",
    " has sd = ": " has an SD of ",
}


@contextmanager
def in_page_words() -> Iterator[None]:
    """Reword an error that names keys of the file. Users' names, in quotes, stay as they are."""
    try:
        yield
    except LagoError as error:
        parts = re.split(r"((?<!\w)'.*?'(?!\w))", str(error))
        parts[::2] = map(_reworded, parts[::2])
        raise LagoError("".join(parts)) from error


def _reworded(text: str) -> str:
    for phrase, words in _PHRASES.items():
        text = text.replace(phrase, words)

    def label(key: re.Match[str]) -> str:
        words = LABELS.get(key[0], key[0])
        if key[0] in LABELS and re.match(r" is [-\d]", text[key.end() :]):
            return f'"{words}"'
        return "spread of sizes" if key[0] == "size_cv" else words.lower()

    return _KEY.sub(label, text)
