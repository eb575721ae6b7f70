"""What may happen to a site or its meter, done to a real series so that the network has seen it."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal

from streamgain._core.jit import Array

from .series import BRIDGE, DAY_OFF, HOLIDAY, NEAR_HOLIDAY, WEEKDAY, Series

Random = np.random.Generator
SPAN = 100  # A change comes within so many days, or within the life if that is longer.


def _some_day(series: Series, rng: Random) -> int:
    """It may lie beyond a short life, whose days would else be unusually eventful."""
    return int(max(len(series.load), SPAN) * rng.random() ** 1.2)


def _shut(load: Array, rng: Random) -> Array:
    """The load of a closed site: a part of its base and a little of its shape, or a share of it."""
    if rng.random() < 0.3:
        return load * rng.choice([0, rng.uniform(0.2, 0.8)], p=[0.25, 0.75])
    base = max(np.nanquantile(load, 0.05), 0) * rng.uniform(0.2, 1) * (rng.random() < 0.8)
    return base + (load - base) * rng.uniform(0, 0.4) * (rng.random() < 0.7)


def other_opening_days(series: Series, rng: Random) -> None:
    """Its days repeat each week, or now and then each fortnight."""
    period = 14 if rng.random() < 0.25 else 7
    closed = np.resize(rng.random(period) < rng.uniform(0.2, 0.85), len(series.load))
    if period == 14 and rng.random() < 0.5:  # Or it works every other week.
        closed = (np.arange(len(closed)) + rng.integers(period)) % period < 7
    series.load[closed] = _shut(series.load, rng)[closed]


def new_opening_days(series: Series, rng: Random) -> None:
    """From some day on, it closes at weekends or on other weekdays."""
    weekdays = [6, 7] if rng.random() < 0.5 else rng.choice(7, rng.integers(1, 4)) + 1
    closed = np.isin(series.flags[:, WEEKDAY], weekdays)
    closed[: _some_day(series, rng)] = False
    series.load[closed] = _shut(series.load, rng)[closed]


def other_weekend(series: Series, rng: Random) -> None:
    """The calendar is not the site's: it is another country's, or the site keeps no holidays."""
    series.flags[:] = np.roll(series.flags, rng.choice([7, 14, 21, rng.integers(1, 7)]), axis=0)


def closures(series: Series, rng: Random) -> None:
    """Most are declared as days off, and the rest come unannounced. Few touch a weekend."""
    shut, declared = _shut(series.load, rng), rng.random() < 0.8
    for _ in range(rng.integers(1, 7)):
        first = _some_day(series, rng)
        days = slice(first, first + int(rng.choice([1, 1, 1, 1, 2, 5, 7, 7, 14, 21, 40])))
        flags = series.flags[days]
        closed = (flags[:, DAY_OFF] == 0) | (len(flags) > 2 and rng.random() < 0.7)
        series.load[days][closed] = shut[days][closed]
        working = (flags[:, DAY_OFF] == 0) & declared
        flags[np.ix_(working, [DAY_OFF, HOLIDAY, NEAR_HOLIDAY, BRIDGE])] = 1, 1, 0, 0


def new_level(series: Series, rng: Random) -> None:
    far = rng.choice([0, 0.001, 0.1, 10, 1000, -1], p=[0.25, 0.1, 0.25, 0.2, 0.15, 0.05])
    series.load[_some_day(series, rng) :] *= far if rng.random() < 0.3 else rng.lognormal(0, 0.5)


def clockwork(series: Series, rng: Random) -> None:
    """A site that runs by a timer, whatever the weather, on all days or on working days only."""
    days, slots = series.load.shape
    hours = (np.arange(slots) * 24 / slots - rng.integers(24)) % 24 < rng.integers(3, 20)
    running = np.outer(1 - series.flags[:, DAY_OFF] * rng.integers(2), hours if slots > 1 else 1)
    noise = rng.normal(1, rng.choice([0.002, 0.01, 0.05]), (days, slots))
    base = rng.choice([0.05, 0.3, 2]) if slots == 1 else rng.choice([0, 0.3, 2])
    series.load[:] = (base + running) * noise


def electric_heating(series: Series, rng: Random) -> None:
    """Or cooling. Few of the real sets follow the weather as closely as a heat pump does."""
    degrees = stored_warmth(series, hours=rng.lognormal(1.3, 1))
    needed = rng.uniform(10, 18) - degrees if rng.random() < 0.7 else degrees - rng.uniform(15, 24)
    noise = rng.lognormal(0, rng.uniform(0.02, 0.3), needed.shape)
    size = np.nanmean(np.abs(series.load)) * rng.lognormal(-1.8, 0.9)
    series.load[:] += size * needed.clip(0) * noise


def stored_warmth(series: Series, hours: float) -> Array:
    """The temperature as a building feels it, whose walls hold it for so long."""
    degrees = pd.Series(series.temperature.ravel()).ewm(span=1 + hours * series.load.shape[1] / 12)
    return degrees.mean().fillna(15.0).to_numpy().reshape(series.load.shape)


def late_start(series: Series, rng: Random) -> None:
    series.load.ravel()[: rng.integers(30 * series.load.shape[1])] *= rng.choice([0.01, 0.1, 0.3])


def outage(series: Series, rng: Random) -> None:
    """For some days or weeks, the load is gone or is a trickle."""
    slots = series.load.shape[1]
    first = _some_day(series, rng) * slots + rng.integers(slots)
    gone = slice(first, first + int(rng.uniform(1.5, 6) ** 2 * slots))
    series.load.ravel()[gone] *= rng.choice([0, 0, 0.01, 0.15])


def new_equipment(series: Series, rng: Random) -> None:
    """Such as a car's charger, which draws at the same hours on most days, and may go again."""
    days, slots = series.load.shape
    hours = (np.arange(slots) * 24 / slots - rng.integers(24)) % 24 < rng.integers(1, 8)
    since = np.arange(days) - _some_day(series, rng)
    kept = rng.uniform(2, 6) ** 2 if rng.random() < 0.6 else days
    used = (since >= 0) & (since < kept) & (rng.random(days) < rng.uniform(0.6, 2))
    share = hours if slots > 1 else [0.15]
    series.load[:] += (
        np.nanmean(np.abs(series.load)) * rng.lognormal(0.3, 1) * np.outer(used, share)
    )


def generator(series: Series, rng: Random) -> None:
    """It runs all the time, so the meter often or always exports."""
    series.load[:] -= np.nanmean(np.abs(series.load)) * rng.lognormal(0, 0.5)


def solar_panels(series: Series, rng: Random) -> None:
    fitted = slice(_some_day(series, rng) * (rng.random() < 0.3), None)
    size = np.nanmean(np.abs(series.load)) * rng.lognormal(0.3, 0.7) / 800
    made = size * np.nan_to_num(series.irradiance) * rng.normal(1, 0.12, series.load.shape)
    series.load[fitted] -= made[fitted]


# Each change that makes it another kind of site, with the chance that a life has it.
OF_THE_KIND = {
    clockwork: 0.03,
    electric_heating: 0.05,
    other_opening_days: 0.08,
    other_weekend: 0.04,
}
# Each other change of the load itself.
OF_THE_SITE = {
    closures: 0.2,
    new_level: 0.14,
    late_start: 0.015,
    outage: 0.075,
    new_opening_days: 0.03,
    new_equipment: 0.12,
    generator: 0.015,
    solar_panels: 0.2,  # Only a series with irradiance gains by it.
}


class Input(NamedTuple):
    """A further input, which none of the real sets has."""

    is_flag: bool  # A flag is raised on some days. Any other input wanders, as the wind does.
    effect: float  # As a share of the mean load.

    def added_to(self, series: Series, rng: Random) -> Array:
        """Return its values, as the columns that a row has for it and for its forecast."""
        days, slots = series.load.shape
        kept = rng.uniform(0, 0.7) ** (1 / slots)
        shocks = rng.normal(0, np.sqrt(1 - kept**2), days * slots)
        flags = (rng.random(days) < 0.15).repeat(slots)
        values = flags if self.is_flag else signal.lfilter([1], [1, -kept], shocks)
        size = self.effect * rng.normal(1, 0.15) * np.nanmean(np.abs(series.load))
        series.load[:] += size * values.reshape(days, slots)
        return np.column_stack([values, np.full(len(values), np.nan)])


INPUTS = Input(True, -0.35), Input(False, 0.05), Input(False, 0.2)


def spikes(series: Series, rng: Random) -> None:
    for _ in range(rng.integers(1, 8)):
        day, slot = _some_day(series, rng), rng.integers(series.load.shape[1])
        series.load[day : day + 1, slot] *= rng.choice([0, -100, 3, 10, 30, 1e4])


def wrong_days(series: Series, rng: Random) -> None:
    """For some days the meter is stuck, reads zero, or is in another unit."""
    readings, slots = series.load.ravel(), series.load.shape[1]
    for _ in range(rng.integers(1, 4)):
        first = _some_day(series, rng) * slots + rng.integers(slots)
        wrong = readings[first : first + int(rng.uniform(0.3, 6) * slots) + 1]
        wrong[:] = wrong[:1] if rng.random() < 0.25 else wrong * rng.choice([0, 0, 1000, 0.001])


def wrong_first_day(series: Series, rng: Random) -> None:
    """It is partial, or holds a backlog."""
    series.load[0] *= rng.lognormal(0, 1)


def gaps(series: Series, rng: Random) -> None:
    readings, slots = series.load.ravel(), series.load.shape[1]
    for _ in range(rng.integers(1, 12)):
        first = _some_day(series, rng) * slots + rng.integers(slots)
        readings[first : first + int(rng.lognormal(0, 1.5) * slots) + 1] = np.nan


def lost_readings(series: Series, rng: Random) -> None:
    series.load[rng.random(series.load.shape) < rng.uniform(0.05, 0.45)] = np.nan


# Each fault of the meter, with its chance. The load that was used is still what is to be forecast.
OF_THE_METER = {
    spikes: 0.1,
    wrong_days: 0.07,
    wrong_first_day: 0.04,
    gaps: 0.1,
    lost_readings: 0.04,
}
