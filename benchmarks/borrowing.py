"""What the backtest's verdict says of GEFCom2012's zones, and of a source that is pure noise.

python -m benchmarks.borrowing
"""

import collections

import numpy as np
import pandas as pd

from streamgain import datasets
from streamgain._forecaster.inputs import calendar, history
from streamgain._tables import replay, scores, verdict

STARTS = ("2005-01-01", "2005-07-01", "2006-04-01", "2006-10-01")


def savings(table, target, start=STARTS[0]):
    result = replay.backtest(
        history.split(table, "US"), target=target, start=calendar.day_number(start), days=365
    )
    return verdict.savings(scores.tally(scores.scored(result.forecasts)))


def with_noise(table, target, seed):
    """The target, and a source that has its weather and a load of white noise."""
    own = table[table["series"] == target]
    noise = np.random.default_rng(seed).normal(100, 10, len(own))
    return pd.concat([own, own.assign(series="noise", load=noise)])


if __name__ == "__main__":
    zones = datasets.gefcom2012()
    cases = [(target, start) for target in zones["series"].unique() for start in STARTS]
    for name in ("The other zones", "Noise"):
        headlines = collections.Counter()
        for seed, (target, start) in enumerate(cases):
            table = with_noise(zones, target, seed) if name == "Noise" else zones
            headlines[verdict.headline(savings(table, target, start))] += 1
        print(name, *(f"{count:4} {line}" for line, count in headlines.most_common()), sep="\n")
    print("All zones from", STARTS[0], *verdict.figures(savings(zones, None)), sep="\n")
