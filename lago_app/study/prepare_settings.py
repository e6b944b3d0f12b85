"""The `[prepare]` table of a study file."""

from msgspec import field

from lago_app.settings_files import Section

Values = tuple[str | int | float | bool, ...]


class Join(Section, frozen=True):
    on: tuple[str, ...]
    path: str | None = None
    sheet: str | None = None
    stored: str | None = None

    @property
    def origin(self) -> tuple[str | None, str | None]:
        """Its table's key in `Table.beside`."""
        return self.path, self.sheet

    @property
    def title(self) -> str:
        return f"'{self.path}'" if self.path else f"the sheet '{self.sheet}'"


class Prepare(Section, frozen=True):
    """Steps from a raw export to the rows that are analysed, in the order in which they apply."""

    join: tuple[Join, ...] = ()
    relabel: dict[str, dict[str, str]] = field(default_factory=dict)
    carry: tuple[str, ...] = ()
    blank_is_zero: tuple[str, ...] = ()
    blank_is_zero_in_control: tuple[str, ...] = ()
    missing: dict[str, Values] = field(default_factory=dict)
    keep: dict[str, Values] = field(default_factory=dict)
    leave_out: dict[str, Values] = field(default_factory=dict)
    order: dict[str, Values] = field(default_factory=dict)
    file_order: dict[str, tuple[str, ...]] = field(default_factory=dict)
