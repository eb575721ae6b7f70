"""Whether the intervals for a day's peak and total hold, and the chance of passing a limit.

    python -m benchmarks.peaks [TIDY.csv] [--country US] [--cases 24] [--moving]

Each case is a random series from a random day, for half a year, with the pretrained sources. Each
day is forecast at the midnight before, with the temperature that came. The limit is the 80th
percentile of the case's peaks, or with --moving of the last 28 days', which leaves less to foresee.
The base rate is the case's own, in hindsight.
"""

import argparse

import numpy as np
import pandas as pd

from benchmarks.lone import cases
from benchmarks.tables import tidy_table
from streamgain import LoadForecaster
from streamgain._forecaster.inputs import history
from streamgain._forecaster.inputs.schema import LOAD, TEMPERATURE, TICK


def replay(model, rows, grid, moving):
    found, peaks = [], []
    rating = np.nanquantile(rows[:, LOAD].reshape(-1, grid.slots).max(axis=1), 0.8)
    for day in rows.reshape(-1, grid.slots, rows.shape[1]):
        steps = [
            {"time": grid.stamp_of(t), "temperature": v} for t, v in day[:, [TICK, TEMPERATURE]]
        ]
        load = day[:, LOAD]
        if len(peaks) >= 3 and np.isfinite(load).all() and np.ptp(load):
            limit = np.quantile(peaks[-28:], 0.8) if moving else rating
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


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", nargs="?")
    parser.add_argument("--country", default="US")
    parser.add_argument("--cases", type=int, default=24)
    parser.add_argument("--moving", action="store_true")
    args = parser.parse_args()
    table = tidy_table(args.data)[0]
    data, fahrenheit = history.split(table, args.country), table["temperature"].mean() > 35
    model = LoadForecaster.pretrained(args.country, fahrenheit=fahrenheit, every=data.grid.every)
    each = [
        replay(model.clone(), rows, data.grid, args.moving) for rows, _ in cases(data, args.cases)
    ]
    mean = pd.DataFrame(each).mean()
    for what in ("peak", "total"):
        above, below = mean[f"{what} too low"], mean[f"{what} too high"]
        print(f"The {what}'s 90% interval covers {1 - above - below:.1%}, with {above:.1%} above.")
    print(
        f"The mean chance is {mean['chance']:.1%}. The limit was passed on {mean['passed']:.1%}",
        f"of days. Brier score: {mean['brier']:.3f}, and the base rate's {mean['base']:.3f}.",
    )


if __name__ == "__main__":
    main()
