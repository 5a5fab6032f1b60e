import numpy as np
import pytest
from scipy import stats

from imputeval.imputers.methods.compatible.cox import Cox, RiskSets
from imputeval.imputers.methods.compatible.normal_scores import NormalScores
from imputeval.imputers.methods.compatible.outcomes import Binary, Counts
from imputeval.imputers.methods.compatible.predictor import Predictor
from imputeval.imputers.methods.compatible.residuals import ResidualDensity

ROWS = 300
FLAT = np.full(3, 1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["logistic", "poisson", "cox"])
def test_draws_have_the_estimate_and_the_errors_of_statsmodels(family):
    import statsmodels.api as sm

    rng = np.random.default_rng(0)
    x, offset = np.c_[np.ones(ROWS), rng.standard_normal((ROWS, 2))], rng.normal(0, 0.3, ROWS)
    rates = np.exp(x @ [0.2, 0.7, -0.4] + offset)
    if family == "cox":  # with ties, strata and late entry
        entry, strata = rng.uniform(0, 0.3, ROWS), rng.integers(3, size=ROWS)
        time = np.ceil(10 * (entry + rng.standard_exponential(ROWS) / rates)) / 10
        event = 1.0 * (rng.random(ROWS) < 0.7)
        model = Cox(event, RiskSets(entry, time, event, strata), FLAT)
        theirs = sm.PHReg(time, x[:, 1:], event, entry=entry, strata=strata, offset=offset)
    elif family == "poisson":
        y = 1.0 * rng.binomial(100, rates / 100)  # varies less than Poisson counts do
        model, theirs = Counts(y, FLAT), sm.GLM(y, x, sm.families.Poisson(), offset=offset)
    else:
        y = 1.0 * (rng.random(ROWS) < rates / (1 + rates))
        model, theirs = Binary(y, FLAT), sm.GLM(y, x, sm.families.Binomial(), offset=offset)
    draws = np.hstack([model.draw_parameters(x, offset, np.arange(ROWS), rng) for _ in range(300)])
    fit = theirs.fit()
    np.testing.assert_allclose(draws[-2:].mean(axis=1), fit.params[-2:], atol=fit.bse.max() / 5)
    np.testing.assert_allclose(draws[-2:].std(axis=1), fit.bse[-2:], rtol=0.15)


@pytest.mark.parametrize("width", [1.0, 0.05])
def test_a_gap_is_drawn_from_its_model_times_the_likelihood(width):
    """A normal column under a normal likelihood has a normal posterior."""
    rng = np.random.default_rng(0)
    values, gaps = rng.standard_normal(20_000), np.arange(20_000) < 300
    predictor = Predictor(values, gaps, rng, levels=False, ordered=False)
    for _ in range(8):
        predictor.redraw(np.empty((0, 20_000)), lambda _, x: -0.5 * ((x - 1) / width) ** 2, rng)
    variance = 1 / (1 + width**-2)
    assert stats.kstest(values[gaps], "norm", (variance / width**2, variance**0.5)).pvalue > 1e-3


def test_normal_scores_undo_a_lognormal_and_extend_its_tail():
    normal = stats.norm.ppf((np.arange(500) + 0.5) / 500)
    scores = NormalScores.of(np.exp(normal / 2))
    np.testing.assert_allclose(scores.forward(np.exp(normal / 2)), normal, atol=0.1)
    np.testing.assert_allclose(scores.inverse(np.array([4.0, 5.0])), np.exp([2, 2.5]), rtol=0.15)


def test_the_density_of_skewed_residuals_is_nearer_than_a_normal_one():
    rng, density = np.random.default_rng(0), ResidualDensity()
    residuals, grid = rng.exponential(size=2000) - 1, np.linspace(-10, 15, 2501)
    normal = density.log_density(residuals).mean()
    density.update(residuals, rng)
    assert np.exp(density.log_density(grid)).sum() / 100 == pytest.approx(1, abs=1e-3)
    assert density.log_density(residuals).mean() > normal + 0.25  # the true density gains 0.42
