"""The script that Streamlit runs: the frame around every page."""

import streamlit as st

from lago_app.locations import ASSETS
from lago_app.ui import layout, session, text, widgets

st.set_page_config(page_icon=ASSETS / "icon.svg", layout="wide", initial_sidebar_state=220)
st.logo(ASSETS / "logo.svg", icon_image=ASSETS / "icon.svg")
menu = {group: [*map(layout.page, names)] for group, names in layout.MENU.items()}
page = st.navigation(menu, expanded=True)
st.set_page_config(page_title=f"{page.title} · LAGO Workbench")
layout.add_style()
layout.add_scripts()

with layout.guarded():
    session.begin(page.url_path)
    st.sidebar.caption(
        f"**{text.escape(session.settings().title or 'Untitled study')}**  \n{session.keeping()}"
    )
    if undone := session.last_change():
        about = text.escape(f"Takes back the change of {undone}.")
        undo = widgets.action(session.undo)
        st.sidebar.button(
            "Undo last change", icon=":material/undo:", key="undo", help=about, on_click=undo
        )
    with st.container(key="messages"):
        session.show_messages()
    page.run()
