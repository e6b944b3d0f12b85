"""What a reader must know before trusting a simulation's figures."""

from collections.abc import Callable, Collection
from functools import partial

from lago_app.schema.design import TESTS
from lago_app.views.blocks import Alert, View
from lago_app.views.numbers import counted, level, percent
from lago_core.errors import listed
from lago_core.simulation import Design, Figure
from lago_core.simulation.sizing import Performance

FEW_TRIALS, FEW_FOR_POWER = 500, 200
TOLERATED_SIZE = 1.2
"""A test may reject this many times as often as it claims, beyond chance, without a warning."""

TEST_NAMES = {test: title.lower() for test, title in TESTS.items()}
CAUSES = {
    "collinear": "the doses and covariates did not vary enough to tell their effects apart (start "
    "with more packages or centers, or let doses stray)",
    "separated": "some group had only high or only low outcomes (add patients)",
    "out_of_range": "outcomes or fitted means left the link's range (add patients, avoid packages "
    "whose true mean is near its edge, or choose the least-squares estimator)",
    "unconverged": "the fit did not converge (add patients, or change the link)",
    "no_variance": "too little variation was left to estimate the uncertainty (add centers or "
    "patients)",
}


def notices(found: Performance, tests: Collection[str] = TEST_NAMES) -> dict[str, str]:
    """Messages by code, the gravest first, for a reader who relies on these tests."""
    checks: dict[str, Callable[[Performance], str | None]] = {
        "failed": _failed,
        "wrong-direction": _wrong_direction,
        "type-1-error": partial(_type_1_error, relied_on=tests),
        "coverage": _coverage,
        "unadapted": _unadapted,
        "unreachable": _unreachable,
        "overshoot": _overshoot,
        "unproven": _unproven,
        "few-trials": _few_trials,
    }
    return {code: message for code, check in checks.items() if (message := check(found))}


def alerts(found: Performance, test: str, rival: str = "") -> View:
    """A `rival` design is named, and warns only of what spoils the comparison."""
    for code, message in notices(found, [test]).items():
        if not rival or code in ("failed", "wrong-direction", "type-1-error"):
            yield Alert(rival and f"{rival}:", message)


def inflated(found: Performance, test: str) -> bool:
    """Whether the test clearly finds an effect too often when there is none."""
    return _too_often(found.null.rejection[test], found.design)


def _too_often(share: Figure, design: Design) -> bool:
    return share.value - 2 * share.error > TOLERATED_SIZE * (1 - design.analysis.level)


def _failed(found: Performance) -> str | None:
    summary, null = found.summary, found.null
    if not summary.failed and not null.failed:
        return None
    causes = listed((CAUSES[cause] for cause in summary.failures | null.failures), "or")
    without = "" if null is summary else f", and {null.failed:,} of those run without an effect"
    return (
        f"{summary.failed:,} of {counted(summary.trials, 'trial')} could not be fitted{without}: "
        f"{causes}. They count as finding no effect, and are left out of the figures on "
        "estimates and packages."
    )


def _wrong_direction(found: Performance) -> str | None:
    design = found.design
    oriented = [design.goal.sign * effect for effect in design.truth.effects]
    if max(oriented) > 0 or not any(oriented):
        return None
    better = "Higher" if design.goal.sign > 0 else "Lower"
    return (
        f"{better} is set as better, but every effect points the other way, so this power is that "
        "of finding harm. Check the direction, and the signs of the effects."
    )


def _type_1_error(found: Performance, relied_on: Collection[str]) -> str | None:
    tests = [test for test in relied_on if inflated(found, test)]
    if not tests:
        return None
    rates = listed(
        f"{percent(found.null.rejection[t].value, 1)} for the {TEST_NAMES[t]}" for t in tests
    )
    truth, remedies = found.design.truth, [_remedy(found.design)]
    causes = {"how centers differ": truth.icc or truth.covariates, "the trend": truth.trend}
    if "arms" in tests and "arms_adjusted" not in tests and any(causes.values()):
        ignored = listed(cause for cause, applies in causes.items() if applies)
        remedies = [f"The plain comparison ignores {ignored}. Use the adjusted one."]
    elif tests == ["components"] and found.design.controlled:
        remedies += [] if inflated(found, "arms_adjusted") else ["Or use the adjusted comparison."]
    return (
        f"With no true effect, the share of trials that still find one is {rates}, not "
        f"{level(1 - found.design.analysis.level)}. Power gained that way is not real. "
        + " ".join(remedies)
    )


def _coverage(found: Performance) -> str | None:
    design = found.design
    shares = [found.summary.coefficients[name].coverage for name in design.terms.dose_names]
    worst = min(shares, key=lambda share: share.value if share.known else 1)
    remedy = _remedy(design)
    if design.memories:
        remedy = (
            "The fit does not allow for a dose that wears off, carries over or acts late, and more "
            "centers will not mend that. The forecast of a new study does allow for it."
        )
    if not _too_often(Figure(1 - worst.value, worst.error), design):
        return None
    return (
        f"A component's {level(design.analysis.level)} interval holds its true effect in only "
        f"{percent(worst.value, 1)} of trials. {remedy}"
    )


def _remedy(design: Design) -> str:
    truth, model = design.truth, design.model
    if truth.trend and not (model.period_effects or design.analysis.trend):
        return "The analysis takes the trend for an effect. Choose the recommended model."
    if truth.need and not model.center_effects:
        return (
            "Weak centers take more, which passes for a weak package. Center effects remove that, "
            "if centers are seen both with and without a package."
        )
    if (model.clustered and model.variance != "cluster") or design.analysis.recommended:
        return "Add centers."
    if truth.icc or model.clustered:
        return "Choose the recommended model, which allows for differences between centers."
    return "Add centers or patients, above all to the first stage."


def _unadapted(found: Performance) -> str | None:
    count = found.summary.unadapted
    if not count or found.design.kind != "lago":
        return None
    return (
        f"In {counted(count, 'trial')} the data so far could not be fitted, so a stage repeated "
        "the packages of the one before. Enlarge the first stage, or vary its packages more."
    )


def _unreachable(found: Performance) -> str | None:
    design = found.design
    reached = design.optimum is not None or design.jump_suffices
    if reached or not design.truth.has_effect or _wrong_direction(found):
        return None
    return (
        "Under this truth no package reaches the goal, so there is no optimum to find. "
        "Widen the bounds, or ease the goal."
    )


def _overshoot(found: Performance) -> str | None:
    design, covered = found.design, found.summary.set_coverage
    if design.memories:
        return None
    if design.optimum is None or not _too_often(Figure(1 - covered.value, covered.error), design):
        return None
    baseline, mean = design.baseline, float(design.surface.mean(design.optimum))
    if abs(mean - design.target) <= 1e-6 * max(abs(mean - baseline), abs(design.target - baseline)):
        return None
    return (
        "The true optimum does better than the goal asks. The confidence set holds packages that "
        f"just meet the goal, so it holds this one in only {percent(covered.value, 1)} of trials."
    )


def _unproven(found: Performance) -> str | None:
    count = found.summary.unproven
    # A search among draws is never proven, which says nothing of this design.
    if not count or found.design.model.averaged:
        return None
    return f"In {counted(count, 'trial')} the final package was not proven to be the cheapest."


def _few_trials(found: Performance) -> str | None:
    trials = found.null.trials
    if trials >= FEW_TRIALS:
        few = found.summary.trials
        rough = (
            f"A power from {counted(few, 'trial')} is rough. Simulate 300 or more before deciding."
        )
        return rough if few < FEW_FOR_POWER else None
    return (
        f"Figures from {counted(trials, 'trial')} are rough, and a type I error that is too high "
        "can go unnoticed. Simulate 2,000 or more before deciding."
    )
