"""Tables: read from the files that trial teams have, stored, exported and appended."""

from lago_app.tables.append import Appended, append_table
from lago_app.tables.reading import EXTENSIONS, read_table
from lago_app.tables.stored import export_csv, read_stored, write_stored
from lago_app.tables.table import Table, table_of

__all__ = [
    "EXTENSIONS",
    "Appended",
    "Table",
    "append_table",
    "export_csv",
    "read_stored",
    "read_table",
    "table_of",
    "write_stored",
]
