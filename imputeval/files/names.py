"""Making column names unique, and valid in Stata, SPSS, SAS or R."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any


def unique_names(labels: Iterable[Any]) -> list[str]:
    """Column labels as distinct strings; an empty one is named by its position."""
    texts = [str(label).strip() or f"column {position}" for position, label in enumerate(labels, 1)]
    reserved, names = set(texts), dict[str, None]()
    for text in texts:
        name, copy = text, 1
        while name in names or (copy > 1 and name in reserved):
            copy += 1
            name = f"{text} ({copy})"
        names[name] = None
    return list(names)


@dataclass(frozen=True)
class NameRules:
    """What a statistics program accepts as a variable's name.

    `allowed`, `first` and `reserved` are patterns for any character, the first character and
    forbidden names. Two names clash if they are equal after `fold`.
    """

    allowed: str
    first: str
    length: int
    reserved: str = "(?!)"
    fold: Callable[[str], str] = str.lower
    counts_bytes: bool = False

    def apply(self, labels: Iterable[Any], taken: Iterable[str] = ()) -> list[str]:
        """Valid, distinct names. One that is valid already is changed only if it is `taken`."""
        given, used = unique_names(labels), set(map(self.fold, taken))
        stems = [self._valid(name) for name in given]
        names = dict[int, str]()
        # Names that are valid already go first, so that a repaired one never displaces them.
        for position in sorted(
            range(len(given)), key=lambda position: stems[position] != given[position]
        ):
            name, copy = stems[position], 1
            while self.fold(name) in used:
                copy += 1
                name = f"{self._cut(stems[position], self.length - 5)}_{copy}"
            used.add(self.fold(name))
            names[position] = name
        return [names[position] for position in range(len(given))]

    def _valid(self, name: str) -> str:
        if not re.fullmatch(f"{self.allowed}+", name):
            name = "_".join(re.findall(f"{self.allowed}+", name)).strip("_")
        if not re.match(self.first, name) or re.fullmatch(self.reserved, name):
            name = f"v{name}"
        return self._cut(name, self.length).rstrip(".")

    def _cut(self, name: str, length: int) -> str:
        return (
            name.encode()[:length].decode(errors="ignore") if self.counts_bytes else name[:length]
        )


_LETTER = r"[^\W\d_]"
_ALPHANUMERIC = r"[^\W²³¹¼-¾\u2070-\u218f]"  # less superscripts and fractions, which \w matches
STATA = NameRules(
    _ALPHANUMERIC,
    f"{_LETTER}|_",
    32,
    r"_(all|b|coef|cons|n|N|pi|pred|rc|se|skip)"
    r"|byte|double|float|if|in|int|long|str(L|\d+)|using|with",
    str,
)
SPSS = NameRules(
    f"(?:{_ALPHANUMERIC}|[.@#$])",
    f"{_LETTER}|@",
    64,
    "(?i:all|and|by|eq|ge|gt|le|lt|ne|not|or|to|with)",
    counts_bytes=True,
)
SAS = NameRules("[A-Za-z0-9_]", "[A-Za-z_]", 32, "(?i:_(n|error|all|numeric|character)_)")
R = NameRules(
    f"(?:{_ALPHANUMERIC}|[.])",
    rf"{_LETTER}|\.{_LETTER}",
    256,
    r"if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA(_\w+_)?",
    str,
)


def renaming_notes(labels: Iterable[Any], names: list[str]) -> list[str]:
    pairs = [
        f"{old!r} as {new!r}" for old, new in zip(labels, names, strict=True) if str(old) != new
    ]
    return [f"The format's rules for names made it save {', '.join(pairs)}."] if pairs else []
