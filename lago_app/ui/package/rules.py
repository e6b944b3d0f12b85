"""The one place for what components cost beyond their price, and for what may go together."""

from functools import partial

import streamlit as st
from msgspec.structs import replace

from lago_app.analysis.study import StudyAnalysis
from lago_app.setting_values import LimitKeys
from lago_app.study.settings import Settings, StudyComponent
from lago_app.ui import layout, text, widgets
from lago_app.ui.package import curves
from lago_app.views import numbers as say
from lago_app.views.numbers import Numbers

COSTS = {
    "setup": ("Set-up", "Paid once by each center that uses it."),
    "per_patient": ("For each patient", "For each unit of the dose, beside its price."),
}
RULES = {"needs": "Only with", "excludes": "Never with"}


def draw(analysis: StudyAnalysis) -> None:
    settings = analysis.settings
    for index, component in enumerate(settings.components):
        _component(analysis, index, component)
    if any(component.per_patient for component in settings.components):
        usual = f"{analysis.observed.trial.center_sizes.mean():,.0f}, as in the average center"
        label = "Patients in a new center"
        widgets.field(
            widgets.decimal, label, "goal.patients", optional=True, placeholder=usual, width=300
        )
    for index, limit in enumerate(settings.limits):
        _limit(settings, index, limit)
    about = "Something that the components share and that runs out, such as nurses' hours."
    widgets.edit_button("Add a limit", _with_limit, icon=":material/add:", help=about)
    layout.folded("Cost curves", partial(curves.draw, analysis))


def _component(analysis: StudyAnalysis, index: int, component: StudyComponent) -> None:
    name, *places = st.columns([3, 2, 2, 3, 3], vertical_alignment="bottom")
    name.markdown(f"**{text.escape(say.capital(component.title))}**")
    others = {c.column: c.title for c in analysis.settings.components if c is not component}
    shown = {"label_visibility": "collapsed" if index else "visible", "placeholder": "None"}

    def edit(key: str) -> widgets.Edit:
        return lambda s, new: s.changed_item(
            "components", index, **{key: tuple(new) if key in RULES else new or None}
        )

    for place, (key, (label, about)) in zip(places, COSTS.items(), strict=False):
        with place:
            label = Numbers.of(analysis).in_currency(label)
            value = getattr(component, key)
            widgets.setting(
                widgets.decimal,
                label,
                f"{key} {index}",
                value,
                edit(key),
                optional=True,
                help=about,
                **shown,
            )
    for place, (key, label) in zip(places[2:], RULES.items(), strict=True):
        with place:
            now = list(getattr(component, key))
            named = widgets.named(others | {other: others.get(other, other) for other in now})
            widgets.setting(
                st.multiselect,
                label,
                f"{key} {index}",
                now,
                edit(key),
                select_all=False,
                **named,
                **shown,
            )


def _limit(settings: Settings, index: int, limit: LimitKeys) -> None:
    def edit(key: str) -> widgets.Edit:
        return lambda s, new: s.changed_item("limits", index, **{key: new})

    def with_use(column: str, settings: Settings, use: float) -> Settings:
        uses = settings.limits[index].uses | {column: use}
        return settings.changed_item("limits", index, uses={k: v for k, v in uses.items() if v})

    with st.container(border=True, horizontal=True, vertical_alignment="bottom"):
        widgets.setting(
            st.text_input, "Limit on", f"limit {index}", limit.name, edit("name"), width=170
        )
        widgets.setting(
            widgets.decimal, "At most", f"most of {index}", limit.most, edit("most"), width=110
        )
        for c in settings.components:
            label, key = f"Used by {say.priced(c)}", f"use {index} {c.column}"
            widgets.setting(
                widgets.decimal,
                label,
                key,
                limit.uses.get(c.column, 0),
                partial(with_use, c.column),
                width=150,
            )
        rest = settings.limits[:index] + settings.limits[index + 1 :]
        widgets.edit_button("Remove", lambda s: replace(s, limits=rest), key=f"no limit {index}")


def _with_limit(settings: Settings) -> Settings:
    name = f"resource {len(settings.limits) + 1}" if settings.limits else "staff hours"
    return replace(settings, limits=(*settings.limits, LimitKeys(name, {}, 100.0)))
