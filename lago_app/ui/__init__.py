"""All that imports Streamlit: the session, and the parts that pages are built from."""
