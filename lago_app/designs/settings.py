"""The design file, format 1. docs/design-file.md describes every key."""

import re
from typing import Any, Literal

from msgspec.structs import replace

from lago_app import setting_values as values
from lago_app.settings_files import Keys, parse_settings
from lago_core.errors import LagoError

FORMAT = 1

Packages = tuple[tuple[float, ...], ...]


class PlannedOutcome(Keys, frozen=True):
    kind: values.Kind
    label: str | None = None
    link: values.Link | None = None
    baseline: float | None = None
    intercept: float | None = None
    sd: float | None = None
    icc: float = 0.0
    autocorrelation: float = 1.0
    trend: float = 0.0
    exposure: float = 1.0
    jump: float = 0.0
    first_period: float = 1.0
    half_life: float = 1.0
    patient_correlation: float = 0.5


class PlannedComponent(Keys, frozen=True):
    name: str
    bounds: tuple[float, float]
    cost: tuple[float, ...]
    effect: float
    label: str | None = None
    unit: str | None = None
    step: float | None = None
    shape: values.Shape = "linear"
    effect_of_square: float = 0.0
    setup: float = 0.0
    per_patient: float = 0.0
    needs: tuple[str, ...] = ()
    excludes: tuple[str, ...] = ()


class Interaction(Keys, frozen=True):
    components: tuple[str, ...]
    effect: float


class PlannedCovariate(Keys, frozen=True):
    name: str
    effect: float
    mean: float | None = None
    sd: float | None = None
    share: float | None = None
    at: float | None = None


class PlannedGoal(Keys, frozen=True):
    target: float | None = None
    change: float | None = None
    direction: values.Direction = "at-least"
    unreachable: values.Unreachable = "best"


class Start(Keys, frozen=True):
    packages: Packages = ()
    factorial: Packages = ()


class PlannedStage(Keys, frozen=True):
    centers: int
    patients_per_center: int
    control_share: float = 0.0
    before_share: float = 0.0
    stray: float = 0.0
    size_cv: float = 0.0


class PlannedRollout(Keys, frozen=True):
    centers: int
    periods: int
    patients_per_period: int
    starts: tuple[int, ...]
    refit_after: tuple[int, ...] = ()
    control_share: float = 0.0
    transition: int = 0
    size_cv: float = 0.0
    sizes: tuple[float, ...] = ()
    dropout: float = 0.0
    stray: float = 0.0
    cohort: float = 0.0


class PlannedDelivery(Keys, frozen=True):
    share: float = 1.0
    need: float = 0.0


class PlannedRule(Keys, frozen=True):
    per_center: bool = False
    power: float | None = None
    futility: float | None = None
    approach: values.Approach = "unconditional"
    icc: float = 0.0
    explore: float = 0.0
    control_icc: float | None = None


class AnalysisSettings(values.ModelKeys, frozen=True):
    level: float = 0.95
    band: values.Band = "all-centers"
    grid: tuple[float, ...] | None = None
    link: values.Link | None = None
    interactions: tuple[tuple[str, ...], ...] | None = None
    shapes: tuple[values.Shape, ...] | None = None
    covariates: bool = True
    assurance: float = 0.9
    randomized: bool | None = None


class Simulation(Keys, frozen=True):
    trials: int = 2000
    seed: int = 1
    test: Literal["arms_adjusted", "components", "arms"] = "arms_adjusted"
    picked_trials: int = 0


class Allocation(Keys, frozen=True):
    seed: int | None = None
    centers: tuple[str, ...] = ()


class DesignFile(Keys, frozen=True, kw_only=True):
    format: Literal[1]
    title: str = ""
    design: Literal["lago", "factorial", "most"] = "lago"
    currency: str | None = None
    assumptions: tuple[str, ...] = ()
    outcome: PlannedOutcome
    components: tuple[PlannedComponent, ...]
    limits: tuple[values.LimitKeys, ...] = ()
    interactions: tuple[Interaction, ...] = ()
    covariates: tuple[PlannedCovariate, ...] = ()
    goal: PlannedGoal
    start: Start
    stages: tuple[PlannedStage, ...] = ()
    rollout: PlannedRollout | None = None
    delivery: PlannedDelivery = PlannedDelivery()
    rule: PlannedRule = PlannedRule()
    analysis: AnalysisSettings = AnalysisSettings()
    simulation: Simulation = Simulation()
    allocation: Allocation = Allocation()

    def changed(self, section: str, **changes: Any) -> "DesignFile":
        """A copy with other values in one section."""
        return replace(self, **{section: replace(getattr(self, section), **changes)})

    def changed_item(self, section: str, index: int, **changes: Any) -> "DesignFile":
        """A copy with other values for one component, interaction, covariate or stage."""
        items = list(getattr(self, section))
        items[index] = replace(items[index], **changes)
        return replace(self, **{section: tuple(items)})


def read_design(data: bytes, name: str) -> DesignFile:
    if data.startswith(b"PK") or re.search(rb"^\[data]", data, re.MULTILINE):
        raise LagoError(
            f"{name} seems to be a study file or a workbook, not a design. Open it as a study, "
            "and start a design from its fit on the Design a trial page."
        )
    return parse_settings(data, DesignFile, name, FORMAT)
