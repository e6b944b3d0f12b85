"""Sentences on the model and its forecast: what they allow for, and what they have learnt."""

from collections.abc import Mapping

from lago_app.analysis.failure import Failure
from lago_app.analysis.model_choice import OWN, PAPER, RECOMMENDED, choice_of
from lago_app.analysis.package.decision import Decision
from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.choices import SHAPES
from lago_app.schema.study import Settings
from lago_app.views import numbers
from lago_app.views import numbers as say
from lago_app.views.numbers import Numbers, time_noun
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
OFFER = (
    "These chances take the shape of the response as known. They can also allow for diminishing "
    "returns, and for effects that build or fade. If your protocol fixes the analysis, leave it."
)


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


def answer(analysis: StudyAnalysis, decision: Decision | Failure) -> str:
    """A decision in a few words."""
    if isinstance(decision, Failure):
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


def shape_table(analysis: StudyAnalysis) -> list[numbers.Row]:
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
            known = not isinstance(then, Failure) and then.any_problem.predict(best.package)
            row["Its estimate for today's package"] = numbers.outcome(known.mean) if known else ""
            row["It recommends"] = recommends(analysis, then)
        rows.append(row)
    return rows


def recommends(analysis: StudyAnalysis, decision: Decision | Failure) -> str:
    numbers = Numbers.of(analysis)
    if isinstance(decision, Failure):
        return decision.reason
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


def learnt(analysis: StudyAnalysis) -> list[str]:
    """A sentence for each thing that the data point to. Needs the averaged forecast."""
    found, trial, sentences = analysis.fitted.learnt, analysis.observed.trial, []
    if found.jump is not None:
        sentences.append(
            f"About {say.percent(round(found.jump, 1) or found.jump)} of the effect seems to come "
            "from getting any package at all, whatever its doses."
        )
    if found.first is not None:
        noun = time_noun(trial)
        sentences.append(
            f"The effect seems to {'build up' if found.first < 1 else 'fade'}: in a center's first "
            f"{noun} it is about {say.percent(round(found.first, 1))} of what it is later. "
            f"Forecasts are for a center's {noun} {trial.ages.max() + 1} with its package, the "
            "longest seen, and the effect may still be changing."
        )
    if found.together is not None:
        what = "strengthen each other" if found.together > 0 else "partly replace each other"
        sentences.append(f"The components seem to {what}.")
    return sentences


def curves_basis(analysis: StudyAnalysis) -> str:
    others = " Other doses are at their latest average." * (len(analysis.settings.components) > 1)
    if analysis.fitted.fit.model.averaged:
        others += " Unlike the table of effects, these curves allow for bends and a jump."
    return (
        f"The outcome to expect at each dose, with its {say.level(analysis.decision.level)} "
        f"interval. Grey doses were never tried.{others}"
    )


def methods(analysis: StudyAnalysis) -> str:
    """For the report."""
    start = (
        "Each package's expected outcome, interval and chance of reaching the goal are the median, "
        "the quantiles and the share of seeded draws of the response."
    )
    if not analysis.fitted.fit.model.averaged:
        return (
            f"{start} The draws follow the fitted model and its variance, with the components' "
            "effects drawn towards each other, since a package is picked from the data that judge "
            "it (Andrews, Kitagawa and McCloskey 2024)."
        )
    return (
        f"{start} The draws come from Bayesian model averaging (Hoeting et al. 1999) over the "
        "shape of each dose, an effect of getting any package, an effect that changes with time "
        "since a center started (Kenny et al. 2022) and an interaction, with random effects of any "
        "centers. Shapes and interactions that the study states were taken as known."
    )
