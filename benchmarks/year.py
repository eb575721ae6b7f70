"""The coming year of a new customer, from four weeks of readings or from bills.

    python -m benchmarks.year [TIDY.csv] [--country US] [--cases 24]

Each case is a random series from a random day, on its daily means and with no weather ahead. Its
pool is the other series' year before. A line gives the mean absolute errors of the year's total and
of twelve months of 30 days, in % of what came, and how often their 90% intervals held.
"""

import numpy as np
import pandas as pd

from benchmarks.tables import Data, run, tidy_table
from streamgain._forecaster.engine import Engine
from streamgain._forecaster.inputs import history
from streamgain._forecaster.inputs.grid import DAYS
from streamgain._forecaster.inputs.schema import DAY, INPUTS, LOAD, SLOT, TICK
from streamgain._forecaster.options import Options
from streamgain._forecaster.priors import pretrained
from streamgain._forecaster.priors.fitting import fit_series
from streamgain._forecaster.priors.pool import Panel

YEAR, KNOWN = 360, 28


def by_month(values):
    return np.nanmean(np.reshape(values, (-1, 30)), axis=-1).reshape(*np.shape(values)[:-1], -1)


def scored(came, forecast, paths=None):
    came, found = by_month(came), {}
    errors = (np.broadcast_to(forecast, 12) - came) / came.mean()
    found |= {"total": abs(errors.mean()), "months": np.abs(errors).mean()}
    if paths is not None:
        below, total_below = (paths < came).mean(axis=0), (paths.mean(axis=1) < came.mean()).mean()
        found |= {"total held": abs(total_below - 0.5) < 0.45}
        found |= {"months held": (np.abs(below - 0.5) < 0.45).mean()}
    return found


def forecast(panel, past, coming, days=KNOWN, bills=0, weather=False, column="prediction"):
    engine, months = Engine.of(panel.sources(), Options()), by_month(past[:, LOAD])
    if bills:
        starts = past[::30, DAY].astype(int).tolist()
        billed = [(day, day + 29, 30 * load) for day, load in zip(starts, months, strict=True)]
        engine = engine.with_bills(billed[-bills:], past[: YEAR * weather])
    state, asked = engine.new_state(), coming.copy()
    engine.run_array(state, history.with_load(past[YEAR - days :]))
    engine.learn_weather(state, past[: (YEAR - days) * weather])
    asked[:, LOAD] = asked[:, INPUTS:] = np.nan
    found = engine.run_array(state, asked)
    paths = engine.paths(state, asked, found.distribution).sample(400, 0)
    return scored(coming[:, LOAD], by_month(found.records[column]), by_month(paths))


def case(series, name, now, shipped):
    def span(rows, first):
        return history.filled(rows, np.arange(first, first + YEAR), shipped.country, DAYS)

    past, coming = span(series[name], now - YEAR), span(series[name], now)
    if (np.isnan(np.append(past[:, LOAD], coming[:, LOAD])).reshape(-1, 30).mean(1) > 0.3).any():
        return None
    fits = [fit_series(n, span(rows, now - YEAR)) for n, rows in series.items() if n != name]
    pool = Panel(fits, shipped.country, (), DAYS, shipped.sources())
    came, months = coming[:, LOAD], by_month(past[:, LOAD])
    return {
        "the four weeks' mean": scored(came, np.nanmean(past[-KNOWN:, LOAD])),
        "four weeks, alone": forecast(shipped, past, coming),
        "  with a year of past weather": forecast(shipped, past, coming, weather=True),
        "four weeks, with a pool": forecast(pool, past, coming),
        "  without the switch": forecast(pool, past, coming, column="fine_tuned"),
        "a year, with a pool": forecast(pool, past, coming, days=YEAR),
        "last year's months again": scored(came, months),
        "twelve bills, with a pool": forecast(pool, past, coming, days=0, bills=12, weather=True),
        "three bills' mean": scored(came, months[-3:].mean()),
        "three bills, with a pool": forecast(pool, past, coming, days=0, bills=3, weather=True),
    }


def years(data: Data = None, country="US", cases: int = 24):
    table = tidy_table(data)[0]
    series = {n: history.daily_means(r) for n, r in history.split(table, country).series.items()}
    for rows in series.values():
        rows[:, TICK], rows[:, SLOT] = rows[:, DAY], 0
    shipped = pretrained.panel(country, DAYS, bool(table["temperature"].mean() > 35))
    rng, found = np.random.default_rng(1), []
    for name in rng.choice(list(series), 20 * cases):
        first, last = series[name][[0, -1], DAY]
        if len(found) < cases and last - first >= 2 * YEAR:
            each = case(series, name, float(rng.integers(first + YEAR, last - YEAR + 2)), shipped)
            found += [pd.DataFrame(each, dtype=float).T] if each else []
    means = pd.concat(found).groupby(level=0, sort=False).mean()
    print(f"{len(found)} cases\n{(100 * means).round(1).to_string(na_rep='')}")


if __name__ == "__main__":
    run(__doc__, years)
