"""An invented table, and files in every format that hold it."""

import gzip
import io
import struct
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import xlwt

from lago_app.tables import read_table, table_of

SAMPLES = Path(__file__).with_name("samples")
TRIAL = pd.read_csv(SAMPLES / "trial.csv", dtype={"site": str}, keep_default_na=False)
CSV = TRIAL.to_csv(index=False, lineterminator="\n")
ROWS = [list(TRIAL.columns), *TRIAL.astype(object).to_numpy().tolist()]


def read(content, sheet=None):
    return read_table(content.encode() if isinstance(content, str) else content, "file", sheet)


def column(*cells):
    """A table whose only column is called x."""
    return table_of(pd.DataFrame({"x": cells}))


def texts(labels):
    """Each row's label, None where it is missing."""
    return [labels.levels[code] if code >= 0 else None for code in labels.codes]


def assert_is_trial(table):
    assert texts(table.labels("site")) == list(TRIAL["site"])
    for name in TRIAL.columns[1:]:
        np.testing.assert_allclose(table.numbers(name), TRIAL[name], rtol=1e-14)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def xlsx(**sheets):
    return saved(workbook(**sheets))


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet1")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    return saved(book)


def ods(frame):
    buffer = io.BytesIO()
    frame.to_excel(buffer, engine="odf", index=False)
    return buffer.getvalue()


def readstat(form, frame, **options):
    """A dta, sav or xport file."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "file"
        getattr(pyreadstat, f"write_{form}")(frame, str(path), **options)
        return path.read_bytes()


def r_vector(values, **attributes):
    """R's serialised form of text, numbers or, given as bytes, a list of other objects."""
    kind = {str: 16, bytes: 19}.get(type(values[0]), 14)
    if kind == 16:
        values = [struct.pack(">ii", 0x8009, len(v.encode())) + v.encode() for v in values]
    elif kind == 14:
        values = [struct.pack(">d", v) for v in values]
    head = struct.pack(">ii", kind | 0x200 * bool(attributes), len(values))
    named = {name.rstrip("_"): value for name, value in attributes.items()}
    return head + b"".join(values) + (_r_pairs(named) if named else b"")


def _r_pairs(named):
    pairs = (
        struct.pack(">iiii", 0x402, 1, 0x40009, len(name))
        + name.encode()
        + (value if isinstance(value, bytes) else r_vector(value))
        for name, value in named.items()
    )
    return b"".join(pairs) + struct.pack(">i", 254)


def r_frame(columns):
    vectors = [v if isinstance(v, bytes) else r_vector(list(v)) for _, v in columns.items()]
    return r_vector(vectors, names=list(columns), class_=["data.frame"])


def rds(item):
    return b"X\n" + struct.pack(">iii", 2, 0x40200, 0x20300) + item


def rda(**objects):
    return b"RDX2\n" + rds(_r_pairs(objects))


FORMATS = {
    "csv": CSV.encode,
    "tsv": CSV.replace(",", "\t").encode,
    "xlsx": lambda: xlsx(Sheet1=ROWS),
    "xls": lambda: xls(ROWS),
    "ods": lambda: ods(TRIAL),
    "dta": lambda: readstat("dta", TRIAL),
    "sav": lambda: readstat("sav", TRIAL),
    "zsav": lambda: readstat("sav", TRIAL, compress=True),
    "xpt": lambda: readstat("xport", TRIAL),
    "sas7bdat": lambda: gzip.decompress((SAMPLES / "trial.sas7bdat.gz").read_bytes()),
    "rds": (SAMPLES / "trial.rds").read_bytes,
    "rda": lambda: rda(trial=r_frame(TRIAL)),
}
