"""`imputeval inspect`."""

from imputeval.cli.actions.shared import Request, tell
from imputeval.core.notes import SET_ASIDE
from imputeval.report import overview
from imputeval.report.render.table import printable
from imputeval.report.render.terminal import show_lines, show_table
from imputeval.report.rule_table import rule_table
from imputeval.rules.listing import listing
from imputeval.workflows.inputs import load_dataset


def inspect(request: Request) -> None:
    loaded = load_dataset(request.dataset, request.seed)
    form = loaded.whole
    tell(note for note in form.notes if note.kind != SET_ASIDE)  # the table says those
    case = loaded.whole_case
    tell(case.notes)
    tell(loaded.dependence_notes)
    if loaded.source:
        print(
            printable("; ".join(f"{key}: {value}" for key, value in loaded.source.details.items())),
            end="\n\n",
        )
    show_table(overview.column_table(form))
    if not form.table.empty:
        show_table(overview.pattern_table(form.table))
    if (rules := rule_table(listing(case.rules, case.incomplete, case.context))).rows:
        show_lines(rules)
