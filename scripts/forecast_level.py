"""Whether the tests keep their level when the averaged forecast chooses every package.

`python scripts/forecast_level.py [TRIALS]` runs the stepped-wedge preset without any effect.
"""

import sys

from lago_app.analysis.design.building import design_of
from lago_app.analysis.design.presets import presets
from lago_core import simulation as sim

if __name__ == "__main__":
    file = presets()["stepped-wedge"].changed("analysis", forecast="averaged")
    design = sim.without_effect(design_of(file))
    trials = sim.simulate(design, int(sys.argv[1]) if sys.argv[1:] else 2000)
    for test, figure in sim.summarise(design, trials).rejection.items():
        print(test, figure)
