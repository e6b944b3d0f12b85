"""From the bytes of a text file to its characters."""

import codecs
import contextlib
import re

from lago_core.errors import LagoError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp874",
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
]
_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_RUN = rb"[\x80-\xff]{3,}|(?:[\x81-\x9f][\x40-\xfc]){2,}|(?<![^ ])[\x80-\xff]{2}(?![^ ])"
_SAMPLE = 2**16
_CHECK = "If accents or letters look wrong, save the file as CSV UTF-8."


def as_utf8(data: bytes, name: str) -> tuple[bytes, list[str]]:
    """The text as UTF-8 without a byte-order mark, and a note if it was anything else."""
    if wide := _wide_encoding(data):
        try:
            return data.decode(wide).encode(), [f"The text was read as {wide[:6].upper()}."]
        except UnicodeError as error:
            raise LagoError(
                f"'{name}' starts as {wide[:6].upper()} text but is damaged or cut short. "
                "Save it again as CSV UTF-8."
            ) from error
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        data.decode()
    except UnicodeError:
        text, page = _legacy_text(data)
        return text.encode(), [f"The text is not UTF-8 and was read as {page}. {_CHECK}"]
    return data, []


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, known by its mark or by a zero in every other byte."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:_SAMPLE]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _legacy_text(data: bytes) -> tuple[str, str]:
    """The text in its likeliest code page, and that page's name."""
    lenient = data.decode(errors="surrogateescape")
    strays = len(data) - len(lenient.encode(errors="ignore"))
    mostly_utf8 = 4 * strays < len(data) - len(lenient.encode("ascii", "ignore"))
    if not mostly_utf8 and (page := _other_script(data)):
        with contextlib.suppress(UnicodeError):
            return data.decode(page), f"the code page {page}"
    # Stretches that are UTF-8 stay so: a file joined from two sources keeps its labels whole.
    return lenient.translate(_WESTERN), "Windows-1252 (Western European)"


def _other_script(data: bytes) -> str | None:
    """The code page of text with runs of high bytes. Western text has only lone accents."""
    from charset_normalizer import from_bytes

    start = re.search(rb"[\x80-\xff]", data)
    offset = max(0, start.start() - 20) if start else 0
    words = re.findall(rb"[\x40-\xff]+", data[offset : offset + _SAMPLE])
    sample = b" ".join(dict.fromkeys(word for word in words if not word.isascii()))
    in_runs = sum(map(len, re.findall(_RUN, sample)))
    if 2 * in_runs <= len(re.findall(rb"[\x80-\xff]", sample)):
        return None
    best = from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=1.0).best()
    return best.encoding if best else None
