"""The `[prepare]` table of a study file."""

from lago_app.settings_files import Section


class Prepare(Section, frozen=True):
    """Steps from a raw export to the rows that are analysed."""
