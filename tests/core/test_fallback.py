"""An upgrade of numba must not leave a user with an import error. .ci/run tests the plain code."""

import os
import subprocess
import sys

import pytest

NEWER = "import numba; numba.__version__ = '9.0.0'; "
BREAKAGES = {
    NEWER: "8",
    "import numba.extending as e; del e.lower_builtin": "1",
    NEWER + "import numba.core.cgutils as c; del c.get_or_insert_function": "1",
}


@pytest.mark.parametrize("breakage", BREAKAGES)
def test_plain_code_stands_in_where_numbas_internals_have_changed(breakage):
    env = os.environ | {"NUMBA_DISABLE_JIT": "0", "STREAMGAIN_PLAIN": ""}
    program = f"{breakage}\nfrom streamgain._core import lanes; print(lanes.WIDTH)"
    said = subprocess.check_output([sys.executable, "-c", program], env=env, text=True)
    assert said.strip() == BREAKAGES[breakage]
