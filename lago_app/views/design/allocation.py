"""How centers are allocated, who got what, and whether that still fits the design."""

from lago_app.analysis.design.allocation import allocate, changes
from lago_app.views.blocks import Alert, Paragraph, View
from lago_app.views.design.words import Words, applying
from lago_app.views.numbers import counted
from lago_app.views.table import Column, Table
from lago_core.errors import listed

MOST_NAMED = 5
PLAIN = (
    "without stratification. They are put in order by the SHA-256 hash of a seed, a colon and the "
    "center's name, so that anyone can repeat the draw."
)
STRATIFIED = (
    "Each stratum gets the {} in those proportions, as nearly as its size allows. The "
    "draw follows from a seed, so that anyone can repeat it from the design file. The simulation "
    "does not count on any gain from the strata."
)


def method(words: Words) -> Paragraph:
    design, given = words.design, words.file.allocation
    if not design.analysis.randomized:
        return Paragraph(
            "The analysis does not rely on the centers having been allocated at random."
        )
    places, balanced = "arms and first packages, within each stage", "arms and first packages"
    if design.rollout:
        waves = ["waves"] * (len(set(design.rollout.starts)) > 1)
        packages = ["first packages"] * (len(design.packages) > 1)
        arms = ["arms"] * bool(design.rollout.controls)
        places, balanced = (
            listed(own) or "places" for own in (arms + waves + packages, arms + waves)
        )
    placed = allocate(words.file, design)
    strata = {place.stratum for place in placed if place.seed is None} - {None}
    count = len(strata if placed else {*given.strata})
    how = f"in {count:,} strata. {STRATIFIED.format(balanced)}" if count else PLAIN
    late = [place.center for place in placed if place.seed is not None]
    return Paragraph(
        f"Centers are allocated at random to the {places}, in the numbers that the layout gives, "
        + how,
        "The seed is yet to be drawn." * (not placed),
        f"The seed is {given.seed}." * (given.seed is not None),
        f"{_named(late)} joined later and had a separate draw among all places, so the numbers may "
        "differ a little from the layout's." * bool(late),
    )


def result(words: Words) -> View:
    if not (placed := allocate(words.file, words.design)):
        return
    yield misfit(words)
    packages = {None: "Control", 0: "As the refit advises"}
    rows = (
        {
            "Center": place.center,
            "Stratum": place.stratum,
            Column("Stage"): place.stage,
            Column("Starts in period"): None if place.stage else place.start or "Never",
            "Package": packages.get(place.package, f"First {place.package}"),
        }
        for place in placed
    )
    yield Table("The allocation", rows)


def misfit(words: Words) -> Alert:
    if not words.file.allocation.places:
        return Alert()
    since, centers = changes(words.file, words.design), words.design.centers
    named = len(words.file.allocation.centers) or centers
    found = applying(
        {
            f"There is no place yet for {_named(since.unplaced)}.": since.unplaced,
            f"The centers no longer include {_named(since.unlisted)}.": since.unlisted,
            f"The design has {counted(centers, 'center')}, but {named:,} are named.": (
                named != centers
            ),
            "Its waves, arms or first packages are no longer the design's, so the power is not "
            "for this allocation. Go back to the layout that it was drawn for, or draw again.": (
                since.layout
            ),
            "The strata have changed, and count only if you draw again.": since.strata,
        }
    )
    lead = "The design has changed since the draw, and the allocation stands as it was drawn."
    return Alert(lead * bool(found), *found)


def _named(centers: list[str]) -> str:
    more = len(centers) - MOST_NAMED
    return listed([*centers[:MOST_NAMED], f"{more:,} more"] if more > 1 else centers)
