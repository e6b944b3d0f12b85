"""A decision to make: a surface, the components on offer, and a goal."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from math import nan

import numpy as np
from scipy import special

from lago_core.arrays import Bools, Floats
from lago_core.errors import (
    LagoError,
    is_number,
    quoted,
    require_choice,
    require_number,
    require_share,
    require_type,
)
from lago_core.fitting.surface import Surface
from lago_core.forecast.draws import Forecast, share_above_zero
from lago_core.forecast.joint import all_at_once, correlation
from lago_core.lazy import lazy
from lago_core.packages.component import Component
from lago_core.packages.goal import Goal
from lago_core.packages.menu import Limit, Menu
from lago_core.packages.optimum.search import Solution
from lago_core.packages.optimum.solve import FAR
from lago_core.packages.optimum.space import Space
from lago_core.packages.response import Response, response_of
from lago_core.printing import polynomial_text, text_table
from lago_core.trial.trial import Trial

BANDS = ("all-centers", "this-center")
LONGEST_HORIZON = 10_000


@dataclass(frozen=True, repr=False)
class Picked:
    """What the forecast says of a package: its mean, its interval, and its chance of the goal.

    They hold however the package was chosen. For a goal that is a change, the chance is that of the
    true change. With further goals, it is that of meeting them all at once.
    """

    mean: float
    interval: tuple[float, float]
    chance: float

    def __repr__(self) -> str:
        return (
            f"mean {self.mean:.4g}, interval {self.interval[0]:.4g} to {self.interval[1]:.4g}, "
            f"chance of reaching the goal: {_percent(self.chance)}"
        )


@dataclass(frozen=True)
class Further:
    """What a package does for a further goal, as in `Prediction`. The chance is that goal's own."""

    mean: float
    interval: tuple[float, float]
    picked: Picked


@dataclass(frozen=True, repr=False)
class Prediction:
    """A package (dose by component), its cost and its predicted mean outcome.

    `interval` covers the mean of this one package, and `band` the means of all packages at once.
    `confidence` is the one-sided level at which the package can be said to reach the goal.
    `picked` holds the forecast's figures. Under an averaged forecast these are the same.
    `also` has those for each further goal, by name.
    `cost` is `cost_once` plus the horizon times `cost_each_period`. It is for `to_give`: the
    package less what its center has had already.
    """

    package: dict[str, float]
    cost: float
    mean: float
    interval: tuple[float, float]
    band: tuple[float, float]
    confidence: float
    picked: Picked = field(default=Picked(nan, (nan, nan), nan), kw_only=True, compare=False)
    also: dict[str, Further] = field(default_factory=dict, kw_only=True, compare=False)
    cost_once: float = field(default=nan, kw_only=True, compare=False)
    cost_each_period: float = field(default=nan, kw_only=True, compare=False)
    to_give: dict[str, float] = field(default_factory=dict, kw_only=True, compare=False)

    def __repr__(self) -> str:
        doses = ", ".join(f"{name} = {dose:.5g}" for name, dose in self.package.items())
        split = f" ({self.cost_once:,.7g} once, {self.cost_each_period:,.7g} in each period)"
        return (
            f"{doses}\ncost {self.cost:,.7g}{split * (abs(self.cost_each_period) > 0)}, "
            f"mean {self.mean:.4g}, "
            f"interval {self.interval[0]:.4g} to {self.interval[1]:.4g}, "
            f"band {self.band[0]:.4g} to {self.band[1]:.4g}\n"
            f"confidence of reaching the goal: {_percent(self.confidence)}"
        ) + "".join(f"\n{name}: {own.picked}" for name, own in self.also.items())


@dataclass(frozen=True, eq=False)
class Predictions:
    """The numbers of `Prediction` for an array of packages. Limits are (2, ...)."""

    cost: Floats
    mean: Floats
    interval: Floats
    band: Floats
    confidence: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """All that a recommendation depends on. Changing costs or the goal needs no new fit.

    surface: what `Fit.surface` returns.
    components: one for each of the trial's components, in the same order.
    level: the confidence level of intervals, bands and the confidence set.
    band: "all-centers" holds for every package at every profile at once; the narrower
        "this-center" holds for every package at this surface's profile.
    limits: shared resources that a package must keep within.
    also: further goals by name, each with the surface of its own outcome or subgroup. One whose
        trial has nobody in the surface's center does not apply.
    patients: how many the center has, for costs per patient. By default as many as the average
        center had in its latest stage.
    paid: the components whose set-up the center has paid already.
    horizon: the periods that the package runs. Costs are for them all, and the goal for the last.
        By default the trial's longest follow-up, or 1 unless every component says how it is given.
    had: what the center has had of doses that are given once or in total. Its packages include
        that, and pay only for more.
    """

    surface: Surface
    components: Sequence[Component]
    goal: Goal
    level: float = 0.95
    band: str = "all-centers"
    _: KW_ONLY
    limits: Sequence[Limit] = ()
    also: Mapping[str, tuple[Surface, Goal]] = field(default_factory=dict)
    patients: float | None = None
    paid: Collection[str] = ()
    horizon: int | None = None
    had: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_type("surface", self.surface, Surface, "fit.surface()")
        require_type("components", self.components, Sequence, "a list of Component")
        for component in self.components:
            require_type("A component", component, Component, "Component('days', (1, 5), (0, 800))")
        require_type("goal", self.goal, Goal, "Goal(target=0.8)")
        require_share("level", self.level)
        require_choice("band", self.band, BANDS)
        names = tuple(component.name for component in self.components)
        if names != self.surface.components:
            raise LagoError(
                f"The components are {quoted(names)}, but the fit has "
                f"{quoted(self.surface.components)}. Give one Component for each, in that order."
            )
        require_type("had", self.had, Mapping, "{'training': 3}")
        self._settle_timing()
        self.menu.check()
        self._require_roots(self.space.lower, "The least dose")
        require_type("also", self.also, Mapping, "{'retention': (surface, goal)}")
        for name, pair in self.also.items():
            require_type(f"The goal '{name}'", pair, tuple, "(surface, goal)")
        for name, own in zip(self.also, self.goals[1:], strict=True):
            if (own.surface.shapes, own.response.kind) != (self.surface.shapes, self.response.kind):
                raise LagoError(
                    f"The goal '{name}' has other shapes or another forecast than the first. Fit "
                    "every outcome with the same."
                )

    def _settle_timing(self) -> None:
        """Fill in what the trial says of `given` and the horizon."""
        trial = self.surface.profile and self.surface.profile.fit.trial
        components, horizon = [*self.components], self.horizon
        for index, own in enumerate(components):
            if (way := trial and trial.given.get(own.name)) and way != own.given:
                if own.given:
                    raise LagoError(
                        f"'{own.name}' has given = '{own.given}', but '{way}' in the trial. Make "
                        "them the same, or leave it out of the Component."
                    )
                components[index] = replace(own, given=way)
                object.__setattr__(self, "components", components)
        if horizon is None:
            horizon = usual_horizon([c.given for c in components], trial)
        elif not (is_number(horizon) and 1 <= horizon <= LONGEST_HORIZON and horizon % 1 == 0):
            raise LagoError(
                f"The horizon is {horizon}, but must be a whole number from 1 to "
                f"{LONGEST_HORIZON:,}. Give the number of periods that the package is to run."
            )
        object.__setattr__(self, "horizon", int(horizon))

    def __repr__(self) -> str:
        rows = [
            [c.name, c.lower, c.upper, c.step or "any", polynomial_text(c.cost)]
            for c in self.components
        ]
        return (
            f"Problem: a mean of {self.goal.direction.replace('-', ' ')} {self.target:.4g}\n"
            + text_table(["component", "from", "to", "step", "cost of dose x"], rows)
        )

    @lazy
    def target(self) -> float:
        """The mean to reach."""
        return float(self.goal.target_for(self.response))

    @lazy
    def response(self) -> Response:
        """What a package will do."""
        return response_of(self.surface, self.horizon)

    def like(self, response: Response | None = None, goal: Goal | None = None) -> "Problem":
        """Under another response or goal. Nothing is drawn again."""
        own = replace(self, goal=goal or self.goal)
        vars(own).update(response=response or self.response, _further=self._further)
        return own

    @property
    def forecast(self) -> Forecast:
        """The draws that every chance is read off."""
        return self.response.forecast

    @property
    def averaged(self) -> bool:
        """Whether the forecast also chooses the packages. If not, the estimates do."""
        return not self.response.exact

    @lazy
    def judged(self) -> Forecast:
        """The draws that are held against the goal."""
        return self.forecast.for_gains if self.goal.is_relative(self.response) else self.forecast

    @lazy
    def goal_in_draws(self) -> Floats:
        """The η that the `judged` draws must reach."""
        return self._goal_in(self.judged)

    @lazy
    def truths(self) -> tuple[Floats, Floats]:
        """For each draw taken as the truth: its row of coefficients, and the η to reach."""
        rows = self.forecast.truths.T
        return rows, np.broadcast_to(self._goal_in(self.forecast.unguarded), len(rows))

    def _goal_in(self, forecast: Forecast) -> Floats:
        """A change is from each draw's own mean with no doses."""
        target = np.array(self.target)
        if self.goal.is_relative(self.response):
            target = target + forecast.untreated - self.response.baseline
        # Beyond the link's range: far enough that no draw gets there, and near enough to add up.
        far = FAR if forecast.link.name == "identity" else 1e6
        return np.clip(forecast.link(target), -far, far)

    @lazy
    def kept(self) -> dict[str, Solution]:
        """Searches that several questions start from."""
        return {}

    @lazy
    def menu(self) -> Menu:
        patients, profile = self.patients, self.surface.profile
        if patients is None and any(component.per_patient for component in self.components):
            if profile is None:
                raise LagoError("A cost per patient needs the center's size. Give patients.")
            patients = float(profile.fit.trial.center_sizes.mean())
        own = (patients or 0.0, self.paid, self.horizon or 1, self.had)
        return Menu(self.components, self.limits, *own)

    @property
    def space(self) -> Space:
        return self.menu.space

    @property
    def costs(self) -> Floats:
        return self.menu.costs

    @property
    def plain(self) -> bool:
        """Whether it has one goal, and neither rules nor costs beyond the polynomials."""
        return self.menu.plain and not self.also

    @property
    def goals(self) -> list["Problem"]:
        """For each goal a problem that answers for its outcome: this one, then the further ones."""
        return [self, *self._further]

    @lazy
    def applies(self) -> Bools:
        """Whether each goal does. A subgroup's does not in a center without such patients."""
        center = self.surface.profile and self.surface.profile.center
        theirs = [own.profile and own.profile.fit.trial.center for own, _ in self.also.values()]
        return np.array([True, *(not (center and own) or own.has(center) for own in theirs)])

    @property
    def further(self) -> dict[str, "Problem"]:
        """The further goals that apply, by name."""
        each = zip(self.also, self._further, self.applies[1:], strict=True)
        return {name: goal for name, goal, applies in each if applies}

    @lazy
    def targets(self) -> Floats:
        """Of all goals; NaN for one that does not apply."""
        return np.where(self.applies, [goal.target for goal in self.goals], np.nan)

    def meets(self, packages: Floats) -> Bools:
        """Whether each package is expected to reach each goal: (..., goals)."""
        leads = [g.goal.sign * (g.response.mean(packages) - g.target) for g in self.goals]
        return np.asarray(
            (np.stack(leads, axis=-1) >= -1e-9 * np.abs(self.targets)) | ~self.applies
        )

    def predict(self, package: Mapping[str, float]) -> Prediction:
        """The cost and outcome of any package, given as a dose for each component's name."""
        require_type("package", package, Mapping, "{'days': 5, 'visits': 30}")
        names = self.surface.components
        if set(package) != set(names):
            raise LagoError(
                f"The package has {quoted(package) or 'no doses'}, but needs {quoted(names)}."
            )
        for name in names:
            require_number(f"The dose of '{name}'", package[name])
        doses = np.array([package[name] for name in names], float)
        self._require_roots(doses, "The dose")
        return self.prediction(doses)

    def prediction(self, doses: Floats) -> Prediction:
        """`predict` for doses in the components' order. None is below what the center has had."""
        names, held = self.surface.components, self.menu.held
        doses = np.array([float(f"{dose:.13g}") + 0.0 for dose in doses])
        doses = np.where((held > 0) & (doses < held * (1 + 1e-9)), held, doses)
        more = np.where(held > 0, (doses - held).round(10), doses)
        p, (once, each_period) = self.predictions(doses), self.menu.split(doses)
        drawn = self.forecasts(doses) if self.response.exact else p
        if self.response.known:
            none = np.full(2, nan)
            p = drawn = replace(p, interval=none, band=none, confidence=none[0])
        return Prediction(
            package=dict(zip(names, doses.tolist(), strict=True)),
            cost=float(p.cost),
            mean=float(p.mean),
            interval=tuple(p.interval.tolist()),
            band=tuple(p.band.tolist()),
            confidence=float(p.confidence),
            picked=Picked(
                float(drawn.mean), tuple(drawn.interval.tolist()), float(drawn.confidence)
            ),
            also={
                name: Further((own := goal.prediction(doses)).mean, own.interval, own.picked)
                for name, goal in self.further.items()
            },
            cost_once=once,
            cost_each_period=each_period,
            to_give=dict(zip(names, more.tolist(), strict=True)),
        )

    def chance(self, packages: Floats) -> Floats:
        """Each package's chance of reaching every goal."""
        if not self.also:
            return self.judged.chance(packages, self.goal_in_draws, self.goal.sign)
        flat = packages.reshape(-1, packages.shape[-1])
        scores = [
            np.column_stack([goal.score(goal.leads(part)) for goal in self.goals])
            for part in np.array_split(flat, len(flat) // 512 + 1)
        ]
        return np.asarray(
            special.ndtr(self.joint_score(np.vstack(scores))).reshape(packages.shape[:-1])
        )

    def leads(self, packages: Floats) -> Floats:
        """By how much η is beyond this problem's own goal, in rising order: (packages, draws)."""
        return np.sort(self.goal.sign * (self.judged.draws(packages) - self.goal_in_draws))

    def score(self, leads: Floats) -> Floats:
        """The normal score of the chance. Beyond all draws it goes on rising, to guide a search."""
        z, edge = special.ndtri(share_above_zero(leads)), -special.ndtri(0.5 / leads.shape[1])
        nearest = np.where(z > 0, leads[:, 0], leads[:, -1])
        further = np.clip(nearest / np.maximum(leads.std(axis=1), 1e-30), -20, 20)
        return np.where(np.isfinite(z), np.clip(z, -edge, edge), np.sign(z) * edge + further)

    def joint_score(self, scores: Floats) -> Floats:
        """From each goal's own (..., goals)."""
        if not self.also:
            return scores[..., 0]
        own = self.applies
        return all_at_once(scores[..., own], self._correlation[np.ix_(own, own)])

    def in_set(self, packages: Floats) -> Bools:
        """Whether each package is allowed, and its interval holds the target.

        With further goals: it holds some goal's target, and clearly misses none.
        """
        holds = [
            g.response.covers(packages, g.response.link(g.target), self.level) for g in self.goals
        ]
        edge = np.stack(holds, axis=-1) & self.applies
        found = edge.any(axis=-1) & self.menu.allows(packages)
        return np.asarray(
            found & (edge | self.meets(packages)).all(axis=-1) if self.also else found
        )

    def forecasts(self, packages: Floats) -> Predictions:
        """The forecast's figures, with the chance as `confidence`. See `predictions` for a band."""
        figures = self.response.drawn_figures(packages, self.level, self._band_width)
        return Predictions(self.menu.cost(packages), *figures, self.chance(packages))

    def predictions(self, packages: Floats) -> Predictions:
        """`predict` for an array of packages (..., components)."""
        figures = self.response.figures(packages, self.level, self._band_width)
        confidence = self.response.confidence(packages, self.target, self.goal.sign, self.chance)
        return Predictions(self.menu.cost(packages), *figures, confidence)

    @lazy
    def _further(self) -> list["Problem"]:
        bare = [Component(c.name, c.bounds, c.cost, c.step) for c in self.components if self.also]
        return [
            Problem(surface, bare, goal, self.level, self.band, horizon=self.horizon)
            for surface, goal in self.also.values()
        ]

    @lazy
    def _correlation(self) -> Floats:
        """Of the goals' leads. It is worked out once for the fits, and kept with the last."""
        signs = np.array([goal.goal.sign for goal in self.goals])
        if any(goal.surface.profile is None for goal in self.goals):
            return np.eye(len(signs))
        *others, last = fits = [goal.surface.profile.fit for goal in self.goals]
        if (key := ("correlation", *others)) not in last.kept:
            last.kept[key] = correlation(fits)
        return np.asarray(last.kept[key] * np.outer(signs, signs))

    def _require_roots(self, doses: Floats, what: str) -> None:
        for name, shape, dose in zip(
            self.surface.components, self.surface.shapes, doses, strict=False
        ):
            if shape.rooted and dose < 0:
                raise LagoError(
                    f"{what} of '{name}' is {dose:g}, and a negative dose has no square root. "
                    "Raise it to 0, or choose another shape."
                )

    @lazy
    def _band_width(self) -> float:
        return self.response.band_width(Space.of(self.components), self.level, self.band)


def usual_horizon(ways: Sequence[str | None], trial: Trial | None) -> int:
    """For components that are given in these ways."""
    return trial.follow_up if trial and all(ways) else 1


def _percent(share: float) -> str:
    percent = f"{100 * share:.0f}"
    return {"0": "under 1", "100": "over 99"}.get(percent, percent) + "%"


def require_problem(problem: object) -> None:
    require_type("problem", problem, Problem, "Problem(fit.surface(), components, goal)")
