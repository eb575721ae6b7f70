"""Which of a file's tables to read, where it has the same readings at several steps."""

import copy
import dataclasses
import math
from typing import NamedTuple

import numpy as np

from ..layouts.layout import AIR, LOAD
from ..options import ReadOptions
from ..tables.table import NoTable, Sheet, Table
from ..text import words
from ..text.stamps import DAY, HOUR
from . import guess, time
from .draft import Draft, InDoubt


class _Survey(NamedTuple):
    step: float  # It is infinite if the table has one time only, or has no days.
    first: float
    last: float
    series: frozenset[object]  # It is empty if the table has nothing that can be read.


def at_one_step(sheets: list[Sheet], options: ReadOptions) -> list[Sheet]:
    """Keep the tables whose step is nearest to the wanted one, and those of other series or times.

    Hours are wanted even for days, since a day's value may be their mean or their peak.
    """
    quiet = dataclasses.replace(options, notes=[], matched=set())
    surveys, wanted = [_survey(sheet, quiet) for sheet in sheets], min(options.step, HOUR)

    def rank(i: int) -> tuple[bool, bool, float]:
        return not surveys[i].series, surveys[i].step > wanted, abs(surveys[i].step - wanted)

    def yields(one: int, other: int) -> bool:
        (step, first, last, series), theirs = surveys[one], surveys[other]
        overlaps = first <= theirs.last and theirs.first <= last
        continues = step == math.inf and sheets[one].header == sheets[other].header and not overlaps
        if not theirs.series or step == theirs.step or continues:
            return False
        return step > DAY or not series or (overlaps and not series.isdisjoint(theirs.series))

    kept: list[int] = []
    for i in sorted(range(len(sheets)), key=rank):
        if not any(yields(i, other) for other in kept):
            kept.append(i)
    return [sheets[i] for i in sorted(kept)]


def _survey(sheet: Sheet, options: ReadOptions) -> _Survey:
    """A table with a bad cell counts as one that can be read, so that the cell is named."""
    found = _Survey(min(options.step, HOUR), -math.inf, math.inf, frozenset())
    try:
        times = np.unique(time.guess(Draft(Table([copy.copy(sheet)], options))).times)
        step = float(np.median(np.diff(times))) if len(times) > 1 else math.inf
        found = _Survey(step, times[0], times[-1], frozenset())
        layout = guess.layout_of(table := Table([copy.copy(sheet)], options))
    except NoTable:
        return found._replace(step=math.inf)
    except InDoubt:
        return found
    except ValueError:
        return found._replace(series=frozenset([()]))
    series: list[object] = [()] * bool(layout.having(*AIR, "periods", "add"))
    if not options.of_weather:
        series += [words.stem(table.header[i]) for i in layout.having(LOAD[0])]
    if series and (key := layout.first("series")) is not None:
        series = list(table.text(key)[1])
    return found._replace(series=frozenset(series))
