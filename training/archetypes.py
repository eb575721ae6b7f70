"""Synthetic offices, schools, shops and homes, which add variety to the real ones.

Nothing here was measured. The figures are round ones for each kind of site, and each series draws
its own from around them.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from streamgain._core.jit import Array
from streamgain._forecaster.inputs.schema import (
    DAY,
    DAY_OFF,
    HOLIDAY,
    SLOT,
    TEMPERATURE,
    WEEKDAY,
    YEAR_END,
)


class Archetype(NamedTuple):
    """Loads are shares of the base load, which never goes off."""

    opens: float  # The hours between which the site is in use.
    closes: float
    use: float  # What that adds.
    saturday: float  # The share of it that is left on those days.
    sunday: float
    year_end: float
    terms: bool  # Whether it empties for weeks at a time.
    daily_noise: float  # Of the use, from day to day...
    step_noise: float  # ...and of the load, from hour to hour.


ARCHETYPES = {
    "office": Archetype(
        opens=8.0,
        closes=18.0,
        use=1.2,
        saturday=0.08,
        sunday=0.04,
        year_end=0.15,
        terms=False,
        daily_noise=0.1,
        step_noise=0.06,
    ),
    "school": Archetype(
        opens=8.0,
        closes=16.5,
        use=1.6,
        saturday=0.06,
        sunday=0.02,
        year_end=0.05,
        terms=True,
        daily_noise=0.12,
        step_noise=0.08,
    ),
    "laboratory": Archetype(
        opens=8.5,
        closes=18.5,
        use=0.5,
        saturday=0.2,
        sunday=0.12,
        year_end=0.25,
        terms=False,
        daily_noise=0.12,
        step_noise=0.04,
    ),
    "shop": Archetype(
        opens=8.5,
        closes=19.5,
        use=1.3,
        saturday=0.9,
        sunday=0.5,
        year_end=0.7,
        terms=False,
        daily_noise=0.07,
        step_noise=0.05,
    ),
    "home": Archetype(
        opens=16.5,
        closes=22.5,
        use=1.3,
        saturday=1.1,
        sunday=1.2,
        year_end=1.1,
        terms=False,
        daily_noise=0.35,
        step_noise=0.4,
    ),
    "flat": Archetype(
        opens=18.0,
        closes=22.5,
        use=1.6,
        saturday=1.1,
        sunday=1.2,
        year_end=1.1,
        terms=False,
        daily_noise=0.5,
        step_noise=0.5,
    ),
}


def load(rows: Array, slots: int, rng: np.random.Generator) -> Array:
    """A random archetype's load, on the calendar and the temperatures, in °C, of some rows."""
    kind = list(ARCHETYPES.values())[rng.integers(len(ARCHETYPES))]
    hours, days = (rows[:, SLOT] + 0.5) * 24 / slots, (rows[:, DAY] - rows[0, DAY]).astype(int)

    def by_day(deviation: float, kept: float) -> Array:
        return deviation * wander(days[-1] + 1, kept, rng)[days]

    opens, closes = kind.opens + rng.normal(0, 0.5), kind.closes + rng.normal(0, 0.7)
    in_use = (np.tanh(hours - opens) - np.tanh((hours - closes) / 1.5)) / 2
    in_use = in_use if slots > 1 else np.full(len(rows), (closes - opens) / 24)
    if kind.sunday > 1:  # People are in at breakfast, and all day when they are off.
        in_use += 0.5 * np.exp(-((hours - 7.5) ** 2) / 2) + 0.3 * rows[:, DAY_OFF] * (
            abs(hours - 13) < 4
        )
    share = np.select(
        [
            (rows[:, HOLIDAY] > 0) | (rows[:, WEEKDAY] == 7),
            rows[:, DAY_OFF] > 0,
            rows[:, YEAR_END] > 0,
        ],
        [kind.sunday, kind.saturday, kind.year_end],
        np.where((rows[:, WEEKDAY] == 5) & (kind.saturday < 0.5), 0.9, 1.0),
    )
    if kind.terms:
        share = share * np.where((days + 7 * rng.integers(13)) % 91 < 77, 1.0, 0.45)
    use = kind.use * rng.lognormal(0, 0.3) * in_use * share
    load = 1 + use * np.exp(by_day(kind.daily_noise, 0.4) + by_day(0.08, 0.95))
    load = load / load.mean() + plant(rows, slots, rng) * (0.7 + 0.6 * in_use * share)
    noise = kind.step_noise * rng.lognormal(0, 0.5) * wander(len(rows), 0.5 ** (24 / slots), rng)
    noise *= min(slots / 24, 1.0) ** 0.5
    return load * np.exp(
        noise + by_day(kind.daily_noise / 4, 0.6) + by_day(kind.daily_noise / 2.5, 0.98)
    )


def plant(rows: Array, slots: int, rng: np.random.Generator) -> Array:
    """What heating and cooling add, as a share of the mean load. Either may be all but absent."""
    heating, cooling = np.exp(rng.uniform(np.log(0.002), np.log(0.09), 2))
    kept = np.exp(-24 / slots / rng.uniform(2, 14))
    felt = _smoothed(rows[:, TEMPERATURE], kept) + rng.normal(0, 2)
    return heating * np.maximum(14 - felt, 0) + cooling * np.maximum(felt - 19, 0)


def wander(count: int, kept: float, rng: np.random.Generator) -> Array:
    """An AR(1) of variance 1."""
    shocks = rng.normal(size=count) * np.sqrt((1 + kept) / (1 - kept))
    return _smoothed(np.append(rng.normal(), shocks[1:]), kept)


def _smoothed(values: Array, kept: float) -> Array:
    return pd.Series(values).ewm(alpha=1 - kept, adjust=False).mean().to_numpy()
