"""What a package costs, and whether it is allowed. Every search, map and simulation asks here."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from lago_core.arrays import Bools, Floats
from lago_core.errors import LagoError, is_number, quoted, require_type, suggestion
from lago_core.lazy import lazy
from lago_core.packages.component import Component
from lago_core.packages.optimum.polynomials import cost_coefficients, evaluate
from lago_core.packages.optimum.space import Space
from lago_core.trial.memory import EACH_PERIOD, IN_TOTAL, ONCE

# A continuous dose that another component needs is never chosen below this share of its range.
# Any trace of it would otherwise satisfy the rule.
LEAST_NEEDED = 0.01


@dataclass(frozen=True)
class Limit:
    """A shared resource, such as nurses' hours: the sum of each dose times its use is at `most`."""

    name: str
    uses: Mapping[str, float] = field(hash=False)
    most: float

    def __post_init__(self) -> None:
        require_type("uses", self.uses, Mapping, "{'days': 8, 'visits': 3}")
        if not all(is_number(n) and n >= 0 for n in (self.most, *self.uses.values())):
            raise LagoError(
                f"The limit '{self.name}' has a use or a most that is below 0, or no number. Give "
                "how much of it one unit of each dose takes, and how much there is."
            )


@dataclass(frozen=True, eq=False)
class Menu:
    """For one center: of so many `patients`, and that has `paid` these components' set-up.

    horizon: the periods that a package runs.
    had: what the center has had of each. A dose given once or in total stays in its packages, which
        pay only for more.
    Methods take packages (..., components).
    """

    components: Sequence[Component]
    limits: Sequence[Limit] = ()
    patients: float = 0.0
    paid: Collection[str] = ()
    horizon: int = 1
    had: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def around(cls, menus: Sequence["Menu"]) -> "Menu":
        """For menus of one `family`: their rules, and bounds that hold all of theirs. No prices."""
        first = menus[0]
        if all(menu.key == first.key for menu in menus):
            return first
        ends = np.array([(menu.space.lower, menu.space.upper) for menu in menus])
        names, bounds = np.array([c.name for c in first.components]), (ends.min(0), ends.max(0))
        components = [
            replace(c, bounds=(low, high), excludes=names[barred].tolist())
            for c, low, high, barred in zip(
                first.components, bounds[0][0], bounds[1][1], first.excludes, strict=True
            )
        ]
        pairs = zip(first.limits, first.most, strict=True)
        return cls(components, [replace(limit, most=most) for limit, most in pairs])

    @lazy
    def held(self) -> Floats:
        """What the center has already of each package."""
        lasting = (self.had.get(c.name, 0) * (c.given in (ONCE, IN_TOTAL)) for c in self.components)
        return np.array([*lasting], float)

    @lazy
    def repeats(self) -> Bools:
        """Whether each component is paid in every period."""
        return np.array([c.given == EACH_PERIOD for c in self.components])

    @lazy
    def space(self) -> Space:
        """Steps count from what the center has. Past the upper bound it gets no more."""
        space, has = Space.of(self.components), self.held > 0
        if not has.any():
            return space
        top = np.array([c.bounds[1] for c in self.components], float)
        own = replace(space, lower=self.held)
        lower = own.up(np.maximum(self.held, space.lower))
        lower = np.where(lower > top * (1 + 1e-12), np.maximum(self.held, space.lower), lower)
        upper = np.maximum(replace(space, lower=lower).down(top), lower)
        return Space(
            np.where(has, lower, space.lower), np.where(has, upper, space.upper), space.step
        )

    @lazy
    def key(self) -> bytes:
        """Equal for menus that allow the same packages."""
        return self.space.key + self.family

    @lazy
    def family(self) -> bytes:
        """Equal for menus with the same rules and steps, though their bounds may differ."""
        space = self.space
        offsets = (space.lower / np.where(space.stepped, space.step, np.inf)).round(9) % 1
        parts = (offsets.round(9), self.needs, self.excludes, self.uses, self.most)
        return b"".join(part.tobytes() for part in parts)

    @lazy
    def has_rules(self) -> bool:
        return bool(self.limits) or any(c.needs or c.excludes for c in self.components)

    @lazy
    def plain(self) -> bool:
        """Whether every center may have any package, at a polynomial's cost."""
        return not (self.has_rules or self.by_center)

    @lazy
    def by_center(self) -> bool:
        """Whether a package's cost depends on the center's size, or on what it has had."""
        return any(c.setup or c.per_patient for c in self.components)

    @lazy
    def costs(self) -> Floats:
        """Polynomials (degree + 1, components) over the horizon, with the patients' share."""
        return self.priced(np.ones((1, len(self.components))))[:, 0]

    @lazy
    def setups(self) -> Floats:
        unpaid = [c.setup * (c.name not in self.paid) for c in self.components]
        return np.where(self.held > 0, 0.0, unpaid)

    def priced(self, factors: Floats) -> Floats:
        """`costs` for each row of factors on the doses' prices: (degree + 1, rows, components)."""
        costs = np.repeat(cost_coefficients(self.components)[:, None], len(factors), axis=1)
        costs[1:] *= factors
        costs[1] += [c.per_patient * self.patients for c in self.components]
        costs[..., self.repeats] *= self.horizon
        if (has := self.held > 0).any():
            costs[0][:, has] = 0
            costs[0] -= evaluate(costs, self.held) * has
        return costs

    def spent(self, packages: Floats, costs: Floats | None = None) -> Floats:
        """On each component. `costs` from `priced` go with one package for each row."""
        spent = evaluate(self.costs if costs is None else costs, packages)
        return spent + self.setups * (packages > 0) if self.setups.any() else spent

    def cost(self, packages: Floats) -> Floats:
        return np.asarray(self.spent(packages).sum(axis=-1))

    def split(self, package: Floats) -> tuple[float, float]:
        """What one package costs once, and what in each period."""
        running, setups = evaluate(self.costs, package), self.setups @ (package > 0)
        once, again = running[~self.repeats].sum() + setups, running[self.repeats].sum()
        return float(once), float(again / self.horizon)

    def allows(self, packages: Floats) -> Bools:
        """Whether the rules do. Bounds and steps are the `space`'s."""
        if not self.has_rules:
            return np.ones(packages.shape[:-1], bool)
        used = packages > 0
        within = packages @ self.uses.T <= self.most * (1 + 1e-9) + 1e-12
        return np.asarray(~self.clashing(used, used).any(axis=-1) & within.all(axis=-1))

    def clashing(self, used: Bools, usable: Bools) -> Bools:
        """The components in a broken `needs` or `excludes`, if the `used` are and no others than
        the `usable`."""
        needs, excludes, lacking = self.needs, self.excludes, ~usable
        return np.asarray(
            used & ((lacking @ needs.T) | (used @ excludes)) | lacking & (used @ needs)
        )

    def broken_rules(self, package: Floats) -> list[tuple[str, str, str]]:
        """Of each that one package breaks: its kind, its name or component, and any other one."""
        used = [c for c, dose in zip(self.components, package, strict=True) if dose > 0]
        names, over = {c.name for c in used}, self.uses @ package > self.most * (1 + 1e-9) + 1e-12
        apart = {c.name for c in compress(self.components, self.excludes @ (package > 0))}
        return [
            *(("needs", c.name, name) for c in used for name in c.needs if name not in names),
            *(("excludes", c.name, n) for c in used for n in c.excludes if n in names & apart),
            *(("limit", own.name, "") for own, past in zip(self.limits, over, strict=True) if past),
        ]

    def broken(self, package: Floats) -> list[str]:
        """A clause for each of those."""
        taken = {
            limit.name: f"it takes {sum_:g} of '{limit.name}', where the most is {limit.most:g}"
            for limit, sum_ in zip(self.limits, self.uses @ package, strict=True)
        }
        return [
            taken[name] if kind == "limit" else f"'{name}' {kind} '{other}'"
            for kind, name, other in self.broken_rules(package)
        ]

    def nearest_allowed(self, package: Floats, first: int = 0) -> Floats:
        """As much of a package as the rules allow, adding one component at a time from `first`."""
        if self.allows(package):
            return package
        found = self.least
        for index in np.roll(np.arange(len(package)), -first):
            own = np.arange(len(package)) == index
            base = np.where(self._with_needs(own), np.maximum(found, self.least_used), found)
            if package[index] > 0 and self.allows(base) and (base <= self.space.upper).all():
                use = self.uses[:, index]
                room = ((self.most - self.uses @ base)[use > 0] / use[use > 0]).min(initial=np.inf)
                dose = np.clip(package[index], base[index], base[index] + max(room, 0))
                found = self.space.down(np.where(own, dose, base))
        return found

    @lazy
    def needs(self) -> Bools:
        """Whether the row's component needs the column's. What was had needs nothing impossible."""
        own = np.array([[o.name in c.needs for o in self.components] for c in self.components])
        return own & ~np.outer(self.held > 0, self.space.upper <= 0)

    @lazy
    def excludes(self) -> Bools:
        """Whether two may not go together. It is too late for those that the center has had."""
        own = np.array([[o.name in c.excludes for o in self.components] for c in self.components])
        if self.held.any():
            own &= ~np.outer(self.least > 0, self.least > 0)
        return np.asarray(own | own.T)

    @lazy
    def uses(self) -> Floats:
        """(limits, components)"""
        rows = [[limit.uses.get(c.name, 0) for c in self.components] for limit in self.limits]
        return np.array(rows, float).reshape(-1, len(self.components))

    @lazy
    def most(self) -> Floats:
        """A center that is past a limit by what it has had gets no more of it."""
        most = np.array([limit.most for limit in self.limits], float)
        return np.maximum(most, self.uses @ self.least) if self.held.any() else most

    @lazy
    def least_used(self) -> Floats:
        """Each component's least dose above zero."""
        space = self.space
        trace = np.where(self.needs.any(axis=0), LEAST_NEEDED, 1e-9) * space.span
        above = np.where(space.stepped, space.down(0 * trace) + space.step, trace)
        return np.where(space.lower > 0, space.lower, above)

    @lazy
    def least(self) -> Floats:
        """The least doses that the bounds and `needs` leave."""
        return np.where(self._with_needs(self.space.lower > 0), self.least_used, self.space.lower)

    def check(self) -> None:
        """Refuse unknown names, and rules that cannot hold together."""
        names = [c.name for c in self.components]
        named = [(f"'{c.name}'", [*c.needs, *c.excludes]) for c in self.components]
        for limit in self.limits:
            require_type("A limit", limit, Limit, "Limit('hours', {'days': 8}, 60)")
            named.append((f"The limit '{limit.name}'", list(limit.uses)))
        for who, others in named:
            for name in (name for name in others if name not in names):
                raise LagoError(
                    f"{who} has a rule on '{name}', which is no component. "
                    + suggestion(name, names)
                )
        if not (is_number(self.patients) and self.patients >= 0):
            raise LagoError(f"patients is {self.patients}, but must be a number from 0 up.")
        for name, dose in self.had.items():
            if name not in names or not (is_number(dose) and dose >= 0):
                raise LagoError(
                    f"had has '{name}' = {dose}. Give doses from 0 up, for {quoted(names, 'or')}."
                )
        if not self.has_rules:
            return
        for name, own in zip(names, np.eye(len(names), dtype=bool), strict=True):
            together = self._with_needs(own)
            if (clash := self.clashing(together, together)).any():
                raise LagoError(
                    f"'{name}' could never be used: it takes {quoted(np.array(names)[clash])} "
                    "together, and one excludes the other. Remove one of those rules."
                )
        short = np.array(names)[self.least > self.space.upper]
        if broken := self.broken(self.least) + [
            f"'{n}' is needed, but has no dose above 0" for n in short
        ]:
            raise LagoError(
                f"No package keeps the rules. Even with the least doses, {broken[0]}. Lower the "
                "least doses, or relax that rule."
            )

    def _with_needs(self, used: Bools) -> Bools:
        for _ in used:
            used = used | (used @ self.needs)
        return used
