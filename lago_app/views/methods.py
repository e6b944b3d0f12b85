"""The methods, written from the settings in force, and their references."""

from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.choices import LINK_WORDS, VARIANCE_WORDS
from lago_app.schema.shared import readable
from lago_app.schema.study import StudyComponent
from lago_app.views import numbers as say
from lago_app.views import stated
from lago_app.views.blocks import (
    Caption,
    Paragraph,
    Section,
    in_order,
)
from lago_app.views.data import doses, preparation, reading, trial
from lago_app.views.fit import assumptions
from lago_app.views.next_stage import centers
from lago_app.views.numbers import Numbers
from lago_app.views.package import about_rules, answers
from lago_core import __version__
from lago_core.errors import listed
from lago_core.trial.memory import ONCE

REFERENCES = {
    "Andrews, Kitagawa and McCloskey 2024": "Andrews I, Kitagawa T, McCloskey A (2024). Inference "
    "on winners. The Quarterly Journal of Economics 139(1), 305–358.",
    "Bing et al. 2025": "Bing A, Spiegelman D, Nevo D, Lok JJ (2025). Learn-As-you-GO (LAGO) "
    "trials: optimizing treatments and preventing trial failure through ongoing learning. "
    "Biometrics 81(2), ujaf061.",
    "Hoeting et al. 1999": "Hoeting JA, Madigan D, Raftery AE, Volinsky CT (1999). Bayesian model "
    "averaging: a tutorial. Statistical Science 14(4), 382–417.",
    "Hooper et al. 2016": "Hooper R, Teerenstra S, de Hoop E, Eldridge S (2016). Sample size "
    "calculation for stepped wedge and other longitudinal cluster randomised trials. Statistics in "
    "Medicine 35(26), 4718–4728.",
    "Hussey and Hughes": "Hussey MA, Hughes JP (2007). Design and analysis of stepped wedge "
    "cluster randomized trials. Contemporary Clinical Trials 28(2), 182–191.",
    "Kenny et al. 2022": "Kenny A, Voldal EC, Xia F, Heagerty PJ, Hughes JP (2022). Analysis of "
    "stepped wedge cluster randomized trials in the presence of a time-varying treatment effect. "
    "Statistics in Medicine 41(22), 4311–4339.",
    "MacKinnon, Nielsen and Webb 2023": "MacKinnon JG, Nielsen MØ, Webb MD (2023). Fast and "
    "reliable jackknife and bootstrap methods for cluster-robust inference. Journal of Applied "
    "Econometrics 38(5), 671–694.",
    "Mancl and DeRouen 2001": "Mancl LA, DeRouen TA (2001). A covariance estimator for GEE with "
    "improved small-sample properties. Biometrics 57(1), 126–134.",
    "Nevo, Lok and Spiegelman 2021": "Nevo D, Lok JJ, Spiegelman D (2021). Analysis of "
    "“learn-as-you-go” (LAGO) studies. The Annals of Statistics 49(2), 793–819.",
}
DRAWS = {
    "fitted": "The draws follow the fitted model and its variance, with the components' effects "
    "drawn towards each other, since packages are picked from the data that judge them "
    "(Andrews, Kitagawa and McCloskey 2024).",
    "averaged": "The draws come from Bayesian model averaging (Hoeting et al. 1999) over the shape "
    "of each dose, an effect of getting any package, an effect that changes with time since a "
    "center started (Kenny et al. 2022) and an interaction, with random effects of any centers. "
    "Shapes and interactions that the study states were taken as known.",
}
MEMORIES = (
    "They also averaged over whether a dose carries over, wears off or acts a period late. Beyond "
    "the longest follow-up they credited no further gain, and let any wearing off go on."
)
WEIGHED = {
    "fitted": "",
    "averaged": "The forecast weighed the forms of the response by how well each predicted the "
    "outcomes. No coefficient or test depends on those weights.",
}


def sections(analysis: StudyAnalysis) -> list[Section]:
    """Methods, then the references that they cite."""
    parts = _of_what_if(analysis) if analysis.is_what_if else _of_trial(analysis)
    texts = {title: " ".join(filter(None, sentences)) for title, sentences in parts.items()}
    subsections = [Section(title, [text]) for title, text in texts.items() if text]
    return [Section("Methods", subsections), *references(subsections)]


def _of_what_if(analysis: StudyAnalysis) -> dict[str, list[str]]:
    made = f"It was worked out in LAGO Workbench {__version__}, after Bing et al. 2025."
    return {
        "Stated effects": [*stated.methods(analysis), made],
        "Forecast of a package's outcome": []
        if analysis.response.known
        else _uncertainty(analysis),
        "Choice of the package": _optimum(analysis),
    }


def _of_trial(analysis: StudyAnalysis) -> dict[str, list[str]]:
    return {
        "Design and data": _data(analysis),
        "Model": _model(analysis),
        "Tests": _tests(analysis),
        "Forecast of a package's outcome": _uncertainty(analysis),
        "Choice of the package": _optimum(analysis),
        "The next stage": [*_next_stage(analysis), *centers.methods(analysis)],
        "What the investigators specified": _specified(analysis),
        "What the data chose": _chosen(analysis),
    }


def references(sections: list[Section]) -> list[Section]:
    text = " ".join(b.text for b in in_order(sections, pictures=False) if isinstance(b, Paragraph))
    cited = [reference for citation, reference in REFERENCES.items() if citation in text]
    return [Section("References", [*map(Caption, cited)])] if cited else []


def _data(analysis: StudyAnalysis) -> list[str]:
    rows = analysis.observed.rows
    return [
        trial.layout(analysis),
        "We used the Learn-As-you-GO method (Nevo, Lok and Spiegelman 2021; Bing et al. 2025), in "
        f"LAGO Workbench {__version__}.",
        f"The analysis pooled {answers.data_summary(analysis)}",
        "Rows that lacked a value were left out, and none was imputed." * bool(rows.lacking),
        "The appendix lists how the data were prepared."
        * bool(preparation.what_was_done(analysis.study)),
    ]


def _specified(analysis: StudyAnalysis) -> list[str]:
    settings, model = analysis.settings, analysis.fitted.fit.model
    parts = {
        "the outcome": True,
        "the components": True,
        "the covariates": settings.covariates,
        "the interactions": model.interactions,
        "the shapes of the doses": model.shapes,
        "the terms for centers and time, and the variance": not analysis.chooses_model_anew,
        "the costs": not settings.has_placeholders,
        "the goal": analysis.decision.problem,
    }
    dates = listed(dict.fromkeys(record.date[:10] for record in settings.decisions))
    return [
        f"The investigators specified {listed(part for part, has in parts.items() if has)}.",
        f"Decisions were recorded, with the settings then in force, on {dates}." * bool(dates),
    ]


def _chosen(analysis: StudyAnalysis) -> list[str]:
    fit, settings = analysis.fitted.fit, analysis.settings
    lost = assumptions.done_without(fit.lost)
    ranged = listed(c.title for c in settings.components if c.bounds_from_data)
    return [
        "The terms for centers and time, and the variance, followed by a fixed rule from the "
        "trial's layout, without regard to the outcomes." * analysis.chooses_model_anew,
        f"The data could not support the {lost} beside the other terms, so the model did without."
        * bool(lost),
        assumptions.before_and_after(fit),
        WEIGHED[analysis.fitted.response.kind],
        f"The doses allowed of {ranged} are the range of those delivered." * bool(ranged),
        "The recommended package was chosen from the same data that judge it."
        * bool(analysis.decision.problem),
    ]


def _model(analysis: StudyAnalysis) -> list[str]:
    settings, fit = analysis.settings, analysis.fitted.fit
    model, outcome = fit.model, settings.outcome.label or readable(settings.outcome.column or "")
    terms = [Numbers.of(analysis).term(name) for name in fit.terms.dose_names]
    others = [readable(block.name) for block in fit.terms.blocks if block.role == "covariate"]
    others += ["fixed center effects"] * model.center_effects
    others += ["random effects of centers and of their periods"] * model.random_centers
    others += [f"{say.time_noun(fit.trial)} effects"] * bool(fit.terms.block("period"))
    others += ["a linear trend"] * bool(fit.terms.block("trend"))
    estimator, link = model.estimator.replace("least-", "least "), LINK_WORDS[model.link].in_methods
    if not (fit.trial.family.dispersed or fit.trial.weighted) and estimator == "quasi-likelihood":
        estimator = "maximum likelihood"
    variance = VARIANCE_WORDS[model.variance].in_methods.format(f"{model.cluster}s")
    exposure = settings.outcome.exposure
    return [
        f"The mean of the {settings.outcome.kind} outcome, {outcome}, was modelled "
        f"with the {link} link on the delivered doses of {listed(terms)}"
        + (f", adjusting for {listed(others)}" if others else "")
        + (f", with the log of {readable(exposure)} as an offset" if exposure else "")
        + (", without an intercept" if not model.intercept else "")
        + ".",
        doses.how_given(analysis) * bool(settings.ways),
        "A dose given once entered the model as its center's total so far, by the whole log of "
        "doses." * (ONCE in settings.ways.values() and fit.trial.history is not None),
        f"Coefficients were estimated by {estimator}"
        + (" with sampling weights" if settings.data.weights else "")
        + f", and their uncertainty by {variance}.",
        "A center with no events, or only events, would be given half an event of the other kind."
        * (model.center_effects and model.shrink_centers),
    ]


def _tests(analysis: StudyAnalysis) -> list[str]:
    fit = analysis.fitted.fit
    arms = "The arms were compared by a Wald test of an arm indicator in place of the doses"
    if fit.each_arm:
        arms += ", each active arm against control, with no allowance for multiplicity"
    mixed = (
        "Since allocation was random, that comparison and the overall effect weighted the data as "
        "a mixed model would, with random effects of centers and of their periods (Hussey and "
        "Hughes 2007; Hooper et al. 2016), and took their errors from the jackknife over centers."
    )
    return [
        f"{arms}." * bool(fit.arms),
        mixed * fit.uses_randomisation,
        "The components were tested together, by a Wald test that all dose terms are zero.",
        "The unadjusted comparison is a two-sample Z test that takes patients as independent."
        * ("arms" in fit.tests),
        f"Tests are two-sided. Intervals are at the {say.level(analysis.decision.level)} level.",
        "The intraclass correlation is on the outcome's own scale, from restricted maximum "
        "likelihood, with a Satterthwaite interval." * bool(analysis.decision.intraclass),
    ]


def _optimum(analysis: StudyAnalysis) -> list[str]:
    decision, goal = analysis.decision, analysis.settings.goal
    if (best := decision.recommendation) is None:
        return []
    offer = "; ".join(_component(analysis, c) for c in analysis.settings.components)
    change = ""
    if goal.change is not None and not (decision.outlook and decision.outlook.binding == "power"):
        change = (
            f" (a change of {Numbers.of(analysis).change(goal.change, True)} from no intervention)"
        )
    rules = about_rules.rules(numbers := Numbers.of(analysis))
    further = [
        f"{about_rules.wanted(analysis, also)} for the {about_rules.subject(analysis, also)}"
        for also in analysis.settings.also
    ]
    ending = {
        "optimal": "The optimum is global, to one part in a million."
        if best.proven
        else answers.proof(best),
        "unreachable": "No package did, so the cheapest with nine tenths of the best one's "
        "gain over none is reported."
        if analysis.settings.goal.unreachable == "near-best"
        else "No package did, so the one with the best predicted mean is reported.",
        "shrunk": "No package did, so we used the shrinking rule (Nevo, Lok and Spiegelman 2021).",
    }
    return [
        "We sought the cheapest package with a predicted mean of "
        f"{answers.goal(analysis, best.target)}{change}, over these doses and costs: {offer}.",
        f"Costs were those{numbers.timing.span}, and the goal was for the end of that time."
        * bool(analysis.settings.ways),
        f"Packages had to keep these rules: {'; '.join(rules)}." if rules else "",
        f"They also had to give {listed(further)}. Each outcome or subgroup had its own fit, and "
        "their draws were joined by the correlation of the centers' scores."
        if further
        else "",
        *(f"For '{a.name}': {reading.of_goal(analysis, a)}" for a in analysis.settings.also),
        ending[best.status],
        f"The sure package is the cheapest whose chance is {say.level(decision.assurance)}."
        * (not decision.response.known),
        answers.profile(decision),
        ""
        if goal.budget is None
        else f"We also sought the best mean within {Numbers.of(analysis).cost(goal.budget)}.",
        "The search was repeated under each scenario's prices, bounds, profile and goal."
        if analysis.settings.scenarios
        else "",
    ]


def _component(analysis: StudyAnalysis, component: StudyComponent) -> str:
    low, high = component.bounds
    steps = f" in steps of {say.exact(component.step)}" if component.step else ""
    allowed = f"{component.title} from {say.exact(low)} to {say.exact(high)}{steps}"
    allowed = f"{component.title}, given or not" if component.is_switch else allowed
    allowed = f"{allowed} {Numbers.of(analysis).timing.when(component)}".strip()
    costs = [Numbers.of(analysis).cost_curve(component.priced_cost)]
    costs += about_rules.extra_costs(Numbers.of(analysis), component)
    return f"{allowed}, at {' plus '.join(costs)}"


def _uncertainty(analysis: StudyAnalysis) -> list[str]:
    decision = analysis.decision
    sentences = [
        "Each package's expected outcome, interval and chance of reaching the goal are the median, "
        "the quantiles and the share of seeded draws of the response.",
        DRAWS.get(decision.response.kind, ""),
        MEMORIES * (decision.response.over_patients and bool(decision.fit.trial.history)),
        "A dose's effect is the difference between two such medians, with the quantiles of the "
        "drawn differences.",
    ]
    if found := decision.confidence_set:
        sentences.append(
            "The confidence set comprises the packages whose interval contains "
            + ("some goal and that clearly miss none" if analysis.settings.also else "the goal")
            + f", on a grid with steps of {listed(map(say.exact, found.grid))}"
            + (", from which a seeded quasi-random sample was evaluated" if found.sampled else "")
            + "."
        )
    return sentences


def _next_stage(analysis: StudyAnalysis) -> list[str]:
    projection, wanted = analysis.decision.projection, analysis.settings.next_stage
    if projection is None:
        return []
    plan = projection.plan
    return [
        f"The {plan.approach} power of the final two-sample test was projected for "
        f"{say.counted(plan.centers, 'further center')} of "
        f"{say.counted(plan.patients_per_center, 'patient')}, half of them controls, with an "
        f"intraclass correlation of {say.exact(plan.icc)}"
        + ", estimated from the data so far" * (wanted.icc == "estimated")
        + ("" if plan.control_icc is None else f", or {say.exact(plan.control_icc)} in control")
        + " (arXiv:2509.11479).",
        (
            f"The package was required to give at least {say.level(wanted.power or 0)} power."
            if wanted.power is not None
            else ""
        ),
        (
            f"Futility was defined as less than {say.level(wanted.futility or 0)} power under the "
            "strongest package."
            if wanted.futility is not None
            else ""
        ),
    ]
