"""The shapes that a dose's effect can have on the link scale, and the terms that they make."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats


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

Products = tuple[tuple[int, ...], ...]
Shapes = tuple[Shape, ...]
"""One for each component, or none at all when every one is linear."""


def squared(shapes: Shapes) -> list[int]:
    """The components that have a second term."""
    return [index for index, shape in enumerate(shapes) if len(shape.powers) > 1]


def dose_terms(packages: Floats, products: Products, shapes: Shapes = ()) -> Floats:
    """For packages (..., components): each dose or its root, then products, then squares."""
    extra = [packages[..., list(product)].prod(axis=-1, keepdims=True) for product in products]
    if shapes:
        extra.append(packages[..., squared(shapes)] ** 2)
        rooted = [shape.rooted for shape in shapes]
        packages = np.where(rooted, np.sqrt(np.maximum(packages, 0)), packages)
    return np.concatenate([packages, *extra], axis=-1) if extra else packages


def dose_names(components: Sequence[str], products: Products, shapes: Shapes) -> list[str]:
    """The names of `dose_terms`."""
    own = shapes or [LINEAR] * len(components)
    return [
        *(shape.labels[0].format(name) for shape, name in zip(own, components, strict=True)),
        *(":".join(components[i] for i in product) for product in products),
        *(shapes[i].labels[1].format(components[i]) for i in squared(shapes)),
    ]
