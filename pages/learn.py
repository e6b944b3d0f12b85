"""Learn: why learning as you go works."""

from lago_app.ui import layout, learn

layout.heading("Why does learning as you go work?")

parts = {
    "Run a trial yourself": learn.game,
    "Why doses must vary": learn.doses,
    "Interval or band?": learn.bands,
    "Why the winner disappoints": learn.disappointment,
    "Ignoring clustering": learn.clustering,
}
layout.tabs("lesson", parts)
