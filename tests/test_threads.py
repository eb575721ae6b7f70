"""BLAS's threads sleep through our work, and a caller's own setting outlasts it."""

import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
import threadpoolctl

import streamgain
from streamgain import Feed, LoadForecaster, Source, _threads
from tests import hours
from tests.snippets import ROOT
from tests.streams import problem, zone

UNSET = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")}
needs_cores = pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="needs Linux and two cores"
)


def wakings(threads):
    """How often these threads have gone back to sleep, once all of them have."""
    while True:
        texts = [Path(f"/proc/self/task/{thread}/status").read_text() for thread in threads]
        if all("State:\tS" in text for text in texts):
            return [text.partition("\nvoluntary_ctxt_switches:")[2].split()[0] for text in texts]
        time.sleep(0.02)


def jobs():
    X, y, *_ = problem(D=64, N_S=3000)
    yield "a large product of the caller's own", lambda: X @ X.T[:, :500]
    yield "Source", lambda: Source.pool([Source.fit(X, y)] * 20)
    for table in (zone("a", days=400), hours.on_a_clock("2024-01-01", 60)):
        yield from jobs_on(table)
    yield "another of the caller's own", lambda: X @ X.T[:, :500]


def jobs_on(table):
    model, steps = LoadForecaster.from_history(table), hours.steps(table[:48])
    yield "from_history", lambda: LoadForecaster.from_history(table)
    for method in (model.sample, model.forecast_total, model.forecast_peak):
        yield method.__name__, lambda method=method: method(steps)
    yield "learn_one", lambda: hours.learn(model, table[:400])
    yield "backtest", lambda: streamgain.backtest(table, totals=True)
    yield "forecast", lambda: streamgain.forecast(table, days=2, totals=True, peaks=True)
    with Feed(f"{table.columns[0]}.db", table) as feed:
        yield "refit", lambda: feed.refit(table)
        yield "answer", lambda: feed.answer({"series": "a"} | steps[-1])


def print_jobs_that_wake(threads):
    for name, job in jobs():
        before = wakings(threads)
        job()
        if wakings(threads) != before:
            print(name)


@needs_cores
def test_only_the_callers_own_products_wake_the_threads(tmp_path):
    program = """
import os, scipy.linalg
threads = set(os.listdir("/proc/self/task")) - {str(os.getpid())}
from tests.test_threads import print_jobs_that_wake
print_jobs_that_wake(threads)
"""
    env = UNSET | {"PYTHONPATH": str(ROOT)}
    woken = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=env)
    assert [b"caller's own" in line for line in woken.splitlines()] == [True, True], woken


@needs_cores
def test_a_command_starts_no_threads(tmp_path):
    program = """
import atexit, threadpoolctl, streamgain._cli.app
blas = lambda: threadpoolctl.ThreadpoolController().select(user_api="blas").info()
atexit.register(lambda: print({library["num_threads"] for library in blas()}))
streamgain._cli.app.main()
"""
    command = [sys.executable, "-c", program, "backtest", "--days", "3"]
    assert subprocess.check_output(command, cwd=tmp_path, env=UNSET).endswith(b"{1}\n")


def test_the_callers_setting_outlasts_blocks_that_overlap_or_fail():
    blas = threadpoolctl.ThreadpoolController().select(user_api="blas")
    entered, left = threading.Event(), threading.Event()

    def second():
        with _threads.one_thread():
            entered.set()
            left.wait()

    with blas.limit(limits=2):
        before, thread = blas.info(), threading.Thread(target=second)
        with pytest.raises(ZeroDivisionError), _threads.one_thread():
            during = {library["num_threads"] for library in blas.info()}
            thread.start()
            entered.wait()
            raise ZeroDivisionError
        left.set()
        thread.join()
        assert during <= {1} and blas.info() == before
