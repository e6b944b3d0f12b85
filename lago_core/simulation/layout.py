"""The cells of each stage: what all simulated trials of a design have in common."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lago_core.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from lago_core.simulation.design import Design, Stage


@dataclass(frozen=True, eq=False)
class Layout:
    """One stage. `size`, `center` and `treated` are (cells,); centers count from 0 in each stage.

    `recipients` are the centers that get a package, in the order of the treated cells. `planned`
    holds their packages, or is None where the rule chooses them.
    """

    size: Floats
    center: Ints
    treated: Bools
    recipients: Ints
    planned: Floats | None


def layouts(design: "Design") -> list[Layout]:
    packages = np.array(design.packages, float)
    return [
        _layout(stage, packages if index == 0 or design.kind == "factorial" else None)
        for index, stage in enumerate(design.stages)
    ]


def _layout(stage: "Stage", packages: Floats | None) -> Layout:
    recipients, planned = np.arange(stage.controls, stage.centers), None
    if packages is not None:
        dealt = packages[np.arange(len(recipients)) % len(packages)]
        recipients, planned = recipients[dealt.any(axis=1)], dealt[dealt.any(axis=1)]
    untreated = np.full(stage.centers, float(stage.patients))
    untreated[recipients] = stage.before
    seen = np.flatnonzero(untreated)
    return Layout(
        size=np.concatenate([untreated[seen], stage.patients - untreated[recipients]]),
        center=np.concatenate([seen, recipients]),
        treated=np.arange(len(seen) + len(recipients)) >= len(seen),
        recipients=recipients,
        planned=planned,
    )
