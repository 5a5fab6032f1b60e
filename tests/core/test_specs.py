import pytest
from sklearn.impute import SimpleImputer

from imputeval import InputError
from imputeval.core import specs
from imputeval.core.registry import installed


def resolve(spec, kind="imputers"):
    return specs.resolve(kind, spec, installed())


def test_a_spec_means_the_same_as_text_and_as_a_mapping():
    (text,), (mapping,) = resolve("{use: knn, k: 5}"), resolve({"use": "knn", "k": 5})
    assert (text.label, text.identity) == ("knn(k=5)", mapping.identity)
    assert text.build().k == 5


def test_a_grid_is_a_product():
    found = resolve({"use": "mice_rf", "grid": {"trees": [1, 2], "sweeps": [3, 4]}})
    assert [(c.build().trees, c.build().sweeps) for c in found] == [(1, 3), (1, 4), (2, 3), (2, 4)]
    assert len({c.label for c in found}) == len({c.identity for c in found}) == 4


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("mice_fr", r"Unknown imputer 'mice_fr'\. Did you mean 'mice_rf'\? Choose from .*'knn'"),
        ({"use": "mice_rf", "tres": 3}, r"Did you mean 'trees'\? Choose from 'sweeps', 'trees'"),
        ({"use": "knn", "k": 0}, "k cannot be 0; expected greater than or equal to 1"),
        ({"use": "knn", "k": "many"}, "k cannot be 'many'"),
        ({"use": "knn", "k": True}, "k must be a number"),
        ({"k": 3}, "has no `use` key"),
        ("{use:knn}", "with a space after each colon"),
        ("{use: knn", "not valid YAML"),
        ({"use": "knn", "grid": {"k": 3}}, "maps options to lists"),
        ({"use": "knn", "k": 1, "grid": {"k": [2]}}, "both an option and in `grid`"),
        ({"use": "knn", "grid": {"k": range(1, 20_000)}}, "the limit is 10,000"),
        ({"use": "sklearn", "estimator": "os.system"}, "has no `fit` method"),
        ({"use": "sklearn", "estimator": "sklearn.svm.SVR"}, "has no `fit_transform` method"),
        ({"use": "sklearn", "estimator": "absent.__main__.A"}, "is in a program"),
        (
            {"use": "sklearn", "params": {"a": {"estimator": "scipy.stats.rv_continuous"}}},
            "has no `get_params` method",
        ),
        (SimpleImputer, "is a class. Pass an instance"),
        (3, "is no imputer"),
    ],
)
def test_a_bad_spec_names_its_cause(spec, message):
    with pytest.raises(InputError, match=message):
        resolve(spec)


def test_a_required_option_is_asked_for():
    with pytest.raises(InputError, match="dml_plr needs the option 'treatment'"):
        resolve({"use": "dml_plr", "outcome": "y"}, "tasks")


def test_one_imputer_listed_twice_needs_labels():
    with pytest.raises(InputError, match="'mean' is listed 2 times"):
        specs.distinctly_labelled("imputers", resolve("mean") * 2)
