"""Lives: stretches of series as a new meter would meet them, each with a pool to borrow from."""

import functools
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from streamgain._core.jit import Array

from . import changes, effects
from .effects import Source
from .series import DAY_OFF, DataSet, Series, felt_temperatures, gaps_filled

YEAR = 365
GENERIC_SOURCES = 64  # The pretrained pool has so many series.
# Every local pool has so many of those too, with the weight of this many local sources in all.
GENERIC_IN_LOCAL, GENERIC_WEIGHT = 6, 0.15
# The chances that a life borrows from its own set, or from another, and not the pretrained pool.
LOCAL, MISMATCHED = 0.45, 0.06
CONTROL = 0.04  # The chance that it borrows no weights.
NO_WEATHER, NO_SUN = 0.08, 0.3
SCALE_DAYS = 41  # A day's errors are weighed by the naive errors of so many days around it.


class Lives(NamedTuple):
    """Lives laid end to end. Each array has an entry for each day, and most one for each slot."""

    readings: Array
    loads: Array  # What was used, whatever the meter read.
    air: Array
    walls: Array
    irradiance: Array
    flags: Array
    calendar: Array  # The regressor's features of the calendar.
    weights: Array  # The regressors', by part and feature.
    typical: Array  # The pool's load on this kind of day.
    pool: Array  # How much of the pool is local, its noise, and whether its weights are borrowed.
    age: Array
    scale: Array  # The size of a naive forecast's errors, by which a day's are weighed.


class Pool(NamedTuple):
    source: Source
    local: float  # In years of readings.


def life_of(read: Series, loads: Array, pool: Pool, borrowing: bool = True) -> Lives:
    """`read` has what the meter gave, and `loads` what was used."""
    days, kinds = len(loads), effects.kinds_of(read.flags)
    priors = effects.priors_of(pool.source, borrowing)
    noise = np.mean([fit.noise_variance for fit in pool.source.fits])
    about = [np.log1p(pool.local), np.log(noise) / 2 + 2.5, borrowing]
    arrays = (
        read.load,
        loads,
        *felt_temperatures(read.temperature),
        gaps_filled(read.irradiance),
        read.flags,
        effects.calendar_features(read.flags),
        effects.weights_of(effects.rows_of(read), priors),
        pool.source.typical[kinds],
        np.tile(about, (days, 1)),
        np.arange(days),
        _naive_errors(loads, read.flags[:, DAY_OFF]),
    )
    return Lives(*(np.asarray(values, np.float32) for values in arrays))


def _naive_errors(loads: Array, off: Array) -> Array:
    """Around each day, the mean error of the last like day's load or of last week's, if less."""

    def around(values: Array) -> Array:
        known = np.isfinite(values)
        total, count = (
            ndimage.uniform_filter1d(part.mean(axis=1), SCALE_DAYS, mode="constant")
            for part in (np.where(known, values, 0.0), known.astype(float))
        )
        return np.where(count > 0.1, total / np.maximum(count, 0.1), np.nan)

    daily, weekly = np.full((2, *loads.shape), np.nan)
    daily[1:] = np.where((off[1:] == off[:-1])[:, None], np.abs(np.diff(loads, axis=0)), np.nan)
    weekly[7:] = np.abs(loads[7:] - loads[:-7])
    return np.fmin(around(daily), around(weekly)) + 0.005 * around(np.abs(loads))


def joined(lives: Sequence[Lives]) -> Lives:
    return Lives(*map(np.concatenate, zip(*lives, strict=True)))


def local_pool(sources: Sequence[Source], generic: Sequence[Source]) -> Pool:
    years = np.array([source.days for source in sources]) / YEAR
    generic = generic[:GENERIC_IN_LOCAL]
    shares = np.append(years, np.full(len(generic), GENERIC_WEIGHT / len(generic)))
    return Pool(effects.pooled([*sources, *generic], shares), float(years.sum()))


def pretrained_pool(generic: Sequence[Source]) -> Pool:
    return Pool(effects.pooled(generic, np.ones(len(generic))), 0.0)


class Simulation:
    """Draws lives of one step from some sets, each of which is chosen by its weight."""

    def __init__(self, sets: Sequence[DataSet], slots: int, seed: int) -> None:
        fine = [
            s._replace(series=[x for x in s.series if x.load.shape[1] % slots == 0]) for s in sets
        ]
        self.sets, self.slots = [one for one in fine if one.series], slots
        self.odds = np.array([one.weight for one in self.sets]) / sum(s.weight for s in self.sets)
        self._source = functools.cache(self._fitted)
        self.rng = np.random.default_rng(seed)
        self.generic: list[Source] = []
        while len(self.generic) < GENERIC_SOURCES:
            chosen, place = self._some_series()
            last = self.sets[chosen].series[place].first_day + YEAR
            self.generic += filter(None, [self._source(chosen, place, last, YEAR, None)])
        self.pretrained = pretrained_pool(self.generic)

    def _some_series(self) -> tuple[int, int]:
        chosen = int(self.rng.choice(len(self.sets), p=self.odds))
        return chosen, int(self.rng.integers(len(self.sets[chosen].series)))

    def _on_grid(self, series: Series, slot: int | None) -> Series:
        return series.coarser(self.slots) if slot is None else series.at_slot(slot)

    def _fitted(
        self, chosen: int, place: int, end: int, days: int, slot: int | None
    ) -> Source | None:
        """A series as a source, from its days before `end`, or from its first if those are few."""
        series = self.sets[chosen].series[place]
        first = min(max(end - days - series.first_day, 0), max(len(series.load) - days, 0))
        return effects.source_of(self._on_grid(series.days(first, days), slot))

    def _pool(self, chosen: int, place: int, start: int, slot: int | None) -> Pool:
        rng, draw = self.rng, self.rng.random()
        if draw > LOCAL + MISMATCHED:
            return self.pretrained
        if draw > LOCAL:
            chosen, slot = self._some_series()[0], None
        others = np.delete(np.arange(len(self.sets[chosen].series)), [place] * (draw <= LOCAL))
        others = rng.permutation(others)[: rng.choice([1, 1, 3, 8, 16, 16])]
        days = int(rng.choice([YEAR, 90, 30], p=[0.8, 0.1, 0.1]))
        end = start // 91 * 91  # Lives that begin in one season share their sources' fits.
        sources = list(filter(None, (self._source(chosen, i, end, days, slot) for i in others)))
        return local_pool(sources, self.generic) if sources else self.pretrained

    def life(self) -> Lives | None:
        """None if the stretch that was drawn has too few readings."""
        rng, (chosen, place) = self.rng, self._some_series()
        whole = self.sets[chosen].series[place]
        days = min(int(rng.choice([45, 120, 300], p=[0.4, 0.35, 0.25])), len(whole.load))
        by_slot = self.slots == 1 and whole.load.shape[1] == 24 and rng.random() < 0.25
        slot = int(rng.choice([8, 8, 13, 18])) if by_slot else None
        series = self._on_grid(whole.days(rng.integers(len(whole.load) - days + 1), days), slot)
        if np.isfinite(series.load).mean() < 0.7 or not np.nanstd(series.load) > 0:
            return None
        series.load[:] /= np.nanmean(np.abs(series.load))
        series.load.ravel()[: rng.integers(self.slots) * (rng.random() < 0.3)] = np.nan
        series.temperature[:] += rng.normal(0, 1)
        self._apply(changes.OF_THE_SITE, series)
        loads = series.load.copy()
        self._apply(changes.OF_THE_METER, series)
        if rng.random() < NO_WEATHER:
            series.temperature[:] = np.nan
        if rng.random() < NO_SUN:
            series.irradiance[:] = np.nan
        pool = self._pool(chosen, place, series.first_day, slot)
        return life_of(series, loads, pool, borrowing=rng.random() > CONTROL)

    def _apply(self, chances: dict, series: Series) -> None:
        for change, chance in chances.items():
            if self.rng.random() < chance:
                with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                    change(series, self.rng)

    def lives(self, count: int, seed: int) -> Lives:
        self.rng, found = np.random.default_rng(seed), []
        while len(found) < count:
            found += filter(None, [self.life()])
        return joined(found)
