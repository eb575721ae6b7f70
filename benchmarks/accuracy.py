"""How well a new series is forecast, beside peers.

    python -m benchmarks.accuracy [TIDY.csv] [--country US] [--seed 0] [--half 0|1]

Each series is new on four dates a season apart. Models get the sources' 365 days before that
date, then forecast 365 days, one day ahead, given the temperature that came. The first day is not
scored, nor one that repeats the last. Figures are in % of the series' mean load, as geometric means
over the cases. A table of hours, with `time` in place of `date`, is scored on its daily means.
"""

import numpy as np
import pandas as pd

from benchmarks.peers import kalman, peer_features, river_alone
from benchmarks.tables import Data, daily, run
from streamgain import datasets
from streamgain._forecaster.engine import Engine
from streamgain._forecaster.inputs import history
from streamgain._forecaster.inputs.schema import DAY, LOAD, TEMPERATURE
from streamgain._forecaster.options import Options
from streamgain._forecaster.priors.fitting import fit_series
from streamgain._forecaster.priors.pool import Panel

YEAR, WHOLE = 365, 0.7  # A series takes part with this share of its days.


def year_from(rows, start):
    rows = rows[(rows[:, DAY] >= start) & (rows[:, DAY] < start + YEAR)]
    return rows[~np.isnan(rows[:, [LOAD, TEMPERATURE]]).any(axis=1)]


def scored(rows):
    return np.append(False, np.diff(rows[:, LOAD]) != 0)


def pool_of(pasts, country):
    return Panel((fit_series(name, past) for name, past in pasts.items()), country, ()).sources()


def forecasts(own_past, pasts, source, rows, country):
    """Each model's forecasts, and the ends of its 90% intervals if it has any."""
    loads, pool = rows[:, LOAD], pool_of(pasts, country)

    def filtered(past, own):
        X_past, X = peer_features(past, past), peer_features(rows, past)
        mean, half_width = kalman(X_past, past[:, LOAD], X, loads, own)
        return mean, mean - half_width, mean + half_width

    engines = {
        "control": Engine.of(pool, Options()).control,
        "one source": Engine.of(pool_of({source: pasts[source]}, country), Options()),
        "pool": Engine.of(pool, Options()),
    }
    ours = {name: engine.replay(rows).distribution for name, engine in engines.items()}
    return {
        "yesterday": (np.roll(loads, 1), np.nan, np.nan),
        "river": (river_alone(peer_features(rows, own_past), loads), np.nan, np.nan),
        "kalman": filtered(pasts[source], own=False),
        "veteran": filtered(own_past, own=True),
        **{name: (own.mean, *own.interval()) for name, own in ours.items()},
    }


def cases(series, seed, half):
    """The target's past, the others', one of them, the target's year, and its first day."""
    rng = np.random.default_rng(seed)
    first = min(rows[0, DAY] for rows in series.values())
    slack = max(rows[-1, DAY] for rows in series.values()) + 1 - first - 2 * YEAR
    for place, target in enumerate(sorted(series)):
        offset = rng.integers(91)
        for season in range(4):
            start = first + YEAR + (offset + 91 * season) % (slack + 1)
            pasts = {name: year_from(rows, start - YEAR) for name, rows in series.items()}
            pasts = {
                name: past for name, past in pasts.items() if scored(past).sum() > WHOLE * YEAR
            }
            own_past, rows = pasts.pop(target, None), year_from(series[target], start)
            days, source = rows[scored(rows), DAY] - start, rng.choice(list(pasts) or [""])
            whole = len(days) > WHOLE * YEAR and (days < 30).sum() > WHOLE * 30
            if whole and pasts and own_past is not None and half in (None, place % 2):
                yield own_past, pasts, source, rows, start


def score(table, country, seed, half):
    results = []
    for *given, rows, start in cases(
        history.split(table[list(history.TIDY)], country).series, seed, half
    ):
        percent, kept = 100 / np.abs(rows[:, LOAD]).mean(), scored(rows)
        early = rows[kept, DAY] < start + 30
        for name, (forecast, low, high) in forecasts(*given, rows, country).items():
            error = np.abs(forecast - rows[:, LOAD])[kept] * percent
            below, above = ((end - rows[:, LOAD])[kept] * percent for end in (low, high))
            missed = np.maximum(below, 0) + np.maximum(-above, 0)
            results.append(
                {
                    "model": name,
                    "RMSE 2-30": np.sqrt(np.mean(error[early] ** 2)),
                    "RMSE 2-365": np.sqrt(np.mean(error**2)),
                    "interval score": np.mean(above - below + 20 * missed),
                    "coverage": np.mean(missed == 0) + 0 * missed[0],
                }
            )
    if not results:
        raise SystemExit("No series has two nearly whole years beside another that has the first.")
    found = pd.DataFrame(results).set_index("model")
    means = np.exp(np.log(found.drop(columns="coverage")).groupby("model", sort=False).mean())
    return means.join(found["coverage"].groupby("model").agg(coverage="mean", cases="size"))


def compare(data: Data = None, country="US", seed: int = 0, half: int | None = None):
    """With --half, only the targets at even, or odd, places by name take part."""
    table = daily(pd.read_csv(data)) if data else datasets.gefcom2012()
    print(score(table, country, seed, half).round(3).to_string(na_rep=""))


if __name__ == "__main__":
    run(__doc__, compare)
