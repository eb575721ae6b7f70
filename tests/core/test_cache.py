import os
import subprocess
import sys

import pytest

from streamgain._core import cache

PROGRAM = """
from streamgain._core.jit import entry_point

@entry_point
def twice(x):
    return 2 * x

print(twice(21), len(twice.stats.cache_hits))
"""
READ_ONLY = """
import tempfile
usual = tempfile.TemporaryFile
tempfile.TemporaryFile = lambda dir: open("/") if dir.parent.name == "cache" else usual(dir=dir)
"""


def run(folder, first="", variables=(), **options):
    (folder / "program.py").write_text(first + PROGRAM)
    env = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), "NUMBA_DISABLE_JIT": "0"}
    env |= {"XDG_CACHE_HOME": str(folder / "home"), **dict(variables)}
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


def test_a_read_only_cache_is_used_unless_it_is_of_another_cpu_or_numba(tmp_path):
    run(tmp_path)
    assert run(tmp_path, READ_ONLY) == b"42 1\n"
    assert not (tmp_path / "home").exists()
    other_cpu = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "+cx8"}
    assert [run(tmp_path, READ_ONLY, other_cpu) for _ in range(2)] == [b"42 0\n", b"42 1\n"]
    assert run(tmp_path, "import numba; numba.__version__ = '0.1.0'" + READ_ONLY) == b"42 0\n"
    assert len([*(tmp_path / "home").rglob("*.nbi")]) == 2


def test_only_code_changes_a_digest():
    plain = "def f(x):\n    return 2 * x\n"
    prose = '"""A module."""\n\n# Why.\ndef f(x):\n    """One.\n\n    Two.\n    """\n'
    assert cache.digest_of(prose + "    return 2 * x  # How.\n") == cache.digest_of(plain)
    assert cache.digest_of(plain.replace("2", "3")) != cache.digest_of(plain)
