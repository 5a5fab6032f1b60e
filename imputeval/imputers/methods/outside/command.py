"""The imputer `command`."""

import os
import re
import shlex
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd

from imputeval.core.errors import ContractError, KeyedInputError
from imputeval.core.options import Bounds
from imputeval.core.seeds import integer_seed
from imputeval.core.specs import WorkingDirectory
from imputeval.imputers.methods.outside.exchange import read_output, write_input
from imputeval.imputers.methods.outside.processes import run_program
from imputeval.tables.matrix import Matrix

_PLACEHOLDER = re.compile(r"\{(input|output|seed)\}")
_SHELL_OPERATORS = {"|", "||", "&&", ";", "<", ">", ">>", "2>", "2>&1"}
_MAX_TITLE = 60


@dataclass(frozen=True, kw_only=True)
class Command:
    """Fill the gaps with any program that reads one CSV file and writes another.

    1. Write the table to a file, with `na` in each gap.
    2. Start `run` in `directory`, without a shell. {input} and {output} stand for the two files,
       and {seed} for a whole number.
    3. Read the program's file, and recognise names and levels that it has respelt.

    `run` is one text, in which quotes keep words together, or a list of words. `directory` is by
    default that of the experiment file. After `timeout` seconds, the program and its children are
    stopped. The content of the files named in `run` and `depends_on` is part of the cache key.
    `deterministic`, `poolable` and `numeric_only` declare what the program is, as a plugin would.
    """

    run: str | tuple[str, ...]
    directory: WorkingDirectory = Path()
    timeout: Annotated[float, Bounds(gt=0, le=1e6)] | None = None
    depends_on: tuple[Path, ...] = ()
    na: str = ""
    deterministic: bool = False
    poolable: bool = False
    numeric_only: bool = False

    def __post_init__(self) -> None:
        if operators := _SHELL_OPERATORS.intersection(self._words):
            raise KeyedInputError(
                f"`run` has {min(operators)!r}, but no shell is used. Put that in a script.", "run"
            )
        for needed in ("{input}", "{output}"):
            if not any(needed in word for word in self._words[1:]):
                raise KeyedInputError(
                    f"`run` lacks {needed}. Write it as "
                    '"Rscript fill.R {input} {output} {seed}", with the quotes.',
                    "run",
                )
        for file in self.depends_on:
            if not file.is_file():
                raise KeyedInputError(f"'{file}' is no file. Check the path.", "depends_on")

    @property
    def title(self) -> str:
        """The program and its own arguments, without their folders."""
        words = [word for word in self._words if not _PLACEHOLDER.fullmatch(word)]
        text = " ".join(Path(word).name if Path(word).is_absolute() else word for word in words)
        return text if len(text) <= _MAX_TITLE else f"{text[: _MAX_TITLE - 1]}…"

    @property
    def command_line(self) -> str:
        words = (w if _PLACEHOLDER.fullmatch(w) else shlex.quote(w) for w in self._words)
        return f"{' '.join(words)} (in {self.directory})"

    @property
    def content_files(self) -> list[Path]:
        # An option may name its script too, as in --file=fill.R.
        named = [part for word in self._words for part in {word, word.partition("=")[2]} if part]
        paths = [self.directory / name for name in sorted(named)]
        return [*filter(os.path.isfile, paths), *self.depends_on]

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        given = Matrix.of(table)
        with tempfile.TemporaryDirectory(prefix="imputeval-") as folder:
            source, target = Path(folder, "input.csv"), Path(folder, "output.csv")
            write_input(given, source, self.na)
            values = {
                "input": source.as_posix(),
                "output": target.as_posix(),
                "seed": str(integer_seed(rng)),
            }
            words = [_PLACEHOLDER.sub(lambda found: values[found[1]], w) for w in self._words]
            said = run_program(words, self.directory, Path(folder), self.timeout)
            if not target.is_file():
                raise ContractError(f"The program wrote no file at {{output}}. {said}")
            return read_output(target, given).frame()

    @property
    def _words(self) -> list[str]:
        words = self.run
        if isinstance(words, str):
            lexer = shlex.shlex(words, posix=True)
            lexer.whitespace_split, lexer.commenters = True, ""
            if os.name == "nt":  # where a backslash separates folders
                lexer.escape = ""
            try:
                words = tuple(lexer)
            except ValueError as error:
                raise KeyedInputError(f"`run` cannot be split: {error}.", "run") from None
        return [str(Path(word).expanduser()) if word.startswith("~/") else word for word in words]
