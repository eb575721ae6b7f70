"""What borrowing saves on real zones. benchmarks.borrowing runs this from more dates."""

import numpy as np
import pandas as pd

from streamgain._forecaster.inputs import calendar, history
from streamgain._tables import replay, scores, verdict
from streamgain._tables.request import Request


def savings(table, target, start="2005-01-01"):
    """The other series are the only sources, so that the pretrained ones save nothing."""
    data, first = history.split(table, "US"), calendar.day_number(start)
    others = [name for name in data.series if name != target] if target else []
    result = replay.backtest(data, Request(target, 365, sources=others, start=first))
    return verdict.savings(scores.tally(scores.scored(result.forecasts)))


def with_noise(table, target, seed):
    """The target, and a source that has its weather and a load of white noise."""
    own = table[table["series"] == target]
    noise = np.random.default_rng(seed).normal(100, 10, len(own))
    return pd.concat([own, own.assign(series="noise", load=noise)])
