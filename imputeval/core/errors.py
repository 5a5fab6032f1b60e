"""The errors that imputeval raises, and the wording they share."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType

OUT_OF_MEMORY = (
    "There is not enough memory. Use fewer rows or columns, or fewer --jobs, or close other "
    "programs."
)


class InputError(ValueError):
    """The user's input cannot be used. The message names the cause and the remedy."""


class KeyedInputError(InputError):
    """An input error about one key of a mapping, so that a file's reader can give its line."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


class NotApplicableError(InputError):
    """A score or task has no meaning on this table. Raise it with the reason."""


class ImputerError(RuntimeError):
    """The imputer that was to fill a table did not deliver."""


class ContractError(Exception):
    """A component returned something that its protocol does not allow."""


class ProgramError(ContractError):
    """An imputer's program did not start, failed, or ran out of time."""


def quoted(items: Iterable[object], most: int = 8) -> str:
    """List items in a message, cutting a long list short."""
    shown = [repr(item) for item in items]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def plural(count: int, noun: str) -> str:
    """As in "1 row" and "1,200 rows"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def unknown(what: str, name: object, choices: Iterable[object]) -> str:
    """Say that a name is unknown, with the nearest match and the valid choices."""
    names = [str(choice) for choice in choices]
    by_case = {choice.lower(): choice for choice in names}
    nearest = get_close_matches(str(name).lower(), by_case, n=1, cutoff=0.5)
    hint = f" Did you mean {by_case[nearest[0]]!r}?" if nearest else ""
    valid = f" Choose from {quoted(names, most=40)}." if names else " There are none."
    return f"Unknown {what} {name!r}.{hint}{valid}"


def require_columns(names: Iterable[object], columns: Iterable[object], option: str) -> None:
    present = list(columns)
    for name in names:
        if name not in present:
            raise KeyedInputError(f"{option}: {unknown('column', name, present)}", option)


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the package {module}: install imputeval's '{extra}' extra, "
            f"or run `pip install {module}`."
        ) from error


def describe(error: BaseException) -> str:
    """One line on any exception. One that is not ours gets its type, and its line in a plugin.

    This is where such an exception ends, so its traceback is printed here under --traceback.
    """
    from imputeval.core import tracebacks

    text = " ".join(str(error).split())[:1000]
    if isinstance(error, InputError | ContractError):
        return text
    tracebacks.show_if_asked(error)
    if isinstance(error, MemoryError):
        text = OUT_OF_MEMORY
    else:
        text = f"{type(error).__name__}: {text}" if text else type(error).__name__
    return f"{text} ({place})" if (place := tracebacks.location(error)) else text


@contextmanager
def warnings_as_notes() -> Iterator[list[str]]:
    """Yield a list that will hold the block's first few distinct warnings, each as one line."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("always", RuntimeWarning)
        yield notes
    said = dict.fromkeys(" ".join(str(warning.message).split())[:200] for warning in caught)
    notes += list(said)[:3]


@contextmanager
def imputer_messages(label: str) -> Iterator[list[str]]:
    """Turn an imputer's errors into ours, and yield a list that will hold its warnings."""
    notes: list[str] = []
    try:
        with warnings_as_notes() as said:
            yield notes
    except InputError:
        raise
    except Exception as error:
        raise ImputerError(f"{label} failed: {describe(error)}") from error
    notes += [f"{label} warned: {warning}" for warning in said]
