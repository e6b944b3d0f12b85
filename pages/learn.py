"""Learn: why learning as you go works."""

from lago_app.ui import layout
from lago_app.ui.learn import demonstrations, playing

layout.heading("Why does learning as you go work?")

parts = {
    "Run a trial yourself": playing.draw,
    "Why doses must vary": demonstrations.doses,
    "Interval or band?": demonstrations.bands,
    "Why the winner disappoints": demonstrations.disappointment,
    "Ignoring clustering": demonstrations.clustering,
}
layout.tabs("lesson", parts)
