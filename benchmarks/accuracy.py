"""How well a new zone is forecast, beside peers, and what each part of the forecaster earns.

    python -m benchmarks.accuracy [TIDY.csv] [--country US] [--seed 0]

Each series is new on four dates a season apart. Models get the sources' 365 days before that
date, then forecast 365 days, one day ahead, given the temperature that came. The first day is not
scored. Figures are in % of the series' mean load, as geometric means over the cases.
"""

import argparse

import numpy as np
import pandas as pd

from benchmarks.peers import kalman, peer_features, river_alone
from streamgain import Source, TransferRegressor, datasets
from streamgain._forecaster import history
from streamgain._forecaster.engine import Engine, Options
from streamgain._forecaster.features import DAY, LOAD, TEMPERATURE
from streamgain._forecaster.sources import Panel, design, fit_series

YEAR = 365


def year_from(rows, start):
    rows = rows[(rows[:, DAY] >= start) & (rows[:, DAY] < start + YEAR)]
    return rows[~np.isnan(rows[:, [LOAD, TEMPERATURE]]).any(axis=1)]


def replay(sources, rows, **options):
    return Engine.of(sources, Options(**options)).replay(rows).records


def without_filter(sources, pasts, rows):
    """The regressor on the same features and pool, as they are."""
    plain = [design(fit_series("", past).scales, past)[0][:, 1:] for past in pasts]
    model = TransferRegressor(Source.pool([Source.fit(p[:, :-1], p[:, -1]) for p in plain]))
    forecasts = []
    for *features, load in design(sources._scales, rows)[0][:, 1:].tolist():
        forecasts.append(model.predict_one(dict(enumerate(features))))
        model.learn_one(dict(enumerate(features)), load)
    return np.array(forecasts)


def forecasts(pasts, target, source, rows, country):
    """Each model's forecasts, and the half-widths of its 90% intervals if it has any."""
    fits = {name: fit_series(name, past) for name, past in pasts.items() if name != target}
    pool = Panel(fits.values(), country, ()).sources()
    single = replay(Panel([fits[source]], country, ()).sources(), rows)
    pooled = replay(pool, rows)
    control = Engine.of(pool, Options()).control.replay(rows).records
    fixed_k = replay(pool, rows, k=0)
    fit, mean = pool._fit, pool._fit.shares @ pool._fit.members
    unweighted = type(pool)(
        country, (), fit._replace(members=mean[None], shares=np.ones(1)), pool._scales
    )

    def filtered(name, own):
        past = pasts[name]
        return kalman(
            peer_features(past, past), past[:, LOAD], peer_features(rows, past), rows[:, LOAD], own
        )

    loads = rows[:, LOAD]
    return {
        "yesterday": (np.roll(loads, 1), np.nan),
        "river": (river_alone(peer_features(rows, pasts[target]), loads), np.nan),
        "kalman": filtered(source, own=False),
        "veteran": filtered(target, own=True),
        "control": (control["prediction"], control["half_width"]),
        "one source": (single["prediction"], single["half_width"]),
        "pool": (pooled["prediction"], pooled["half_width"]),
        "pool, target model only": (pooled["target"], np.nan),
        "pool, fine-tuned only": (pooled["fine_tuned"], np.nan),
        "pool, k = 0, fine-tuned only": (fixed_k["fine_tuned"], np.nan),
        "pool, k = 0, switch": (fixed_k["prediction"], np.nan),
        "pool, fixed source weights": (
            replay(unweighted, rows)["prediction"],
            np.nan,
        ),
        "pool, no level filter": (
            without_filter(pool, [pasts[name] for name in fits], rows),
            np.nan,
        ),
    }


def score(table, country, seed):
    series, rng, results = (
        history.split(table, country, extras=()).series,
        np.random.default_rng(seed),
        [],
    )
    first = min(rows[0, DAY] for rows in series.values())
    slack = max(rows[-1, DAY] for rows in series.values()) + 1 - first - 2 * YEAR
    for target in series:
        offset = rng.integers(91)
        for season in range(4):
            source = rng.choice([name for name in series if name != target])
            start = first + YEAR + (offset + 91 * season) % (slack + 1)
            pasts = {name: year_from(rows, start - YEAR) for name, rows in series.items()}
            rows = year_from(series[target], start)
            percent, early = 100 / rows[:, LOAD].mean(), rows[1:, DAY] < start + 30
            for name, (forecast, width) in forecasts(pasts, target, source, rows, country).items():
                error = np.abs(forecast - rows[:, LOAD])[1:] * percent
                width = np.broadcast_to(width, len(rows))[1:] * percent
                results.append(
                    {
                        "model": name,
                        "RMSE 2-30": np.sqrt(np.mean(error[early] ** 2)),
                        "RMSE 2-365": np.sqrt(np.mean(error**2)),
                        "interval score": np.mean(2 * width + 20 * np.maximum(error - width, 0)),
                        "coverage": np.mean(error <= width) + 0 * width[0],
                    }
                )
    cases = pd.DataFrame(results).set_index("model")
    means = np.exp(np.log(cases.drop(columns="coverage")).groupby("model", sort=False).mean())
    return means.join(cases["coverage"].groupby("model").mean())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", nargs="?")
    parser.add_argument("--country", default="US")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    data = pd.read_csv(args.data) if args.data else datasets.gefcom2012()
    print(score(data, args.country, args.seed).round(3).to_string(na_rep=""))
