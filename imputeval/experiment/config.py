"""An experiment's description, validated whole before any work starts."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from imputeval.core import defaults, options, specs
from imputeval.core.errors import InputError, unknown
from imputeval.core.protocols import KINDS
from imputeval.core.registry import installed
from imputeval.core.specs import Component
from imputeval.experiment.analyse_record import AnalyseRecord
from imputeval.experiment.run_kind import RunKind

# Labels in the `imputer` column for tables that are not imputed: the table before its gaps were
# made, the rows without gaps, and the table that samples are drawn from.
COMPLETE, COMPLETE_CASES, POPULATION = UNIMPUTED = ("complete", "complete_cases", "population")
MAX_COMPONENTS = 10_000


class Setting(NamedTuple):
    type: Any
    meaning: str


# The keys of an experiment file. Its reference page is written from these.
SETTINGS = {
    "name": Setting(str, "The report's title; by default, the file's name"),
    "seed": Setting(int, "Fixes every random choice"),
    "repeats": Setting(options.Count, "How often the data and the gaps are drawn anew"),
    "imputations": Setting(options.Count, "Imputations in each repeat by each imputer"),
    "sample": Setting(
        Annotated[int, options.Bounds(ge=2, le=5_000_000)] | None,
        "Rows that each repeat draws from one population, to measure bias and coverage",
    ),
    "timeout": Setting(
        Annotated[float, options.Bounds(gt=0, le=1e6)] | None, "Seconds that a unit may take"
    ),
}
LISTS = {
    "plugins": "Python files with hooks",
    "datasets": "The tables; at least one",
    "missingness": "Ways to make gaps, each applied to every dataset that has none of its own",
    "imputers": "The imputers; by default, those of `rank`",
    "scores": "The scores; by default, that of `rank`. `[]` measures only the tasks",
    "tasks": "Analyses of each completed table, and of the complete one",
}


@dataclass(frozen=True)
class Origin:
    """An experiment's file, and the line of each key and list entry in it, for error messages."""

    file: str = ""
    lines: Mapping[tuple[str | int, ...], int] = field(default_factory=dict)

    @contextmanager
    def at(self, *path: str | int) -> Iterator[None]:
        """Prefix any input error with the file, line and key that it is about."""
        try:
            yield
        except InputError as error:
            if not self.file:
                raise
            key = getattr(error, "key", "")
            entry = path if path in self.lines else path[:1]
            places = [(*entry, key), (*entry, "grid", key), entry, ()]
            line = next((self.lines[place] for place in places if place in self.lines), 1)
            section = f", {path[0]}" if len(path) > 1 else ""
            raise InputError(f"{self.file}, line {line}{section}: {error}") from error


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """Everything to be run, with its components resolved, by kind.

    `counts` gives single imputers, by label, their own number of imputations.
    With `delivered`, imputers are judged as the user would get them: rounded, under found rules.
    With `has_default_imputers`, the user named none, and the table's shape decides which stay.
    `entries` has each component's position in its list in the file, by kind and label.
    """

    components: Mapping[str, Sequence[Component]]
    kind: RunKind = RunKind.STUDY
    name: str = "experiment"
    seed: int = defaults.SEED
    repeats: int = 1
    imputations: int = 1
    counts: Mapping[str, int] = field(default_factory=dict)
    sample: int | None = None
    timeout: float | None = None
    analysis: AnalyseRecord | None = None
    notes: Sequence[str] = ()
    delivered: bool = False
    has_default_imputers: bool = False
    max_rows: int | None = None
    origin: Origin = field(default_factory=Origin)
    entries: Mapping[tuple[str, str], int] = field(default_factory=dict)

    def about(self, kind: str, component: Component) -> Any:
        """A context in which input errors point at the component's entry in the file."""
        return self.origin.at(kind, self.entries.get((kind, component.label), 0))


def read_experiment(
    path: Path, overrides: Mapping[str, Any], plugins: Sequence[Path] = ()
) -> Experiment:
    from imputeval.core.specs import yaml_text

    try:
        with path.open("rb") as file:
            content = file.read(4 * yaml_text.MAX_CHARACTERS + 4)
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except OSError as error:
        raise InputError(f"Cannot read '{path}': {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise InputError(f"'{path}' is not UTF-8 text. Save it as UTF-8.") from None
    document, lines = yaml_text.parse(text, str(path))
    if not isinstance(document, dict):
        raise InputError(
            f"'{path}' describes no experiment. It needs keys such as `datasets:` and `imputers:`."
        )
    settings = {"name": path.stem, **document, **overrides}
    return build_experiment(settings, plugins, path.parent, Origin(str(path), lines))


def build_experiment(
    document: Mapping[str, Any],
    plugins: Sequence[Path] = (),
    base: Path = Path(),
    origin: Origin | None = None,
) -> Experiment:
    origin = origin or Origin()
    settings = {}
    for key, value in document.items():
        with origin.at(key):
            if key not in (valid := [*SETTINGS, *LISTS]):
                raise InputError(unknown("key", key, valid))
            if key in SETTINGS:
                settings[key] = options.convert("", key, SETTINGS[key].type, value)
    with origin.at("plugins"):
        files = [base / str(file) for file in listed(document.get("plugins"))]
        registry = installed().with_files([*plugins, *files])

    components: dict[str, list[Component]] = {}
    entries: dict[tuple[str, str], int] = {}
    # The datasets come first, as they decide the default imputers.
    for kind in sorted(KINDS, key=lambda kind: kind != "datasets"):
        wanted = document[kind] if kind in document else _default_specs(kind, components)
        found: list[Component] = []
        places: list[int] = []
        for place, spec in enumerate(listed(wanted)):
            with origin.at(kind, place):
                found += specs.resolve(kind, spec, registry, base)
                if len(found) > MAX_COMPONENTS:
                    raise InputError(
                        f"The list has over {MAX_COMPONENTS:,} entries. Shorten its grids."
                    )
            places += [place] * (len(found) - len(places))
        with origin.at(kind):
            components[kind] = specs.distinctly_labelled(kind, found)
            if not found and kind in ("datasets", "imputers"):
                raise InputError(f"There are no {kind}. List at least one under `{kind}:`.")
            if kind == "imputers":
                require_free_labels(found, sampled=bool(settings.get("sample")))
        entries |= {
            (kind, c.label): place for c, place in zip(components[kind], places, strict=True)
        }
    if not components["scores"] and not components["tasks"]:
        with origin.at("scores"):
            raise InputError("There is nothing to measure. List a score or a task.")
    components = {kind: components[kind] for kind in KINDS}
    return Experiment(
        components=components, origin=origin, entries=entries, notes=registry.notes, **settings
    )


def _default_specs(kind: str, components: Mapping[str, Sequence[Component]]) -> Sequence[str]:
    if kind != "imputers":
        return [defaults.SCORE] if kind == "scores" else []
    in_time = all(data.reading.time is not None for data in components["datasets"])
    return defaults.IMPUTERS + (defaults.TIME_IMPUTERS if in_time else ())


def require_free_labels(imputers: Sequence[Component], *, sampled: bool) -> None:
    for imputer in imputers:
        if imputer.label in (UNIMPUTED if sampled else [COMPLETE]):
            raise InputError(
                f"The label {imputer.label!r} stands for a table without imputing. Choose another."
            )


def listed(value: Any) -> list[Any]:
    """A list of specs; a single one needs no brackets."""
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple) else [value]
