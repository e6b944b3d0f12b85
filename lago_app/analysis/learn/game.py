"""A trial to run by hand against a hidden truth. Its seed fixes the truth and all of the luck."""

from dataclasses import dataclass, replace

import numpy as np
from msgspec import structs

import lago_core as lago
from lago_app.analysis.design.building import design_of
from lago_app.analysis.design.studies import design_from
from lago_app.analysis.package.decision import doses_of
from lago_app.analysis.study import StudyAnalysis
from lago_app.schema import design as s
from lago_app.schema.design import DesignFile
from lago_core import simulation as sim
from lago_core.arrays import Floats
from lago_core.lazy import lazy
from lago_core.simulation.running import by_hand
from lago_core.simulation.sample import Sample

Package = tuple[float, ...]
Choice = tuple[Package, ...]

STAGES = 3
GROUPS = ("A", "B", "C")
FIRST_GUESS: Choice = ((1.0, 2.0), (3.0, 2.0), (1.0, 6.0))
STAGE = s.PlannedStage(centers=12, patients_per_center=15, control_share=0.25)
REPEATS = 1000

CLINICS = DesignFile(
    format=1,
    title="Clinics",
    outcome=s.PlannedOutcome("continuous", label="quality score", baseline=50, sd=12),
    components=(
        s.PlannedComponent("training", (0, 5), (0, 600), effect=2, unit="days"),
        s.PlannedComponent("coaching visits", (0, 12), (0, 250), effect=0.8),
    ),
    goal=s.PlannedGoal(target=62),
    start=s.Start(FIRST_GUESS),
    stages=(STAGE,) * STAGES,
)


@dataclass(frozen=True, eq=False)
class Finding:
    """What a team believes after a stage."""

    problem: lago.Problem
    best: lago.Recommendation

    @property
    def doses(self) -> Floats:
        return doses_of(self.best)


@dataclass(frozen=True)
class Game:
    """`chosen` holds the packages of each stage that has been run."""

    seed: int = 11
    chosen: tuple[Choice, ...] = ()
    truth: DesignFile | None = None
    """A teacher's own, in the place of the one that the seed draws."""

    @lazy
    def file(self) -> DesignFile:
        return self.truth or _hidden(self.seed)

    @lazy
    def design(self) -> sim.Design:
        return design_of(self.file)

    @property
    def over(self) -> bool:
        return len(self.chosen) == STAGES

    def after(self, choice: Choice) -> "Game":
        """The game one stage on, unless it is over."""
        if not np.any(choice, axis=1).all():
            raise lago.LagoError(
                "A package of nothing is control, and the trial has that already. Give every "
                "package some of either component."
            )
        return replace(self, chosen=(*self.chosen, choice)[:STAGES])

    @lazy
    def sample(self) -> Sample:
        return by_hand(self.design, self.seed, self.chosen)

    @lazy
    def findings(self) -> list[Finding | None]:
        """After each stage; None while the packages cannot tell the two effects apart."""
        if not self.chosen:
            return []
        trial = self.sample.trial()
        return [self._finding(trial.through(str(n + 1))) for n in range(len(self.chosen))]

    @lazy
    def unadapted(self) -> "Game":
        """The team that keeps to these first packages, in the same centers."""
        return replace(self, chosen=self.chosen[:1] * len(self.chosen))

    @property
    def tried(self) -> Floats:
        return np.unique(np.concatenate(self.chosen), axis=0)

    @property
    def treated_mean(self) -> float:
        """The true mean of the patients who got a package."""
        return float(self.design.surface.mean(np.concatenate(self.chosen)).mean())

    @property
    def spent(self) -> float:
        data = self.sample.data
        return float(self.design.menu.cost(data.doses[0, data.treated]).sum())

    @lazy
    def in_the_long_run(self) -> dict[str, sim.Summary]:
        """Many trials from these first packages: following every recommendation, or none."""
        start = replace(self.design, packages=self.chosen[0])
        designs = {kind: replace(start, kind=kind) for kind in ("lago", "factorial")}
        return {
            k: sim.summarise(d, sim.simulate(d, REPEATS, self.seed)) for k, d in designs.items()
        }

    def _finding(self, trial: lago.Trial) -> Finding | None:
        try:
            fit = lago.fit(trial, self.design.model)
        except lago.LagoError:
            return None
        problem = lago.Problem(fit.surface(), self.design.components, self.design.goal)
        return Finding(problem, lago.recommend(problem))


def _hidden(seed: int) -> DesignFile:
    """Either component may be the better buy. Together they reach the goal with some to spare."""
    rng = np.random.default_rng(seed)
    gain, better = rng.uniform(18, 22), rng.uniform(0.6, 0.75)
    file = CLINICS
    for index, share in enumerate(rng.permutation([better, 1 - better])):
        effect = round(float(gain * share / file.components[index].bounds[1]), 2)
        file = file.changed_item("components", index, effect=effect)
    return file


def truth_of(analysis: StudyAnalysis) -> DesignFile:
    """A study's effects, prices and goal, for the game: any dose may be given, with no rules."""
    file = design_from(analysis)
    if len(file.components) != 2:
        raise lago.LagoError(
            "The game is played on a map of two components. Make a what-if with just two."
        )
    plain = {"step": None, "given": None, "setup": None, "per_patient": None}
    components = tuple(
        structs.replace(c, bounds=(0, c.bounds[1]), needs=(), excludes=(), **plain)
        for c in file.components
    )
    first = np.array(FIRST_GUESS) / [c.bounds[1] for c in CLINICS.components]
    first = (first * [c.bounds[1] for c in components]).round(1)
    # A yes or a no says less than a measurement does.
    patients = STAGE.patients_per_center * (1 if file.outcome.sd else 4)
    truth = structs.replace(
        CLINICS,
        currency=file.currency,
        outcome=structs.replace(file.outcome, icc=0.0),
        components=components,
        interactions=file.interactions,
        goal=structs.replace(file.goal, horizon=None, unreachable="best"),
        start=s.Start(tuple(map(tuple, first.tolist()))),
        stages=(structs.replace(STAGE, patients_per_center=patients),) * STAGES,
    )
    if design_of(truth).optimum is None:
        raise lago.LagoError(
            "The game is to find the cheapest package that reaches the goal, and this what-if has "
            "none to find. Change its goal on Optimal package."
        )
    return truth
