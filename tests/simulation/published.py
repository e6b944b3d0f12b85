"""Stepped wedges whose power the field's planners have published, and others to try the test on."""

from scipy.special import logit

import lago_core as lago
from lago_core import simulation as sim


def wedge(truth, centers, periods, patients, starts=None, randomized=True, **rollout):
    """One component that is given or not, with the model that the layout calls for."""
    mean = float(truth.curve.inverse(truth.intercept + 0.9 * truth.effects[0] + truth.trend))
    return sim.Design(
        truth=truth,
        components=(lago.Component("x", (0, 1), (0, 1), 1),),
        goal=lago.Goal(target=mean, direction="at-least" if truth.effects[0] > 0 else "at-most"),
        stages=(),
        packages=((1,),),
        kind="factorial",
        rollout=sim.Rollout(
            centers=centers,
            periods=periods,
            patients=patients,
            starts=starts or tuple(range(2, periods + 1)),
            **rollout,
        ),
        analysis=sim.Analysis(recommended=True, randomized=randomized),
    )


def shares(before, after, icc, **more):
    effect = float(logit(after) - logit(before))
    return sim.Truth(
        kind="binary", intercept=float(logit(before)), effects=(effect,), icc=icc, **more
    )


def scores(effect, icc, **more):
    return sim.Truth(effects=(effect,), sd=1, icc=icc, **more)


PUBLISHED = {
    "24 centers, 5% to 3.5%": (wedge(shares(0.05, 0.035, 0.01**2 / 0.0475), 24, 5, 120), 0.786),
    "9 centers, no clustering": (wedge(scores(0.2, 0), 9, 4, 50), 0.807),
}
CHANGING = {"autocorrelation": 0.7, "trend": 0.1}
RATES = sim.Truth(kind="count", intercept=0.5, effects=(-0.2,), icc=0.05, **CHANGING)
OTHERS = {
    "6 centers": wedge(scores(0.45, 0.05, **CHANGING), 6, 4, 40),
    "16 centers of very unequal size": wedge(scores(0.25, 0.05, **CHANGING), 16, 5, 30, size_cv=1),
    "Binary, strong clustering": wedge(shares(0.3, 0.45, 0.2, **CHANGING), 18, 7, 25),
    "Counts, with dropout": wedge(RATES, 15, 6, 20, dropout=0.2),
    "Parallel with a baseline": wedge(
        shares(0.3, 0.4, 0.03, **CHANGING), 30, 2, 50, (2,), control_share=0.5
    ),
    "Two controls among 12 centers": wedge(
        scores(0.6, 0.05, **CHANGING), 12, 2, 50, (2,), control_share=1 / 6
    ),
    "A rare outcome, in centers that differ widely": wedge(shares(0.01, 0.005, 0.05), 20, 5, 120),
    "A closed cohort": wedge(
        scores(0.2, 0.03, patient_correlation=0.7, **CHANGING), 12, 5, 20, cohort=1
    ),
    "An open cohort, binary": wedge(shares(0.3, 0.4, 0.03, **CHANGING), 12, 5, 40, cohort=0.6),
}
