"""From settings to the core's objects. A key goes to the argument of its own name."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from lago_app.schema.keys import Keys, check, declared, given
from lago_app.schema.shared import ComponentKeys
from lago_app.schema.study import Settings
from lago_core import Component, LagoError, Limit, Model

if TYPE_CHECKING:
    from lago_app.schema.design import DesignFile

CHOSEN = (
    *("variance", "cluster", "center_effects", "period_effects"),
    *("trend", "shrink_centers", "fall_back", "drop_redundant"),
)
"""The keys that a layout decides."""


def keys_for(target: Any, table: Keys) -> dict[str, Any]:
    """Those of the keys given that `target` has too: a class of the core, or another table."""
    names = declared(target) if issubclass(target, Keys) else target.__dataclass_fields__
    return {name: value for name, value in given(table).items() if name in names}


def spelt(components: Sequence[ComponentKeys], names: Iterable[str]) -> tuple[str, ...]:
    """Names of components, as the components themselves spell them."""
    spelling = {c.called.strip().casefold(): c.called for c in components}
    exact = set(spelling.values())
    return tuple(n if n in exact else spelling.get(n.strip().casefold(), n) for n in names)


def components_of(file: "Settings | DesignFile") -> list[Component]:
    found = []
    for c in file.components:
        check(c, of=c.called)
        if c.bounds[0] > c.bounds[1]:
            raise LagoError(
                f"The least dose of '{c.called}', {c.bounds[0]:g}, is above the most, "
                f"{c.bounds[1]:g}. Give the lower bound first, then the upper."
            )
        own = keys_for(Component, c)
        own.update(name=c.called, cost=c.priced_cost)
        for name, key in declared(type(c)).items():
            if key.setting.takes == "components" and name in own:
                own[name] = spelt(file.components, own[name])
        found.append(Component(**own))
    return found


def limits_of(file: "Settings | DesignFile") -> list[Limit]:
    return [
        Limit(
            n.name, dict(zip(spelt(file.components, n.uses), n.uses.values(), strict=True)), n.most
        )
        for n in file.limits
    ]


def model_of(settings: Settings) -> Model:
    own = keys_for(Model, settings.model)
    own["interactions"] = tuple(spelt(settings.components, n) for n in settings.model.interactions)
    own["shapes"] = {c.column: c.shape for c in settings.components if c.shape}
    # The paper's model, which has none of these keys, keeps the paper's answers.
    own["randomized"] = bool(settings.data.randomized and any(map(own.get, CHOSEN)))
    return Model(link=settings.outcome.link or "", **own)
