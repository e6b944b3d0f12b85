"""The strata within which arms were drawn: kinds of center that got packages in unequal shares."""

from collections.abc import Iterator

from msgspec.structs import replace

from lago_app.intake.offers import Offer, Question, in_toml
from lago_app.intake.sample import FALSE_ALARMS, SampledRows, dummies, is_fixed
from lago_app.schema.study import Settings, StudyCovariate

MOST_STRATA = 12


def strata(sample: SampledRows) -> Iterator[Question]:
    """Nothing that is fixed for a center can be an effect of its package."""
    center, idle = sample.center, ~sample.treated
    # Where centers have been seen with and without a package, their own effects hold all this.
    changing = center is not None and not is_fixed(sample.treated, center, exceptions=0.2)
    most = min(MOST_STRATA, (sample.count if center is None else center.max() + 1) / 3)
    found = [
        c
        for c in sample.unused
        if 1 < len(c.levels) <= most and (idle.sum() < 4 or len({*c.codes[idle]}) > 1)
        if c.says(r"\bstrat") or (center is not None and is_fixed(c.codes, center))
    ]
    if not found or (changing and sample.time is not None):
        return
    screen = sample.screen()
    shifts = [(shift, c) for c in found if (shift := screen.shift(dummies(c.codes)))]
    shifts = [(own, c) for own, c in shifts if own.p < FALSE_ALARMS / len(found) and own.errors > 1]
    for _, column in sorted(shifts, key=lambda pair: pair[0].p)[:1]:
        added = StudyCovariate(column.name, categorical=None if column.values is None else True)

        def adjusted(settings: Settings, added: StudyCovariate = added) -> Settings:
            return replace(settings, covariates=(*settings.covariates, added))

        keys = f"column = {in_toml(column.name)}" + " and categorical = true" * bool(
            added.categorical
        )
        yield Question(
            "unused-column",
            f"Outcomes and packages both differ with '{column.name}', which the analysis does not "
            "use. Was it fixed before the intervention began, as strata are? It would be taken "
            "for an effect.",
            Offer("Yes: allow for it", f"Add [[covariates]] with {keys}.", adjusted),
            column.name,
            # With a row for each center, its other outcomes are fixed too.
            column.says(r"\bstrat") or (center is not None and center.max() + 1 < sample.count),
        )
