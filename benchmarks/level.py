"""The tests' level and power, by simulation.

    python -m benchmarks.level [estimated] [forecaster] [bounded]

tests/simulations.py says how a level and a power are estimated.
"""

import sys

import numpy as np
import pandas as pd

from streamgain import LoadForecaster, datasets
from tests.simulations import PLAIN, at_the_boundary, outcome, rates, regressor_rates, series


def forecaster_rates(persistence, sources, draws=200, **options):
    """A year of real weather, and loads whose answer to it is known. A point is a day."""
    rng, outcomes = np.random.default_rng(2), []
    weather = datasets.gefcom2012().query("series == 'zone1'").dropna()[["date", "temperature"]]
    past, coming = weather[:365], weather[365:730]
    days = coming.to_dict("records")

    def mean_load(table, gap):
        degrees = table["temperature"].to_numpy()
        heating, cooling = np.logaddexp(0, [(55 - degrees) / 5, (degrees - 65) / 5])
        effects = np.array([heating, cooling, -1.0 * (table["date"].dt.day_of_week >= 5)])
        return 100 + (np.array([5.0, 5.0, 10.0]) * (1 + gap)) @ effects

    def noise():
        return 3 * series(rng, 365, persistence)

    for size in (0.0, 0.3, 1.0):
        gaps, found = size * rng.normal(size=(sources, 3)), []
        for _ in range(draws):
            history = [
                past.assign(series=i, load=mean_load(past, gap) + noise())
                for i, gap in enumerate(gaps)
            ]
            model = LoadForecaster.from_history(pd.concat(history), **options)
            mean, errors = mean_load(coming, 0.0), noise()
            best = mean + persistence * np.append(0.0, errors[:-1])  # Given the days before.
            for x, load, truth in zip(days, (mean + errors).tolist(), best, strict=True):
                found.append(outcome(model.explain_one(x), truth))
                model.learn_one(x, load)
        outcomes.append(np.reshape(found, (draws, 365, 4)).swapaxes(0, 1)[30:])
    return rates(np.concatenate(outcomes))


def show(cases, measure):
    table = pd.DataFrame({name: measure(**options) for name, options in cases.items()}).T
    print((100 * table).round(1).to_string(na_rep=""), flush=True)


def estimated():
    cases = {f"k = {k}": {"k": k} for k in (0, 5, 15)}
    cases |= {f"k = {k}, plain": {"k": k} | PLAIN for k in (0, 5, 15)}
    cases |= {
        "k = 5, 12 rows": {"k": 5, "rows": 12},
        "k = 5, rank 3": {"k": 5, "rank": 3},
        "k = 5, forgetting 0.95": {"k": 5, "forgetting": 0.95},
        "k = 5, a pool of 4": {"k": 5, "sources": 4},
        "k = 5, AR(1) 0.7": {"k": 5, "persistence": 0.7},
        "k online": {},
        "k online, a pool of 4": {"sources": 4},
    }
    show(cases, regressor_rates)


def forecaster():
    cases = {
        f"LoadForecaster, {name}, AR(1) {persistence}{note}": {
            "sources": sources,
            "persistence": persistence,
            **options,
        }
        for note, options in {"": {}, ", k = 0": {"k": 0}}.items()
        for name, sources in {"one source": 1, "a pool of 4": 4}.items()
        for persistence in ((0.7,) if options else (0.0, 0.7))
    }
    show(cases, forecaster_rates)


def bounded():
    exact = PLAIN | {"k": 5, "bound": True}
    show({f"paper-exact, AR(1) {p}": exact | {"persistence": p} for p in (0, 0.7)}, regressor_rates)
    for share in (1.1, 1.0, 0.9):
        print(f"Gap at {share:.0%} of zero gain: finds one {at_the_boundary(10_000, share):.1%}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (estimated, forecaster, bounded)}
    for name in sys.argv[1:] or parts:
        parts[name]()
