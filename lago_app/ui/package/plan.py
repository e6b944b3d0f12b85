"""The cheapest and the sure package side by side, to choose which the centers get."""

import streamlit as st

from lago_app.analysis.study import StudyAnalysis
from lago_app.ui import forms, text
from lago_app.views import numbers as say
from lago_app.views.marks import CALLED
from lago_app.views.numbers import Numbers
from lago_app.views.package import about_rules, answers


def draw(analysis: StudyAnalysis, for_each_center: bool = False) -> None:
    """If there is nothing to choose between, a sentence says why.

    Above the centers' own packages, the average center's would only seem to contradict them.
    """
    decision, numbers = analysis.decision, Numbers.of(analysis)
    cheapest, sure = decision.recommendation, decision.sure
    if not (cheapest and (decision.plans_sure or (sure and sure.package != cheapest.package))):
        text.say(answers.assurance(analysis))
        return
    offers = {"cheapest": cheapest, "sure": sure or decision.surest}
    names = {
        "cheapest": CALLED[cheapest.status],
        "sure": f"{say.level(decision.assurance)} sure" if sure else "Surest",
    }
    titles = {
        key: f"{names[key]}: {numbers.cost(own.cost, ' a center')}" for key, own in offers.items()
    }
    captions = [
        f"{say.capital(numbers.package(own.package))}. "
        f"Expect {numbers.outcome(own.picked.mean)}. Chance: {say.chance(own.picked.chance)}."
        for own in offers.values()
    ]
    if for_each_center:
        titles = names
        captions = [
            "For each center, the least that is expected to be enough.",
            f"The least that is {say.level(decision.assurance)} sure there, or else the surest.",
        ]
    forms.study.control(
        "next_stage.plan",
        widget=st.radio,
        among={key: text.label(title) for key, title in titles.items()},
        captions=[text.escape(caption) for caption in captions],
        horizontal=True,
        width="stretch",
        label_visibility="collapsed",
    )
    st.caption(about_rules.HOW_TO_CHOOSE)
