import os
import subprocess
import sys

import pytest

PROGRAM = """
from streamgain._core.jit import entry_point

@entry_point
def twice(x):
    return 2 * x

print(twice(21), len(twice.stats.cache_hits))
"""


def run(folder, **options):
    if not (folder / "program.py").exists():
        (folder / "program.py").write_text(PROGRAM)
    env = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), "NUMBA_DISABLE_JIT": "0"}
    return subprocess.check_output([sys.executable, "program.py"], cwd=folder, env=env, **options)


@pytest.mark.parametrize(("ending", "share"), [("nbi", 0), ("nbc", 0.5)])
def test_a_cache_that_was_cut_short_is_made_again(tmp_path, ending, share):
    run(tmp_path)
    (file,) = tmp_path.rglob(f"*.{ending}")
    os.truncate(file, int(share * file.stat().st_size))
    assert [run(tmp_path), run(tmp_path)] == [b"42 0\n", b"42 1\n"]


def test_a_full_disk_only_stops_the_caching(tmp_path):
    resource = pytest.importorskip("resource")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    assert run(tmp_path, preexec_fn=limit) == b"42 0\n"
