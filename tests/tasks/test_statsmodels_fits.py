import warnings

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from statsmodels.miscmodels.ordinal_model import OrderedModel

from imputeval.core.errors import ContractError
from imputeval.tasks.statsmodels_fits import read_fit
from tests.support import build, rng
from tests.tasks.families import simulated

TABLE = simulated.complete()
PLAIN = TABLE.astype({"yes": int, "died": int}).assign(mode=TABLE["mode"].cat.codes)
FITS = {
    "linear": ("y ~ x + g", lambda f: smf.ols(f, PLAIN).fit()),
    "logistic": ("yes ~ x + g", lambda f: smf.logit(f, PLAIN).fit(disp=0)),
    "poisson": ("count ~ x + g", lambda f: smf.glm(f, PLAIN, family=sm.families.Poisson()).fit()),
    "multinomial": ("mode ~ x + g", lambda f: smf.mnlogit(f, PLAIN).fit(disp=0)),
    "ordinal": (
        "grade ~ x + g",
        lambda f: OrderedModel.from_formula(f, PLAIN, distr="logit").fit(method="bfgs", disp=0),
    ),
    "cox": (
        "Surv(time, died) ~ x + g",
        lambda f: smf.phreg("time ~ x + g", PLAIN, status=PLAIN["died"] - 1, ties="efron").fit(),
    ),
}


def ours(formula, **options):
    return build("tasks", "regression", formula=formula, **options).estimate(TABLE, rng())


def figures(fit):
    return np.array(sorted((e.value, e.se, e.df) for e in fit.values()))


@pytest.mark.parametrize("family", FITS)
def test_a_user_s_fit_gives_what_the_built_in_model_gives(family):
    formula, fit = FITS[family]
    found, expected = read_fit(fit(formula)), ours(formula, family=family)
    np.testing.assert_allclose(figures(found), figures(expected), rtol=1e-3, atol=1e-4)
    assert [e.kind for e in found.values()] == [e.kind for e in expected.values()]
    assert found.terms.keys() == expected.terms.keys() != set()
    assert found.r_squared == pytest.approx(expected.r_squared)
    for name, term in found.terms.items():
        theirs, own = term.correlations, expected.terms[name].correlations
        np.testing.assert_allclose(np.sort(theirs, None), np.sort(own, None), atol=1e-3)


def test_a_mixed_model_s_variances_are_in_the_outcome_s_units():
    result = smf.mixedlm("score ~ x", PLAIN, groups="site", re_formula="1 + x").fit()
    found, expected = read_fit(result), ours("score ~ x + (1 + x | site)")
    assert found["site Var"].value == pytest.approx(result.cov_re.iloc[0, 0])
    for theirs, own in zip(list(found.values())[2:], list(expected.values())[2:], strict=True):
        assert (theirs.value, theirs.se) == pytest.approx((own.value, own.se), rel=0.01)
        assert theirs.kind == own.kind


def test_a_probit_s_coefficients_are_no_ratios():
    family = sm.families.Binomial(sm.families.links.Probit())
    assert read_fit(smf.glm("yes ~ x", PLAIN, family=family).fit())["x"].kind is None


def test_a_fit_that_stopped_early_says_so():
    with warnings.catch_warnings(action="ignore"):
        assert not read_fit(smf.logit("yes ~ x", PLAIN).fit(maxiter=1, disp=0)).converged


def test_two_coefficients_of_one_name_are_refused():
    x = PLAIN[["x", "z"]].set_axis(["x", "x"], axis=1)
    with pytest.raises(ContractError, match="two coefficients named 'x'"):
        read_fit(sm.OLS(PLAIN["y"], x).fit())
