"""The one list of a study's warnings. Pages, the report and the JSON all choose from it."""

from collections.abc import Callable, Iterable

from lago_app.analysis.study import StudyAnalysis
from lago_app.views.notices import data, form, model, package, plan, running, timing
from lago_app.views.notices.notice import Notice, Results
from lago_app.waiting import each

Check = Callable[[StudyAnalysis], Iterable[Notice]]

# The most important first, each with the results that it casts doubt on.
CHECKS: dict[Check, Results] = {
    package.placeholder: Results.ENTRIES | Results.DECISIONS,
    package.what_if: Results.ENTRIES | Results.DECISIONS,
    package.change_direction: Results.DECISIONS,
    package.no_covariance: Results.PACKAGE,
    data.misread: Results.DATA | Results.FITTED,
    timing.dose_timing: Results.DATA | Results.FITTED,
    model.clustering: Results.EFFECTS | Results.PACKAGES,
    form.time_trend: Results.FITTED,
    model.wasteful_center_effects: Results.FITTED,
    form.periods_take_contrast: Results.FITTED,
    form.effect_over_time: Results.FITTED,
    timing.ignored_memory: Results.FITTED,
    timing.dose_memory: Results.EFFECTS,
    form.shape: Results.FITTED,
    model.fell_back: Results.FITTED,
    model.repeated_patients: Results.FITTED,
    model.unsuited_variance: Results.EFFECTS | Results.PACKAGES,
    model.few_behind_effect: Results.EFFECTS,
    model.wrong_direction: Results.FITTED,
    model.one_center: Results.EFFECTS | Results.PACKAGES,
    model.unclear_effect: Results.EFFECTS,
    model.nearly_collinear: Results.EFFECTS,
    model.uneven_errors: Results.EFFECTS,
    model.unused_setting: Results.EFFECTS | Results.PACKAGE,
    form.turns_down: Results.EFFECTS | Results.PACKAGES,
    package.untried_mix: Results.PACKAGES,
    package.extrapolation: Results.PACKAGE,
    timing.beyond_follow_up: Results.PACKAGES,
    package.power_goal_met: Results.DECISIONS,
    package.not_proven: Results.PACKAGE,
    package.impossible_probability: Results.PACKAGE,
    package.unusual_profile: Results.PACKAGE,
    package.odd_costs: Results.PACKAGES,
    package.tie: Results.PACKAGE,
    data.further_outcomes: Results.EFFECTS | Results.PACKAGES,
    running.record_altered: Results.CENTERS,
    running.wedge_as_parallel: Results.POWER,
    running.absent_centers: Results.CENTERS | Results.POWER,
    running.late_start: Results.CENTERS | Results.POWER,
    running.chosen_without_start: Results.CENTERS,
    plan.chosen_against_rules: Results.CENTERS,
    plan.center_extrapolation: Results.CENTERS,
    plan.futile: Results.CENTERS | Results.POWER,
    plan.little_variation: Results.CENTERS,
    plan.power_ignores_clustering: Results.POWER,
    plan.many_centers: Results.CENTERS,
    data.rows_left_out: Results.DATA,
}
# The others look at data.
OF_WHAT_IFS = {package.placeholder, package.what_if, package.change_direction, package.tie}
OF_WHAT_IFS |= {package.no_covariance, package.not_proven, package.odd_costs}


def notices(analysis: StudyAnalysis, shown: Results = Results.ALL) -> list[Notice]:
    """The warnings on the results that are shown. No other check is run."""
    return [notice for found in by_check(analysis, shown).values() for notice in found]


def by_check(
    analysis: StudyAnalysis, shown: Results, but: Results | None = None
) -> dict[Check, list[Notice]]:
    """Without the checks that also doubt the results in `but`."""
    due = [check for check, own in CHECKS.items() if own & shown and not (but and own & but)]
    due = [check for check in due if check in OF_WHAT_IFS or not analysis.is_what_if]
    found = each("Checking the results", lambda check: [*check(analysis)], due)
    return dict(zip(due, found, strict=True))
