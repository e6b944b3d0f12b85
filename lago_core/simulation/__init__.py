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

Describe: `Design`, from a `Truth`, its `Covariate`s, `Stage`s, a `Rule`, an `Analysis` and
`factorial` packages.
Simulate: `simulate`, or `batches` to show progress and stop early, give `Replicates`.
`one_trial` gives the data behind one of them.
Summarise: `summarise` gives a `Summary` of `Figure`s, each with its Monte Carlo error.
Vary: `without_effect`, `as_kind` and `resized` make other designs. `performance`, `sweep` and
`smallest` simulate them with a `runner`, and keep the type I error beside the power.
"""

from lago_core.simulation.design import Analysis, Design, Rule, Stage, factorial
from lago_core.simulation.figures import Figure
from lago_core.simulation.replicates import Replicates
from lago_core.simulation.running import SimulatedTrial, batches, one_trial, simulate
from lago_core.simulation.sizing import Performance, performance, runner, smallest, sweep
from lago_core.simulation.summary import Summary, summarise
from lago_core.simulation.truth import Covariate, Truth
from lago_core.simulation.variants import as_kind, resized, without_effect

__all__ = [
    "Analysis",
    "Covariate",
    "Design",
    "Figure",
    "Performance",
    "Replicates",
    "Rule",
    "SimulatedTrial",
    "Stage",
    "Summary",
    "Truth",
    "as_kind",
    "batches",
    "factorial",
    "one_trial",
    "performance",
    "resized",
    "runner",
    "simulate",
    "smallest",
    "summarise",
    "sweep",
    "without_effect",
]
