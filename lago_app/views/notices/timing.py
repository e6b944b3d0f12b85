"""Warnings on how doses are given, and on how long they last."""

from collections.abc import Iterator, Mapping
from functools import partial

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.offers import Question, answering_no
from lago_app.intake.reading.roles import with_given
from lago_app.views import numbers as say
from lago_app.views.data import doses
from lago_app.views.notices.form import AVERAGE
from lago_app.views.notices.notice import Notice, Remedy
from lago_app.views.numbers import Numbers
from lago_app.views.package import course
from lago_core.errors import listed, quoted
from lago_core.trial.giving import AMBIGUOUS
from lago_core.trial.memory import EACH_PERIOD, GIVEN, IN_TOTAL, ONCE

# What a study says, and how its column looks, where both cannot be right.
AT_ODDS = {(ONCE, AMBIGUOUS), (ONCE, IN_TOTAL), (EACH_PERIOD, ONCE)}


def dose_timing(analysis: StudyAnalysis) -> Iterator[Notice]:
    """What the data show is offered first. Then the rest are asked about, one at a time."""
    log, components, noun = (
        analysis.observed.log,
        analysis.settings.components,
        doses.noun(analysis),
    )
    seems = {c.column: log.seems[c.column] if log else None for c in components if not c.given}
    clear = {name: way for name, way in seems.items() if way in GIVEN}
    recurs = analysis.horizon > 1 or bool(analysis.settings.ways)
    if {*clear.values()} - {EACH_PERIOD} or (clear and recurs):
        looks = listed(
            f"'{n}' seems to be {doses.LOOKS[way].format(noun)}" for n, way in clear.items()
        )
        harm = f"each row's dose counts as all that is at work, and is paid for one {noun}"
        yield Notice(
            "dose-timing",
            f"The study does not say how its doses are given. In the data, {looks}. Until it says "
            f"so, {harm}. The effects and the costs may then be far off.",
            _remedy(analysis, "Read them so", clear),
        )
    elif unsure := [n for n, way in seems.items() if way == AMBIGUOUS or recurs]:
        name, title = unsure[0], Numbers.of(analysis).component(unsure[0]).title
        why = f"'{name}' mostly stands unchanged on a center's rows. " * (seems[name] == AMBIGUOUS)
        once = _remedy(
            analysis, f"{say.capital(title)}: once", {name: doses.paid_once(seems[name])}
        )
        again = _remedy(analysis, f"{say.capital(title)}: every {noun}", {name: EACH_PERIOD})
        yield Notice(
            "dose-timing",
            f"{why}Is '{name}' paid once, or every {noun}? Until the study says, it is paid once."
            + f" The same goes for {quoted(unsure[1:])}." * bool(unsure[1:]),
            Remedy(once.label, once.edit, f'{once.in_file[:-1]}, or else "{EACH_PERIOD}".'),
            again,
        )
    for c in components if log else ():
        assert log
        asked, way = Question("dose-timing", "", about=c.column), log.seems[c.column]
        if (c.given, way) in AT_ODDS and asked.name not in analysis.settings.answered:
            way, no = doses.paid_once(way) if way != IN_TOTAL else IN_TOTAL, answering_no(asked)
            yield Notice(
                "dose-timing",
                f"The study takes '{c.column}' to be {doses.LOOKS[c.given or ''].format(noun)}, "
                f"but in the data it seems to be {doses.LOOKS[way].format(noun)}. Is it?",
                _remedy(analysis, f"Yes: read {c.title} so", {c.column: way}),
                Remedy(no.label, no.edit, no.in_file),
            )


def _remedy(analysis: StudyAnalysis, label: str, ways: Mapping[str, str | None]) -> Remedy:
    keys = listed(f"under '{name}' set given = \"{way}\"" for name, way in ways.items())
    edit = partial(with_given, table=analysis.study.table, ways=ways)
    return Remedy(label, edit, f"{say.capital(keys)}.")


def dose_memory(analysis: StudyAnalysis) -> Iterator[Notice]:
    """Under a forecast that allows for it, only the fit's own figure is in doubt."""
    if analysis.fitted.response.learns_form:
        for name, found in _misleading(analysis).items():
            yield Notice(
                "dose-memory",
                f"{found} So the fit's own coefficient for '{name}' misleads. Go by its curve, "
                "which allows for that, as the packages do.",
            )


def ignored_memory(analysis: StudyAnalysis) -> Iterator[Notice]:
    if not analysis.fitted.response.learns_form:
        for name, found in _misleading(analysis).items():
            said = f"So the fit's figure for '{name}' misleads, and so do the packages."
            yield Notice("dose-memory", f"{found} {said}", AVERAGE)


def _misleading(analysis: StudyAnalysis) -> dict[str, str]:
    found = analysis.fitted.memories
    return {name: said for name, said in course.memories(analysis).items() if found[name].misleads}


def beyond_follow_up(analysis: StudyAnalysis) -> Iterator[Notice]:
    followed, (horizon, noun, _) = analysis.observed.trial.follow_up, Numbers.of(analysis).timing
    if horizon > followed:
        beyond = (
            "nothing gains any further, and whatever wears off goes on doing so"
            if analysis.fitted.response.learns_form and analysis.settings.ways
            else "the effect is taken to last"
        )
        yield Notice(
            "beyond-follow-up",
            f"The plan is for {say.counted(horizon, noun)}, but no center was followed for more "
            f"than {followed:,}. After that, {beyond}. The data cannot vouch for it.",
        )
