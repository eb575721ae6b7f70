"""Irradiance at the table's step. A reading is its interval's mean, so it is never interpolated."""

import numpy as np

from ..intervals.model import Intervals, run_starts
from ..intervals.moments import integrals
from ..text.arrays import Floats, Ints
from ..text.stamps import DAY, HOUR

LONGEST_READING = 6 * HOUR  # A longer mean does not tell when the sun shone.
DARK = 5  # W/m². A short gap between readings that are no brighter is in the night.


def on_steps(station: Intervals, times: Ints, step: int) -> Floats:
    """Return each step's mean of the readings that overlap it, if they cover half of it."""
    station = station.take((station.lengths <= LONGEST_READING) & ~station.repeated())
    if not len(station.starts):
        return np.full(len(times), np.nan)
    starts, lengths, values = _with_last_dark_hour(station)
    lengths = np.minimum(lengths, np.diff(starts, append=starts[-1] + DAY))
    opens = times // step * step
    covered, energy = integrals(starts, lengths, values * lengths, opens, step)
    means = (energy / np.maximum(covered, 1)).round(6)
    # A reading that is the step itself is kept to the last digit.
    same = np.minimum(starts.searchsorted(opens), len(starts) - 1)
    means = np.where((starts[same] == opens) & (lengths[same] == step), values[same], means)
    return np.where(2 * covered >= step, means, np.nan)


def _with_last_dark_hour(station: Intervals) -> Intervals:
    """Add the last interval of the last day, which a file of closing stamps up to 23:00 lacks."""
    end, length = station.starts[-1] + station.lengths[-1], station.lengths[-1]
    if station.values[-1] or length > HOUR or (end + length) % DAY:
        return station
    return Intervals(*map(np.append, station, (end, length, 0.0)))


def over_whole_days(block: Intervals, means: Floats) -> Floats:
    """Correct each day's mean of its readings for the time that they do not cover.

    A gap in the night counts as zero. A day that lacks more than an hour of daylight is left empty.
    """
    starts, lengths, values = block
    heads = run_starts(starts // DAY)
    lasts = np.append(heads[1:], len(starts)) - 1
    following, lit = np.append(starts[1:], 0), values > DARK
    following[lasts] = (starts[lasts] // DAY + 1) * DAY
    next_lit = np.append(lit[1:], False)
    next_lit[lasts] = False
    gaps, early = np.maximum(following - starts - lengths, 0), starts[heads] % DAY
    in_light = np.add.reduceat(gaps * (lit | next_lit), heads) + early * lit[heads]
    in_dark = np.add.reduceat(gaps, heads) + early - in_light
    in_day = np.minimum(lengths, DAY - starts % DAY)
    energy, covered = (np.add.reduceat(part, heads) for part in (values * in_day, in_day))
    corrected = np.where(in_dark > 0, energy / (covered + in_dark), means)
    return np.where(in_light > HOUR, np.nan, corrected)
