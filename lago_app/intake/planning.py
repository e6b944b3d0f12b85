"""Changes to the plan of the next stage."""

import secrets
from collections.abc import Collection

from lago_app.schema.study import Settings

SEEDS = 1_000_000


def exploring(settings: Settings, share: float | None) -> Settings:
    """The first share gets a random seed. It is kept, so that nobody can deal again by trying."""
    seed = settings.next_stage.seed
    if share and seed is None:
        seed = secrets.randbelow(SEEDS)
    return settings.changed("next_stage", explore=share or None, seed=seed)


def with_periods(settings: Settings, periods: int | None) -> Settings:
    """Without periods there is no schedule, and so no futility check on one.

    With them, the schedule takes the place of a parallel trial's plan.
    """
    if periods is None:
        return settings.changed(
            "next_stage", periods=None, starts={}, transition=None, futility=None
        )
    parallel = {"centers": None, "patients_per_center": None, "power": None}
    return settings.changed("next_stage", periods=periods, **parallel)


def with_wave(
    settings: Settings, centers: Collection[str], period: int, among: Collection[str]
) -> Settings:
    """Of the centers `among` which the user chose, just these start in the period."""
    starts = settings.next_stage.starts.items()
    kept = {name: start for name, start in starts if start != period or name not in among}
    return settings.changed("next_stage", starts=kept | dict.fromkeys(centers, period))


def with_chosen(settings: Settings, center: str, package: dict[str, float] | None) -> Settings:
    """Without a package, the center gets the one advised again."""
    rest = {name: own for name, own in settings.next_stage.chosen.items() if name != center}
    return settings.changed(
        "next_stage", chosen=rest | ({} if package is None else {center: package})
    )


def with_size(key: str, settings: Settings, size: int | None) -> Settings:
    """The size of the rest of the trial. A new projection allows for how the centers differ."""
    old = settings.next_stage
    is_new = old.icc is None and not (old.centers and old.patients_per_center)
    return settings.changed("next_stage", icc="estimated" if is_new else old.icc, **{key: size})
