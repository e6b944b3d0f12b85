"""Read and write the TOML files that hold settings, with errors that a person can act on."""

import math
import re
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import tomli_w
from msgspec.inspect import FloatType, LiteralType, StructType, UnionType, type_info

from lago_app.schema.keys import Keys
from lago_core.errors import LagoError, listed, suggestion

MAX_SETTINGS_BYTES = 5 * 2**20
TYPE_WORDS = {
    "str": "text in quotes",
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "array": "a list in [brackets]",
    "object": "a table of settings",
    "null": "nothing",
}


_Root = TypeVar("_Root", bound=Keys)


def read_file(path: Path, most: int) -> bytes:
    """A file's bytes, unless it is absent, unreadable or larger than `most`."""
    try:
        if not path.is_file():
            problem = "is a folder, not a file" if path.is_dir() else "does not exist"
            raise LagoError(f"'{path}' {problem}. Check the name and the folder.")
        if path.stat().st_size > most:
            raise LagoError(_too_large(f"'{path}'", most))
        return path.read_bytes()
    except (OSError, UnicodeError) as error:
        raise LagoError(f"'{path}' cannot be read: {error}. Check its permissions.") from error


def parse_settings(data: bytes, schema: type[_Root], name: str, newest_format: int) -> _Root:
    """Parse a file's bytes. `name` is how messages refer to it."""
    if len(data) > MAX_SETTINGS_BYTES:
        raise LagoError(_too_large(name, MAX_SETTINGS_BYTES))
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
    root = type_info(schema)
    if problem := next(_problems(document, root, "", _homes(root)), None):
        raise LagoError(f"{name}: {problem}")
    try:
        # A date without quotes, such as a period's label, becomes text.
        return msgspec.convert(msgspec.to_builtins(document), schema)
    except msgspec.ValidationError as error:
        raise LagoError(f"{name}: {_in_words(str(error))}") from error


def write_settings(settings: Keys) -> bytes:
    # A value worked out from the data may be one of NumPy's scalars.
    document = msgspec.to_builtins(settings, enc_hook=lambda scalar: scalar.item())
    document = {key: value for key, value in document.items() if value != {}}
    # A file's name can hold bytes that are no text.
    return tomli_w.dumps(document).encode(errors="replace")


def _too_large(name: str, most: int) -> str:
    return f"{name} is over the limit of {most // 2**20} MB. Use a smaller file."


def _problems(value: Any, kind: Any, where: str, homes: dict[str, list[str]]) -> Iterator[str]:
    """Unknown keys and choices, numbers that are not finite, and misplaced double brackets."""
    if isinstance(value, float) and not math.isfinite(value):
        yield f"{where} is {value}. Give an ordinary number."
    elif isinstance(kind, UnionType):
        is_number = type(value) in (int, float) and FloatType() in kind.types
        for option in () if is_number else kind.types:
            yield from _problems(value, option, where, homes)
    elif isinstance(kind, LiteralType):
        if not any(type(value) is type(choice) and value == choice for choice in kind.values):
            choices = listed(map(_as_written, kind.values), "or")
            yield f"{where} is {_as_written(value)}. Use {choices}."
    elif isinstance(value, dict):
        yield from _key_problems(value, kind, where, homes)
    elif isinstance(value, list):
        if isinstance(kind, StructType) and "[" not in where:
            yield f"there is only one {where}. Head it [{where}], in single brackets."
        for index, item in enumerate(value, 1):
            yield from _problems(item, getattr(kind, "item_type", None), f"{where}[{index}]", homes)


def _key_problems(
    table: dict[str, Any], kind: Any, where: str, homes: dict[str, list[str]]
) -> Iterator[str]:
    if isinstance(getattr(kind, "item_type", None), StructType) and "[" not in where:
        yield f"{where} is a list. Head each of them [[{where}]], in double brackets."
    fields = {field.encode_name: field.type for field in getattr(kind, "fields", ())}
    for key, item in table.items():
        path = f"{where}.{key}".lstrip(".")
        if fields and key not in fields:
            misplaced = key in homes and not get_close_matches(key, fields, cutoff=0.8)
            advice = f"It belongs {listed(homes[key], 'or')}." if misplaced else None
            yield f"unknown key '{path}'. {advice or suggestion(key, fields)}"
        yield from _problems(item, fields.get(key, getattr(kind, "value_type", None)), path, homes)


def _homes(root: Any) -> dict[str, list[str]]:
    """Where each key of the top level and of its sections may stand."""
    homes = defaultdict(list)
    for section in root.fields:
        name, item = section.encode_name, getattr(section.type, "item_type", None)
        inner = getattr(item or section.type, "fields", ())
        if not inner:
            homes[name].append("at the top of the file")
        for field in inner:
            homes[field.encode_name].append(f"under [[{name}]]" if item else f"under [{name}]")
    return homes


def _as_written(value: object) -> str:
    if isinstance(value, str):
        return f'"{value}"'
    return str(value).lower() if isinstance(value, bool) else str(value)


def _in_words(message: str) -> str:
    """msgspec's message, without its programmer's terms, and counting from 1."""
    problem, _, place = message.partition(" - at `$")
    place = re.sub(r"\[(\d+)]", lambda m: f"[{int(m[1]) + 1}]", place.strip("`."))
    if missing := re.fullmatch(r"Object missing required field `(.*)`", problem):
        return f"'{f'{place}.{missing[1]}'.lstrip('.')}' is missing. Add it."

    def words(types: re.Match[str]) -> str:
        names = [name for name in types[1].split(" | ") if name != "null"]
        if "str" in names:
            return TYPE_WORDS["str"]
        return " or ".join(TYPE_WORDS.get(name, name) for name in names)

    problem = re.sub(r"`([^`]*)`", words, problem.replace("got `float`", "got a decimal number"))
    return f"{place}: {problem[0].lower()}{problem[1:]}. Correct it."
