"""Charts as Vega-Lite specifications, for the pages and the report alike.

A chart keeps its numbers in named datasets of fixed field names. Users' names appear only as
titles and values, and a browser redraws a chart in place when only its datasets change.
"""
