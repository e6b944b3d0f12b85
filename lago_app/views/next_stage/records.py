"""A recorded decision, what followed it, and the centers' sheets of instructions."""

import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace

import msgspec

from lago_app.analysis.next_stage.records import Comparison, Sequel
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.privacy import Privacy
from lago_app.schema.records import Assignment, Record
from lago_app.schema.study import Also, Settings, StudyComponent
from lago_app.views import numbers as say
from lago_app.views.blocks import Bullets, Caption, Lead, Paragraph, Section, View
from lago_app.views.next_stage import centers, power
from lago_app.views.numbers import Numbers, Timing
from lago_app.views.package.answers import at_the_end
from lago_app.views.package.tables import CHANCE, STATUS, cost_column, dose_column, doses
from lago_app.views.table import Column, Figure, Row, Table
from lago_core.errors import listed
from lago_core.packages.dealing import LEARNING
from lago_core.trial.memory import EACH_PERIOD, IN_TOTAL, ONCE
from lago_core.trial.progress import NEAR, kept_to, pooled_means, totals_delivered

STATES = {
    "waiting": "No later data have arrived yet.",
    "replaced": "The next decision replaced this one before more data arrived.",
    "unmatched": (
        "The data have changed since, but later rows cannot be told from earlier ones. That needs "
        "a stage or period column whose earlier labels stay as they were."
    ),
}
BASIS = (
    "A dose reads planned → delivered: in all if it is given once, and else on average over the "
    "periods. A center kept to the plan if each dose was off by at most "
    f"{say.level(NEAR)} of its range. A prediction was of the center's true mean at the time, "
    "under the planned doses. An observed mean adds chance and any drift since, so it can fall "
    "outside the interval without the model being wrong."
)
CONTROL = "Go on with usual care and with collecting data. Do not start the package yet."
RECORD_DOSES = "Record the doses that you really deliver, even where they differ from these."
TO_LOG = {
    ONCE: "Enter {} only in the {} in which you give it, and 0 in the others.",
    IN_TOTAL: "Enter {} in each {} as all that you have had so far.",
}
LEARNS = (
    "This package was dealt at random, so that the trial learns what each component does. "
    "Please deliver it as written, even if another center's differs."
)


@dataclass(frozen=True)
class Account:
    """One record in words, with the units and rounding of its own settings."""

    number: int
    sequel: Sequel
    numbers: Numbers
    unit: str
    """What the record's count of patients counts."""
    privacy: Privacy

    @property
    def record(self) -> Record:
        return self.sequel.record

    @property
    def title(self) -> str:
        return f"Decision {self.number}, {self.record.date[:10]}"

    @property
    def components(self) -> tuple[StudyComponent, ...]:
        return self.numbers.settings.components

    @property
    def labels(self) -> tuple[str, ...]:
        """Of the periods that starts are counted in."""
        return self.record.periods or self.record.stages

    def told(self) -> View:
        """What was decided, and what has followed."""
        yield Paragraph(*self.decided())
        yield self.record.note and f"Note: {self.record.note}"
        if compared := self.comparisons():
            yield Section("Each center's package, as recorded", [self.packages()], folded=True)
        else:
            yield Caption(self.verdict(), *self.details())
            yield self.packages()
        if warnings := Bullets(*map(self.privacy.in_text, self.record.warnings)):
            yield Section("Warnings at the time", [warnings], folded=True)
        if compared:
            since: View = [Lead(self.verdict()), Paragraph(*self.details()), compared]
            yield Section(f"What followed decision {self.number}", since)

    def settings(self) -> Section:
        """Every setting that was given, by its key, and the checksums."""
        record, when, rows = self.record, f"at decision {self.number}", []
        for key, value in self.privacy.in_settings(record.settings).items():
            for item in value if isinstance(value, list) else [value]:
                rows.append({"Under": key, "Settings": "; ".join(_flat(item, ""))})
        joined = listed(record.joined_checksums)
        provenance = Caption(
            f"Recorded at {record.date} by version {record.version}. SHA-256 of the table:",
            record.checksum + (f", and of the joined {joined}." if joined else "."),
            f"Seal of the record: {record.seal}.",
        )
        return Section(f"Settings {when}", [Table(f"Keys {when}", rows), provenance], folded=True)

    def decided(self) -> list[str]:
        record, best = self.record, self.record.recommendation
        plans, numbers = record.centers.values(), self.numbers
        role = "period" if record.periods else "stage"
        after = f" up to {say.labelled(self.labels[-1], role)}" if self.labels else ""
        plan = "sure" if numbers.settings.next_stage.plan == "sure" else "cheapest"
        if best.status != "optimal":
            plan = "surest" if plan == "sure" else "aim was out of reach, and the recommended"
        sentences = [
            f"On the data of {say.counted(record.patients, self.unit)}{after}{self._goal()}, the "
            f"{plan} package was {numbers.offer(self.doses(best), best.cost)}. "
            f"It was predicted to give {numbers.outcome(best.mean)} "
            f"({numbers.between(best.interval)})"
            + (
                "."
                if best.chance is None or best.also
                else f", with a chance of {say.chance(best.chance)}."
            )
        ]
        if best.also and best.chance is not None:
            sentences += [self._further(also, best) for also in numbers.settings.also]
            sentences.append(f"The chance of reaching every goal was {say.chance(best.chance)}.")
        if plans:
            learners = sum(plan.status == LEARNING for plan in plans)
            sentences.append(
                f"Packages for {say.counted(len(plans), 'center')} came to "
                f"{numbers.cost(sum(plan.cost for plan in plans))}"
                + (f", with {say.counted(learners, 'learning package')}." if learners else ".")
            )
        for names, fate in ((record.control, "Control"), (record.left_out, "Left out")):
            sentences += [f"{fate}: {listed(names)}."] if names else []
        if record.power is not None:
            shown = say.chance if numbers.settings.next_stage.periods is None else power.simulated
            sentences.append(f"The projected power was {shown(record.power)}.")
        return sentences

    def verdict(self) -> str:
        """What the later data show, in short; or why there are none."""
        if self.sequel.state in STATES:
            return STATES[self.sequel.state]
        found = [c for c in self.sequel.comparisons if c.plan or any(c.got.package.values())]
        if not found:
            return "Later data have arrived, but none from a center that was due a package."
        ranges = {c.column: c.bounds[1] - c.bounds[0] for c in self.components}
        kept = sum(kept_to(self._planned(c), c.got, ranges) for c in found)
        text = f"{kept:,} of {say.counted(len(found), 'center')} kept to the plan."
        if found[0].center is None:
            text = f"The average doses {'kept to' if kept else 'strayed from'} the plan."
        if pairs := [(c.predicted, c.got) for c in found if c.predicted is not None]:
            predicted, observed = map(self.numbers.outcome, pooled_means(pairs))
            patients = say.counted(sum(got.patients for _, got in pairs), "patient")
            text += f" For the {patients} due a package, {predicted} was predicted"
            text += f" and {observed} observed."
            if self.record.horizon > 1:
                text += f" The prediction was for the outcome{at_the_end(self.numbers)}."
        return text

    def details(self) -> list[str]:
        found, sentences = self.sequel.comparisons, []
        if totals := totals_delivered([(self._planned(c), c.got) for c in found]):
            parts = (
                f"{say.percent(got / due)} of the {self.numbers.component(name).title} "
                f"({say.significant(got)} of {say.significant(due)})"
                for name, (got, due) in totals.items()
            )
            sentences.append(
                f"Of what was planned, {listed(parts)} arrived, not counting any excess."
            )
        if now := self.sequel.revised:
            record, outcome = self.record, self.numbers.outcome
            sentences.append(
                "The data on which this was decided have changed since. They had "
                f"{say.counted(record.patients, self.unit)} with a mean of "
                f"{outcome(record.outcome_mean)}, and now have {now.patients:,} with "
                f"{outcome(now.mean)}."
            )
        if found and not self.sequel.same_outcome:
            sentences.append("The study's outcome has changed since, so outcomes are not compared.")
        if any(not c.listed and c.center is not None for c in found):
            sentences.append(
                "Centers that were not listed are held against the recommended package."
            )
        return sentences

    def packages(self) -> Table:
        numbers, plans = self.numbers, self.record.centers
        periods = self.labels if any(plan.start is not None for plan in plans.values()) else None
        rows = [
            centers.named(name, plan.new, plan.start, periods)
            | doses(numbers, self.doses(plan), self.to_give(plan))
            | {
                cost_column(numbers): plan.cost,
                Column("Predicted", numbers.outcome): plan.mean,
                Column("Interval", numbers.between): plan.interval,
                CHANCE: plan.chance,
                "Result": STATUS.get(plan.status, plan.status),
                "Advised": numbers.package(defaultdict(float, plan.advised))
                if plan.advised
                else "",
            }
            for name, plan in plans.items()
        ]
        return Table(f"The packages of decision {self.number}", centers.usual_unsaid(rows))

    def comparisons(self) -> Table:
        rows = map(self._comparison, self.sequel.comparisons)
        return Table(f"Planned and delivered after decision {self.number}", rows, BASIS)

    def _comparison(self, found: Comparison) -> Row:
        numbers, planned, got = self.numbers, self._planned(found), found.got
        unlisted = " (not listed)" * (not found.listed and found.center is not None)
        predicted = found.plan if found.predicted is not None else None
        return {
            "Center": (found.center or "All") + unlisted,
            **{
                _both(numbers, c): (planned[c.column], got.package.get(c.column))
                for c in self.components
            },
            Column("Patients", "{:,}".format): got.patients,
            Column("Predicted", numbers.outcome): predicted and predicted.mean,
            Column("Interval", numbers.between): predicted and predicted.interval,
            Column("Observed", numbers.outcome): got.mean if self.sequel.same_outcome else None,
        }

    @property
    def addressees(self) -> list[str]:
        """The centers that get a sheet. If none is listed, one unnamed sheet serves all."""
        return [*self.record.centers, *self.record.control] or [""]

    def sheet(self, center: str) -> View:
        """One center's instructions. They have no predictions, which could sway staff."""
        plan = self.record.centers.get(center, self.record.recommendation)
        given, timing = self.to_give(plan), self.numbers.timing
        if center in self.record.control:
            yield Lead(CONTROL)
        elif odd := next((c for c in self.components if not c.can_mean(given[c.column])), None):
            dose = say.exact(given[odd.column])
            yield Lead(f"The recorded dose of {odd.title}, {dose}, cannot be given.")
            yield "Ask the trial's team to correct this package and record the decision again."
        else:
            rows = (
                {
                    "Component": say.axis_title(c),
                    Column("Deliver"): Figure(given[c.column], say.dose_text(c, given[c.column])),
                    "When": self._when(c) if given[c.column] else "",
                    "Delivered (fill in)": " ",
                }
                for c in self.components
            )
            yield Lead(self._instruction(plan))
            yield Table("Doses", rows)
            had = doses(self.numbers, self.doses(plan), given)["Has already"]
            yield f"This allows for the {had} that you still have from before." * bool(had)
            yield Paragraph(
                RECORD_DOSES,
                *(
                    TO_LOG[c.given].format(c.title, timing.noun)
                    for c in self.components
                    if c.given in TO_LOG and self.labels
                ),
            )
            yield LEARNS * (plan.status == LEARNING)
        yield Caption(
            f"{self.title}, record {self.record.seal[:12]}.",
            "These instructions hold until the trial team sends new ones.",
        )

    def _instruction(self, plan: Assignment) -> str:
        if not any((given := self.to_give(plan)).values()):
            return "Deliver none of the components in the next stage, and go on collecting data."
        package, labels = self.numbers.package(given), self.labels
        waits = (plan.start or 0) > len(labels)
        if not (waits or self.record.periods):
            return f"In the next stage, deliver {package}."
        start = say.period_name(labels, max(plan.start or 0, len(labels) + 1))
        unsaid = self.record.periods and not self.numbers.settings.ways
        each = f" in each {say.period_noun(labels)}" * bool(unsaid)
        until = " Until then, go on with usual care." * waits
        return f"From {start}, deliver {package}{each}.{until}"

    def _when(self, component: StudyComponent) -> str:
        timing = self.numbers.timing
        if component.given == EACH_PERIOD or (self.numbers.settings.ways and not component.given):
            return f"Every {timing.noun}"
        words = {"once": "Once, at the start", "in all": f"In all,{timing.span}"}
        return words.get(timing.when(component), "")

    def _goal(self) -> str:
        goal = self.numbers.settings.goal
        if goal.value is None:
            return ""
        side = (goal.direction or "at-least").replace("-", " ")
        size = f"{side} {self.numbers.goal(goal.value)}"
        return f", for a {'goal' if goal.change is None else 'change'} of {size}"

    def _further(self, also: Also, plan: Assignment) -> str:
        settings, mean = self.numbers.settings, (plan.also or {}).get(also.name, math.nan)
        share = settings.outcome_of(also).is_share
        size = say.goal_size(also.target or also.change or 0, share, also.change is not None)
        return (
            f"For '{also.name}', with a {'goal' if also.change is None else 'change'} of "
            f"{settings.direction_of(also).replace('-', ' ')} {size}, the prediction was "
            f"{say.percent(mean, 1) if share else say.significant(mean, 4)}."
        )

    def doses(self, plan: Assignment) -> dict[str, float]:
        return {c.column: plan.package.get(c.column, 0) for c in self.components}

    def to_give(self, plan: Assignment) -> dict[str, float]:
        return self.doses(plan) | (plan.to_give or {})

    def _planned(self, found: Comparison) -> dict[str, float]:
        return {c.column: found.planned.get(c.column, 0) for c in self.components}


def accounts(analysis: StudyAnalysis) -> list[Account]:
    found, privacy = [], Privacy(analysis.study)
    for number, sequel in enumerate(analysis.sequels, 1):
        # Today's spread sets the rounding, unless it is that of another outcome.
        low, high = sequel.record.recommendation.interval
        scale = analysis.observed.outcome_sd if sequel.same_outcome else high - low
        unit = "row" if analysis.observed.patients_unknown else "patient"
        record, settings = sequel.record, _settings_of(sequel.record)
        timing = Timing.of(settings, record.periods, record.horizon, record.gradual)
        numbers = Numbers(settings, scale, timing=timing)
        found.append(Account(number, sequel, numbers, unit, privacy))
    return found


def decisions(analysis: StudyAnalysis) -> View:
    return [Section(account.title, account.told()) for account in accounts(analysis)]


def _both(numbers: Numbers, component: StudyComponent) -> Column:
    """Planned and delivered. The latter is unknown if the study has dropped the component."""

    def show(pair: tuple[float, float | None]) -> str:
        return " → ".join("?" if dose is None else say.dose_text(component, dose) for dose in pair)

    return replace(dose_column(numbers, component), show=show, parts=("planned", "delivered"))


def _settings_of(record: Record) -> Settings:
    """The record's settings. If an edit by hand has spoilt them, just the components' names."""
    with suppress(msgspec.ValidationError):
        return msgspec.convert(record.settings, Settings)
    named = tuple(StudyComponent(name, (0, 0), (0,)) for name in record.recommendation.package)
    return Settings(format=1, components=named)


def _flat(value: object, path: str) -> list[str]:
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        parts = [_flat(item, f"{path}[{place}]") for place, item in enumerate(value, 1)]
    elif isinstance(value, dict):
        parts = [_flat(item, f"{path}.{key}".lstrip(".")) for key, item in value.items()]
    else:
        words = value if isinstance(value, str) else msgspec.json.encode(value).decode()
        return [f"{path} = {words}" if path else words]
    return [line for part in parts for line in part]
