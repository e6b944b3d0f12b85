"""What the Learn page says about a game."""

from lago_app.learn.game import GROUPS, REPEATS, STAGE, STAGES, Finding, Game
from lago_app.views.design.results import ABSENT, Row, Words
from lago_app.views.numbers import capital, one_unit, significant
from lago_core.errors import listed

ZONES = (
    "Blue packages surely reach the goal, tan ones surely miss, and pale ones are uncertain. The "
    "line is the goal, the diamond is the best guess, and circles were tried."
)
CONFOUNDED = (
    "The data cannot tell training from coaching, because all packages so far mix the two in the "
    "same proportion."
)


def brief(game: Game) -> list[str]:
    numbers, design = Words.of(game).numbers, game.design
    prices = listed(
        f"{numbers.money(c.cost[1])} per {one_unit(c)}" for c in numbers.settings.components
    )
    controls = design.stages[0].controls
    return [
        f"Clinics score {design.truth.intercept:g} for quality of care. Find the cheapest package "
        f"that lifts them to {design.target:g}.",
        f"You pay {prices}. Nobody knows what either achieves.",
        f"You have {STAGES} stages, each with {STAGE.centers} new clinics of "
        f"{STAGE.patients_per_center} patients. {controls} clinics get nothing, and "
        f"{(STAGE.centers - controls) // len(GROUPS)} get each of your packages.",
        "Everyone who enters the same seed faces the same truth and the same patients.",
    ]


def verdict(game: Game, finding: Finding) -> str:
    best, numbers = finding.best, Words.of(game).numbers
    package = f"{numbers.package(best.package)}, at {numbers.money(best.cost)}"
    if best.status != "optimal":
        return f"No package seems to reach the goal. The strongest is {package}."
    return f"After stage {len(game.chosen)}, the best guess is {package}."


def prediction(game: Game, finding: Finding) -> str:
    numbers = Words.of(game).numbers
    return (
        f"Its predicted score is {numbers.outcome(finding.best.mean)} (95% interval "
        f"{numbers.between(finding.best.interval)})."
    )


def revelation(game: Game) -> tuple[str, str]:
    effects = zip(
        Words.of(game).numbers.settings.components, game.design.truth.effects, strict=True
    )
    adds = listed(f"a {one_unit(c)} adds {significant(effect)}" for c, effect in effects)
    return f"The truth: {adds}.", Words.of(game).truth()


def lesson(game: Game) -> str:
    """How the two teams did, in words; empty if either has no final package."""
    ours, theirs = game.findings[-1], game.unadapted.findings[-1]
    if not (ours and theirs) or game.chosen == game.unadapted.chosen:
        return ""
    outcome, design = Words.of(game).numbers.outcome, game.design
    misses = (float(design.surface.mean(team.doses)) - design.target for team in (ours, theirs))
    us, them = (f"{outcome(abs(miss))} {'above' if miss > 0 else 'below'}" for miss in misses)
    return (
        f"Your final package lands {us} the goal, and theirs {them}. Closer is better, since "
        "overshooting costs money at every later clinic. During the trial your treated patients "
        f"scored {outcome(game.treated_mean)}, and theirs {outcome(game.unadapted.treated_mean)}."
    )


def comparison(game: Game) -> list[Row]:
    ours, theirs = _outcome(game), _outcome(game.unadapted)
    return [{"This trial": f, "You": ours[f], "Never adapted": theirs[f]} for f in ours]


def long_run(game: Game) -> list[Row]:
    """Empty if the first packages can never be fitted."""
    if not game.findings[0]:
        return []
    columns = {}
    for name, found in zip(("LAGO", "Never adapted"), game.in_the_long_run.values(), strict=True):
        columns[name] = {
            "Final package's true score, in 95% of trials": Words.of(game).numbers.between(
                quantile.value for quantile in found.final.quantiles
            ),
            "Average spent on packages": Words.of(game).numbers.money(round(found.spent.value, -2)),
        }
    return [
        {f"Over {REPEATS:,} such trials": f} | {name: cells[f] for name, cells in columns.items()}
        for f in columns["LAGO"]
    ]


def _outcome(game: Game) -> Row:
    numbers, found = Words.of(game).numbers, game.findings[-1]
    labels = (
        "Final package",
        "Its cost",
        "Its 95% interval",
        "Its true score",
    )
    cells: tuple[str, ...] = ("None: the data cannot be fitted", *[ABSENT] * 3)
    if found:
        cells = (
            capital(numbers.package(found.best.package)),
            numbers.money(found.best.cost),
            numbers.between(found.best.interval),
            numbers.outcome(float(game.design.surface.mean(found.doses))),
        )
    return dict(zip(labels, cells, strict=True)) | {
        "Treated patients' true score": numbers.outcome(game.treated_mean),
        "Spent on packages": numbers.money(game.spent),
    }
