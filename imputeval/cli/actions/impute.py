"""`imputeval impute`."""

import re
import sys
from contextlib import redirect_stdout
from pathlib import Path

from imputeval.cli.actions.shared import Request, tell
from imputeval.core import defaults, specs
from imputeval.core.errors import quoted
from imputeval.core.specs import Component
from imputeval.files.atomic import all_or_none
from imputeval.files.formats import write_table
from imputeval.files.layouts import require_layout, write_layout
from imputeval.report.render.terminal import say, show_results
from imputeval.workflows.impute import Imputation, ImputeRequest

FILES = "files"


def impute(
    request: Request,
    *,
    output: Path,
    imputers: list[str],
    imputations: int | None,
    layout: str,
    training: Request | None,
    score: str,
    max_rows: int,
    jobs: int | None,
) -> None:
    count = imputations or (1 if layout == FILES else defaults.LAYOUT_IMPUTATIONS)
    targets = _numbered(output, count) if layout == FILES else [output]
    for reader in filter(None, (request, training)):
        reader.require_writable(targets)
    if layout != FILES:
        require_layout(layout, output, count)
    asked = ImputeRequest(
        data=request.dataset,
        imputer=_named(imputers, request),
        count=count,
        seed=request.seed,
        training=training.dataset if training else None,
        score=score,
        max_rows=max_rows,
        jobs=jobs,
    )
    try:
        imputation = Imputation(asked, request.registry, tell)
        if imputation.ranking:
            show_results(imputation.ranking)
        _write(imputation, targets, layout)
    except KeyboardInterrupt:
        say("Stopped. No file was written.")
        sys.exit(130)
    for target in targets:
        say(f"Wrote {target}")
    tell(_stale_notes(output, targets))


def _write(imputation: Imputation, targets: list[Path], layout: str) -> None:
    with redirect_stdout(sys.stderr), all_or_none(targets):
        if layout != FILES:
            tables, orders = list(imputation.tables()), imputation.level_orders()
            original, source = imputation.original, imputation.source
            tell(write_layout(original, tables, layout, targets[0], source, orders))
            return
        for target, table in zip(targets, imputation.tables(), strict=True):
            imputation.tell(write_table(table, target, imputation.source))


def _named(imputers: list[str], request: Request) -> Component | None:
    if not imputers or not imputers[-1]:
        return None
    named = specs.resolve_one("imputers", imputers[-1], request.registry)
    if len(imputers) > 1:
        tell([f"Of several -i, impute takes the last: {named.label}. `rank` compares them."])
    return named


def _numbered(output: Path, count: int) -> list[Path]:
    if count == 1:
        return [output]
    stem, ending = _stem_and_ending(output)
    return [output.with_name(f"{stem}_{number}{ending}") for number in range(1, count + 1)]


def _stem_and_ending(output: Path) -> tuple[str, str]:
    ending = "".join(output.suffixes[-2:]) if output.suffix.lower() == ".gz" else output.suffix
    return output.name.removesuffix(ending), ending


def _stale_notes(output: Path, written: list[Path]) -> list[str]:
    """Name the numbered files of an earlier, longer run. They are the user's, so they stay."""
    stem, ending = _stem_and_ending(output)
    numbered = re.compile(rf"{re.escape(stem)}_([1-9]\d{{0,2}}|1000){re.escape(ending)}")
    others = set(output.parent.glob("*")) - set(written)
    stale = sorted((int(m[1]), m[0]) for path in others if (m := numbered.fullmatch(path.name)))
    if not stale:
        return []
    return [
        f"Not from this run, and left as they were: {quoted(name for _, name in stale)}. "
        "Remove them before you pool the numbered files."
    ]
