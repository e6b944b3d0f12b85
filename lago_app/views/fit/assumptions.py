"""What does the model allow for, and why?"""

from lago_app.analysis.failure import Failure
from lago_app.analysis.model_choice import OWN, PAPER, RECOMMENDED, choice_of
from lago_app.analysis.package.decision import Decision
from lago_app.analysis.study import StudyAnalysis
from lago_app.views import numbers as say
from lago_app.views.numbers import Numbers, time_noun
from lago_core import Fit
from lago_core.errors import quoted
from lago_core.packages.response import RESPONSES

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
    if dropped := _absorbed_covariates(fit):
        return f"The center effects take the place of {quoted(dropped)}."
    return ""


def unused_covariates(fit: Fit) -> list[str]:
    """Those whose values change no package."""
    return [] if RESPONSES[fit.model.forecast].over_patients else _absorbed_covariates(fit)


def _absorbed_covariates(fit: Fit) -> list[str]:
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
