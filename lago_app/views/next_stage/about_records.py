"""A recorded decision, and what followed it, in sentences and tables."""

import math
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import msgspec

from lago_app.analysis.next_stage.records import Comparison, Sequel
from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.records import Assignment, Record
from lago_app.schema.study import Also, Settings, StudyComponent
from lago_app.study.privacy import Privacy
from lago_app.views import numbers as say
from lago_app.views.next_stage import about_wedge
from lago_app.views.numbers import Numbers, Row
from lago_app.views.package.tables import CHANCE, STATUS, dose_headings
from lago_core.errors import listed
from lago_core.packages.dealing import LEARNING
from lago_core.trial.progress import NEAR, kept_to, pooled_means, shares_delivered

STATES = {
    "waiting": "No later data have arrived yet.",
    "replaced": "The next decision replaced this one before more data arrived.",
    "unmatched": (
        "The data have changed since, but later rows cannot be told from earlier ones. That needs "
        "a stage or period column whose earlier labels stay as they were."
    ),
}
BASIS = (
    "A dose reads planned → delivered. A center kept to the plan if each dose was off by at most "
    f"{say.level(NEAR)} of its range. A prediction was of the center's true mean at the time, "
    "under the planned doses. An observed mean adds chance and any drift since, so it can fall "
    "outside the interval without the model being wrong."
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

    def decided(self) -> list[str]:
        record, best = self.record, self.record.recommendation
        plans, numbers = record.centers.values(), self.numbers
        role = "period" if record.periods else "stage"
        after = f" up to {say.labelled(self.labels[-1], role)}" if self.labels else ""
        plan = "sure" if numbers.settings.next_stage.plan == "sure" else "cheapest"
        if best.status != "optimal":
            plan = "surest" if plan == "sure" else "aim was out of reach, and the closest"
        sentences = [
            f"On the data of {say.counted(record.patients, self.unit)}{after}{self._goal()}, the "
            f"{plan} package was {numbers.package(self.doses(best))}, for "
            f"{numbers.money(best.cost)}. It was predicted to give {numbers.outcome(best.mean)} "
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
                f"{numbers.money(sum(plan.cost for plan in plans))}"
                + say.for_one_period(record.periods)
                + (f", with {say.counted(learners, 'learning package')}." if learners else ".")
            )
        for names, fate in ((record.control, "Control"), (record.left_out, "Left out")):
            sentences += [f"{fate}: {listed(names)}."] if names else []
        if record.power is not None:
            shown = say.chance if numbers.settings.next_stage.periods is None else about_wedge.power
            sentences.append(f"The projected power was {shown(record.power)}.")
        return sentences

    def note(self) -> str:
        return f"Note: {self.record.note}" if self.record.note else ""

    def provenance(self) -> str:
        record = self.record
        joined = f", and of the joined {listed(record.joined_checksums)}" * bool(
            record.joined_checksums
        )
        return (
            f"Recorded at {record.date} by version {record.version}. SHA-256 of the table: "
            f"{record.checksum}{joined}. Seal of the record: {record.seal}."
        )

    def verdict(self) -> str:
        """What the later data show, in short; or why there are none."""
        if self.sequel.state in STATES:
            return STATES[self.sequel.state]
        found = [c for c in self.sequel.comparisons if c.plan or any(c.got.package.values())]
        if not found:
            return "Later data have arrived, but none from a center that was due a package."
        ranges = {c.column: c.bounds[1] - c.bounds[0] for c in self.components}
        kept = sum(kept_to(self.doses(c.plan), c.got, ranges) for c in found)
        text = f"{kept:,} of {say.counted(len(found), 'center')} kept to the plan."
        if found[0].center is None:
            text = f"The average doses {'kept to' if kept else 'strayed from'} the plan."
        if pairs := [(c.predicted, c.got) for c in found if c.predicted is not None]:
            predicted, observed = map(self.numbers.outcome, pooled_means(pairs))
            patients = say.counted(sum(got.patients for _, got in pairs), "patient")
            text += f" For the {patients} due a package, {predicted} was predicted"
            text += f" and {observed} observed."
        return text

    def details(self) -> list[str]:
        found, sentences = self.sequel.comparisons, []
        if shares := shares_delivered([(self.doses(c.plan), c.got) for c in found]):
            named = {self.numbers.component(name).title: share for name, share in shares.items()}
            parts = (f"{say.percent(share)} of the {title}" for title, share in named.items())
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

    def packages(self) -> list[Row]:
        record, numbers, rows = self.record, self.numbers, []
        starts = any(plan.start is not None for plan in record.centers.values())
        changed = any(plan.advised for plan in record.centers.values())
        for name, plan in record.centers.items():
            row = {"Center": f"{name} (new)" if plan.new else name}
            row |= {"Starts": about_wedge.start_text(self.labels, plan.start)} if starts else {}
            row |= self._by_heading(self._dose_texts(self.doses(plan)))
            advised = plan.advised and numbers.package(defaultdict(float, plan.advised))
            rows.append(row | {
                "Cost": numbers.money(plan.cost),
                "Predicted": numbers.outcome(plan.mean),
                "Interval": numbers.between(plan.interval),
                **({} if plan.chance is None else {CHANCE: say.chance(plan.chance)}),
                "Result": STATUS.get(plan.status, plan.status),
                **({"Advised": advised or ""} if changed else {}),
            })  # fmt: skip
        return rows

    def comparisons(self) -> list[Row]:
        return [self._comparison(found) for found in self.sequel.comparisons]

    def settings(self) -> list[Row]:
        """Every setting that was given, by its key."""
        shown = _flat(self.privacy.in_settings(self.record.settings), "")
        return [{"Setting": key, "Value": value} for key, value in shown.items()]

    def warnings(self) -> list[str]:
        return list(map(self.privacy.in_text, self.record.warnings))

    def _comparison(self, found: Comparison) -> Row:
        numbers, plan = self.numbers, found.plan
        planned = self._dose_texts(self.doses(plan))
        delivered = self._dose_texts(found.got.package)
        unlisted = " (not listed)" * (not found.listed and found.center is not None)
        predicted = plan if found.predicted is not None else None
        return {
            "Center": (found.center or "All") + unlisted,
            **self._by_heading([f"{a} → {b}" for a, b in zip(planned, delivered, strict=True)]),
            "Patients": f"{found.got.patients:,}",
            "Predicted": numbers.outcome(predicted.mean) if predicted else "",
            "Interval": numbers.between(predicted.interval) if predicted else "",
            "Observed": numbers.outcome(found.got.mean) if self.sequel.same_outcome else "",
        }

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

    def doses(self, plan: Assignment | None) -> dict[str, float]:
        return {c.column: plan.package.get(c.column, 0) if plan else 0 for c in self.components}

    def _dose_texts(self, doses: Mapping[str, float]) -> list[str]:
        """A component that the study has dropped since is unknown."""
        return [
            say.dose_text(c, doses[c.column]) if c.column in doses else "?" for c in self.components
        ]

    def _by_heading(self, cells: list[str]) -> Row:
        return dict(zip(dose_headings(self.components), cells, strict=True))


def accounts(analysis: StudyAnalysis) -> list[Account]:
    found, privacy = [], Privacy(analysis.study)
    for number, sequel in enumerate(analysis.sequels, 1):
        # Today's spread sets the rounding, unless it is that of another outcome.
        low, high = sequel.record.recommendation.interval
        scale = analysis.observed.outcome_sd if sequel.same_outcome else high - low
        unit = "row" if analysis.observed.patients_unknown else "patient"
        numbers = Numbers(_settings_of(sequel.record), scale)
        found.append(Account(number, sequel, numbers, unit, privacy))
    return found


def _settings_of(record: Record) -> Settings:
    """The record's settings. If an edit by hand has spoilt them, just the components' names."""
    with suppress(msgspec.ValidationError):
        return msgspec.convert(record.settings, Settings)
    named = tuple(StudyComponent(name, (0, 0), (0,)) for name in record.recommendation.package)
    return Settings(format=1, components=named)


def _flat(value: object, path: str) -> dict[str, str]:
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        parts = [_flat(item, f"{path}[{place}]") for place, item in enumerate(value, 1)]
    elif isinstance(value, dict):
        parts = [_flat(item, f"{path}.{key}".lstrip(".")) for key, item in value.items()]
    else:
        return {path: value if isinstance(value, str) else msgspec.json.encode(value).decode()}
    return {key: text for part in parts for key, text in part.items()}
