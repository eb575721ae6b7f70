"""Whether intervals and quantiles are right at each lead, and for a week's total.

    python -m benchmarks.ahead [TIDY.csv] [--every 1h] [--country US]

Each series is new after the first year, with the others as sources, and is followed for a year.
From its 14th day, a week is forecast at every third midnight. Figures are in %.
"""

import argparse

import numpy as np
import pandas as pd

from streamgain import LoadForecaster, datasets, read_load

LEVELS = (0.02, 0.25, 0.5, 0.75, 0.98)


def follow(model, own, stamp):
    """A row for each forecast, and whether each whole week's total was in its interval."""
    days = [day.to_dict("records") for _, day in own.groupby(own[stamp].dt.date)]
    found, totals = [], []
    for i, day in enumerate(days[:-7]):
        week = [x for coming in days[i : i + 7] for x in coming]
        if i >= 13 and i % 3 == 0:
            for x, row in zip(week, model.forecast(week, quantiles=LEVELS), strict=True):
                lead, load = (x[stamp] - week[0][stamp]).days + 1, x["load"]
                below = [load <= value for value in row["quantiles"].values()]
                if load == load:
                    found.append((lead, x[stamp].hour, row["low"] <= load <= row["high"], *below))
            total, load = model.forecast_total(week), sum(x["load"] for x in week)
            totals += [total["low"] <= load <= total["high"]] * (load == load)
        for x in day:
            if x["load"] == x["load"]:
                model.learn_one(x, x["load"])
    return pd.DataFrame(found, columns=["day", "hour", "covered", *LEVELS]), totals


def measure(table, country):
    stamp = table.columns[0]
    start = table[stamp].min() + pd.DateOffset(years=1)
    past, year = (
        table[table[stamp] < start],
        table[table[stamp].between(start, start + pd.DateOffset(years=1))],
    )
    parts, totals = [], []
    for name, own in year.groupby("series"):
        part, covered = follow(
            LoadForecaster.from_history(past[past["series"] != name], country), own, stamp
        )
        parts.append(part.assign(series=name))
        totals += covered
    rows = pd.concat([part for part in parts if len(part)])
    tomorrow = rows[rows["day"] == 1]
    figures = {
        "coverage by day ahead": rows.groupby("day")["covered"].mean(),
        f"below the quantiles {LEVELS}, a day ahead": tomorrow[list(LEVELS)].mean(),
        "the same, over the week": rows[list(LEVELS)].mean(),
        "coverage by hour, a day ahead": tomorrow.groupby("hour")["covered"].mean(),
        "coverage of weekly totals": [np.mean(totals)],
    }
    for title, values in figures.items():
        print(f"{title}:", *(f"{100 * value:.1f}" for value in values))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", nargs="?")
    parser.add_argument("--every", default="1d")
    parser.add_argument("--country", default="US")
    args = parser.parse_args()
    data = (
        read_load(args.data, every=args.every, quiet=True)
        if args.data
        else datasets.gefcom2012(every=args.every)
    )
    measure(data.iloc[:, :4], args.country)
