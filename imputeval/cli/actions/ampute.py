"""`imputeval ampute`."""

from pathlib import Path

from imputeval.cli.actions.shared import Request, tell
from imputeval.files.formats import write_table
from imputeval.report import overview
from imputeval.report.render.terminal import say, show_table
from imputeval.workflows.ampute import amputed
from imputeval.workflows.inputs import load_dataset


def ampute(request: Request, output: Path, missingness: str) -> None:
    request.require_writable([output])
    loaded = load_dataset(request.dataset, request.seed, delivered=False)
    table = amputed(loaded, missingness, request.registry)
    tell(loaded.whole.notes)
    tell(write_table(table, output, loaded.source))
    say(f"Wrote {output}")
    show_table(overview.share_table(loaded.whole, table))
