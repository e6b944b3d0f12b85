"""The study file, format 1. docs/study-file.md describes every key."""

import re
from typing import Any, Literal

from msgspec import field
from msgspec.structs import replace

from lago_app import setting_values as values
from lago_app.settings_files import Keys, parse_settings
from lago_app.study.records import Record
from lago_app.tables.headers import matching
from lago_core.trial.links import LINKS

FORMAT = 1

MEAN_OF = {"binary": "probability of {}", "count": "rate of {}"}

# Settings whose keys would mean nothing on a page.
CALLED = {"chosen": "a center's package", "also": "further goals", "explore": "learning packages"}

Label = str | int | float | bool
Unit = Literal["week", "month", "quarter", "year"]


def readable(column: str) -> str:
    """A column's name as words."""
    return column.replace("_", " ").strip() or column


class Data(Keys, frozen=True):
    path: str | None = None
    sheet: str | None = None
    verbatim: bool = False
    source: str | None = None
    notes: tuple[str, ...] = ()
    center: str | None = None
    stage: str | None = None
    period: str | None = None
    arm: str | None = None
    control: Label | None = None
    weights: str | None = None
    patient: str | None = None
    population: str | None = None
    frequency: str | None = None
    randomized: bool | None = None
    dropped: tuple[str, ...] = ()


class Join(Keys, frozen=True):
    """`called` has the other table's names for the columns `on`, if they differ."""

    on: tuple[str, ...]
    path: str | None = None
    sheet: str | None = None
    stored: str | None = None
    called: tuple[str, ...] = ()

    @property
    def origin(self) -> tuple[str | None, str | None]:
        """Its table's key in `Table.beside`."""
        return self.path, self.sheet

    @property
    def title(self) -> str:
        return f"'{self.path}'" if self.path else f"the sheet '{self.sheet}'"


class Prepare(Keys, frozen=True):
    """Steps from a raw export to the rows that are analysed."""

    fill_down: tuple[str, ...] = ()
    dates: dict[str, Unit] = field(default_factory=dict)
    combine: dict[str, tuple[str, ...]] = field(default_factory=dict)
    join: tuple[Join, ...] = ()
    relabel: dict[str, dict[str, str]] = field(default_factory=dict)
    carry: tuple[str, ...] = ()
    blank_is_zero: tuple[str, ...] = ()
    blank_is_zero_in_control: tuple[str, ...] = ()
    missing: dict[str, tuple[Label, ...]] = field(default_factory=dict)
    add_up: dict[str, tuple[str, ...]] = field(default_factory=dict)
    exponentiate: tuple[str, ...] = ()
    undosed: dict[str, tuple[Label, ...]] = field(default_factory=dict)
    dosed_from: tuple[str, ...] = ()
    once: tuple[str, ...] = ()
    keep: dict[str, tuple[Label, ...]] = field(default_factory=dict)
    leave_out: dict[str, tuple[Label, ...]] = field(default_factory=dict)
    order: dict[str, tuple[Label, ...]] = field(default_factory=dict)
    file_order: dict[str, tuple[str, ...]] = field(default_factory=dict)


class Outcome(Keys, frozen=True):
    column: str | None = None
    label: str | None = None
    kind: values.Kind | None = None
    link: values.Link | None = None
    size: str | None = None
    sd: str | None = None
    event: Label | None = None
    exposure: str | None = None
    per: float | None = None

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


class Also(Outcome, frozen=True, kw_only=True):
    """A further goal: on another outcome, or on the patients `where` a column has these values."""

    name: str
    where: dict[str, tuple[Label, ...]] = field(default_factory=dict)
    target: float | None = None
    change: float | None = None
    direction: values.Direction | None = None


class StudyModel(values.ModelKeys, frozen=True):
    interactions: tuple[tuple[str, ...], ...] = ()
    cluster: values.Cluster | None = None


class StudyComponent(Keys, frozen=True):
    column: str
    bounds: tuple[float, float]
    cost: tuple[float, ...]
    label: str | None = None
    unit: str | None = None
    step: float | None = None
    previous: float | None = None
    price_factor: float | None = None
    quotes: tuple[tuple[float, float], ...] = ()
    placeholder: bool = False
    bounds_from_data: bool = False
    shape: values.Shape | None = None
    on: Label | None = None
    setup: float | None = None
    per_patient: float | None = None
    needs: tuple[str, ...] = ()
    excludes: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        """As within a sentence, without a first capital. SMS keeps its own."""
        title = self.label or readable(self.column)
        plain = re.fullmatch(r"[A-Z][a-z]+( [\w-]+)*( \(\w+\))?", title)
        return title[0].lower() + title[1:] if plain else title

    @property
    def is_switch(self) -> bool:
        """Whether it is either given or not."""
        if self.on is not None:
            return {*self.bounds} <= {0, 1}
        return self.bounds == (0, 1) and self.step == 1

    @property
    def priced_cost(self) -> tuple[float, ...]:
        """The cost curve in force: all but its fixed part is scaled by the what-if factor."""
        if self.price_factor is None:
            return self.cost
        return (*self.cost[:1], *(float(f"{self.price_factor * c:.14g}") for c in self.cost[1:]))


class StudyCovariate(Keys, frozen=True):
    column: str
    at: Label | None = None
    categorical: bool | None = None


class StudyGoal(Keys, frozen=True):
    target: float | None = None
    change: float | None = None
    direction: values.Direction | None = None
    center: Label | None = None
    period: Label | None = None
    unreachable: values.Unreachable | None = None
    budget: float | None = None
    assurance: float | None = None
    patients: float | None = None
    reset_to: float | None = None
    placeholder: bool = False

    @property
    def value(self) -> float | None:
        """The target or the change, whichever is given."""
        return self.target if self.change is None else self.change


class Confidence(Keys, frozen=True):
    level: float | None = None
    grid: tuple[float, ...] | None = None
    band: values.Band | None = None


class NewCenter(Keys, frozen=True):
    name: str
    covariates: dict[str, Label] = {}  # noqa: RUF012 (msgspec copies the default)


class NextStage(Keys, frozen=True):
    centers: int | None = None
    patients_per_center: int | None = None
    power: float | None = None
    approach: values.Approach | None = None
    icc: float | Literal["estimated"] | None = None
    futility: float | None = None
    left_out: tuple[str, ...] = ()
    new_centers: tuple[NewCenter, ...] = ()
    own_level: bool | None = None
    control_icc: float | None = None
    explore: float | None = None
    seed: int | None = None
    periods: int | None = None
    starts: dict[str, int] = {}  # noqa: RUF012 (msgspec copies the default)
    transition: int | None = None
    plan: Literal["cheapest", "sure"] | None = None
    chosen: dict[str, dict[str, float]] = field(default_factory=dict)


class Scenario(Keys, frozen=True):
    """Prices, bounds, rules, profile and goals as they stood when the scenario was pinned."""

    name: str
    components: tuple[StudyComponent, ...]
    covariates: tuple[StudyCovariate, ...] = ()
    goal: StudyGoal = StudyGoal()
    limits: tuple[values.LimitKeys, ...] = ()
    also: tuple[Also, ...] = ()


class Settings(Keys, frozen=True):
    format: Literal[1]
    title: str = ""
    currency: str | None = None
    data: Data = Data()
    outcome: Outcome = Outcome()
    model: StudyModel = StudyModel()
    components: tuple[StudyComponent, ...] = ()
    covariates: tuple[StudyCovariate, ...] = ()
    goal: StudyGoal = StudyGoal()
    limits: tuple[values.LimitKeys, ...] = ()
    also: tuple[Also, ...] = ()
    confidence: Confidence = Confidence()
    next_stage: NextStage = NextStage()
    scenarios: tuple[Scenario, ...] = ()
    prepare: Prepare = Prepare()
    decisions: tuple[Record, ...] = ()
    answered: tuple[str, ...] = ()

    @property
    def columns(self) -> list[str]:
        """Every column that has a role."""
        data, outcome = self.data, self.outcome
        named = [data.center, data.stage, data.period, data.arm, data.weights, data.population]
        named += [data.patient, data.frequency]
        for own in (outcome, *self.also):
            named += [own.column, own.size, own.sd, own.exposure]
        named += [column for also in self.also for column in also.where]
        named += [c.column for c in self.components] + [c.column for c in self.covariates]
        return [name for name in named if name]

    @property
    def has_placeholders(self) -> bool:
        return self.goal.placeholder or any(c.placeholder for c in self.components)

    def is_on_outcome(self, also: Also) -> bool:
        """Whether a further goal is on the study's own outcome."""
        return not also.column or bool(matching(also.column, [self.outcome.column or ""]))

    def outcome_of(self, also: Also) -> Outcome:
        """On the study's own outcome, what the goal leaves out is as in that outcome."""
        given = {key: getattr(also, key) for key in Outcome.__struct_fields__}
        base = self.outcome if self.is_on_outcome(also) else Outcome(size=self.outcome.size)
        return replace(base, **{key: value for key, value in given.items() if value is not None})

    def direction_of(self, also: Also) -> str:
        """What is better for all patients is better for a subgroup, unless it says otherwise."""
        return also.direction or (self.is_on_outcome(also) and self.goal.direction) or "at-least"

    def changed(self, section: str, **changes: Any) -> "Settings":
        """A copy with other values in one section."""
        return replace(self, **{section: replace(getattr(self, section), **changes)})

    def changed_item(self, section: str, index: int, **changes: Any) -> "Settings":
        """A copy with other values for one component or covariate."""
        items = list(getattr(self, section))
        items[index] = replace(items[index], **changes)
        return replace(self, **{section: tuple(items)})

    def under(self, scenario: Scenario) -> "Settings":
        """A copy with the scenario's prices, bounds, profile and goal."""
        at = {covariate.column: covariate.at for covariate in scenario.covariates}
        covariates = tuple(replace(c, at=at.get(c.column, c.at)) for c in self.covariates)
        own = {key: getattr(scenario, key) for key in ("components", "goal", "limits", "also")}
        return replace(self, covariates=covariates, **own)


def differences(one: Settings, other: Settings) -> list[str]:
    """The names of the settings that differ, apart from recorded decisions."""
    found = []
    for name in (name for name in Settings.__struct_fields__ if name != "decisions"):
        old, new = getattr(one, name), getattr(other, name)
        if old != new and isinstance(old, Keys) and name in ("data", "next_stage", "prepare"):
            found += [
                key for key in old.__struct_fields__ if getattr(old, key) != getattr(new, key)
            ]
        elif old != new:
            found.append(name)
    return [readable(CALLED.get(name, name)) for name in found]


def read_settings(data: bytes, name: str) -> Settings:
    return parse_settings(data, Settings, name, FORMAT)
