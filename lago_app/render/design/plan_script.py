"""Python that repeats a simulation through the public interface.

Users' text enters only through `repr`, so it is always a string and never code.
"""

from dataclasses import MISSING, Field, fields, is_dataclass
from typing import Any

from lago_core.simulation import Design

WIDTH = 92
IMPORTS = "import lago_core as lago\nfrom lago_core import simulation as sim"


def for_design(design: Design, trials: int, seed: int, *questions: str) -> str:
    """The design, a function `run` that simulates and summarises one, and lines that use them."""
    run = (
        "def run(design):\n"
        f"    return sim.summarise(design, sim.simulate(design, trials={trials}, seed={seed}))"
    )
    return "\n\n".join([IMPORTS, f"design = {literal(design)}", run, "\n".join(questions)]) + "\n"


def literal(value: Any, indent: str = "") -> str:
    """Code that makes the value, without the settings that have their default."""
    inner = indent + "    "
    if is_dataclass(value):
        module = "sim" if "simulation" in type(value).__module__ else "lago"
        given = [f for f in fields(value) if getattr(value, f.name) != _default(f)]
        parts = [f"{f.name}={literal(getattr(value, f.name), inner)}" for f in given]
        return _enclosed(f"{module}.{type(value).__name__}(", parts, ")", indent)
    if isinstance(value, dict):
        return _enclosed(
            "{", [f"{k!r}: {literal(v, inner)}" for k, v in value.items()], "}", indent
        )
    if isinstance(value, tuple | list):
        if not any(map(is_dataclass, value)):
            return f"[{', '.join(map(literal, value))}]"
        return _enclosed("[", [literal(item, inner) for item in value], "]", indent)
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else repr(value)


def _default(field: Field[Any]) -> Any:
    return field.default if field.default_factory is MISSING else field.default_factory()


def _enclosed(opening: str, parts: list[str], closing: str, indent: str) -> str:
    line = f"{opening}{', '.join(parts)}{closing}"
    if len(indent) + len(line) <= WIDTH and "\n" not in line:
        return line
    return "\n".join([opening, *(f"{indent}    {part}," for part in parts), indent + closing])
