"""All the rules of one table."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from imputeval.rules.language.consistency import dependency_order
from imputeval.rules.language.expressions import LinearForm
from imputeval.rules.language.kinds import Formula, Rule, Skip
from imputeval.rules.language.scales import Scale


@dataclass(frozen=True, eq=False)
class Rulebook:
    """`constant` lists the columns that have one value a group. By default there is no rule."""

    rules: tuple[Rule, ...] = ()
    skips: tuple[Skip, ...] = ()
    scales: Mapping[str, Scale] = field(default_factory=dict)
    constant: tuple[str, ...] = ()

    @cached_property
    def formulas(self) -> list[Formula]:
        return [rule for rule in self.rules if isinstance(rule, Formula)]

    @cached_property
    def whole(self) -> list[str]:
        return [name for name, scale in self.scales.items() if scale.whole]

    @cached_property
    def order(self) -> list[str]:
        """The columns in rules: first the free ones, then derived ones after their inputs."""
        targets = {formula.target for formula in self.formulas}
        return sorted(dependency_order(self.rules), key=lambda name: name in targets)

    @cached_property
    def clusters(self) -> list["Rulebook"]:
        """The rules in sets that share no column, so that each set can be met separately."""
        parts: list[tuple[set[str], list[Rule]]] = []
        for rule in self.rules:
            joined = [part for part in parts if not part[0].isdisjoint(rule.columns)]
            names = set(rule.columns).union(*(part[0] for part in joined))
            parts = [part for part in parts if part[0].isdisjoint(names)]
            parts.append((names, [*(other for part in joined for other in part[1]), rule]))
        return [Rulebook(tuple(rules), (), self.scales) for _, rules in parts]

    def within(self, names: Collection[str]) -> "Rulebook":
        """The rules that need no other columns than these."""
        present = set(names)
        if present.issuperset(self.scales):
            return self
        return Rulebook(
            tuple(rule for rule in self.rules if present.issuperset(rule.columns)),
            tuple(s for s in self.skips if present.issuperset([s.subject, *s.columns])),
            {name: scale for name, scale in self.scales.items() if name in present},
            tuple(name for name in self.constant if name in present),
        )

    def without(self, names: Collection[str]) -> "Rulebook":
        """The rules that name none of these columns, without any skip pattern."""
        kept = tuple(rule for rule in self.rules if set(names).isdisjoint(rule.columns))
        return replace(self, rules=kept, skips=())

    def linked(self, names: Collection[str]) -> set[str]:
        """These columns, and all that equations connect to them, directly or not."""
        found, size = set(names), 0
        while size < len(found):
            size = len(found)
            found.update(*(f.columns for f in self.formulas if not found.isdisjoint(f.columns)))
        return found

    def dummies(self) -> list[Rule]:
        """The rules that say: of these 0/1 columns, exactly one, or at most one, is 1."""
        return [
            rule
            for rule in self.rules
            if len(rule.columns) > 1
            and rule.linear == LinearForm(dict.fromkeys(rule.columns, 1.0), -1.0)
            and all(self.scales[name].is_dummy for name in rule.columns)
        ]
