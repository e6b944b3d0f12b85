"""Round numbers, for settings, sliders and the ticks of pictures."""

import math


def round_step(least: float) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that is not below `least`."""
    power = math.floor(math.log10(least))
    return min(s for m in (1, 2, 5, 10) if (s := float(f"{m}e{power}")) >= least * (1 - 1e-9))


def round_values(low: float, high: float, most: int) -> list[float]:
    """Up to about `most` evenly spaced round numbers from `low` to `high`."""
    if not (math.isfinite(high - low) and high - low > 1e-12 * abs(high)):
        return [low] if math.isfinite(low) else []
    step = round_step((high - low) / most)
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [tidy(count * step) for count in counts]


def tidy(value: float) -> float:
    """Without the dust of binary arithmetic: 0.3, not 0.30000000000000004."""
    return float(f"{value:.12g}") + 0.0


def short(value: float, digits: int = 4) -> float:
    """To so many significant digits, for a figure that a person will read or edit."""
    return float(f"{value:.{digits}g}")
