"""Sentences on the choice of model, and on other shapes for the doses."""

from collections.abc import Mapping

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.analysis.decision import Decision
from lago_app.analysis.model_choice import OWN, PAPER, RECOMMENDED, choice_of
from lago_app.study.settings import Settings
from lago_app.wording import numbers as say
from lago_app.wording import tables
from lago_app.wording.answers import time_noun
from lago_app.wording.choices import SHAPES
from lago_app.wording.numbers import Numbers
from lago_core import Fit
from lago_core.errors import listed, quoted

PAPER_NAMED = (
    "The paper is that of Bing, Spiegelman, Nevo and Lok (2025), who devised the method. Choose "
    "its model only to reproduce their results, or if your protocol names it."
)
CHOICES = {
    RECOMMENDED: "Recommended for this layout",
    PAPER: "As in the paper",
    OWN: "My own settings",
}


def chosen(analysis: StudyAnalysis) -> str:
    """What the model allows for, and why."""
    fit = analysis.fitted.fit
    if choice_of(analysis) == PAPER:
        return (
            "The model is that of Bing et al. (2025). It takes all patients as independent, and "
            "time as having no effect."
        )
    trial, model, parts = fit.trial, fit.model, []
    if trial.time and (model.period_effects or model.trend):
        what = "a steady trend" if model.trend else f"an effect for each {time_noun(trial)}"
        parts.append(f"{what}, as outcomes can drift")
    if model.center_effects:
        parts.append("an effect for each center, so that each is compared with itself")
    if model.random_centers:
        parts.append("random effects of the centers")
    units = trial.units(model.cluster)
    if model.clustered and units:
        count = say.counted(len(units.levels), model.cluster)
        each = "patient" if model.cluster == "row" else "row"
        parts.append(f"intervals that rest on its {count}, not on each {each}")
    if not parts and choice_of(analysis) == OWN:
        return "The model takes all patients as independent, and time as having no effect."
    if not parts:
        return "The data have no centers or periods that the model could allow for."
    text = f"The model has {'; '.join(parts[:-1])}{'; and ' * (len(parts) > 1)}{parts[-1]}."
    return " ".join(filter(None, [text, _done_without(fit)]))


def _done_without(fit: Fit) -> str:
    if "center_effects" in fit.lost:
        return (
            "These data cannot support center effects, so lasting differences between centers "
            "could pass for the effect of a dose."
        )
    if dropped := absorbed_covariates(fit):
        return f"The center effects take the place of {quoted(dropped)}."
    return ""


def unused_covariates(fit: Fit) -> list[str]:
    """Those whose values change no package."""
    return [] if fit.model.averaged else absorbed_covariates(fit)


def absorbed_covariates(fit: Fit) -> list[str]:
    in_model = {block.name for block in fit.terms.blocks}
    return [name for name in fit.trial.covariates if name not in in_model]


def answer(analysis: StudyAnalysis, decision: Decision | str) -> str:
    """A decision in a few words."""
    if isinstance(decision, str):
        return "It cannot be fitted."
    numbers, best = Numbers.of(analysis), decision.recommendation
    if best is None or analysis.settings.has_placeholders:
        return ""
    offer = f"{numbers.package(best.package)}, for {numbers.money(best.cost)}"
    interval = f"interval {numbers.between(best.picked.interval)}"
    start = say.capital(offer) if best.status == "optimal" else f"Out of reach. Closest: {offer}"
    return f"{start} ({interval})"


def shapes(analysis: StudyAnalysis, chosen: Mapping[str, str]) -> str:
    """A choice of shapes in words: "a square root for visits"."""
    title, parts = Numbers.of(analysis).term, []
    for shape, words in SHAPES.items():
        if shape != "linear" and (names := [title(n) for n, s in chosen.items() if s == shape]):
            parts.append(f"a {words.lower()} for {listed(names)}")
    return listed(parts) or "straight lines"


def with_shapes(settings: Settings, chosen: Mapping[str, str]) -> Settings:
    for index, component in enumerate(settings.components):
        settings = settings.changed_item("components", index, shape=chosen.get(component.column))
    return settings


def shape_table(analysis: StudyAnalysis) -> list[tables.Row]:
    """Each choice of shapes: how it fits, what it makes of today's package, and its own."""
    numbers, rows = Numbers.of(analysis), []
    best = None if analysis.settings.has_placeholders else analysis.decision.recommendation
    for index, (other, then) in enumerate(analysis.shapes):
        row = {
            "Shapes": say.capital(shapes(analysis, other.fit.model.shapes)),
            "Fit": f"{_verdict(other.misfit)} ({other.misfit:+z.1f})".replace("-", "−")
            if index
            else "In use",
        }
        if best:
            known = not isinstance(then, str) and then.any_problem.predict(best.package)
            row["Its estimate for today's package"] = numbers.outcome(known.mean) if known else ""
            row["It recommends"] = recommends(analysis, then)
        rows.append(row)
    return rows


def recommends(analysis: StudyAnalysis, decision: Decision | str) -> str:
    numbers = Numbers.of(analysis)
    if isinstance(decision, str):
        return decision
    if (best := decision.recommendation) is None or best.status != "optimal":
        return "The goal is out of reach"
    return say.capital(f"{numbers.package(best.package)}, for {numbers.money(best.cost)}")


def _verdict(misfit: float) -> str:
    """By the usual reading of Akaike's criterion, a difference within 2 is no evidence."""
    return "Better" if misfit < -2 else "About as good" if misfit <= 2 else "Worse"


SHAPES_BASIS = (
    "Fit is the change in Akaike's criterion, allowing for clustering: below 0 is better. The dots "
    "are observed means, adjusted for all else in the model, with other doses at their latest "
    "average."
)
