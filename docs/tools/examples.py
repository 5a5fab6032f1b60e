"""Run the examples of a page of the manual, and write or check what the page says they give.

    python docs/tools/examples.py [PAGE...]    # rewrite the outputs and pictures; by default, all

A page's `sh` and `python` blocks run in order in a copy of the repository, and its `python` blocks
share their variables. Three comments, each on the line above what it marks, say more:

    <!-- file: NAME -->      The block is saved under this name, and not run.
    <!-- output -->          The `text` block is what the last block printed, notes included.
    <!-- figure: PATH -->    The picture is the file that the examples have left at this path.

In an output, a line `…` stands for lines that are left out, and `…` at the end of a line for the
rest of that line. The tests compare it: words exactly, and numbers within the tolerance below. One
that takes too long to repeat in full is marked `<!-- output: generated -->`, and only written.
"""

import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import textwrap
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from importlib import invalidate_caches
from itertools import groupby
from pathlib import Path
from typing import Any
from unittest.mock import patch

from threadpoolctl import threadpool_limits

from imputeval import cli
from imputeval.core.registry import installed
from imputeval.execution import backends
from imputeval.report.render import progress

ROOT = Path(__file__).resolve().parents[2]
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/**/*.md")),
    *sorted(ROOT.glob("plugins/*/*.md")),
]
# Another processor rounds differently. A number may be off by this share of itself or, if it has
# decimals, by one in its last digit.
TOLERANCE = 0.02
OMITTED = "…"
WIDTH = 100

_BLOCK = re.compile(
    r"^(?:<!-- (?:file: (?P<file>\S+)|(?P<output>output(?:: generated)?)) -->\n)?"
    r"```(?P<language>\w+)\n(?P<text>.*?)^```$",
    re.MULTILINE | re.DOTALL,
)
_FIGURE = re.compile(r"^<!-- figure: (\S+) -->\n!\[[^]]*\]\(([^)]+)\)", re.MULTILINE)
_MARK = re.compile(r"^<!-- *(?:file|output|figure)\b", re.MULTILINE)
_NUMBER = re.compile(r"[-+]?\d+(?:,\d{3})*(?:\.\d+)?")
_WORD = re.compile(rf"{_NUMBER.pattern}|[^\W\d]\w*|\S")
_QUOTED = re.compile(r"'[^']*'|\"[^\"$`]*\"")


class ExampleError(Exception):
    """An example failed, or a page's marks make no sense."""


@dataclass(frozen=True)
class Output:
    """What a page shows at `span` of its text, and what the example printed."""

    span: tuple[int, int]
    shown: str
    printed: str
    compared: bool


@dataclass
class Outcome:
    """`figures` has the content that the run gave for each picture of the page."""

    outputs: list[Output] = field(default_factory=list)
    figures: dict[Path, bytes] = field(default_factory=dict)


def has_examples(page: Path) -> bool:
    blocks = _BLOCK.finditer(page.read_text("utf-8"))
    return any(block["language"] in ("sh", "python") for block in blocks)


def run_page(page: Path, scratch: Path) -> Outcome:
    """Run the page's examples in this process, which spares each the time of the imports."""
    text = page.read_text("utf-8")
    blocks, figures = list(_BLOCK.finditer(text)), _FIGURE.findall(text)
    marked = [block for block in blocks if block["file"] or block["output"]]
    if len(_MARK.findall(text)) != len(marked) + len(figures):
        raise ExampleError(f"{page}: a mark is misspelt, or not right above its block or picture.")
    outcome, printed = Outcome(), ""
    variables: dict[str, Any] = {"__name__": "__main__"}
    with _workplace(scratch):
        for block in blocks:
            if block["file"]:
                Path(block["file"]).parent.mkdir(exist_ok=True)
                Path(block["file"]).write_text(block["text"], "utf-8")
            elif block["output"]:
                compared = block["output"] == "output"
                outcome.outputs.append(Output(block.span("text"), block["text"], printed, compared))
            elif block["language"] == "sh":
                printed = _run_commands(block["text"])
            elif block["language"] == "python":
                with redirect_stdout(io.StringIO()) as stream:
                    exec(compile(block["text"], f"<a block of {page.name}>", "exec"), variables)
                printed = stream.getvalue()
            if "failed:" in printed:  # a ranking succeeds even if one of its imputers fails
                raise ExampleError(f"{block['text']}\n{printed}")
        for source, picture in figures:
            outcome.figures[page.parent / picture] = Path(source).read_bytes()
    return outcome


@contextmanager
def _workplace(scratch: Path) -> Iterator[None]:
    """A copy of the repository as the working directory, with no workers or lines of progress."""
    checkout, packages = scratch / "checkout", scratch / "packages"
    unwanted = shutil.ignore_patterns(".*", "docs", "runs", "site", "tests", "__pycache__")
    shutil.copytree(ROOT, checkout, ignore=unwanted)
    packages.mkdir()
    environment = {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": f"{packages}{os.pathsep}{ROOT}",
        "MAKEFLAGS": "--dry-run",
        # pip installs into a folder of our own, and needs no network.
        "PIP_TARGET": str(packages),
        "PIP_NO_DEPS": "1",
        "PIP_NO_INDEX": "1",
        "PIP_NO_BUILD_ISOLATION": "0",
    }
    with ExitStack() as stack:
        stack.callback(installed.cache_clear)
        stack.enter_context(chdir(checkout))
        stack.enter_context(threadpool_limits(1))
        stack.enter_context(patch.dict(os.environ, environment))
        stack.enter_context(patch.object(sys, "path", [*sys.path, str(packages)]))
        stack.enter_context(patch.object(backends, "available_cores", lambda: 1))
        stack.enter_context(patch.object(backends, "local", lambda *_: backends.in_process()))
        stack.enter_context(patch.object(progress, "_QUIET_SECONDS", 3600))
        yield


def _run_commands(block: str) -> str:
    printed = ""
    lines = block.replace("\\\n", "").splitlines()
    for plain, commands in groupby(lines, _is_plain_imputeval):
        if plain:
            printed += "".join(map(_run_imputeval, commands))
        else:
            printed += _run_in_shell("\n".join(commands))
    return printed


def _is_plain_imputeval(line: str) -> bool:
    """Whether it is our own command, with nothing for a shell to expand or redirect."""
    unquoted = _QUOTED.sub("", line).partition(" #")[0]
    return line.startswith("imputeval ") and not re.search(r"[|&;<>$`*?(){}~'\"]", unquoted)


def _run_imputeval(line: str) -> str:
    stream, code = io.StringIO(), None
    arguments = patch.object(sys, "argv", shlex.split(line, comments=True))
    with arguments, redirect_stdout(stream), redirect_stderr(stream):
        try:
            cli.main()
        except SystemExit as stop:
            code = stop.code
    if code:
        raise ExampleError(f"{line}\n{stream.getvalue()}")
    return stream.getvalue()


def _run_in_shell(script: str) -> str:
    done = subprocess.run(
        ["bash", "-ec", script], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    if done.returncode:
        raise ExampleError(f"{script}\n{done.stdout}")
    invalidate_caches()  # it may have installed a plugin
    installed.cache_clear()
    return done.stdout


def matches(shown: str, printed: str) -> bool:
    """Whether the words agree, however they are spaced and wrapped."""
    words = _words(printed)
    ends = {0}  # the numbers of printed words that the shown ones so far can stand for
    for word in _words(shown):
        if word == OMITTED and ends:
            ends = set(range(min(ends), len(words) + 1))
        else:
            ends = {end + 1 for end in ends if end < len(words) and _agree(word, words[end])}
    return len(words) in ends


def _words(text: str) -> list[str]:
    return _WORD.findall(re.sub("─+", "─", text))


def _agree(shown: str, printed: str) -> bool:
    if not (_NUMBER.fullmatch(shown) and _NUMBER.fullmatch(printed)):
        return shown == printed
    old, new = (float(word.replace(",", "")) for word in (shown, printed))
    decimals = len(shown.partition(".")[2])
    last_digit = 1.001 * 10.0**-decimals if decimals else 0
    return abs(old - new) <= max(TOLERANCE * abs(old), last_digit)


def refreshed(shown: str, printed: str) -> str:
    """What was printed, less the parts that `shown` leaves out."""
    lines = _wrapped(printed)
    runs = [list(run) for _, run in groupby(shown.splitlines(), lambda line: line == OMITTED)]
    result, start = [], 0
    for number, run in enumerate(runs):
        if run[0] == OMITTED:
            result.append(OMITTED)
            continue
        if number > 0:
            places = range(start, max(len(lines), start + 1))
            start = max(places, key=lambda place: _likeness(run, lines[place:]))
        end = len(lines) if run is runs[-1] else start + len(run)
        for position, line in enumerate(lines[start:end]):
            result.append(_cut_like(run[position], line) if position < len(run) else line)
        start = end
    return "\n".join(result if runs else lines) + "\n"


def _wrapped(printed: str) -> list[str]:
    """Sentences are wrapped to fit the page. Rows of tables, which have wider spaces, are not."""
    lines = []
    for line in printed.strip("\n").splitlines():
        is_sentence = len(line) > WIDTH and " " in line and "  " not in line
        lines += textwrap.wrap(line, WIDTH, break_on_hyphens=False) if is_sentence else [line]
    return [line.rstrip() for line in lines]


def _likeness(old: list[str], new: list[str]) -> float:
    pairs = zip(old, new, strict=False)
    return sum(SequenceMatcher(None, _words(a), _words(b)).ratio() for a, b in pairs)


def _cut_like(old: str, new: str) -> str:
    """If the old line ends in an omission, the new one is cut after as many words."""
    if not old.endswith(f" {OMITTED}"):
        return new
    kept = re.findall(r"\s*\S+", new)[: len(old.split()) - 1]
    return f"{''.join(kept)} {OMITTED}"


def rewrite(page: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        outcome = run_page(page, Path(scratch))
    text = page.read_text("utf-8")
    for output in reversed(outcome.outputs):
        start, end = output.span
        text = text[:start] + refreshed(output.shown, output.printed) + text[end:]
    page.write_text(text, "utf-8")
    for picture, content in outcome.figures.items():
        picture.write_bytes(content)


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        if re.search("^<!-- (output|figure)", page.read_text("utf-8"), re.MULTILINE):
            print(os.path.relpath(page))
            rewrite(page)
