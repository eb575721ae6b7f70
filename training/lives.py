"""Lives: stretches of series as a new meter would meet them, each with a pool to borrow from."""

import functools
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import signal

from streamgain._core.jit import Array
from streamgain._forecaster.engine import Engine
from streamgain._forecaster.inputs import schema
from streamgain._forecaster.inputs.grid import Grid
from streamgain._forecaster.options import Options
from streamgain._forecaster.priors import pretrained
from streamgain._forecaster.priors.fitting import SeriesFit, fit_series
from streamgain._forecaster.priors.pool import Panel

from . import changes, simulated
from .changes import Input
from .series import DataSet, Series

YEAR = 365
LENGTHS = {12: 0.38, 35: 0.38, 120: 0.16, 330: 0.08}  # A life's days, with their chances.
# The chances that a life borrows from its own set, or from another, and not the pretrained pool.
LOCAL, MISMATCHED = 0.44, 0.035
UNLIKE_ITS_SET = 0.35  # A factor on the chance of being another kind of site, with a local pool.
POOL_SIZES = 1, 1, 3, 8, 16, 16
CONTROL = 0.06  # The chance that it borrows no weights.
# The chances that it has no temperatures, that it has forecasts of its weather, and has no sun.
NO_WEATHER, FORECASTS, NO_SUN = 0.07, 0.15, 0.3
FURTHER_INPUT = 0.08  # The chance that it has one, as its sources then do.
SOUTHERN = "AU"  # The pretrained sources need only some country of the right hemisphere.


class Life(NamedTuple):
    engine: Engine
    rows: Array  # What the meter gave, with a row for every step.
    loads: Array  # What was used, by day and slot.


class Simulation:
    """Draws lives of one step from some sets, each of which is chosen by its weight."""

    def __init__(self, sets: Sequence[DataSet], grid: Grid, seed: int) -> None:
        fine = [
            s._replace(series=[x for x in s.series if x.load.shape[1] % grid.slots == 0])
            for s in sets
        ]
        real, self.grid = [one for one in fine if one.series], grid
        self.rng = np.random.default_rng(seed)
        self.sets = real + simulated.sets_beside(real, self.rng) if real else []
        self.odds = np.array([one.weight for one in self.sets]) / sum(s.weight for s in self.sets)
        self._source = functools.lru_cache(maxsize=5000)(self._fitted)
        self._pretrained = functools.cache(lambda panel: Engine.of(panel.sources(), Options()))

    def life(self) -> Life | None:
        """None if the stretch that was drawn has too few readings."""
        rng, (chosen, place) = self.rng, self._some_series()
        whole = self.sets[chosen].series[place]
        days = min(int(rng.choice([*LENGTHS], p=[*LENGTHS.values()])), len(whole.load))
        by_slot = self.grid.daily and whole.load.shape[1] == 24 and rng.random() < 0.25
        slot = int(rng.choice([8, 13, 18])) if by_slot else None
        series = self._on_grid(whole.days(rng.integers(len(whole.load) - days + 1), days), slot)
        if np.isfinite(series.load).mean() < 0.7 or not np.nanstd(series.load) > 0:
            return None
        series.load[:] /= np.nanmean(np.abs(series.load))
        series.load.ravel()[: rng.integers(self.grid.slots) * (rng.random() < 0.3)] = np.nan
        further = changes.INPUTS[rng.integers(len(changes.INPUTS))]
        further = further if rng.random() < FURTHER_INPUT else None
        draw = 0 if further else rng.random()  # It says what the life borrows from.
        if draw > LOCAL or rng.random() < UNLIKE_ITS_SET:
            self._apply(changes.OF_THE_KIND, series)
        self._apply(changes.OF_THE_SITE, series)
        columns = [further.added_to(series, rng)] if further else []
        loads = series.load.copy()
        self._apply(changes.OF_THE_METER, series)
        if rng.random() < NO_WEATHER:
            series.temperature[:] = np.nan
        if rng.random() < NO_SUN:
            series.irradiance[:] = np.nan
        rows = np.hstack([series.rows(), *columns])
        if rng.random() < FORECASTS:
            self._add_forecasts(rows)
        engine = self._engine(chosen, place, series, slot, further, draw)
        rows = rows[:, : engine.rows.schema.width].copy()  # Perhaps no source could be fitted.
        return Life(engine.control if rng.random() < CONTROL else engine, rows, loads)

    def _some_series(self) -> tuple[int, int]:
        chosen = int(self.rng.choice(len(self.sets), p=self.odds))
        return chosen, int(self.rng.integers(len(self.sets[chosen].series)))

    def _on_grid(self, series: Series, slot: int | None) -> Series:
        return series.coarser(self.grid.slots) if slot is None else series.at_slot(slot)

    def _fitted(
        self, chosen: int, place: int, end: int, days: int, slot: int | None, further: Input | None
    ) -> SeriesFit | None:
        """A series as a source, from its days before `end`, or from its first if those are few."""
        series = self.sets[chosen].series[place]
        first = min(max(end - days - series.first_day, 0), max(len(series.load) - days, 0))
        series = self._on_grid(series.days(first, days), slot)
        columns = [further.added_to(series, self.rng)] if further else []
        return fit_series(str(place), np.hstack([series.rows(), *columns]), self.grid)

    def _engine(
        self,
        chosen: int,
        place: int,
        series: Series,
        slot: int | None,
        further: Input | None,
        draw: float,
    ) -> Engine:
        rng, country = self.rng, SOUTHERN if self.sets[chosen].southern else None
        ignores_weather = np.isnan(series.temperature).all() and rng.random() < 0.7
        shipped = pretrained.panel(country, self.grid, None if ignores_weather else False)
        if draw > LOCAL + MISMATCHED:
            return self._pretrained(shipped)
        if draw > LOCAL:
            chosen, slot = self._some_series()[0], None
        others = np.delete(np.arange(len(self.sets[chosen].series)), [place] * (draw <= LOCAL))
        others = rng.permutation(others)[: rng.choice([1, 2] if further else POOL_SIZES)]
        days = int(rng.choice([YEAR, 120], p=[0.9, 0.1]))
        end = series.first_day // 182 * 182  # Lives that begin in one half year share their fits.
        fits = list(
            filter(None, (self._source(chosen, i, end, days, slot, further) for i in others))
        )
        extras = ("further",) if further else ()
        panel = Panel(fits, None, extras, self.grid, shipped.sources()) if fits else shipped
        return Engine.of(panel.sources(), Options())

    def _add_forecasts(self, rows: Array) -> None:
        """Their errors last for some hours, and the sun's are biased."""
        kept = np.exp(-self.grid.minutes / 600)
        shocks = self.rng.normal(0, np.sqrt(1 - kept**2), (2, len(rows)))
        degrees, sun = signal.lfilter([1], [1, -kept], shocks) * self.rng.uniform(0.5, 1.5)
        rows[:, schema.TEMPERATURE_FORECAST] = rows[:, schema.TEMPERATURE] + 1.5 * degrees
        rows[:, schema.IRRADIANCE_FORECAST] = rows[:, schema.IRRADIANCE] * np.exp(
            0.25 * sun + self.rng.normal(0, 0.15)
        )

    def _apply(self, chances: dict, series: Series) -> None:
        for change, chance in chances.items():
            if self.rng.random() < chance:
                with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                    change(series, self.rng)
