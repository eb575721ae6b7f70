"""Noticing a further input that is really someone's forecast of the load.

Taken as an input without a word, it would make a backtest measure the blend of the two forecasts.
"""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._core.jit import Array

ON_PURPOSE = "_input"  # A column whose name ends so is never warned of.
_NAMES_FORECAST = re.compile("forecast|fcst|predict|previs|progno|vorhersage|yhat|ahead", re.I)
# The least correlation with the load, for a column that is named as a forecast and is of the load's
# size, and for one that is only one of those. Weather seldom reaches the second.
_WITH_BOTH, _WITH_ONE = 0.3, 0.9


def warn_of_load_forecasts(inputs: Mapping[str, Array], load: Array, series: Any) -> None:
    for name, values in inputs.items():
        if not name.endswith(ON_PURPOSE) and _looks_like_load(name, values, load, series):
            warnings.warn(
                f"The input {name!r} looks like a forecast of the load, and our forecasts will use "
                f"it. To compare with it instead, give rival={name!r} to backtest, or drop it. "
                f"To use it on purpose, give it a name that ends in {ON_PURPOSE!r}.",
                stacklevel=5,
            )


def _looks_like_load(name: str, values: Array, load: Array, series: Any) -> bool:
    both = ~np.isnan(values - load)
    pairs = pd.DataFrame({"input": values[both], "load": load[both]})
    sizes = pairs.abs().mean()
    clues = bool(_NAMES_FORECAST.search(name)) + int(
        sizes["load"] / 2 < sizes["input"] < 2 * sizes["load"]
    )
    if not clues:
        return False
    x, y = (pairs - pairs.groupby(series[both]).transform("mean")).to_numpy().T
    spread = np.sqrt(x @ x) * np.sqrt(y @ y)
    return bool(x @ y > (_WITH_BOTH if clues == 2 else _WITH_ONE) * spread)
