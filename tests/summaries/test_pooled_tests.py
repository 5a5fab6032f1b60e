import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from imputeval.summaries.pooled_tests import wald_test
from tests.support import rng


def test_one_table_gives_the_usual_wald_test():
    estimates, covariances = np.array([[1.0, 2.0]]), np.array([np.diag([1.0, 4.0])])
    assert wald_test(estimates, covariances, 20) == pytest.approx((1, 2, 20, stats.f.sf(1, 2, 20)))
    assert wald_test(estimates, covariances).p == pytest.approx(stats.chi2.sf(2, 2))


@given(st.integers(2, 12), st.integers(2, 5), st.floats(0, 5), st.integers(1, 500))
def test_the_coding_of_a_term_does_not_matter_and_df_stay_within_the_data_s(m, k, spread, df):
    estimates, covariances = 1 + spread * rng().normal(size=(m, k)), np.array([np.eye(k)] * m)
    recode = np.eye(k) + np.tri(k)
    found = wald_test(estimates, covariances, df)
    recoded = wald_test(estimates @ recode.T, recode @ covariances @ recode.T, df)
    assert recoded == pytest.approx(found, rel=1e-6)
    assert 0 < found.df2 <= df


def test_a_singular_covariance_gives_no_test():
    assert np.isnan(wald_test(np.ones((1, 2)), np.ones((1, 2, 2))).p)
