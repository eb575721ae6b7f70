"""Whether the totals of a portfolio hold their quantiles, as its meters come and go.

    python -m benchmarks.portfolio churn [TIDY.csv] [--country US] [--seed 0] [--days]
    python -m benchmarks.portfolio scale

A third of the series join on one day, with no expected load, and a third leave on a later one. Each
day is forecast at 11:00 the day before, from readings that are an hour old. A series that lacks
over 2% of its loads is left out, since the total has no load while a member has none.

`scale` times backtests and forecasts of 1,000 and 5,000 meters with totals and without.
"""

import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import streamgain
from benchmarks.tables import Data, run, tidy_table
from streamgain import datasets

DAY, WEEK = pd.Timedelta(days=1), pd.Timedelta(days=7)


def churned(table, stamp, seed):
    """The table as a supplier would have it, its sites, the start, and the days of change."""
    rng, first, last = np.random.default_rng(seed), table[stamp].min(), table[stamp].max()
    start = first.normalize() + DAY * min(365, (last - first).days // 5)
    table = table[table[stamp] < start + 300 * DAY]
    read = table["load"].notna()[table[stamp] >= start].groupby(table["series"]).sum()
    names = rng.permutation(read.index[read > 0.98 * read.max()])
    joins, leaves = (start + DAY * int(rng.integers(low, low + 80)) for low in (40, 150))
    sites = pd.DataFrame({"series": names, "start": pd.NaT, "end": pd.NaT})
    sites.loc[::3, "start"], sites.loc[1::3, "end"] = joins, leaves - DAY
    table = table.merge(sites, on="series")
    kept = ~(table[stamp] < table["start"]) & ~(table[stamp] >= table["end"] + DAY)
    return table[kept].drop(columns=["start", "end"]), sites, start, (joins, leaves)


def churn(data: Data = None, country="US", seed: int = 0, days: bool = False):
    table, stamp = tidy_table(data, days)
    table, sites, start, changes = churned(table, stamp, seed)
    gate = {"issued": "11:00", "delay": "1h", "start": start, "warm_up": 2}
    rows = streamgain.backtest(
        table, country=country, sites=sites, totals=True, quantiles=[0.1, 0.5, 0.9], **gate
    )
    total = rows[rows["series"] == "total"].dropna(subset="load")
    below = [(total["load"] < total[name]).mean() for name in ("q0.1", "q0.5", "q0.9")]
    weeks = [total[total[stamp].between(day, day + WEEK, "left")] for day in changes]
    joined, left = (week["forecast"].sum() / week["load"].sum() - 1 for week in weeks)
    print(
        f"{len(sites)} meters. P10 to P90 covers {below[2] - below[0]:.1%};",
        f"below P10, P50 and P90: {', '.join(f'{share:.1%}' for share in below)};",
        f"bias in the week after joining {joined:+.1%}, and after leaving {left:+.1%}.",
    )


def cost(job, count, totals):
    """The seconds of all cores, and the peak memory in MB. It runs in a process of its own."""
    zones = datasets.gefcom2012().query("'2005-01-01' <= date < '2005-07-01'")
    copies = [zones.assign(series=zones["series"] + f"-{i}") for i in range(count // 17 + 1)]
    table = pd.concat(copies, ignore_index=True)
    table["load"] *= np.random.default_rng(0).lognormal(0, 0.05, len(table))
    names = table["series"].unique()
    sites = pd.DataFrame({"series": names, "group": [f"g{i % 10}" for i in range(len(names))]})
    keywords = {"days": 1} if job == "forecast" else {}
    getattr(streamgain, job)(zones, **keywords)  # This loads the compiled code.
    keywords |= {"sites": sites, "totals": True} if totals else {}
    before = time.process_time()
    getattr(streamgain, job)(table, **keywords)
    own, workers = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return time.process_time() - before + workers.ru_utime + workers.ru_stime, own.ru_maxrss / 1e3


def scale():
    for job in ("backtest", "forecast"):
        for count in (1_000, 5_000):
            with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
                without, (seconds, memory) = pool.map(cost, [job] * 2, [count] * 2, [False, True])
            print(
                f"{job} of {count:,} meters with totals: {seconds:.1f} s and {memory:,.0f} MB,",
                f"which is {seconds / without[0]:.2f} and {memory / without[1]:.2f} times as much",
                "as without.",
            )


if __name__ == "__main__":
    run(__doc__, churn, scale)
