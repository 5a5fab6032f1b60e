"""All the rules of one table."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from imputeval.rules.language.consistency import dependency_order
from imputeval.rules.language.expressions import Call, LinearForm, Node
from imputeval.rules.language.kinds import Equation, RowCondition, Rule, Skip
from imputeval.rules.language.profiles import ColumnProfile


@dataclass(frozen=True, eq=False)
class RuleSet:
    """`constant` lists the columns that have one value a group. By default there is no rule."""

    rules: tuple[Rule, ...] = ()
    skips: tuple[Skip, ...] = ()
    profiles: Mapping[str, ColumnProfile] = field(default_factory=dict)
    constant: tuple[str, ...] = ()

    @cached_property
    def equations(self) -> list[Equation]:
        return [rule for rule in self.rules if isinstance(rule, Equation)]

    @cached_property
    def questions(self) -> dict[str, Node]:
        """The condition of each column under `only if`. A follow-up comes after what it follows."""
        return {
            name: Call("and", trees)
            for name in dependency_order(self.skips)
            if (trees := tuple(skip.tree for skip in self.skips if skip.question == name))
        }

    @cached_property
    def whole(self) -> list[str]:
        return [name for name, profile in self.profiles.items() if profile.whole]

    @cached_property
    def order(self) -> list[str]:
        """The columns in rules: first the free ones, then derived ones after their inputs."""
        targets = {equation.target for equation in self.equations}
        return sorted(dependency_order(self.rules), key=lambda name: name in targets)

    @cached_property
    def clusters(self) -> list["RuleSet"]:
        """The rules in sets that share no column, so that each set can be met separately."""
        parts: list[tuple[set[object], list[Rule]]] = []
        for rule in self.rules:
            keys: set[object] = {*rule.columns}
            if isinstance(rule, RowCondition):  # one question's conditions are met together
                keys.add((RowCondition, rule.question))
            joined = [part for part in parts if part[0] & keys]
            parts = [part for part in parts if not part[0] & keys]
            keys.update(*(part[0] for part in joined))
            parts.append((keys, [*(other for part in joined for other in part[1]), rule]))
        return [RuleSet(tuple(rules), (), self.profiles) for _, rules in parts]

    def within(self, names: Collection[str]) -> "RuleSet":
        """The rules that need no other columns than these."""
        present = set(names)
        if present.issuperset(self.profiles):
            return self
        return RuleSet(
            tuple(rule for rule in self.rules if present.issuperset(rule.columns)),
            tuple(s for s in self.skips if present.issuperset([s.question, *s.columns])),
            {name: profile for name, profile in self.profiles.items() if name in present},
            tuple(name for name in self.constant if name in present),
        )

    def without(self, names: Collection[str]) -> "RuleSet":
        """The rules that name none of these columns, without any skip pattern."""
        kept = tuple(rule for rule in self.rules if set(names).isdisjoint(rule.columns))
        return replace(self, rules=kept, skips=())

    def linked(self, names: Collection[str]) -> set[str]:
        """These columns, and all that equations connect to them, directly or not."""
        found, size = set(names), 0
        while size < len(found):
            size = len(found)
            found.update(*(f.columns for f in self.equations if not found.isdisjoint(f.columns)))
        return found

    def dummies(self) -> list[Rule]:
        """The rules that say: of these 0/1 columns, exactly one, or at most one, is 1."""
        return [
            rule
            for rule in self.rules
            if len(rule.columns) > 1
            and not isinstance(rule, RowCondition)
            and rule.linear == LinearForm(dict.fromkeys(rule.columns, 1.0), -1.0)
            and all(self.profiles[name].is_dummy for name in rule.columns)
        ]
