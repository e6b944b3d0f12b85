"""Start: what LAGO is, and this study's answer."""

import streamlit as st

from lago_app.charts import maps
from lago_app.charts.package_map import confidence_map
from lago_app.study.examples import is_example
from lago_app.ui import display, layout, session, text
from lago_app.wording import answers
from lago_app.wording.notices.listing import notices
from lago_app.wording.notices.notice import Results
from lago_app.wording.numbers import Numbers

layout.heading("What is the cheapest package that reaches our goal?")
st.markdown(
    "A **Learn-As-you-GO (LAGO)** trial tests a package of components, such as days of training "
    "and coaching visits. After each stage it refits its model, and gives the next stage the "
    "cheapest package predicted to reach the goal."
)

analysis = layout.analysed("goal")
best, view = analysis.decision.recommendation, analysis.decision.slice()
assert best

words, picture = st.columns([2, 3], gap="large")
with words:
    text.caption(f"{session.settings().title or 'This study'}:", answers.data_summary(analysis))
    text.answer(answers.headline(analysis))
    text.say(answers.outcome(analysis, best), answers.goal_origin(analysis))
    text.say(answers.assurance(analysis))
    layout.cautions(notices(analysis, Results.PACKAGE))
    if is_example(session.settings()):
        st.caption("This is an example. Its data are simulated, and describe no real patient.")
    layout.link("optimal", "Change the prices or the goal")
    layout.link("data", "Use your own data")
with picture:
    display.chart(confidence_map(view, Numbers.of(analysis), maps.study_marks(analysis, view)))
    text.caption(
        "Each point is a package." if len(view.axes) > 1 else "",
        maps.caption(analysis, view, "mean"),
        "The confidence set holds the packages that the data cannot tell apart from the goal."
        if view.in_set.any()
        else "",
    )

st.header("Three ways to use this app", anchor=False)
run, plan, teach = st.columns(3, border=True)
with run:
    st.markdown(
        "**Run a trial.** Bring the data so far, check the model, choose each center's package, "
        "and write the report."
    )
    layout.link("data", "Data")
with plan:
    st.markdown(
        "**Plan a trial.** Simulate a design before spending on it: its power, its precision, "
        "and how large it must be."
    )
    layout.link("design", "Design a trial")
with teach:
    st.markdown(
        "**Teach the method.** Play a trial against a hidden truth, and see why learning as you "
        "go works."
    )
    layout.link("learn", "Learn")

layout.python_step("map")
