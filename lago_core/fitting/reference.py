"""The distribution that estimates are referred to: the normal, or t with few centers."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from lago_core.arrays import Floats


@dataclass(frozen=True)
class Reference:
    """Normal and χ²(m) when `freedom` is None, else t(freedom) and m·F(m, freedom).

    With `hotelling`, a Wald test also allows for inverting an estimated covariance.
    """

    freedom: int | None = None
    hotelling: bool = False

    def quantile(self, probability: float) -> float:
        if self.freedom is None:
            return float(special.ndtri(probability))
        return float(special.stdtrit(self.freedom, probability))

    def two_sided(self, level: float) -> float:
        """The half-width of an interval, in standard errors."""
        return self.quantile((1 + level) / 2)

    def simultaneous(self, level: float, rank: int) -> float:
        """The half-width of Scheffé's band over `rank` dimensions, in standard errors."""
        if self.freedom is None:
            return float(np.sqrt(special.chdtri(rank, 1 - level)))
        return float(np.sqrt(rank * special.fdtri(rank, self.freedom, level)))

    def below(self, z: Floats) -> Floats:
        """The probability of a value below `z`."""
        return special.ndtr(z) if self.freedom is None else special.stdtr(self.freedom, z)

    def p_value(self, z: Floats) -> Floats:
        return 2 * self.below(-np.abs(z))

    def wald(self, chi_square: Floats, rank: int) -> tuple[Floats, Floats]:
        """The statistic to report for a Wald test, and its p-value."""
        if self.freedom is None:
            return chi_square, special.chdtrc(rank, chi_square)
        # Hotelling's T²·(f − m + 1)/(m·f) is F(m, f − m + 1).
        left = max(self.freedom - rank + 1, 1) if self.hotelling else self.freedom
        statistic = chi_square / rank * (left / self.freedom)
        return statistic, special.fdtrc(rank, left, statistic)


NORMAL = Reference()
