"""Whatever the bytes, reading gives a table or our own error."""

import contextlib
import gzip
import io
import random
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lago_app.tables import read_stored, write_stored
from lago_core import LagoError
from tests.tables.making import CSV, FORMATS, read, zipped

WORDS = [
    *("1", "0", "2.5", "1,234", "1.234", "40%", "1e999", "-", "NA", "yes", "x", "é", "Total"),
    *("SD", "1 = a", "2024-01-31", "01/02/03", "May", "Q1 2024", "=A1", "'", '"', "²", "\0", ""),
]
SEEDED = settings(max_examples=150, derandomize=True, database=None, deadline=None)

cells = st.sampled_from(WORDS) | st.text(max_size=3)
grids = st.integers(1, 4).flatmap(
    lambda width: st.lists(st.lists(cells, min_size=width, max_size=width), max_size=8)
)


def use(content):
    """Read the bytes, and then each column in every way."""
    with contextlib.suppress(LagoError):
        read_stored(content)
    try:
        table = read(content)
    except LagoError:
        return
    assert len(table.rows) == len(table)
    assert read_stored(write_stored(table)).frame.equals(table.frame)
    for name in table.columns[:6]:
        for way in (table.numbers, table.labels, table.times, table.is_numeric):
            with contextlib.suppress(LagoError):
                way(name)


def mutated(content, chance):
    changed = bytearray(content)
    for _ in range(chance.choice([1, 3, 10])):
        at = chance.randrange(len(changed))
        changed[at : at + 1] = chance.choice([chance.randbytes(1)] * 4 + [b"", b'"', b"\n\xff"])
    return bytes(changed)


def mutated_file(content, chance):
    """Damage inside any packing, where a checksum does not give it away."""
    if content.startswith(b"\x1f\x8b"):
        return mutated(gzip.decompress(content), chance)
    if not content.startswith(b"PK"):
        return mutated(content, chance)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    largest = max(members, key=lambda name: len(members[name]))
    return zipped(members | {largest: mutated(members[largest], chance)})


@SEEDED
@given(st.sampled_from([b"", b"\xff\xfe", b"PK\x03\x04", b"\x1f\x8b", b"x,y\n"]), st.binary())
def test_arbitrary_bytes(start, rest):
    use(start + rest)


@SEEDED
@given(grids, st.sampled_from(",;\t "))
def test_arbitrary_cells(rows, separator):
    use("\n".join(map(separator.join, rows)).encode())


def test_mutated_text():
    chance = random.Random(0)
    for _ in range(60):
        use(mutated(CSV[:300].encode(), chance))


@pytest.mark.parametrize("form", [form for form in FORMATS if form not in ("csv", "tsv")])
def test_mutated_files(form):
    chance, content = random.Random(form), FORMATS[form]()
    for _ in range(3 if form in ("xlsx", "xls", "ods") else 1):
        use(mutated_file(content, chance))
