"""With one budget, who gets what, what does it buy, and is it worth learning more first?"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lago_app.analysis.scale_up import scale_up_of
from lago_app.analysis.study import StudyAnalysis
from lago_app.rounding import round_step, short
from lago_app.schema.shared import readable
from lago_app.views import numbers as say
from lago_app.views import stated
from lago_app.views.blocks import Alert, Caption, Lead, Note, Paragraph, Picture, Section, View
from lago_app.views.drawing import (
    BLUE,
    GREY,
    Spec,
    across,
    alt,
    are_whole,
    at,
    chart,
    drawing,
    layer,
    ticks,
    tips,
    up,
)
from lago_app.views.marks import CHOSEN, CURVE
from lago_app.views.numbers import Numbers, counted
from lago_app.views.package import gains, tables
from lago_app.views.table import Column, Row, Table
from lago_core.errors import listed, quoted

TITLE, DECIDE = "The scale-up", "Decide now, or run another stage?"
MOST_DOTS = 1000
# Of the gain: less than this is within the noise of the draws.
NEGLIGIBLE = 5e-4


def answer(analysis: StudyAnalysis) -> View:
    """The part that follows the budget's slider."""
    own, numbers = scale_up_of(analysis), Numbers.of(analysis)
    plan, what, money = own.plan, gains.Words(numbers), numbers.money
    if plan.gain <= 0:
        yield Lead(f"{numbers.cost(plan.budget)} buys no facility a package that would help.")
        return
    # Packages come in steps, so a little of any budget is left over.
    spent = plan.budget if plan.cost > 0.995 * plan.budget else plan.cost
    yield Lead(
        f"{numbers.cost(spent)} brings about {what.of(plan.gain)}, "
        f"at {what.each(plan.cost / plan.gain)}."
    )
    step = round_step(plan.budget / 10)
    more = max(own.offer.plan(plan.budget + step).gain - plan.gain, 0)
    (low, high), level = plan.interval, say.level(analysis.decision.level)
    costs = [money(short(plan.cost / gain, 3)) for gain in (high, low) if gain > 0]
    yield Paragraph(
        f"The {level} interval is {what.size(low)} to {what.size(high)}"
        + (f", or {' to '.join(costs)} each." if low > 0 else ".")
        if np.isfinite(low)
        else "",
        f"The next {money(step)} would bring {what.size(more)} more."
        if plan.price
        else "More money would buy nothing, since every facility has the most that helps.",
    )
    yield Caption(stated.rests_on(analysis))


def curve(analysis: StudyAnalysis) -> View:
    band = " The band is its interval." * (not analysis.response.known)
    yield Picture(
        "What each total budget buys", lambda: _curve(analysis), f"The square is this plan.{band}"
    )


def details(analysis: StudyAnalysis) -> View:
    own, numbers = scale_up_of(analysis), Numbers.of(analysis)
    plan = own.plan
    if outside := [f"{count:,} by their {readable(n)}" for n, count in own.unlike_trial.items()]:
        yield Alert(
            f"Of the {len(plan.choice):,} facilities, some lie outside the range of the trial's "
            f"centers: {listed(outside)}. A package may work otherwise there."
        )
    yield Paragraph(_simpler(analysis), *_floor(analysis))
    if further := own.further():
        said = listed(
            f"'{name}' to be {numbers.for_goal(name).outcome(mean)}"
            for name, mean in further.items()
        )
        yield f"Further goals are reported here, not enforced. Over all patients, expect {said}."
    shown = f", of which {MOST_DOTS:,} are shown" * (len(plan.choice) > MOST_DOTS)
    served = f"{(plan.choice > 0).sum():,} of {len(plan.choice):,}"
    about = f"Each dot is a facility{shown}. {served} get a package."
    picture = Picture("Each facility's doses", lambda: _doses(analysis), about)
    yield Section("Who gets what", [picture, by_group(analysis)])
    among = "" if own.options.exhaustive else " among the packages that are best for some budget"
    gap = say.percent(max(plan.gap, 1e-4), 2)
    close = f"is within {gap} of the best" if plan.gap > 1e-6 else "is the best"
    yield Caption(f"The plan {close}{among}. Its gain is summed over patients and time.")


def _simpler(analysis: StudyAnalysis) -> str:
    plan, numbers = scale_up_of(analysis).plan, Numbers.of(analysis)
    (doses, gain), what = plan.same_for_all, gains.Words(numbers)
    if not doses.any():
        return "The budget does not buy one and the same package for every facility."
    package = numbers.package(
        dict(zip(analysis.decision.surface.components, doses.tolist(), strict=True))
    )
    extra = plan.gain - gain
    if abs(extra) < 1e-6 * plan.gain:
        return f"One package for all ({package}) does as well as any plan."
    return (
        f"One package for all ({package}) would bring {what.size(gain)}. "
        f"This plan brings {what.size(abs(extra))} {'more' if extra >= 0 else 'fewer'}."
    )


def _floor(analysis: StudyAnalysis) -> list[str]:
    own, numbers = scale_up_of(analysis), Numbers.of(analysis)
    if own.keys.floor is None:
        return []
    lost = max(own.without_floor.gain - own.plan.gain, 0)
    short = [c.name for c, fails in zip(own.options.centers, own.offer.short, strict=True) if fails]
    return [
        f"Bringing every facility to the floor of "
        f"{numbers.outcome(own.keys.floor, trim=True)} takes "
        f"{numbers.money(own.offer.least)} of the budget. "
        "Without it, the gain would be "
        f"{say.apart(lost, gains.Words(numbers).size, among=own.plan.gain)}.",
        f"No package brings {quoted(short, 'or', most=4)} to it, so they get their strongest."
        * bool(short),
    ]


def each_facility(analysis: StudyAnalysis) -> Table:
    own, numbers = scale_up_of(analysis), Numbers.of(analysis)
    plan, mean = own.plan, own.options.mean
    groups = (own.scaling.listed and own.scaling.listed.groups) or []
    doses = [tables.dose_column(numbers, c) for c in analysis.settings.components]
    cost, gain = tables.cost_column(numbers), _gain_column(numbers)
    before, after = Column("Without it", numbers.outcome), Column("With it", numbers.outcome)
    rows = (
        {"Facility": center.name, _group_heading(analysis): groups[row] if groups else None}
        | dict(zip(doses, plan.doses[1, row].tolist(), strict=True))
        | {
            cost: plan.costs[row],
            gain: plan.gains[row],
            before: mean[row, 0],
            after: mean[row, plan.choice[row]],
        }
        for row, center in enumerate(own.options.centers)
    )
    had = any(not center.new for center in own.options.centers)
    return Table(
        "The plan for each facility",
        rows,
        "The trial's centers are given only what they have not had." * had,
    )


def by_group(analysis: StudyAnalysis) -> Table:
    own, numbers = scale_up_of(analysis), Numbers.of(analysis)
    groups = np.array((own.scaling.listed and own.scaling.listed.groups) or [])
    parts = {name: groups == name for name in sorted({*groups.tolist()})}
    rows: list[Row] = [
        {
            _group_heading(analysis): name,
            Column("Facilities", "{:,}".format): int(among.sum()),
            Column("With a package", "{:,}".format): int((own.plan.choice[among] > 0).sum()),
            tables.cost_column(numbers): own.plan.costs[among].sum(),
            _gain_column(numbers): own.plan.gains[among].sum(),
        }
        for name, among in [*parts.items(), *[("All", groups == groups)] * bool(parts)]
    ]
    return Table("Subtotals", rows)


def _group_heading(analysis: StudyAnalysis) -> str:
    heading = say.capital(readable(analysis.settings.scale_up.group or "group"))
    return "Group" if heading == "Facility" else heading


def _gain_column(numbers: Numbers) -> Column:
    return Column("Gain", gains.Words(numbers).size)


def _curve(analysis: StudyAnalysis) -> Spec:
    own, numbers = scale_up_of(analysis), Numbers.of(analysis)
    (costs, gained, (lower, upper)), what = own.offer.curve, gains.Words(numbers)
    data = {"x": costs, "y": gained, "lower": lower, "upper": upper}
    data |= {"budget": [*map(numbers.money, costs)], "gain": [*map(what.size, gained)]}
    datasets = {"curve": data, "chosen": {"x": [own.plan.cost], "y": [own.plan.gain]}}
    return _line(datasets, numbers.spending("Total budget"), say.capital(what.unit))


@drawing
def _line(budget: str, gain: str) -> alt.LayerChart:
    x, y = across("x", budget, zero=True, nice=False), up("y", gain, zero=True)
    layers = [
        layer("curve").mark_area(color=BLUE, opacity=0.27).encode(x, at(y, "lower"), y2="upper"),
        layer("curve").mark_line(**CURVE).encode(x, y),
        layer("curve")
        .mark_circle(opacity=0, size=200)
        .encode(x, y, tooltip=tips(budget="Budget", gain="Gain")),
        layer("chosen").mark_point(**CHOSEN).encode(x, y),
    ]
    return chart("The gain that each total budget buys", layers, 330)


def _doses(analysis: StudyAnalysis) -> list[Spec]:
    """A panel for each component that is used: its dose against the facility's size."""
    own, numbers = scale_up_of(analysis), Numbers.of(analysis)
    centers, doses = own.options.centers, own.plan.doses[1]
    rows = np.unique(np.linspace(0, len(centers) - 1, MOST_DOTS).astype(int))
    data = {
        "x": [centers[row].patients for row in rows],
        "name": [centers[row].name for row in rows],
    }
    data["cost"] = [*map(numbers.money, own.plan.costs[rows])]
    noun = numbers.timing.noun
    size = say.capital(readable(own.keys.patients or "patients")) + f" a {noun}" * bool(noun)
    return [
        _dots(
            {"facilities": data | {"y": dose[rows]}},
            size,
            tables.dose_column(numbers, c).heading,
            are_whole(dose),
        )
        for c, dose in zip(analysis.settings.components, doses.T, strict=True)
        if dose.any()
    ]


@drawing
def _dots(size: str, dose: str, whole: bool) -> alt.LayerChart:
    x, y = across("x", size, zero=True), up("y", dose, zero=True).axis(ticks(whole))
    dots = layer("facilities").mark_circle(color=BLUE, size=45, opacity=0.5)
    told = tips(name="Facility", cost="Cost")
    return chart("Each facility's dose against its size", [dots.encode(x, y, tooltip=told)], 260)


def worth(analysis: StudyAnalysis) -> View:
    """Decide now, or run another stage?"""
    own, numbers = scale_up_of(analysis), Numbers.of(analysis)
    what, unit = gains.Words(numbers), own.worth_of_gain
    if own.if_known is None:
        yield Note("No uncertainty was stated, so there is nothing that a stage could add.")
        return

    def in_money(gain: float) -> str:
        return f", worth {numbers.money(short(gain * unit, 2))}" if unit else ""

    most = (
        f"Knowing the effects exactly would add {what.of(short(own.if_known, 2))}"
        f"{in_money(own.if_known)}, and no amount of learning can add more."
    )
    if own.stage is None:
        needs_sd = analysis.is_what_if and analysis.settings.outcome.kind == "continuous"
        also = ", and state the patients' standard deviation," * needs_sd
        yield most
        yield Note(f"Enter the size of the stage{also} to see what it would add.")
        return
    found, size = own.after(), counted(own.stage.centers, "center")
    stage = f"A stage in {size} of {counted(own.stage.patients, 'patient')}"
    adds = f"about {what.of(short(found.gain, 2))}{in_money(found.gain)}"
    yield Lead(
        f"{'The rest of the trial' if own.stage.seen else stage} would add "
        f"{adds if found.gain > NEGLIGIBLE * own.plan.gain else 'next to nothing to the scale-up'}."
    )
    yield Paragraph(
        f"The chance that it changes the plan, "
        f"by a tenth of the budget or more, is {say.chance(found.changes)}.",
        most,
    )
    price = (
        f"A gain is priced at {what.each(unit)}, "
        + ("as you entered." if own.keys.worth else "which is what one more costs under the plan.")
        if unit
        else "More money would buy nothing, so enter what a gain is worth to you."
    )
    yield Caption(
        price,
        "The centers get the packages that are planned"
        + ("." if own.stage.seen else ", but for half of them, which are control."),
        stated.rests_on(analysis),
    )


def net_worth(analysis: StudyAnalysis, done: Callable[[float], object] = float) -> View:
    """`done` is told the share of the work that is behind."""
    own, numbers = scale_up_of(analysis), Numbers.of(analysis)
    if not (own.stage and own.worth_of_gain and own.keys.stage_cost is not None):
        return
    sizes, unit = own.stage.sizes, (numbers.timing.noun or "period") if own.stage.seen else "center"
    net = [0.0]
    for number, size in enumerate(sizes, 1):
        cost = size / own.stage.size * own.keys.stage_cost
        net.append(own.after(size).gain * own.worth_of_gain - cost)
        done(number / len(sizes))
    best, x = int(np.argmax(net)), np.r_[0, sizes]
    spare = numbers.money(short(net[best], 2))
    said = (
        f"Of these sizes, {counted(x[best], unit)} is best: it is worth {spare} more than it costs."
    )
    yield said if best else "No stage of these sizes is worth its cost. Decide now."
    datasets = {"net": {"x": x, "y": net}, "best": {"x": [x[best]], "y": [net[best]]}}
    about = (
        f"The stage's cost is taken to grow with its {unit}s. "
        "The delay of the scale-up is not counted."
    )
    yield Picture(
        "The worth of a stage",
        lambda: _net(
            datasets, f"{say.capital(unit)}s in the stage", numbers.in_currency("Worth, less cost")
        ),
        about,
    )


@drawing
def _net(size: str, title: str) -> alt.LayerChart:
    x, y = across("x", size, zero=True, nice=False).axis(ticks(True)), up("y", title, zero=True)
    layers = [
        layer("best").mark_rule(color=GREY, strokeDash=[4, 4]).encode(y=alt.datum(0)),
        layer("net").mark_line(**CURVE).encode(x, y),
        layer("net").mark_circle(color=BLUE, size=45).encode(x, y),
        layer("best").mark_point(**CHOSEN).encode(x, y),
    ]
    return chart("The worth of a stage less its cost, against its size", layers, 300)


def section(analysis: StudyAnalysis) -> Section:
    """For the report; empty, if the study has no scale-up."""
    return Section(TITLE, _whole(analysis))


def _whole(analysis: StudyAnalysis) -> View:
    settings = analysis.settings
    if settings.scale_up.budget is None or any(c.placeholder for c in settings.components):
        return
    yield from (*answer(analysis), *curve(analysis), *details(analysis), each_facility(analysis))
    if scale_up_of(analysis).stage:
        yield Section(DECIDE, [*worth(analysis), *net_worth(analysis)])
