"""The baseline of response.py: one slider, one sentence and one small chart.

With `?controls`, it also has about the controls of Optimal package, which do nothing.
"""

import streamlit as st

st.title("A bare page")
slope = st.slider("Slope", 0, 300, 100)
st.header(f"The slope is {slope}.")
st.vega_lite_chart(
    {"x": list(range(20)), "y": [slope * x for x in range(20)]},
    {
        "mark": "line",
        "encoding": {axis: {"field": axis, "type": "quantitative"} for axis in "xy"},
        "usermeta": {"embedOptions": {"renderer": "canvas"}},
    },
)

if "controls" in st.query_params:
    st.segmented_control("Direction", ["Higher", "Lower"])
    st.number_input("Exact slope", value=slope)
    for row in "ab":
        with st.container(horizontal=True):
            st.slider(f"Slider {row}")
            st.number_input(f"Box {row}")
    st.button("Reset")
    st.warning("A warning")
    st.caption("A caption")
    st.segmented_control("More", list("abcdefg"))
    st.expander("Folded")
