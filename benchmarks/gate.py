"""How tomorrow's error falls as today's readings come in, and how far ahead intervals hold.

    python -m benchmarks.gate [TIDY.csv] [--country US] [--start DATE] [--rival COLUMN]

Each series is new on the start date, by default a year in, and is followed for a year. Figures are
RMSE in % of mean load, as geometric means over the series, and the coverage of 90% intervals. A
rival is scored as it is, and less the mean of its errors in the 28 days that had ended by the gate.
"""

import argparse

import pandas as pd

import streamgain
from streamgain import datasets

HOURS = (0, 1, 5, 10, 17, 24)
OURS = "switch (streamgain)"


def debiased(table, rival):
    days = table["time"].dt.floor("D")
    errors = (table["load"] - table[rival]).groupby([days, table["series"]]).mean().unstack()
    bias = errors.asfreq("D").rolling(28, min_periods=1).mean().shift(2).stack()
    known = bias.reindex(pd.MultiIndex.from_arrays([days, table["series"]])).fillna(0)
    return table[rival] + known.to_numpy()


def show(label, rows):
    error = streamgain.scores(rows).loc[OURS, "overall"]
    covered = streamgain.scores(rows, metric="coverage").loc[OURS, "overall"]
    print(f"{label:32}{error:8.2f}{covered:8.1f}", flush=True)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", nargs="?")
    parser.add_argument("--country", default="US")
    parser.add_argument("--start")
    parser.add_argument("--rival")
    args = parser.parse_args()
    table = datasets.gefcom2012(every="1h")
    if args.data:
        table = pd.read_csv(args.data, parse_dates=["time"])
    known = ["time", "series", "load", "temperature", "temperature_forecast"]
    ours = table[[name for name in known if name in table]]
    job = {"country": args.country, "start": args.start, "days": 365}
    for hour in HOURS:  # The warm-up leaves the same days to score at every gate.
        rows = streamgain.backtest(ours, issued=f"{hour}:00", warm_up=2, **job)
        show(f"with readings to {hour:02}:00", rows)
    show("30 days ahead", streamgain.backtest(ours, horizon=30, warm_up=45, **job))
    if args.rival:
        rivals = {"the rival": table[args.rival], "less its bias": debiased(table, args.rival)}
        for name, rival in rivals.items():
            rows = streamgain.backtest(
                ours.assign(rival=rival), issued="11:00", delay="1h", rival="rival", **job
            )
            print(f"{name:32}{streamgain.scores(rows).loc['rival', 'overall']:8.2f}")
        show("issued at 11:00, an hour late", rows)


if __name__ == "__main__":
    main()
