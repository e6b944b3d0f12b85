"""Changes to a design file that touch several of its parts."""

from itertools import count
from typing import Any

import numpy as np
from msgspec.structs import replace

from lago_app.analysis.design.building import packages_of
from lago_app.rounding import short
from lago_app.schema import design as s
from lago_app.schema.design import DesignFile
from lago_app.schema.keys import declared
from lago_core.errors import LagoError
from lago_core.fitting.shapes import LINEAR, SHAPES, dose_terms
from lago_core.packages.whatif.cost_curves import with_coefficient
from lago_core.trial.families import FAMILIES
from lago_core.trial.links import LINKS, Link
from lago_core.trial.memory import EACH_PERIOD

TYPICAL = {  # outcome, target, and the gain on the link scale from all components at their most
    "continuous": (s.PlannedOutcome("continuous", baseline=60, sd=15), 68, 12),
    "binary": (s.PlannedOutcome("binary", baseline=0.4), 0.6, 1.2),
    "count": (s.PlannedOutcome("count", baseline=2), 1.4, -0.6),
}
UNITLESS = ("icc", "autocorrelation", "first_period", "half_life", "patient_correlation")


def link_of(file: DesignFile) -> Link:
    return LINKS[file.outcome.link or FAMILIES[file.outcome.kind].links[0]]


def unit_of(file: DesignFile) -> int:
    """What a mean is multiplied by where it is typed: a share is a percentage."""
    return 100 if FAMILIES[file.outcome.kind].limits_under(link_of(file))[1] == 1 else 1


def is_possible(file: DesignFile, mean: float) -> bool:
    low, high = FAMILIES[file.outcome.kind].limits_under(link_of(file))
    return low < mean < high


def baseline_of(file: DesignFile) -> float:
    """The first period's mean without intervention, even while the rest of the design is wrong."""
    if file.outcome.baseline is not None:
        return file.outcome.baseline
    eta = (file.outcome.intercept or 0) + sum(
        c.effect * next(v for v in (c.at, c.share, c.mean, 0) if v is not None)
        for c in file.covariates
    )
    return float(f"{link_of(file).inverse(np.asarray(eta, float)):.6g}")


def alone(file: DesignFile, component: s.PlannedComponent) -> float:
    """The true mean under the most of this component and none of the others."""
    return moved(file, file.outcome.jump + _full_effect(component))


def moved(file: DesignFile, effect: float) -> float:
    """The mean that an effect on the link scale leads to."""
    link = link_of(file)
    with np.errstate(all="ignore"):
        return float(link.inverse(link(baseline_of(file)) + effect))


def effect_for(file: DesignFile, mean: float) -> float:
    """The effect on the link scale that leads to this mean."""
    link = link_of(file)
    return float(f"{link(mean) - link(baseline_of(file)):.10g}")


def with_alone(index: int, file: DesignFile, mean: float) -> DesignFile:
    """The dose's curve keeps its form."""
    component, full = file.components[index], effect_for(file, mean) - file.outcome.jump
    if not _full_effect(component):
        straight = file.changed_item("components", index, effect=1, effect_of_square=0)
        component = with_shape(index, straight, component.shape).components[index]
    if not (now := _full_effect(component)):
        raise LagoError(
            f"The most of '{component.name}' is 0, so it has no effect. Raise its most."
        )
    scaled = {
        key: float(f"{getattr(component, key) * full / now:.10g}")
        for key in ("effect", "effect_of_square")
    }
    return file.changed_item("components", index, **scaled)


def with_baseline(file: DesignFile, mean: float) -> DesignFile:
    new = _as_given(file, file.changed("outcome", baseline=mean, intercept=None))
    return new if new.goal.target is None else with_target(new, new.goal.target)


def with_jump(file: DesignFile, mean: float) -> DesignFile:
    return _as_given(file, file.changed("outcome", jump=effect_for(file, mean)))


def _as_given(old: DesignFile, new: DesignFile) -> DesignFile:
    """Each component alone leads where it did, so the order of giving the means plays no part."""
    link = link_of(old)
    for index, component in enumerate(old.components):
        if component.bounds[1] and link.low < (mean := alone(old, component)) < link.high:
            new = with_alone(index, new, mean)
    return new


def later_periods(file: DesignFile) -> int:
    """How many periods, or stages of new centers, follow the first."""
    return (file.rollout.periods if file.rollout else len(file.stages)) - 1


def with_drift(file: DesignFile, mean: float) -> DesignFile:
    """The trend that leads to this mean by the end."""
    later = later_periods(file)
    return file.changed("outcome", trend=effect_for(file, mean) / later) if later else file


def with_target(file: DesignFile, target: float) -> DesignFile:
    """A goal below the mean without intervention is one to stay under."""
    direction = "at-most" if target < baseline_of(file) else "at-least"
    return file.changed("goal", target=target, direction=direction)


def with_change(file: DesignFile, change: float) -> DesignFile:
    return file.changed("goal", change=change, direction="at-most" if change < 0 else "at-least")


def with_doses(file: DesignFile, index: int, **changes: Any) -> DesignFile:
    """Other bounds, or another step. First packages that no longer fit move with them."""
    new = file.changed_item("components", index, **changes)
    (low, high), step = new.components[index].bounds, new.components[index].step
    old_low, old_high = file.components[index].bounds
    levels = file.start.factorial[index : index + 1]
    doses = {*(levels[0] if levels else (package[index] for package in file.start.packages))} - {0}
    if not (doses and low <= high and (step is None or step > 0)):
        return new

    def nearest(dose: float) -> float:
        dose = min(max(dose, low), high)
        if step:
            dose = low + step * min(round((dose - low) / step), (high - low + 1e-9) // step)
        return float(f"{dose or min(low + (step or high - low), high):.6g}")

    to = {dose: nearest(dose) for dose in doses}
    if not low <= min(doses) <= max(doses) <= high and old_low < old_high:
        scale = (high - low) / (old_high - old_low)
        to = {dose: nearest(short(low + (dose - old_low) * scale)) for dose in doses}
    if len(doses) > 1 == len({*to.values()}):
        # Packages that had different doses must still differ, or the effect cannot be seen.
        to[min(doses)] = low if low != to[max(doses)] else to[max(doses)]
        to[max(doses)] = nearest(high)
    if levels:
        factorial = list(file.start.factorial)
        factorial[index] = tuple(dict.fromkeys(to.get(dose, 0) for dose in levels[0]))
        return replace(new, start=s.Start(factorial=tuple(factorial)))
    packages = ((*p[:index], to.get(p[index], 0), *p[index + 1 :]) for p in file.start.packages)
    return replace(new, start=s.Start(tuple(packages)))


def with_shape(index: int, file: DesignFile, shape: str) -> DesignFile:
    """The largest dose keeps its effect. A quadratic levels off there."""
    component = file.components[index]
    full, most = _full_effect(component), abs(component.bounds[1]) or 1
    first, *second = SHAPES[shape].powers
    effect, square = (2 * full / most, -full / most**2) if second else (full / most**first, 0)
    changes = {"shape": shape, "effect": short(effect), "effect_of_square": short(square)}
    return file.changed_item("components", index, **changes)


def _full_effect(component: s.PlannedComponent) -> float:
    most, shape = np.array(component.bounds[1:]), SHAPES[component.shape]
    terms = dose_terms(most, (), (shape,))
    return float(terms @ [component.effect, component.effect_of_square][: len(terms)])


def with_kind(file: DesignFile, kind: str) -> DesignFile:
    """Another kind of outcome has another scale, so means and effects take typical values."""
    outcome, target, gain = TYPICAL[kind]
    each = gain / len(file.components)
    direction = "at-least" if gain > 0 else "at-most"
    straight = {"shape": LINEAR.name, "effect_of_square": 0}
    new = replace(
        file,
        outcome=replace(outcome, **{key: getattr(file.outcome, key) for key in UNITLESS}),
        goal=replace(file.goal, target=target, change=None, direction=direction),
        components=tuple(
            replace(c, effect=short(each / (c.bounds[1] or 1)), **straight) for c in file.components
        ),
        interactions=(),
        covariates=(),
        analysis=replace(file.analysis, intercept=True, link=None, interactions=None),
    )
    for index, component in enumerate(file.components):
        new = with_shape(index, new, component.shape)
    return new


def with_link(file: DesignFile, name: str) -> DesignFile:
    """Effects are rescaled, so that a small dose changes the mean as much as it did."""
    baseline, old, new = baseline_of(file), link_of(file), LINKS[name]
    if not new.low < baseline < new.high:
        raise LagoError(
            f"The {name} link cannot give a mean of {baseline:g}. Change the mean without "
            "intervention first."
        )
    factor = float(old.slope(old(baseline)) / new.slope(new(baseline))) or 1.0
    scaled = {
        part: tuple(
            replace(item, effect=short(factor * item.effect)) for item in getattr(file, part)
        )
        for part in ("components", "interactions", "covariates")
    }
    scaled["components"] = tuple(
        replace(c, effect_of_square=short(factor * c.effect_of_square))
        for c in scaled["components"]
    )
    outcome = {key: short(factor * getattr(file.outcome, key)) for key in ("trend", "jump")}
    return replace(file, **scaled).changed(
        "outcome", intercept=None, link=name, baseline=baseline, **outcome
    )


def with_timing(index: int, key: str, file: DesignFile, value: object) -> DesignFile:
    """Every component then says how it is given. Another way of giving forgets what is left."""
    components = tuple(replace(c, given=c.given or EACH_PERIOD) for c in file.components)
    changes = {"keeps": None} if key == "given" else {}
    file = replace(file, components=components)
    return file.changed_item("components", index, **changes, **{key: value})


def with_cost(index: int, power: int, file: DesignFile, value: float) -> DesignFile:
    cost = with_coefficient(file.components[index].cost, power, value)
    return file.changed_item("components", index, cost=cost)


def renamed(index: int, file: DesignFile, name: str) -> DesignFile:
    old, name = file.components[index].name, name.strip()
    if not name or name in [c.name for c in file.components if c.name != old]:
        raise LagoError("That name is empty or taken. Give every component a name of its own.")
    interactions = tuple(
        replace(i, components=tuple(name if n == old else n for n in i.components))
        for i in file.interactions
    )
    file = _rules_about(file, old, name).changed_item("components", index, name=name, label=None)
    if fitted := file.analysis.interactions:
        fitted = tuple(tuple(name if n == old else n for n in names) for names in fitted)
    return replace(file, interactions=interactions).changed("analysis", interactions=fitted)


def with_component(file: DesignFile) -> DesignFile:
    """One more, and a first-stage package that tries it."""
    new = s.PlannedComponent(_unused(file, "component"), (0, 5), (0, 100), effect=0)
    packages = packages_of(file)
    packages = (*((*package, 0.0) for package in packages), (*packages[-1], 3.0))
    file = replace(file, components=(*file.components, new), start=s.Start(packages))
    shapes = file.analysis.shapes and (*file.analysis.shapes, new.shape)
    return file.changed("analysis", grid=None, shapes=shapes)


def without_component(file: DesignFile, index: int) -> DesignFile:
    name = file.components[index].name
    packages = dict.fromkeys(p[:index] + p[index + 1 :] for p in packages_of(file))
    interactions = tuple(i for i in file.interactions if name not in i.components)
    file = replace(file, start=s.Start(tuple(packages)), interactions=interactions)
    if fitted := file.analysis.interactions:
        fitted = tuple(names for names in fitted if name not in names)
    shapes = (
        file.analysis.shapes and file.analysis.shapes[:index] + file.analysis.shapes[index + 1 :]
    )
    file = _rules_about(file, name, None).without("components", index)
    return file.changed("analysis", grid=None, interactions=fitted, shapes=shapes)


def _rules_about(file: DesignFile, old: str, new: str | None) -> DesignFile:
    """The rules and limits follow a component to its new name, or forget it."""

    def follow(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(filter(None, (new if name == old else name for name in names)))

    keys = [
        k.name for k in declared(s.PlannedComponent).values() if k.setting.takes == "components"
    ]
    components = (replace(c, **{k: follow(getattr(c, k)) for k in keys}) for c in file.components)
    limits = (
        replace(limit, uses={to: use for name, use in limit.uses.items() for to in follow((name,))})
        for limit in file.limits
    )
    return replace(file, components=tuple(components), limits=tuple(x for x in limits if x.uses))


def with_covariate(file: DesignFile) -> DesignFile:
    return replace(
        file, covariates=(*file.covariates, s.PlannedCovariate(_unused(file, "covariate"), 0))
    )


def with_share(index: int, file: DesignFile, share: float | None) -> DesignFile:
    """A covariate that a share of the centers have takes no mean or SD."""
    return file.changed_item("covariates", index, share=share, mean=None, sd=None)


def with_stage(file: DesignFile) -> DesignFile:
    return replace(file, stages=(*file.stages, file.stages[-1]))


def with_interactions(file: DesignFile, groups: tuple[tuple[str, ...], ...]) -> DesignFile:
    effects = {i.components: i.effect for i in file.interactions}
    return replace(file, interactions=tuple(s.Interaction(g, effects.get(g, 0)) for g in groups))


def _unused(file: DesignFile, noun: str) -> str:
    taken = [c.name for c in file.components] + [c.name for c in file.covariates]
    first = len(getattr(file, f"{noun}s")) + 1
    return next(name for n in count(first) if (name := f"{noun} {n}") not in taken)
