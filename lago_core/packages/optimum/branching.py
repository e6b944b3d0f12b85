"""Along which component to cut a box whose bound is not yet good enough."""

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.packages.optimum.boxes import Boxes
from lago_core.packages.optimum.polynomials import combine, evaluate
from lago_core.packages.optimum.relaxation import Relaxation
from lago_core.packages.optimum.space import Space


def splittable(boxes: Boxes, space: Space) -> Bools:
    """The components along which each box holds more than one dose."""
    return boxes.high - boxes.low > np.where(space.stepped, space.step / 2, 1e-10 * space.span)


def cost_gaps(relaxed: Relaxation, rounded: Floats, space: Space) -> Floats:
    """How much of each box's gap is due to each component's curvature and rounding."""
    f, point = relaxed.f, relaxed.point
    priced = combine(f, relaxed.g, relaxed.price[:, None])
    ends = np.minimum(
        evaluate(priced, relaxed.safe, space), evaluate(priced, relaxed.tempting, space)
    )
    gaps = np.maximum(evaluate(priced, point, space) - ends, 0)
    gaps += np.abs(evaluate(f, rounded, space) - evaluate(f, point, space))
    return gaps * (relaxed.safe != relaxed.tempting)


def plane_gaps(boxes: Boxes, point: Floats, coupled: Bools, space: Space) -> Floats:
    """From 0 to 1: how loosely a plane can fit the coupled components near `point`."""
    inside = np.minimum(point - boxes.low, boxes.high - point) + np.abs(point - boxes.anchor)
    share = coupled * (0.1 * (boxes.high - boxes.low) + inside) / space.span
    return share / (share.max(axis=1, keepdims=True) + 1e-300)


def worst_axis(boxes: Boxes, gaps: Floats, space: Space) -> Ints:
    """The component with the largest gap that can be cut; the widest, where none has a gap."""
    width = (boxes.high - boxes.low) / space.span
    return np.where(splittable(boxes, space), gaps + 1e-300 * width, -np.inf).argmax(axis=1)
