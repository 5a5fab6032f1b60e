import os
import subprocess
import sys

import pytest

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
