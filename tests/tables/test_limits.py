"""What is too large is refused before it is unpacked or laid out."""

import gzip
import struct

import pandas as pd
import pytest

from lago_app.tables import append_table, datasets, limits, read_stored, workbooks
from lago_core import LagoError
from tests.tables import making
from tests.tables.making import read


@pytest.fixture
def no_parser(monkeypatch):
    monkeypatch.setattr(workbooks, "parse", lambda *_, **__: pytest.fail("The parser was started."))


@pytest.fixture
def one_megabyte(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 2**20)


def stating_size(archive, size):
    """A zip of one member whose directory gives another unpacked size."""
    at = archive.rindex(b"PK\x01\x02") + 24
    return archive[:at] + struct.pack("<I", size) + archive[at + 4 :]


@pytest.mark.parametrize(
    "pack", [bytes, gzip.compress, lambda data: making.zipped({"xl/workbook.xml": data})]
)
def test_too_many_bytes(pack, one_megabyte, no_parser):
    with pytest.raises(LagoError, match="limit is 1 MB unpacked"):
        read(pack(b"1,2\n" * 300_000))


def test_a_zip_is_refused_by_its_stated_size(no_parser):
    content = stating_size(making.zipped({"xl/workbook.xml": "x"}), 201 * 2**20)
    with pytest.raises(LagoError, match="limit is 200 MB unpacked"):
        read(content)


def test_a_zip_that_understates_its_size_is_refused(no_parser, one_megabyte):
    with pytest.raises(LagoError, match="limit is 1 MB"):
        read(stating_size(making.zipped({"xl/workbook.xml": bytes(2**22)}), 10))


def test_a_zip_of_too_many_files(no_parser):
    with pytest.raises(LagoError, match="10,000 files"):
        read(making.zipped({f"xl/{i}": "" for i in range(10_001)}))


def test_a_stray_cell_at_the_far_end_of_a_sheet(no_parser):
    book = making.workbook(Sheet=making.ROWS[:3])
    book["Sheet"]["XFD1048576"] = 1
    with pytest.raises(LagoError, match="Delete stray cells"):
        read(making.saved(book))


def test_a_text_that_a_workbook_stores_once_counts_for_every_cell(one_megabyte):
    with pytest.raises(LagoError, match="limit is 1 MB"):
        read(making.xls([["text"], *[["x" * 30_000]] * 40]))


@pytest.mark.parametrize("reader", [read, read_stored])
def test_too_many_columns(reader):
    with pytest.raises(LagoError, match="limit is 5,000 columns"):
        reader(",".join(f"c{i}" for i in range(5_001)).encode())


@pytest.mark.parametrize("reader", [read, read_stored])
def test_too_many_rows(reader, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 100)
    assert len(reader(b"x,y\n" + b"1,2\n" * 100)) == 100
    with pytest.raises(LagoError, match="limit is 100 rows"):
        reader(b"x,y\n" + b"1,2\n" * 101)


def test_reading_stops_soon_after_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 100)
    with pytest.raises(LagoError, match="limit is 100 rows"):
        read(b"x,y\n" + b"1,2\n" * 5_000 + b'"not closed\n1,2\n')


def test_too_many_rows_in_a_data_set(monkeypatch):
    for module in (limits, datasets):
        monkeypatch.setattr(module, "MAX_ROWS", 100)
    with pytest.raises(LagoError, match="limit is 100 rows"):
        read(making.readstat("xport", pd.DataFrame({"x": range(500)})))


def test_appending_past_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 100)
    with pytest.raises(LagoError, match="limit is 100 rows"):
        append_table(read(making.CSV), read(making.CSV))
