"""How each series of a feed is doing."""

import time

import numpy as np
import pandas as pd

from .._files import StrPath
from .._forecaster import calendar
from .rules import Progress
from .store import progress_of_all

QUIET_DAYS = 2


def status(path: StrPath) -> pd.DataFrame:
    series = pd.DataFrame(progress_of_all(path), columns=["series", "heard", *Progress._fields])
    sums = series.drop(columns="series").astype(float)
    weight = sums["weight"].where(sums["weight"] > 0)
    size = sums["size"].where(sums["size"] > 0) / weight
    # Not the very latest date: one series may be ahead by mistake.
    latest = sums["day"].where(sums["heard"].notna()).quantile(0.9, interpolation="higher")
    silence = (time.time() - sums["heard"]) / 86400
    return pd.DataFrame(
        {
            "series": series["series"],
            "last_date": calendar.dates_of(sums["day"].to_numpy()).astype("datetime64[us]"),
            "last_load": sums["load"],
            "error": np.sqrt(sums["squares"] / weight) / size,
            "coverage": sums["covered"] / weight,
            "fine_tuned": sums["borrowed"] / weight,
            "quiet": (latest - sums["day"] > QUIET_DAYS) | (silence > QUIET_DAYS),
        }
    )
