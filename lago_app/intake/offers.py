"""Changes of settings that mend a fault in the data: a button on a page, a key in a study file."""

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from msgspec.structs import replace

from lago_app.schema.study import Join, Label, Settings
from lago_core.errors import LagoError, listed, quoted

Edit = Callable[[Settings], Settings]


@dataclass(frozen=True)
class Offer:
    """`label` goes on the button. `in_file` says the same to someone who edits the study file."""

    label: str
    in_file: str
    edit: Edit


class Question(NamedTuple):
    """A warning about the data, by its code in the JSON result.

    One that may be a false alarm says what it is `about`, and can then be answered with no.
    """

    code: str
    message: str
    offer: Offer | None = None
    about: str = ""
    sure: bool = False
    """Whether a new study takes the offer unasked."""

    @property
    def name(self) -> str:
        """As `answered` lists it in a study file."""
        return f"{self.code}: {self.about}"


class Mendable(LagoError):
    """A refusal that any of its `offers` lifts. `problem` is the message without the keys.

    Another table for the `join`, if one is named, may lift it too.
    """

    def __init__(self, problem: str, *offers: Offer, join: Join | None = None) -> None:
        super().__init__(" ".join([problem, *(offer.in_file for offer in offers[:1])]))
        self.problem, self.offers, self.join = problem, offers, join


def in_toml(value: object) -> str:
    if isinstance(value, Mapping):
        keys = (key if re.fullmatch(r"[\w-]+", key, re.ASCII) else in_toml(key) for key in value)
        pairs = (f"{key} = {in_toml(item)}" for key, item in zip(keys, value.values(), strict=True))
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps(value, ensure_ascii=False)


def step(label: str, key: str, addition: Sequence[str] | Mapping[str, Any]) -> Offer:
    """Add columns, or values of columns, to a key of `[prepare]`."""

    def edit(settings: Settings) -> Settings:
        now = getattr(settings.prepare, key)
        replacing = key in ("keep", "order", "once", "combine", "add_up")
        return settings.changed("prepare", **{key: _merged(now, addition, replacing)})

    return Offer(label, f"Under [prepare], add {key} = {in_toml(addition)}.", edit)


def undo(key: str, part: object) -> Offer:
    """Take one column, or one join, out of a key of `[prepare]`."""

    def edit(settings: Settings) -> Settings:
        now = getattr(settings.prepare, key)
        rest = [other for other in now if other != part and key != "once"]
        kept = {other: now[other] for other in rest} if isinstance(now, dict) else tuple(rest)
        return settings.changed("prepare", **{key: kept})

    return Offer(
        "Undo this step", f"Correct that, or take the step out of {key} under [prepare].", edit
    )


def together(label: str, *offers: Offer) -> Offer:
    def edit(settings: Settings) -> Settings:
        for offer in offers:
            settings = offer.edit(settings)
        return settings

    return Offer(label, " ".join(filter(None, (offer.in_file for offer in offers))), edit)


def as_missing(column: str, values: Iterable[Label]) -> Offer:
    codes = tuple(int(v) if isinstance(v, float) and v.is_integer() else v for v in values)
    return step(f"Treat {quoted(map(str, codes), most=4)} as missing", "missing", {column: codes})


def setting(label: str, section: str, **keys: object) -> Offer:
    """Set keys of one section. None takes a key out."""
    given = listed(f"{key} = {in_toml(v)}" for key, v in keys.items() if v is not None)
    return Offer(label, f"Under [{section}], set {given}.", lambda s: s.changed(section, **keys))


def in_order(column: str, labels: Sequence[str]) -> Offer:
    first = ", ".join(label[:20] for label in labels[:4]) + "…" * (len(labels) > 4)
    return step(f"Use the order {first}", "order", {column: tuple(labels)})


def as_patient(column: str) -> Offer:
    return setting(f"Take '{column}' for the patient", "data", patient=column)


def unlogged(column: str) -> Offer:
    return step("Yes: undo the logarithm", "exponentiate", [column])


def answering_no(question: Question) -> Offer:
    return Offer(
        "No, leave it",
        f"If not, add {in_toml(question.name)} to the list answered, at the top of the file.",
        lambda settings: replace(settings, answered=(*settings.answered, question.name)),
    )


def _merged(now: Any, addition: Any, replacing: bool) -> Any:
    if not isinstance(addition, Mapping):
        return tuple(addition) if replacing else tuple(dict.fromkeys([*now, *addition]))
    return now | {
        key: _merged(now[key], item, replacing)
        if key in now and not isinstance(item, str)
        else item
        for key, item in addition.items()
    }
