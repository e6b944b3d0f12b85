"""Which stored studies are versions of one another. Titles and file names say nothing of that."""

from contextlib import suppress

from lago_app.intake.files import Study
from lago_app.intake.store import Entry, Store
from lago_app.tables import append_table
from lago_app.tables.headers import matching
from lago_core.errors import LagoError

FEWEST_ROWS = 5
"""Two trials may well agree in fewer different rows than this."""
SHARED = 0.995
"""Room for a few corrected cells. Two trials of one layout and a rare outcome share most rows."""


def versions_of(entry: Entry, store: Store) -> list[Entry]:
    """The others that a recorded parent or the same rows tie to this one, or to one that is tied.

    It reads every table in the store.
    """
    entries, studies = store.entries(), dict[str, Study]()
    for own in entries:
        with suppress(LagoError):
            studies[own.name] = store.read(own.name).study

    def tied(one: Entry, other: Entry) -> bool:
        pair = [studies[own.name] for own in (one, other) if own.name in studies]
        return one.family == other.family or (len(pair) == 2 and _same_rows(*pair))

    found = {entry.name}
    for member in (members := [entry]):
        new = [other for other in entries if other.name not in found and tied(member, other)]
        found |= {other.name for other in new}
        members += new
    return [other for other in entries if other.name in found - {entry.name}]


def _same_rows(one: Study, other: Study) -> bool:
    """Whether the longer table has the shorter's rows. Joined tables do not count."""
    short, long = sorted((one.table, other.table), key=len)
    lacking = [
        [name for name in own.columns if not matching(name, rest.columns)]
        for own, rest in ((one.table, other.table), (other.table, one.table))
    ]
    # Columns may have been removed or added. But without the outcome, a layout is all that is left.
    if all(lacking) or any(
        names and (not (outcome := study.settings.outcome.column) or matching(outcome, names))
        for study, names in zip((one, other), lacking, strict=True)
    ):
        return False
    if len(short.frame.drop_duplicates()) < FEWEST_ROWS:
        return False
    if short.checksum == long.checksum:
        return True
    with suppress(LagoError):
        both = append_table(short, long)
        return both.looks_repeated and both.repeated >= SHARED * len(short)
    return False
