"""Between a design file and the core's `Design`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from typing import Any

from msgspec import structs

from lago_app.schema import design as settings
from lago_app.schema.design import DesignFile
from lago_app.schema.keys import Keys
from lago_app.schema.to_core import components_of, limits_of
from lago_core import Goal, LagoError
from lago_core import simulation as sim
from lago_core.fitting.shapes import LINEAR, SHAPES
from lago_core.lazy import lazy
from lago_core.simulation.design import factorial


@dataclass(frozen=True)
class Planned:
    """A design file with the design that it describes."""

    file: DesignFile

    @lazy
    def design(self) -> sim.Design:
        return design_of(self.file)


def design_of(file: DesignFile) -> sim.Design:
    """Raises `LagoError` for settings that do not fit together."""
    goal = structs.asdict(file.goal)
    return sim.Design(
        horizon=goal.pop("horizon"),
        truth=truth_of(file),
        components=tuple(components_of(file)),
        limits=tuple(limits_of(file)),
        goal=Goal(**goal),
        stages=tuple(_stage(number, stage) for number, stage in enumerate(file.stages, 1)),
        packages=packages_of(file),
        kind=file.design,
        rule=sim.Rule(**structs.asdict(file.rule)),
        analysis=sim.Analysis(**_given(file.analysis)),
        rollout=rollout_of(file),
    )


def rollout_of(file: DesignFile) -> sim.Rollout | None:
    if file.rollout is None:
        return None
    keys = structs.asdict(file.rollout)
    return sim.Rollout(patients=keys.pop("patients_per_period"), **keys)


def as_written(rollout: sim.Rollout) -> settings.PlannedRollout:
    keys = asdict(rollout)
    return settings.PlannedRollout(patients_per_period=keys.pop("patients"), **keys)


def laid_out_as(file: DesignFile, design: sim.Design) -> DesignFile:
    """The file with the kind, layout and first packages of a design that was made from it."""
    stages = tuple(
        settings.PlannedStage(patients_per_center=keys.pop("patients"), **keys)
        for keys in map(asdict, design.stages)
    )
    packages = tuple(tuple(package) for package in design.packages)
    start = file.start if packages == packages_of(file) else settings.Start(packages=packages)
    rollout = as_written(design.rollout) if design.rollout else None
    return structs.replace(file, design=design.kind, stages=stages, start=start, rollout=rollout)


def truth_of(file: DesignFile) -> sim.Truth:
    outcome = file.outcome
    if (outcome.baseline is None) == (outcome.intercept is None):
        raise LagoError(
            "[outcome] has either a baseline, the mean without intervention, or an intercept on "
            "the link scale. Give one of them."
        )
    for component in file.components:
        if component.effect_of_square and not has_square(component):
            raise LagoError(
                f"'{component.name}' has an effect_of_square, but its shape is {component.shape}. "
                'Make the shape "quadratic", or leave that effect out.'
            )
    shapes = tuple(component.shape for component in file.components)
    keeps, delays = (tuple(getattr(c, key) for c in file.components) for key in ("keeps", "delay"))
    truth = sim.Truth(
        keeps=keeps if {*keeps} - {None} else (),
        delays=delays if any(delays) else (),
        effects=(
            *(component.effect for component in file.components),
            *(interaction.effect for interaction in file.interactions),
            *(c.effect_of_square for c in file.components if has_square(c)),
        ),
        shapes=shapes if set(shapes) - {LINEAR.name} else (),
        intercept=outcome.intercept or 0.0,
        interactions=tuple(interaction.components for interaction in file.interactions),
        covariates=tuple(map(_covariate, file.covariates)),
        kind=outcome.kind,
        link=outcome.link or "",
        sd=outcome.sd,
        icc=outcome.icc,
        autocorrelation=outcome.autocorrelation,
        trend=outcome.trend,
        exposure=outcome.exposure,
        jump=outcome.jump,
        first_period=outcome.first_period,
        half_life=outcome.half_life,
        patient_correlation=outcome.patient_correlation,
        delivered=file.delivery.share,
        need=file.delivery.need,
    )
    return truth if outcome.baseline is None else _with_baseline(truth, outcome.baseline)


def has_square(component: settings.PlannedComponent) -> bool:
    return len(SHAPES[component.shape].powers) > 1


def packages_of(file: DesignFile) -> settings.Packages:
    start = file.start
    if bool(start.packages) == bool(start.factorial):
        raise LagoError(
            "[start] has either packages, each a list of doses, or factorial, a list of doses for "
            "each component. Give one of them."
        )
    if start.factorial and (
        len(start.factorial) != len(file.components) or not all(start.factorial)
    ):
        raise LagoError(
            f"start.factorial must have one list of doses for each of the {len(file.components)} "
            "components, as in [[0, 2], [0, 5]]. Correct it."
        )
    return start.packages or factorial(start.factorial)


def _with_baseline(truth: sim.Truth, baseline: float) -> sim.Truth:
    low, high = truth.limits
    if not low < baseline < high:
        allowed = "between 0 and 1. Write 40% as 0.4" if high == 1 else "above 0. Raise it"
        raise LagoError(f"The mean without intervention is {baseline:g}, but must be {allowed}.")
    return replace(truth, intercept=float(truth.curve(baseline)) - truth.baseline_eta)


def _covariate(covariate: settings.PlannedCovariate) -> sim.Covariate:
    if covariate.share is not None and (covariate.mean, covariate.sd) != (None, None):
        raise LagoError(
            f"'{covariate.name}' has a share, so it is 0 or 1 and takes no mean or sd. Remove "
            "those, or the share."
        )
    return sim.Covariate(**_given(covariate))


def _given(section: Keys) -> dict[str, Any]:
    return {key: value for key, value in structs.asdict(section).items() if value is not None}


def _stage(number: int, stage: settings.PlannedStage) -> sim.Stage:
    with located(f"Stage {number}"):
        keys = structs.asdict(stage)
        return sim.Stage(patients=keys.pop("patients_per_center"), **keys)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put the place of a mistake in front of its message."""
    try:
        yield
    except LagoError as error:
        raise LagoError(f"{place}: {error}") from error
