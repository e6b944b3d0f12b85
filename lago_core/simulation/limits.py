"""How large a simulation may be."""

from numbers import Integral

from lago_core.errors import LagoError, is_number

# A share's Monte Carlo error is then under 0.2 points, and every trial still fits in memory.
MAX_TRIALS = 100_000
# These are beyond any trial in the field, and keep one simulated trial within seconds.
MAX_STAGES = 12
MAX_CENTERS = 2_000
MAX_PERIODS = 120
MAX_CELLS = 20_000
MAX_PATIENTS = 100_000
MAX_COVARIATES = 10
MAX_SEED = 2**32 - 1
LARGEST = 1e12  # leaves a float four digits below the unit


def require_count(argument: str, value: int, least: int, most: int) -> None:
    """Refuse a value that is not a whole number from `least` to `most`."""
    if not isinstance(value, Integral) or not least <= value <= most:
        raise LagoError(
            f"{argument} is {value}, but must be a whole number from {least:,} to {most:,}."
        )


def require_fraction(argument: str, value: float) -> None:
    """Refuse a value that is not from 0 up to, and excluding, 1."""
    if not 0 <= value < 1:
        raise LagoError(
            f"{argument} is {value:g}, but must be at least 0 and below 1. Write 10% as 0.1."
        )


def require_between(argument: str, value: float, least: float, most: float) -> None:
    if not is_number(value) or not least <= value <= most:
        raise LagoError(
            f"{argument} is {value}, but must be from {least:g} to {most:g}. Write 50% as 0.5."
        )


def require_ordinary(argument: str, *values: float) -> None:
    """Refuse numbers so large that their squares would lose all accuracy."""
    for value in values:
        if not abs(value) <= LARGEST:
            raise LagoError(f"{argument} has {value:g}, over {LARGEST:g}. Use a larger unit.")
