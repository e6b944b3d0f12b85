"""The cost-curve editor."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake import what_if
from lago_app.schema.study import Settings, StudyComponent
from lago_app.schema.to_core import components_of
from lago_app.ui import display, forms, grid, layout, session, text, widgets
from lago_app.views import numbers as say
from lago_app.views.notices.package import falling_cost
from lago_app.views.numbers import Numbers, distinct
from lago_app.views.package import cost_curves
from lago_core.packages.whatif.cost_curves import ScaleEconomy, with_coefficient

POWERS = ["Constant", "× dose", "× dose²", "× dose³", *(f"× dose^{n}" for n in range(4, 9))]


def draw(analysis: StudyAnalysis) -> None:
    components = analysis.settings.components
    titles = distinct([say.capital(c.title) for c in components])
    editors = {"Price and economy of scale": _shape, "Quotes": _quotes, "Coefficients": _raw}
    which, how = st.columns([2, 3], vertical_alignment="bottom")
    index = titles.index(which.selectbox("The cost of", titles))
    way = how.radio("Described by", list(editors), key="curve editor", horizontal=True)
    editors[way](index, components[index])
    if (factor := components[index].price_factor) is not None:
        text.caption(
            f"The slider now scales this curve to {say.percent(factor)},",
            "apart from its fixed cost. Editing the curve resets the slider.",
        )
    if components[index].placeholder:
        return
    priced, numbers = components_of(analysis.settings)[index], Numbers.of(analysis)
    layout.cautions(falling_cost(numbers, priced))
    display.show(cost_curves.picture(numbers, priced))


def _shape(index: int, component: StudyComponent) -> None:
    top = float(component.bounds[1])
    shape = ScaleEconomy.of(component.cost, top)
    if shape is None:
        text.info("The present curve has another shape. Changing a figure here replaces it.")
        fixed, price, *_ = component.cost
        shape = ScaleEconomy(fixed, price, 0.0, top if top > 0 else 1.0)

    def box(label: str, field: str, scale: float = 1, **options: object) -> None:
        def edit(settings: Settings, value: float) -> Settings:
            return what_if.with_cost(settings, index, replace(shape, **{field: value / scale}).cost)

        value = float(
            f"{scale * getattr(shape, field):.6g}" if field in _DERIVED else getattr(shape, field)
        )
        widgets.setting(widgets.decimal, label, f"{field} of {index}", value, edit, **options)

    fixed_cost, first, discount, cheapest = st.columns(4, vertical_alignment="bottom")
    with fixed_cost:
        box("Fixed cost", "fixed", help="Paid whatever the dose, even at none.")
    with first:
        box("Unit price at the start", "price")
    with discount:
        about = "How far the unit price falls with scale. 0 gives a straight line."
        box("Greatest discount (%)", "discount", 100, min_value=0.0, max_value=100.0, help=about)
    with cheapest:
        about = "Beyond this dose, units grow dearer again."
        box("Reached at a dose of", "cheapest_at", disabled=not shape.discount, help=about)
    if shape.discount and top > shape.back_at:
        text.warning(
            f"This shape's discount is gone at a dose of {say.significant(shape.back_at)}, and "
            "units then grow steeply dearer than at the start. For a discount that lasts, let it "
            f"be reached at {say.exact(top)}, the most that can be given."
        )


_DERIVED = ("discount", "cheapest_at")


def _quotes(index: int, component: StudyComponent) -> None:
    def save(frame: pd.DataFrame) -> bool:
        pairs = np.column_stack([grid.numbers(cells) for _, cells in frame.items()])
        quotes = tuple((dose, cost) for dose, cost in pairs[~np.isnan(pairs).any(axis=1)].tolist())
        return session.change(lambda s: what_if.with_quotes(s, index, quotes))

    rows = [[grid.typed(figure) for figure in quote] for quote in component.quotes]
    st.caption(
        "Enter the total cost of two or more doses. The curve passes through up to four quotes, "
        "and as close as a cubic can to more. Include the least and the most that can be given."
    )
    grid.editor(
        f"quotes {index}",
        pd.DataFrame(rows, columns=["Dose", "Total cost"], dtype=str),
        (session.current().kept.name, component.quotes),
        save,
        [st.column_config.TextColumn(name) for name in (say.axis_title(component), "Total cost")],
        blank_rows=max(3 - len(component.quotes), 0),
    )
    follow = partial(what_if.with_quotes, index=index, quotes=component.quotes)
    if follow(session.settings()).components[index].cost != component.cost:
        forms.study.button("The curve has changed since. Draw it through these quotes", follow)


def _raw(index: int, component: StudyComponent) -> None:
    def edit(power: int, settings: Settings, value: float) -> Settings:
        cost = with_coefficient(settings.components[index].cost, power, value)
        return what_if.with_cost(settings, index, cost)

    for power, place in enumerate(st.columns(max(len(component.cost), 4))):
        with place:
            path = f"components.{index}.cost.{power}"
            forms.study.control(path, POWERS[power], default=0, edit=partial(edit, power))
