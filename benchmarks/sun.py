"""What the sun earns: RMSE a day ahead with it, over that of the same forecaster without it.

    python -m benchmarks.sun TIDY.csv START... [--days 150] [--country US] [--first 8]

The table has hours with irradiance or cloud_cover. Each of its first series is new on each start
date, and borrows from the pretrained sources, and then from the other series. Figures are for days
2-30 and overall, as geometric means, with the 90% intervals' coverage at midday and at night.
"""

import argparse

import numpy as np
import pandas as pd

import streamgain

SUN = ["irradiance", "cloud_cover"]
OURS = "switch (streamgain)"


def figures(table, **job):
    rows = streamgain.backtest(table, **job)
    blind = streamgain.backtest(table.drop(columns=SUN, errors="ignore"), **job)
    ratios = streamgain.scores(rows).loc[OURS] / streamgain.scores(blind).loc[OURS]
    covered, hours = rows["load"].between(rows["low"], rows["high"]), rows["time"].dt.hour
    return [*np.log(ratios), covered[hours.between(10, 14)].mean(), covered[hours < 4].mean()]


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data")
    parser.add_argument("starts", nargs="+")
    parser.add_argument("--days", type=int, default=150)
    parser.add_argument("--country", default="US")
    parser.add_argument("--first", type=int, default=8)
    args = parser.parse_args()
    table = pd.read_csv(args.data, parse_dates=["time"], dtype={"series": str})
    table = table[
        [name for name in ("time", "series", "load", "temperature", *SUN) if name in table]
    ]
    found = {"from the pretrained sources": [], "from the others": []}
    for start in args.starts:
        for name in table["series"].unique()[: args.first]:
            job = {"target": name, "start": start, "days": args.days, "country": args.country}
            alone = table[(table["series"] == name) & (table["time"] >= start)]
            for given, results in zip((alone, table), found.values(), strict=True):
                results.append(figures(given, **job))
    for label, results in found.items():
        month, overall, midday, night = np.mean(results, axis=0)
        print(f"{label:30}{np.exp(month):.3f} / {np.exp(overall):.3f}{midday:8.1%}{night:8.1%}")


if __name__ == "__main__":
    main()
