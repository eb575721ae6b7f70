"""A series as arrays with a row for each day and a column for each of its slots."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from streamgain._core.jit import Array

# The columns of `Series.flags`, which are the forecaster's calendar.
DAY_OFF, HOLIDAY, NEAR_HOLIDAY, BRIDGE, YEAR_END, WEEKDAY = range(6)
SATURDAY, SUNDAY = 6, 7
# A building follows the air's temperature over about so many hours, and its walls over a day.
AIR_HOURS, WALL_HOURS = 1.5, 30.0


class Series(NamedTuple):
    load: Array
    temperature: Array  # In °C. It is NaN throughout if the series has none.
    irradiance: Array  # In W/m², and likewise.
    flags: Array
    first_day: int

    def days(self, first: int, count: int) -> "Series":
        """Some days from a place on, as copies."""
        parts = (values[first : first + count].copy() for values in self[:4])
        return Series(*parts, self.first_day + first)

    def coarser(self, slots: int) -> "Series":
        means = (values.reshape(len(values), slots, -1).mean(axis=2) for values in self[:3])
        return Series(*means, self.flags, self.first_day)

    def at_slot(self, slot: int) -> "Series":
        """The series of days that has one slot's reading for each."""
        return Series(*(values[:, slot, None] for values in self[:3]), self.flags, self.first_day)


class DataSet(NamedTuple):
    name: str
    weight: float
    series: list[Series]


def gaps_filled(values: Array) -> Array:
    """Missing weather becomes its slot's latest, or else its first."""
    known = np.isfinite(values)
    latest = np.maximum.accumulate(np.arange(len(values))[:, None] * known)
    latest = np.where(known.cumsum(axis=0) > 0, latest, known.argmax(axis=0))
    return np.take_along_axis(values, latest, axis=0)


def felt_temperatures(temperature: Array) -> tuple[Array, Array]:
    """The exponentially weighted means that stand for the air indoors and for the walls."""
    steps, slots = gaps_filled(temperature).ravel(), temperature.shape[1]

    def smoothed(hours: float) -> Array:
        kept = np.exp(-24 / slots / hours)
        return signal.lfilter([1 - kept], [1, -kept], steps, zi=[kept * steps[0]])[0]

    air, walls = smoothed(AIR_HOURS), smoothed(WALL_HOURS)
    walls = np.append(walls[0], walls[:-1])  # On days, this keeps the two apart.
    return air.reshape(-1, slots), walls.reshape(-1, slots)
