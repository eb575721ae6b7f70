"""A series as arrays with a row for each day and a column for each of its slots."""

from typing import NamedTuple

import numpy as np

from streamgain._core.jit import Array
from streamgain._forecaster.inputs import schema

# The columns of `Series.flags`, which are the forecaster's calendar.
DAY_OFF, HOLIDAY, NEAR_HOLIDAY, BRIDGE, YEAR_END, WEEKDAY = range(6)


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

    def rows(self) -> Array:
        """The forecaster's rows, one for each step."""
        days, slots = self.load.shape
        rows = np.full((days, slots, schema.EXTRAS), np.nan)
        day, slot = self.first_day + np.arange(days)[:, None], np.arange(slots)
        rows[..., schema.TICK] = day if slots == 1 else 1440 * day + 1440 // slots * slot
        rows[..., schema.DAY], rows[..., schema.SLOT], rows[..., schema.LOAD] = day, slot, self.load
        rows[..., schema.CALENDAR] = self.flags[:, None]
        rows[..., schema.TEMPERATURE], rows[..., schema.IRRADIANCE] = (
            self.temperature,
            self.irradiance,
        )
        return rows.reshape(days * slots, -1)

    def at_slot(self, slot: int) -> "Series":
        """The series of days that has one slot's reading for each."""
        return Series(*(values[:, slot, None] for values in self[:3]), self.flags, self.first_day)


class DataSet(NamedTuple):
    name: str
    weight: float
    series: list[Series]
    southern: bool = False
