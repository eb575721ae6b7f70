"""Work begins as Python, and changes over to machine code that a helper process makes."""

import io
import os
import pickle
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

from streamgain import LoadForecaster
from tests.released import STORED
from tests.snippets import ROOT

KERNELS = """
import math, os
import numpy as np
from streamgain._core.jit import change_over_if_ready, compiled_for, entry_point

def is_compiled():
    return False

@compiled_for(is_compiled)
def _is_compiled():
    return True

@entry_point
def add_root(state, x, times):
    for _ in range(times):
        change_over_if_ready()
        state[0] += 1
        if is_compiled():
            break
    state[1] += math.sqrt(x)
    return is_compiled()

state = np.zeros(2)
"""
NO_HELPER = "import sys; sys.executable = '/opt/a_frozen_program'\n"


@pytest.fixture
def cold(tmp_path):
    """It starts a program that has `KERNELS`, on a cache that is empty at first."""
    (tmp_path / "kernels.py").write_text(KERNELS)
    env = os.environ | {"NUMBA_CACHE_DIR": "cache", "XDG_CACHE_HOME": str(tmp_path / "home")}
    env |= {"NUMBA_DISABLE_JIT": "0", "STREAMGAIN_COMPILE": ""}

    def start(program, **variables):
        command = [sys.executable, "-W", "error", "-c", f"from kernels import *\n{program}"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(command, cwd=tmp_path, env=env | variables, **pipes)

    return start


def printed(process):
    out, err = process.communicate(timeout=120)
    assert process.returncode == 0, err
    return out.strip()


def test_a_short_run_does_not_wait_and_leaves_the_cache_warm(cold, tmp_path):
    program = "print(repr(add_root(state, 4.0, 1)))"
    assert cold(program).communicate(timeout=120) == ("False\n", "")
    assert not [*tmp_path.rglob("*.nbc")]  # So the pipes were closed before the helper had ended.
    deadline = time.monotonic() + 120
    while not [*tmp_path.rglob("*.nbc")] and time.monotonic() < deadline:
        time.sleep(0.1)
    assert printed(cold(program)) == "True"


def test_a_loop_changes_over_between_two_steps(cold):
    program = "steps = 1\nwhile not add_root(state, 4.0, 1): steps += 1\n"
    assert printed(cold(program + "print(steps > 1, state[1] == 2 * steps)")) == "True True"


def test_a_long_call_is_undone_and_made_again_compiled(cold):
    assert printed(cold("print(add_root(state, 4.0, 10**15), state)")) == "True [1. 2.]"


def test_an_error_that_only_python_raises_waits_for_the_compiler(cold):
    assert printed(cold("print(add_root(state, -1.0, 1), state)")) == "True [ 1. nan]"


def test_an_interrupted_call_changes_nothing(cold):
    program = """
from unittest import mock
with mock.patch("math.sqrt", side_effect=KeyboardInterrupt):
    try:
        add_root(state, 4.0, 3)
    except KeyboardInterrupt:
        print(state)
"""
    assert printed(cold(NO_HELPER + program)) == "[0. 0.]"


def test_processes_that_ask_to_wait_compile_once_between_them_and_start_no_helper(cold):
    program = "import subprocess; subprocess.Popen = None\n"
    program += "print(add_root(state, 4.0, 1), len(add_root.stats.cache_hits))"
    processes = [cold(program, STREAMGAIN_COMPILE="1") for _ in range(3)]
    assert sorted(map(printed, processes)) == ["True 0", "True 1", "True 1"]


@pytest.mark.parametrize(
    "hindrance",
    [
        "import tempfile; tempfile.TemporaryFile = lambda **_: open('/')",
        NO_HELPER,
    ],
)
def test_where_no_helper_may_start_a_long_job_compiles_for_itself(cold, hindrance):
    program = f"""{hindrance}
import subprocess; subprocess.Popen = None
from streamgain._core import starting; starting.WAIT_AFTER = 1.0
print(add_root(state, 4.0, 1), add_root(state, 4.0, 10**15))
"""
    assert printed(cold(program)) == "False True"


def test_a_stored_regressor_waits_so_that_it_goes_on_bit_for_bit(cold):
    program = f"""import streamgain
from streamgain._core import model
print(model.predict_rows.compile.waits)
streamgain.restore({str(STORED / "regressor-6f55e88.npz")!r})
print(model.predict_rows.compile.waits, model._learn_entry.compile.waits)
"""
    assert printed(cold(NO_HELPER + program)).split() == ["False", "True", "True"]


LOOP = """
import pickle, sys, streamgain
from streamgain._core import starting; starting.WAIT_AFTER = float("inf")
every, steps = pickle.load(open("steps", "rb"))
model, found = streamgain.LoadForecaster.pretrained("US", every=every, fahrenheit=False), []
for x, load in steps:
    found.append([model.predict_one(x), *model.predict_interval_one(x)])
    model.learn_one(x, load)
pickle.dump((found, model), open("found", "wb"))
assert not streamgain._forecaster.loop.run_rows.signatures
"""


@pytest.mark.parametrize(("every", "count"), [("1d", 45), ("1h", 150)])
def test_a_forecaster_is_the_same_whenever_it_changes_over(cold, tmp_path, every, count):
    """Its meter has a spike, zeros, a gap and a negative load, and some weather is missing."""
    stamp, rng = "date" if every == "1d" else "time", np.random.default_rng(0)
    times = pd.date_range("2024-06-30", periods=count, freq=every.replace("d", "D"))
    degrees = 20 + 5 * np.sin(np.arange(len(times)) / 4)
    loads = 2 * degrees + rng.normal(0, 2, len(times))
    loads[9], loads[20:24], loads[30], degrees[33:36] = 1e4, 0, -5, np.nan
    steps = [
        ({stamp: t, "temperature": d}, y) for t, d, y in zip(times, degrees, loads, strict=True)
    ]
    del steps[14:17]
    (tmp_path / "steps").write_bytes(pickle.dumps((every, steps[:-8])))
    printed(cold(NO_HELPER + LOOP))
    found, changed = pickle.loads((tmp_path / "found").read_bytes())

    model, wanted = LoadForecaster.pretrained("US", every=every, fahrenheit=False), []
    for i, (x, load) in enumerate(steps):
        wanted.append([model.predict_one(x), *model.predict_interval_one(x)])
        model.learn_one(x, load)
        if i >= len(steps) - 8:
            found.append([changed.predict_one(x), *changed.predict_interval_one(x)])
            changed.learn_one(x, load)
    np.testing.assert_allclose(found, wanted, rtol=1e-9)


@pytest.mark.parametrize(
    "arguments",
    [
        "meter.csv --temperature meter_weather.csv --every 1h --country US --quantiles 0.1",
        "solar_home.csv --temperature open-meteo.csv --days 3",
    ],
)
def test_a_command_on_an_empty_cache_gives_the_same_forecasts(arguments, cli, cold, monkeypatch):
    monkeypatch.chdir(ROOT / "examples")
    arguments = ["forecast", *arguments.split()]
    program = f"""import sys; sys.argv[1:] = {arguments!r}; os.chdir({os.getcwd()!r})
from streamgain._core import starting; starting.WAIT_AFTER = float("inf")
from streamgain._cli.app import main; main()
"""
    texts = printed(cold(NO_HELPER + program, NUMBA_CACHE_DIR=os.devnull)), cli(*arguments).out
    pd.testing.assert_frame_equal(*(pd.read_csv(io.StringIO(text)) for text in texts), rtol=1e-8)
