"""Changes to a design file's layout that leave it one that can be run."""

from contextlib import suppress

from msgspec.structs import replace

from lago_app.analysis.design.building import design_of, packages_of
from lago_app.schema import design as s
from lago_app.schema.design import DesignFile
from lago_core import LagoError
from lago_core.simulation.limits import MAX_PERIODS
from lago_core.simulation.protocol import CHOSEN_BY_LAYOUT
from lago_core.simulation.truth import USUAL_AUTOCORRELATION

PERIODS, MOST_CENTERS, STRAY = 7, 24, 0.1
"""A layout to start from. The stepped wedges in the field have 10 to 40 centers."""


def kind_of(file: DesignFile) -> str:
    """Whether it has "new" centers, a stepped "wedge", or "parallel" arms that return."""
    if file.rollout is None:
        return "new"
    together = len(set(file.rollout.starts)) == 1
    return "parallel" if together and file.rollout.control_share else "wedge"


def with_kind(file: DesignFile, kind: str) -> DesignFile:
    """A typical layout of this kind, with the recommended model and a rule that suits it."""
    old = file.rollout
    if kind == "new":
        centers = max((old.centers if old else MOST_CENTERS) // 2, 2 * len(packages_of(file)))
        stage = s.PlannedStage(centers, 20, control_share=0.5, stray=old.stray if old else STRAY)
        file = file.changed("outcome", first_period=1.0)
        components = tuple(replace(c, keeps=None, delay=0) for c in file.components)
        file = replace(file, components=components)
        return recommended(replace(file, stages=(stage, stage), rollout=None))
    if old is None:
        centers = max(min(sum(st.centers for st in file.stages), MOST_CENTERS), 2 * PERIODS)
        patients = file.stages[-1].patients_per_center
        old = s.PlannedRollout(centers, PERIODS, patients, (), size_cv=0.5, stray=STRAY)
    periods = int(min(max(old.periods, 3 if kind == "wedge" else 2), MAX_PERIODS))
    new = replace(old, periods=periods, transition=0, control_share=0)
    new = replace(new, starts=_stairs(new), refit_after=_halfway(new))
    return with_rollout(
        file, new if kind == "wedge" else replace(new, starts=(2,), control_share=0.5)
    )


def with_rollout(file: DesignFile, rollout: s.PlannedRollout) -> DesignFile:
    """MOST and the projection of power are for new centers, so they go.

    Center effects answer for the average center, so the covariates are held at their averages.
    """
    covariates = tuple(replace(covariate, at=None) for covariate in file.covariates)
    if file.rollout is None and file.outcome.autocorrelation == 1:
        # Among new centers it played no part, so nobody has chosen that value.
        file = file.changed("outcome", autocorrelation=USUAL_AUTOCORRELATION)
    file = replace(file, stages=(), rollout=rollout, covariates=covariates)
    file = file.changed("rule", power=None, futility=None)
    return recommended(replace(file, design="lago") if file.design == "most" else file)


def following(old: DesignFile, new: DesignFile) -> DesignFile:
    """The usual waves and refit follow an edit of the layout, and no refit is left past the end."""
    was, now = old.rollout, new.rollout
    if not (was and now) or was == now:
        return new
    if kind_of(old) == "wedge" and now.starts == was.starts == _stairs(was):
        new = new.changed("rollout", starts=_stairs(now))
    if now.refit_after == was.refit_after and now.periods != was.periods:
        kept = tuple(period for period in was.refit_after if period < now.periods)
        usual = was.refit_after == _halfway(was)
        new = new.changed("rollout", refit_after=_halfway(now) if usual else kept)
    return new


def with_size(key: str, file: DesignFile, size: int) -> DesignFile:
    """The largest stage gets so many centers, or patients in each, and the others keep pace."""
    now = max(getattr(stage, key) for stage in file.stages)
    sizes = (
        int(getattr(stage, key) / now * size + 0.5) if now > 0 else size for stage in file.stages
    )
    stages = zip(file.stages, sizes, strict=True)
    least = min(size, 1)
    return replace(file, stages=tuple(replace(st, **{key: max(n, least)}) for st, n in stages))


def recommended(file: DesignFile) -> DesignFile:
    """The design with the model that its layout calls for."""
    chosen = {name: getattr(s.AnalysisSettings(), name) for name in CHOSEN_BY_LAYOUT}
    return file.changed(
        "analysis", recommended=True, fall_back=False, random_centers=None, **chosen
    )


def spelt_out(file: DesignFile) -> DesignFile:
    """Own choices start from the recommended ones, if the design is sound enough to have any."""
    with suppress(LagoError):
        model = design_of(file).model
        chosen = {name: getattr(model, name) or None for name in (*CHOSEN_BY_LAYOUT, "fall_back")}
        file = file.changed("analysis", **chosen)
    return file.changed("analysis", recommended=False)


def _stairs(rollout: s.PlannedRollout) -> tuple[int, ...]:
    """A wave in each period after the first; with too few centers for that, evenly spaced ones."""
    last = min(max(rollout.periods - rollout.transition, 2), MAX_PERIODS)
    waves = max(
        min(last - 1, rollout.centers - int(rollout.centers * rollout.control_share + 0.5)), 1
    )
    return tuple(2 + wave * (last - 2) // max(waves - 1, 1) for wave in range(waves))


def _halfway(rollout: s.PlannedRollout) -> tuple[int, ...]:
    return (rollout.periods // 2 + 1,) * (rollout.periods > 2)
