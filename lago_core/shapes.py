"""The shapes that a dose's effect can have on the link scale."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Shape:
    """An effect `Σ β_k·dose^power_k`. The first power is 1 or one half, and a second one is 2.

    `labels` name the terms, with {} for the component.
    """

    name: str
    powers: tuple[float, ...]
    labels: tuple[str, ...]

    @property
    def rooted(self) -> bool:
        """Whether the effect is a polynomial in the dose's square root, and not in the dose."""
        return self.powers[0] != 1


LINEAR = Shape("linear", (1,), ("{}",))
SHAPES = {
    shape.name: shape
    for shape in (
        LINEAR,
        Shape("square-root", (0.5,), ("sqrt({})",)),
        Shape("quadratic", (1, 2), ("{}", "{}^2")),
    )
}
