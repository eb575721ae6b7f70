"""How far ahead some rows are, and what a user should then know."""

from typing import Any

import numpy as np

from ..._core.jit import Array
from ..inputs.grid import Grid
from ..inputs.scales import ALL_SEASONS
from ..inputs.schema import DAY, LOAD, TEMPERATURE, TICK
from .far import FAR, NEAR

LONGEST_MEASURED = 366


def of_rows(rows: Array, last_tick: int, last_billed_day: float, grid: Grid) -> Array:
    is_read = ~np.isnan(rows[:, LOAD])
    lasts = np.maximum.accumulate(np.where(is_read, rows[:, TICK], last_tick))
    since_bills = np.maximum(rows[:, DAY] - last_billed_day, NEAR + 1)  # The network has no say.
    leads = np.where(lasts, (rows[:, TICK] - lasts) / grid.day_ticks, since_bills)
    return np.where(is_read, np.nan, leads)


def doubts(leads: Array, rows: Array, climate: Any, local: Any) -> list[str]:
    """`climate` is the sources', and `local` what the series has learned of its own."""
    guessed = (leads > FAR) & np.isnan(rows[:, TEMPERATURE : TEMPERATURE + 2]).all(axis=1)
    lacks_seasons, notes = guessed.any() and (climate.seen_sine or climate.seen_cosine), []
    if lacks_seasons and local.anomalies.days < ALL_SEASONS:
        notes.append(
            "The climate of the coming seasons is a guess. A year or more of the site's "
            "temperatures from before its first reading would tell it."
        )
    if (leads > LONGEST_MEASURED).any():
        notes.append("Forecasts of over a year ahead have not been measured, and show no growth.")
    return notes
