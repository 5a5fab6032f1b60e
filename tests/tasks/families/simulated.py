"""The tables of R's figures. `python simulated.py DIR` writes them for figures.R."""

import sys

import numpy as np
import pandas as pd

ROWS = 180


def complete():
    """RandomState, as numpy keeps its stream the same in every version."""
    r = np.random.RandomState(11)
    x, z = r.normal(2, 1.5, ROWS).round(3), r.normal(size=ROWS).round(3)
    g, site = r.randint(3, size=ROWS), np.sort(r.randint(24, size=ROWS))
    signal = 0.5 * (x - 2) - 0.4 * z + 0.5 * (g == 1)
    years = r.uniform(0.5, 4, ROWS).round(2)
    effects = 3 * r.normal(size=24)[site] + 0.6 * r.normal(size=24)[site] * x
    utilities = np.c_[np.zeros(ROWS), signal, -signal / 2] + r.gumbel(size=(ROWS, 3))
    time = np.ceil(8 * r.exponential(size=ROWS) / np.exp(signal))  # with many ties
    grade = np.digitize(signal + r.logistic(size=ROWS), [-1, 0.2, 1.5])
    columns = {
        "y": (signal + r.normal(size=ROWS)).round(3),
        "score": (signal + effects + r.normal(size=ROWS)).round(3),
        "yes": pd.Categorical(1 * (signal + r.logistic(size=ROWS) > 0)),
        "count": r.poisson(years * np.exp(signal / 2)).astype(float),
        "time": time,
        "entry": np.floor(time * r.uniform(0, 0.6, ROWS)),
        "died": pd.Categorical(1 + (r.uniform(size=ROWS) < 0.6)),
        "grade": pd.Categorical.from_codes(grade, ["none", "low", "mid", "high"], ordered=True),
        "mode": pd.Categorical.from_codes(utilities.argmax(axis=1), ["bus", "car", "train"]),
        "g": pd.Categorical.from_codes(g, ["a", "b", "c"]),
        "site": site.astype(float),
    }
    return pd.DataFrame(columns | {"x": x, "z": z, "years": years})


def with_gaps():
    table, rows = complete(), np.arange(ROWS)
    return table.assign(x=table["x"].mask(rows % 4 == 0), g=table["g"].mask(rows % 5 == 1))


def imputations(count=5):
    """Each gap takes the value of a random row."""
    table, gaps, r = complete(), with_gaps(), np.random.RandomState(12)
    donors = (table.iloc[r.permutation(ROWS)].reset_index(drop=True) for _ in range(count))
    return [gaps.assign(x=gaps["x"].fillna(d["x"]), g=gaps["g"].fillna(d["g"])) for d in donors]


if __name__ == "__main__":
    complete().to_csv(f"{sys.argv[1]}/complete.csv", index=False)
    for number, filled in enumerate(imputations(), 1):
        filled.to_csv(f"{sys.argv[1]}/imputation{number}.csv", index=False)
