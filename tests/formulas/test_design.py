import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import BSpline

from imputeval import InputError
from imputeval.formulas.design import Design
from imputeval.formulas.syntax import parse
from tests.formulas import corpus

TABLE = corpus.table()
# Each line has a formula, and the names and `corpus.summary` that release 3622f50 gives for it.
LINES = Path(__file__).with_name("released.jsonl").read_text(encoding="utf-8").splitlines()
RELEASED = [json.loads(line) for line in LINES]

pytestmark = pytest.mark.filterwarnings("ignore:The levels of")


def learnt(text, table=TABLE):
    return Design.learn(parse(text, tuple(table)).terms, table)


def matrix(design, table=TABLE):
    return design.matrix(design.arrays(table), len(table))


@pytest.mark.slow
@pytest.mark.parametrize(("text", "names", "sums"), RELEASED, ids=[r[0] for r in RELEASED])
def test_names_and_figures_are_the_release_s(text, names, sums):
    y, x, found = corpus.matrices(parse(text, tuple(TABLE)), TABLE)
    assert found == names
    assert corpus.summary(y, x) == pytest.approx(sums, rel=1e-9, abs=1e-9)


@pytest.mark.slow
def test_a_pickled_design_gives_a_few_rows_what_they_have_in_the_whole_table():
    for text, *_ in RELEASED:
        design = learnt(text)
        few = matrix(pickle.loads(pickle.dumps(design)), TABLE[5:7])
        np.testing.assert_allclose(few, matrix(design)[5:7], atol=1e-12, err_msg=text)


def test_rows_may_be_plain_arrays_with_codes_for_categories():
    design = learnt("y ~ x * g + dose")
    assert list(design.levels["g"]) == ["red", "blue", "green"]
    rows = {"x": np.array([2.0, 3.0]), "g": np.array([0.0, 1.0]), "dose": np.array([1, 0])}
    assert design.matrix(rows, 2).tolist() == [[1, 2, 0, 1, 50, 0, 2], [1, 3, 0, 0, 10, 0, 0]]
    assert {str(term): design.names[at] for term, at in design.terms.items()} == {
        "Intercept": ["Intercept"],
        "x": ["x"],
        "g": ["g[T.green]", "g[T.red]"],
        "dose": ["dose"],
        "x:g": ["x:g[T.green]", "x:g[T.red]"],
    }


def test_another_table_s_levels_are_matched_by_name():
    design = learnt("y ~ g")
    reordered = TABLE.assign(g=TABLE["g"].cat.reorder_categories(["green", "red", "blue"]))
    assert (matrix(design, reordered) == matrix(design)).all()
    with pytest.raises(InputError, match="'pink'"):
        matrix(design, TABLE.assign(g="pink"))


def test_an_unseen_value_is_not_taken_for_the_reference_level():
    found = learnt("y ~ C(year)").matrix({"year": np.array([1988, 1988.5, 2000])}, 3)
    assert np.isfinite(found).all(axis=1).tolist() == [True, False, False]


def test_levels_that_are_left_out_are_reported():
    assert "leave out 'blue'" in learnt("y ~ C(g, levels=['red', 'green'])").notes[0]


def test_splines_equal_scipy_s_within_and_beyond_the_learnt_range():
    x = np.linspace(-6, 6, 25)
    knots = [*[TABLE["x"].min()] * 4, 0, 1, *[TABLE["x"].max()] * 4]
    found = learnt("y ~ 0 + bs(x, knots=[1, 0])").matrix({"x": x}, len(x))
    np.testing.assert_allclose(found, BSpline(knots, np.eye(6), 3)(x)[:, 1:], atol=1e-10)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("poly(x, 10 ** 10 ** 10)", "degree must be a whole number"),
        ("bs(x, df=1e9)", "df must be a whole number"),
        ("bs(x, df=4, knots=[0])", "not both"),
        ("bs(x, lower_bound=0)", "beyond the bounds"),
        ("poly(x, z)", "must be a constant"),
        ("poly(x, order=2)", "takes x, degree, raw"),
        ("log(x, z)", "wrong number of arguments"),  # numpy would write its result into z
        ("I(g > 'red')", "without an order"),
        ("I(g * 2)", "needs numbers"),
        ("I(2)", "no column"),
        ("C(g, 'red')", "written as Treatment"),
        ("C(x):C(z):C(w)", "over 10,000 coefficients"),
    ],
)
def test_a_term_without_a_meaning_is_refused(terms, message):
    with pytest.raises(InputError, match=message):
        learnt(f"y ~ {terms}")


def test_a_comparison_counts_as_0_or_1_in_arithmetic():
    x, z = 1.0 * (TABLE["x"] > 0), 1.0 * (TABLE["z"] > 0)
    design = learnt("y ~ 0 + I((x > 0) + (z > 0)) + {(x > 0) - (z > 0)} + {-(x > 0)} + exp(x > 0)")
    np.testing.assert_allclose(matrix(design), np.column_stack([x + z, x - z, -x, np.exp(x)]))
