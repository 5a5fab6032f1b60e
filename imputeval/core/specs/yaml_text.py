"""Reading YAML strictly: no duplicate keys, no unbounded expansion, and a line for every key."""

import re
from typing import Any, TypeAlias

import yaml

from imputeval.core.errors import InputError

MAX_CHARACTERS = 250_000
MAX_VALUES = 100_000
MAX_DEPTH = 30

Lines: TypeAlias = dict[tuple[str | int, ...], int]


class _Loader(yaml.SafeLoader):
    """Scalars as in YAML 1.2, so that `no`, `on`, `007` and `1:30` stay text."""

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        try:
            return super().construct_object(node, deep)
        except (LookupError, AttributeError, TypeError, ValueError, OverflowError):
            # PyYAML's constructors trust a tag, as in `!!bool x`, to fit its value.
            problem = f"{node.value!r:.40} is no {node.tag.rpartition(':')[2]}"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark) from None


_Loader.yaml_implicit_resolvers = {}
for _tag, _pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9_]*)",
    "float": r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][-+]?[0-9]+)?",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"^({_pattern})$"), None)


def parse(text: str, source: str) -> tuple[Any, Lines]:
    """Return the document and the line of each path into it. `source` starts any error."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(
            f"{source} is over {MAX_CHARACTERS:,} characters. Use `grid` to shorten it."
        )
    try:
        loader = _Loader(text)
        root = loader.get_single_node()
        if root is None:
            return None, {}
        lines: Lines = {}
        _index(root, (), lines, source)
        return loader.construct_document(root), lines
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = f", line {mark.line + 1}" if mark else ""
        message = f"{source}{line}: not valid YAML ({error.problem})."
        if {"\t", "\xa0"} & set(text):
            message += " Use plain spaces, not tabs or no-break ones."
        raise InputError(message) from None
    except (yaml.YAMLError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{source} is not valid YAML ({str(error).splitlines()[0]}).") from None
    except RecursionError:
        raise InputError(f"{source} is nested over {MAX_DEPTH} levels deep. Flatten it.") from None


def _index(node: yaml.Node, path: tuple[str | int, ...], lines: Lines, source: str) -> None:
    """Walk the document as aliases expand it, before any of it is built."""
    lines.setdefault(path, node.start_mark.line + 1)
    if len(lines) > MAX_VALUES or len(path) > MAX_DEPTH:
        raise InputError(
            f"{source} expands to over {MAX_VALUES:,} values or {MAX_DEPTH} levels. "
            "Remove the aliases that repeat or contain one another."
        )
    if isinstance(node, yaml.SequenceNode):
        for position, child in enumerate(node.value):
            _index(child, (*path, position), lines, source)
    elif isinstance(node, yaml.MappingNode):
        for key, child in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"{source}, line {line}: a key must be plain text.")
            if (*path, key.value) in lines:
                raise InputError(
                    f"{source}, line {line}: the key {key.value!r} is already on line "
                    f"{lines[*path, key.value]}. Keep one of them."
                )
            lines[*path, key.value] = line
            _index(child, (*path, key.value), lines, source)
