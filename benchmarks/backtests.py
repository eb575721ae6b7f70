"""How well a new series' steps are forecast, by the lead and by what is known.

    python -m benchmarks.backtests gate | hours | ahead | sun [TIDY.csv]

Each series is new on the start date, by default a year in, with the others as its sources. Errors
are RMSE in % of mean load, as geometric means over the series. Coverage is of 90% intervals.
"""

import numpy as np
import pandas as pd

import streamgain
from benchmarks.tables import Data, run, tidy_table
from streamgain import LoadForecaster

HOURS = (0, 1, 5, 10, 17, 24)
OURS = "switch (streamgain)"
SUN = ["irradiance", "cloud_cover"]
LEVELS = (0.02, 0.25, 0.5, 0.75, 0.98)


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


def gate(data: Data = None, country="US", start=None, rival=None):
    """How tomorrow's error falls as today's readings come in, over a year.

    A rival's column is scored as it is, and less its mean error in the 28 days before the gate.
    """
    table = tidy_table(data, more=["temperature_forecast", rival])[0]
    ours = table.drop(columns=[rival] if rival else [])
    job = {"country": country, "start": start, "days": 365}
    for hour in HOURS:  # The warm-up leaves the same days to score at every gate.
        rows = streamgain.backtest(ours, issued=f"{hour}:00", warm_up=2, **job)
        show(f"with readings to {hour:02}:00", rows)
    show("30 days ahead", streamgain.backtest(ours, horizon=30, warm_up=45, **job))
    if rival:
        rivals = {"the rival": table[rival], "less its bias": debiased(table, rival)}
        for name, theirs in rivals.items():
            rows = streamgain.backtest(
                ours.assign(rival=theirs), issued="11:00", delay="1h", rival="rival", **job
            )
            print(f"{name:32}{streamgain.scores(rows).loc['rival', 'overall']:8.2f}")
        show("issued at 11:00, an hour late", rows)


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


def hours(data: Data = None, country="US", start=None):
    """Over a year, from the series' own kind, from the pretrained sources, and an hour ahead."""
    table = tidy_table(data)[0]
    found = streamgain.backtest(table, country=country, start=start, days=365)
    scores = streamgain.scores(found)
    scores.loc["pretrained"] = pretrained(table, found["time"].min().date(), country)
    scores.loc["an hour ahead"] = hour_ahead(table, found, country)
    print(scores.round(2), f"coverage {scores.attrs['coverage']:.1%}", sep="\n")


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


def ahead(data: Data = None, country="US", days: bool = False):
    """Whether intervals and quantiles are right, in %, when a week is forecast every third day."""
    table, stamp = tidy_table(data, days)
    start = table[stamp].min() + pd.DateOffset(years=1)
    past = table[table[stamp] < start]
    year = table[table[stamp].between(start, start + pd.DateOffset(years=1))]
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


def with_sun(table, **job):
    rows = streamgain.backtest(table, **job)
    blind = streamgain.backtest(table.drop(columns=SUN, errors="ignore"), **job)
    ratios = streamgain.scores(rows).loc[OURS] / streamgain.scores(blind).loc[OURS]
    covered, hours = rows["load"].between(rows["low"], rows["high"]), rows["time"].dt.hour
    return [*np.log(ratios), covered[hours.between(10, 14)].mean(), covered[hours < 4].mean()]


def sun(data: Data, starts: list[str], country="US", days: int = 150, first: int = 8):
    """The RMSE with the sun over that without it, and the coverage at midday and at night.

    Each of the first series is new on each start. Figures are for days 2-30 / overall.
    """
    table = tidy_table(data, more=SUN)[0]
    found = {"from the pretrained sources": [], "from the others": []}
    for start in starts:
        for name in table["series"].unique()[:first]:
            job = {"target": name, "start": start, "days": days, "country": country}
            alone = table[(table["series"] == name) & (table["time"] >= start)]
            if alone["load"][: 24 * days].count() < 12 * days:
                continue
            for given, results in zip((alone, table), found.values(), strict=True):
                results.append(with_sun(given, **job))
    for label, results in found.items():
        month, overall, midday, night = np.mean(results, axis=0)
        print(f"{label:30}{np.exp(month):.3f} / {np.exp(overall):.3f}{midday:8.1%}{night:8.1%}")


if __name__ == "__main__":
    run(__doc__, gate, hours, ahead, sun)
