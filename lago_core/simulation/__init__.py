"""Try out a trial's design before running it, with the same fit and rules as a real analysis.

>>> import lago_core as lago
>>> from lago_core import simulation as sim
>>> design = sim.Design(
...     truth=sim.Truth(intercept=50, effects=[2], sd=10),
...     components=[lago.Component("visits", bounds=(0, 6), cost=(0, 100))],
...     goal=lago.Goal(target=55),
...     stages=[sim.Stage(centers=8, patients=20, control_share=0.5)] * 2,
...     packages=[[1], [4]],
... )
>>> summary = sim.summarise(design, sim.simulate(design, trials=500, seed=1))
>>> summary.rejection["components"].value > 0.9
True

Describe a `Design` by its `Truth` with any `Covariate`s, its `Stage`s of new centers or the
`Rollout` of a stepped wedge, its `Rule` and its `Analysis`.
`simulate` keeps every trial as `Replicates`, and `summarise` makes a `Summary` of `Figure`s, each
with its Monte Carlo error. `without_effect`, `as_kind` and `resized` make related designs.
`formula_power` needs no run.
`chances` says how often the picked and the sure package do what is said of them. For a trial under
way, `final_power` simulates its `Remainder`.
The names in `__all__` are the public interface; the modules below this one are not.
"""

from lago_core.simulation.design import Design
from lago_core.simulation.figures import Figure
from lago_core.simulation.formula import formula_power
from lago_core.simulation.honesty import chances
from lago_core.simulation.layout import Stage
from lago_core.simulation.protocol import Analysis, Rule
from lago_core.simulation.remainder import Remainder, final_power
from lago_core.simulation.replicates import Replicates
from lago_core.simulation.rollout import Rollout
from lago_core.simulation.running import simulate
from lago_core.simulation.summary import Summary, summarise
from lago_core.simulation.truth import Covariate, Truth
from lago_core.simulation.variants import as_kind, resized, without_effect

__all__ = [
    "Analysis",
    "Covariate",
    "Design",
    "Figure",
    "Remainder",
    "Replicates",
    "Rollout",
    "Rule",
    "Stage",
    "Summary",
    "Truth",
    "as_kind",
    "chances",
    "final_power",
    "formula_power",
    "resized",
    "simulate",
    "summarise",
    "without_effect",
]
