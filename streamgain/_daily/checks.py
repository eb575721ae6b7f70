"""Checking a morning's rows against what the state holds, before any of them is stored."""

import statistics
import warnings
from collections.abc import Mapping

import numpy as np

from .._core.jit import Array
from .._forecaster.engine import Engines
from .._forecaster.inputs.history import with_load
from .._forecaster.inputs.schema import LOAD, TICK
from .._live import notes, roll
from .._live.log import END
from .._live.store import Store
from .._live.tuning import LONG_GAP
from .._tables.columns import TOTAL, checked_rows
from .._tables.request import Request
from .._text import listing
from . import sizes
from .intake import Intake

# A reading that is more days than this ahead of the other meters' is not stored. One that is less
# may be right, so it is kept, and is only left unused.
MISDATED_DAYS = 7
OPEN_DAYS = 2  # The open day may be so far beyond the last stored one, as a count closes it.


class Checks:
    def __init__(self, store: Store, engines: Engines, intake: Intake) -> None:
        self.store, self.engines, self.intake = store, engines, intake
        self.grid, self.aside = engines.panel.grid, intake.aside
        self.lasts = {name: store.log(name).last_tick() for name in intake.known}

    def sound(self, series: Mapping[str, Array], request: Request) -> dict[str, Array]:
        """The rows of the meters that are not set aside. If that leaves none, it raises."""
        for name, rows in series.items():
            self._check(name, rows, request.totals)
        found = {name: rows for name, rows in series.items() if name not in self.aside.reasons}
        read = [name for name, rows in found.items() if len(with_load(rows))]
        joiners = [name for name in read if not self.lasts.get(name)]
        # Zeros and joiners fit any unit, so they cannot vouch for a file with several bad meters.
        if len(self.aside.reasons) > 1:
            read = [name for name in read if with_load(found[name])[:, LOAD].any()]
            read = [name for name in read if name not in joiners]
        self.aside.refuse_unless_some_of(read)
        self.aside.warn()
        self._warn_of_fragments(found)
        for name in joiners:
            site = request.sites.get(name) or notes.site_of(self.store.log(name))
            if doubt := sizes.unexpected(name, found[name], site.expected_load):
                warnings.warn(doubt, stacklevel=2)
        return found

    def _check(self, name: str, rows: Array, totals: bool) -> None:
        intake, log, last = self.intake, self.store.log(name), self.lasts.get(name, 0)
        if totals and name.casefold() == TOTAL and self.lasts and name not in self.lasts:
            self.aside.add(name, "That is the name of the sum of all series.")
        try:
            checked_rows(name, self.engines.of(name), rows)
        except ValueError as error:
            self.aside.add(name, str(error))
        if intake.new_form:
            return
        written = rows[:, LOAD] if (own := intake.written(name)) is None else own
        how = sizes.other_size(rows, written, log, last, self.grid, name in intake.unsure)
        if intake.new_scale:
            how = how or sizes.other_scale(rows, log, last, self.grid, intake.memory.scale)
        if how:
            self.aside.add_unlike(name, how)

    def _warn_of_fragments(self, series: Mapping[str, Array]) -> None:
        """Readings that make no whole step are lost, unless they are of the day that is open."""
        lost = []
        for name, day in self.intake.last_days().items():
            if name in series and self.lasts.get(name) and not len(with_load(series[name])):
                is_open = 0 <= day - self.grid.place(self.lasts[name])[0] <= OPEN_DAYS
                lost += [] if is_open else [name]
        if lost:
            warnings.warn(
                f"The readings of {listing(lost)} make up no whole step, so none was stored. To "
                "correct an earlier day, give all of it.",
                stacklevel=2,
            )

    def strays(self, series: Mapping[str, Array]) -> dict[str, int]:
        """Where some meters have a few readings far ahead of the file's others, the first of them.

        A lone meter has only its own to go by, so there they must follow a long gap.
        """
        if not self.lasts or self.intake.new_form:
            return {}
        ticks = {name: with_load(rows)[:, TICK] for name, rows in series.items()}
        ticks = {name: own for name, own in ticks.items() if len(own)}
        usual, found = statistics.median_low([own[-1] for own in ticks.values()] or [0]), {}
        for name, own in ticks.items():
            after = min(int(own[-1]), self.lasts.get(name, 0) - 1)
            stored = [reading.tick for reading in self.store.log(name).between(after, END)]
            before_gaps = own[:-1][np.diff(own) > LONG_GAP * self.grid.day_ticks]
            usual = before_gaps[-1] if len(ticks) == 1 and len(before_gaps) else usual
            if first := roll.first_stray(np.union1d(own, stored), usual, MISDATED_DAYS, self.grid):
                found[name] = first
                remedy = "Delete them" if first in stored else "Give them again, rightly dated"
                warnings.warn(
                    f"Readings of {name!r} are dated {self.grid.stamp_of(first)}, far beyond the "
                    f"others, and are set aside. {remedy}.",
                    stacklevel=2,
                )
        return found
