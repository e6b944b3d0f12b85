"""The study file, format 1."""

import math
import unicodedata
from typing import Annotated, Literal

from msgspec import field
from msgspec.structs import replace

from lago_app.schema import choices, shared
from lago_app.schema.files import parse_settings
from lago_app.schema.keys import File, Keys, Number, Setting
from lago_app.schema.records import Record
from lago_app.schema.shared import ComponentKeys, LimitKeys, ModelKeys, PowerKeys, readable
from lago_core.errors import listed
from lago_core.trial.links import LINKS

FORMAT = 1

MEAN_OF = {"binary": "probability of {}", "count": "rate of {}"}

# Settings whose keys would mean nothing on a page.
CALLED = {"chosen": "a center's package", "also": "further goals", "explore": "learning packages"}

BY_APP = "Written by the app."

Label = str | int | float | bool
Unit = Literal["week", "month", "quarter", "year"]
Names = tuple[str, ...]
Values = dict[str, tuple[Label, ...]]


Runs = tuple[tuple[int, int], ...]
"""Wherever rows stop counting on by one: the row's place from 0, and its number."""


def _by_app(label: str, rereads: bool = False) -> Setting:
    """A key that the app writes for itself."""
    return Setting(label, manual=BY_APP, rereads=rereads, reported=False)


class Data(Keys, frozen=True):
    path: Annotated[
        str | None,
        Setting("Table", manual="Relative to this file. Not needed with `--data`.", reported=False),
    ] = None
    sheet: Annotated[str | None, Setting("Sheet", "Of a workbook, or an object of R.")] = None
    center: Annotated[str | None, Setting("Center", takes="columns")] = None
    stage: Annotated[str | None, Setting("Stage", takes="columns")] = None
    period: Annotated[str | None, Setting("Period, such as the month", takes="columns")] = None
    arm: Annotated[str | None, Setting("Arm", takes="columns")] = None
    control: Annotated[
        Label | None, Setting("The arm that is control", manual="Required with `arm`.")
    ] = None
    weights: Annotated[str | None, Setting("Sampling weight", takes="columns")] = None
    patient: Annotated[
        str | None, Setting("Patient, if each has several rows", takes="columns")
    ] = None
    population: Annotated[
        str | None,
        Setting(
            "Weight the average center by",
            "Such as the people it will serve. Otherwise centers count by their patients.",
            "columns",
        ),
    ] = None
    frequency: Annotated[
        str | None,
        Setting("Frequency", "How many like patients each row stands for.", "columns"),
    ] = None
    randomized: Annotated[bool | None, shared.RANDOMIZED] = None
    verbatim: Annotated[
        bool, _by_app("The table is read as stored (remove this if you edit it)", rereads=True)
    ] = False
    numbered: Annotated[Runs, _by_app("The rows' numbers in their file", rereads=True)] = ()
    source: Annotated[str | None, _by_app("The file that the table came from", rereads=True)] = None
    notes: Annotated[Names, _by_app("What was assumed about that file", rereads=True)] = ()
    dropped: Annotated[Names, _by_app("Columns left out of any later table", rereads=True)] = ()
    on_record: Annotated[
        str | None, _by_app("In a study to send, a checksum that ties it to its last decision")
    ] = None


class Join(Keys, frozen=True):
    on: Annotated[Names, Setting("Columns to match", "It has one row for each of their values.")]
    path: Annotated[str | None, Setting("The other table")] = None
    sheet: Annotated[
        str | None, Setting("Its sheet", "Without a path, in the study's own workbook.")
    ] = None
    stored: Annotated[str | None, _by_app("That table as stored", rereads=True)] = None
    called: Annotated[Names, Setting("Its own names for the columns to match")] = ()
    add_up: Annotated[bool, Setting("Add up its rows that match the same")] = False
    numbered: Annotated[Runs, _by_app("Its rows' numbers in their file", rereads=True)] = ()

    @property
    def origin(self) -> tuple[str | None, str | None]:
        """Its table's key in `Table.beside`."""
        return self.path, self.sheet

    @property
    def title(self) -> str:
        return f"'{self.path}'" if self.path else f"the sheet '{self.sheet}'"


class Prepare(Keys, frozen=True):
    """Steps from a raw export to the rows that are analysed, in the order in which they apply."""

    join: Annotated[
        tuple[Join, ...],
        Setting("Other tables", "Their columns are added. Rows that they do not match get blanks."),
    ] = ()
    fill_down: Annotated[Names, Setting("Columns in which a blank repeats the row above")] = ()
    fill_from: Annotated[
        dict[str, Names],
        Setting("Fill a column's blanks from others", manual='`{ score = ["score_001"] }`'),
    ] = field(default_factory=dict)
    relabel: Annotated[
        dict[str, dict[str, str]],
        Setting("Count one label as another", manual='`{ arm = { "usual care" = "control" } }`'),
    ] = field(default_factory=dict)
    carry: Annotated[
        Names, Setting("Fill a patient's blanks with their one value", manual="Needs `patient`.")
    ] = ()
    dates: Annotated[
        dict[str, Unit],
        Setting(
            "Turn dates into periods",
            manual='`{ visit = "month" }`, or "week", "quarter" or "year".',
        ),
    ] = field(default_factory=dict)
    combine: Annotated[
        dict[str, Names],
        Setting("Make one label of several", manual='`{ clinic = ["district", "clinic"] }`'),
    ] = field(default_factory=dict)
    blank_is_zero: Annotated[Names, Setting("Columns in which a blank is 0")] = ()
    blank_is_zero_in_control: Annotated[Names, Setting("The same, in control rows only")] = ()
    missing: Annotated[Values, Setting("Each column's values that mean missing")] = field(
        default_factory=dict
    )
    add_up: Annotated[
        dict[str, Names],
        Setting("Make a column from a sum", manual='`{ patients = ["successes", "failures"] }`'),
    ] = field(default_factory=dict)
    exponentiate: Annotated[Names, Setting("Columns of natural logarithms, to be undone")] = ()
    undosed: Annotated[
        Values,
        Setting("Rows that had no package, whatever is written", manual='`{ arm = ["control"] }`'),
    ] = field(default_factory=dict)
    dosed_from: Annotated[
        Names,
        Setting(
            "The column that says when a row's center started",
            "Earlier periods had no package. It is written as the periods are.",
        ),
    ] = ()
    once: Annotated[Names, Setting("Of rows alike in these columns, the last stays")] = ()
    increases: Annotated[
        Names, Setting("Columns of running totals, to be turned into each period's increase")
    ] = ()
    keep: Annotated[Values, Setting("Each column's values whose rows stay")] = field(
        default_factory=dict
    )
    leave_out: Annotated[Values, Setting("Each column's values whose rows go")] = field(
        default_factory=dict
    )
    order: Annotated[Values, Setting("The order of a column's stages, periods or categories")] = (
        field(default_factory=dict)
    )
    file_order: Annotated[dict[str, Names], _by_app("The order of R's factors", rereads=True)] = (
        field(default_factory=dict)
    )


class Outcome(Keys, frozen=True):
    column: Annotated[
        str | None,
        Setting(
            "Outcome", "Each patient's; or in summary rows, the events or the mean.", "columns"
        ),
    ] = None
    label: Annotated[str | None, shared.OUTCOME_NAME] = None
    kind: Annotated[choices.Kind | None, shared.KIND] = None
    link: Annotated[choices.Link | None, shared.LINK] = None
    size: Annotated[
        str | None,
        Setting("Patients in the row", "Only if a row sums up several patients.", "columns"),
    ] = None
    sd: Annotated[
        str | None, Setting("Their standard deviation", "For summary rows of means.", "columns")
    ] = None
    event: Annotated[
        Label | None, Setting("The event to count", "Any other value counts as no.")
    ] = None
    exposure: Annotated[
        str | None,
        Setting(
            "Time at risk",
            "For a count, such as bed-days. Outcomes and goals are then rates.",
            "columns",
        ),
    ] = None
    per: Annotated[
        float | None,
        Setting("Rates per", "1000 for infections per 1,000 bed-days.", Number(above=0), default=1),
    ] = None

    @property
    def is_share(self) -> bool:
        """Whether it lies from 0 to 1, and so reads best in percent."""
        return self.kind == "binary" or (self.link in LINKS and LINKS[self.link].high == 1)

    @property
    def rate_unit(self) -> str:
        """The words before the exposure's name."""
        return "per unit of" if self.per in (None, 1) else f"per {self.per:,.12g}"

    @property
    def title(self) -> str:
        name = readable(self.column or "outcome")
        if self.event is not None:
            name = f"{name} being {self.event}"
        if self.exposure:
            name = f"{name} {self.rate_unit} {readable(self.exposure)}"
        return self.label or MEAN_OF.get(self.kind or "", "{}").format(name)


class Range(Keys, frozen=True):
    """Both ends count. One that is left out is open."""

    least: float | None = None
    most: float | None = None

    @property
    def in_words(self) -> str:
        if self.least is None:
            return "any number" if self.most is None else f"{self.most:.12g} or less"
        return f"{self.least:.12g} " + ("or more" if self.most is None else f"to {self.most:.12g}")


class Also(Outcome, frozen=True, kw_only=True):
    """A further goal: on another outcome, or for some of the patients."""

    name: Annotated[str, Setting("Further goal", "Its name in results.", reported=False)]
    where: Annotated[
        Values, Setting("For patients with", manual='A subgroup: `{ area = ["remote"] }`.')
    ] = field(default_factory=dict)
    within: Annotated[
        dict[str, Range],
        Setting(
            "For patients within",
            manual="A subgroup by range, with `least`, `most` or both: `{ age = { least = 65 } }`. "
            "Both ends count, and a blank is outside.",
        ),
    ] = field(default_factory=dict)
    target: Annotated[float | None, shared.TARGET] = None
    change: Annotated[float | None, shared.CHANGE] = None
    direction: Annotated[choices.Direction | None, shared.DIRECTION] = None

    @property
    def whom(self) -> str:
        """The subgroup in words, as in "age is 65 or more"; empty for all patients."""
        groups = {column: listed(map(str, own), "or") for column, own in self.where.items()}
        ranges = {column: own.in_words for column, own in self.within.items()}
        return listed(f"{readable(c)} is {own}" for c, own in [*groups.items(), *ranges.items()])


class StudyModel(ModelKeys, frozen=True):
    interactions: Annotated[
        tuple[Names, ...],
        Setting(
            "Interactions",
            "Components that strengthen or weaken each other.",
            "components",
            manual='Products of two to four doses: `[["days", "visits"]]`.',
        ),
    ] = ()
    cluster: Annotated[
        choices.Cluster | None,
        Setting(
            "Clusters",
            "The unit of a cluster variance.",
            choices.CLUSTERS,
            default="center",
            form=shared.MODEL,
        ),
    ] = None
    drop_redundant: Annotated[
        bool | None,
        Setting(
            "Leave out what is redundant",
            "Leaves out the periods and covariates that other terms already hold, as center "
            "effects hold the stages' where each center lies in one stage.",
            default=False,
        ),
    ] = None


class StudyComponent(ComponentKeys, frozen=True):
    column: Annotated[str, Setting("The dose delivered", takes="columns", reported=False)]
    bounds: Annotated[tuple[float, float], shared.BOUNDS]
    cost: Annotated[tuple[float, ...], shared.COST]
    shape: Annotated[
        choices.Shape | None,
        Setting(
            "Shape",
            "How the effect grows with the dose.",
            choices.SHAPES,
            empty="not known",
            manual="If left out it is averaged over, or under the fitted forecast linear.",
            form=shared.MODEL,
            rereads=False,
        ),
    ] = None
    on: Annotated[Label | None, Setting("Counts as given", "For a column of two labels.")] = None
    previous: Annotated[
        float | None,
        Setting(
            "Where shrinking starts",
            empty="the latest stage's mean dose",
            rereads=False,
            rare=True,
        ),
    ] = None
    price_factor: Annotated[
        float | None,
        Setting("What-if price", "A factor on all of the cost but its constant.", rereads=False),
    ] = None
    moved_gain: Annotated[float | None, _by_app("Where a slider has put its stated gain")] = None
    quotes: Annotated[
        tuple[tuple[float, float], ...], _by_app("The doses and costs behind the cost curve")
    ] = ()
    placeholder: Annotated[bool, _by_app("The price is still to be entered")] = False
    bounds_from_data: Annotated[bool, _by_app("The bounds follow the doses tried")] = False

    @property
    def called(self) -> str:
        return self.column

    @property
    def is_switch(self) -> bool:
        """Whether it is either given or not."""
        if self.on is not None:
            return {*self.bounds} <= {0, 1}
        return super().is_switch

    def after(self, had: float) -> "StudyComponent":
        """With the bounds of what may still be given to a center that has had this much."""
        low, high = (max(end - had, 0) for end in self.bounds)
        low = math.ceil(low / self.step - 1e-9) * self.step if self.step else low
        return replace(self, bounds=(min(low, high), high)) if had > 0 else self

    @property
    def priced_cost(self) -> tuple[float, ...]:
        """The cost curve in force: all but its fixed part is scaled by the what-if factor."""
        if self.price_factor is None:
            return self.cost
        return (*self.cost[:1], *(float(f"{self.price_factor * c:.14g}") for c in self.cost[1:]))


class StudyCovariate(Keys, frozen=True):
    column: Annotated[
        str, Setting("What else predicts the outcome", takes="columns", reported=False)
    ]
    at: Annotated[
        Label | None,
        Setting("Predict for", empty="its mean, or its commonest category", rereads=False),
    ] = None
    categorical: Annotated[
        bool | None, Setting("Holds categories, not amounts", empty="as its cells suggest")
    ] = None


class StudyGoal(Keys, frozen=True):
    target: Annotated[float | None, shared.TARGET] = None
    change: Annotated[float | None, shared.CHANGE] = None
    direction: Annotated[choices.Direction | None, shared.DIRECTION] = None
    center: Annotated[Label | None, Setting("For center", empty="the average center")] = None
    period: Annotated[Label | None, Setting("For period", empty="the last period")] = None
    unreachable: Annotated[choices.Unreachable | None, shared.UNREACHABLE] = None
    budget: Annotated[
        float | None,
        Setting(
            "Budget for one center",
            "Also find the best package that costs no more.",
            Number(money=True),
        ),
    ] = None
    assurance: Annotated[float | None, shared.ASSURANCE] = None
    patients: Annotated[
        float | None,
        Setting(
            "Patients in a new center",
            "For whom the costs for each patient are paid.",
            Number(least=0),
            empty="as in the average center",
        ),
    ] = None
    horizon: Annotated[int | None, shared.HORIZON] = None
    reset_to: Annotated[float | None, _by_app("Where the goal's slider resets to")] = None
    horizon_was: Annotated[int | None, _by_app("The same for the horizon; 0 for none")] = None
    placeholder: Annotated[bool, _by_app("The goal is still to be entered")] = False

    @property
    def value(self) -> float | None:
        """The target or the change, whichever is given."""
        return self.target if self.change is None else self.change


NEW_GOAL = StudyGoal(unreachable="near-best", placeholder=True)


class Gain(Keys, frozen=True):
    dose: float
    gain: float | tuple[float, ...]


class StatedKeys(Keys, frozen=True):
    """Coefficients or guesses, not both."""

    source: Annotated[str, Setting("Whose effects these are", "Shown with every answer.")] = ""
    coefficients: Annotated[
        dict[str, float],
        Setting(
            "Coefficients",
            manual="On the link scale, and named as in the result: `{ intercept = -0.14, days = "
            "0.17 }`. A covariate among them needs its `at`.",
        ),
    ] = field(default_factory=dict)
    se: Annotated[
        dict[str, float],
        Setting("Their standard errors", "Taken as independent. A term without one is known."),
    ] = field(default_factory=dict)
    covariance: Annotated[
        tuple[tuple[float, ...], ...], Setting("Their covariance", "In the coefficients' order.")
    ] = ()
    baseline: Annotated[
        float | tuple[float, ...] | None,
        Setting("The outcome with no package", "One number, or a 90% range."),
    ] = None
    gains: Annotated[
        dict[str, Gain],
        Setting(
            "What each dose alone adds",
            manual="`{ days = { dose = 3, gain = [0.05, 0.15] } }`, for every component.",
        ),
    ] = field(default_factory=dict)
    sd: Annotated[
        float | None,
        Setting("Standard deviation of patients", "For planning a trial.", Number(above=0)),
    ] = None
    icc: Annotated[
        float | None, Setting("Intraclass correlation", "For planning a trial.", shared.CORRELATION)
    ] = None

    @property
    def is_given(self) -> bool:
        return self != StatedKeys()


class ScaleUp(Keys, frozen=True):
    budget: Annotated[
        float | None,
        Setting("Total budget", "For all centers, over the horizon.", Number(least=0, money=True)),
    ] = None
    path: Annotated[str | None, Setting("List of facilities", empty="the study's own centers")] = (
        None
    )
    sheet: Annotated[str | None, Setting("Its sheet")] = None
    center: Annotated[
        str | None,
        Setting(
            "Facility's name",
            manual=(
                "This and the next four name the list's columns. "
                "Covariates are found by their own names."
            ),
        ),
    ] = None
    patients: Annotated[str | None, Setting("Its patients", "For a rate, the time at risk.")] = None
    baseline: Annotated[str | None, Setting("Its outcome today", "With no package.")] = None
    cost_factor: Annotated[
        str | None, Setting("Factor on its costs", "Such as 1.5 where travel is dear.")
    ] = None
    group: Annotated[str | None, Setting("Subtotals by")] = None
    patients_over: Annotated[
        float | None,
        Setting("The periods that those patients cover", takes=Number(above=0), default=1),
    ] = None
    floor: Annotated[
        float | None,
        Setting(
            "First bring every facility to", "So that weak or remote ones are not passed over."
        ),
    ] = None
    stage_cost: Annotated[
        float | None, Setting("Cost of the stage", takes=Number(least=0, money=True))
    ] = None
    worth: Annotated[
        float | None,
        Setting(
            "Worth of one gain",
            takes=Number(above=0, money=True),
            empty="as the plan pays",
        ),
    ] = None
    stored: Annotated[str | None, _by_app("That list as stored")] = None
    numbered: Annotated[tuple[tuple[int, int], ...], _by_app("Its rows' numbers in its file")] = ()

    @property
    def origin(self) -> tuple[str | None, str | None]:
        """Its table's key in `Table.beside`."""
        return self.path, self.sheet

    @property
    def columns(self) -> list[str]:
        return [
            *filter(None, [self.center, self.patients, self.baseline, self.cost_factor, self.group])
        ]


class Confidence(Keys, frozen=True):
    level: Annotated[float | None, shared.LEVEL] = None
    grid: Annotated[tuple[float, ...] | None, shared.GRID] = None
    band: Annotated[choices.Band | None, shared.BAND] = None


class NewCenter(Keys, frozen=True):
    name: str
    covariates: dict[str, Label] = {}  # noqa: RUF012 (msgspec copies the default)


class NextStage(PowerKeys, frozen=True):
    centers: Annotated[
        int | None,
        Setting(
            "Centers to come",
            "In all remaining stages. Half the patients are controls.",
            Number(least=1),
        ),
    ] = None
    patients_per_center: Annotated[
        int | None, Setting("Patients in each", takes=Number(least=1))
    ] = None
    icc: Annotated[
        float | Literal["estimated"] | None,
        Setting(
            "Intraclass correlation",
            "How alike the patients of one center are.",
            shared.CORRELATION,
            default=0,
            manual='"estimated" takes it from the data so far.',
            form=shared.POWER,
        ),
    ] = None
    approach: Annotated[choices.Approach | None, shared.APPROACH] = None
    plan: Annotated[
        Literal["cheapest", "sure"] | None,
        Setting(
            "The package to go on with",
            takes={"cheapest": "Cheapest", "sure": "Sure"},
            default="cheapest",
        ),
    ] = None
    chosen: Annotated[
        dict[str, dict[str, float]],
        Setting(
            "The committee's own packages",
            manual="`{ C03 = { days = 2, visits = 10 } }`. One that breaks a rule or a bound gets "
            "a warning, and one that cannot be given is set aside. A new stage clears them.",
        ),
    ] = field(default_factory=dict)
    own_level: Annotated[
        bool | None,
        Setting(
            "Allow for how each center has done so far",
            "A center that has done well then gets less, and one that has lagged more.",
            default=False,
        ),
    ] = None
    left_out: Annotated[Names, Setting("Centers that get no package next")] = ()
    new_centers: Annotated[
        tuple[NewCenter, ...],
        Setting("New centers", manual='`[{ name = "Hill", covariates = { volume = 2 } }]`'),
    ] = ()
    explore: Annotated[float | None, shared.EXPLORE] = None
    seed: Annotated[
        int | None, Setting("Seed", "For dealing learning packages, and simulating power.")
    ] = None
    periods: Annotated[
        int | None,
        Setting(
            "Periods in all",
            "Of a stepped wedge, from the first in the data to the end of the trial.",
            Number(least=1),
        ),
    ] = None
    starts: Annotated[dict[str, int], Setting("The period in which each waiting center starts")] = (
        field(default_factory=dict)
    )
    transition: Annotated[int | None, shared.TRANSITION] = None


class Scenario(Keys, frozen=True):
    """Prices, bounds, rules, profile and goals as they stood when the scenario was pinned."""

    name: str
    components: tuple[StudyComponent, ...]
    covariates: tuple[StudyCovariate, ...] = ()
    goal: StudyGoal = StudyGoal()
    limits: tuple[LimitKeys, ...] = ()
    also: tuple[Also, ...] = ()


class Settings(File, frozen=True):
    format: Annotated[Literal[1], shared.FORMAT]
    title: Annotated[str, shared.TITLE] = ""
    currency: Annotated[str | None, shared.CURRENCY] = None
    data: Annotated[Data, Setting("Data")] = Data()
    outcome: Annotated[Outcome, Setting("Outcome", manual="It needs `column` and `kind`.")] = (
        Outcome()
    )
    model: Annotated[StudyModel, Setting("Model", rereads=False)] = StudyModel()
    components: Annotated[
        tuple[StudyComponent, ...], Setting("Components", manual="From 1 to 12.")
    ] = ()
    covariates: Annotated[tuple[StudyCovariate, ...], Setting("Covariates")] = ()
    goal: Annotated[StudyGoal, Setting("Goal", rereads=False)] = StudyGoal()
    limits: Annotated[tuple[LimitKeys, ...], Setting("Limits", rereads=False)] = ()
    also: Annotated[
        tuple[Also, ...],
        Setting(
            "Further goals",
            manual="Each may have any key of `[outcome]`. Without `column` it is on the study's "
            "own outcome, and by default in its direction. Without `size` it has the study's, "
            'and `size = ""` is none.',
            rereads=False,
        ),
    ] = ()
    confidence: Annotated[Confidence, Setting("Confidence", rereads=False)] = Confidence()
    next_stage: Annotated[NextStage, Setting("Next stage", rereads=False)] = NextStage()
    scenarios: Annotated[
        tuple[Scenario, ...],
        Setting(
            "Pinned scenarios",
            manual="Each has a `name`, and its own `components`, `covariates`, `goal`, `limits` "
            "and `also`.",
            rereads=False,
            reported=False,
        ),
    ] = ()
    prepare: Annotated[
        Prepare,
        Setting(
            "Preparation",
            manual="The steps apply to a copy of the table, in this order, after any join. "
            "A value may be a code or its label, in any letter case.",
            reported=False,
        ),
    ] = Prepare()
    decisions: Annotated[tuple[Record, ...], _by_app("The record of decisions")] = ()
    stated: Annotated[
        StatedKeys,
        Setting(
            "Stated effects",
            manual="In the place of `[data]`, when each `column` is only a name. With both, the "
            "data decide, and these are shown beside the estimates.",
            rereads=False,
        ),
    ] = StatedKeys()
    scale_up: Annotated[ScaleUp, Setting("Scale-up", rereads=False)] = ScaleUp()
    answered: Annotated[Names, _by_app("Questions about the table that were answered with no")] = ()

    @property
    def has_recommended_model(self) -> bool:
        return bool(self.model.recommended)

    @property
    def columns(self) -> list[str]:
        """Every column that has a role."""
        data, outcome = self.data, self.outcome
        named = [data.center, data.stage, data.period, data.arm, data.weights, data.population]
        named += [data.patient, data.frequency]
        for own in (outcome, *self.also):
            named += [own.column, own.size, own.sd, own.exposure]
        named += [column for also in self.also for column in (*also.where, *also.within)]
        named += [c.column for c in self.components] + [c.column for c in self.covariates]
        return [name for name in named if name]

    @property
    def other_tables(self) -> list[Join | ScaleUp]:
        """What names a table beside the study's own."""
        return [*self.prepare.join, *[self.scale_up] * any(self.scale_up.origin)]

    @property
    def ways(self) -> dict[str, str]:
        """How each component is given, where the study says."""
        return {c.column: c.given for c in self.components if c.given}

    @property
    def has_placeholders(self) -> bool:
        return self.goal.placeholder or any(c.placeholder for c in self.components)

    def is_on_outcome(self, also: Also) -> bool:
        """Whether a further goal is on the study's own outcome."""
        return not also.column or _plain(also.column) == _plain(self.outcome.column or "")

    def outcome_of(self, also: Also) -> Outcome:
        """On the study's own outcome, what the goal leaves out is as in that outcome."""
        given = {key: getattr(also, key) for key in Outcome.__struct_fields__}
        base = self.outcome if self.is_on_outcome(also) else Outcome(size=self.outcome.size)
        own = replace(base, **{key: value for key, value in given.items() if value is not None})
        label = own.label if own.event == base.event else also.label
        return replace(own, size=own.size or None, label=label)

    def for_goal(self, also: Also) -> "Settings":
        """The study that has this further goal's outcome and aim for its own."""
        goal = StudyGoal(also.target, also.change, self.direction_of(also))
        goal = replace(goal, horizon=self.goal.horizon)
        return replace(self, outcome=self.outcome_of(also), goal=goal, also=())

    def direction_of(self, also: Also) -> str:
        """What is better for all patients is better for a subgroup, unless it says otherwise."""
        return also.direction or (self.is_on_outcome(also) and self.goal.direction) or "at-least"

    def under(self, scenario: Scenario) -> "Settings":
        """A copy with the scenario's prices, bounds, profile and goal."""
        at = {covariate.column: covariate.at for covariate in scenario.covariates}
        covariates = tuple(replace(c, at=at.get(c.column, c.at)) for c in self.covariates)
        # How a dose is given is a fact of the data, and no part of a what-if.
        ways = {c.column: c.given for c in self.components}
        components = tuple(replace(c, given=ways.get(c.column)) for c in scenario.components)
        own = {key: getattr(scenario, key) for key in ("goal", "limits", "also")}
        return replace(self, components=components, covariates=covariates, **own)


def differences(one: Settings, other: Settings) -> list[str]:
    """The names of the settings that differ, apart from recorded decisions."""
    found = []
    for name in (name for name in Settings.__struct_fields__ if name != "decisions"):
        old, new = getattr(one, name), getattr(other, name)
        if (
            old != new
            and isinstance(old, Keys)
            and name in ("data", "next_stage", "prepare", "scale_up")
        ):
            found += [
                key for key in old.__struct_fields__ if getattr(old, key) != getattr(new, key)
            ]
        elif old != new:
            found.append(name)
    return [readable(CALLED.get(name, name)) for name in found]


def _plain(column: str) -> str:
    return " ".join(unicodedata.normalize("NFC", column).casefold().split())


def read_settings(data: bytes, name: str) -> Settings:
    return parse_settings(data, Settings, name, FORMAT)
