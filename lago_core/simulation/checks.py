"""Refuse a design whose parts do not fit together, with the cause and the remedy."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product, zip_longest

import numpy as np

from lago_core.errors import LagoError, quoted
from lago_core.fitting.refusals import LEAST_CLUSTERS
from lago_core.fitting.shapes import SHAPES
from lago_core.packages.component import Component
from lago_core.packages.confidence import Grid
from lago_core.packages.optimum.polynomials import cost_coefficients
from lago_core.packages.optimum.solve import strongest
from lago_core.packages.optimum.space import Space
from lago_core.packages.problem import LONGEST_HORIZON
from lago_core.simulation.blueprint import Blueprint
from lago_core.simulation.identification import inseparable
from lago_core.simulation.limits import MAX_CENTERS, MAX_STAGES, require_count, require_ordinary
from lago_core.trial.memory import IN_TOTAL, ONCE
from lago_core.trial.trial import MAX_COMPONENTS


def check(design: Blueprint) -> None:
    require_count("The number of components", len(design.components), 1, MAX_COMPONENTS)
    if design.rollout and design.stages:
        raise LagoError(
            "The design has both stages of new centers and a rollout of centers that return. "
            "Keep one of them: in a rollout, the periods to refit after make the stages."
        )
    if not (design.rollout or design.stages):
        raise LagoError(
            "The design has no layout. Give it stages of new centers, or a rollout of centers "
            "that return."
        )
    stages = design.rollout.stage_ends if design.rollout else design.stages
    require_count("The number of stages", len(stages), 1, MAX_STAGES)
    require_count("The number of centers in all stages", design.centers, 1, MAX_CENTERS)
    _doses_listed(design)
    for part in (_terms, _timing, _packages, _allocation, _scale, _controls, _analysis, _estimable):
        part(design)


def _doses_listed(design: Blueprint) -> None:
    """The layout is made of the first packages, so nothing can be asked of it before this."""
    if not len(design.packages):
        raise LagoError("The first stage has no package. Add one with some dose.")
    for package in design.packages:
        if len(package) != len(design.components):
            raise LagoError(
                f"The first stage's package {_written(package)} must have one dose for each of "
                f"{quoted(c.name for c in design.components)}. Write 0 for one that it leaves out."
            )


def _written(package: Sequence[float]) -> str:
    return f"[{', '.join(f'{dose:g}' for dose in package)}]"


def _terms(design: Blueprint) -> None:
    doses = design.true_terms.dose_names
    names = ["intercept"] * design.analysis.intercept + doses
    names += [covariate.name for covariate in design.truth.covariates]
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


def _timing(design: Blueprint) -> None:
    truth, count = design.truth, len(design.components)
    if design.horizon is not None:
        require_count("The horizon", design.horizon, 1, LONGEST_HORIZON)
    if {len(truth.keeps), len(truth.delays)} - {0, count}:
        raise LagoError(f"keeps and delays have one entry for each of the {count} components.")
    for c, keeps, delay in zip_longest(design.components, truth.keeps, truth.delays):
        if (keeps is not None or delay) and c.name not in design.given:
            raise LagoError(
                f"'{c.name}' is to wear off, carry over or act late, but the design does not say "
                "how it is given. Say whether that is once or in each period."
            )
        if c.name in design.memories and not design.rollout:
            raise LagoError(
                f"'{c.name}' is to wear off, carry over or act late, but each center is seen in "
                "one stage only. Follow the same centers over periods, or let it act at once."
            )
        if delay and delay >= design.follow_up:
            raise LagoError(
                f"'{c.name}' is to act only after {delay} period{'s' * (delay > 1)}, and no center "
                "is followed for longer than that. Add periods, or let it act sooner."
            )
        if c.given in (ONCE, IN_TOTAL) and c.lower < 0:
            raise LagoError(
                f"'{c.name}' is given once and stays, so its least dose cannot be {c.lower:g}. "
                "Raise that to 0, or give it in each period."
            )
        if c.given == ONCE and any(stage.before_share for stage in design.stages):
            raise LagoError(
                f"'{c.name}' is given once, which counts for the whole of a stage, but some "
                "patients of that stage are seen before it. Give it as a total so far."
            )


def _packages(design: Blueprint) -> None:
    design.menu.check()
    for component in design.components:
        require_ordinary(f"'{component.name}'", *component.bounds)
    for shapes in (design.truth.shapes, design.analysis.shapes or ()):
        for component, shape in zip(design.components, shapes, strict=False):
            if shape in SHAPES and SHAPES[shape].rooted and component.lower < 0:
                raise LagoError(
                    f"The least dose of '{component.name}' is {component.lower:g}, and a negative "
                    "dose has no square root. Raise it to 0, or choose another shape."
                )
    for package in design.packages:
        for dose, component in zip(package, design.components, strict=True):
            if dose:
                _dose(dose, component)
        if any(package) and (broken := design.menu.broken(np.array(package, float))):
            raise LagoError(
                f"The first stage's package {_written(package)} breaks a rule: {broken[0]}. "
                "Change the package, or the rule."
            )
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
    if design.rollout and design.kind == "most":
        raise LagoError(
            "MOST tests its choice on new centers, but here the same centers return. Choose LAGO "
            "or a factorial, or give each stage new centers."
        )
    if design.truth.first_period != 1 and not design.rollout:
        raise LagoError(
            "The effect is to build or fade, but each center is seen in one stage only. Follow the "
            "same centers over periods, or let the effect in the first period be 1."
        )
    if design.kind == "most" and len(design.stages) < 2:
        raise LagoError("MOST tests its choice in a second stage. Add one.")


def _scale(design: Blueprint) -> None:
    """The true means, and the goal, must be values that the outcome can have."""
    truth, surface = design.truth, design.surface
    low, high = truth.limits
    costs, space = cost_coefficients(design.components), Space.of(design.components)
    ends = [strongest(surface[None], costs, space, sign).packages[0] for sign in (1, -1)]
    # The extremes are the weakest and the strongest package, in the first and the last period.
    drift = truth.trend * design.layouts[-1].period.max()
    ages = np.array([[0], [design.layouts[-1].ages.max()]])
    for package, trend, age in product((np.zeros(len(space.lower)), *ends), (0, drift), ages):
        eta = truth.baseline_eta + trend + design.effect(package[None], age)[0]
        mean = float(truth.curve.inverse(eta))
        if not low < mean < high or abs(mean) > 1e15:
            raise LagoError(
                f"The true mean under the package {_written(package.tolist())} is {mean:.4g}, at "
                "or past the edge of what the outcome can be. Effects are on the "
                f"{truth.curve.name} scale, per unit of dose: make them "
                f"{'or the trend ' * bool(drift)}smaller, or narrow the bounds."
            )
    # Below this, rounding in the mean would pass for the patients' scatter.
    if truth.sd is not None and truth.sd < max(1e-9 * abs(design.baseline), 1e-30):
        raise LagoError(
            f"The outcome's SD is {truth.sd:g}, too small to simulate beside its mean. Give the "
            "standard deviation among patients, in the outcome's own unit."
        )
    if not low < design.target < high:
        allowed = "between 0 and 1. Write 80% as 0.8" if high == 1 else "above 0. Change the goal"
        raise LagoError(f"The goal is a mean of {design.target:g}, but must be {allowed}.")


def _controls(design: Blueprint) -> None:
    controls = [layout.size[~layout.treated].sum() for layout in design.layouts]
    first = design.layouts[0].size.sum()
    if design.rule.projects and design.rollout and design.adapts:
        raise LagoError(
            "A power goal or futility stop projects a trial of new centers, half of them control, "
            "but here the same centers return. Do without the power goal and the futility floor, "
            "and reach the power through the trial's size or its goal."
        )
    projects = design.rule.projects and design.kind != "factorial" and not design.rollout
    if projects and not 2 <= controls[0] <= first - 2:
        raise LagoError(
            "A power goal or futility stop compares the arms so far, but the first stage has no "
            "control, or an arm of one patient. Give it a control share or a before share, or "
            "do without the power goal and the futility floor."
        )
    if design.kind == "most" and sum(controls[1:]) < 2:
        raise LagoError(
            "MOST tests its choice against control, but the later stages have none. Give them a "
            "control share."
        )


def _analysis(design: Blueprint) -> None:
    Grid.of(design.components, design.analysis.grid)
    first = len(np.unique(design.layouts[0].center))
    least = min(first, design.centers - first) if design.kind == "most" else first
    if design.model.clustered and not design.model.fall_back and least < LEAST_CLUSTERS:
        raise LagoError(
            f"The {design.model.variance} variance needs at least {LEAST_CLUSTERS} centers, but "
            f"one analysis would have {least}. Add centers, or choose the sandwich variance."
        )
    averaged = [c for c in design.truth.covariates if c.profile != replace(c, at=None).profile]
    if averaged and not design.terms.blocks:
        raise LagoError(
            f"Results are to be for a center with its own value of '{averaged[0].name}', but the "
            "analysis has center effects or no covariates, and so answers for the average center. "
            "Ask for the average, or adjust for covariates without center effects."
        )


def _estimable(design: Blueprint) -> None:
    """The first fit that a decision rests on must be able to tell every effect from the rest."""
    stage = 0 if design.adapts else len(design.layouts) - 1
    template = design.templates[stage]
    trial, model, terms = template.trial, template.model, template.terms
    # Plain stages of new centers may be tried all the same, to see how often their fit fails.
    effects = model.center_effects or model.period_effects or model.trend
    if not (design.rollout or design.analysis.recommended or effects or terms.shapes):
        return
    if model.fall_back:
        # Doing without center effects costs little, but a missed trend would pass for an effect.
        model = replace(model, center_effects=False)
    doses = template.cells.design[0][:, terms.doses]
    if cause := inseparable(doses, terms.dose_names, trial, model):
        when = f"period {design.rollout.stage_ends[stage]}" if design.rollout else "stage 1"
        raise LagoError(
            f"At the first refit, after {when}, {cause}" if design.adapts else f"Here {cause}"
        )
