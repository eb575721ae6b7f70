"""What a series has shown in its weeks, its fortnights and its bills, beside its plain forecast."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from ..._core.jit import Array
from ..inputs.climate import anomaly_variance, season
from ..inputs.features import FIRST_WEATHER, SUN, calendar_features, weather_features
from ..inputs.grid import Grid
from ..inputs.history import daily_means
from ..inputs.schema import DAY, DAY_OFF, TEMPERATURE
from ..inputs.temperature_unit import in_fahrenheit
from ..inputs.weather import Lags
from ..model.buffers import SATURDAY, WEEKS, WORKING, Model
from ..model.ledger import LEAST_READ
from ..model.past import LIKE_FADING
from ..model.screen import WEEK
from ..model.tuning import UNLIKE_WEIGHT
from ..priors import pretrained
from ..priors.seasons import NET_SHIFT, SHIFT, logarithm, week_of
from .process import HARMONICS, Spans

# The context measures a day's noise, and how far a pool's seasons differ, beside this share.
USUAL_SPREAD = 0.05
SMOOTHED_WEEKS = 3.0
SMALL_SEASON = 0.1


class Seen(NamedTuple):
    """A span's days, and their means. A temperature is standardised, or NaN if it is not known."""

    days: Array
    load: float
    temperature: float = np.nan
    spread: float = 0.0  # Of the days' temperatures.
    sunshine: float = np.nan
    plain: float = np.nan  # Its plain forecast as a share of the level, if that is known exactly.


def seen_in_bills(
    bills: Sequence[tuple[int, int, float]], rows: Array, climate: Any, grid: Grid
) -> list[Seen]:
    """A bill gets the rows' temperatures if they cover most of its days."""
    days, seen = daily_means(rows), []
    for first, last, energy in bills:
        span = Seen(np.arange(first, last + 1.0), energy / len(grid.of_days(first, last)))
        degrees = days[np.isin(days[:, DAY], span.days), TEMPERATURE]
        if climate.deviation and np.count_nonzero(~np.isnan(degrees)) > 0.8 * len(span.days):
            degrees = (degrees - climate.centre) / climate.deviation
            span = Seen(*span[:2], float(np.nanmean(degrees)), float(np.nanstd(degrees)))
        seen.append(span)
    return seen


class Shown:
    """One series' model, as the process needs it. `flags` gives a day's calendar."""

    def __init__(self, model: Model, flags: Callable[[int], Any], country: str | None) -> None:
        self._model, self._flags, totals = model, flags, model.memory.window.totals
        self._weights, lender = model.memory.adjustment.weights.mean(axis=0), model.constants.lender
        self._sign = -1 if (country or "").partition("-")[0] in pretrained.SOUTHERN else 1
        self.shift, self.is_unread = NET_SHIFT if totals.negative else SHIFT, not totals.level
        self.level = totals.level or model.memory.guess.load
        self._usual = lender.typical[[WORKING, SATURDAY]].mean(axis=1)
        self._sunshine = 0.0
        noise = 0.0
        self.seen: list[Seen] = []
        if totals.level:
            noise = self._take_window()
            self._take_ledger()
        pool, rest = lender.seasons.totals, (self._usual[0] - self._usual[1]) / (1 + self.shift)
        unlike = pool.seen * np.log(pool.spread / (pool.seen or 1) / USUAL_SPREAD + 0.3)
        of_pool = pool.seen, unlike * (pool.few < pool.seen), pool.few
        self.context = np.array(
            [1.0, *of_pool, noise, np.clip(3 * rest, -1, 2), totals.negative, self.is_unread]
        )

    def _take_window(self) -> float:
        """Return the logarithm of the days' noise."""
        window, effects = self._model.memory.window, self._model.memory.adjustment.effects
        places = np.arange(window.totals.count, 0, -1) if window.totals.count else np.zeros(1, int)
        loads, days = window.loads[:, places], np.asarray(window.days)[places]
        believed = (abs(loads) >= days["floor"]) & (abs(loads) <= window.totals.ceiling)
        counts = (believed := believed & (days["believed"] > 0)).sum(axis=0)
        kept = counts >= LEAST_READ * counts.max()
        load, effect, degrees, sun = (
            np.where(believed, table[:, places], 0.0).sum(axis=0)[kept] / counts[kept].clip(1)
            for table in (window.loads, effects, window.temperatures, window.sunshine)
        )
        dates = window.dates[places[kept], DAY]
        off = window.dates[places[kept], DAY_OFF].astype(int)
        adjusted, self._sunshine = load / self.level - effect, sun.mean()
        like = LIKE_FADING[places[kept]] * np.where(off == np.c_[[0, 1]], 1.0, UNLIKE_WEIGHT)
        self._usual = like @ adjusted / like.sum(axis=1)
        weeks, plain = (dates[-1] - dates) // WEEK, self._usual[off] + effect
        for own in (weeks == week for week in np.unique(weeks)[::-1]):
            weather = degrees[own].mean(), degrees[own].std(), sun[own].mean()
            self.seen.append(Seen(dates[own], load[own].mean(), *weather, plain[own].mean()))
        changes = np.abs(np.diff(adjusted - self._usual[off])) / (1 + self.shift)
        noise = (changes.clip(0, 1).sum() + USUAL_SPREAD) / (len(changes) + 1)
        return float(np.log(noise / USUAL_SPREAD + 0.1))

    def _take_ledger(self) -> None:
        earlier = []
        for x in sorted((x for x in self._model.memory.ledger if x.days), key=lambda x: x.first):
            degrees = x.temperature / x.days
            spread = np.sqrt(max(x.squares / x.days - degrees**2, 0.0))
            days = np.arange(x.first, x.last + 1)
            earlier.append(Seen(days, x.load / x.days, degrees, spread, x.sunshine / x.days))
        self.seen = earlier + self.seen

    def add_bills(self, bills: list[Seen]) -> None:
        """Readings say more, so a bill counts only if it ends before they begin."""
        first = self.seen[0].days[0] if self.seen else np.inf
        self.seen = [bill for bill in bills if bill.days[-1] < first] + self.seen

    def described(self, some: list[Seen]) -> tuple[Spans, Array]:
        """The spans, and the logarithms of their loads over their plain forecasts."""
        lengths = np.array([len(one.days) for one in some])
        loads, *weather, exact = np.array([one[1:] for one in some]).T
        days = np.concatenate([one.days for one in some])
        plain, each = self.of_days(days, *(values.repeat(lengths) for values in weather))

        def means(values: Array) -> Array:
            return np.asarray((np.add.reduceat(values, np.cumsum(lengths) - lengths).T / lengths).T)

        plain = np.where(np.isnan(exact), means(plain), exact)
        logs = logarithm(loads / self.level, self.shift) - logarithm(plain, self.shift)
        return Spans(means(days), 1.0 * lengths, means(each.features), means(each.swings)), logs

    def of_days(
        self, days: Array, degrees: Any = np.nan, spread: Any = 0.0, sunshine: Any = np.nan
    ) -> tuple[Array, Spans]:
        """The days' plain forecasts, as shares of the level, and the days as spans."""
        climate, local = self._model.constants.scales.climate, self._model.memory.weather.local
        waves, unknown = np.array([np.ones(len(days)), *season(days)]), np.isnan(degrees + days)
        normal = (local.shift + np.array([0, climate.normal_sine, climate.normal_cosine])) @ waves
        anomaly, weights = np.sqrt(anomaly_variance(climate, local)), self._weights
        degrees, spread = np.where(unknown, normal, degrees), np.where(unknown, anomaly, spread)
        flags = np.array([self._flags(day) for day in days.astype(int).tolist()]).T

        def weather(warmer: float) -> Any:
            given = degrees + warmer, Lags(*[degrees + warmer] * 3), spread
            return weather_features(climate, 2 / WEEK, season(days), *given, climate.deviation > 0)

        usual, of_weather = weather(0.0), weights[FIRST_WEATHER:SUN]
        mean = self._usual @ [5 / WEEK, 2 / WEEK] + weights[SUN] * self._sunshine
        effects = logarithm(mean + of_weather @ usual, self.shift)
        colder = logarithm(mean + of_weather @ weather(-anomaly), self.shift) - effects
        plain = self._usual[flags[0].astype(int)] + of_weather @ usual
        plain += weights[:FIRST_WEATHER] @ calendar_features(*flags)
        plain += weights[SUN] * np.where(np.isnan(sunshine), self._sunshine, sunshine)
        doubt = np.sqrt((waves * (local.covariance @ waves)).sum(axis=0)) * unknown * colder
        # Heating and cooling are in the reference climate's deviations.
        unit = climate.deviation / pretrained.DEVIATION / (1.8 if in_fahrenheit(climate) else 1)
        pool = self._model.constants.lender.seasons.totals.seen
        weeks, left, whole = self._pools_seasons(days)
        lone = np.multiply([usual.heating, usual.cooling], (1 - pool) * unit / (1 + self.shift))
        small, of_pool = SMALL_SEASON * np.tanh(left / SMALL_SEASON), whole - left - pool * effects
        angles = 2 * np.pi * (week_of(days) / WEEKS + (self._sign < 0) / 2)
        turns = [f(n * angles) for n in range(1, HARMONICS + 1) for f in (np.cos, np.sin)]
        features = [(1 - pool) * effects, *lone, weeks, left, small, of_pool, whole, doubt]
        features += list(np.divide(turns, 1 + self.shift))
        return plain, Spans(days, np.ones(len(days)), np.transpose(features), unknown * colder)

    def _pools_seasons(self, days: Array) -> list[Array]:
        seasons, middles = self._model.constants.lender.seasons, np.arange(WEEKS) + 0.5
        left, whole = ndimage.gaussian_filter1d(
            [seasons.left, seasons.whole], SMOOTHED_WEEKS, mode="wrap"
        )
        curves = np.divide([seasons.left - left, left, whole], 1 + self.shift)
        return [np.interp(week_of(days), middles, curve, period=WEEKS) for curve in curves]
