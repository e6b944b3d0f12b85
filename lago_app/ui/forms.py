"""Controls drawn from the declarations of settings, for a study and a design alike."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple, get_args, get_origin

import streamlit as st

from lago_app.intake.preparing.steps import prepared
from lago_app.rounding import tidy
from lago_app.schema import shared
from lago_app.schema.keys import File, Key, Number, Setting, declared
from lago_app.ui import layout, session, text, widgets
from lago_app.views.numbers import capital, priced
from lago_core.errors import LagoError
from lago_core.trial.labels import same_label

Edit = Callable[[Any, Any], Any]
Own = Mapping[str, Mapping[str, Any] | None]
"""By key, the arguments of its `control`, or None to leave it out."""


@dataclass(frozen=True)
class Form:
    """`file` gives the settings, and `change` applies a function to them and keeps the result."""

    file: Callable[[], Any]
    change: Callable[[Callable[[Any], Any]], object]
    prefix: str = ""

    def control(
        self,
        path: str,
        label: str = "",
        *,
        edit: Edit | None = None,
        default: Any = None,
        empty: str = "",
        among: Sequence[Any] | Mapping[Any, str] | None = None,
        percent: bool = False,
        widget: widgets.Widget | None = None,
        **options: Any,
    ) -> None:
        """The control of one setting. The other `options` go to Streamlit.

        edit: puts a new value into the file, where more must change with it.
        default, empty: what holds if it is left out, where the declaration cannot know.
        among: the choices, where they depend on the data.
        percent: a share is typed as a percentage.
        """
        file = self.file()
        if not file.offers(path):
            return
        key, value = file.find(path)
        setting, value = key.setting, options.pop("value", value)
        default = setting.default if default is None and not empty else default
        value = default if value is None else value
        label = _with_unit(label or _label(key, path), key, file, percent)
        kind = key.kind
        if not path.endswith(key.name) or get_origin(kind) is dict:
            kind = get_args(kind)[get_origin(kind) is dict]  # One item of what the key holds.
        optional, choices = key.nullable and default is None, _choices(file, path, value, among)
        if choices is not None:
            drawn = _list(kind, value, choices, optional)
        elif kind in (int, float) or widget is widgets.decimal:
            drawn = _number(kind, value, setting, optional, percent)
        else:
            drawn = _typed(kind, value, label, optional)
        if (
            options.get("optional", optional)
            and kind is not bool
            and (words := empty or setting.empty)
        ):
            drawn.options["placeholder"] = words

        def keep(typed: Any) -> None:
            new = drawn.read(typed)
            setting.check(new, f'"{label}"', 100 if percent else 1)
            self.change(lambda old: edit(old, new) if edit else old.put(path, new))

        name = self.prefix + options.pop("key", path)
        options = {"help": setting.about or None, **drawn.options, **options}
        widgets.bound(widget or drawn.widget, label, name, drawn.shown, keep, **options)

    def controls(
        self,
        section: str,
        *names: str,
        places: Iterator[Any] | None = None,
        own: Own | None = None,
        of: str = "",
    ) -> None:
        """A section's settings, in rows. Each of the `names` is a key, or a form in `shared`.

        The labels say whom they are `of`, if the section is one item of a list.
        """
        places = places or layout.places(4)
        for name, options in self._offered(section, names, own or {}):
            path = f"{section}.{name}"
            whose = {"label": f"{_label(self.file().find(path)[0], path)} of {of}"} if of else {}
            with next(places):
                self.control(path, **{**whose, **options})

    def row(
        self,
        section: str,
        index: int,
        *names: str,
        title: str = "",
        note: str = "",
        headed: bool | None = None,
        own: Own | None = None,
        remove: Callable[[Any], Any] | None = None,
        but: str = "",
    ) -> None:
        """One item of a list, as a line of a table. By default only the first is `headed`.

        `but` is a key of the forms that has its control elsewhere.
        """
        item = f"{section}.{index}"
        # So that the columns line up, a line keeps the place of a setting that another line has.
        lines = [f"{section}.{n}" for n in range(len(getattr(self.file(), section)))]
        offered = dict(self._offered(item, names, own or {}))
        columns = {name: 0 for line in lines for name, _ in self._offered(line, names, {but: None})}
        keys = {name: self.file().find(f"{item}.{name}")[0] for name in columns}
        widths = [3.0 if key.setting.takes == "components" else 2.0 for key in keys.values()]
        widths = [*[2.5] * bool(title), *widths, *[2.5] * bool(note), *[0.5] * bool(remove)]
        places = iter(st.columns(widths, vertical_alignment="bottom"))
        if title:
            _level_with_boxes(next(places)).markdown(f"**{text.escape(capital(title))}**")
        called = title or f"row {index + 1}"
        for (name, key), place in zip(keys.items(), places, strict=False):
            if (options := offered.get(name)) is None:
                continue
            if not (index == 0 if headed is None else headed):
                label = options.get("label") or _label(key, name)
                options = {**options, "label": f"{label} for {called}"}
                options["label_visibility"] = "collapsed"
            with place:
                self.control(f"{item}.{name}", **options)
        if note:
            _level_with_boxes(next(places)).caption(text.escape(note))
        if remove:
            with next(places):
                about, name = f"Remove {called}", f"{self.prefix}remove {item}"
                self.button("✕", remove, key=name, help=text.escape(about), type="tertiary")

    def limits(self) -> None:
        """What the components share, and a way to add to that."""

        def with_limit(file: Any) -> Any:
            name = f"resource {len(file.limits) + 1}" if file.limits else "staff hours"
            return file.put("limits", (*file.limits, shared.LimitKeys(name, {}, 100.0)))

        for index in range(len(self.file().limits)):
            with st.container(border=True, horizontal=True, vertical_alignment="bottom"):
                self.control(f"limits.{index}.name", width=170)
                self.control(f"limits.{index}.most", width=110)
                for c in self.file().components:
                    path = f"limits.{index}.uses.{c.called}"
                    self.control(path, f"Used by {priced(c)}", default=0, width=150)
                remove = partial(File.without, section="limits", index=index)
                self.button("Remove", remove, key=f"no limit {index}")
        about = "Something that the components share and that runs out, such as nurses' hours."
        self.button("Add a limit", with_limit, icon=":material/add:", help=about)

    def button(self, label: str, edit: Callable[[Any], Any], **options: Any) -> None:
        st.button(text.escape(label), on_click=widgets.action(lambda: self.change(edit)), **options)

    def _offered(
        self, section: str, names: Sequence[str], own: Own
    ) -> Iterator[tuple[str, Mapping[str, Any]]]:
        file = self.file()
        keys = declared(file.find(section)[0].table)
        for asked in names:
            on_form = [name for name, key in keys.items() if key.setting.form == asked]
            for name in [asked] if asked.partition(".")[0] in keys else on_form:
                parts = keys[name].setting.parts if name in keys else ()
                for part in [f"{name}.{end}" for end in range(len(parts))] or [name]:
                    options = own.get(part, own.get(name, {}))
                    if options is not None and file.offers(f"{section}.{part}"):
                        yield part, options


study = Form(session.settings, session.change)


def dose(
    component: shared.ComponentKeys,
    key: str,
    value: float,
    keep: Callable[[float], object],
    label: str = "",
    **options: Any,
) -> None:
    """A control for one dose. `keep` gets only those that the component allows."""

    def checked(typed: float) -> None:
        component.check_dose(float(typed))
        keep(float(typed))

    label = label or capital(component.title) + (f" ({component.unit})" if component.unit else "")
    if component.is_switch:
        widgets.bound(st.checkbox, label, key, bool(value), checked, **options)
    else:
        step = component.step or 1
        widgets.bound(widgets.decimal, label, key, float(value), checked, step=step, **options)


def columns(chosen: Sequence[str]) -> list[str]:
    """The open study's columns, with the chosen ones as the study spells them, even if absent."""
    table, spelling = prepared(session.settings(), session.study().table).whole, {}
    for name in chosen:
        with suppress(LagoError):
            spelling[table.find(name)] = name
    return list(dict.fromkeys([*(spelling.get(name, name) for name in table.columns), *chosen]))


class _Control(NamedTuple):
    """`read` turns what the widget gives into a value of the file."""

    widget: widgets.Widget
    shown: Any
    options: dict[str, Any]
    read: Callable[[Any], Any] = lambda typed: typed


def _list(kind: Any, value: Any, choices: dict[Any, str], optional: bool) -> _Control:
    if get_origin(kind) is tuple:
        options = {"select_all": False, "placeholder": "None", **widgets.named(choices)}
        return _Control(st.multiselect, list(value or ()), options, tuple)
    shown = value if value is None else _spelling(value, choices)
    return _Control(st.selectbox, shown, {"optional": optional, **widgets.named(choices)})


def _number(kind: Any, value: Any, setting: Setting, optional: bool, percent: bool) -> _Control:
    unit, step = 100 if percent else 1, getattr(setting.takes, "step", None)
    options = {"optional": optional, "step": unit * step if step else 1}
    options |= {"placeholder": "None"} if optional else {}
    shown = value if isinstance(value, int | float) else None
    if percent:
        return _Control(widgets.decimal, shown and tidy(100 * shown), options, widgets.share_of)
    return _Control(widgets.whole if kind is int else widgets.decimal, shown, options)


def _typed(kind: Any, value: Any, label: str, optional: bool) -> _Control:
    """A tick, text, or a list of whole numbers."""
    if kind is bool:
        return _Control(st.checkbox, value, {})
    if kind is str:
        blank = None if optional else ""
        return _Control(st.text_input, value or "", {}, lambda typed: typed.strip() or blank)

    def read(typed: str) -> tuple[int, ...]:
        words = re.findall(r"[^\s,;]+", typed)
        if not all(re.fullmatch(r"[0-9]{1,6}", word) for word in words):
            raise LagoError(f'"{label}" takes whole numbers, as in 2, 3, 4. Type it again.')
        return tuple(map(int, words))

    return _Control(st.text_input, ", ".join(map(str, value)), {"placeholder": "None"}, read)


def _level_with_boxes(place: Any) -> Any:
    return place.container(height=38, border=False, vertical_alignment="center")


def _label(key: Key, path: str) -> str:
    parts = key.setting.parts
    return parts[int(path.rpartition(".")[2])] if parts else key.setting.label


def _choices(file: Any, path: str, value: Any, among: Any) -> dict[Any, str] | None:
    """Each choice with its words. What the file holds is always among them."""
    key = file.find(path)[0]
    takes = key.setting.takes
    held = [*value] if isinstance(value, tuple) else [] if value is None else [value]
    if among is None and takes == "columns":
        among = columns(held)
    elif among is None and takes == "components":
        titles = {c.called: c.title for c in file.components}
        if get_args(key.kind)[0] is not str:
            groups = [*combinations(titles, 2), *held]
            return {group: " × ".join(titles.get(n, n) for n in group) for group in groups}
        whose = getattr(file.find(path.rpartition(".")[0])[1], "called", None)
        among = {name: title for name, title in titles.items() if name != whose}
    elif among is None and not isinstance(among := takes, Mapping):
        return None
    words = among if isinstance(among, Mapping) else takes if isinstance(takes, Mapping) else {}
    every = [*among, *(held if isinstance(value, tuple) else [_spelling(v, among) for v in held])]
    return {choice: words.get(choice, str(choice)) for choice in every}


def _spelling(value: Any, among: Any) -> Any:
    """A label as the table spells it."""
    alike = (own for own in among if same_label(str(own), str(value)))
    return value if value in among else next(alike, value)


def _with_unit(label: str, key: Key, file: Any, percent: bool) -> str:
    takes = key.setting.takes
    currency = shared.CURRENCY.default if file.currency is None else file.currency
    unit = "%" if percent else currency if isinstance(takes, Number) and takes.money else ""
    return label.removesuffix(f" ({unit})") + f" ({unit})" if unit else label
