"""Replay two forecasting competitions, and print streamgain's score beside their records.

    python -m benchmarks.competitions FOLDER

FOLDER holds gefcom2014.csv.gz, post_covid.csv.gz or both, which are not shipped. Both have the
columns time, load and temperature. The first also has `task`, the number of the task that a month
was, and the second has temperature_forecast.

These are replays in hindsight, and no entries. The constants were chosen on earlier months, but the
test months' scores were in view.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.tables import run
from streamgain import LoadForecaster

# Hong et al., "Probabilistic energy forecasting: Global Energy Forecasting Competition 2014 and
# beyond", International Journal of Forecasting 32(3), 2016.
GEFCOM_RECORDS = {"Adada": 7.45, "Tololo, the winner": 7.51, "the benchmark": 15.58}
GEFCOM_TASKS = range(4, 16)
LEVELS = np.arange(1, 100) / 100

# Farrokhabadi, "Day-Ahead Electricity Demand Forecasting: Post-COVID Paradigm",
# doi 10.21227/67vy-bs34.
COVID_RECORDS = {
    "de Vilmarest and Goude, the winners": 10_844,
    "the second": 11_849,
    "the third": 11_890,
    "the benchmark": 15_515,
}
COVID_SOURCE_END, COVID_GATE = "2020-01-01", 8
COVID_PERIODS = {
    "July 2020 to 15 January": ("2020-07-01", "2021-01-15"),
    "the test month": ("2021-01-18", "2021-02-16"),
}


def learn(model: LoadForecaster, rows: pd.DataFrame) -> None:
    for x in rows.dropna(subset="load").to_dict("records"):
        model.learn_one(x, x["load"])


def gefcom_losses(table: pd.DataFrame) -> Iterator[float]:
    """Each task's pinball loss, for a month that is forecast with no weather at all."""
    rows, learned = table[["time", "load", "temperature"]], 0
    first = int((table["task"] == GEFCOM_TASKS[0]).argmax())
    model = LoadForecaster.from_history(rows[:first], country="US")
    for task in GEFCOM_TASKS:
        month = np.flatnonzero(table["task"] == task)
        learn(model, rows[learned : month[0]])
        learned, coming = month[0], rows.iloc[month]
        steps = [{"time": time, "temperature": None} for time in coming["time"]]
        forecasts = model.forecast(steps, quantiles=LEVELS.tolist())
        quantiles = np.array([list(row["quantiles"].values()) for row in forecasts])
        errors = coming["load"].to_numpy()[:, None] - quantiles
        yield float(np.maximum(LEVELS * errors, (LEVELS - 1) * errors).mean())


def covid_errors(table: pd.DataFrame, weather: bool) -> "pd.Series[float]":
    """Each hour's absolute error, where a day is forecast at 08:00 on the day before."""
    rows = table[["time", "load", "temperature", "temperature_forecast"]]
    model = LoadForecaster.from_history(rows[rows["time"] < COVID_SOURCE_END])
    times, learned, errors = rows["time"], 0, {}
    for day in pd.date_range(COVID_PERIODS["July 2020 to 15 January"][0], times.iloc[-1]):
        gate = day - pd.Timedelta(hours=24 - COVID_GATE)
        arrived, end = times.searchsorted([gate, day + pd.Timedelta(days=1)])
        learn(model, rows[learned:arrived])
        learned, coming = arrived, rows[arrived:end]
        steps: Any = coming[["time", "temperature_forecast"] if weather else ["time"]]
        forecasts = model.forecast(steps.assign(temperature=None))
        for row, load in zip(forecasts, coming["load"], strict=True):
            if row["time"] >= day:
                errors[row["time"]] = abs(load - row["forecast"])
    return pd.Series(errors)


def show(title: str, scores: dict[str, float], digits: int) -> None:
    print(title)
    for name, score in sorted(scores.items(), key=lambda pair: pair[1]):
        print(f"  {score:8,.{digits}f}  {name}")


def replay(folder: Path):
    gefcom, covid = folder / "gefcom2014.csv.gz", folder / "post_covid.csv.gz"
    if not gefcom.exists() and not covid.exists():
        raise SystemExit(f"{folder} has neither {gefcom.name} nor {covid.name}.")
    if gefcom.exists():
        ours = float(np.mean(list(gefcom_losses(pd.read_csv(gefcom, parse_dates=["time"])))))
        scores = GEFCOM_RECORDS | {"streamgain, in hindsight": ours}
        show("GEFCom2014's load track, mean pinball loss of tasks 4 to 15", scores, 2)
    if covid.exists():
        table = pd.read_csv(covid, parse_dates=["time"])
        runs = {
            "streamgain, in hindsight": covid_errors(table, weather=True),
            "streamgain with no weather forecast": covid_errors(table, weather=False),
        }
        for period, (first, last) in COVID_PERIODS.items():
            scores = {name: errors[first:last].mean() for name, errors in runs.items()}
            records = COVID_RECORDS if period == "the test month" else {}
            show(f"The post-COVID competition, MAE over {period}", scores | records, 0)


if __name__ == "__main__":
    run(__doc__, replay)
