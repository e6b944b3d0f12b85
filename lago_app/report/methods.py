"""The methods paragraph, written from the settings in force, and its references."""

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.study.settings import Component, readable
from lago_app.wording import about_forecast, about_rows, about_rules, about_stages, answers
from lago_app.wording import numbers as say
from lago_app.wording.choices import LINK_WORDS, VARIANCE_WORDS
from lago_app.wording.numbers import Numbers
from lago_core import __version__
from lago_core.errors import listed

REFERENCES = {
    "Andrews, Kitagawa and McCloskey 2024": "Andrews I, Kitagawa T, McCloskey A (2024). Inference "
    "on winners. The Quarterly Journal of Economics 139(1), 305–358.",
    "Bing et al. 2025": "Bing A, Spiegelman D, Nevo D, Lok JJ (2025). Learn-As-you-GO (LAGO) "
    "trials: optimizing treatments and preventing trial failure through ongoing learning. "
    "Biometrics 81(2), ujaf061.",
    "Hoeting et al. 1999": "Hoeting JA, Madigan D, Raftery AE, Volinsky CT (1999). Bayesian model "
    "averaging: a tutorial. Statistical Science 14(4), 382–417.",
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


def paragraph(analysis: StudyAnalysis) -> str:
    parts = (_data, _model, _tests, _optimum, _uncertainty, _next_stage, about_stages.methods)
    sentences = [sentence for part in parts for sentence in part(analysis) if sentence]
    return " ".join([*sentences, f"Calculations used LAGO Workbench {__version__}."])


def references(text: str) -> list[str]:
    return [reference for citation, reference in REFERENCES.items() if citation in text]


def _data(analysis: StudyAnalysis) -> list[str]:
    rows = analysis.observed.rows
    return [
        "We used the Learn-As-you-GO method (Nevo, Lok and Spiegelman 2021; Bing et al. 2025).",
        f"The analysis pooled {answers.data_summary(analysis)}",
        *about_rows.preparation(analysis.study),
        ("Rows that lacked a value were left out." if rows.lacking else ""),
    ]


def _model(analysis: StudyAnalysis) -> list[str]:
    settings, fit = analysis.settings, analysis.fitted.fit
    model, outcome = fit.model, settings.outcome.label or readable(settings.outcome.column or "")
    terms = [Numbers.of(analysis).term(name) for name in fit.terms.dose_names]
    others = [readable(block.name) for block in fit.terms.blocks if block.role == "covariate"]
    others += ["center effects (arXiv:2604.13276)"] * model.center_effects
    others += [f"{answers.time_noun(fit.trial)} effects"] * model.period_effects
    others += ["a linear trend"] * model.trend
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
        f"Coefficients were estimated by {estimator}"
        + (" with sampling weights" if settings.data.weights else "")
        + f", and their uncertainty by {variance}.",
        "A center with no events, or only events, would be given half an event of the other kind."
        * (model.center_effects and model.shrink_centers),
    ]


def _tests(analysis: StudyAnalysis) -> list[str]:
    names = {
        "components": "a Wald test that all dose terms are zero",
        "arms": "a two-sample Z test of the arms that treats patients as independent",
        "arms_adjusted": "a Wald test of an arm indicator in place of the doses",
    }
    return [f"We report {listed(names[test] for test in analysis.fitted.fit.tests)}."]


def _optimum(analysis: StudyAnalysis) -> list[str]:
    decision, goal = analysis.decision, analysis.settings.goal
    if (best := decision.recommendation) is None:
        return []
    offer = "; ".join(_component(analysis, c) for c in analysis.settings.components)
    change = ""
    if goal.change is not None and not (decision.outlook and decision.outlook.binding == "power"):
        change = (
            f" (a change of {Numbers.of(analysis).outcome(goal.change, True)} from no intervention)"
        )
    rules = about_rules.rules(analysis)
    further = [
        f"{about_rules.wanted(analysis, also)} for the {about_rules.subject(analysis, also)}"
        for also in analysis.settings.also
    ]
    ending = {
        "optimal": "The optimum is global, to one part in a million."
        if best.proven
        else answers.proof(best),
        "unreachable": "No package did, so the one with the best predicted mean is reported.",
        "shrunk": "No package did, so we used the shrinking rule (Nevo, Lok and Spiegelman 2021).",
    }
    return [
        "We sought the cheapest package with a predicted mean of "
        f"{answers.goal(analysis, best.target)}{change}, over these doses and costs: {offer}.",
        f"Packages had to keep these rules: {'; '.join(rules)}." if rules else "",
        f"They also had to give {listed(further)}. Each outcome or subgroup had its own fit, and "
        "their draws were joined by the correlation of the centers' scores."
        if further
        else "",
        ending[best.status],
        answers.profile(decision),
        ""
        if goal.budget is None
        else f"We also sought the best mean within {Numbers.of(analysis).money(goal.budget)}.",
        "The search was repeated under each scenario's prices, bounds, profile and goal."
        if analysis.settings.scenarios
        else "",
    ]


def _component(analysis: StudyAnalysis, component: Component) -> str:
    low, high = component.bounds
    steps = f" in steps of {say.exact(component.step)}" if component.step else ""
    doses = f"{component.title} from {say.exact(low)} to {say.exact(high)}{steps}"
    costs = [Numbers.of(analysis).cost_curve(component.priced_cost)]
    return f"{doses}, at {' plus '.join(costs + about_rules.extra_costs(analysis, component))}"


def _uncertainty(analysis: StudyAnalysis) -> list[str]:
    decision = analysis.decision
    if decision.problem is None or (found := decision.confidence_set) is None:
        return []
    scope = (
        "and all covariate values" if decision.problem.band == "all-centers" else "at this profile"
    )
    band = f"A Scheffé band holds simultaneously for all packages {scope}."
    if decision.problem.averaged:
        band = "The band is the intervals, stretched to hold for all packages in as many draws."
    return [
        about_forecast.methods(analysis),
        f"Intervals are at the {say.level(decision.level)} level. {band}",
        "The confidence set comprises the packages whose interval contains the goal, on a grid "
        f"with steps of {listed(map(say.exact, found.grid))}"
        + (", from which a seeded quasi-random sample was evaluated" if found.sampled else "")
        + ".",
        f"The sure package is the cheapest whose chance is {say.level(decision.assurance)}.",
    ]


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
