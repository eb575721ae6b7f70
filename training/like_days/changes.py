"""What may happen to a site or its meter, done to a real series so that the network has seen it."""

import numpy as np

from streamgain._core.jit import Array

from .series import BRIDGE, DAY_OFF, HOLIDAY, NEAR_HOLIDAY, WEEKDAY, Series

Random = np.random.Generator


def _some_day(series: Series, rng: Random) -> int:
    """Young series are forecast most, so the day is often an early one."""
    return int(len(series.load) * rng.random() ** 1.5)


def _shut(load: Array, rng: Random) -> Array:
    """The load of a closed site: a part of its base, and a little of its shape."""
    base = max(np.nanquantile(load, 0.05), 0) * rng.uniform(0.2, 1) * (rng.random() < 0.8)
    return base + (load - base) * rng.uniform(0, 0.4) * (rng.random() < 0.7)


def other_opening_days(series: Series, rng: Random) -> None:
    closed = (rng.random(8) < rng.uniform(0.2, 0.85))[series.flags[:, WEEKDAY].astype(int)]
    series.load[closed] = _shut(series.load, rng)[closed]


def other_weekend(series: Series, rng: Random) -> None:
    """The calendar is not the site's: it is another country's, or the site keeps no holidays."""
    series.flags[:] = np.roll(series.flags, rng.choice([7, 14, 21, rng.integers(1, 7)]), axis=0)


def closures(series: Series, rng: Random) -> None:
    """Most are declared as days off, and the rest come unannounced."""
    shut, declared = _shut(series.load, rng), rng.random() < 0.7
    for _ in range(rng.integers(1, 6)):
        first = _some_day(series, rng)
        days = slice(first, first + int(rng.choice([1, 2, 5, 7, 14, 30])))
        series.load[days], flags = shut[days], series.flags[days]
        working = (flags[:, DAY_OFF] == 0) & declared
        flags[np.ix_(working, [DAY_OFF, HOLIDAY, NEAR_HOLIDAY, BRIDGE])] = 1, 1, 0, 0


def new_level(series: Series, rng: Random) -> None:
    far = rng.choice([0, 0.001, 0.1, 10, 1000, -1], p=[0.25, 0.1, 0.25, 0.2, 0.15, 0.05])
    series.load[_some_day(series, rng) :] *= far if rng.random() < 0.3 else rng.lognormal(0, 0.5)


def late_start(series: Series, rng: Random) -> None:
    series.load.ravel()[: rng.integers(30 * series.load.shape[1])] *= 0


def new_equipment(series: Series, rng: Random) -> None:
    """Such as a car's charger, which draws at the same hours on most days."""
    days, slots = series.load.shape
    hours = (np.arange(slots) * 24 / slots - rng.integers(24)) % 24 < rng.integers(1, 8)
    used = (np.arange(days) >= _some_day(series, rng)) & (rng.random(days) < rng.uniform(0.6, 1.6))
    share = hours if slots > 1 else [0.15]
    series.load[:] += (
        np.nanmean(np.abs(series.load)) * rng.lognormal(0.3, 1) * np.outer(used, share)
    )


def solar_panels(series: Series, rng: Random) -> None:
    fitted = slice(_some_day(series, rng) * (rng.random() < 0.3), None)
    size = np.nanmean(np.abs(series.load)) * rng.lognormal(0.3, 0.7) / 800
    made = size * np.nan_to_num(series.irradiance) * rng.normal(1, 0.12, series.load.shape)
    series.load[fitted] -= made[fitted]


# Each change of the load itself, with the chance that a life has it.
OF_THE_SITE = {
    other_opening_days: 0.06,
    other_weekend: 0.04,
    closures: 0.08,
    new_level: 0.12,
    late_start: 0.015,
    new_equipment: 0.05,
    solar_panels: 0.25,  # Only a series with irradiance gains by it.
}


def spikes(series: Series, rng: Random) -> None:
    for _ in range(rng.integers(1, 8)):
        place = _some_day(series, rng), rng.integers(series.load.shape[1])
        series.load[place] *= rng.choice([0, -100, 3, 10, 30, 1e4])


def wrong_days(series: Series, rng: Random) -> None:
    """For some days the meter is stuck, reads zero, or is in another unit."""
    readings, slots = series.load.ravel(), series.load.shape[1]
    for _ in range(rng.integers(1, 4)):
        first = _some_day(series, rng) * slots + rng.integers(slots)
        wrong = readings[first : first + int(rng.uniform(0.3, 6) * slots) + 1]
        wrong[:] = wrong[0] if rng.random() < 0.25 else wrong * rng.choice([0, 0, 1000, 0.001])


def gaps(series: Series, rng: Random) -> None:
    readings, slots = series.load.ravel(), series.load.shape[1]
    for _ in range(rng.integers(1, 12)):
        first = _some_day(series, rng) * slots + rng.integers(slots)
        readings[first : first + int(rng.lognormal(0, 1.5) * slots) + 1] = np.nan


# Each fault of the meter, with its chance. The load that was used is still what is to be forecast.
OF_THE_METER = {spikes: 0.1, wrong_days: 0.1, gaps: 0.12}
