"""Read and write the TOML files that hold settings, with errors that a person can act on."""

import math
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import msgspec.inspect
import tomli_w

from lago_core.errors import LagoError, quoted, suggestion

MAX_SETTINGS_BYTES = 5_000_000
TYPE_WORDS = {
    "str": "text in quotes",
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "array": "a list in [brackets]",
    "object": "a table of settings",
    "null": "nothing",
}


class Section(msgspec.Struct, frozen=True, omit_defaults=True):
    """A table of a settings file. A setting that was not given is None, or empty."""


_Root = TypeVar("_Root", bound=Section)


def read_file(path: Path, most: int) -> bytes:
    """A file's bytes, unless it is absent, unreadable or larger than `most`."""
    try:
        if not path.is_file():
            problem = "is a folder, not a file" if path.is_dir() else "does not exist"
            raise LagoError(f"'{path}' {problem}. Check the name and the folder.")
        if path.stat().st_size > most:
            raise LagoError(
                f"'{path}' is over the limit of {most / 1e6:.0f} MB. Use a smaller file."
            )
        return path.read_bytes()
    except (OSError, UnicodeError) as error:
        raise LagoError(f"'{path}' cannot be read: {error}. Check its permissions.") from error


def parse_settings(data: bytes, schema: type[_Root], name: str, newest_format: int) -> _Root:
    """Parse a file's bytes. `name` is how messages refer to it."""
    try:
        encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        document = tomllib.loads(re.sub(r"\r+\n?", "\n", data.decode(encoding)))
    except UnicodeError as error:
        raise LagoError(f"{name} is not UTF-8 text. Save it as a UTF-8 TOML file.") from error
    except (ValueError, RecursionError) as error:
        raise LagoError(
            f"{name} is not valid TOML: {error}. Correct that line: text goes in straight quotes, "
            "numbers take a decimal point, and paths take forward slashes."
        ) from error
    version = document.get("format")
    if isinstance(version, int) and version > newest_format:
        raise LagoError(
            f"{name} has format {version}, and this version reads up to format {newest_format}. "
            "Upgrade LAGO Workbench to open it."
        )
    if problem := next(_problems(document, msgspec.inspect.type_info(schema), ""), None):
        raise LagoError(f"{name}: {problem}")
    try:
        return msgspec.convert(document, schema)
    except msgspec.ValidationError as error:
        raise LagoError(f"{name}: {_in_words(str(error))}") from error


def write_settings(settings: Section) -> bytes:
    return tomli_w.dumps(msgspec.to_builtins(settings)).encode()


def _problems(value: Any, kind: Any, where: str) -> Iterator[str]:
    """Unknown keys, with the nearest known one; unknown choices; numbers that are not finite."""
    if isinstance(value, float) and not math.isfinite(value):
        yield f"{where} is {value}. Give an ordinary number."
    elif isinstance(kind, msgspec.inspect.UnionType):
        for option in kind.types:
            yield from _problems(value, option, where)
    elif isinstance(kind, msgspec.inspect.LiteralType) and value not in kind.values:
        yield f"{where} is {value!r}. Use {quoted(map(str, kind.values), 'or')}."
    elif isinstance(kind, msgspec.inspect.StructType) and isinstance(value, dict):
        fields = {field.encode_name: field.type for field in kind.fields}
        for key, item in value.items():
            path = f"{where}.{key}".lstrip(".")
            if key not in fields:
                yield f"unknown key '{path}'. {suggestion(key, fields)}"
            yield from _problems(item, fields.get(key), path)
    elif isinstance(value, list):
        for index, item in enumerate(value, 1):
            yield from _problems(item, getattr(kind, "item_type", None), f"{where}[{index}]")


def _in_words(message: str) -> str:
    """msgspec's message, without its programmer's terms, and counting from 1."""
    problem, _, place = message.partition(" - at `$")
    place = re.sub(r"\[(\d+)]", lambda m: f"[{int(m[1]) + 1}]", place.strip("`."))
    if missing := re.fullmatch(r"Object missing required field `(.*)`", problem):
        return f"'{f'{place}.{missing[1]}'.lstrip('.')}' is missing. Add it."

    def words(types: re.Match[str]) -> str:
        names = [name for name in types[1].split(" | ") if name != "null"]
        return " or ".join(TYPE_WORDS.get(name, name) for name in names)

    problem = re.sub(r"`([^`]*)`", words, problem)
    return f"{place}: {problem[0].lower()}{problem[1:]}. Correct it."
