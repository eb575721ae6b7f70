"""What bids save, and whether the weekly chances of passing a limit are right.

    python -m benchmarks.desk bids TIDY.csv [--country CC]
    python -m benchmarks.desk limits TIDY.csv [--country CC]

Both replay each series as new, with forecasts issued at 11:00 from readings that are an hour old.
For the limits, a series' rating and its floor are those that it passed in a tenth, a third and two
thirds of its weeks.
"""

import argparse

import pandas as pd

import streamgain

GATE = {"issued": "11:00", "delay": "1h"}


def bids(table, country):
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


def limits(table, country):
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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("job", choices=["bids", "limits"])
    parser.add_argument("file")
    parser.add_argument("--country")
    args = parser.parse_args()
    data = pd.read_csv(args.file, parse_dates=["time"], dtype={"series": str})
    {"bids": bids, "limits": limits}[args.job](data, args.country)
