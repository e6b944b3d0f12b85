"""A design and its simulated results, in sentences and tables."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lago_app.designs.building import Planned
from lago_app.designs.studies import settings_of
from lago_app.learn.game import Game
from lago_app.schema.design import DesignFile
from lago_app.views.design.notices import TEST_NAMES, inflated
from lago_app.views.numbers import (
    Numbers,
    capital,
    chance,
    counted,
    decimals_for,
    fixed,
    level,
    percent,
    significant,
    singular,
)
from lago_core.arrays import Floats
from lago_core.errors import listed
from lago_core.lazy import lazy
from lago_core.simulation import Design, Figure, Summary, Truth, formula_power
from lago_core.simulation.honesty import Chances
from lago_core.simulation.sizing import LARGEST_GROWTH, Performance, can_shrink
from lago_core.simulation.summary import PackageSummary

Row = dict[str, str]

KIND_NAMES = {"lago": "LAGO", "factorial": "Factorial", "most": "MOST"}
AXIS_TITLES = {"centers": "Centers in all", "patients": "Patients per center", "stages": "Stages"}
ABSENT = "–"
BOUNDARY = (
    "The dot is the average, and the bar holds 95% of trials. The recommendation aims exactly at "
    "the goal, so it often falls short. Waste is its cost beyond the least that truly buys the "
    "same mean."
)
ESTIMATES = (
    "Bias is the average estimate minus the truth, and SD is the estimates' spread over trials. "
    "SE is the standard error that a trial reports: its root mean square (RMS) should match the "
    "SD. Coverage is the share of intervals that hold the truth."
)
RIVALS = (
    "All three have the same truth, centers and patients. LAGO adapts after each stage. A "
    "factorial keeps its first packages and their share of control. MOST chooses once, then tests "
    "that choice on the later stages alone. Another final test may rank them differently."
)
RIVALS_THAT_RETURN = (
    "Both have the same truth, centers and patients. LAGO adapts after each refit, and a factorial "
    "keeps its first packages. MOST needs new centers, so it does not fit this layout."
)
PRECISION = (
    "The square is the present design, and the dashed line is what the type I error should be. "
    "On the right, an effect is that of going from the least dose to the most, and a lower SD is "
    "more precise."
)
MARGIN = (
    "The size is chosen so that it meets your wish by more than the simulation's noise. "
    "It holds only if the effects are as large as you assumed."
)
NO_SMALLER = "With fewer, the first packages and the control cannot be laid out."
WASTE = (
    "Waste is what a package costs beyond the least that truly buys the same mean. A trial can "
    "have high power and still pick the wrong components."
)
ERRORS = (
    "± is one Monte Carlo standard error: the noise of the simulation, which more trials shrink."
)


def share(figure: Figure) -> str:
    if not figure.known:
        return ABSENT
    if not figure.error:
        return f"{figure.value:.0%}"
    return f"{figure.value:.1%} ± {100 * figure.error:.{1 if figure.error >= 5e-4 else 2}f}"


def estimate(figure: Figure) -> str:
    """Rounded to the second digit of its error."""
    if not figure.known:
        return ABSENT
    if not figure.error > 1e-7 * abs(figure.value):
        return significant(figure.value, 4)
    decimals = decimals_for(figure.error, 2)
    return f"{fixed(figure.value, decimals)} ± {fixed(figure.error, decimals)}"


def tests_of(design: Design) -> list[str]:
    """The tests that the design allows, the preferred one first."""
    return [test for test in TEST_NAMES if test == "components" or design.controlled]


def size(design: Design) -> str:
    length = f"and {counted(len(design.stages), 'stage')}"
    if design.rollout:
        length = f"over {design.rollout.periods} periods"
    return f"{counted(design.people, 'patient')} in {counted(design.centers, 'center')} {length}"


def positions(found: Mapping[int, Performance], axis: str) -> list[int]:
    """The sizes of a sweep as `AXIS_TITLES` names them."""
    return [point.design.centers if axis == "centers" else n for n, point in found.items()]


def ranking(found: Mapping[str, Performance], test: str) -> str:
    tested = {name: p for name, p in found.items() if p.summary.rejection[test].known}
    powers = listed(
        f"{chance(p.summary.rejection[test].value)} for {name}"
        + _basis(p.design, test) * (test == "components")
        for name, p in tested.items()
    )
    errors = listed(_type_1(p, test) for p in tested.values())
    return f"The {TEST_NAMES[test]} has a power of {powers}. Its type I error is {errors}."


def least_size(found: Performance, axis: str, test: str, power: float) -> str:
    amount = _amount(found.design, axis)
    if inflated(found, test):
        return f"{amount} seem to give {level(power)} power, but the type I error is too high."
    if not can_shrink(found.design, axis):
        return f"{amount} give at least {level(power)} power. {NO_SMALLER}"
    return f"{level(power)} power takes {amount}."


def least_waste(found: Performance, axis: str, wasted: float) -> str:
    amount = _amount(found.design, axis)
    if not can_shrink(found.design, axis):
        return f"{amount} waste at most {level(wasted)}. {NO_SMALLER}"
    return f"To waste at most {level(wasted)} takes {amount}."


def _amount(design: Design, axis: str) -> str:
    return counted(getattr(design, axis), singular(axis))


def by_stage(design: Design) -> str:
    if rollout := design.rollout:
        return f"That is {rollout.centers:,} centers of {rollout.patients:,} patients a period."
    stages = (f"{counted(s.centers, 'center')} of {s.patients:,}" for s in design.stages)
    return f"Stage by stage, that is {listed(stages)} patients."


def no_size(axis: str, aim: str, remedy: str) -> str:
    other = "more centers" if axis == "patients" else "more patients per center"
    return (
        f"No number of {axis} was found to {aim}, up to {LARGEST_GROWTH} times the present one or "
        f"the simulator's limit. Try {other}, {remedy}, or more trials."
    )


@dataclass(frozen=True)
class Words:
    """Describes the design of this file, and those made from it with the same truth."""

    file: DesignFile
    design: Design

    @classmethod
    def of(cls, planned: Planned | Game) -> "Words":
        return cls(planned.file, planned.design)

    @lazy
    def numbers(self) -> Numbers:
        return Numbers(settings_of(self.file), self.file.outcome.sd or 0.5)

    @property
    def outcome(self) -> str:
        return self.file.outcome.label or "outcome"

    @property
    def test(self) -> str:
        """The test to lead with: the file's, if the design allows it."""
        tests, chosen = tests_of(self.design), self.file.simulation.test
        return chosen if chosen in tests else tests[0]

    def baseline(self, first: bool) -> str:
        """The true mean without intervention, in the first period or the last."""
        truth, last = self.design.truth, self.design.baseline
        mean = truth.curve.inverse(np.asarray(truth.baseline_eta, float)) if first else last
        return self.numbers.outcome(float(mean), trim=True)

    def overall(self) -> str:
        """Where the mean over all centers is clearly not that of the middle one."""
        if not _is_skewed(truth := self.design.truth):
            return ""
        return (
            "That is the middle center's: since centers differ, all control patients together "
            f"start with {self.numbers.outcome(truth.overall_baseline)}."
        )

    def package(self, doses: Floats) -> str:
        names = self.design.terms.components
        return self.numbers.package(dict(zip(names, doses.tolist(), strict=True)))

    def truth(self) -> str:
        design, numbers = self.design, self.numbers
        first, last = self.baseline(first=True), self.baseline(first=False)
        course = f"is {last}" if first == last else f"drifts from {first} to {last}"
        start = (
            f"Without intervention the mean {self.outcome} {course}. {self.overall()}".strip() + " "
        )
        goal = f"the goal of {numbers.outcome(design.target, trim=True)}"
        if design.jump_suffices:
            return f"{start}Any package at all truly reaches {goal}."
        if design.whole_optimum is None:
            return f"{start}No package within the bounds truly reaches {goal}."
        cost = numbers.money(float(design.menu.cost(design.whole_optimum)))
        return (
            f"{start}The cheapest package that truly reaches {goal} is "
            f"{self.package(design.whole_optimum)}, at {cost} a center."
        )

    def power(self, found: Performance, test: str) -> str:
        power = found.summary.rejection[test]
        nominal = level(1 - found.design.analysis.level)
        error = f"{_type_1(found, test)} (type I error; the aim is {nominal})"
        if found.summary.failed == found.summary.trials:
            return "None of the simulated trials could be analysed."
        if found.null is found.summary:
            return f"No component has any effect, yet the {TEST_NAMES[test]} finds one in {error}."
        return (
            f"{capital(size(found.design))} give the {TEST_NAMES[test]} {chance(power.value)} "
            f"power. With no true effect, it would find one in {error}."
        )

    def formula(self, found: Performance | None = None) -> str:
        """The formula's power, and why the simulated one differs."""
        design, power = self.design, formula_power(self.design)
        if power is None or not design.truth.has_effect:
            return ""
        name = "Hussey and Hughes's formula" if design.rollout else "The usual formula"
        sentence = f"{name} gives {chance(power)} power"
        if found is None or not (own := found.summary.rejection["arms_adjusted"]).known:
            return f"{sentence}."
        if self.test != "arms_adjusted":
            sentence += f" to compare the arms, and the simulation {chance(own.value)}"
        if abs(own.value - power) <= max(2 * own.error, 0.015):
            return f"{sentence}, which agrees."
        return f"{sentence}. It {', and '.join(_simplifications(design, own.value < power))}."

    def budget(self, summary: Summary) -> str:
        if not summary.spent.value > 0:
            return ""
        usual, most = self._about(summary.spent.value), self._about(summary.most_spent.value)
        each = "in each period" if self.design.rollout else "once"
        sure = f", and at most {most} in 95% of trials" * (most != usual)
        return (
            f"The packages of the whole trial cost about {usual}{sure}. Each treated center is "
            f"paid for {each}, and collecting the data is not counted."
        )

    def ending(self, found: Performance) -> list[str]:
        """What the trials recommend in the end, and how many stop early."""
        final, stopped, numbers = found.summary.final, found.summary.stopped, self.numbers
        sentences = []
        if final.true_mean.known:
            sentences.append(
                f"The package recommended at the end costs {numbers.money(final.cost.value)} on "
                f"average{self._wasted(found.summary)}. In 95% of trials its true mean "
                f"{self.outcome} is from "
                f"{numbers.between(q.value for q in final.quantiles)}, and in "
                f"{chance(final.reaches_goal.value)} it truly reaches the goal."
            )
        if stopped.value:
            sentences.append(
                f"{capital(percent(stopped.value, 1))} of trials give up early, and count as "
                "finding no effect. With no true effect, "
                f"{percent(found.null.stopped.value, 1)} would."
            )
        return sentences

    def learning(self, summary: Summary, plain: Summary) -> str:
        """Both sides of learning on purpose. `plain` is the same design without it."""
        if not (summary.learning_loss.known and summary.waste.known and plain.waste.known):
            return "The learning share is too small to give any center a learning package."
        numbers, sign = self.numbers, self.design.goal.sign
        loss, extra = summary.learning_loss.value, summary.learning_cost.value
        saving = plain.waste.value - summary.waste.value
        verb = "cut" if saving > 0 else "raise"
        effect = f"{verb} the waste from {self._about(plain.waste.value)} to"
        if abs(saving) <= 2 * np.hypot(plain.waste.error, summary.waste.error):
            effect = "make no clear difference to the waste of"
        return (
            f"Learning packages {effect} {self._about(summary.waste.value)}. A center that gets "
            f"one pays {self._about(abs(extra))} {'more' if extra >= 0 else 'less'} than for "
            f"the estimated best, and its mean is {numbers.change(abs(loss))} "
            f"{'lower' if sign * loss > 0 else 'higher'}, on average."
        )

    def chances_in_words(self, found: Chances) -> str:
        if not found.trials:
            return "No trial ran to its end with a fit, so none stated a chance."
        analysis, sure = self.design.analysis, found.sure_reaches_goal
        sentence = (
            f"In {counted(found.trials, 'simulated trial')}, the {level(analysis.level)} interval "
            "of the recommended package held its true mean in "
            f"{chance(found.interval_coverage.value)}. "
        )
        if not sure.known:
            return f"{sentence}No trial found a package that was {level(analysis.assurance)} sure."
        return (
            f"{sentence}A package that was {level(analysis.assurance)} sure was found in "
            f"{chance(found.sure_found.value)}, and it truly reached the goal in "
            f"{chance(sure.value)} of those."
        )

    def chances(self, found: Chances) -> list[Row]:
        figures = {
            "Recommended package: its interval holds its true mean": share(found.interval_coverage),
            "Its stated chance of reaching the goal, on average": share(found.stated_chance),
            "It truly reaches the goal": share(found.reaches_goal),
            "Sure package: one is found": share(found.sure_found),
            "It truly reaches the goal, when found": share(found.sure_reaches_goal),
            self.numbers.in_currency("Its average cost"): estimate(found.sure_cost),
        }
        return [{"Figure": label, "Value": text} for label, text in figures.items()]

    def _about(self, amount: float) -> str:
        """A simulated amount of money, to the two digits that its noise leaves it."""
        return self.numbers.money(float(f"{amount:.2g}"))

    def _wasted(self, summary: Summary) -> str:
        if len(self.design.components) == 1 or not self.design.truth.has_effect:
            return ""
        return f", of which about {self._about(summary.waste.value)} is waste"

    def tests(self, found: Performance) -> list[Row]:
        return [
            {"Test": capital(TEST_NAMES[test]) + _basis(found.design, test), **_rates(found, test)}
            for test in tests_of(found.design)
        ]

    def estimates(self, found: Performance) -> list[Row]:
        return [
            {
                "Term": capital(self.numbers.term(name)),
                "Truth": ABSENT if np.isnan(term.truth) else significant(term.truth, 4),
                "Bias": estimate(term.bias),
                "SD": estimate(term.sd),
                "Mean SE": estimate(term.mean_se),
                "RMS SE": estimate(term.rms_se),
                "Coverage": share(term.coverage),
            }
            for name, term in found.summary.coefficients.items()
        ]

    def packages(self, found: Performance) -> list[Row]:
        first, final = map(self._package_column, (found.summary.first_stage, found.summary.final))
        return [
            {"Recommended package": label, "After stage 1": first[label], "At the end": text}
            for label, text in final.items()
        ]

    def others(self, found: Performance) -> list[Row]:
        summary = found.summary
        figures = {
            "Confidence set holds the true optimum": share(summary.set_coverage),
            "Share of all packages in the confidence set": share(summary.set_share),
            "Band holds every package's true mean": share(summary.band_coverage),
            self.numbers.in_currency("Waste of the final package"): estimate(summary.waste),
            "That waste, as a share of its cost": share(summary.waste_share),
            "Trials that give up early": share(summary.stopped),
            (
                "Observations"
                if found.design.people < found.design.patients
                else "Patients enrolled"
            ): estimate(summary.patients),
            self.numbers.in_currency("Spent on packages"): estimate(summary.spent),
        }
        if summary.fell_back:
            figures["Trials that needed a simpler model"] = f"{summary.fell_back:,}"
        if found.design.explores:
            extra = self.numbers.in_currency("Extra cost of a learning package")
            figures[extra] = estimate(summary.learning_cost)
            loss = summary.learning_loss
            side = "better" if loss.value < 0 else "worse"
            figures[f"Its mean is {side} by"] = estimate(Figure(abs(loss.value), loss.error))
        return [{"Figure": label, "Value": text} for label, text in figures.items()]

    def side_by_side(self, found: Mapping[str, Performance], test: str) -> list[Row]:
        columns = {
            name: self._brief(point, test) | self._costs(point) for name, point in found.items()
        }
        labels = next(iter(columns.values()))
        return [
            {"Figure": f} | {name: column[f] for name, column in columns.items()} for f in labels
        ]

    def by_size(self, found: Mapping[int, Performance], axis: str, test: str) -> list[Row]:
        points = zip(positions(found, axis), found.values(), strict=True)
        return [{AXIS_TITLES[axis]: f"{n:,}"} | self._brief(point, test) for n, point in points]

    def _brief(self, found: Performance, test: str) -> Row:
        summary = found.summary
        row = {"Patients": f"{found.design.people:,}", **_rates(found, test)}
        for name in found.design.terms.dose_names:
            row[f"SD of effect per unit, {self.numbers.term(name)}"] = estimate(
                summary.coefficients[name].sd
            )
        row["Share of the final package wasted"] = share(summary.waste_share)
        return row | {"Trials not fitted": f"{summary.failed:,}"}

    def _costs(self, found: Performance) -> Row:
        summary, rollout = found.summary, self.design.rollout
        noun = "observations" if rollout and rollout.cohort else "patients"
        return {
            f"Control {noun}, as planned": f"{found.design.controls:,}",
            "Trials that give up early": share(summary.stopped),
            "Final package: true mean in 95% of trials": self._range(summary.final),
            self.numbers.in_currency("Spent on packages"): estimate(summary.spent),
        }

    def _package_column(self, packages: PackageSummary) -> Row:
        term = self.numbers.term
        return {
            **{f"Average dose, {term(n)}": estimate(dose) for n, dose in packages.doses.items()},
            **{f"Minus the optimum, {term(n)}": estimate(b) for n, b in packages.bias.items()},
            "Distance from the optimum (root mean square)": estimate(packages.rmse),
            self.numbers.in_currency("Average cost"): estimate(packages.cost),
            "True mean, average": estimate(packages.true_mean),
            "True mean, 2.5% quantile": estimate(packages.quantiles[0]),
            "True mean, 97.5% quantile": estimate(packages.quantiles[1]),
            "Truly reaches the goal": share(packages.reaches_goal),
        }

    def _range(self, packages: PackageSummary) -> str:
        ends = [quantile.value for quantile in packages.quantiles]
        return self.numbers.between(ends) if np.isfinite(ends).all() else ABSENT


def _simplifications(design: Design, too_high: bool) -> list[str]:
    """What the formula leaves out that would move the power this way, the weightiest first."""
    model, truth = design.comparison.by_arm[0].model, design.truth
    unequal = len(design.packages) > 1 or truth.need or any(s.stray for s in design.layouts)
    lowering = {
        "counts on each refit finding the best package, which many miss": design.adapts,
        "compares centers with each other, as only a randomised trial may": model.center_effects,
        "takes the gain to be the same in weak and strong centers": (
            truth.icc >= 0.1 and truth.curve.name != "identity"
        ),
        f"takes as known the variances that a trial must estimate from its {design.centers:,} "
        "centers": model.clustered,
        "leaves out the noise from gains that differ": unequal or truth.first_period != 1,
    }
    raising = {
        "allows for differences between centers that this analysis ignores": (
            truth.icc and not (model.clustered or model.random_centers)
        ),
        "allows for a drift over time that this analysis ignores": (
            len(design.layouts) > 1 or design.rollout
        )
        and not model.period_effects,
        "takes the middle center's baseline to be that of all the centers": _is_skewed(truth),
        "takes the later packages to just reach the goal": design.adapts,
    }
    found = [words for words, applies in (lowering if too_high else raising).items() if applies]
    return found[:2] or ["is an approximation for large trials"]


def _is_skewed(truth: Truth) -> bool:
    """Whether all centers together have a tenth more than the middle one of the rarer outcome."""
    middle = float(truth.curve.inverse(np.asarray(truth.baseline_eta, float)))
    room = min(middle - truth.limits[0], truth.limits[1] - middle)
    return abs(truth.overall_baseline - middle) > 0.1 * room


def _type_1(found: Performance, test: str) -> str:
    return percent(max(found.null.rejection[test].value, 1e-9), 1)


def _rates(found: Performance, test: str) -> Row:
    no_effect = found.null is found.summary
    return {
        "Power": ABSENT if no_effect else share(found.summary.rejection[test]),
        "Type I error": share(found.null.rejection[test])
        + (" (too high)" if inflated(found, test) else ""),
    }


def _basis(design: Design, test: str) -> str:
    if design.kind != "most":
        return ""
    return " (first stage only)" if test == "components" else " (later stages only)"
