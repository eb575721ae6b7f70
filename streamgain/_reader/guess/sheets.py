"""Which of a file's tables to read, where it has the same readings at several steps."""

import copy
import dataclasses
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..intervals import collect
from ..intervals.model import Collected, Readings
from ..layouts.layout import AIR
from ..options import ReadOptions
from ..tables.table import NoTable, Sheet, Table
from ..text import words
from ..text.stamps import DAY, HOUR
from . import guess, time
from .draft import Draft, InDoubt

COVERED = 0.8  # A table is within another if this share of its span is.
ALIKE = 0.1  # Two tables have the same load if their sums or their means differ by no more.


class _Survey(NamedTuple):
    step: float  # It is infinite if the table has one time only, or has no days.
    start: float = -math.inf
    end: float = math.inf
    usable: bool = False  # It has the load, or the temperature, that it was given for.
    loads: Sequence[Readings] = ()
    series: frozenset[object] = frozenset()

    def share_within(self, other: "_Survey") -> float:
        both = min(self.end, other.end) - max(self.start, other.start)
        return both / (self.end - self.start) if math.isfinite(self.start) else 1.0

    def agrees_with(self, other: "_Survey") -> bool:
        if not (self.loads and other.loads):
            return True
        if self.series.isdisjoint(other.series):
            return False
        span = max(self.start, other.start), min(self.end, other.end)
        ours, theirs = (one._sum_and_mean(*span) for one in (self, other))
        return bool(np.isclose(ours, theirs, rtol=ALIKE, atol=0).any())

    def _sum_and_mean(self, start: float, end: float) -> list[float]:
        inside = [p.values[(p.stamps.times >= start) & (p.stamps.times < end)] for p in self.loads]
        values = np.abs(np.concatenate(inside))
        return [np.nansum(values), np.nansum(values) / max(np.isfinite(values).sum(), 1)]


def at_one_step(sheets: list[Sheet], options: ReadOptions) -> list[Sheet]:
    """Leave out each table that repeats another at some other step.

    Of two that span the same days, hours are kept, since a day's value may be their mean or peak.
    """
    quiet = dataclasses.replace(options, notes=[], matched=set())
    surveys, wanted = [_survey(sheet, quiet) for sheet in sheets], min(options.step, HOUR)

    longest = wanted if options.of_weather else options.step

    def rank(i: int) -> tuple[bool, bool, float]:
        return not surveys[i].usable, surveys[i].step > wanted, abs(surveys[i].step - wanted)

    def repeats(i: int, j: int) -> bool:
        one, other = surveys[i], surveys[j]
        within = one.share_within(other)
        continues = one.step == math.inf and sheets[i].header == sheets[j].header and within <= 0
        if not other.usable or one.step == other.step or continues:
            return False
        if not one.usable or one.step > DAY:
            return True
        too_coarse, fits = one.step > longest >= other.step, other.step <= max(longest, one.step)
        return fits and within > (0 if too_coarse else COVERED) and one.agrees_with(other)

    kept: list[int] = []
    for i in sorted(range(len(sheets)), key=rank):
        if not any(repeats(i, other) for other in kept):
            kept = [*(other for other in kept if not repeats(other, i)), i]
    return [sheets[i] for i in sorted(kept)]


def _survey(sheet: Sheet, options: ReadOptions) -> _Survey:
    """A table with a bad cell counts as usable, so that the cell is named and not passed over."""
    found = _Survey(min(options.step, HOUR))
    try:
        times = np.unique(time.guess(Draft(Table([copy.copy(sheet)], options))).times)
        step = float(np.median(np.diff(times))) if len(times) > 1 else math.inf
        found = _Survey(step, times[0], times[-1] + (step if len(times) > 1 else 1))
        layout = guess.layout_of(table := Table([copy.copy(sheet)], options))
        if options.of_weather:
            return found._replace(usable=bool(layout.having(*AIR, "periods")))
        loads = list(collect.load(table, layout, Collected()).values())
    except NoTable:
        return found._replace(step=math.inf)
    except ValueError as error:
        return found._replace(usable=not isinstance(error, InDoubt))
    # A series that is named for its column is the same in "Hourly kWh" and in "Daily kWh".
    spelling: Any = str if layout.having("series") else words.stem
    series = frozenset(spelling(track.name) for part in loads for track in part.tracks)
    return found._replace(usable=True, loads=loads, series=series)
