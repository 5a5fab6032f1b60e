"""The checks that every imputer should pass, behind `imputeval check` and `imputeval.testing`."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from imputeval.contracts.checked import CheckedImputer
from imputeval.contracts.lookups import REMEDY, LookupDetectedError, require_no_lookup
from imputeval.core.context import NO_CONTEXT
from imputeval.core.errors import ContractError, describe
from imputeval.core.protocols import Array
from imputeval.core.seeds import stream
from imputeval.core.specs import Component
from imputeval.tables.matrix import Matrix

_ROWS = 120
_CALLS, _DRAWS = 16, 8
# A sound imputer fails the comparison of `draw` with `impute` about once in a thousand seeds.
_T_LIMIT = 4.8
# Fixed values, such as a constant or the ends of a range, may be the same in any table.
_SHARED_FILLS = 3

NewImputer = Callable[[int], CheckedImputer]


def run_check(name: str, imputer: Component, seed: int) -> str | None:
    """What is wrong, or None if the check passes."""

    def new_imputer(number: int) -> CheckedImputer:
        return CheckedImputer(imputer.build(), stream(seed, "check", number))

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            CHECKS[name](new_imputer)
    except Exception as error:
        return describe(error)
    return None


def _table(*incomplete: str) -> pd.DataFrame:
    """Related columns of both kinds. Numbers lie in (0, 1), which suits any imputer."""
    rng = stream("contract")
    x = rng.random(_ROWS)
    noisy = x[:, None] + rng.normal(0, 0.2, (_ROWS, 3))
    table = pd.DataFrame(
        {
            "x": x,
            "y": 1 / (1 + np.exp(2 - 4 * noisy[:, 0])),
            "colour": pd.Categorical.from_codes(
                np.digitize(noisy[:, 1], [0.3, 0.65]), ["red", "green", "blue"]
            ),
            "yes or no": pd.Categorical.from_codes((noisy[:, 2] > 0.5).astype(int), ["no", "yes"]),
        }
    )
    for name in incomplete:
        table[name] = table[name].mask(rng.permutation(_ROWS) < _ROWS // 4)
    return table


def _numbers() -> pd.DataFrame:
    return _table("x", "y")[["x", "y"]].assign(
        z=_table()["y"] ** 2 / 2 + stream("z").random(_ROWS) / 2
    )


def _imputes(make: Callable[[], pd.DataFrame], new_imputer: NewImputer) -> None:
    new_imputer(0).impute(make())


def _single_gap() -> pd.DataFrame:
    table = _table()
    table.loc[7, "y"] = np.nan
    return table


def _reproducible(new_imputer: NewImputer) -> None:
    table = _table("y")[["x", "y"]]
    calls: dict[str, Callable[[CheckedImputer], Array]] = {
        "impute": lambda imputer: imputer.impute(_numbers()).to_numpy(),
        "draw": lambda imputer: imputer.draw(table, "y", 2),
    }
    for method, call in calls.items():
        if not np.array_equal(call(new_imputer(0)), call(new_imputer(0))):
            raise ContractError(
                f"Two calls of {method} with equal generators differ. Take all randomness from "
                "`rng`; seed a library with int(rng.integers(2**31 - 1))."
            )


def _varies_as_declared(new_imputer: NewImputer) -> None:
    tables = [_numbers(), _table("y")[["x", "y"]]]
    varies = any(
        not new_imputer(0).impute(table).equals(new_imputer(1).impute(table)) for table in tables
    )
    if varies and new_imputer(0).traits.deterministic:
        raise ContractError(
            "It declares `deterministic = True`, but its result depends on `rng`. Remove the "
            "declaration, or scores will see a single draw."
        )
    if not varies and not new_imputer(0).traits.deterministic:
        raise ContractError(
            "Its result is the same for every `rng`. If that is intended, declare "
            "`deterministic = True`; otherwise seed it from `rng`, not with a fixed number."
        )


def _draw_agrees(new_imputer: NewImputer) -> None:
    """Compare batches from `draw` and from `impute` in centre, slope and spread."""
    if new_imputer(0).traits.draw is None:
        return
    for name in ("y", "colour", "yes or no"):
        table = _table(name)[["x", name]]
        matrix, x = Matrix.of(table), table["x"][table[name].isna()].to_numpy()
        calls = 1 if new_imputer(0).traits.deterministic else _CALLS
        drawn = [new_imputer(call).draw(table, name, _DRAWS) for call in range(calls)]
        imputed = [
            new_imputer(calls + call).draw_by_imputing(matrix, 1, _DRAWS) for call in range(calls)
        ]
        ours, theirs = (
            pd.DataFrame([_features(batch, x) for batch in side]) for side in (drawn, imputed)
        )
        noise = np.sqrt((ours.var() + theirs.var()).fillna(0) / calls)
        # Differences under 1% of the columns' range, such as a shortcut's, change no score.
        allowed = _T_LIMIT * noise + (0.01 if calls > 1 else 1e-6)
        for feature in ours.columns[(ours.mean() - theirs.mean()).abs() > allowed]:
            raise ContractError(
                f"On column {name!r}, the {feature} is {ours[feature].mean():.3f} from draw but "
                f"{theirs[feature].mean():.3f} from repeated impute. Redraw for each of the n "
                "draws all that impute draws, or remove `draw`."
            )


def _fills_from_its_table(new_imputer: NewImputer) -> None:
    """It must neither remember an earlier table, nor give unrelated tables the same fills."""
    imputer, complete = new_imputer(0), _table()[["x", "y"]]
    table = _table("y")[["x", "y"]]
    gaps, unrelated = table["y"].isna(), table[::-1].reset_index(drop=True).fillna(0.5) ** 2
    try:
        imputer.impute(_table("x")[["x", "y"]])
        require_no_lookup(imputer, Matrix.of(complete), "y", complete["y"].to_numpy(), NO_CONTEXT)
        fills = imputer.impute(table)["y"][gaps]
        others = new_imputer(1).impute(unrelated.assign(y=unrelated["y"].mask(gaps)))["y"][gaps]
    except LookupDetectedError as error:
        raise ContractError(f"{error} {REMEDY}") from None
    except Exception as error:
        raise ContractError(
            f"It cannot fill a table that is new to it ({describe(error).rstrip('.')}). It may be "
            f"looking its fills up in a finished table. {REMEDY}"
        ) from error
    if fills[fills == others].nunique() > _SHARED_FILLS:
        raise ContractError(
            f"It gives two unrelated tables the same fills, so it has them from elsewhere. {REMEDY}"
        )


def _features(batch: Array, x: Array) -> dict[str, float]:
    return {
        "mean": batch.mean(),
        "dependence on x": float(np.mean((x - x.mean()) / x.std() * batch.mean(axis=1))),
        "spread between draws": float(np.abs(np.diff(batch, axis=1)).mean()),
        "spread within a draw": batch.std(axis=0).mean(),
    }


# The host's own check of each result covers observed cells, gaps, finite values and levels.
CHECKS: dict[str, Callable[[NewImputer], None]] = {
    "keeps observed cells and fills every gap": partial(_imputes, _numbers),
    "gives valid levels": partial(_imputes, lambda: _table("x", "y", "colour", "yes or no")),
    "is reproducible from rng": _reproducible,
    "varies unless deterministic": _varies_as_declared,
    "draw agrees with impute": _draw_agrees,
    "takes two columns": partial(_imputes, lambda: _table("y")[["x", "y"]]),
    "takes a constant column": partial(
        _imputes, lambda: _numbers().assign(one=0.5, gappy=lambda t: t["y"] * 0 + 0.5)
    ),
    "takes a single gap": partial(_imputes, _single_gap),
    "fills from the table it is given": _fills_from_its_table,
}
