"""LAGO Workbench: `streamlit run app.py`."""

import streamlit as st

from lago_app.locations import MAIN_SCRIPT
from lago_app.ui.serving.server import apologise, lifespan, middleware

app = st.App(MAIN_SCRIPT, lifespan=lifespan, middleware=middleware(), on_script_error=apologise)
