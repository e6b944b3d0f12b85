"""Refuse a design whose parts do not fit together, with the cause and the remedy."""

import numpy as np

from lago_core.component import Component
from lago_core.confidence import Grid
from lago_core.errors import LagoError, quoted
from lago_core.fitting.refusals import LEAST_CLUSTERS
from lago_core.optimum.polynomials import cost_coefficients
from lago_core.optimum.solve import strongest
from lago_core.optimum.space import Space
from lago_core.simulation.blueprint import Blueprint
from lago_core.simulation.limits import MAX_CENTERS, MAX_STAGES, require_count, require_ordinary
from lago_core.trial import MAX_COMPONENTS


def check(design: Blueprint) -> None:
    require_count("The number of components", len(design.components), 1, MAX_COMPONENTS)
    require_count("The number of stages", len(design.stages), 1, MAX_STAGES)
    require_count("The number of centers in all stages", design.centers, 1, MAX_CENTERS)
    for part in (_terms, _packages, _allocation, _scale, _controls, _analysis):
        part(design)


def _terms(design: Blueprint) -> None:
    names, doses = design.terms.names, design.terms.dose_names
    folded = [name.strip().casefold() for name in names]
    if repeated := {n for n, f in zip(names, folded, strict=True) if not f or folded.count(f) > 1}:
        raise LagoError(
            f"The name {quoted(sorted(repeated))} is empty or used twice. Give every component "
            "and covariate a name of its own."
        )
    if len(design.truth.effects) != len(doses):
        raise LagoError(
            f"The true model has {len(design.truth.effects)} effects. Give one for each of "
            f"{quoted(doses)}."
        )
    if design.truth.intercept and not design.analysis.intercept:
        raise LagoError(
            f"The true intercept is {design.truth.intercept:g}, but the analysis has none. "
            "Set the true intercept to 0, or fit an intercept."
        )


def _packages(design: Blueprint) -> None:
    for component in design.components:
        require_ordinary(f"'{component.name}'", *component.bounds)
    for package in design.packages:
        if len(package) != len(design.components):
            raise LagoError(
                f"The first stage's package {list(package)} must have one dose for each of "
                f"{quoted(design.terms.components)}."
            )
        for dose, component in zip(package, design.components, strict=True):
            if dose:
                _dose(dose, component)
    if not np.any(design.packages):
        raise LagoError("The first stage gives nothing to anyone. Add a package with some dose.")


def _dose(dose: float, component: Component) -> None:
    given = f"The first stage gives {dose:g} of '{component.name}'"
    if not component.lower <= dose <= component.bounds[1]:
        raise LagoError(
            f"{given}, outside its bounds {component.lower:g} to {component.bounds[1]:g}. Give 0 "
            "or a dose within them, or widen them."
        )
    steps = (dose - component.lower) / (component.step or np.inf)
    if abs(steps - round(steps)) > 1e-6:
        raise LagoError(
            f"{given}, which comes in steps of {component.step:g} from {component.lower:g}. Give "
            "one of those doses, or change the step."
        )


def _allocation(design: Blueprint) -> None:
    fixed = design.stages if design.kind == "factorial" else design.stages[:1]
    for number, stage in enumerate(fixed, 1):
        if stage.centers - stage.controls < len(design.packages):
            raise LagoError(
                f"Stage {number} has {stage.centers - stage.controls} centers for "
                f"{len(design.packages)} packages. Add centers, or use fewer packages."
            )
    if design.kind == "most" and len(design.stages) < 2:
        raise LagoError("MOST tests its choice in a second stage. Add one.")


def _scale(design: Blueprint) -> None:
    """The true means, and the goal, must be values that the outcome can have."""
    truth, surface = design.truth, design.surface
    low, high = truth.limits
    costs, space = cost_coefficients(design.components), Space.of(design.components)
    ends = [strongest(surface[None], costs, space, sign)[0] for sign in (1, -1)]
    for package in (np.zeros(len(space.lower)), *ends):
        mean = float(surface.mean(package))
        if not low < mean < high or abs(mean) > 1e15:
            raise LagoError(
                f"The true mean under the package {package.tolist()} is {mean:.4g}, at or past "
                f"the edge of what the outcome can be. Effects are on the {truth.curve.name} "
                "scale, per unit of dose: make them smaller, or narrow the bounds."
            )
    if truth.sd is not None and truth.sd < max(1e-9 * abs(float(surface.baseline)), 1e-30):
        raise LagoError(
            f"The outcome's sd is {truth.sd:g}, too small to simulate beside its mean. Give the "
            "standard deviation among patients, in the outcome's own unit."
        )
    if not low < design.target < high:
        allowed = "between 0 and 1. Write 80% as 0.8" if high == 1 else "above 0. Change the goal"
        raise LagoError(f"The goal is a mean of {design.target:g}, but must be {allowed}.")


def _controls(design: Blueprint) -> None:
    controls = [layout.size[~layout.treated].sum() for layout in design.layouts]
    first = design.stages[0].centers * design.stages[0].patients
    if design.rule.projects and design.kind != "factorial" and not 2 <= controls[0] <= first - 2:
        raise LagoError(
            "A power goal or futility stop compares the arms so far, but the first stage has no "
            "control, or an arm of one patient. Give it a control share or a before share, or "
            "leave power and futility out."
        )
    if design.kind == "most" and sum(controls[1:]) < 2:
        raise LagoError(
            "MOST tests its choice against control, but the later stages have none. Give them a "
            "control share."
        )


def _analysis(design: Blueprint) -> None:
    Grid.of(design.components, design.analysis.grid)
    first = design.stages[0].centers
    least = min(first, design.centers - first) if design.kind == "most" else first
    if design.model.clustered and least < LEAST_CLUSTERS:
        raise LagoError(
            f"The {design.model.variance} variance needs at least {LEAST_CLUSTERS} centers, but "
            f"one analysis would have {least}. Add centers, or choose the sandwich variance."
        )
