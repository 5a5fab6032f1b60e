"""Each contract check has a faulty imputer that it catches."""

import numpy as np
import pandas as pd
import pytest

from imputeval.testing import CHECKS, check_imputer


def sound(table, rng):
    for name, column in table.items():
        table.loc[column.isna(), name] = rng.choice(column.dropna(), column.isna().sum())
    return table


def rounds(table, rng):
    return sound(table, rng).round(1)


def skips_a_column(table, rng):
    return sound(table.copy(), rng).assign(y=table["y"])


def invents_a_level(table, rng):
    return sound(table.copy(), rng).assign(colour=table["colour"].astype(object).fillna("pink"))


def ignores_rng(table, rng):
    return sound(table, np.random.default_rng())


def fixed_seed(table, rng):
    return sound(table, np.random.default_rng(0))


class ClaimsToBeDeterministic:
    deterministic = True
    impute = staticmethod(sound)


class DrawsOnce:
    impute = staticmethod(sound)

    def draw(self, table, column, n, rng):
        gaps = table[column].isna()
        return np.repeat(sound(table, rng)[column][gaps].to_numpy()[:, None], n, axis=1)


def needs_three_columns(table, rng):
    return sound(table, rng)[[*table.columns[:2], table.columns[2], *table.columns[3:]]]


def divides_by_the_spread(table, rng):
    return table.fillna((sound(table.copy(), rng) - table.mean()) / table.std())


def squeezes(table, rng):
    len(np.argwhere(table["y"].isna().to_numpy()).squeeze())
    return sound(table, rng)


class Remembers:
    seen = None

    def impute(self, table, rng):
        self.seen = table.copy() if self.seen is None else self.seen
        return sound(table.fillna(self.seen), rng)


def by_position(table):
    return table.mask(table.isna(), np.random.default_rng(0).random(table.shape))


def by_name(table):
    return table.fillna(pd.DataFrame({"income": np.arange(500.0)}))


FAULTS = [
    (Remembers(), "fills from the table it is given", "returned 119 of the other 119.*`filled`"),
    (by_position, "fills from the table it is given", "the same fills.*`command`"),
    (by_name, "fills from the table it is given", "new to it.*`filled`"),
    (rounds, "keeps observed cells and fills every gap", "changed an observed cell of column 'x'"),
    (skips_a_column, "keeps observed cells and fills every gap", "left 30 gaps in column 'y'"),
    (invents_a_level, "gives valid levels", "returned 'pink' in column 'colour'"),
    (ignores_rng, "is reproducible from rng", "Take all randomness from `rng`"),
    (fixed_seed, "varies unless deterministic", "not with a fixed number"),
    (ClaimsToBeDeterministic(), "varies unless deterministic", "Remove the declaration"),
    (DrawsOnce(), "draw agrees with impute", "spread between draws is 0.000 from draw"),
    (needs_three_columns, "takes two columns", "IndexError"),
    (divides_by_the_spread, "takes a constant column", "gaps in column 'gappy'"),
    (squeezes, "takes a single gap", "TypeError"),
]


@pytest.mark.parametrize(("imputer", "check", "message"), FAULTS)
def test_the_fault_is_caught(imputer, check, message):
    with pytest.raises(AssertionError, match=f"{check}: .*{message}"):
        check_imputer(imputer, check)


def test_no_check_lacks_a_fault_and_a_sound_imputer_passes_all():
    assert {check for _, check, _ in FAULTS} == set(CHECKS)
    check_imputer(sound)
