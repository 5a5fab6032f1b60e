"""A program written against release 0.2.0. It must keep running as it stands: never edit it."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.base import clone

import imputeval

PLUGIN = """
import warnings
from dataclasses import dataclass
import numpy as np
import imputeval

used = set()  # the optional methods that the host has called

@dataclass(frozen=True)
class Normal:
    moments: tuple = ()
    deterministic = False
    numeric_only = True
    poolable = True
    packages = ("numpy",)
    title = "my normal"
    notes = ("It ignores the other columns.",)

    def impute(self, table, rng):
        assert (table.dtypes == float).all()
        mean, spread = self.moments or (table.mean(), table.std())
        return table.fillna(table.fillna(0) * 0 + rng.normal(mean, spread, table.shape))

    def draw(self, table, column, n, rng):
        used.add("draw")
        values = table[column]
        return rng.normal(values.mean(), values.std(), (values.isna().sum(), n))

    def fit(self, table, rng):
        used.add("fit")
        return Normal((table.mean(), table.std()))

class Structure:
    baseline = 0.0
    plain_imputers = False
    as_delivered = True
    reads_imputed = False

    def score(self, trial, rng):
        table = trial.incomplete
        assert "double" not in table
        some = table.iloc[:60].rename_axis("row")
        assert trial.impute(some).notna().all(axis=None)
        groups, asked = len(set(trial.groups)), int(trial.applies["amount"].sum())
        return imputeval.Scored(groups, notes=[f"{groups} groups, {asked} asked."])

class Draws:
    oracle = True
    plain_imputers = True

    def score(self, trial, rng):
        table = trial.complete.assign(x1=trial.incomplete["x1"])
        return -float(trial.draw(table, "x1", 3).std())

class Unfit:
    def score(self, trial, rng):
        raise imputeval.NotApplicableError("It has no meaning here.")

class Product:
    description = "the mean product of x and y"

    def variables(self, table):
        return ["x", "y"]

    def products(self, table):
        used.add("products")
        return {"x:y": ["x", "y"]}

    def notes(self, table):
        return ["A product is not a covariance."]

    def check(self, table):
        if "y" not in table:
            raise imputeval.InputError("There is no y.")

    def estimate(self, table, rng):
        warnings.warn("A word from the task.")
        product = table["x"] * table["y"]
        return {"product": imputeval.Estimate(product.mean(), product.sem())}

@imputeval.hookimpl
def imputeval_imputers():
    return {"my_normal": Normal}

@imputeval.hookimpl
def imputeval_scores():
    return {"my_draws": Draws, "my_unfit": Unfit}

@imputeval.hookimpl(optionalhook=True)
def imputeval_later():
    return {}
"""
STUDY = """
sample: 60
repeats: 2
imputations: 2
plugins: [mine.py]
datasets: [{use: correlated_pair, n: 600, find_rules: true, rules: [x1 < 100]}]
imputers: [my_normal, mice_norm]
scores: [my_draws, my_unfit]
tasks: [{use: regression, formula: x2 ~ x1, robust: true}]
"""


def command(*words):
    line = [sys.executable, "-m", "imputeval", *words]
    return subprocess.run(line, check=True, stdout=subprocess.PIPE, text=True).stdout


def says(notes, words):
    return any(words in note for note in notes)


def mean_of_x(frame):
    return {"mean": imputeval.Estimate(frame["x"].mean(), frame["x"].sem(), len(frame) - 1)}


Path("mine.py").write_text(PLUGIN)
sys.path.insert(0, ".")
import mine  # noqa: E402

rng = np.random.default_rng(0)
table = pd.DataFrame({"person": np.repeat(np.arange(40), 3), "x": rng.normal(size=120).round(2)})
table["y"] = table["x"] + rng.normal(size=120)
table["double"] = 2 * table["x"]
table["asked"] = np.tile(["yes", "no", "yes"], 40)
table["amount"] = np.where(table["asked"] == "yes", rng.uniform(1, 9, 120), np.nan)
table.loc[::5, ["x", "double"]] = np.nan
table.loc[::9, "amount"] = np.nan
asked = table["asked"] == "yes"
reading = {"rules": ["amount only if asked == 'yes'", "1 <= amount <= 9"], "group": "person"}

# Rules and groups.
filled = imputeval.impute(table, mine.Normal(), seed=2, find_rules=True, **reading)
assert np.allclose(filled["double"], 2 * filled["x"])
assert filled["amount"][asked].between(1, 9).all()
assert filled["amount"][~asked].isna().all()
ranking = imputeval.rank(table, [mine.Normal()], score=mine.Structure(), imputations=1, **reading)
assert ranking.table["value"][0] == 40, ranking.table
assert says(ranking.notes, "40 groups, 80 asked.")
assert says(ranking.notes, "It ignores the other columns.")

# Analyses: a formula, a function and a task of our own.
plain = table[["x", "y", "asked"]]
formula = "y ~ x + C(asked) + I(x**2)"
shifted = imputeval.analyse(
    plain, formula, "mice_norm", imputations=2, seed=3, shift={"x": [1]}, jobs=1, out="analysed"
)
fields = {"imputer", "quantity", "estimate", "se", "df", "lower", "upper", "fmi", "imputations"}
assert fields | {"shift"} <= set(shifted.table)
assert set(shifted.table["imputer"]) == {"complete_cases", "mice_norm"}
assert set(shifted.table["quantity"]) == {"Intercept", "x", "C(asked)[T.yes]", "I(x ** 2)"}
assert imputeval.load("analysed").methods == shifted.methods
means = imputeval.analyse(plain, mean_of_x, ["mice_norm"], imputations=2, rehearse=False)
assert list(means.table["quantity"]) == ["mean", "mean"]
own = imputeval.analyse(plain, mine.Product(), mine.Normal(), imputations=2)
assert says(own.notes, "A product is not a covariance.")
assert says(own.notes, "A word from the task.")
assert "the mean product of x and y" in own.methods
try:
    imputeval.analyse(table[["x", "asked"]], mine.Product(), "mice_norm")
except imputeval.InputError as error:
    refusal = str(error)
assert "There is no y." in refusal

# New rows.
auto = imputeval.AutoImputer(["mean", "mice_norm"], random_state=0, n_jobs=1, exclude=["asked"])
auto = clone(auto).set_output(transform="pandas").fit(plain[:90])
assert auto.imputer_ == auto.ranking_["imputer"][0]
assert list(auto.get_feature_names_out()) == list(plain)
assert pickle.loads(pickle.dumps(auto)).transform(plain[90:]).equals(auto.transform(plain[90:]))
auto = imputeval.AutoImputer(mine.Normal(), numeric=["x"], rules="x >= -9", find_rules=False)
assert np.isfinite(auto.fit(plain[["x", "y"]]).transform(plain[["x", "y"]][:1])).all()
assert {"fit", "products"} <= mine.used

# A study of coverage.
Path("study.yaml").write_text(STUDY)
results = imputeval.run("study.yaml", jobs=1)
assert set(results.scores.query("score == 'my_draws'")["status"]) == {"ok"}, results.scores
assert set(results.scores.query("score == 'my_unfit'")["error"]) == {"It has no meaning here."}
validity = results.validity.set_index("imputer")
assert set(validity.index) == {"complete", "complete_cases", "my normal", "mice_norm"}
assert validity[["bias", "rmse", "coverage", "width", "interval_score"]].notna().all(axis=None)
imputeval.rank(plain, mine.Normal(), score={"use": "energy_i", "draws": 5}, imputations=1)
assert "draw" in mine.used

# The command line.
table.to_csv("table.csv", index=False)
plain[:90].to_csv("old.csv", index=False)
plain[90:].to_csv("new.csv", index=False)
command(
    *("impute", "new.csv", "--learn-from", "old.csv", "-o", "long.csv", "--layout", "mice"),
    *("--plugin", "mine.py", "-i", "my_normal", "--imputations", "2", "--no-find-rules"),
)
long = pd.read_csv("long.csv")
assert long.groupby(".imp")["x"].count().to_dict() == {0: 24, 1: 30, 2: 30}
assert list(long[".id"][:2]) == [1, 2]
printed = command(
    *("analyse", "table.csv", "y ~ x", "-i", "mice_norm", "--imputations", "2", "--jobs", "1"),
    *("--group", "person", "--rule", reading["rules"][0], "--shift", "x=-1,1", "--format", "json"),
)
estimates = json.loads(printed)["estimates"]
assert {-1, 1} <= {row["shift"] for row in estimates}
assert all(isinstance(note, str) for note in json.loads(printed)["notes"])
print("It ran to the end.")
