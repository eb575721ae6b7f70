"""An upgrade of numba must not leave a user with an import error.

.ci/compatibility tests the plain code itself.
"""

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


COUNT_MACHINE_CODE = """
import numba.core.codegen as codegen
from streamgain._core.jit import kernel

made, finish = [], codegen.JITCodeLibrary._finalize_specific
codegen.JITCodeLibrary._finalize_specific = lambda self: (made.append(self.name), finish(self))

@kernel
def twice(x):
    return 2 * x

print(numba.njit(lambda x: twice(x) + 1)(3), "twice" in made)
"""


@pytest.mark.parametrize(
    ("version", "plain", "assembled"),
    [("0.62.0", "", False), ("9.0.0", "", True), ("0.62.0", "1", True)],
)
def test_a_kernel_gets_machine_code_of_its_own_only_in_the_fallback(version, plain, assembled):
    env = os.environ | {"NUMBA_DISABLE_JIT": "0", "STREAMGAIN_PLAIN": plain}
    program = f"import numba; numba.__version__ = {version!r}\n{COUNT_MACHINE_CODE}"
    said = subprocess.check_output([sys.executable, "-c", program], env=env, text=True)
    assert said.split() == ["7", str(assembled)]
