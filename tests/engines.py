"""Plain arrays of loads, run on the pretrained engine."""

import numpy as np
import pandas as pd

from streamgain import LoadForecaster
from streamgain._forecaster.inputs import history
from streamgain._forecaster.inputs.schema import LOAD

MONDAY = pd.Timestamp("2024-01-01")


def engine_and_rows(loads, days_off=(), **inputs):
    """`loads` has a number or a row of hours for each day. `days_off` counts days from MONDAY."""
    every, stamp, step = ("1d", "date", "D") if np.ndim(loads) == 1 else ("1h", "time", "h")
    stamps = pd.date_range(MONDAY, periods=np.size(loads), freq=step)
    columns = {stamp: stamps, "series": "a", "load": np.ravel(loads), "temperature": 12.0}
    closed = [MONDAY + pd.Timedelta(days=day) for day in days_off]
    engine = LoadForecaster.pretrained(every=every, days_off=closed)._engine
    rows = history.split(pd.DataFrame(columns | inputs), None).series["a"]
    return engine, engine.rows.of_table(history.with_load(rows))


def asked(rows):
    rows = rows.copy()
    rows[:, LOAD] = np.nan
    return rows


def day_ahead(loads, days_off=()):
    """The distribution that each reading had at the midnight before it."""
    engine, rows = engine_and_rows(loads, days_off)
    return engine.learn(engine.new_state(), rows).distribution


def noisy(loads, share=0.03):
    return loads * np.random.default_rng(0).normal(1, share, np.shape(loads))


def office(days):
    """Hours of about 10, and of 20 from 08:00 to 18:00."""
    return noisy(np.tile(np.where(np.isin(np.arange(24), range(8, 18)), 20.0, 10.0), (days, 1)))
