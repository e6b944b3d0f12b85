"""The design file, format 1."""

import re
from typing import Annotated, Literal

from lago_app.schema import choices, shared
from lago_app.schema.files import parse_settings
from lago_app.schema.keys import File, Keys, Number, Setting
from lago_app.schema.shared import ComponentKeys, LimitKeys, ModelKeys, PowerKeys
from lago_core.errors import LagoError
from lago_core.simulation import limits
from lago_core.simulation.layout import MAX_SIZE_CV

FORMAT = 1

Packages = tuple[tuple[float, ...], ...]

DESIGNS = {
    "lago": "LAGO: refit after each stage, and adapt the package",
    "factorial": "Factorial: keep the first packages throughout",
    "most": "MOST: choose once after the first stage, then test that choice",
}
TESTS = {
    "arms_adjusted": "Adjusted comparison of arms",
    "components": "Test of the components",
    "arms": "Plain comparison of arms",
}
FRACTION = Number(least=0, below=1, step=0.05)
ICC = Number(least=0, below=1, step=0.01)
PATIENTS = Number(least=1, most=limits.MAX_PATIENTS)
NAME = Setting("Name")
EFFECT = Setting("True effect per unit", "On the scale of the link.")
CONTROL_SHARE = Setting("Control share", "The share of centers that get nothing.", FRACTION)
STRAY = Setting(
    "Doses stray by",
    "The SD of a delivered dose around the planned one, as a share of the dose's range.",
    FRACTION,
)
SIZE_CV = Setting(
    "Sizes vary by",
    "The SD of the centers' sizes over their mean. 0 is equal; 0.5 is usual.",
    Number(least=0, most=MAX_SIZE_CV, step=0.05),
)


class PlannedOutcome(Keys, frozen=True):
    kind: Annotated[choices.Kind, shared.KIND]
    label: Annotated[str | None, shared.OUTCOME_NAME] = None
    link: Annotated[choices.Link | None, shared.LINK] = None
    baseline: Annotated[
        float | None, Setting("Without intervention it is", "The mean in the first period.")
    ] = None
    intercept: Annotated[
        float | None, Setting("Intercept", "On the scale of the link, in the place of that mean.")
    ] = None
    sd: Annotated[
        float | None,
        Setting(
            "Standard deviation",
            "How much a measurement varies among patients who get the same package.",
            Number(above=0),
        ),
    ] = None
    icc: Annotated[
        float,
        Setting(
            "Intraclass correlation",
            "The share of the outcome's variance that lies between centers. 0 means that centers "
            "do not differ, which is rare; even 0.02 can cost much power.",
            ICC,
        ),
    ] = 0.0
    autocorrelation: Annotated[
        float,
        Setting(
            "Cluster autocorrelation",
            "The share of the differences between centers that lasts from one period to the next. "
            "1 flatters a stepped wedge; 0.8 is a common choice.",
            Number(least=0, most=1, step=0.05),
        ),
    ] = 1.0
    trend: Annotated[
        float,
        Setting("Trend", "What each period, or stage of new centers, adds on the link's scale."),
    ] = 0.0
    exposure: Annotated[
        float,
        Setting(
            "Time at risk per patient",
            "For a count, in the unit of the rate: 0.5 is half a year if the rate is per year.",
            Number(above=0, step=0.1),
        ),
    ] = 1.0
    jump: Annotated[
        float, Setting("Jump", "What any package adds on the link's scale, whatever its doses.")
    ] = 0.0
    first_period: Annotated[
        float,
        Setting(
            "Effect in the first period",
            "As a share of the lasting effect. Below 1 the effect builds up, and above 1 it fades. "
            "Either misleads a stepped wedge.",
            Number(least=0, most=5, step=0.1),
        ),
    ] = 1.0
    half_life: Annotated[
        float,
        Setting(
            "Half-life, in periods",
            "In how many periods the gap to the lasting effect halves.",
            Number(least=0.1, most=100),
        ),
    ] = 1.0
    patient_correlation: Annotated[
        float,
        Setting(
            "A patient's own correlation",
            "Of one patient's outcomes in two periods. Measurements often have 0.5 to 0.7.",
            Number(least=0, most=0.95, step=0.05),
        ),
    ] = 0.5


class PlannedComponent(ComponentKeys, frozen=True):
    name: Annotated[str, NAME]
    bounds: Annotated[tuple[float, float], shared.BOUNDS]
    cost: Annotated[tuple[float, ...], shared.COST]
    effect: Annotated[float, EFFECT]
    shape: Annotated[
        choices.Shape,
        Setting("True shape", "A square root's effect is per unit of the root.", choices.SHAPES),
    ] = "linear"
    effect_of_square: Annotated[float, Setting("Effect × dose²", "For a quadratic shape.")] = 0.0
    keeps: Annotated[
        float | None,
        Setting(
            "Left a period later",
            "How much of a dose is still at work a period later. Less than all of a dose given "
            "once is wearing off. More than none of a dose in each period is carrying over.",
            Number(least=0, most=1, step=0.05),
            empty="all of a dose given once, and none of a dose in each period",
        ),
    ] = None
    delay: Annotated[
        int,
        Setting(
            "Acts late by (periods)",
            "How long a dose takes to start acting.",
            Number(least=0, most=limits.MAX_PERIODS),
        ),
    ] = 0

    @property
    def called(self) -> str:
        return self.name


class Interaction(Keys, frozen=True):
    components: Annotated[tuple[str, ...], Setting("Whose doses multiply", takes="components")]
    effect: Annotated[float, EFFECT]


class PlannedCovariate(Keys, frozen=True):
    name: Annotated[str, NAME]
    effect: Annotated[float, EFFECT]
    mean: Annotated[float | None, Setting("Mean over centers", default=0)] = None
    sd: Annotated[float | None, Setting("SD over centers", takes=Number(above=0), default=1)] = None
    share: Annotated[
        float | None,
        Setting(
            "Share of centers",
            "In the place of a mean and SD: these have a 1, and the rest a 0.",
            shared.SHARE,
        ),
    ] = None
    at: Annotated[float | None, Setting("Results are for", empty="the average")] = None


class PlannedGoal(Keys, frozen=True):
    target: Annotated[float | None, shared.TARGET] = None
    change: Annotated[float | None, shared.CHANGE] = None
    direction: Annotated[choices.Direction, shared.DIRECTION] = "at-least"
    unreachable: Annotated[choices.Unreachable, shared.UNREACHABLE] = "best"
    horizon: Annotated[int | None, shared.HORIZON] = None


class Start(Keys, frozen=True):
    packages: Annotated[
        Packages,
        Setting("First packages", "They are dealt in turn to the centers. All zeros is control."),
    ] = ()
    factorial: Annotated[
        Packages,
        Setting("In their place, each component's doses", "Every combination is tried."),
    ] = ()


class PlannedStage(Keys, frozen=True):
    centers: Annotated[int, Setting("New centers", takes=Number(least=1, most=limits.MAX_CENTERS))]
    patients_per_center: Annotated[int, Setting("Patients in each", takes=PATIENTS)]
    control_share: Annotated[float, CONTROL_SHARE] = 0.0
    before_share: Annotated[
        float,
        Setting(
            "Before share",
            "The share of each other center's patients who are seen before its package starts.",
            FRACTION,
        ),
    ] = 0.0
    stray: Annotated[float, STRAY] = 0.0
    size_cv: Annotated[float, SIZE_CV] = 0.0


class PlannedRollout(Keys, frozen=True):
    centers: Annotated[int, Setting("Centers", takes=Number(least=2, most=limits.MAX_CENTERS))]
    periods: Annotated[int, Setting("Periods", takes=Number(least=2, most=limits.MAX_PERIODS))]
    patients_per_period: Annotated[
        int, Setting("Patients per period", "In the average center.", PATIENTS)
    ]
    starts: Annotated[
        tuple[int, ...],
        Setting(
            "Waves start in",
            "The period in which each wave starts, as in 2, 3, 4. They share the centers evenly.",
        ),
    ]
    refit_after: Annotated[
        tuple[int, ...],
        Setting("Refit after", "The periods after which the packages adapt, as in 3, 5."),
    ] = ()
    control_share: Annotated[float, CONTROL_SHARE] = 0.0
    transition: Annotated[int, shared.TRANSITION] = 0
    size_cv: Annotated[float, SIZE_CV] = 0.0
    sizes: Annotated[
        tuple[float, ...],
        Setting("Each center's relative size", "In the order of the waves, then the controls."),
    ] = ()
    dropout: Annotated[
        float,
        Setting(
            "Share that drop out",
            "The share of centers that leave, at times spread over the trial.",
            FRACTION,
        ),
    ] = 0.0
    stray: Annotated[float, STRAY] = 0.0
    cohort: Annotated[
        float,
        Setting(
            "Share who are followed",
            "The share of a period's patients who are seen in every period.",
            Number(least=0, most=1, step=0.05),
        ),
    ] = 0.0


class PlannedDelivery(Keys, frozen=True):
    share: Annotated[
        float,
        Setting(
            "The share delivered",
            "How much of a planned dose centers deliver on average. The analysis knows it.",
            Number(least=0.01, most=2, step=0.05),
        ),
    ] = 1.0
    need: Annotated[
        float,
        Setting(
            "Weak centers take more by",
            "How much more a center takes for each SD by which it is weaker than the average, as a "
            "share of the dose's range.",
            Number(least=-1, most=1, step=0.05),
        ),
    ] = 0.0


class PlannedRule(PowerKeys, frozen=True):
    per_center: Annotated[bool, Setting("Work out each center's own package")] = False
    icc: Annotated[
        float,
        Setting(
            "Intraclass correlation it assumes", "In projecting power.", ICC, form=shared.POWER
        ),
    ] = 0.0
    approach: Annotated[choices.Approach, shared.APPROACH] = "unconditional"
    explore: Annotated[float, shared.EXPLORE] = 0.0


class AnalysisSettings(ModelKeys, frozen=True):
    level: Annotated[float, shared.LEVEL] = 0.95
    band: Annotated[choices.Band, shared.BAND] = "all-centers"
    grid: Annotated[tuple[float, ...] | None, shared.GRID] = None
    link: Annotated[
        choices.Link | None,
        Setting("Link of the analysis", takes=choices.LINKS, empty="as in the truth"),
    ] = None
    interactions: Annotated[
        tuple[tuple[str, ...], ...] | None,
        Setting("Interactions of the analysis", takes="components", empty="as in the truth"),
    ] = None
    shapes: Annotated[
        tuple[choices.Shape, ...] | None,
        Setting(
            "Shapes of the analysis",
            "One for each component.",
            choices.SHAPES,
            empty="as in the truth",
        ),
    ] = None
    covariates: Annotated[bool, Setting("Adjust for the centers' characteristics")] = True
    assurance: Annotated[float, shared.ASSURANCE] = 0.9
    randomized: Annotated[bool | None, shared.RANDOMIZED] = None


class Simulation(Keys, frozen=True):
    trials: Annotated[
        int, Setting("Trials to simulate", takes=Number(least=1, most=limits.MAX_TRIALS, step=500))
    ] = 2000
    seed: Annotated[
        int,
        Setting(
            "Seed",
            "The same seed gives the same simulated trials.",
            Number(least=0, most=limits.MAX_SEED),
        ),
    ] = 1
    test: Annotated[
        Literal["arms_adjusted", "components", "arms"],
        Setting("Final test", "The one to lead with. All three are reported.", TESTS),
    ] = "arms_adjusted"
    picked_trials: Annotated[
        int,
        Setting(
            "Trials on which to check the stated chances",
            manual="The page and the planning document take 200 for 0.",
        ),
    ] = 0
    averaged_trials: Annotated[
        int | None,
        Setting(
            "Of those, with the averaged forecast",
            "It is some hundred times slower, so only this many trials run with it. The type I "
            "error of a comparison of arms still gets them all.",
            Number(least=1, most=limits.MAX_TRIALS, step=100),
            empty="all",
        ),
    ] = None


class Place(Keys, frozen=True):
    center: Annotated[str, Setting("Center")]
    stratum: Annotated[str | None, Setting("Its stratum")] = None
    stage: Annotated[int | None, Setting("Its stage", "Among stages of new centers.")] = None
    start: Annotated[
        int | None, Setting("The period in which it starts", "In a rollout.", empty="never")
    ] = None
    package: Annotated[
        int | None,
        Setting(
            "Its first package", "Counting from 1; or 0, if a refit chooses it.", empty="control"
        ),
    ] = None
    seed: Annotated[int | None, Setting("Seed of its own draw", "If it joined later.")] = None


class Allocation(Keys, frozen=True):
    seed: Annotated[int | None, Setting("Seed of the draw")] = None
    centers: Annotated[tuple[str, ...], Setting("The centers' names", empty="numbered")] = ()
    strata: Annotated[
        tuple[str, ...], Setting("Each center's stratum", "In the centers' order.", empty="none")
    ] = ()
    places: Annotated[
        tuple[Place, ...],
        Setting(
            "The allocation as drawn",
            "The page writes these, and they stand whatever else changes. Without them, the seed "
            "is drawn anew for the design as it is.",
        ),
    ] = ()


class DesignFile(File, frozen=True, kw_only=True):
    format: Annotated[Literal[1], shared.FORMAT]
    title: Annotated[str, shared.TITLE] = ""
    design: Annotated[
        Literal["lago", "factorial", "most"], Setting("Kind of design", takes=DESIGNS)
    ] = "lago"
    currency: Annotated[str | None, shared.CURRENCY] = None
    assumptions: Annotated[tuple[str, ...], Setting("Sentences shown with the results")] = ()
    outcome: Annotated[PlannedOutcome, Setting("The true outcome")]
    components: Annotated[tuple[PlannedComponent, ...], Setting("Components")]
    limits: Annotated[tuple[LimitKeys, ...], Setting("Limits")] = ()
    interactions: Annotated[
        tuple[Interaction, ...],
        Setting(
            "True interactions", "Components that strengthen or weaken each other.", "components"
        ),
    ] = ()
    covariates: Annotated[tuple[PlannedCovariate, ...], Setting("Characteristics of centers")] = ()
    goal: Annotated[PlannedGoal, Setting("Goal")]
    start: Annotated[Start, Setting("The first stage")]
    stages: Annotated[tuple[PlannedStage, ...], Setting("Stages of new centers")] = ()
    rollout: Annotated[
        PlannedRollout | None, Setting("Centers that return", "In the place of stages.")
    ] = None
    delivery: Annotated[PlannedDelivery, Setting("Delivery")] = PlannedDelivery()
    rule: Annotated[PlannedRule, Setting("Between stages")] = PlannedRule()
    analysis: Annotated[AnalysisSettings, Setting("Analysis")] = AnalysisSettings()
    simulation: Annotated[Simulation, Setting("Simulation")] = Simulation()
    allocation: Annotated[Allocation, Setting("Randomising")] = Allocation()


def read_design(data: bytes, name: str) -> DesignFile:
    if data.startswith(b"PK") or re.search(rb"^\[data]", data, re.MULTILINE):
        raise LagoError(
            f"{name} seems to be a study file or a workbook, not a design. Open it as a study, "
            "and start a design from its fit on the Design a trial page."
        )
    return parse_settings(data, DesignFile, name, FORMAT)
