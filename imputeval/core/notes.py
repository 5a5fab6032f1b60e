"""Something to tell the user."""

import logging
from collections.abc import Iterable
from typing import Any, Self

# The kinds that code looks for. Any other kind only says where a note comes from.
SET_ASIDE = "set_aside"
ABSENT_ROWS = "absent_rows"
INDEPENDENT_ROWS = "independent_rows"
DEPENDENT_ROWS = "dependent_rows"
UNFINISHED = "unfinished"


class Note(str):
    """A sentence for the user, with a `kind` and `facts` (in JSON's types) for code to read.

    It is a string, so that results can list their notes as plain text.
    """

    kind: str
    facts: dict[str, Any]

    def __new__(cls, kind: str, text: str, **facts: Any) -> Self:
        note = super().__new__(cls, text)
        note.kind, note.facts = kind, facts
        return note

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.kind, str(self)

    def as_json(self) -> dict[str, Any]:
        return {"kind": self.kind, "text": str(self), **self.facts}


def as_notes(kind: str, sentences: Iterable[object]) -> list[Note]:
    """Give a kind to those sentences that have none, such as a plugin's."""
    return [text if isinstance(text, Note) else Note(kind, str(text)) for text in sentences]


def notes_from_json(stored: Iterable[Any]) -> list[Note]:
    """The inverse of `as_json`. Run directories before format 3 hold bare sentences."""
    return [Note("unknown", note) if isinstance(note, str) else Note(**note) for note in stored]


def notes_as_json(kind: str, sentences: Iterable[object]) -> list[dict[str, Any]]:
    return [note.as_json() for note in as_notes(kind, sentences)]


def log_notes(notes: Iterable[str]) -> None:
    """Tell a caller in Python, as warnings of the logger "imputeval"."""
    for note in notes:
        logging.getLogger("imputeval").warning("%s", note)


def of_kind(kind: str, notes: Iterable[str]) -> list[Note]:
    return [note for note in notes if isinstance(note, Note) and note.kind == kind]
