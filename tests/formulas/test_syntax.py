import pytest

from imputeval import InputError
from imputeval.formulas.syntax import parse

COLUMNS = tuple(f"x{number}" for number in range(200))


@pytest.mark.parametrize(
    ("text", "is_product", "is_nonlinear"),
    [
        *[(text, False, False) for text in ("x", "C(x)", "scale(x)", "I(2 * x - z / 3)", "{-x}")],
        *[(text, False, True) for text in ("log(x)", "I(x > 0)", "I(1 / x)", "C(x > 0)")],
        *[(text, True, True) for text in ("x:z", "I(x * z)", "I(x / z)", "I(x ** 2)", "bs(x)")],
    ],
)
def test_a_term_knows_its_shape(text, is_product, is_nonlinear):
    [term] = parse(f"y ~ 0 + {text}", ()).terms
    assert (term.is_product, term.is_nonlinear) == (is_product, is_nonlinear)


def test_a_formula_knows_its_columns():
    formula = parse("log(y) ~ C(a, Treatment(2)):`b c` + C(d > 0) + .", ("y", "e"))
    assert formula.columns == ["y", "d", "e", "a", "b c"]
    assert formula.categorical_columns == ["a"]
    assert formula.terms[-1].columns == ["a", "b c"]
    assert formula.plain_outcome is None


def test_a_long_sum_is_not_deep():
    assert parse(f"y ~ I({' + '.join(COLUMNS * 10)})", ()).columns == ["y", *COLUMNS]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("x + " * 20_000 + "x", "characters"),
        ("(" * 999 + "x" + ")" * 999, "nested"),
        ("log(" * 999 + "x" + ")" * 999, "nested"),
        ("{" + "-" * 999 + "x}", "nested"),
        ("{" + "x ** " * 999 + "x}", "nested"),
        ("{" + "[" * 999 + "}", "nested"),
        ("(.) ** 9", "too many terms"),
        ("*".join(COLUMNS), "too many terms"),
        (":".join(f"I(x + {n})" for n in range(3_000)), "too many terms"),
        ("(x + z) ** 1000000", "from 1 to 99"),
        ("2 * x", "Put arithmetic in I"),
        ("I(x > 0 & z > 0)", "each comparison in brackets"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_too_large_or_ambiguous_is_refused(terms, message):
    with pytest.raises(InputError, match=message):
        parse(f"y ~ {terms}", COLUMNS)
