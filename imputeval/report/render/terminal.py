"""Printing. Users' text stays text: no markup is read in it, and no control character is sent."""

import io
import sys
from typing import IO

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from imputeval.report.render.table import Table, printable
from imputeval.report.summary import main_tables, verdict
from imputeval.summaries.run_summary import RunSummary

_WIDTH_OFF_TERMINAL = 160


def say(text: str) -> None:
    """A note or an error: one line on stderr."""
    print(printable(text), file=sys.stderr)


def show_table(table: Table, file: IO[str] | None = None) -> None:
    file = file or sys.stdout
    console = Console(
        file=file, width=None if file.isatty() else _WIDTH_OFF_TERMINAL, force_jupyter=False
    )
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, name in enumerate(table.header):
        title, numeric = Text(printable(name)), position in table.numeric
        grid.add_column(title, justify="right" if numeric else "left", overflow="fold")
    for row in table.rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    with console.capture() as captured:
        console.print(Text(printable(table.title), "bold"))
        console.print(grid)
        if table.caption:
            console.print(Text(printable(table.caption), "dim"), width=min(console.width, 100))
    print(*(line.rstrip() for line in captured.get().splitlines()), "", sep="\n", file=file)


def show_lines(table: Table) -> None:
    """Print a table without wrapping, so that its first cells can be copied."""
    print(printable(table.title))
    for first, *rest in table.rows:
        print(printable(f"{' '.join(rest):<10}{first}"))
    print(printable(table.caption), end="\n\n")


def show_results(summary: RunSummary, file: IO[str] | None = None) -> None:
    for table in main_tables(summary):
        show_table(table, file)
    print(printable(verdict(summary)), file=file)


def as_text(summary: RunSummary) -> str:
    text = io.StringIO()
    text.writelines(f"Note: {printable(note)}\n" for note in summary.notes)
    show_results(summary, text)
    return text.getvalue().rstrip()
