"""How large a table may be, and unpacking that stays within those limits."""

import bz2
import copy
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterable
from operator import length_hint

from lago_core.errors import LagoError

MAX_BYTES = 200 * 2**20
MAX_ROWS = 5_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 50_000_000
MAX_SHEET_CELLS = 20_000_000
MAX_ZIP_MEMBERS = 10_000

BROKEN = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError)
_SMALLER = "Keep only the rows and columns that the analysis needs, or use summary rows."


def check_bytes(size: int, name: str) -> None:
    """Refuse content of more than `MAX_BYTES`."""
    if size > MAX_BYTES:
        raise LagoError(
            f"'{name}' is too large: the limit is {MAX_BYTES // 2**20} MB unpacked. {_SMALLER}"
        )


def check_shape(rows: int, columns: int, name: str) -> None:
    """Refuse a table with too many rows, columns or cells."""
    _check_count(rows, MAX_ROWS, "rows", name)
    _check_count(columns, MAX_COLUMNS, "columns", name)
    check_cells(rows * columns, name)


def check_cells(cells: int, name: str) -> None:
    """Refuse more than `MAX_CELLS` cells."""
    _check_count(cells, MAX_CELLS, "cells", name)


def check_values(columns: Iterable[Iterable[object]], name: str) -> None:
    """Refuse parsed values with too much text. A file may store a text once for many cells."""
    lists = (values for values in columns if isinstance(values, list))
    check_bytes(sum(sum(map(length_hint, values)) for values in lists), name)


def _check_count(count: int, most: int, what: str, name: str) -> None:
    if count > most:
        raise LagoError(f"'{name}' is too large: the limit is {most:,} {what}. {_SMALLER}")


def damaged(name: str, kind: str) -> LagoError:
    """The error for a file that cannot be taken apart."""
    return LagoError(
        f"'{name}' cannot be read as {kind}: it is damaged, incomplete or protected by a "
        "password. Save or export it again."
    )


def check_members(data: bytes, name: str) -> None:
    """Refuse a zip that is too large to list."""
    check_bytes(len(data), name)
    if data.count(b"PK\x01\x02") > MAX_ZIP_MEMBERS:
        raise LagoError(f"'{name}' is too large: the limit is {MAX_ZIP_MEMBERS:,} files in a zip.")


def open_zip(data: bytes, name: str) -> zipfile.ZipFile:
    """Open a zip whose members are all intact and together unpack to `MAX_BYTES` at most."""
    check_members(data, name)
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        check_bytes(sum(member.file_size for member in archive.infolist()), name)
        for member in archive.infolist():
            _verify(archive, member)
    except LagoError:
        raise
    except (zipfile.BadZipFile, OverflowError, *BROKEN) as error:
        raise damaged(name, "a zip archive") from error
    return archive


def _verify(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> None:
    """Unpack a member piece by piece, to prove that its checksum and stated size are true."""
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile("only deflate can be unpacked in bounded pieces")
    # zipfile stops at the stated size; one byte more exposes a member that goes on.
    probe = copy.copy(member)
    probe.file_size += 1
    with archive.open(probe) as stream:
        size = sum(map(len, iter(lambda: stream.read(2**20), b"")))
    if size != member.file_size:
        raise zipfile.BadZipFile("a member is not of its stated size")


def decompress(data: bytes, name: str) -> bytes:
    """The content of gzip, bzip2 or xz data. Other data is returned as it is."""
    stream: io.BufferedIOBase
    if data.startswith(b"\x1f\x8b"):
        stream = gzip.GzipFile(fileobj=io.BytesIO(data))
    elif data.startswith(b"BZh") and data[4:10] == b"1AY&SY":
        stream = bz2.BZ2File(io.BytesIO(data))
    elif data.startswith(b"\xfd7zXZ\x00"):
        stream = lzma.LZMAFile(io.BytesIO(data))  # noqa: SIM115
    else:
        return data
    try:
        with stream:
            content = stream.read(MAX_BYTES + 1)
    except BROKEN as error:
        raise damaged(name, "a compressed file") from error
    check_bytes(len(content), name)
    return content
