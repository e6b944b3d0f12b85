"""Sentences on the fit: effects, tests and clustering."""

from lago_app.analysis.package.decision import Decision
from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.choices import LINK_WORDS
from lago_app.study.privacy import Privacy
from lago_app.views import numbers as say
from lago_app.views.numbers import Numbers, Row
from lago_app.views.package import answers
from lago_core.fitting.effects import Change, Span, doses_compared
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
WHOLE = "The intervention, as delivered"
ICC = (
    "The intraclass correlation says how alike the patients of one center are, from 0 to 1. "
    "Even 0.02 can make intervals much too narrow."
)
RATIOS = {"binary": "risk ratio", "count": "rate ratio"}
SCALES = {name: words.scale for name, words in LINK_WORDS.items()}


def overall(analysis: StudyAnalysis) -> str:
    """Did it work, and by how much? Empty if nobody went without the intervention."""
    return " ".join(_effect(analysis, *pair) for pair in _against_control(analysis).items())


def overall_in_full(analysis: StudyAnalysis) -> str:
    """`overall`, with the two means and their ratio."""
    sentences = []
    for subject, found in _against_control(analysis).items():
        means = Numbers.of(analysis).between([found.before, found.after])
        sentences += [_effect(analysis, subject, found), f"That is from {means}, as delivered."]
        sentences += (
            [f"The {_ratio_name(analysis)} is {_ratio(found.ratio)}."] if found.ratio else []
        )
    return " ".join(sentences)


def _against_control(analysis: StudyAnalysis) -> dict[str, Change]:
    decision = analysis.decision
    return decision.each_arm or ({"the intervention": decision.overall} if decision.overall else {})


def _effect(analysis: StudyAnalysis, subject: str, found: Change) -> str:
    numbers, title = Numbers.of(analysis), analysis.settings.outcome.title
    (size, *limits), interval = found.difference, f"{say.level(analysis.decision.level)} interval"
    if not found.clear:
        return (
            f"It is not clear that {subject} changed the {title}: the difference is "
            f"{numbers.change(size)} ({interval} {numbers.changes(limits)})."
        )
    return (
        f"{say.capital(subject)} {'raised' if size > 0 else 'lowered'} the {title} by "
        f"{numbers.change(abs(size))} ({interval} {numbers.changes(sorted(map(abs, limits)))})."
    )


def changes(analysis: StudyAnalysis) -> list[tuple[str, Change]]:
    """The whole intervention's effect, then each component's, under their names."""
    decision, doses = analysis.decision, analysis.observed.trial.doses
    named = [(f"{say.capital(arm)}, as delivered", own) for arm, own in decision.each_arm.items()]
    named = named or ([(WHOLE, decision.overall)] if decision.overall else [])
    for c in analysis.settings.components:
        ends = say.dose_range(c, *doses_compared(doses[c.column]))
        named.append((f"{say.axis_title(c)}, {ends}", decision.changes[c.column]))
    return named


def effects(analysis: StudyAnalysis, brief: bool = False) -> list[Row]:
    """Each effect on the outcome's own scale: as a difference, and as a ratio if there is one.

    When `brief`, the ratio takes the place of the two predictions.
    """
    numbers, rows = Numbers.of(analysis), []
    for name, found in changes(analysis):
        size, *limits = found.difference
        row = {
            "Effect of": name,
            "Predicted": f"{numbers.outcome(found.before)} → {numbers.outcome(found.after)}",
            "Difference": f"{numbers.change(size)} ({numbers.changes(limits)})",
        }
        if found.ratio:
            row[say.capital(_ratio_name(analysis))] = _ratio(found.ratio)
            if brief:
                del row["Predicted"]
        rows.append(row)
    return rows


def effects_basis(analysis: StudyAnalysis) -> str:
    several, fit = len(analysis.settings.components) > 1, analysis.fitted.fit
    sentences = [
        f"In brackets: {say.level(analysis.decision.level)} intervals.",
        "Other components are held at their latest average." * several,
        "Nobody went without the intervention, so its whole effect is not estimated."
        * (analysis.decision.overall is None),
        "The whole effect also compares centers with each other, as randomising allows."
        * (fit.model.center_effects and fit.uses_randomisation),
        answers.profile(analysis.decision, of_fit=True),
    ]
    return " ".join(filter(None, sentences))


def _ratio_name(analysis: StudyAnalysis) -> str:
    fit = analysis.fitted.fit
    if fit.model.link == "logit":
        return "odds ratio"
    return RATIOS.get(fit.trial.family.name, "ratio of means")


def _ratio(ratio: Span) -> str:
    size, low, high = (
        say.fixed(value, say.decimals_for(value, 2 + (value >= 1))) for value in ratio
    )
    return f"{size} ({low} to {high})"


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


def test_table(analysis: StudyAnalysis) -> list[Row]:
    decision = analysis.decision
    found = {name: t.p for key, name in TEST_NAMES.items() if (t := decision.fit.tests.get(key))}
    if fit := decision.fit.each_arm:
        own = (fit.coefficients()[term].p for term in fit.terms.dose_names)
        names = (f"{say.capital(arm)} against control, adjusted" for arm in decision.each_arm)
        pooled = {n.replace("Intervention", "All active arms"): p for n, p in found.items()}
        found = dict(zip(names, own, strict=True)) | pooled
    return [{"Test": name, "p": say.p_value(p)} for name, p in found.items()]


def clustering(analysis: StudyAnalysis) -> str:
    """How alike a center's patients are, for when that is no cause for a warning."""
    fitted = analysis.fitted
    if fitted.trial.center is None and not fitted.trial.rows_are_clusters:
        return "Without a center column, it cannot be checked whether centers differ."
    if fitted.clustering is None:
        return "These data cannot tell whether centers differ more than the model allows."
    start = "Beyond the center effects, the" if fitted.fit.model.center_effects else "The"
    icc = f"{start} intraclass correlation is {say.fixed(fitted.clustering.icc, 3)}."
    if fitted.fit.model.by_group:
        return f"{icc} The chosen variance allows for it."
    text = f"{icc} There is no clear sign that centers differ more than the model allows."
    if fitted.widening is None or fitted.widening < 1.05:
        return text
    return f"{text} Clustered intervals would be up to {fitted.widening:.1f} times as wide."


def coefficients(analysis: StudyAnalysis, everything: bool = True) -> list[Row]:
    """The coefficients; without `everything`, not those of centers, periods or a few patients."""
    decision = analysis.decision
    blocks = decision.fit.terms.blocks
    hidden = {
        n for b in blocks if b.role in ("center", "period") and not everything for n in b.names
    }
    privacy, rows = Privacy(analysis.study), []
    for column, values in decision.fit.trial.covariates.items():
        for level in values.levels if isinstance(values, Labels) and not everything else ():
            hidden |= {f"{column}[{level}]"} if privacy.is_private(column, level) else set()
    for name, effect in decision.fit.coefficients(decision.level).items():
        if name not in hidden:
            estimate, lower, upper, se = rounded(effect)
            rows.append({
                "Term": say.capital(Numbers.of(analysis).term(name)),
                "Effect": estimate,
                f"{say.level(decision.level)} interval": f"{lower} to {upper}",
                "Standard error": se,
                "p": say.p_value(effect.p),
            })  # fmt: skip
    return rows


def rounded(effect: Coefficient) -> list[str]:
    decimals = max(say.decimals_for(effect.se, 2), min(say.decimals_for(abs(effect.estimate)), 3))
    return [
        say.fixed(v, decimals) for v in (effect.estimate, effect.lower, effect.upper, effect.se)
    ]
