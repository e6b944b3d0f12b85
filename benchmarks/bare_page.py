"""The baseline of response.py: one slider, one sentence and one small chart."""

import streamlit as st

slope = st.slider("Slope", 0, 300, 100)
st.subheader(f"The slope is {slope}.")
st.title("A bare page")
st.vega_lite_chart(
    {"x": list(range(20)), "y": [slope * x for x in range(20)]},
    {
        "mark": "line",
        "encoding": {axis: {"field": axis, "type": "quantitative"} for axis in "xy"},
        "usermeta": {"embedOptions": {"renderer": "canvas"}},
    },
)
