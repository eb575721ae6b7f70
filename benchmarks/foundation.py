"""A lone new meter at the gate, beside the foundation model Chronos-2.

    python -m benchmarks.foundation TIDY.csv [--country US] [--cases 12]

It needs the package chronos-forecasting, which downloads amazon/chronos-2. Each case is a random
series from a random day, for half a year. Tomorrow's steps are forecast at 11:00, from the readings
up to 10:00 and the temperature that came. Chronos-2 gets the last 8 weeks, the temperature and the
days off. A figure is our loss over its loss, in the first month / later, as a geometric mean.
"""

import numpy as np
import pandas as pd
from chronos import Chronos2Pipeline

import streamgain
from benchmarks.lone import LEVELS, MONTH
from benchmarks.tables import Data, run, tidy_table
from streamgain._forecaster.inputs import history
from streamgain._forecaster.inputs.schema import DAY_OFF

LIFE, CONTEXT = 180, 56
SCORED = np.array([*range(3, MONTH, 2), *range(MONTH, LIFE, 8)])  # Each weekday has its turn.


def lives(table, count):
    """Half a year of a series, with nearly all its loads and a row for each step."""
    rng, step = np.random.default_rng(0), table.groupby("series")["time"].diff().min()
    starts = table.dropna(subset="load").sample(100 * count, random_state=rng)
    for name, start in zip(starts["series"], starts["time"].dt.floor("D"), strict=True):
        times = pd.date_range(start, start + pd.Timedelta(days=LIFE), freq=step, name="time")[:-1]
        life = table[table["series"] == name].set_index("time").reindex(times)
        if life["load"].notna().mean() > 0.95:
            yield life.assign(series=name).reset_index()
            if not (count := count - 1):
                return


def ours(life, country):
    gate = {"start": life["time"][0], "issued": "11:00", "delay": "1h"}
    rows = streamgain.backtest(life, country=country, quantiles=LEVELS.tolist(), **gate)
    found = rows.set_index("time").reindex(life["time"])[[f"q{level}" for level in LEVELS]]
    return found.to_numpy().reshape(LIFE, -1, len(LEVELS))[SCORED]


def theirs(life, country, model):
    (rows,), slots = history.split(life, country).series.values(), len(life) // LIFE
    inputs = {"off": rows[:, DAY_OFF], "temperature": life["temperature"].to_numpy()}
    unread, tasks = slots * 14 // 24, []
    for day in SCORED:
        gate = day * slots - unread
        past, coming = slice(max(gate - CONTEXT * slots, 0), gate), slice(gate, (day + 1) * slots)
        tasks.append(
            {
                "target": life["load"].to_numpy()[past],
                "past_covariates": {name: values[past] for name, values in inputs.items()},
                "future_covariates": {name: values[coming] for name, values in inputs.items()},
            }
        )
    found, _ = model.predict_quantiles(tasks, unread + slots, LEVELS.tolist())
    return np.array([quantiles[0, -slots:].numpy() for quantiles in found])


def judged(life, quantiles):
    """The pinball loss in the first month and later, and the 90% intervals' coverage."""
    errors = life["load"].to_numpy().reshape(LIFE, -1, 1)[SCORED] - quantiles
    losses, read = np.maximum(LEVELS * errors, (LEVELS - 1) * errors), ~np.isnan(errors[..., 0])
    covered = ((errors[..., 0] >= 0) & (errors[..., -1] <= 0))[read].mean()
    return np.nanmean(losses[SCORED < MONTH]), np.nanmean(losses[SCORED >= MONTH]), covered


def compare(data: Data = None, country=None, cases: int = 12):
    model = Chronos2Pipeline.from_pretrained("amazon/chronos-2", device_map="cpu")
    found = np.array(
        [
            [judged(life, ours(life, country)), judged(life, theirs(life, country, model))]
            for life in lives(tidy_table(data)[0], cases)
        ]
    )
    logs = np.log(found[:, 0, :2] / found[:, 1, :2])
    doubts = logs.std(axis=0, ddof=1) / np.sqrt(len(logs))
    print("Pinball loss over Chronos-2's: {:.2f} / {:.2f}".format(*np.exp(logs.mean(axis=0))))
    print("Its standard error: {:.2f} / {:.2f}".format(*doubts))
    print("Coverage: ours {:.1%}, and Chronos-2's {:.1%}".format(*found[:, :, 2].mean(axis=0)))


if __name__ == "__main__":
    run(__doc__, compare)
