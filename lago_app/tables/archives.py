"""A workbook's zip, taken apart within the limits and packed again in the plainest form.

Reporting tools write zips with odd dates, sizes and names. None of that touches the cells, so
only the parts that hold cells must match their checksum.
"""

import io
import re
import struct
import zipfile
import zlib

from lago_app.tables import limits

_NEEDED = re.compile(r"(?i:mimetype|.*\.(?:xml|rels|bin))")
_CELLS = re.compile(r"(?i:content\.xml|xl/(?:worksheets/[^/]+|sharedstrings\.\w+))")
_LOCAL_HEADER = struct.Struct("<4s22xHH")


def parts_of(data: bytes, name: str) -> dict[str, bytes] | None:
    """The content of each part that may matter; None if the zip's directory cannot be read."""
    limits.check_members(data, name)
    try:
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    except (zipfile.BadZipFile, OverflowError, *limits.BROKEN):
        return None
    limits.check_bytes(sum(member.file_size for member in members), name)
    parts, size = {}, 0
    for member in members:
        path = member.filename.replace("\\", "/").lstrip("/")
        if not _NEEDED.fullmatch(path):
            continue
        content = _unpacked(data, member, limits.MAX_BYTES - size + 1)
        size += len(content or b"")
        limits.check_bytes(size, name)
        if _CELLS.fullmatch(path) and (
            content is None or member.CRC not in (0, zlib.crc32(content))
        ):
            raise limits.damaged(name, "a workbook")
        if content is not None:
            parts[path] = content
    return parts


def packed(parts: dict[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for path, content in parts.items():
            archive.writestr(zipfile.ZipInfo(path), content)
    return buffer.getvalue()


def _unpacked(data: bytes, member: zipfile.ZipInfo, most: int) -> bytes | None:
    """At most `most` bytes of a member, whatever size it states; None if it is unreadable."""
    try:
        mark, *lengths = _LOCAL_HEADER.unpack_from(data, member.header_offset)
        start = member.header_offset + _LOCAL_HEADER.size + sum(lengths)
        raw = data[start : start + member.compress_size]
        if mark == b"PK\x03\x04" and member.compress_type == zipfile.ZIP_DEFLATED:
            return zlib.decompressobj(-zlib.MAX_WBITS).decompress(raw, most)
    except (struct.error, zlib.error, OverflowError):
        return None
    return raw[:most] if member.compress_type == zipfile.ZIP_STORED else None
