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
    at,
    chart,
    drawing,
    layer,
    named_rows,
    tips,
    up,
)
from lago_app.views.marks import CHOSEN, CURVE
from lago_app.views.numbers import Numbers, counted
from lago_app.views.package import gains, tables
from lago_app.views.table import Column, Row, Table
from lago_core.errors import listed, quoted

MOST_BARS = 9
SIZES = (0.25, 0.5, 1.0, 2.0, 4.0)


def answer(analysis: StudyAnalysis) -> View:
    """The part that follows the budget's slider."""
    own, numbers = scale_up_of(analysis), Numbers.of(analysis)
    plan, what, money = own.plan, gains.Words(numbers), numbers.money
    if plan.gain <= 0:
        yield Lead(f"{numbers.cost(plan.budget)} buys no facility a package that would help.")
        return
    yield Lead(
        f"{numbers.cost(plan.cost)} brings about {what.of(plan.gain)}, "
        f"at {what.each(plan.cost / plan.gain)}."
    )
    step = round_step(plan.budget / 5)
    more = own.offer.plan(plan.budget + step).gain - plan.gain
    low, high = plan.interval
    level, costs = (
        say.level(analysis.decision.level),
        [money(short(plan.cost / g, 3)) for g in (high, low) if g > 0],
    )
    yield Paragraph(
        f"The {level} interval is {what.size(low)} to {what.size(high)}"
        + (f", or {' to '.join(costs)} each." if low > 0 else ".")
        if np.isfinite(low)
        else "",
        f"The next {money(step)} would bring {what.size(more)} more."
        if more > 0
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
    if outside := [f"{count:,} in {readable(name)}" for name, count in own.unlike_trial.items()]:
        yield Alert(
            f"Some facilities lie outside the range of the trial's centers: "
            f"{listed(outside)}. A package may work otherwise there."
        )
    yield Paragraph(_simpler(analysis), *_floor(analysis))
    if further := own.further():
        said = listed(
            f"'{name}' to be {numbers.for_goal(name).outcome(mean)}"
            for name, mean in further.items()
        )
        yield f"Further goals are reported here, not enforced. Over all patients, expect {said}."
    served = counted(int((plan.choice > 0).sum()), "facility")
    about = f"{served} of {len(plan.choice):,} get a package."
    yield Section(
        "Who gets what",
        [
            Picture("The packages of the plan", lambda: _packages(analysis), about),
            by_group(analysis),
        ],
    )
    among = "" if own.options.exhaustive else " among the packages that are best for some budget"
    close = (
        f"is within {say.percent(plan.gap, 2)} of the best" if plan.gap > 1e-6 else "is the best"
    )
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
    lost = gains.Words(numbers).size(max(own.without_floor.gain - own.plan.gain, 0))
    short = [c.name for c, fails in zip(own.options.centers, own.offer.short, strict=True) if fails]
    return [
        f"Bringing every facility to the floor of "
        f"{numbers.outcome(own.keys.floor, trim=True)} takes "
        f"{numbers.money(own.offer.least)} of the budget. "
        f"Without it, the gain would be {lost} more.",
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


def _packages(analysis: StudyAnalysis) -> Spec:
    """The commonest, from the weakest to the dearest."""
    plan, numbers = scale_up_of(analysis).plan, Numbers.of(analysis)
    doses, each, counts = np.unique(plan.doses[1], axis=0, return_inverse=True, return_counts=True)
    common = np.argsort(-counts, kind="stable")[:MOST_BARS]
    common = common[np.argsort((np.bincount(each, plan.costs) / counts)[common], kind="stable")]
    names = analysis.decision.surface.components
    said = [
        say.capital(numbers.package(dict(zip(names, doses[k].tolist(), strict=True))))
        if doses[k].any()
        else "Nothing"
        for k in common
    ]
    sizes, rest = counts[common].tolist(), len(each) - counts[common].sum()
    data = {
        "package": say.distinct(said) + ["Other packages"] * bool(rest),
        "x": sizes + [rest] * bool(rest),
    }
    return _bars({"packages": data}, 60 + 30 * len(data["x"]))


@drawing
def _bars(height: int) -> alt.LayerChart:
    x, y = (
        across("x", "Facilities", zero=True).axis(tickMinStep=1),
        named_rows("package").axis(labelLimit=420),
    )
    return chart(
        "How many facilities get each package",
        [layer("packages").mark_bar(color=BLUE).encode(x, y)],
        height,
    )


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
        f"Knowing the effects exactly would add "
        f"{what.of(own.if_known)}{in_money(own.if_known)}. No amount of learning can add more."
    )
    if own.stage is None:
        needs_sd = analysis.is_what_if and analysis.settings.outcome.kind == "continuous"
        also = ", and state the patients' standard deviation," * needs_sd
        yield from (most, Note(f"Enter the size of the stage{also} to see what it would add."))
        return
    found, size = (
        own.after(),
        f"{counted(own.stage.centers, 'center')} of {counted(own.stage.patients, 'patient')}",
    )
    yield Lead(
        f"A stage in {size} would add about {what.of(found.gain)} "
        f"to the scale-up{in_money(found.gain)}."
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
        "Half of the stage's centers are control, "
        "and the others get the packages that are planned.",
        stated.rests_on(analysis),
    )


def net_worth(analysis: StudyAnalysis, done: Callable[[float], object] = float) -> View:
    """`done` is told the share of the work that is behind."""
    own, numbers = scale_up_of(analysis), Numbers.of(analysis)
    if not (own.stage and own.worth_of_gain and own.keys.stage_cost is not None):
        return
    sizes = np.unique(
        [max(2 * round(share * own.stage.centers / 2), 2) for share in SIZES] + [own.stage.centers]
    )
    net = [0.0]
    for number, share in enumerate(sizes / own.stage.centers, 1):
        net.append(own.after(share).gain * own.worth_of_gain - share * own.keys.stage_cost)
        done(number / len(sizes))
    best, x = int(np.argmax(net)), np.r_[0, sizes]
    spare = numbers.money(short(net[best], 2))
    said = (
        f"Of these sizes, {counted(x[best], 'center')} "
        f"is best: it is worth {spare} more than it costs."
    )
    yield said if best else "No stage of these sizes is worth its cost. Decide now."
    datasets = {"net": {"x": x, "y": net}, "best": {"x": [x[best]], "y": [net[best]]}}
    about = (
        "The stage's cost is taken to grow with its centers. "
        "The delay of the scale-up is not counted."
    )
    yield Picture(
        "The worth of a stage",
        lambda: _net(datasets, numbers.in_currency("Worth, less cost")),
        about,
    )


@drawing
def _net(title: str) -> alt.LayerChart:
    x, y = across("x", "Centers in the stage", zero=True, nice=False), up("y", title, zero=True)
    layers = [
        layer("best").mark_rule(color=GREY, strokeDash=[4, 4]).encode(y=alt.datum(0)),
        layer("net").mark_line(**CURVE).encode(x, y),
        layer("net").mark_circle(color=BLUE, size=45).encode(x, y),
        layer("best").mark_point(**CHOSEN).encode(x, y),
    ]
    return chart("The worth of a stage less its cost, against its size", layers, 300)


def section(analysis: StudyAnalysis) -> View:
    """For the report; nothing, if the study has no scale-up."""
    if analysis.settings.scale_up.budget is None or any(
        c.placeholder for c in analysis.settings.components
    ):
        return
    yield from (*answer(analysis), *curve(analysis), *details(analysis), each_facility(analysis))
    if scale_up_of(analysis).stage:
        yield Section("Decide now, or run another stage?", [*worth(analysis), *net_worth(analysis)])
