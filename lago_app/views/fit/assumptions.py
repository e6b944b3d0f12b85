"""What does the model allow for, and why?"""

from collections.abc import Iterable

from lago_app.analysis.failure import Failure
from lago_app.analysis.fit import terms_of_packages
from lago_app.analysis.model_choice import OWN, PAPER, RECOMMENDED, choice_of
from lago_app.analysis.package.decision import Decision
from lago_app.analysis.study import StudyAnalysis
from lago_app.views import numbers as say
from lago_app.views.numbers import Numbers, time_noun
from lago_core import Fit
from lago_core.checks.variation import changing_centers
from lago_core.errors import listed, quoted
from lago_core.fitting.terms import Terms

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
    if fit.terms.block("period", "trend"):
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
    return " ".join(filter(None, [text, _done_without(analysis)]))


def _done_without(analysis: StudyAnalysis) -> str:
    fit = analysis.fitted.fit
    if "center_effects" not in fit.lost:
        return held(fit)
    why = "It has no" if analysis.fitted.without_redundant else "These data cannot support"
    return (
        f"{why} center effects, so lasting differences between centers could pass for the effect "
        f"of a dose. {held(fit)}"
    ).strip()


def done_without(lost: Iterable[str]) -> str:
    """The settings in a fit's `lost`."""
    return listed(name.replace("_", " ").replace("variance", "cluster variance") for name in lost)


def held(fit: Fit) -> str:
    """What is left out because other terms hold it, and what the effects then rest on."""
    trial, noun, parts = fit.trial, time_noun(fit.trial), [before_and_after(fit)]
    timed = fit.terms.block("period")
    if timed and timed.name in fit.terms.redundant:
        parts.append(
            f"Some centers share no {noun} with the others, so the center effects hold any drift "
            "from one such group to the next."
        )
    kept, redundant = _names(fit.terms), [n for n in trial.covariates if n in fit.terms.redundant]
    if dropped := [name for name in trial.covariates if name not in {*kept, *redundant}]:
        parts.append(f"The center effects take the place of {quoted(dropped)}.")
    for names, what in (({*redundant} - kept, ""), ({*redundant} & kept, "some categories of ")):
        parts.append(f"Other terms take the place of {what}{quoted(sorted(names))}." * bool(names))
    return " ".join(filter(None, parts))


def before_and_after(fit: Fit) -> str:
    """Empty unless the center effects stand in for all terms of time."""
    model, noun = fit.model, time_noun(fit.trial)
    timed = (model.period_effects or model.trend) and not fit.terms.block("period", "trend")
    if not (timed and model.center_effects):
        return ""
    return (
        f"Every center lies in one {noun}, so the center effects already hold the {noun}s' "
        "effects. The doses' effects then rest on before and after alone, in the "
        f"{say.counted(changing_centers(fit.trial), 'center')} whose doses changed: anything else "
        f"that changed there during the {noun} passes for their effect."
    )


def unused_covariates(fit: Fit) -> list[str]:
    """Those whose values change no package."""
    return [name for name in fit.trial.covariates if name not in _names(terms_of_packages(fit))]


def _names(terms: Terms) -> set[str]:
    return {block.name for block in terms.blocks}


def answer(analysis: StudyAnalysis, decision: Decision | Failure) -> str:
    """A decision in a few words."""
    if isinstance(decision, Failure):
        return "It cannot be fitted."
    numbers, best = Numbers.of(analysis), decision.recommendation
    if best is None or analysis.settings.has_placeholders:
        return ""
    offer = numbers.offer(best.package, best.cost)
    interval = f"interval {numbers.between(best.picked.interval)}"
    start = say.capital(offer) if best.status == "optimal" else f"Out of reach. Instead: {offer}"
    return f"{start} ({interval})"
