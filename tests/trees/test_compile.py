import os
import subprocess
import sys

import numba
import pytest

from imputeval.trees import compile
from tests.support import ROOT

PROGRAM = """
import sys
import numpy as np
from imputeval.trees.forest import vote
print(vote(np.array([[2], [1], [2]]), np.ones((1, 3)), 3)[0, 0], "numba.np.linalg" in sys.modules)
"""


@pytest.mark.slow
def test_only_a_first_use_compiles_and_says_so_and_a_later_one_loads_no_compiler(tmp_path):
    settings = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "cwd": ROOT, "text": True}
    first, later = (
        subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, check=True, **settings)
        for _ in range(2)
    )
    assert (first.stdout, first.stderr.count("Compiling")) == ("2.0 True\n", 1)
    assert (later.stdout, later.stderr) == ("2.0 False\n", "")


def test_a_users_function_made_by_exec_compiles_without_our_notice(capsys):
    namespace = {}
    exec("def double(x): return 2 * x", namespace)
    assert namespace["double"].__module__ != compile.__name__
    assert numba.njit(namespace["double"])(4) == 8
    assert capsys.readouterr().err == ""


IMPUTING = """
from imputeval.tables.matrix import Matrix
from tests.support import imputer, mixed, with_gaps
table, few = with_gaps(mixed(90)), {"sweeps": 1, "trees": 2}
fields = {"knn": {}} | dict.fromkeys(["mice_rf", "missforest", "mice_drf"], few)
for name, options in (fields | dict.fromkeys(["mice_hybrid", "areg"], {"sweeps": 1})).items():
    print(Matrix.of(imputer(name, **options).impute(table)).values.sum().round(4))
"""


@pytest.mark.slow
def test_kernels_give_the_same_fills_uncompiled(capsys):
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", IMPUTING]
    settings = {"env": os.environ | {"NUMBA_DISABLE_JIT": "1"}, "cwd": ROOT, "text": True}
    uncompiled = subprocess.run(command, capture_output=True, check=True, **settings)
    exec(IMPUTING, {})
    assert uncompiled.stdout == capsys.readouterr().out
