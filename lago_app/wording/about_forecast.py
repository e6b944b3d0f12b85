"""Sentences on the forecast: what it allows for, and what it has learnt."""

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.wording import numbers as say
from lago_app.wording.answers import time_noun

OFFER = (
    "These chances take the shape of the response as known. They can also allow for diminishing "
    "returns, and for effects that build or fade. If your protocol fixes the analysis, leave it."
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
