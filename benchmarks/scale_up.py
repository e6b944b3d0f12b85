"""A scale-up of three components: against scipy's `milp`, and as the list grows.

Usage: python -m benchmarks.scale_up
"""

import resource
import sys

import numpy as np
import pandas as pd
from msgspec.structs import replace
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks.timing import compare, machine, median_seconds, timed
from lago_app.analysis.scale_up import ScaleUpPlan, Scaling
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.examples import example
from lago_app.intake.facilities import with_list
from lago_app.intake.files import Study
from lago_app.tables import table_of
from lago_core.packages.scale_up.plan import Plan

FEW, MANY, MOST_TIME, MOST_BYTES = 300, 10_000, 40, 1e9
BUDGETS = (0.1, 0.25, 0.5)


def listed(count: int) -> Study:
    """Three of the screening example's components, one of them with a set-up cost."""
    study, rng = example("screening"), np.random.default_rng(0)
    first, *rest = study.settings.components[:3]
    settings = replace(study.settings, components=(replace(first, setup=400), *rest))
    settings = settings.changed("next_stage", centers=20, patients_per_center=50)
    columns = {
        "facility": [f"F{number}" for number in range(count)],
        "patients": rng.lognormal(4.5, 0.6, count).round(),
        "now": rng.beta(8, 12, count).round(3),
        "travel": rng.uniform(1, 1.6, count).round(2),
    }
    study = with_list(Study(settings, study.table), table_of(pd.DataFrame(columns)), "list.csv")
    return Study(study.settings.changed("scale_up", budget=1000.0 * count), study.table)


def planned(analysis: StudyAnalysis) -> ScaleUpPlan:
    """From the list as it was read to the plan, its interval and the curve over budgets."""
    own = ScaleUpPlan(analysis, Scaling(analysis))
    assert own.plan.interval.all() and own.offer.curve
    return own


def by_milp(plan: Plan) -> float:
    """The gain of a plan that is as near to the best as ours must be."""
    cost, gain = plan.offer.options.cost, plan.offer.gain
    one_each = sparse.kron(sparse.eye(len(cost)), np.ones(cost.shape[1]))
    rules = [LinearConstraint(one_each, 1, 1), LinearConstraint(cost.ravel(), 0, plan.budget)]
    found = milp(
        -gain.ravel(),
        constraints=rules,
        integrality=1,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0.003},
    )
    return float(-found.fun)


def main() -> int:
    print(machine())
    few, many = (StudyAnalysis(listed(count)) for count in (FEW, MANY))
    small, large = median_seconds(lambda: planned(few), lambda: planned(many), repeats=3)
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(
        f"{FEW} facilities take {small:.2f} s, and {MANY:,} take {large / small:.0f} times as long "
        f"(at most {MOST_TIME} wanted), in {peak / 1e9:.2f} GB (under {MOST_BYTES / 1e9:g} wanted)"
    )
    met, own = large <= MOST_TIME * small and peak < MOST_BYTES, planned(few)
    for share in BUDGETS:
        ours, plan = timed(lambda share=share: own.offer.plan(share * own.offer.curve[0].max()))
        theirs, gain = timed(lambda plan=plan: by_milp(plan))
        met &= compare(f"A plan with {plan.gain / gain:.4f} of milp's gain", ours, theirs, 10)
        met &= plan.gain >= 0.997 * gain
    print(f"The worth of a stage takes {timed(own.after)[0]:.1f} s")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
