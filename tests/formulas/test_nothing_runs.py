"""A formula is data: whatever it holds, Python compiles and runs none of it."""

import json
import sys
import warnings
from contextlib import contextmanager, suppress

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import imputeval
from imputeval import InputError
from imputeval.formulas.syntax import parse
from tests.formulas import corpus

TABLE = corpus.table(30)
# Text to one reader of quotes and escapes, and a call of open() to another.
ESCAPE = (
    r"I(x * ('\x5c' != '\x60' != '\x27\x60\x27 \x21\x3d open\x28\x27marker.txt\x27\x2c "
    r"\x27w\x27\x29.write\x28\x27ran\x27\x29\x29\x29\x23'))"
)
ESCAPES = [f"y ~ {ESCAPE}", f"{ESCAPE} ~ x", f"y ~ {{{ESCAPE[1:]}}}", f"y ~ C({ESCAPE})"]

_recordings = []


def _record(event, arguments):
    if _recordings and event in ("compile", "exec", "open", "os.system", "subprocess.Popen"):
        _recordings[-1].append(event)


sys.addaudithook(_record)  # a hook cannot be removed, so it is idle outside `recorded`


@contextmanager
def recorded():
    _recordings.append(events := [])
    try:
        yield events
    finally:
        _recordings.pop()


def evaluate(text, table):
    with suppress(InputError), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The levels of")
        formula = parse.__wrapped__(text, tuple(table))
        if set(formula.columns) <= set(table):
            corpus.matrices(formula, table)


def assert_nothing_runs(text, table=TABLE):
    evaluate(text, table)  # the first time, a library may import a module
    with recorded() as events:
        evaluate(text, table)
    assert not events


def test_the_recording_sees_an_eval():
    with recorded() as events:
        eval("1")
    assert events == ["compile", "exec"]


PIECES = [*"'\"`\\()[]{}~+-*/:^|&,.=<># \n\0%01xgé", "**", "I(", "C(", "open(", r"\x60", r"\x27"]
noise = st.lists(st.sampled_from(PIECES) | st.characters(), max_size=12).map("".join)
operands = st.sampled_from(
    [*"xxwg012", "size", "code", "flag", "1e999", "None", "True", "'red'", "[]", "Treatment"]
)
functions = st.sampled_from(["I", "C", "poly", "bs", "scale", "log", "maximum", "Treatment"])
keywords = st.sampled_from(["", "", "", "levels=", "knots=", "df=", "center=", "lower_bound="])
operators = st.sampled_from(["+", "-", "*", "/", "**", "&", "|", "==", "<", ","])
expressions = st.recursive(
    operands | noise.map(repr),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, operators, inner),
        st.builds("{}({})".format, functions | st.sampled_from("-~"), inner),
        st.builds("{}({}, {}{})".format, functions, inner, keywords, inner),
        st.builds("[{}, {}]".format, inner, inner),
    ),
    max_leaves=5,
)
sides = noise | st.builds("I({})".format, expressions | noise) | st.just("y")


@settings(max_examples=200)
@given(sides, sides)
@example("y", ESCAPE)
@example(ESCAPE, "x")
@pytest.mark.slow
def test_any_text_gives_matrices_or_an_input_error(outcome, terms):
    assert_nothing_runs(f"{outcome} ~ {terms}")
    assert_nothing_runs(f"y ~ {terms}")


@pytest.mark.slow
@given(noise.filter(lambda name: name not in ("", "y", "Intercept")))
@example("open('marker.txt', 'w')")
def test_a_column_may_have_any_name(name):
    table = TABLE[["y", "x"]].set_axis(["y", name], axis=1)
    for text in ["y ~ ."] if "`" in name else ["y ~ .", f"y ~ `{name}`", f"y ~ {{`{name}`}}"]:
        assert_nothing_runs(text, table)
        _, x, names = corpus.matrices(parse(text, tuple(table)), table)
        assert names == ["Intercept", name]
        assert (x[:, 1] == TABLE["x"]).all()


@pytest.mark.slow
@pytest.mark.parametrize("text", ESCAPES, ids=["terms", "outcome", "braces", "C"])
def test_an_escape_is_refused_from_python_the_command_line_and_yaml(text, cli, tmp_path):
    table = TABLE[["y", "x", "z"]].assign(z=TABLE["z"].mask(TABLE["x"] > 0.5))
    table.to_csv("data.csv", index=False)
    experiment = {
        "name": "escape",
        "datasets": [{"use": "file", "path": "data.csv"}],
        "imputers": ["mean"],
        "tasks": [{"use": "regression", "formula": text}],
    }
    (tmp_path / "study.yaml").write_text(json.dumps(experiment))
    with pytest.raises(InputError, match="formula cannot be used"):
        imputeval.analyse(table, text, "mice_norm", jobs=1)
    for arguments in (
        ["analyse", "data.csv", text, "-i", "mice_norm", "--jobs", "1"],
        ["run", "study.yaml", "--out", "out", "--dry-run"],
    ):
        result = cli(*arguments)
        assert result.code == 2
        assert "formula cannot be used" in " ".join(result.err.split())
    assert not (tmp_path / "marker.txt").exists()
