"""Print the selection study's tables as docs/scores.md shows them. The argument is its --out."""

import sys

import numpy as np

import imputeval

agreement = imputeval.load(sys.argv[1]).agreement
agreement["half"] = agreement["dataset"].str.partition("/")[0]
truth = agreement[agreement["target"] == "full_information"]
task = agreement[agreement["target"] == "regression estimate"]

print("| Score | Spearman, held back | First choice | Regression | Spearman, tuning |")
print("|---|---|---|---|---|")
for score, rows in truth.groupby("score", sort=False):
    held, tuning = (rows[rows["half"] == half] for half in ("held", "tune"))
    regression = task[(task["score"] == score) & (task["half"] == "held")]["spearman"].mean()
    first_choice = np.exp(np.log(held["loss_ratio"]).mean())
    print(
        f"| `{score}` | {held['spearman'].mean():.3f} | {first_choice:.2f} | {regression:.2f} "
        f"| {tuning['spearman'].mean():.3f} |"
    )

for part in ("missingness", "dataset"):
    means = truth[truth["half"] == "held"].pivot_table("spearman", part, "score", sort=False)
    print("", means.round(2).to_string(), sep="\n")
