import numpy as np
import pytest

from imputeval.trees import moments
from tests.support import rng


def lines(x, y):
    rows = np.arange(len(y))
    sample = moments.Sample(moments.line_moments(x[0], y), rows, rows)
    return moments.grow(x, [sample], moments.SplitRules(True, 10, 5, moments.chance_gain(len(x))))


@pytest.mark.parametrize("seed", range(5))
def test_the_first_split_on_means_is_the_best_of_all(seed):
    x, y = rng(seed).integers(12, size=(4, 80)) * 1.0, rng(seed + 9).standard_normal((80, 3))

    def gain(left):
        return left.sum() * (~left).mean() * np.square(y[left].mean(0) - y[~left].mean(0)).sum()

    rows = np.arange(80)
    sample = moments.Sample(np.column_stack([np.ones(80), y]), rows, rows)
    tree = moments.grow(x, [sample], moments.SplitRules(False, 80, 1, 0.0))
    best = max(gain(values <= cut) for values in x for cut in np.unique(values)[:-1])
    assert gain(x[tree.links[0, 0]] <= tree.numbers[0]) == pytest.approx(best)


def test_every_leaf_lists_exactly_the_donors_that_reach_it():
    x, rows = rng().standard_normal((3, 400)), np.arange(400)
    sums = np.column_stack([np.ones(400), x[0] * x[1]])
    samples = [moments.Sample(sums, rows[i::2], rows[1 - i :: 2]) for i in range(2)]
    forest = moments.grow(x, samples, moments.SplitRules(False, 6, 2, 0.0, candidates=2))
    for leaves, sample in zip(forest.leaves(x.T), samples, strict=True):
        assert len(set(leaves)) > 10
        for leaf in set(leaves):
            minus_size, start = forest.links[leaf]
            reached = sample.donors[leaves[sample.donors] == leaf]
            assert sorted(forest.donor_rows[start : start - minus_size]) == list(reached) != []


@pytest.mark.parametrize("change", ["level", "slope", "spread"])
def test_a_tree_of_lines_finds_where_the_line_changes(change):
    *x, noise = rng().standard_normal((4, 600))
    x = np.array(x)
    difference = {"level": 1.0, "slope": -2 * x[0], "spread": 2 * noise}[change]
    tree = lines(x, x[0] + noise + (x[2] > 0.5) * difference)
    assert tree.links[0, 0] == 2
    assert tree.numbers[0] == pytest.approx(0.5, abs=0.25)


def test_the_penalty_cuts_away_nearly_all_that_a_tree_finds_in_noise(monkeypatch):
    def nodes():
        samples = (rng(seed).standard_normal((4, 300)) for seed in range(20))
        return sum(len(lines(x[:3], x[0] + x[3]).links) for x in samples)

    penalised = nodes()
    monkeypatch.setattr(moments, "chance_gain", lambda features: 0.0)
    assert penalised < nodes() / 10
