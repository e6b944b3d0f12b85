"""Warnings: when not to trust an analysis, and what to do about it. Most important first."""

from collections.abc import Iterator
from dataclasses import dataclass

from lago_app.analysis.analysis import Analysis
from lago_app.analysis.centers import MOST_CENTERS
from lago_app.study.roles import reads_as_average
from lago_app.wording import answers
from lago_app.wording import numbers as say
from lago_core import Component, Trial
from lago_core.errors import listed, quoted
from lago_core.goal import sign_of
from lago_core.labels import Labels
from lago_core.trial import groups
from lago_core.whatif.cost_curves import falling_range

FEW_CENTERS = 10
FEW_FOR_PLAIN_CLUSTERS = 40
UNEVEN_SPREAD = 2.0
UNDERSTATED_ICC = 0.8


@dataclass(frozen=True)
class Notice:
    code: str
    message: str


def all_notices(analysis: Analysis) -> list[Notice]:
    return [
        *placeholder_notices(analysis),
        *model_notices(analysis),
        *package_notices(analysis),
        *tie_notices(analysis),
        *plan_notices(analysis, always=False),
        *data_notices(analysis),
    ]


def answer_notices(analysis: Analysis) -> list[Notice]:
    """What to know wherever the recommendation is shown."""
    checks = (placeholder_notices, summary_notices, clustering_notices, package_notices)
    found = [notice for check in checks for notice in check(analysis)]
    return found + [notice for notice in _effects(analysis) if notice.code == "wrong-direction"]


def placeholder_notices(analysis: Analysis) -> Iterator[Notice]:
    settings = analysis.settings
    unset = [c.title for c in settings.components if c.placeholder]
    parts = [f"the price of {listed(unset)}"] if unset else []
    parts += ["the goal"] if settings.goal.placeholder else []
    if parts:
        yield Notice(
            "placeholder", f"Not a real answer yet. Still to enter: {', and '.join(parts)}."
        )


def data_notices(analysis: Analysis) -> Iterator[Notice]:
    rows, trial = analysis.observed.rows, analysis.observed.trial
    if rows.used < rows.read:
        causes = listed(f"'{name}' ({int(lacks.sum()):,})" for name, lacks in rows.lacking.items())
        yield Notice(
            "rows-excluded",
            f"Left out: {rows.read - rows.used:,} of {rows.read:,} rows, for lack of a value in "
            f"{causes}. The Data page lists them.",
        )
    yield from (Notice(*doubt) for doubt in analysis.observed.doubts)
    yield from summary_notices(analysis)
    for name, values in trial.covariates.items():
        levels = values.levels if isinstance(values, Labels) else ()
        if odd := [level for level in levels if level.casefold() in (".", "na", "n/a", "#n/a")]:
            yield Notice(
                "missing-as-level",
                f"In '{name}', {quoted(odd)} counts as a category. If it means missing, empty "
                "those cells.",
            )


def summary_notices(analysis: Analysis) -> Iterator[Notice]:
    """Summary rows that may be taken for patients, and means that may be taken for events."""
    outcome, trial = analysis.settings.outcome, analysis.observed.trial
    if outcome.size and trial.binary and reads_as_average(outcome.column or ""):
        yield Notice(
            "average-as-events",
            f"'{outcome.column}' is counted as events out of '{outcome.size}', but its name "
            "suggests a percentage or a mean. If so, every result is wrong: give the number of "
            "events, or for a measurement its mean and SD.",
        )
    if not outcome.size and trial.center and not trial.binary and _one_row_each(trial):
        yield Notice(
            "rows-as-patients",
            "No center has more than one row per stage, and each row counts as one patient. If a "
            "row sums up several, name the column with their number.",
        )


def _one_row_each(trial: Trial) -> bool:
    labels = [part for part in (trial.center, trial.stage, trial.period) if part]
    return len(trial.size) == trial.patients == len(groups(labels)[1])


def model_notices(analysis: Analysis) -> list[Notice]:
    checks = (clustering_notices, _variance, _effects, _information, _residuals, _unused_settings)
    return [notice for check in checks for notice in check(analysis)]


def clustering_notices(analysis: Analysis) -> Iterator[Notice]:
    fitted = analysis.fitted
    found = fitted.clustering
    if fitted.fit.model.clustered or found is None or not found.notable:
        return
    what = "Centers change over time" if found.within_centers else "Centers differ"
    message = (
        f"{what} more than independent patients would (intraclass correlation "
        f"{say.significant(found.icc, 2)}), so these intervals are likely too narrow."
    )
    if fitted.widening is not None:
        message += (
            f" With centers as clusters, the effects' intervals are up to {fitted.widening:.1f} "
            "times as wide. Prefer the cluster-corrected variance."
        )
    yield Notice("clustering", message)


def _variance(analysis: Analysis) -> Iterator[Notice]:
    trial, model = analysis.observed.trial, analysis.fitted.fit.model
    centers = len(trial.center.levels) if trial.center else 0
    if model.clustered and model.center_effects:
        yield Notice(
            "cluster-with-center-effects",
            "With center effects, a cluster variance suits the components' effects but understates "
            "the uncertainty of a predicted mean, so bands and the confidence set are too narrow.",
        )
    if model.variance == "model" and analysis.settings.data.weights:
        yield Notice(
            "weights-with-model-variance",
            "The model variance treats sampling weights as numbers of patients, so its intervals "
            "are not valid here. Choose the sandwich variance.",
        )
    if model.variance == "cluster" and centers < FEW_FOR_PLAIN_CLUSTERS:
        yield Notice(
            "few-centers",
            f"With {centers} centers the plain cluster variance runs too small. "
            "Prefer the cluster-corrected variance.",
        )
    elif 0 < centers < FEW_CENTERS:
        yield Notice(
            "few-centers",
            f"The data have only {say.counted(centers, 'center')}. A difference between centers "
            "can pass for the effect of a dose, and may not show in these checks.",
        )


def _effects(analysis: Analysis) -> Iterator[Notice]:
    decision = analysis.decision
    effects, sign = decision.fit.coefficients(decision.level), sign_of(decision.direction)
    multiplied = {name for names in decision.fit.model.interactions for name in names}
    own = {
        c.title: effects[c.column]
        for c in analysis.settings.components
        if c.column not in multiplied
    }
    if wrong := [title for title, e in own.items() if sign * e.estimate < 0]:
        yield Notice(
            "wrong-direction",
            f"More {listed(wrong, 'or')} is estimated to {'lower' if sign > 0 else 'raise'} the "
            f"outcome, yet {'higher' if sign > 0 else 'lower'} is set as better. Check that "
            "setting on Optimal package, and whether the centers that did worst were given the "
            "most.",
        )
    if unclear := [title for title, e in own.items() if e.lower <= 0 <= e.upper]:
        yield Notice(
            "unclear-effect",
            f"The effect of {listed(unclear)} cannot be told from zero, so the best mix may "
            "change with more data.",
        )


def _information(analysis: Analysis) -> Iterator[Notice]:
    fitted, term = analysis.fitted, analysis.numbers.term
    if fitted.entangled:
        yield Notice(
            "nearly-collinear",
            f"The doses of {listed(map(term, fitted.entangled))} nearly always move together, so "
            "their separate effects are poorly known. Vary them separately in the next stage.",
        )
    for name, center in fitted.lone_centers.items():
        yield Notice(
            "one-center",
            f"Only center {center} had a different dose of {term(name)}, so its effect rests on "
            "that center alone and its interval is too narrow.",
        )


def _residuals(analysis: Analysis) -> Iterator[Notice]:
    if analysis.observed.trial.binary:
        return
    for name, (_, found) in analysis.fitted.residuals_by_dose.items():
        if found.spread_ratio > UNEVEN_SPREAD:
            yield Notice(
                "uneven-errors",
                f"Outcomes scatter {found.spread_ratio:.1f} times as much at some doses of "
                f"{analysis.numbers.term(name)} as at others. LAGO theory assumes that errors do "
                "not depend on the package, so treat the intervals as approximate.",
            )


def _unused_settings(analysis: Analysis) -> Iterator[Notice]:
    model, goal = analysis.fitted.fit.model, analysis.settings.goal
    for role, used in (("center", model.center_effects), ("period", model.period_effects)):
        if getattr(goal, role) is not None and not used:
            yield Notice(
                "unused-setting",
                f"The goal names a {role}, which has no effect without {role} effects. "
                "Turn them on, or leave it out.",
            )


def package_notices(analysis: Analysis) -> Iterator[Notice]:
    decision, numbers = analysis.decision, analysis.numbers
    if (best := decision.recommendation) is None:
        return
    if untried := untried_doses(analysis, best.package):
        yield Notice("extrapolation", untried)
    if not best.proven:
        yield Notice("not-proven", answers.proof(best))
    if decision.fit.trial.binary and not 0 <= best.interval[0] <= best.interval[1] <= 1:
        yield Notice(
            "impossible-probability",
            f"With the {decision.fit.model.link} link, this package's interval runs outside "
            "0 to 1. Choose the logit link.",
        )
    yield from _unusual_profile(analysis)
    for component in decision.components:
        yield from falling_cost(numbers, component)
        yield from _flat_cost(numbers, component)


def _unusual_profile(analysis: Analysis) -> Iterator[Notice]:
    for name, at in analysis.decision.profile.items():
        seen = analysis.observed.trial.covariates[name]
        if not isinstance(seen, Labels) and not seen.min() <= float(at) <= seen.max():
            yield Notice(
                "profile-outside-data",
                f"Predictions are for '{name}' = {at:g}, but the data run from {seen.min():g} to "
                f"{seen.max():g}. Check the value and its unit.",
            )


def _flat_cost(numbers: say.Numbers, component: Component) -> Iterator[Notice]:
    if component.cost[0] and not any(component.cost[1:]):
        yield Notice(
            "flat-cost",
            f"The cost of {numbers.component(component.name).title} is the same at every dose. "
            f"For a price per unit, write cost = [0, {component.cost[0]:.12g}].",
        )


def falling_cost(numbers: say.Numbers, component: Component) -> Iterator[Notice]:
    if falls := falling_range(component):
        own = numbers.component(component.name)
        low, high = (say.dose_text(own, dose) for dose in falls)
        yield Notice(
            "falling-cost",
            f"The total cost of {own.title} falls between doses {low} and {high}, so more "
            "costs less there. Check its cost curve.",
        )


def center_notices(analysis: Analysis) -> Iterator[Notice]:
    planned = [plan.recommendation for plan in analysis.centers.values() if plan.planned]
    if count := sum(bool(untried_doses(analysis, best.package)) for best in planned):
        yield Notice(
            "center-extrapolation",
            f"For {say.counted(count, 'center')}, the package has a dose that the trial never "
            "tried. Those predictions assume the trend goes on.",
        )


def untried_doses(analysis: Analysis, package: dict[str, float]) -> str:
    """A warning about doses outside those observed; empty if there are none."""
    parts = []
    for component in analysis.settings.components:
        dose, (low, high) = (
            package[component.column],
            analysis.observed.dose_ranges[component.column],
        )
        slack = 1e-9 * (high - low)
        if not low - slack <= dose <= high + slack:
            tried = f"{say.significant(low, 4)} to {say.significant(high, 4)}"
            parts.append(f"{say.amount(component, dose)} (it tried {tried})")
    if not parts:
        return ""
    return f"The trial never tried {listed(parts, 'or')}. The prediction assumes the trend goes on."


def tie_notices(analysis: Analysis) -> Iterator[Notice]:
    if other := analysis.decision.rival:
        numbers = analysis.numbers
        yield Notice(
            "tie",
            "A quite different package reaches the goal for almost the same cost: "
            f"{numbers.package(other.package)}, for {numbers.money(other.cost)}.",
        )


def plan_notices(analysis: Analysis, always: bool) -> Iterator[Notice]:
    """Warnings on the next stage: if not `always`, its variation only when it has a size."""
    outlook, wanted = analysis.decision.outlook, analysis.settings.next_stage
    center = analysis.observed.trial.center
    if outlook and outlook.futile:
        yield Notice("futile", answers.outlook(analysis)[-1])
    if (always or wanted.centers) and analysis.starved:
        yield Notice(
            "little-variation",
            f"The planned packages vary {listed(map(analysis.numbers.term, analysis.starved))} too "
            "little for its effect to become clear. Give some centers a different dose on purpose.",
        )
    found, assumed = analysis.fitted.clustering, wanted.icc or 0
    if outlook and found and found.notable and assumed < UNDERSTATED_ICC * found.icc:
        yield Notice(
            "power-ignores-clustering",
            f"The projected power assumes an intraclass correlation of {say.exact(assumed)}, but "
            f"the data show {say.significant(found.icc, 2)}. Enter that, or power is overstated.",
        )
    if center and len(center.levels) > MOST_CENTERS:
        yield Notice(
            "many-centers",
            f"Packages per center are given for up to {MOST_CENTERS:,} centers. Check that the "
            "center column does not hold patients' numbers.",
        )
