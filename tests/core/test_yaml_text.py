import pytest

from imputeval import InputError
from imputeval.core.specs.yaml_text import parse


def test_words_that_yaml_1_1_would_retype_stay_text():
    assert parse("[no, on, 007, 1:30, 1e-4, 12, true, 2020-01-01]", "x")[0] == [
        *["no", "on", "007", "1:30", 1e-4, 12, True, "2020-01-01"]
    ]


def test_a_duplicate_key_gives_both_lines():
    with pytest.raises(InputError, match="line 3: the key 'a' is already on line 1"):
        parse("a: 1\nb: 2\na: 3", "x")


def test_aliases_and_merges_work():
    assert parse("a: &x {k: 1}\nb: {<<: *x, j: 2}", "x")[0]["b"] == {"k": 1, "j": 2}


BOMB = "a0: &a0 [x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 25)
)


@pytest.mark.slow
@pytest.mark.parametrize("text", [BOMB, "a: &a [*a]", "[" * 5000 + "]" * 5000, "a" * 300_000])
def test_unbounded_documents_are_refused(text):
    with pytest.raises(InputError, match=r"expands to over|nested over|is over"):
        parse(text, "x")


def test_python_tags_are_refused():
    with pytest.raises(InputError, match="not valid YAML"):
        parse("!!python/object/apply:os.getcwd []", "x")


@pytest.mark.parametrize(
    "value", ["!!bool x", "!!timestamp x", "!!int ''", "!!float x", "[!!bool x]"]
)
def test_a_tag_that_does_not_fit_its_value_gives_the_line(value):
    with pytest.raises(InputError, match=r"line 2: not valid YAML \('x?' is no"):
        parse(f"a: 1\nb: {value}", "x")
