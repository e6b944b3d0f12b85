"""Writes the tables of keys in docs/study-file.md and docs/design-file.md from the declarations."""

import re
from collections.abc import Mapping
from pathlib import Path

from lago_app.intake.offers import in_toml
from lago_app.schema.design import DesignFile
from lago_app.schema.keys import Number, declared
from lago_app.schema.study import BY_APP, Settings
from lago_core.errors import listed

DOCS = Path(__file__).parents[1] / "docs"
FILES = {"study-file.md": Settings, "design-file.md": DesignFile}
START, END = "<!-- scripts/key_tables.py writes from here -->", "<!-- to here -->"


def current(name):
    """The page as it should be."""
    page, file = (DOCS / name).read_text("utf-8"), FILES[name]
    in_study = {key.setting for _, _, keys in sections(Settings) for key in keys}
    shared = in_study if file is DesignFile else set()
    tables = "\n\n".join(table(*section, shared) for section in sections(file))
    return re.sub(f"{START}.*{END}", lambda _: f"{START}\n\n{tables}\n\n{END}", page, flags=re.S)


def sections(keys, path="", owner=None):
    """Each table of the file: its heading, its own declaration, and its plain keys."""
    inherited = declared(keys.__base__) if owner and owner.name == "also" else {}
    own = [key for name, key in declared(keys).items() if name not in inherited]
    inner = [key for key in own if key.table and declared(key.table)]
    heading = f"`[{path}]`" if owner and owner.kind is keys else f"`[[{path}]]`"
    yield heading if owner else "At the top", owner, [key for key in own if key not in inner]
    for key in inner:
        yield from sections(key.table, f"{path}.{key.name}".lstrip("."), key)


def table(heading, owner, keys, shared):
    lines = []
    if owner:
        setting = owner.setting
        lines = [f"### {setting.label}", "", f"{setting.about} {setting.manual}".strip(), ""]
    lines += [f"| {heading} | Meaning |", "|---|---|"]
    alike = [key for key in keys if key.setting in shared]
    by_app = [key for key in keys if key.setting.manual == BY_APP]
    lines += [f"| {named(key)} | {meaning(key)} |" for key in keys if key not in alike + by_app]
    if alike:
        lines.append(f"| {', '.join(map(named, alike))} | As in a [study](study-file.md#keys). |")
    if by_app:
        said = "; ".join(key.setting.label[0].lower() + key.setting.label[1:] for key in by_app)
        lines.append(f"| {', '.join(map(named, by_app))} | {BY_APP[:-1]}: {said}. |")
    return re.sub(r"\n{3,}", "\n\n", "\n".join(lines))


def named(key):
    return f"**`{key.name}`**" if key.required else f"`{key.name}`"


def meaning(key):
    setting, takes = key.setting, key.setting.takes
    allowed = ""
    if isinstance(takes, Mapping):
        allowed = listed(map(in_toml, takes), "or")
    elif isinstance(takes, Number):
        allowed = takes.in_words()
    elif takes == "columns":
        allowed = "a column"
    elif takes == "components":
        allowed = "names of components"
    default = setting.default if key.required or key.unset is None else key.unset
    said = setting.empty if default in (None, (), {}, "") else in_toml(default).removesuffix(".0")
    first = f"{setting.label}: {allowed}." if allowed else f"{setting.label}."
    parts = [first, setting.about, setting.manual, said and f"Default: {said}."]
    return " ".join(filter(None, parts))


if __name__ == "__main__":
    for name in FILES:
        (DOCS / name).write_text(current(name), "utf-8")
