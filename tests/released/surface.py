"""Lists what programs can rely on. `python -m tests.released.surface` prints it as JSON."""

import inspect
import json
import re
import tempfile
from dataclasses import fields, is_dataclass
from pathlib import Path

from msgspec.inspect import LiteralType, type_info

import lago_app
import lago_core
from lago_app import cli
from lago_app.designs.settings import DesignFile
from lago_app.study.files import pack_study
from lago_app.study.settings import Settings
from lago_app.ui.layout import PAGES
from lago_core import simulation
from lago_core.fitting.surface import Surface
from lago_core.packages.power import Projection
from tests.app.studies import everything
from tests.cli.studies import lago, result_of


def library():
    """Each name, attribute and argument. An argument has its position and its default."""
    modules = (lago_core, simulation, lago_app)
    named = {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}
    for name, value in named.items():
        yield from _callable(name, value)
    # Programs get these two from functions, and never build them.
    for name, value in (named | {"Surface": Surface, "Projection": Projection}).items():
        own = [field.name for field in fields(value)] if is_dataclass(value) else []
        if inspect.isclass(value) and not issubclass(value, Exception):
            for attribute in {*own, *dir(value)}:
                if not attribute.startswith("_"):
                    yield from _callable(f"{name}.{attribute}", getattr(value, attribute, None))


def _callable(name, value):
    yield name
    if (
        inspect.isfunction(value)
        or inspect.ismethod(value)
        or (is_dataclass(value) and inspect.isclass(value))
    ):
        for position, p in enumerate(inspect.signature(value).parameters.values()):
            place = "keyword" if p.kind is p.KEYWORD_ONLY else position
            default = "" if p.default is p.empty else f" = {p.default!r}"
            yield f"{name}({place}: {p.name}{default})"


def file_keys(kind, path):
    yield path
    if isinstance(kind, LiteralType):
        yield from (f"{path} = {value!r}" for value in kind.values)
    for field in getattr(kind, "fields", ()):
        yield from file_keys(field.type, f"{path}.{field.encode_name}")
    for inner in filter(None, [*getattr(kind, "types", ()), getattr(kind, "item_type", None)]):
        yield from file_keys(inner, path)


def json_keys(value, path):
    yield path
    if isinstance(value, list):
        value = dict.fromkeys(["*"], value[0]) if value else {}
    for key, item in value.items() if isinstance(value, dict) else ():
        by_label = re.search(r"\.(centers|stages|scenarios|coefficients|package)$", path)
        yield from json_keys(item, f"{path}.{'*' if by_label else key}")


def commands():
    for command in ("serve", *cli.COMMANDS):
        for flag in re.findall(r"(?<![\w-])--?[a-z][a-z-]*", cli._parser(command).format_help()):
            yield f"lago {command} {flag}"
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "study.lago")
        study.write_bytes(pack_study(everything()))
        yield from json_keys(result_of(lago("analyze", study, "--json")), "analyze")
    simulated = result_of(lago("simulate", "paper-3", "--trials", 20, "--json"))
    yield from json_keys(simulated, "simulate")


def surface():
    return {
        *library(),
        *file_keys(type_info(Settings), "study"),
        *file_keys(type_info(DesignFile), "design"),
        *commands(),
        *(f"page {name}" for name in PAGES),
    }


if __name__ == "__main__":
    print(json.dumps(sorted(surface()), indent=0))
