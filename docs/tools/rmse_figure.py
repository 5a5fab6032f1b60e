"""Draw the figure of docs/explanation/rmse.md: `make docs`."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import imputeval

ROWS = 500
rng = np.random.default_rng(1)
x = rng.standard_normal(ROWS)
truth = pd.DataFrame({"x": x, "y": 0.6 * x + 0.8 * rng.standard_normal(ROWS)})
gaps = rng.random(ROWS) < 0.5
table = truth.assign(y=truth["y"].mask(gaps))
panels = {
    "The true values": truth,
    "Predictions\n(mice_norm_predict)": imputeval.impute(table, "mice_norm_predict"),
    "Draws\n(mice_norm)": imputeval.impute(table, "mice_norm"),
}

plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "imputeval", "font.size": 11})
figure, axes = plt.subplots(1, 3, figsize=(8.4, 3.7), sharey=True, layout="constrained")
for ax, (title, filled) in zip(axes, panels.items(), strict=True):
    ax.scatter(x[~gaps], truth["y"][~gaps], s=9, color="#b5b5b5", linewidths=0)
    ax.scatter(x[gaps], filled["y"][gaps], s=9, color="#0b62a4", linewidths=0)
    rmse = np.sqrt(np.mean((filled["y"] - truth["y"])[gaps] ** 2))
    correlation = filled["x"].corr(filled["y"])
    caption = f"RMSE {rmse:.2f}\nSD of y {filled['y'].std():.2f}\ncorrelation {correlation:.2f}"
    ax.set(title=title, xlabel=caption, xticks=[], yticks=[])
    ax.spines[["top", "right"]].set_visible(False)
figure.savefig(sys.argv[1], metadata={"Date": None})
