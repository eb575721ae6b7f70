import io
import math
import os
import subprocess
import sys

import pandas as pd
import pytest

from streamgain import _compiling
from streamgain._cli import app
from streamgain._core import jit
from tests.snippets import ROOT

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


def test_a_warm_cache_is_used_where_nothing_can_be_written(tmp_path):
    run(tmp_path)
    refuse = "import tempfile\ntempfile.TemporaryFile = lambda **_: open('/')\n"
    (tmp_path / "program.py").write_text(refuse + PROGRAM)  # Its time stamp changes too.
    assert run(tmp_path) == b"42 1\n"


SMALL_JOB = """
import atexit, sys
from streamgain._cli.app import main
atexit.register(lambda: print("numba" in sys.modules, file=sys.stderr))
main()
"""


@pytest.mark.parametrize(
    "arguments",
    [
        "meter.csv --temperature meter_weather.csv --every 1h --country US --quantiles 0.1",
        "solar_home.csv --temperature open-meteo.csv --days 3",
    ],
)
def test_a_small_forecast_on_an_empty_cache_is_the_same_without_the_compiler(
    arguments, cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(ROOT / "examples")
    arguments = ["forecast", *arguments.split()]
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "STREAMGAIN_COMPILE": ""}
    command = [sys.executable, "-c", SMALL_JOB, *arguments]
    done = subprocess.run(command, env=env, capture_output=True, text=True, check=True)
    assert done.stderr.endswith("False\n")
    tables = (pd.read_csv(io.StringIO(text)) for text in (done.stdout, cli(*arguments).out))
    pd.testing.assert_frame_equal(*tables, rtol=1e-8)


def test_an_error_that_only_python_raises_starts_the_command_again_with_the_compiler(
    cli, monkeypatch
):
    monkeypatch.setattr(jit, "COMPILED", False)
    monkeypatch.setattr(_compiling, "spared", True)
    root = jit.entry_point(math.sqrt)
    monkeypatch.setattr(app, "app", lambda **_: root(-1))
    monkeypatch.setattr(subprocess, "call", lambda _, env: 3 * int(env["STREAMGAIN_COMPILE"]))
    assert cli("forecast", "any.csv").code == 3
