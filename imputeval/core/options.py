"""A factory's keyword arguments are its options: list them and validate values against them."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from types import UnionType
from typing import Annotated, Any, TypeAlias, Union, get_args, get_origin, get_type_hints

from imputeval.core.errors import KeyedInputError, unknown


@dataclass(frozen=True)
class Bounds:
    """Limits on a number, for `Annotated`. Unlike pydantic's `Field`, it is free to import."""

    ge: float | None = None
    gt: float | None = None
    le: float | None = None
    lt: float | None = None

    def __get_pydantic_core_schema__(self, source: Any, handler: Callable[[Any], Any]) -> Any:
        limits = {name: limit for name, limit in vars(self).items() if limit is not None}
        return {**handler(source), **limits}


Count: TypeAlias = Annotated[int, Bounds(ge=1, le=1_000_000)]
Share: TypeAlias = Annotated[float, Bounds(gt=0, lt=1)]
NonNegative: TypeAlias = Annotated[float, Bounds(ge=0)]


def parameters(factory: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """The options that a factory names."""
    return {
        name: parameter
        for name, parameter in _signature(factory).parameters.items()
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
    }


def validate(
    owner: str,
    factory: Callable[..., Any],
    given: Mapping[str, Any],
    also_valid: Sequence[str] = (),
) -> dict[str, Any]:
    """Return the options in their annotated types, or say which is wrong and why.

    `also_valid` names options that the caller has taken out, for the message on a misspelt one.
    """
    known = parameters(factory)
    takes_any = any(p.kind is p.VAR_KEYWORD for p in _signature(factory).parameters.values())
    for name in given:
        if name not in known and not takes_any:
            message = f"{owner}: {unknown('option', name, [*known, *also_valid])}"
            if ":" in name:
                message += " Put a space after the colon."
            elif given[name] is None:
                message += " Put a value that has commas in quotes."
            raise KeyedInputError(message, name)
    for name, parameter in known.items():
        if parameter.default is parameter.empty and name not in given:
            raise KeyedInputError(f"{owner} needs the option {name!r}: add `{name}: ...`.", "use")
    hints = _hints(factory) if given else {}
    return {name: convert(owner, name, hints.get(name, Any), given[name]) for name in given}


def convert(owner: str, name: str, annotation: Any, value: Any) -> Any:
    from pydantic import ValidationError

    prefix = f"{owner}: " if owner else ""
    if _is_boolean_for_number(value, annotation):
        raise KeyedInputError(f"{prefix}{name} must be a number, not {value!r}.", name)
    try:
        return _adapter(annotation).validate_python(value)
    except ValidationError as error:
        problems = dict.fromkeys(
            problem["msg"].removeprefix("Input should be ") for problem in error.errors()
        )
        expected = " or ".join(list(problems)[:3])
        raise KeyedInputError(
            f"{prefix}{name} cannot be {value!r:.80}; expected {expected}.", name
        ) from None


def _is_boolean_for_number(value: Any, annotation: Any) -> bool:
    """pydantic would take `true` for 1, also inside a list or beside None."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _is_boolean_for_number(value, arguments[0])
    if origin in (Union, UnionType):
        takes_boolean = isinstance(value, bool) and any(kind in (bool, Any) for kind in arguments)
        return not takes_boolean and any(_is_boolean_for_number(value, kind) for kind in arguments)
    if isinstance(value, Mapping) and origin in (dict, Mapping) and arguments:
        return any(_is_boolean_for_number(item, arguments[1]) for item in value.values())
    if isinstance(value, list | tuple) and arguments and arguments[1:] in ((), (...,)):
        return any(_is_boolean_for_number(item, arguments[0]) for item in value)
    return isinstance(value, bool) and annotation in (int, float)


@cache
def _adapter(annotation: Any) -> Any:
    from pydantic import ConfigDict, PydanticUserError, TypeAdapter

    config = ConfigDict(
        arbitrary_types_allowed=True, coerce_numbers_to_str=True, allow_inf_nan=False
    )
    try:
        return TypeAdapter(annotation, config=config)
    except PydanticUserError:  # models and dataclasses bring their own configuration
        return TypeAdapter(annotation)


def _signature(factory: Callable[..., Any]) -> inspect.Signature:
    try:
        return inspect.signature(factory)
    except ValueError:
        return inspect.Signature()


def _hints(factory: Callable[..., Any]) -> dict[str, Any]:
    sources = [factory, factory.__init__] if isinstance(factory, type) else [factory]  # type: ignore[misc]
    hints: dict[str, Any] = {}
    for source in sources:
        try:
            hints = get_type_hints(source, include_extras=True) | hints
        except (NameError, TypeError):  # names imported for type checkers only
            continue
    return hints
