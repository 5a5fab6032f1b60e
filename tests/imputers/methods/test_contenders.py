"""areg, em_bootstrap and mice_drf, against slow versions and against R's packages."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from imputeval.imputers.models import multinormal
from tests.support import gaussian, imputer, rng, run_r, with_gaps


def test_gaps_of_one_row_are_drawn_from_their_joint_conditional():
    normal = multinormal.Normal(np.ones(3), np.array([[1, 0.6, 0.2], [0.6, 1, 0.5], [0.2, 0.5, 2]]))
    x = np.tile([3.0, np.nan, np.nan], (40_000, 1))
    drawn = normal.sample(x, rng().standard_normal(x.shape))[:, 1:]
    np.testing.assert_allclose(drawn.mean(axis=0), [2.2, 1.4], atol=0.03)
    np.testing.assert_allclose(np.cov(drawn.T), [[0.64, 0.38], [0.38, 1.96]], atol=0.05)


def test_mice_drf_finds_a_difference_in_spread_alone():
    table = gaussian(2000, 4, 0.0)
    table["d"] *= np.where(table["a"] > 0, 3.0, 0.5)
    gappy = with_gaps(table, 0.2, ["d"])
    drawn, wide = imputer("mice_drf").draw(gappy, "d", 20), (table["a"] > 0)[gappy["d"].isna()]
    assert drawn[wide].std() == pytest.approx(3.0, rel=0.15)
    assert drawn[~wide].std() < 1.0


IMPUTATIONS = 60
R_CODE = {
    "areg": """
        fit <- Hmisc::aregImpute(~ a + b + c, d, n.impute = m, pr = FALSE)
        fills <- rbind(fit$imputed$b, fit$imputed$c)""",
    "em_bootstrap": """
        tables <- Amelia::amelia(d, m = m, p2s = 0)$imputations
        fills <- sapply(tables, function(t) as.matrix(t)[is.na(d)])""",
}


@pytest.mark.parametrize(("use", "package"), [("areg", "Hmisc"), ("em_bootstrap", "Amelia")])
@pytest.mark.slow
def test_each_gap_has_the_distribution_that_r_gives_it(use, package, tmp_path):
    if run_r(f"cat(nzchar(system.file(package = '{package}')))") != "TRUE":
        pytest.skip(f"R's {package} is absent")
    table = gaussian(300, 3)
    table["b"] += table["a"] ** 2 / 2
    for seed, name in enumerate("bc"):
        table[name] = table[name].mask(rng(seed + 1).random(300) < expit(table["a"] / 2 - 1.2))
    table.to_csv(tmp_path / "gaps.csv", index=False)
    start = f"set.seed(1); m <- {IMPUTATIONS}; d <- read.csv(commandArgs(TRUE))"
    end = "write.csv(fills, row.names = FALSE)"
    code = "; ".join(line.strip() for line in [start, *R_CODE[use].strip().splitlines(), end])
    theirs = pd.read_csv(io.StringIO(run_r(code, tmp_path / "gaps.csv"))).to_numpy()
    checked, gaps = imputer(use), table.isna().to_numpy().T
    ours = np.array([checked.impute(table).to_numpy().T[gaps] for _ in range(IMPUTATIONS)]).T
    if use == "areg":  # where no donor is in reach, R's fills scatter, and ours take the nearest
        inside = table["a"].to_numpy()[gaps.nonzero()[1]] < table.dropna()["a"].max()
        ours, theirs = ours[inside], theirs[inside]
    noise = np.sqrt((ours.var(axis=1) + theirs.var(axis=1)) / IMPUTATIONS)
    # With one distribution, the gaps' means differ by one standard error in the mean square.
    assert np.sqrt(np.mean(((ours - theirs).mean(axis=1) / noise) ** 2)) < 1.25
    assert ours.std(axis=1).mean() == pytest.approx(theirs.std(axis=1).mean(), rel=0.04)
    assert ours.mean(axis=0).std() == pytest.approx(theirs.mean(axis=0).std(), rel=0.35)
