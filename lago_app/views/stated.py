"""What do we suppose, and what did the data make of it?"""

from lago_app.analysis.package.decision import doses_of
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.stated import covariates_at, dose_of
from lago_app.views import numbers as say
from lago_app.views.blocks import Note, View
from lago_app.views.numbers import Numbers
from lago_app.views.table import Column, Figure, Row, Table
from lago_core import LagoError
from lago_core.packages.response import Response, response_of
from lago_core.packages.whatif.curves import gains_alone

RANGE = 0.9


def rests_on(analysis: StudyAnalysis) -> str:
    """For every answer of a what-if."""
    if not analysis.is_what_if:
        return ""
    source = analysis.settings.stated.source.strip().removesuffix(".")
    whose = f": {source}" if source else ", whose source is not given"
    return f"This rests on stated effects, not on data{whose}."


def supposed(analysis: StudyAnalysis) -> View:
    """What each component adds alone. Where there are data, beside what they show."""
    settings = analysis.settings
    if not settings.stated.is_given:
        return
    try:
        stated = analysis.stated
        own = response_of(stated.surface(covariates_at(settings)))
    except LagoError as error:
        if analysis.is_what_if:
            raise
        yield Note(f"The stated effects no longer suit this study, and are not shown. {error}")
        return
    doses = [dose_of(stated, c) for c in settings.components]
    names = [f"{say.amount(c, d)} alone" for c, d in zip(settings.components, doses, strict=True)]
    responses = {"Stated": own} | (
        {} if analysis.is_what_if else {"Found": analysis.decision.response}
    )
    rows: list[Row] = [{"With": say.capital(name)} for name in ("no package", *names)]
    for heading, response in responses.items():
        column = Column(heading, parts=("", "low", "high"))
        for row, figure in zip(rows, _figures(Numbers.of(analysis), response, doses), strict=True):
            row[column] = figure
    note = "In brackets, the range that holds the truth nine times in ten." * (
        not own.known or len(responses) > 1
    )
    source = settings.stated.source.strip().removesuffix(".")
    note += f" Stated by: {source}." * bool(source and len(responses) > 1)
    note += " What was stated plays no part in the analysis." * (len(responses) > 1)
    yield Table("Stated effects", rows, note.strip())


def _figures(numbers: Numbers, response: Response, doses: list[float]) -> list[Figure]:
    found = []
    for index, (middle, *ends) in enumerate(gains_alone(response, doses, RANGE).tolist()):
        said = "+" * (middle > 0) + numbers.change(middle) if index else numbers.outcome(middle)
        between = numbers.changes(ends) if index else numbers.between(ends)
        sure = len({*between.split(" to ")}) == 1
        found.append(Figure((middle, *ends), said if sure else f"{said} ({between})"))
    return found


def methods(analysis: StudyAnalysis) -> list[str]:
    given, stated = analysis.settings.stated, analysis.stated
    how = (
        f"Each guess was taken as a normal distribution on the {stated.model.link} scale, with any "
        "range as its middle 90%, and the guesses as independent."
    )
    if given.coefficients:
        kind = "covariance" if given.covariance else "standard errors, taken as independent"
        spread = f"normal, with the stated {kind}" if stated.covariance.any() else "known"
        how = f"The coefficients, on the {stated.model.link} scale, were taken as {spread}."
    shape = (
        "Each dose's curve was drawn from several shapes that pass through its guess."
        if stated.unsure_of_shapes
        else "The shape of each dose's effect was taken as known."
    )
    return [rests_on(analysis), how, shape]


def saved(analysis: StudyAnalysis, what_if: StudyAnalysis) -> str:
    """How far a study's what-if answers otherwise than the study."""
    start = "The file holds the fitted effects, prices, rules and goal, and no patient's row."
    if analysis.settings.has_placeholders or not (own := what_if.decision.recommendation):
        return start
    numbers, full = Numbers.of(analysis), analysis.decision.any_problem.predict(own.package)
    best, first = analysis.decision.recommendation, analysis.decision.any_problem.goals[0]
    chance = say.chance(
        float(first.judged.chance(doses_of(own), first.goal_in_draws, first.goal.sign))
    )
    further = ", and leaves out further goals" * bool(analysis.settings.also)
    other = (
        "the same"
        if best and best.package == own.package
        else best and numbers.offer(best.package, best.cost)
    )
    return (
        f"{start} It takes their form as known{further}. "
        f"Its answer is {numbers.offer(own.package, own.cost)}, where this study's is {other}. "
        f"For that package it expects {numbers.outcome(own.mean)}, with a chance of "
        f"{say.chance(own.picked.chance)}; the full forecast expects "
        f"{numbers.outcome(full.picked.mean)}, with {chance}."
    )
