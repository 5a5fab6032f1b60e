"""Print the coverage tables of docs/explanation/evidence/validity.md, and draw its figure.

The arguments are the runs' folder and the figure's path.
"""

import sys
from pathlib import Path

import pandas as pd

import imputeval
from imputeval.report.render import style

NAMES = {"complete": "No gaps", "complete_cases": "Rows dropped"}
# The first seven designs are those on which mice_hybrid is meant to hold.
TARGET = 7


def by_design(figures: pd.DataFrame, value: str) -> pd.DataFrame:
    table = figures.pivot_table(value, "dataset", "imputer", sort=False)
    return table[[*NAMES, *(name for name in table if name not in NAMES)]]


def show(title: str, table: pd.DataFrame) -> None:
    heads = [NAMES.get(name, f"`{name}`") for name in table]
    print(f"\n| {title} | {' | '.join(heads)} |\n{'|---' * (len(heads) + 1)}|")
    for label, row in table.iterrows():
        print(f"| {label} | {' | '.join(f'{value:.2f}' for value in row)} |")


def draw(coverage: pd.DataFrame, errors: pd.DataFrame, path: Path) -> None:
    imputers = [name for name in coverage if name not in NAMES]
    with style.styled(3.3) as figure:
        panels = figure.subplots(1, len(imputers), sharex=True, sharey=True)
        for axes, name in zip(panels, imputers, strict=True):
            colours = [style.ACCENT if share >= 0.9 else style.SECOND for share in coverage[name]]
            axes.axvline(0.95, color=style.MUTED, linewidth=0.8, zorder=1)
            axes.errorbar(
                coverage[name], coverage.index, xerr=1.96 * errors[name], fmt="none", ecolor=colours
            )
            axes.scatter(coverage[name], coverage.index, s=16, c=colours, zorder=3)
            axes.axhline(TARGET - 0.5, color=style.PALE, linewidth=0.8)
            axes.set(title=name, xlim=(-0.08, 1.05))
            axes.set_xticks([0, 0.5, 0.95], ["0", "0.5", "0.95"])
            axes.grid(axis="y")
        panels[0].invert_yaxis()
        figure.supxlabel("Share of 95% intervals that hold the truth (orange: under 0.90)", size=9)
    path.write_text(style.as_svg(figure, "coverage"), encoding="utf-8")


runs = Path(sys.argv[1])
simulated = imputeval.load(runs / "validity").validity
coverage, widths, losses = (
    by_design(simulated, v) for v in ("coverage", "width", "interval_score")
)
summary = {
    "Mean of the first seven": coverage[:TARGET].mean(),
    "Their width, relative to no gaps": widths.div(widths["complete"], axis=0)[:TARGET].mean(),
    "Their interval score, likewise": losses.div(losses["complete"], axis=0)[:TARGET].mean(),
}
show("Coverage", pd.concat([coverage, pd.DataFrame(summary).T]))
show("Bias", by_design(simulated, "bias"))
draw(coverage, by_design(simulated, "coverage_se"), Path(sys.argv[2]))

for study in ("validity_real", "validity_dml"):
    show("Coverage", by_design(imputeval.load(runs / study).validity, "coverage"))

scores = imputeval.load(runs / "validity_scores").scores
print("\n| Score | Spearman with the interval score |\n|---|---|")
for score, rows in scores.groupby("score", sort=False):
    means = rows.pivot_table("value", "dataset", "imputer")
    agreement = means.corrwith(-losses[means.columns], axis=1, method="spearman")
    print(f"| `{score}` | {agreement.mean():.2f} |")
