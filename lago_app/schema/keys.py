"""How a setting is declared, found by its path, changed and checked."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Self, Union, get_args, get_origin

import msgspec
from msgspec.structs import fields, replace

from lago_core.errors import LagoError


class Keys(msgspec.Struct, frozen=True, omit_defaults=True):
    """A table of a settings file. A setting that was not given is None, or empty."""


class Number(NamedTuple):
    """The numbers allowed: from `least` or `above`, up to `most` or `below`."""

    least: float | None = None
    above: float | None = None
    most: float | None = None
    below: float | None = None
    step: float | None = None
    """Of its control's buttons."""
    money: bool = False

    def allows(self, value: float) -> bool:
        return (
            (self.least is None or value >= self.least)
            and (self.above is None or value > self.above)
            and (self.most is None or value <= self.most)
            and (self.below is None or value < self.below)
        )

    def in_words(self, unit: float = 1) -> str:
        ends = {"at least": self.least, "above": self.above}
        ends |= {"at most": self.most, "below": self.below}
        said = [f"{side} {unit * end:,.12g}" for side, end in ends.items() if end is not None]
        if None not in (self.least, self.most):
            return f"from {said[0].removeprefix('at least ')} to {said[1].removeprefix('at most ')}"
        return " and ".join(said)


@dataclass(frozen=True, eq=False, repr=False)
class Setting:
    """What a key is called, what it means and what it takes. Its type gives its control.

    about: plain text, for its control's help and for the manual. `manual` adds Markdown there.
    takes: a range, the words for each of its choices, or what it names.
    default: what holds when it is left out; or else `empty` says so in words.
    form: the form that offers it, among those named in `shared`.
    parts: a label for each number of a pair.
    rare: no page offers it unless the file has set it. What the `recommended` model writes there
        does not count as set.
    rereads: a change of it reads the rows again, and so refits. A key of the model refits without.
    reported: the report's table of settings lists it.
    """

    label: str
    about: str = ""
    takes: Number | Mapping[str, str] | Literal["columns", "components"] | None = None
    _: KW_ONLY
    default: Any = None
    empty: str = ""
    manual: str = ""
    form: str = ""
    parts: tuple[str, ...] = ()
    rare: bool = False
    recommended: Any = None
    rereads: bool = True
    reported: bool = True

    def check(self, value: object, called: str, unit: float = 1) -> None:
        """Refuse a number out of range. With a `unit` of 100, it was typed as a percentage."""
        takes = self.takes
        if isinstance(takes, Number) and isinstance(value, int | float) and not takes.allows(value):
            share = unit == 1 and 1 in (takes.most, takes.below) and 1 < value <= 100
            raise LagoError(
                f"{called} is {unit * value:,.12g}, but must be {takes.in_words(unit)}. "
                + ("Write 90% as 0.9." if share else "Correct it.")
            )


class Key(NamedTuple):
    """A declared setting. `kind` is its type without None, and `unset` its value if left out."""

    name: str
    setting: Setting
    kind: Any
    nullable: bool
    unset: Any

    @property
    def required(self) -> bool:
        return self.unset is msgspec.NODEFAULT

    @property
    def table(self) -> type[Keys] | None:
        """The table that it holds, or of which it holds a list."""
        inner = get_args(self.kind)[0] if get_origin(self.kind) is tuple else self.kind
        return inner if isinstance(inner, type) and issubclass(inner, Keys) else None


@cache
def declared(table: type[Keys]) -> dict[str, Key]:
    found = {}
    for field in fields(table):
        if get_origin(field.type) is Annotated:
            kind, setting = get_args(field.type)
            kinds = get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)
            unset = field.default_factory() if callable(field.default_factory) else field.default
            found[field.name] = Key(field.name, setting, kinds[0], NoneType in kinds, unset)
    return found


def given(table: Keys) -> dict[str, Any]:
    """The keys that are set, with their values."""
    keys = declared(type(table)).items()
    return {name: value for name, key in keys if (value := getattr(table, name)) != key.unset}


def check(table: Keys, *names: str, of: str = "") -> None:
    """Refuse a number out of its declared range: of these keys, or of any."""
    keys = declared(type(table))
    for name in names or keys:
        keys[name].setting.check(getattr(table, name), f"The {name} of '{of}'" if of else name)


def reread(table: Keys) -> list[Any]:
    """Those of a file's values on which the rows read depend."""
    plain, nested = _rereading(type(table))
    found = [getattr(table, name) for name in plain]
    for value in (getattr(table, name) for name in nested):
        found.append([*map(reread, value)] if isinstance(value, tuple) else reread(value))
    return found


@cache
def _rereading(table: type[Keys]) -> tuple[list[str], list[str]]:
    """The keys that count whole, and those that hold tables of which only a part does."""
    keys = [key for key in declared(table).values() if key.setting.rereads]
    inner = {key.name: declared(key.table).values() for key in keys if key.table}
    nested = [name for name, own in inner.items() if not all(k.setting.rereads for k in own)]
    return [key.name for key in keys if key.name not in nested], nested


class File(Keys, frozen=True):
    """A study's settings, or a design. A path into one is like "components.0.bounds.1"."""

    @property
    def has_recommended_model(self) -> bool:
        """Whether the recommended model has written its choices into the file."""
        return False

    def find(self, path: str) -> tuple[Key, Any]:
        """The declaration and the value at a path."""
        value: Any = self
        while path:
            step, path = _first(value, path)
            if isinstance(value, Keys):
                key = declared(type(value))[step]
            value = _within(value, step)
        return key, value

    def put(self, path: str, new: Any) -> Self:
        """A copy with another value at a path."""
        return _put(self, path, new)

    def changed(self, section: str, **changes: Any) -> Self:
        """A copy with other values in one section."""
        return self.put(section, replace(getattr(self, section), **changes))

    def changed_item(self, section: str, index: int, **changes: Any) -> Self:
        """A copy with other values for one item of a list, such as a component."""
        return self.put(f"{section}.{index}", replace(getattr(self, section)[index], **changes))

    def without(self, section: str, index: int) -> Self:
        items = getattr(self, section)
        return self.put(section, items[:index] + items[index + 1 :])

    def offers(self, path: str) -> bool:
        """Whether a page shows this setting."""
        key, value = self.find(path)
        written = self.has_recommended_model and value == key.setting.recommended
        return not (key.setting.rare and (value == key.unset or written))


def _first(value: Any, path: str) -> tuple[str, str]:
    """A name in a dict is the user's, and may have dots."""
    step, _, rest = (path, "", "") if isinstance(value, dict) else path.partition(".")
    return step, rest


def _within(value: Any, step: str) -> Any:
    if isinstance(value, dict):
        return value.get(step)
    if step.isdigit():
        return value[int(step)] if int(step) < len(value or ()) else None
    return getattr(value, step)


def _put(value: Any, path: str, new: Any) -> Any:
    step, rest = _first(value, path)
    new = _put(_within(value, step), rest, new) if rest else new
    if isinstance(value, dict):
        return {name: own for name, own in (value | {step: new}).items() if own is not None}
    if isinstance(value, tuple):
        return (*value[: int(step)], new, *value[int(step) + 1 :])
    return replace(value, **{step: new})
