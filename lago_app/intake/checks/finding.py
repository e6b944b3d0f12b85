"""The checks of a study's rows, each run once."""

from functools import cache

from lago_app.intake.checks import before, influence, labels, missing, surplus
from lago_app.intake.checks import settings as of_settings
from lago_app.intake.offers import Question
from lago_app.intake.sample import SampledRows
from lago_app.schema.study import Settings
from lago_core import Trial


class Checks:
    """What depends on the rows alone is kept, so a new price or goal costs nothing."""

    def __init__(self, sample: SampledRows, trial: Trial) -> None:
        self._wide, self._trial = sample, trial
        # Without the unused columns, more rows can be looked at.
        self._long = sample if sample.chosen.all() else SampledRows(sample.rows, columns=0)
        self._cells, self._rows = cache(self._of_cells), cache(self._of_rows)

    def of_cells(self, settings: Settings) -> list[Question]:
        """Those that hold however the rows are laid out."""
        found = self._cells(*_effects(settings))
        told = " ".join(q.message for q in found if q.code in ("far-dose", "missing-as-number"))
        return [
            *found,
            *of_settings.about_doses(self._trial, settings, told),
            *of_settings.rare_categories(self._trial, settings),
            *of_settings.repeated_patients(self._wide.rows.unnamed_patient, settings),
        ]

    def of_rows(self, settings: Settings) -> list[Question]:
        """Those of which any other fault shows false signs."""
        return self._rows(*_effects(settings))

    def _of_cells(self, *effects: bool) -> list[Question]:
        wide, long, rows = self._wide, self._long, self._wide.rows
        far = [*missing.zeros(wide, wide.screen(*effects))]
        far = far or [*influence.far_values(long, long.screen(*effects))]
        found = [*labels.about_labels(rows), *missing.blanks(wide), *before.running_totals(long)]
        return [*filter(None, [rows.gaps.need]), *far, *found]

    def _of_rows(self, *effects: bool) -> list[Question]:
        wide, long, screen = self._wide, self._long, self._wide.screen(*effects)
        return [
            *labels.dosed_controls(wide.rows),
            *surplus.twins(wide),
            *surplus.marked(wide, screen),
            *influence.far_from_fit(long, long.screen(*effects)),
            *before.trends(self._trial, wide.rows.arguments["outcome"]),
        ]


def _effects(settings: Settings) -> tuple[bool, bool]:
    model = settings.model
    return bool(model.center_effects), bool(model.period_effects or model.trend)
