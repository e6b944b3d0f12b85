"""The analysis object. Each part is computed when it is first asked for."""

from msgspec.structs import replace

from lago_app.analysis.centers import CenterPlan, plan_centers, too_little_varied
from lago_app.analysis.decision import Decision, components_of, decide, profile_of
from lago_app.analysis.fitted import Fitted, Observed, data_key, model_of
from lago_app.analysis.slices import mean_range
from lago_app.study.files import Study
from lago_app.study.settings import NextStage, Settings
from lago_core.arrays import Floats
from lago_core.lazy import lazy


class StudyAnalysis:
    """A study's results. Any part may raise `LagoError`.

    Work that does not depend on what changed since the `earlier` analysis is taken over from it,
    so a new cost or goal never refits the model.
    """

    def __init__(self, study: Study, earlier: "StudyAnalysis | None" = None) -> None:
        self.study, self.settings = study, study.settings
        self._observed: Observed | None = None
        self._fitted: Fitted | None = None
        if earlier and earlier._observed and earlier._observed.key == data_key(study):
            self._observed = earlier._observed
            if earlier._fitted and earlier._fitted.requested == model_of(study.settings):
                self._fitted = earlier._fitted

    def under(self, settings: Settings) -> "StudyAnalysis":
        """The same table under other settings."""
        if settings == self.settings:
            return self
        return StudyAnalysis(Study(settings, self.study.table), self)

    @property
    def observed(self) -> Observed:
        self._observed = self._observed or Observed(self.study)
        return self._observed

    @property
    def fitted(self) -> Fitted:
        self._fitted = self._fitted or Fitted(self.observed, model_of(self.settings))
        return self._fitted

    @lazy
    def decision(self) -> Decision:
        return Decision(self.fitted.fit, self.settings)

    @lazy
    def attainable(self) -> tuple[Floats, float]:
        """The least and greatest mean within the bounds, and the mean with no doses.

        Unlike `decision`, it does not need a valid goal.
        """
        surface = self.fitted.fit.surface(*profile_of(self.settings))
        return mean_range(surface, components_of(self.settings)), float(surface.baseline)

    @lazy
    def stages(self) -> dict[str, Decision | str]:
        """The decision on all data up to each stage, or why there is none.

        The next stage's plan says what remains now, so it does not apply to earlier stages. They
        aim at the outcome goal; if there is only a power goal, at the mean that it asks for now.
        """
        earlier, problem = replace(self.settings, next_stage=NextStage()), self.decision.problem
        if problem and self.settings.goal.value is None:
            link = problem.surface.link
            earlier = earlier.changed("goal", target=min(max(problem.target, link.low), link.high))
        return {
            stage: self.decision if fit is self.fitted.fit else decide(fit, earlier)
            for stage, fit in self.fitted.by_stage.items()
        }

    @lazy
    def centers(self) -> dict[str, CenterPlan]:
        return plan_centers(self.decision)

    @lazy
    def too_little_varied(self) -> list[str]:
        return too_little_varied(self.decision, self.centers)

    @lazy
    def methods(self) -> dict[tuple[str, str], Decision | str]:
        return {key: decide(fit, self.settings) for key, fit in self.fitted.by_method.items()}

    @lazy
    def without_center(self) -> dict[str, Decision | str]:
        return {key: decide(fit, self.settings) for key, fit in self.fitted.without_center.items()}

    @lazy
    def scenarios(self) -> dict[str, Decision | str]:
        """Each pinned scenario on today's data."""
        columns = [component.column for component in self.settings.components]
        return {
            scenario.name: decide(self.fitted.fit, self.settings.under(scenario))
            if [component.column for component in scenario.components] == columns
            else "It was pinned with other components. Remove it and pin it again."
            for scenario in self.settings.scenarios
        }
