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
from lago_app.intake.files import pack_study
from lago_app.schema.design import DesignFile
from lago_app.schema.study import Settings
from lago_app.ui.layout import PAGES
from lago_core import simulation
from lago_core.checks.clustering import Clustering
from lago_core.checks.drift import Drift
from lago_core.checks.shape import Bend, ShapeFit
from lago_core.fitting.fit import Coefficient, Significance
from lago_core.fitting.surface import Surface
from lago_core.packages.dealing import LearningPackage
from lago_core.packages.power import Projection
from lago_core.packages.problem import Further, Picked
from lago_core.simulation.honesty import Chances
from lago_core.simulation.summary import PackageSummary, TermSummary
from tests.app.studies import everything
from tests.cli.studies import TRIAL, VISITS, analyze, lago, result_of

TESTS = Path(__file__).parents[1]
STUDIES = [TESTS / "intake" / "samples" / name for name in ("goals-1.lago", "wedge-1.lago")]
DESIGN = TESTS / "simulation" / "formats" / "rollout-1.toml"
BY_LABEL = "centers|stages|scenarios|coefficients|package|also|advised|planned|delivered"

# Programs get these from functions, and never build them.
RETURNED = {
    "Bend": Bend,
    "Chances": Chances,
    "Clustering": Clustering,
    "Coefficient": Coefficient,
    "Drift": Drift,
    "Further": Further,
    "LearningPackage": LearningPackage,
    "PackageSummary": PackageSummary,
    "Picked": Picked,
    "Projection": Projection,
    "ShapeFit": ShapeFit,
    "Significance": Significance,
    "Surface": Surface,
    "TermSummary": TermSummary,
}


def library():
    """Each name, attribute and argument. An argument has its position and its default."""
    modules = (lago_core, simulation, lago_app)
    named = {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}
    for name, value in named.items():
        yield from _callable(name, value)
    for name, value in (named | RETURNED).items():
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
    if inner := getattr(kind, "value_type", None):
        yield from file_keys(inner, f"{path}.*")


def json_keys(value, path):
    yield path
    # A record's settings are a study file's keys, and the reasons for failures are sentences.
    if path.endswith((".settings", ".failures")):
        return
    for item in value if isinstance(value, list) else ():
        yield from json_keys(item, f"{path}.*")
    for key, item in value.items() if isinstance(value, dict) else ():
        by_label = re.search(rf"\.({BY_LABEL})$", path)
        yield from json_keys(item, f"{path}.{'*' if by_label else key}")


def with_gaps():
    """Stage 1 has no doses, stage 2 lacks the period asked for, and the scenario is impossible."""
    return analyze(
        table=TRIAL[(TRIAL["stage"] > 1) | (TRIAL["arm"] == "control")],
        data={"stage": "stage"},
        model={"period_effects": True},
        goal={"period": 10},
        scenarios=[{"name": "Upside down", "components": [VISITS | {"bounds": [8, 0]}]}],
    )


def commands():
    for command in ("serve", *cli.COMMANDS):
        for flag in re.findall(r"(?<![\w-])--?[a-z][a-z-]*", cli._parser(command).format_help()):
            yield f"lago {command} {flag}"
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "study.lago")
        study.write_bytes(pack_study(everything()))
        for path in (study, *STUDIES):
            yield from json_keys(result_of(lago("analyze", path, "--json")), "analyze")
    yield from json_keys(with_gaps(), "analyze")
    for design in ("paper-3", DESIGN):
        simulated = result_of(lago("simulate", design, "--trials", 20, "--json"))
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
