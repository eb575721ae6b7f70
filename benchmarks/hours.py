"""How well a new series' hours are forecast, with its own kind as sources and with none.

    python -m benchmarks.hours [TIDY.csv] [--country US] [--start DATE] [--days]

Each series is new on the start date, by default a year in, and is followed for a year. Figures are
RMSE in % of mean load, as geometric means over the series. With --days they are of daily means.
"""

import argparse

import numpy as np
import pandas as pd

import streamgain
from streamgain import LoadForecaster, datasets, read_load


def hour_ahead(table, rows, country):
    errors, past = [], table[table["time"] < rows["time"].min()]
    for name, own in rows.merge(table.drop(columns="load")).groupby("series"):
        model, found = LoadForecaster.from_history(past[past["series"] != name], country), []
        for x in own[list(table)].to_dict("records"):
            found.append(model.predict_one(x) - x["load"])
            model.learn_one(x, x["load"])
        errors.append(
            [
                np.sqrt(np.mean(np.square(found[24:end]))) / own["load"].abs().mean()
                for end in (720, None)
            ]
        )
    return 100 * np.exp(np.log(errors).mean(axis=0))


def pretrained(table, start, country):
    """Each series alone, from the start on, so that it has nothing else to borrow from."""
    errors = []
    for _, own in table[table.iloc[:, 0].dt.date >= start].groupby("series"):
        if own["load"][: len(own) // 12].count() > 7:
            rows = streamgain.backtest(own, country=country, start=start, days=365)
            errors.append(streamgain.scores(rows).loc["switch (streamgain)"])
    return np.exp(np.log(pd.DataFrame(errors)).mean())


def bundled(by_day):
    """The bundled daily table is of 08:00, so the means are made from the hours."""
    table = datasets.gefcom2012(every="1h")
    if not by_day:
        return table
    days = table.pop("time").dt.floor("D").rename("date")
    return table.groupby([days, "series"], sort=False).mean().reset_index()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", nargs="?")
    parser.add_argument("--country", default="US")
    parser.add_argument("--start")
    parser.add_argument("--days", action="store_true")
    args = parser.parse_args()
    every = "1d" if args.days else "1h"
    data = read_load(args.data, every=every, quiet=True) if args.data else bundled(args.days)
    data = data.iloc[:, :4]
    found = streamgain.backtest(data, country=args.country, start=args.start, days=365)
    scores = streamgain.scores(found)
    scores.loc["pretrained"] = pretrained(data, found.iloc[:, 1].min().date(), args.country)
    if not args.days:
        scores.loc["an hour ahead"] = hour_ahead(data, found, args.country)
    print(scores.round(2), f"coverage {scores.attrs['coverage']:.1%}", sep="\n")
