"""Small tables whose columns depend on one another, each with its truth."""

import numpy as np
import pandas as pd
import pytest
from sklearn.impute import KNNImputer

import imputeval
from imputeval.core.registry import installed
from imputeval.workflows.inputs import dataset, load_dataset
from tests.support import gaussian, rng


def base(rows=300, seed=0):
    return gaussian(rows, 3, 0.6, seed).round(3)


def together(table, columns, share=0.3, seed=1):
    """The columns lose the same rows."""
    lost = rng(seed).random(len(table)) < share
    return table.mask(lost[:, None] & table.columns.isin(columns))


def parts(rows=300, seed=0):
    table = pd.DataFrame(rng(seed).integers(30, size=(rows, 3)), columns=["p1", "p2", "p3"])
    return table.assign(total=table.sum(axis=1))


def regions(rows=300, seed=0):
    table = base(rows, seed)
    region = np.digitize(table["a"] + rng(seed + 1).normal(0, 0.5, rows), [-0.7, 0, 0.7])
    return table.assign(**{name: (region == code) * 1 for code, name in enumerate("NESW")})


def states(rows=600, seed=0):
    state = rng(seed).integers(30, size=rows)
    return base(rows, seed).assign(
        state=[f"s{code}" for code in state], division=[f"d{code % 7}" for code in state]
    )


def smokers(rows=300, seed=0):
    """`per_day` is asked of smokers only, and lies between 20 and 60."""
    table = base(rows, seed)
    smokes = rng(seed + 100).random(rows) < 0.45
    per_day = (40 + 6 * table["a"]).round().clip(20, 60)
    return table.assign(smoker=np.where(smokes, "yes", "no"), per_day=per_day.where(smokes))


def visits(people=75, seed=0):
    person = np.repeat(rng(seed).permutation(people), 4)
    x, noise = rng(seed + 1).normal(size=(2, len(person)))
    effect, is_male = rng(seed + 2).normal(0, 2, people), rng(seed + 3).random(people) < 0.5
    return pd.DataFrame(
        {
            "person": person,
            "sex": np.where(is_male[person], "M", "F"),
            "x": x.round(2),
            "y": (effect[person] + x / 2 + noise / 2).round(2),
        }
    )


def case(table, **options):
    return load_dataset(dataset(table, installed(), **options), 1).whole_case


def found(table, **options):
    """The texts of the rules that relate columns."""
    return [rule.text for rule in case(table, **options).rules.rules if len(rule.columns) > 1]


def filled(table, imputer="mice_norm", **options):
    result = imputeval.impute(table, imputer, **options)
    pd.testing.assert_frame_equal(result.where(table.notna()), table.where(table.notna()))
    return result


def at_random(table, rng):
    """Somebody else's imputer, which knows nothing of rules or of other columns."""
    draws = {name: rng.choice(column.dropna(), len(table)) for name, column in table.items()}
    return table.fillna({name: pd.Series(v).astype(table[name].dtype) for name, v in draws.items()})


IMPUTERS = ["mean", "mice_norm", "mice_cart", at_random, KNNImputer()]
every_imputer = pytest.mark.parametrize("imputer", IMPUTERS, ids=lambda i: str(i).split(" at ")[0])
