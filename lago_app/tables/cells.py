"""Cells as text: how any value is written, and which texts mean the same."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lago_core.arrays import Bools, Ints
from lago_core.errors import listed

# An Arrow array of type TEXT without nulls.
Texts: TypeAlias = pa.Array

TEXT = pa.large_string()
MISSING = r"(?i:|\.+|\.[a-z]|na|n/a|#n/a|n\.a\.?|<na>|nan|nat|null|#null!|#nv|[-–—])"
YES = r"(?i:yes|y|true|t|checked|ja|oui|s[ií]|sim|wahr|vrai|verdadero)"
NO = r"(?i:no|n|false|f|unchecked|nein|non|n[aã]o|falsch|faux|falso)"
UNCALCULATED = "#UNCALCULATED"
CALCULATE = "Open the workbook in Excel or LibreOffice, let it calculate, and save it."

_BLANKS = " \t\r\n\v\f\0\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}


def text_of(value: object) -> str:
    """One value as a cell: empty when missing, whole numbers without a point, dates in ISO."""
    if isinstance(value, str):
        return value if value.isascii() else value.encode(errors="replace").decode()
    if isinstance(value, float | np.floating):
        if value.is_integer() and abs(float(value)) < 2.0**63:
            return str(int(value))
        return str(value) if value == value else ""
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, dt.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value)


def texts_of(values: "pd.Series | np.ndarray | Sequence[object]") -> Texts:
    """A column of any values as cells."""
    dtype = getattr(values, "dtype", np.dtype(object))
    if isinstance(dtype, pd.StringDtype) and dtype.storage == "pyarrow":
        chunks = pa.chunked_array(pa.array(values, TEXT))
        cells = chunks.chunk(0) if chunks.num_chunks == 1 else chunks.combine_chunks()
        return cells.fill_null("") if cells.null_count else cells
    if pd.api.types.is_string_dtype(dtype):
        return pa.array(map(text_of, values), TEXT)
    codes, uniques = pd.Series(values).array.factorize(use_na_sentinel=False)
    return pa.array(map(text_of, uniques), TEXT).take(codes)


def frame_of(names: Sequence[str], columns: Sequence[Texts]) -> pd.DataFrame:
    """Columns of cells as a DataFrame of pandas' text type."""
    series = {
        name: pd.Series(cells, dtype="str") for name, cells in zip(names, columns, strict=True)
    }
    return pd.DataFrame(series, columns=pd.Index(list(names), dtype="str"), copy=False)


def trimmed(cells: Texts) -> Texts:
    """Cells without the spaces and invisible characters around them."""
    return pc.utf8_trim(cells, _BLANKS)


def distinct(cells: Texts) -> tuple[Texts, Ints]:
    """The distinct cells in order of appearance, and each row's index into them."""
    encoded = cells.dictionary_encode()
    return encoded.dictionary, encoded.indices.to_numpy()


def matches(cells: Texts, pattern: str) -> Bools:
    """Which cells match a regular expression as a whole."""
    return pc.match_substring_regex(cells, f"^(?:{pattern})$").to_numpy(zero_copy_only=False)


def only_digits(cells: Texts) -> bool:
    """Whether no cell holds a word. Far quicker to ask than any pattern with classes of letters."""
    whole = pa.LargeListArray.from_arrays([0, len(cells)], cells)
    return bool(matches(pc.binary_join(whole, pa.scalar("", TEXT)), "[-+.,0-9]*").all())


def filled(cells: Texts) -> Bools:
    """Which cells are not empty."""
    return pc.binary_length(cells).to_numpy() > 0


def csv_size(cells: Texts) -> int:
    """About how many bytes a column takes in CSV."""
    return int(pc.binary_length(cells).to_numpy().sum()) + len(cells)


def joined(*parts: "Texts | str", between: str = "") -> Texts:
    """Join columns and fixed texts, row by row."""
    typed = [pa.scalar(part, TEXT) if isinstance(part, str) else part for part in parts]
    return pc.binary_join_element_wise(*typed, pa.scalar(between, TEXT))


def tidy(text: str) -> str:
    """Text with composed accents and single plain spaces."""
    return " ".join(unicodedata.normalize("NFC", text).strip(_BLANKS).split())


def folded(text: str) -> str:
    """A label without letter case, letter width and spaces. '1 11' and '11 1' stay apart."""
    text = tidy(text).translate(_FULL_WIDTH).casefold()
    return re.sub(r"(?<!\d) | (?!\d)", "", text) if " " in text else text


def shown(text: str) -> str:
    """A cell quoted for a message: on one line and cut short."""
    line = "".join(c if c.isprintable() else " " for c in text[:61])
    return f"'{line[:57]}...'" if len(line) > 60 else f"'{line}'"


def rows_named(rows: Iterable[int]) -> str:
    """'row 3' or 'rows 3, 4 and 9', with a long list cut short."""
    numbers = [str(row) for row in rows]
    if len(numbers) > 6:
        numbers[5:] = [f"{len(numbers) - 5} more"]
    return f"row{'s' * (len(numbers) > 1)} {listed(numbers)}"
