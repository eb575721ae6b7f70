"""What a step costs, as a ratio to river's BayesianLinearRegression (BLR) in the same run.

    python -m benchmarks.speed [steps|forecaster|hours|growth|backtest|startup|compiling]...

A step is predict_one then learn_one on dicts, with the defaults. Rounds of all contestants are
interleaved on one thread, and each ratio is a median over rounds, with its quartiles.
"""

import copy
import gc
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc

import numpy as np
import padasip
import pandas as pd
from river import linear_model
from scipy import stats

from benchmarks.timing import blr_step, compare, hourly_zones, stepping, stream, zones
from streamgain import LoadForecaster, Source, TransferRegressor
from streamgain._forecaster.inputs.history import split
from streamgain._tables.replay import backtest
from streamgain._tables.request import Request


class RLS:
    def __init__(self, D):
        self.filter = padasip.filters.FilterRLS(D, mu=1.0, w="zeros")

    def predict_one(self, x):
        return self.filter.predict(np.fromiter(x.values(), float))

    def learn_one(self, x, y):
        self.filter.adapt(y, np.fromiter(x.values(), float))


class Refit:
    """The paper in numpy, from running sums, with k and ρ fixed."""

    def __init__(self, D):
        self.gram, self.moment, self.squares, self.rows = np.eye(D), np.zeros(D), 1.0, D + 1

    def predict_one(self, x):
        x, eye = np.fromiter(x.values(), float), np.eye(len(x))
        values, inverse = np.linalg.eigvalsh(self.gram), np.linalg.inv(self.gram)
        Ak = np.linalg.matrix_power(eye - 0.2 / (values[0] + values[-1]) * self.gram, 50)
        target, kept, dof = inverse @ self.moment, Ak @ x, self.rows - len(x)
        gain = x @ inverse @ x - (x - kept) @ inverse @ (x - kept) - 0.01 * kept @ kept
        psi = (self.squares - target @ self.moment) / dof * gain / (kept @ kept / 500)
        return kept.sum() + (x - kept) @ target if stats.f.sf(psi, dof, 500) < 0.05 else x @ target

    def learn_one(self, x, y):
        x = np.fromiter(x.values(), float)
        self.gram += np.outer(x, x)
        self.moment += x * y
        self.squares, self.rows = self.squares + y * y, self.rows + 1


def regressor(D, **options):
    X, y = zip(*stream(D, 500, seed=1), strict=True)
    return TransferRegressor(Source.fit(X, y), **options)


def steps():
    for D in (6, 16, 64):
        rows, ours = stream(D, 1000), regressor(D)
        compare(
            f"D = {D}",
            {
                "BLR": blr_step(D),
                "TransferRegressor": stepping(ours.clone, rows),
                "river SGD": stepping(linear_model.LinearRegression, rows),
                "padasip RLS": stepping(lambda D=D: RLS(D), rows),
                "numpy refit": stepping(lambda D=D: Refit(D), rows[:100]),
            },
        )


def forecaster():
    table = zones(17, 730)
    model = LoadForecaster.from_history(table[table["series"] != "0"], "US")
    rows = [
        ({"date": d.date(), "temperature": t}, y)
        for d, _, y, t in table[:730].itertuples(index=False)
    ]
    compare("LoadForecaster", {"BLR, D = 16": blr_step(16), "step": stepping(model.clone, rows)})
    memory(model, rows)


def memory(model, rows):
    tracemalloc.start()
    models = [model.clone() for _ in range(200)]
    for clone in models:
        for x, y in rows[:50]:
            clone.learn_one(x, y)
    gc.collect()
    print(f"  memory, sources shared: {tracemalloc.get_traced_memory()[0] / 200 / 1000:.1f} KB")
    tracemalloc.stop()


def hours():
    for every in ("1h", "15min"):
        table = hourly_zones(every)
        model = LoadForecaster.from_history(
            table.query("series != 'zone1' and time < '2005'"), "US"
        )
        own = table.query("series == 'zone1'")[: 100 * 24 * (1 if every == "1h" else 4)]
        rows = [
            ({"time": t.to_pydatetime(), "temperature": c}, y)
            for t, _, y, c in own.itertuples(index=False)
        ]
        contestants = {
            "BLR, D = 16": blr_step(16),
            "a step in a loop": stepping(model.clone, rows),
            "a step in backtest --all": backtest_step(table),
            "the same with baselines, two cores": backtest_step(table, 2, baselines=True),
        }
        compare(f"LoadForecaster, {every}", contestants, rounds=5)
        memory(model, rows)


def backtest_step(table, count=1, baselines=False):
    """A function that gives the seconds for each forecast, on so many cores, fitting included."""
    cores = sorted(os.sched_getaffinity(0))

    def seconds():
        os.sched_setaffinity(0, cores[:count])
        start = time.perf_counter()
        steps = len(backtest(split(table, "US"), Request(), baselines=baselines).forecasts)
        os.sched_setaffinity(0, cores)
        return (time.perf_counter() - start) / steps

    return seconds


def growth():
    rows, rng = stream(16, 1000), np.random.default_rng(2)

    def after(count, **options):
        model = regressor(16, **options)
        X = pd.DataFrame(rng.normal(size=(count, 16)), columns=list(rows[0][0]))
        model.learn_many(X, X.sum(axis=1) + rng.normal(size=count))
        return stepping(lambda: copy.deepcopy(model), rows)

    compare(
        "Growth, D = 16",
        {
            "1,000 rows, k = 10": after(1000, k=10),
            "1,000,000 rows, k = 10": after(10**6, k=10),
            "1,000 rows, k = 1,000,000": after(1000, k=10**6),
        },
    )
    compare("Growth, k online", {"1,000 rows": after(1000), "1,000,000 rows": after(10**6)})


def backtests():
    run, large = backtest_step, zones(1000, 730)
    contestants = {"BLR, D = 16": blr_step(16), "one core": run(large), "two cores": run(large, 2)}
    compare("backtest --all, a series-day of 1,000 series, fitting included", contestants, rounds=5)
    totals = {}
    for count, days in ((100, 730), (1000, 730), (100, 365 + 3650)):
        once = run(large if count == 1000 else zones(count, days))
        seconds = min(once(), once()) * count * (days - 365)
        tracemalloc.start()
        once()
        totals[f"{count} series, {days - 365} days"] = seconds, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    table = pd.DataFrame(totals, ["time", "peak memory"]).T
    print((table / table.iloc[0]).round(1))


def process(*arguments, **options):
    """A function that gives the seconds that a new Python takes."""

    def seconds():
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True, **options)
        return time.perf_counter() - start

    return seconds


REGRESSOR = """
import numpy as np, pandas as pd, streamgain
X = pd.DataFrame(np.random.default_rng(0).normal(size=(600, 9))).rename(columns=str)
y = X.sum(axis=1) - 0.9 * X.pop("8")
model = streamgain.TransferRegressor(streamgain.Source.fit(X[:500], y[:500]))
for x, value in zip(X[500:].to_dict("records"), y[500:]):
    model.predict_one(x), model.learn_one(x, value)
"""
FORECASTER = """
import math, pandas as pd, streamgain
model = streamgain.LoadForecaster.pretrained("US", every="1h", fahrenheit=False)
for i, time in enumerate(pd.date_range("2024-01-01", periods=336, freq="h")):
    x = {"time": time, "temperature": 5 + 3 * math.sin(i / 9)}
    model.predict_one(x), model.learn_one(x, 10 + math.sin(i / 4))
"""


def compiling():
    """Each job on an empty cache, and again once its helpers have filled that."""
    imports = process("-c", "import numba, pandas, river.base, scipy.special")
    peer = np.median([imports() for _ in range(5)])
    jobs = {
        "100 rows through a TransferRegressor": ("-c", REGRESSOR),
        "two weeks of hours through a LoadForecaster": ("-c", FORECASTER),
        "streamgain backtest": ("-m", "streamgain", "backtest"),
    }
    for name, job in jobs.items():
        with tempfile.TemporaryDirectory() as folder:
            waiting = os.environ | {"NUMBA_CACHE_DIR": folder, "STREAMGAIN_COMPILE": "1"}
            empty = process(*job, env=waiting | {"STREAMGAIN_COMPILE": ""})()
            process(*job, env=waiting)()
            cached = process(*job, env=waiting)()
        print(f"{name}: {empty / peer:.1f} times the imports, and {cached / peer:.1f} when cached")


def startup():
    contestants = {
        "import pandas": process("-c", "import pandas"),
        "streamgain --help": process("-m", "streamgain", "--help"),
        "streamgain prepare": process("-m", "streamgain", "prepare", "examples/load.csv"),
    }
    compare("A new process", contestants, rounds=7)
    ours = (
        "from streamgain import LoadForecaster, datasets\n"
        "history = datasets.gefcom2012().query('series == \"zone13\"')\n"
        "LoadForecaster.from_history(history, 'US')"
        ".predict_one({'date': '2009-01-01', 'temperature': 30})"
    )
    first, imports = process("-c", ours), process("-c", "import river, pandas, numba")
    extra = [first() - imports() for _ in range(7)]
    print(f"First forecast: {np.median(extra):.2f} s more than importing river, pandas and numba")


if __name__ == "__main__":
    parts = {
        "steps": steps,
        "forecaster": forecaster,
        "hours": hours,
        "growth": growth,
        "backtest": backtests,
        "startup": startup,
        "compiling": compiling,
    }
    for name in sys.argv[1:] or parts:
        parts[name]()
