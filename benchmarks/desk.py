"""What bids save, and whether peaks' intervals and the chances of passing a limit are right.

python -m benchmarks.desk bids | limits | peaks [TIDY.csv]
"""

import numpy as np
import pandas as pd

import streamgain
from benchmarks.lone import random_cases
from benchmarks.tables import Data, run, tidy_table
from streamgain import LoadForecaster
from streamgain._forecaster.inputs import history
from streamgain._forecaster.inputs.schema import LOAD, TEMPERATURE, TICK

GATE = {"issued": "11:00", "delay": "1h"}


def bids(data: Data = None, country=None):
    """Each series is new, and is forecast at 11:00 from readings that are an hour old."""
    table = tidy_table(data)[0]
    rows = streamgain.backtest(table, country=country, totals=True, quantiles=[0.25, 0.75], **GATE)
    for prices, level in (((3, 1), 0.75), ((1, 3), 0.25)):
        plain, bid = (
            streamgain.scores(given, metric="cost", prices=prices)["overall"].iloc[[0, -1]]
            for given in (rows, rows.assign(bid=rows[f"q{level}"]))
        )
        print(
            f"At {prices}, bids save {{:.1%}} on meters and {{:.1%}} on their total.".format(
                *(1 - bid / plain)
            )
        )


def limits(data: Data = None, country=None):
    """Weeks at that gate, with limits that were passed in a tenth, a third and two thirds."""
    table = tidy_table(data, more=["irradiance"])[0]
    start = table["time"].min().normalize() + pd.Timedelta(days=60)
    weeks = table[table["time"] >= start].groupby(["series", pd.Grouper(key="time", freq="W")])
    ends = weeks["load"].agg(["max", "min"]).groupby("series")
    for share in (0.1, 1 / 3, 2 / 3):
        sites = {"rating": ends["max"].quantile(1 - share), "floor": ends["min"].quantile(share)}
        sites = pd.DataFrame(sites)
        asked = {"start": start, "peaks": True, "per": "week", "sites": sites.reset_index()}
        rows = streamgain.backtest(table, country=country, **asked, **GATE)
        rows = rows[~rows["partial"]].dropna(subset="load").join(sites, "series")
        for name, chance, passed in (
            ("rating", rows["exceeds"], rows["load"] > rows["rating"]),
            ("floor", rows["falls_below"], rows["lowest_load"] < rows["floor"]),
        ):
            brier, base = ((chance - passed) ** 2).mean(), passed.mean() * (1 - passed.mean())
            print(
                f"The {name} in {len(rows)} weeks: chance {chance.mean():.1%}, passed "
                f"{passed.mean():.1%}. Brier score {brier:.3f}, and the base rate's {base:.3f}."
            )


def replay(model, rows, grid):
    found, peaks = [], []
    limit = np.nanquantile(rows[:, LOAD].reshape(-1, grid.slots).max(axis=1), 0.8)
    for day in rows.reshape(-1, grid.slots, rows.shape[1]):
        steps = [
            {"time": grid.stamp_of(t), "temperature": v} for t, v in day[:, [TICK, TEMPERATURE]]
        ]
        load = day[:, LOAD]
        if len(peaks) >= 3 and np.isfinite(load).all() and np.ptp(load):
            peak, total = model.forecast_peak(steps, limit=limit), model.forecast_total(steps)
            found.append(
                {
                    "peak too low": load.max() > peak["high"],
                    "peak too high": load.max() < peak["low"],
                    "total too low": load.sum() > total["high"],
                    "total too high": load.sum() < total["low"],
                    "chance": peak["exceeds"],
                    "passed": load.max() > limit,
                }
            )
        peaks += [load.max()] if np.isfinite(load).all() else []
        for x, value in zip(steps, load.tolist(), strict=True):
            if value == value:
                model.learn_one(x, value)
    days = pd.DataFrame(found, dtype=float)
    brier = (days["chance"] - days["passed"]) ** 2
    return days.assign(brier=brier, base=days["passed"].var(ddof=0)).mean()


def peaks(data: Data = None, country="US", cases: int = 24):
    """Days' peaks and totals for half a year, on the cases of `benchmarks.lone`.

    The limit is the 80th percentile of the case's peaks. Its base rate is known in hindsight.
    """
    table = tidy_table(data)[0]
    split, fahrenheit = history.split(table, country), table["temperature"].mean() > 35
    model = LoadForecaster.pretrained(country, fahrenheit=fahrenheit, every=split.grid.every)
    each = [replay(model.clone(), rows, split.grid) for rows, _ in random_cases(split, cases)]
    mean = pd.DataFrame(each).mean()
    for what in ("peak", "total"):
        above, below = mean[f"{what} too low"], mean[f"{what} too high"]
        print(f"The {what}'s 90% interval covers {1 - above - below:.1%}, with {above:.1%} above.")
    print(
        f"The mean chance is {mean['chance']:.1%}. The limit was passed on {mean['passed']:.1%}",
        f"of days. Brier score: {mean['brier']:.3f}, and the base rate's {mean['base']:.3f}.",
    )


if __name__ == "__main__":
    run(__doc__, bids, limits, peaks)
