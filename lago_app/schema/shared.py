"""What a study and a design have alike: components, rules, the model, and parts of the goal."""

import math
import re
from typing import Annotated

from lago_app.schema import choices
from lago_app.schema.keys import Keys, Number, Setting
from lago_core.errors import LagoError

# The forms that a setting can ask to be on.
NAMES = "names and units"
DOSES = "doses allowed"
RULES = "costs and rules"
MODEL = "model settings"
POWER = "power and futility"

SHARE = Number(above=0, below=1, step=0.05)
CORRELATION = Number(least=0, most=1, step=0.01)
MONEY = Number(least=0, money=True)

FORMAT = Setting("Format", manual="Always 1.", rereads=False, reported=False)
TITLE = Setting("Title", rereads=False, reported=False)
CURRENCY = Setting("Currency", "Shown before costs.", default="$", rereads=False, reported=False)
KIND = Setting("Kind of outcome", takes=choices.KINDS)
OUTCOME_NAME = Setting("Call the outcome", rereads=False, reported=False)
LINK = Setting(
    "Link",
    "The scale on which the components' effects add up.",
    choices.LINKS,
    manual="By default identity if continuous, logit if binary. A count takes only log.",
    rereads=False,
)
BOUNDS = Setting(
    "Least and most dose", parts=("Least dose", "Most dose"), form=DOSES, rereads=False
)
COST = Setting(
    "Cost",
    takes=Number(money=True),
    manual="For one center, as a polynomial in the dose: `[0, 40]` is 40 per unit.",
    rereads=False,
)
TARGET = Setting("Target", "The mean to reach.")
CHANGE = Setting("Change", "In the place of a target: what to add to the mean with no package.")
DIRECTION = Setting("Direction", takes=choices.DIRECTIONS, default="at-least")
UNREACHABLE = Setting(
    "If the goal is out of reach",
    "Near the best is nine tenths of its gain over no package, and is what a new study gets. "
    "Shrinking moves from the last stage's package towards the strongest, further for components "
    "that come closer to being enough.",
    choices.RULES,
    default="best",
    rare=True,
)
ASSURANCE = Setting(
    "Chance wanted of reaching the goal",
    "What makes a package sure.",
    Number(least=0.5, below=1, step=0.05),
    default=0.9,
)
HORIZON = Setting(
    "Periods to plan for",
    "How long the package runs. Costs are for all of that time, and the goal is for its end.",
    Number(least=1),
    manual="By default the longest that a center has had a package, or 1 if a component lacks "
    "`given`.",
)
LEVEL = Setting(
    "Confidence level",
    "Of every interval, band and test.",
    Number(above=0, below=1, step=0.01),
    default=0.95,
)
GRID = Setting(
    "Grid of the confidence set",
    manual="A step for each component; by default its own, or a fine one.",
)
BAND = Setting(
    "The band holds for",
    "A band covers many packages at once, so it is wider than one package's interval.",
    choices.BANDS,
    default="all-centers",
    rare=True,
    recommended="this-center",
)
RANDOMIZED = Setting(
    "Allocated at random",
    "If the arms, or the order of starting, are drawn at random, the overall effect can also "
    "compare centers with each other, for more power.",
    default=False,
    rereads=False,
)
EXPLORE = Setting(
    "Learning share",
    "The share of the treated centers that get a learning package, which varies the components on "
    "purpose. Try 0.4 with four or more components; with two it hardly pays.",
    Number(least=0, most=1, step=0.1),
)
TRANSITION = Setting(
    "Transition periods",
    "How many periods give no data as a center starts, such as for training.",
    Number(least=0),
    default=0,
)


def readable(column: str) -> str:
    """A column's name as words."""
    return column.replace("_", " ").strip() or column


class ComponentKeys(Keys, frozen=True, kw_only=True):
    """A key that `lago_core.Component` has too reaches it, and the script, by its name."""

    label: Annotated[
        str | None, Setting("Name in sentences", form=NAMES, rereads=False, reported=False)
    ] = None
    unit: Annotated[
        str | None,
        Setting("Unit", manual="Such as days.", form=NAMES, rereads=False, reported=False),
    ] = None
    step: Annotated[
        float | None,
        Setting(
            "Dose step",
            "Only the least dose plus whole steps can be given.",
            Number(above=0),
            empty="any amount",
            manual="With `bounds = [0, 1]`, a step of 1 makes it yes or no.",
            form=DOSES,
            rereads=False,
        ),
    ] = None
    given: Annotated[
        choices.Given | None,
        Setting(
            "Given",
            "A dose in each period is paid in each. One given once, such as training, stays and is "
            "paid once. So is a total so far, as when training is copied down the rows.",
            choices.GIVEN,
            empty="not said",
            manual="If left out, each row holds the dose at work, which is paid once.",
            form=RULES,
        ),
    ] = None
    setup: Annotated[
        float | None,
        Setting(
            "Set-up", "Paid once by each center that uses it.", MONEY, form=RULES, rereads=False
        ),
    ] = None
    per_patient: Annotated[
        float | None,
        Setting(
            "For each patient",
            "Paid for each unit of the dose and each patient, beside its price.",
            MONEY,
            form=RULES,
            rereads=False,
        ),
    ] = None
    needs: Annotated[
        tuple[str, ...], Setting("Only with", takes="components", form=RULES, rereads=False)
    ] = ()
    excludes: Annotated[
        tuple[str, ...], Setting("Never with", takes="components", form=RULES, rereads=False)
    ] = ()

    @property
    def called(self) -> str:
        """What rules and packages call it: its column in a study, and its name in a design."""
        raise NotImplementedError

    @property
    def ends(self) -> tuple[float, float]:
        return self.bounds  # type: ignore[attr-defined]

    @property
    def priced_cost(self) -> tuple[float, ...]:
        """The cost curve in force."""
        return self.cost  # type: ignore[attr-defined]

    @property
    def title(self) -> str:
        """As within a sentence, without a first capital. SMS keeps its own."""
        title = self.label or readable(self.called)
        plain = re.fullmatch(r"[A-Z][a-z]+( [\w-]+)*( \(\w+\))?", title)
        return title[0].lower() + title[1:] if plain else title

    @property
    def is_switch(self) -> bool:
        """Whether it is either given or not."""
        return self.ends == (0, 1) and self.step == 1

    def can_mean(self, dose: float) -> bool:
        """Whether a dose makes sense at all, be it allowed or not."""
        return dose in (0, 1) if self.is_switch else min(self.ends[0], 0) <= dose < math.inf

    def check_dose(self, dose: float) -> None:
        if fault := self.fault(dose):
            raise LagoError(fault)

    def fault(self, dose: float) -> str:
        """Of a dose outside the bounds or between steps. None at all is always allowed."""
        low, high = self.ends
        slack = 1e-9 * max(abs(low), abs(high))
        within = low - slack <= dose <= high + slack
        steps = (dose - low) / self.step if within and self.step else 0
        if dose == 0 or (within and abs(steps - round(steps)) < 1e-6):
            return ""
        allowed = f"a dose from {low:,.12g} to {high:,.12g}"
        allowed += f" in steps of {self.step:,.12g}" if self.step else ""
        if self.is_switch:
            allowed = "yes (1) or no (0)" if high else "no (0), since it is never to be given"
        return f"The dose of {self.title} cannot be {dose:,.12g}. Give {allowed}."


class LimitKeys(Keys, frozen=True):
    name: Annotated[
        str,
        Setting("Limit on", "What the components share, such as nurses' hours.", reported=False),
    ]
    uses: Annotated[
        dict[str, float],
        Setting(
            "Used by one unit",
            takes=Number(least=0),
            manual="Of each dose: `{ days = 8, visits = 3 }`.",
        ),
    ]
    most: Annotated[float, Setting("At most", "How much one center has.", Number(least=0))]


class ModelKeys(Keys, frozen=True):
    """A key that `lago_core.Model` has too reaches it by its name."""

    estimator: Annotated[
        choices.Estimator | None,
        Setting(
            "Estimator",
            "Quasi-likelihood weighs each patient by the outcome's expected variance. Least "
            "squares weighs all alike, and accepts outcomes outside the link's range.",
            choices.ESTIMATORS,
            default="quasi-likelihood",
            form=MODEL,
        ),
    ] = None
    variance: Annotated[
        choices.Variance | None,
        Setting(
            "Variance",
            "Cluster variances allow for patients of one center being alike.",
            choices.VARIANCES,
            manual="By default sandwich; model if binary and without weights; jackknife with "
            "random centers.",
            form=MODEL,
        ),
    ] = None
    forecast: Annotated[
        choices.Forecast | None,
        Setting(
            "Forecast",
            "How packages are judged. It changes no coefficient and no test. A new study averages "
            "over what is not known of the response.",
            choices.FORECASTS,
            default="fitted",
            form=MODEL,
        ),
    ] = None
    intercept: Annotated[bool | None, Setting("An intercept", default=True, form=MODEL)] = None
    center_effects: Annotated[
        bool | None, Setting("An effect for each center", default=False, form=MODEL)
    ] = None
    random_centers: Annotated[
        bool | None,
        Setting(
            "Random centers",
            "In the place of an effect for each. Sound if doses do not follow a center's needs.",
            default=False,
            form=MODEL,
        ),
    ] = None
    period_effects: Annotated[
        bool | None,
        Setting(
            "An effect for each period",
            "Without periods, the stages count as such.",
            default=False,
            form=MODEL,
        ),
    ] = None
    trend: Annotated[
        bool | None,
        Setting(
            "A steady trend",
            "A straight line over the periods, where an effect for each would absorb a dose.",
            default=False,
            form=MODEL,
        ),
    ] = None
    shrink_centers: Annotated[
        bool | None,
        Setting(
            "Shrink the center effects",
            "Keeps the effect of a center with no events, or only events, finite.",
            default=False,
            form=MODEL,
            rare=True,
            recommended=True,
        ),
    ] = None
    fall_back: Annotated[
        bool | None,
        Setting(
            "Simplify if the data demand",
            "Does without the effects or the variance that the data cannot support, and warns. "
            "Otherwise such a model is refused.",
            default=False,
        ),
    ] = None
    recommended: Annotated[
        bool | None,
        Setting(
            "Recommended for the layout",
            "The variance and the effects of centers and periods are chosen for the trial's "
            "layout, and again when the data change.",
            default=False,
        ),
    ] = None


class PowerKeys(Keys, frozen=True, kw_only=True):
    """What is asked of the final test, between stages."""

    power: Annotated[
        float | None,
        Setting(
            "Power goal",
            "The package is strengthened, if need be, to give this power, such as 0.9.",
            SHARE,
            form=POWER,
        ),
    ] = None
    futility: Annotated[
        float | None,
        Setting(
            "Futility floor",
            "Going on is futile if even the strongest package has less power, such as 0.2.",
            SHARE,
            form=POWER,
        ),
    ] = None
    control_icc: Annotated[
        float | None,
        Setting(
            "Intraclass correlation in control",
            "If its centers differ more or less than the others.",
            CORRELATION,
            empty="the same",
            form=POWER,
            rare=True,
        ),
    ] = None


APPROACH = Setting(
    "Projection of power",
    "Unconditional treats the whole trial as random. Conditional takes the past as it fell.",
    choices.APPROACHES,
    default="unconditional",
    form=POWER,
    rare=True,
)
