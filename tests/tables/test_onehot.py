import numpy as np
import pandas as pd
import pytest

from imputeval.tables.matrix import Matrix
from imputeval.tables.onehot import Encoder, NumericForm

TABLE = pd.DataFrame(
    {
        "x": [1.0, 2.0, np.nan, 4.0, 8.0, 3.0, 5.0],
        "colour": pd.Categorical(["red", "green", "red", None, "blue", "red", "green"]),
        "size": pd.Categorical(list("sllsmsm"), categories=list("sml"), ordered=True),
        "sex": pd.Categorical(list("fmffmmf")),
        "constant": 7.0,
    }
)
MATRIX = Matrix.of(TABLE)


def dummies(name):
    return pd.get_dummies(TABLE[name], dtype=float).mask(TABLE[name].isna())


def test_indicators_come_in_the_order_given_and_keep_gaps():
    encoder = Encoder.of([None, np.array([2, 0]), np.empty(0), np.array([1]), None])
    parts = [TABLE["x"], dummies("colour")[["red", "blue"]], dummies("sex")["m"], TABLE["constant"]]
    encoded = encoder.encode(MATRIX.values)
    np.testing.assert_array_equal(encoded, pd.concat(parts, axis=1))
    for column, values in enumerate(MATRIX.values.T):
        own = encoded[:, encoder.block(column)]
        np.testing.assert_array_equal(encoder.encode_column(column, values), own)


@pytest.mark.parametrize("every_level", [False, True])
def test_standardising_equals_pandas(every_level):
    first = 0 if every_level else 1
    colour = dummies("colour")[["red", "green", "blue"][first:]]
    sex = dummies("sex")[["f", "m"][first:]]
    raw = pd.concat([TABLE["x"], colour, TABLE["size"].cat.codes, sex], axis=1)
    encoded = Encoder.standardising(MATRIX, every_level=every_level).encode(MATRIX.values)
    np.testing.assert_allclose(encoded, (raw - raw.mean()) / raw.std(ddof=0))


def test_the_numeric_form_leads_back_to_the_table():
    complete = Matrix.of(TABLE.dropna())
    numeric = NumericForm(complete)
    assert len(numeric.matrix.names) == 1 + 3 + 3 + 1 + 1
    np.testing.assert_array_equal(numeric.decode(numeric.matrix.values).values, complete.values)


def test_an_absent_level_gets_an_indicator_only_on_request():
    rows = Matrix.of(TABLE[["colour"]][:3])
    assert NumericForm(rows).matrix.values.tolist() == [[1], [0], [1]]
    every = NumericForm(rows, absent_levels=True).matrix.values
    np.testing.assert_array_equal(every, dummies("colour")[:3])


def test_no_columns_give_no_features():
    assert Encoder.of([]).encode(np.empty((3, 0))).shape == (3, 0)
