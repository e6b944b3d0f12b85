"""Design files for the tests, as changes to the presets."""

from pathlib import Path

from msgspec.structs import replace

from lago_app.analysis.design.building import design_of
from lago_app.analysis.design.editing import with_kind, with_shape
from lago_app.analysis.design.layouts import recommended
from lago_app.analysis.design.presets import load_design, presets
from lago_app.schema import design as s
from lago_core import simulation as sim

FROZEN = Path(__file__).parent / "formats" / "design-1.toml"
STARTER = presets()["starter"]
PLAIN = STARTER.changed("outcome", icc=0).changed("analysis", variance=None)


def binary(link="logit", effects=(0.15, 0.08)):
    file = replace(
        PLAIN, outcome=s.PlannedOutcome("binary", link=link, baseline=0.3), goal=s.PlannedGoal(0.5)
    )
    for index, effect in enumerate(effects):
        file = file.changed_item("components", index, effect=effect)
    return file


def with_stages(file, **values):
    return replace(file, stages=tuple(replace(stage, **values) for stage in file.stages))


def preset(name):
    return design_of(presets()[name])


def summary_of(file, trials=2000, seed=1):
    design = design_of(file)
    return sim.summarise(design, sim.simulate(design, trials, seed))


WEDGE = replace(
    PLAIN.changed("outcome", icc=0.1, autocorrelation=0.8, trend=0.5).changed(
        "analysis", center_effects=True, period_effects=True, variance="cluster-corrected"
    ),
    start=s.Start(((3, 2), (1, 8), (4, 8))),
    stages=(),
    rollout=s.PlannedRollout(12, 5, 15, (2, 3, 4, 5), refit_after=(3,), size_cv=0.5, stray=0.1),
)
CURVED = with_shape(1, with_shape(0, recommended(WEDGE), "quadratic"), "square-root")
COUNTS = recommended(with_kind(WEDGE, "count").changed("outcome", exposure=0.5, trend=-0.02))

VARIED = {
    "stepped-wedge": presets()["stepped-wedge"],
    "wedge": WEDGE,
    "wedge with gaps": WEDGE.changed("rollout", transition=1, starts=(2, 3, 4), dropout=0.25)
    .changed("rollout", refit_after=(4,))
    .changed("rule", explore=0.4),
    "baseline": WEDGE.changed("rollout", starts=(2,), control_share=0.5).changed(
        "delivery", share=0.8, need=0.1
    ),
    "recommended, new centers": recommended(STARTER),
    "recommended, covariates": recommended(
        replace(WEDGE, covariates=(s.PlannedCovariate("beds", 2),))
    ),
    "straight trend": WEDGE.changed("analysis", period_effects=False, trend=True),
    "curved": CURVED,
    "curved, fitted straight": CURVED.changed("analysis", shapes=("linear", "linear")),
    "counts": COUNTS,
    "unequal new centers": with_stages(STARTER, size_cv=0.8, before_share=0.3),
    "another link": binary().changed("analysis", link="probit"),
    "paper-1-linear": presets()["paper-1-linear"],
    "paper-1-cubic": presets()["paper-1-cubic"],
    "paper-2": presets()["paper-2"],
    "paper-3-uv": presets()["paper-3-uv"],
    "factorial": presets()["paper-4-factorial"],
    "clustered": STARTER,
    "before-after": with_stages(PLAIN, control_share=0, before_share=0.5),
    "one patient a center": with_stages(PLAIN, patients_per_center=1, centers=40),
    "model variance": PLAIN.changed("analysis", variance="model"),
    "logit": binary(),
    "probit, cluster": binary("probit", (0.1, 0.05)).changed("analysis", variance="cluster"),
    "cloglog": binary("cloglog", (0.1, 0.05)),
    "risk ratio": binary("log", (0.05, 0.04)),
    "risk difference": binary("identity", (0.03, 0.015)),
    "every setting": load_design(str(FROZEN)),
}
