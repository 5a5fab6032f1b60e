"""The position in a formula's text, and the reading of its smallest parts."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from imputeval.core.errors import InputError
from imputeval.formulas.expressions import formula_error

# These limits are far above any real model, and keep a refusal quick.
MAX_LENGTH = 50_000
MAX_DEPTH = 25

_SPACE = re.compile(r"\s*")
_BACKTICKED = re.compile("`([^`]+)`")


class Scanner:
    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise formula_error(
                f"It has over {MAX_LENGTH:,} characters. Write a dot for all other columns."
            )
        self._text = text
        self._position = 0
        self._depth = 0

    def take(self, *symbols: str) -> str | None:
        """Move past the first of the symbols that comes next, if one does."""
        self._skip_spaces()
        for symbol in symbols:
            if self._text.startswith(symbol, self._position):
                self._position += len(symbol)
                return symbol
        return None

    def match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Move past the pattern, if it comes next."""
        self._skip_spaces()
        if found := pattern.match(self._text, self._position):
            self._position = found.end()
        return found

    def backticked_name(self) -> str | None:
        if found := self.match(_BACKTICKED):
            return found[1]
        if self.take("`"):
            raise formula_error("A backtick has no partner. Write a name as `body mass`.")
        return None

    def expect(self, symbol: str) -> None:
        if not self.take(symbol):
            raise self.unexpected(repr(symbol))

    def at_end(self) -> bool:
        self._skip_spaces()
        return self._position == len(self._text)

    def unexpected(self, expected: str) -> InputError:
        if self.at_end():
            return formula_error(f"It ends too early. Add {expected}.")
        return formula_error(
            f"{self._text[self._position :][:30]!r} is not allowed where {expected} should be. "
            "Put a name with spaces or signs in backticks."
        )

    @contextmanager
    def nested(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise formula_error(f"It is nested over {MAX_DEPTH} deep. Use fewer brackets.")
        yield
        self._depth -= 1

    def _skip_spaces(self) -> None:
        if spaces := _SPACE.match(self._text, self._position):
            self._position = spaces.end()
