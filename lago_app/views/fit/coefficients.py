"""The fit's tests and coefficients."""

from __future__ import annotations

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.privacy import Privacy
from lago_app.schema.choices import LINK_WORDS
from lago_app.views import numbers as say
from lago_app.views.blocks import View
from lago_app.views.drawing import (
    Spec,
)
from lago_app.views.fit.forest import forest
from lago_app.views.numbers import Numbers
from lago_app.views.table import Column, Figure, Table
from lago_core import Fit
from lago_core.fitting.fit import Coefficient
from lago_core.trial.labels import Labels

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
P_VALUE = Column("p", say.p_value)


def of_fit(analysis: StudyAnalysis, everything: bool = False, goal: str = "") -> View:
    """Without `everything`, no coefficients of centers, periods or a few patients."""
    yield _tests(analysis, f"Tests of no effect{goal}")
    yield _coefficients(analysis, f"Coefficients{goal}", everything)


def _tests(analysis: StudyAnalysis, name: str) -> Table:
    decision, rows = analysis.decision, []

    def add(title: str, p: float, change: float | None) -> None:
        clear = p < 1 - decision.level
        if change is None:
            found = "The package changes the outcome" if clear else "No clear effect of the package"
        else:
            side = "higher" if change > 0 else "lower"
            found = f"The outcome is {side} with intervention" if clear else "No clear difference"
        rows.append({"Test": title, "Finding": found, P_VALUE: p})

    if fit := decision.fit.each_arm:
        for arm, term in zip(decision.each_arm, fit.terms.dose_names, strict=True):
            own = fit.coefficients()[term]
            add(f"{say.capital(arm)} against control, adjusted", own.p, own.estimate)
    for key, title in TEST_NAMES.items():
        if test := decision.fit.tests.get(key):
            title = title.replace("Intervention", "All active arms") if fit else title
            add(title, test.p, None if key == "components" else test.statistic)
    prefer = " Prefer the adjusted test of the arms." * ("arms_adjusted" in decision.fit.tests)
    about = f"A p-value is how often chance alone would give so strong a result.{prefer}"
    return Table(name, rows, f"{about} {INTERIM_CAUTION}")


def _coefficients(analysis: StudyAnalysis, name: str, everything: bool) -> Table:
    fit, level, rows = analysis.decision.fit, analysis.decision.level, []
    hidden = set() if everything else _kept_back(analysis)
    for term, effect in fit.coefficients(level).items():
        if term not in hidden:
            estimate, lower, upper, se = rounded(effect)
            limits = Figure((effect.lower, effect.upper), f"{lower} to {upper}")
            rows.append({
                "Term": say.capital(Numbers.of(analysis).term(term)),
                Column("Effect"): Figure(effect.estimate, estimate),
                Column(f"{say.level(level)} interval"): limits,
                Column("Standard error"): Figure(effect.se, se),
                P_VALUE: effect.p,
            })  # fmt: skip
    model = fit.model
    about = (
        f"An effect is the change in {SCALES[model.link]} for one more unit of its term "
        f"({model.link} link, {model.estimator}, {model.variance} variance)."
    )
    return Table(name, rows, about)


def _kept_back(analysis: StudyAnalysis) -> set[str]:
    fit, privacy = analysis.fitted.fit, Privacy(analysis.study)
    names = {n for b in fit.terms.blocks if b.role in ("center", "period") for n in b.names}
    for column, values in fit.trial.covariates.items():
        levels = values.levels if isinstance(values, Labels) else ()
        names |= {f"{column}[{level}]" for level in levels if privacy.is_private(column, level)}
    return names


def rounded(effect: Coefficient) -> list[str]:
    decimals = max(say.decimals_for(effect.se, 2), min(say.decimals_for(abs(effect.estimate)), 3))
    return [
        say.fixed(v, decimals) for v in (effect.estimate, effect.lower, effect.upper, effect.se)
    ]


def per_unit(fit: Fit, level: float, numbers: Numbers) -> Spec:
    """Each dose term's coefficient."""
    names, found = fit.terms.dose_names, fit.coefficients(level)
    spans = [(found[name].estimate, found[name].lower, found[name].upper) for name in names]
    terms = [say.capital(numbers.term(name)) for name in names]
    return forest(terms, spans, f"{SCALES[fit.model.link]} per unit")
