"""Every question about a study's rows, each found once."""

from collections.abc import Iterator
from functools import cache

from lago_app.intake.checks import before, influence, labels, missing, surplus
from lago_app.intake.checks import settings as of_settings
from lago_app.intake.guessing.clues import Clues
from lago_app.intake.offers import Question
from lago_app.intake.reading.rows import Rows
from lago_app.intake.sample import SampledRows
from lago_app.intake.structure import strata, totals
from lago_app.intake.structure.findings import findings
from lago_app.intake.structure.labels import keys_of
from lago_app.schema.study import Settings
from lago_core import Trial
from lago_core.lazy import lazy


class Questions:
    """Those that depend on the rows alone are kept, so a new price or goal costs nothing."""

    def __init__(self, rows: Rows, trial: Trial) -> None:
        self._rows, self._trial, self._sample = rows, trial, SampledRows(rows)
        # Without the unused columns, more rows can be looked at.
        self._long = self._sample if self._sample.chosen.all() else SampledRows(rows, columns=0)
        self._cells, self._surplus = cache(self._of_cells), cache(self._of_rows)

    def under(self, settings: Settings) -> list[Question]:
        """Those that are still open, the most basic first."""

        def still_open(found: Iterator[Question] | list[Question]) -> list[Question]:
            return [question for question in found if question.name not in settings.answered]

        cells = still_open(self.of_cells(settings))
        unlogged = [question for question in cells if question.code == "unmatched-as-zero"]
        cells = [question for question in cells if question not in unlogged[1:]]
        # A table that is misread in one way shows false signs of others, so one is asked at a time.
        misread = still_open(self._of_layout)[:1]
        codes = {question.code for question in cells}
        if "missing-as-level" in codes:
            misread = [question for question in misread if not question.code.endswith("-order")]
        if codes & {"zero-as-missing", "running-totals", "far-value"}:
            return cells
        if not misread and not codes & {"far-dose", "missing-as-number", "withheld-counts"}:
            misread = still_open(self.of_rows(settings))[:1]
        if not (cells or misread or settings.model.center_effects or settings.model.random_centers):
            return still_open(self._of_centers)
        return [*cells, *misread]

    def of_cells(self, settings: Settings) -> list[Question]:
        """The checks that hold however the rows are laid out."""
        found = self._cells(*_effects(settings))
        told = " ".join(q.message for q in found if q.code in ("far-dose", "missing-as-number"))
        return [*found, *of_settings.unsuited(self._rows, self._trial, settings, told)]

    def of_rows(self, settings: Settings) -> list[Question]:
        """The checks to which any other fault gives false signs."""
        return self._surplus(*_effects(settings))

    @lazy
    def of_outcome(self) -> list[Question]:
        """Those about the outcome's own columns, answered or not."""
        own = self._rows.settings.outcome
        columns = [f"'{name}'" for name in (own.column, own.size, own.sd, own.exposure) if name]
        cells = self.of_cells(self._rows.settings)
        found = [q for q in cells if any(name in q.message for name in columns)]
        return [*found, *totals.denominator(self._sample)]

    @lazy
    def likely(self) -> dict[str, list[str]]:
        """For some roles, the other columns that might have them, the likeliest first."""
        sample, keys, y = self._sample, keys_of(self._sample), self._sample.outcome
        clues = Clues(sample.table, sample.settings)
        timed = sorted(keys, key=lambda k: (k.leans != "period", not k.numbered, k.count))
        above = [c for c in sample.unused if c.values is not None and min(c.values - y) >= 0]
        return {
            "center": [k.name for k in keys if k.leans != "period"],
            **{
                role: [k.name for k in timed if k.leans != "center"] for role in ("period", "stage")
            },
            **{role: [c.name for c in above] for role in ("size", "exposure")},
            "arm": [c.name for c in sample.unused if len(c.levels) == 2],
            "column": clues.outcomes([*self._trial.doses]).likely,
            "components": clues.doses(sample.settings.outcome.column).likely,
        }

    def _of_cells(self, *effects: bool) -> list[Question]:
        wide, long, rows = self._sample, self._long, self._rows
        far = [*missing.zeros(wide, wide.screen(*effects))]
        far = far or [*influence.far_values(long, long.screen(*effects))]
        found = [*labels.about_labels(rows), *missing.blanks(wide), *before.running_totals(long)]
        return [*filter(None, [rows.gaps.need]), *far, *found]

    def _of_rows(self, *effects: bool) -> list[Question]:
        wide, long, rows = self._sample, self._long, self._rows
        found = [*labels.dosed_controls(rows), *surplus.twins(wide)]
        found += surplus.marked(wide, wide.screen(*effects))
        found += influence.far_from_fit(long, long.screen(*effects))
        return [*found, *before.trends(self._trial, rows.arguments["outcome"])]

    @lazy
    def _of_layout(self) -> list[Question]:
        return [*findings(self._sample)]

    @lazy
    def _of_centers(self) -> list[Question]:
        return [*strata.unlike_centers(self._sample)]


def _effects(settings: Settings) -> tuple[bool, bool]:
    model = settings.model
    return bool(model.center_effects), bool(model.period_effects or model.trend)
