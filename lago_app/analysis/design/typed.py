"""What was typed into a design's form stays, in whatever order it was typed.

A design file holds effects on the link's scale, while the form asks for the means that they lead
to. So one edit can move what another box says. After each edit, all that was typed is put back.
"""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from lago_app.analysis.design import editing, layouts
from lago_app.rounding import tidy
from lago_app.schema.design import DesignFile
from lago_core.errors import LagoError
from lago_core.trial.families import FAMILIES

Typed = Mapping[str, Any]
"""Values by the path of their setting. A component's mean alone is "components.0.alone"."""

MEANS: dict[str, Callable[[DesignFile, float], DesignFile]] = {
    # Each is worked out from those above it, and the components from them all.
    "outcome.baseline": editing.with_baseline,
    "outcome.jump": editing.with_jump,
    "outcome.trend": editing.with_drift,
    "goal.target": editing.with_target,
}
AS_THEY_ARE = re.compile(
    r"outcome\.(label|sd|exposure)|goal\.direction|components\.\d+\.effect(_of_square)?"
    r"|rollout\.(periods|starts|refit_after|transition|size_cv|dropout|stray|cohort)"
)
"""What a change of the kind of outcome, the layout or a mean would otherwise overwrite."""
SIZES = {"centers": "centers", "patients_per_center": "patients_per_period"}


def noted(typed: Typed, path: str, value: Any) -> Typed:
    """With one more. A component's mean alone and its effects say the same, so the last counts."""
    item, _, key = path.rpartition(".")
    effects = ("effect", "effect_of_square")
    rivals = effects if key in ("alone", "shape") else ("alone",) * (key in effects)
    return {p: v for p, v in typed.items() if p not in [f"{item}.{r}" for r in rivals]} | {
        path: value
    }


def settled(old: DesignFile, new: DesignFile, typed: Typed) -> tuple[DesignFile, Typed]:
    """The design after an edit from `old` to `new`, and what of `typed` still applies."""
    if new.outcome.kind != old.outcome.kind:
        typed = _for_kind(old, new, typed)
    if len(new.components) < len(old.components):
        typed = _for_components(old, new, typed)
    new = _as_they_are(layouts.following(old, _as_they_are(new, typed)), typed)
    for path, edit in _means(new, typed).items():
        with suppress(LagoError):
            new = edit(new, typed[path]) if editing.is_possible(new, typed[path]) else new
    return _as_they_are(new, typed), typed


def laid_out(file: DesignFile, kind: str, typed: Typed) -> tuple[DesignFile, Typed]:
    """Another kind of layout, with the centers and patients that were typed for this one."""
    new, typed = layouts.with_kind(file, kind), dict(typed)
    typed.pop("rollout.starts", None)
    for staged, returning in SIZES.items():
        paths = f"stages.{staged}", f"rollout.{returning}"
        size = typed.pop(paths[bool(file.rollout)], None)
        if size is not None:
            typed[paths[bool(new.rollout)]] = size
            if new.rollout:
                new = layouts.following(new, new.put(paths[1], size))
            else:
                new = layouts.with_size(staged, new, size)
    return settled(new, new, typed)


def has_means(file: DesignFile, typed: Typed) -> bool:
    return bool(_means(file, typed))


def _means(file: DesignFile, typed: Typed) -> dict[str, Callable[[DesignFile, float], DesignFile]]:
    edits = MEANS | {
        f"components.{index}.alone": partial(editing.with_alone, index)
        for index in range(len(file.components))
    }
    return {path: edit for path, edit in edits.items() if path in typed}


def _as_they_are(file: DesignFile, typed: Typed) -> DesignFile:
    family = FAMILIES[file.outcome.kind]
    has = {"outcome.sd": family.has_sd, "outcome.exposure": family.has_exposure}
    for path, value in typed.items():
        if AS_THEY_ARE.fullmatch(path) and has.get(path, getattr(file, path.partition(".")[0])):
            file = file.put(path, value)
    return file


def _for_kind(old: DesignFile, new: DesignFile, typed: Typed) -> Typed:
    """The boxes keep their figures, so that 20 becomes 20%, if the new kind can have them all."""
    factor = editing.unit_of(old) / editing.unit_of(new)
    means = {path: tidy(typed[path] * factor) for path in _means(old, typed)}
    others = {p: v for p, v in typed.items() if p not in means and ".effect" not in p}
    return others | (means if all(editing.is_possible(new, m) for m in means.values()) else {})


def _for_components(old: DesignFile, new: DesignFile, typed: Typed) -> Typed:
    """After one was removed, the others have other places."""
    places = {c.name: index for index, c in enumerate(new.components)}
    kept = {path: value for path, value in typed.items() if not path.startswith("components.")}
    for path in typed.keys() - kept.keys():
        _, index, key = path.split(".", 2)
        if (place := places.get(old.components[int(index)].name)) is not None:
            kept[f"components.{place}.{key}"] = typed[path]
    return kept
