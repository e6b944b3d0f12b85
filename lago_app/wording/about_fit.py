"""Sentences on the fit: effects, tests and clustering."""

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.analysis.decision import Decision
from lago_app.wording import numbers as say
from lago_app.wording.choices import LINK_WORDS
from lago_app.wording.numbers import Numbers

TEST_NAMES = {
    "components": "All components together",
    "arms_adjusted": "Intervention against control, adjusted",
    "arms": "Intervention against control, unadjusted",
}
INTERIM_CAUTION = (
    "These tests are for the final analysis. LAGO theory does not cover stopping a trial early "
    "because an interim p-value is small."
)
SCALES = {name: words.scale for name, words in LINK_WORDS.items()}


def effects(analysis: StudyAnalysis) -> list[str]:
    """What each component does, on the outcome's own scale."""
    decision, numbers, sentences = analysis.decision, Numbers.of(analysis), []
    for index, component in enumerate(analysis.settings.components):
        low, high = analysis.observed.dose_ranges[component.column]
        before, after = map(numbers.outcome, decision.means_along(index, [low, high]))
        effect = decision.own_effects.get(component.column)
        unclear = effect is not None and effect.lower <= 0 <= effect.upper
        sentences.append(
            f"From {say.dose_text(component, low)} to {say.amount(component, high)}, the predicted "
            f"{analysis.settings.outcome.title} goes from {before} to {after}"
            + (", a change that cannot be told from none." if unclear else ".")
        )
    return sentences


def tests(decision: Decision) -> list[str]:
    """Each test in plain words."""
    sentences = []
    for key, name in TEST_NAMES.items():
        if (test := decision.fit.tests.get(key)) is None:
            continue
        clear = test.p < 1 - decision.level
        if key == "components":
            finding = (
                "the package changes the outcome" if clear else "no clear effect of the package"
            )
        else:
            side = "higher" if test.statistic > 0 else "lower"
            finding = f"the outcome is {side} with intervention" if clear else "no clear difference"
        sentences.append(f"{name}: {finding} (p {say.p_equals(test.p)}).")
    return sentences


def clustering(analysis: StudyAnalysis) -> str:
    """How alike a center's patients are, for when that is no cause for a warning."""
    fitted = analysis.fitted
    if fitted.trial.center is None:
        return "Without a center column, it cannot be checked whether centers differ."
    if fitted.clustering is None:
        return "These data cannot tell whether centers differ more than the model allows."
    icc = f"The intraclass correlation is {say.fixed(fitted.clustering.icc, 3)}."
    if fitted.fit.model.by_center:
        return f"{icc} The chosen variance allows for it."
    text = f"{icc} There is no clear sign that centers differ more than the model allows."
    if fitted.widening is None or fitted.widening < 1.05:
        return text
    return f"{text} Clustered intervals would be up to {fitted.widening:.1f} times as wide."
