"""How long each reading's interval is, where only its stamp is given."""

import numpy as np
import pandas as pd

from ..text.arrays import Bools, Ints
from ..text.stamps import DAY, HOUR
from .model import CLOSES, DAYS, SPAN, WHOLE_DAY, run_starts

# It takes this many equal gaps in a row to show a finer step. Fewer may be extra readings.
SHORTEST_RUN = 3
NEARLY_DAILY = 20 * HOUR  # A meter that is read by hand is not read at the same time each day.


def lengths(keys: Ints, meanings: Ints) -> Ints:
    """Infer the length of each reading's interval, in seconds.

    `keys` are sorted, and those that close their interval are one second early.
    """
    days = keys // DAY
    heads = run_starts(days)
    days, sizes = days[heads], np.diff(heads, append=len(keys))
    gaps = np.diff(keys, append=keys[-1] + SPAN)
    steps, doubtful = _by_day(keys, gaps, days, heads, meanings[heads] == WHOLE_DAY)
    found = np.repeat(steps, sizes)
    if doubtful.any():
        finer = np.add.reduceat((gaps > 0) & (2 * gaps <= found), heads, dtype=np.int64)
        for i in np.flatnonzero(doubtful & (finer >= SHORTEST_RUN)):
            rows = slice(heads[i], heads[i] + sizes[i])
            found[rows] = _within_day(keys[rows], int(steps[i]), meanings[heads[i]] == CLOSES)
    return found


def _by_day(keys: Ints, gaps: Ints, days: Ints, heads: Ints, dated: Bools) -> tuple[Ints, Bools]:
    """Return each day's step, and whether it had to be guessed from other days.

    Two full days in a row at the same step establish that step.
    """
    counts = np.add.reduceat(gaps > 0, heads, dtype=np.int64)
    spans = keys[np.append(heads[1:], len(gaps)) - 1] - keys[heads]
    day_steps = np.where((counts > 1) & (spans * counts == DAY * (counts - 1)), DAY // counts, 0)
    paired = (day_steps[1:] == day_steps[:-1]) & (np.diff(days) == 1)
    # Elsewhere than at a series' ends, one such day may as well have lost every other reading.
    series = days // DAYS
    at_end = (np.diff(series, prepend=-1) != 0) | (np.diff(series, append=-1) != 0)
    in_a_pair = np.append(paired, False) | np.append(False, paired)
    day_steps *= in_a_pair | (at_end & (day_steps <= HOUR))
    doubtful = (day_steps == 0) & ~dated
    if doubtful.any():
        known = pd.Series(np.where(day_steps, day_steps, np.nan)).groupby(series)
        steps = np.fmax(known.ffill().to_numpy(), known.bfill().to_numpy())
        if np.isnan(steps).any():
            within = (gaps > 0) & (gaps < SPAN // 2)
            minutes = pd.Series(np.maximum(gaps[within] / 60, 1).round())
            usual = minutes.groupby(keys[within] // SPAN).quantile(0.25, "lower")
            typical = 60 * usual.reindex(series).fillna(usual.median()).to_numpy()
            steps = np.where(np.isnan(steps), np.where(typical < NEARLY_DAILY, typical, DAY), steps)
        day_steps = steps.astype(np.int64)
    return np.where(dated, DAY, day_steps), doubtful


def _within_day(keys: Ints, step: int, closing: bool) -> Ints:
    """Return the intervals' lengths on a day that may change between `step` and a finer one."""
    times, rows = np.unique(keys % DAY + closing, return_inverse=True)
    gaps = np.diff(times)
    fine = int(np.bincount(gaps[2 * gaps <= step], minlength=1).argmax())
    run = np.convolve(gaps == fine, np.ones(SHORTEST_RUN, int)).max(initial=0)
    if not fine or step % fine or run < SHORTEST_RUN or (times % fine != times[0] % fine).any():
        return np.full(len(keys), step)
    room = np.diff(times, prepend=0) if closing else np.diff(times, append=DAY)
    return np.where((room >= step) & (times % step == 0), step, fine)[rows]
