"""A trial as planned: its layout and its truth, and all that follows from them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import repeat
from typing import TypeVar

import numpy as np

from lago_core.arrays import Floats, Ints
from lago_core.errors import LagoError
from lago_core.fitting.model import Model, ModelSettings
from lago_core.fitting.recommended import chosen_anew
from lago_core.fitting.reference import NORMAL
from lago_core.fitting.shapes import LINEAR, SHAPES
from lago_core.fitting.surface import Surface
from lago_core.fitting.terms import Terms, products_of
from lago_core.forecast.memories import Memory, in_plan
from lago_core.lazy import lazy
from lago_core.packages.choosing import Choice, choose
from lago_core.packages.component import Component
from lago_core.packages.goal import Goal
from lago_core.packages.menu import Limit, Menu
from lago_core.packages.response import RESPONSES
from lago_core.simulation.identification import unexplained
from lago_core.simulation.layout import Layout, Stage, layout_of
from lago_core.simulation.logbook import Timing, true_memory
from lago_core.simulation.protocol import Analysis, Rule
from lago_core.simulation.rollout import Rollout
from lago_core.simulation.template import Template
from lago_core.simulation.truth import Truth
from lago_core.simulation.typical import typical_trial
from lago_core.trial.memory import EACH_PERIOD
from lago_core.trial.trial import Trial

KINDS = ("lago", "factorial", "most")

_Setting = TypeVar("_Setting")


@dataclass(frozen=True, kw_only=True)
class Blueprint:
    """The settings of a `Design` and what follows from them, before they are checked."""

    truth: Truth
    components: Sequence[Component]
    goal: Goal
    stages: Sequence[Stage]
    packages: Sequence[Sequence[float]]
    kind: str = "lago"
    rule: Rule = field(default_factory=Rule)
    analysis: Analysis = field(default_factory=Analysis)
    rollout: Rollout | None = None
    limits: Sequence[Limit] = ()
    horizon: int | None = None

    @lazy
    def given(self) -> dict[str, str]:
        """How each component is. Empty if the design says nothing of that, or of a horizon."""
        said = self.horizon is not None or any(c.given for c in self.components)
        return {c.name: c.given or EACH_PERIOD for c in self.components if said}

    @lazy
    def follow_up(self) -> int:
        """The most periods for which a center is seen to have its package."""
        return int(max(layout.ages.max() for layout in self.layouts)) + 1

    @lazy
    def memories(self) -> dict[str, Memory]:
        """The true ones, of the components whose doses do not act as the fit takes them."""
        own = zip(self.given.items(), self._memories, strict=False)
        return {n: memory for (n, way), memory in own if memory != true_memory(way, None, 0)}

    @lazy
    def timing(self) -> Timing | None:
        """None unless the doses are logged over time."""
        if not (self.rollout and self.given):
            return None
        return Timing(self.centers, self.rollout.periods, self.follow_up, self._memories)

    @property
    def lasts(self) -> bool:
        """Whether a center keeps some dose from one period to the next, and need not buy it."""
        return bool(self.timing) and not self.menu.repeats.all()

    @lazy
    def _memories(self) -> tuple[Memory, ...]:
        keeps, delays = self.truth.keeps or repeat(None), self.truth.delays or repeat(0)
        return tuple(map(true_memory, self.given.values(), keeps, delays))

    @lazy
    def menu(self) -> Menu:
        """A cost per patient is for the average center in one period of the last stage."""
        components = [replace(c, given=self.given.get(c.name)) for c in self.components]
        horizon = self.horizon or (self.follow_up if self.given else 1)
        return Menu(components, self.limits, float(self.layouts[-1].size.mean()), horizon=horizon)

    @property
    def centers(self) -> int:
        return self.rollout.centers if self.rollout else sum(s.centers for s in self.stages)

    @property
    def patients(self) -> int:
        return int(sum(layout.size.sum() for layout in self.layouts))

    @property
    def people(self) -> int:
        """The `patients`, with one who is followed through several periods counted once."""
        if not (self.rollout and self.rollout.cohort):
            return self.patients
        returns = self.patients - self.rollout.center_sizes.sum()
        return round(self.patients - self.rollout.cohort * returns)

    @property
    def carried(self) -> float:
        """The correlation that a cohort gives the sampling errors of a center's periods."""
        return self.rollout.cohort * self.truth.patient_correlation if self.rollout else 0.0

    @property
    def controls(self) -> int:
        """The patients who get nothing."""
        return int(sum(layout.size[~layout.treated].sum() for layout in self.layouts))

    @lazy
    def controlled(self) -> bool:
        """Whether the arms can be compared: each has patients, and the model does not absorb it."""
        if not 2 <= self.controls <= self.patients - 2:
            return False
        trial, model = self.comparison.trial, self.comparison.model
        return bool(unexplained(np.asarray(trial.treated, float)[:, None], trial, model).any())

    @property
    def adapts(self) -> bool:
        """Whether the rule chooses the packages of some stage."""
        return self.kind != "factorial" and len(self.layouts) > 1

    @property
    def explores(self) -> bool:
        return self.kind == "lago" and self.adapts and self.rule.explore > 0

    @property
    def may_stop(self) -> bool:
        return self.kind == "most" or (self.adapts and self.rule.futility is not None)

    @lazy
    def layouts(self) -> list[Layout]:
        packages, fixed = np.array(self.packages, float), self.kind == "factorial"
        if self.rollout:
            return self.rollout.layouts(packages, adapts=not fixed, logged=bool(self.given))
        earlier = np.cumsum([0, *(stage.centers for stage in self.stages)])
        return [
            layout_of(stage, packages if index == 0 or fixed else None, index, earlier[index])
            for index, stage in enumerate(self.stages)
        ]

    @lazy
    def templates(self) -> list[Template]:
        """The cells and the model of the analysis after each stage."""
        stages = range(len(self.layouts))
        return [self._template(self._typical.through(str(stage + 1))) for stage in stages]

    @lazy
    def comparison(self) -> Template:
        """The cells and the model with which the arms are compared in the end."""
        if self.kind != "most":
            return self.templates[-1]
        later = np.arange(len(self.layouts[0].size), len(self._typical.size))
        return self._template(self._typical.take(later))

    @property
    def model(self) -> Model:
        """That of the final estimates."""
        return self._estimated.model

    @lazy
    def terms(self) -> Terms:
        """Those that results report. Among center and period effects, an intercept means little."""
        model, terms = self.model, self._estimated.terms
        plain = not (model.center_effects or model.period_effects or model.trend)
        blocks = tuple(block for block in terms.blocks if block.role == "covariate")
        return replace(terms, intercept=terms.intercept and plain, blocks=blocks)

    @lazy
    def coefficients(self) -> Floats:
        """The true value of each of the `terms`; NaN if the model is of another form."""
        truth, fitted = self.truth, self.terms.names
        true = dict(zip(self.true_terms.dose_names, self._effects_at_horizon, strict=True))
        # A term that the truth lacks is truly 0. But if the model lacks one of the truth's, or has
        # another link, no value of its coefficients is the true one.
        missed = any(effect and name not in fitted for name, effect in true.items())
        if missed or not truth.is_plain or self.model.link != truth.curve.name:
            return np.full(len(fitted), np.nan)
        true |= {covariate.name: covariate.effect for covariate in truth.covariates}
        # Results are about the last period, and a covariate that is left out stays in the level.
        true["intercept"] = float(self.surface.effects[0]) - sum(
            c.effect * c.profile for c in truth.covariates if c.name in fitted
        )
        return np.array([true.get(name, 0.0) for name in fitted])

    @lazy
    def true_terms(self) -> Terms:
        """Those that the truth's effects belong to."""
        names = tuple(component.name for component in self.components)
        model = Model(shapes=self._by_component(self.truth.shapes))
        shapes = tuple(SHAPES[shape] for shape in model.shapes.values())
        curved = shapes if set(shapes) - {LINEAR} else ()
        return Terms(False, names, products_of(self.truth.interactions, names), (), curved)

    @lazy
    def surface(self) -> Surface:
        """The true outcome of any package in the last period, for the center of the results.

        That center has had it for the horizon, or else as long as the first ones. The surface
        holds any jump even with all doses zero, where `true_mean` does not.
        """
        truth, terms, age = self.truth, self.true_terms, self.layouts[-1].ages.max()
        age = min(self.menu.horizon, self.follow_up) - 1 if self.given else age
        effects = np.r_[truth.jump, self._effects_at_horizon] * truth.strength(np.asarray(age))
        effects[0] += self._untreated
        return Surface(
            components=terms.components,
            products=terms.products,
            link=truth.curve,
            effects=effects,
            covariance=np.zeros((len(effects), len(effects))),
            reference=NORMAL,
            model_terms=len(effects) - (not self.analysis.intercept) + len(truth.covariates),
            previous=np.zeros(len(self.components)),
            shapes=terms.shapes,
        )

    @lazy
    def _effects_at_horizon(self) -> Floats:
        """Of a package's doses, of which a share is then at work."""
        effects = np.array(self.truth.effects, float)
        if not self.memories:
            return effects
        shares = [in_plan(own, self.menu.horizon, self.follow_up)[-1] for own in self._memories]
        return effects * self.true_terms.dose_terms(np.array(shares))

    def effect(self, doses: Floats, ages: Ints) -> Floats:
        """What doses at work (..., cells, components) truly add to η, at their cells' ages."""
        truth = self.truth
        lasting = self.surface.basis(doses)[..., 1:] @ np.array(truth.effects, float)
        return (lasting + truth.jump * doses.any(axis=-1)) * truth.strength(ages)

    def true_mean(self, packages: Floats) -> Floats:
        return np.where(np.any(packages, axis=-1), self.surface.mean(packages), self.baseline)

    @property
    def baseline(self) -> float:
        """The last period's true mean without intervention."""
        return float(self.truth.curve.inverse(np.asarray(self._untreated)))

    @property
    def target(self) -> float:
        """The mean that the goal asks for, under the truth."""
        effects = np.r_[self._untreated, self.surface.effects[1:]]
        return float(self.goal.target_for(replace(self.surface, effects=effects)))

    @property
    def _untreated(self) -> float:
        return float(self.truth.baseline_eta + self.truth.trend * self.layouts[-1].period.max())

    @lazy
    def optimum(self) -> Floats | None:
        """The cheapest package that truly reaches the goal, if any does."""
        return self._cheapest(self.menu)

    @lazy
    def whole_optimum(self) -> Floats | None:
        """The same in whole doses, for components that count things: those with whole bounds."""
        whole = [
            replace(c, step=1) if not (c.step or c.lower % 1 or c.upper % 1) and c.upper > 2 else c
            for c in self.menu.components
        ]
        found = self._cheapest(replace(self.menu, components=whole))
        return self.optimum if found is None else found

    def _cheapest(self, menu: Menu) -> Floats | None:
        choice = choose(self.surface[None], menu, np.array([self.target]), self.goal.sign, "best")
        return choice.packages[0] if choice.reached[0] and not self.jump_suffices else None

    @property
    def jump_suffices(self) -> bool:
        """Whether any trace of a package reaches the goal, so that none is the cheapest."""
        lead = self.goal.sign * (float(self.surface.baseline) - self.target)
        return bool(self.truth.jump) and lead >= 0 and not any(c.lower for c in self.components)

    def choose(self, surface: Surface, target: Floats, unreachable: str) -> Choice:
        return choose(surface, self.menu, target, self.goal.sign, unreachable)

    def waste(self, packages: Floats) -> Floats:
        """What each package (trials, components) costs beyond the least that buys its true mean."""
        # waste(x) = C(x) − min{C(u): mean(u) is at least as good as mean(x)}
        truths = self.surface[None][np.zeros(len(packages), int)]
        least = self.choose(truths, self.surface.mean(packages), "best").packages
        costs = self.menu.cost(np.array([packages, least]))
        return np.maximum(costs[0] - costs[1], 0)

    @property
    def _estimated(self) -> Template:
        return self.templates[0 if self.kind == "most" else -1]

    @lazy
    def _typical(self) -> Trial:
        explore = self.rule.explore * self.explores
        trial = typical_trial(
            self.layouts, self.menu, self.truth, explore, self.rollout is not None, self.timing
        )
        trial = replace(trial, cohort=bool(self.carried))
        return trial if self.analysis.covariates else replace(trial, covariates={})

    def _template(self, trial: Trial) -> Template:
        analysis, truth = self.analysis, self.truth
        assert trial.time is not None
        given = {field.name: getattr(analysis, field.name) for field in fields(ModelSettings)}
        # An averaged forecast is not told the truth's form: finding that out is its job.
        told = not RESPONSES[analysis.forecast].learns_form
        given |= {
            "link": analysis.link or truth.curve.name,
            "interactions": _given(analysis.interactions, truth.interactions if told else ()),
            "shapes": self._by_component(_given(analysis.shapes, truth.shapes if told else ())),
            "trend": analysis.trend and len(trial.time.levels) > 1,
        }
        model = Model(**given)
        if analysis.recommended:
            model = chosen_anew(trial, model)
        if model.center_effects and not model.fall_back:
            # The covariates describe centers, so center effects take their place.
            trial = replace(trial, covariates={})
        return Template(trial, model.resolved_for(truth.family, weighted=False))

    def _by_component(self, shapes: Sequence[str]) -> dict[str, str]:
        if shapes and len(shapes) != len(self.components):
            raise LagoError(
                f"There are {len(shapes)} shapes for {len(self.components)} components. Give one "
                "for each, in their order."
            )
        return dict(zip((component.name for component in self.components), shapes, strict=False))


def _given(own: _Setting | None, true: _Setting) -> _Setting:
    return true if own is None else own
