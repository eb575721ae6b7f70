"""Fitting each source series once, and pooling the fits for a target."""

import dataclasses
import functools
import hashlib
import heapq
import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .. import _archive
from .._core import fit as fitting
from .._core.fit import Fit
from .._core.jit import Array
from .._regressor import stored
from . import step
from .features import (
    CLIMATE_SIZE,
    DAY,
    EXTRAS,
    FEATURE_COUNT,
    KNOT_QUANTILES,
    LOAD,
    TEMPERATURE,
    in_fahrenheit,
    scales_view,
    season,
)
from .history import History, with_load
from .meter import STUCK_DAYS

MIN_DAYS = 7
MAX_DAYS = 3 * 365  # Older days say less about today's customers.
MAX_SOURCES = 64  # The mean of more would be no better to start from.
# A ridge keeps the fit to a short or noisy history tame. It expects a feature to move the load by
# about USUAL_EFFECT of its mean, and is worth at least MIN_RIDGE days.
USUAL_EFFECT, MIN_RIDGE = 0.07, 0.5
FLAT_SHARE, HALF_FLAT_NOISE = 0.15, 0.15
IMPOSSIBLE_DEGREES = 120.0  # From the mean. Codes such as -999 lie further off.


class SeriesFit(NamedTuple):
    name: str
    fit: Fit
    scales: Array
    quality: float


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class LoadSources:
    """What `LoadForecaster.from_history` fitted: frozen, and shared by the forecaster's clones."""

    country: str | None
    extras: tuple[str, ...]
    _fit: Fit
    _scales: Array

    @functools.cached_property
    def possible_temperatures(self) -> tuple[float, float]:
        climate = scales_view(self._scales).climate
        reach = max(IMPOSSIBLE_DEGREES, 10 * climate.deviation) if climate.deviation else 1e100
        return float(climate.centre - reach), float(climate.centre + reach)

    @property
    def unit_warning(self) -> str:
        fahrenheit = in_fahrenheit(scales_view(self._scales).climate)
        these, those = ("°C", "°F") if fahrenheit else ("°F", "°C")
        return (
            f"These temperatures look like {these}, and the sources' like {those}. "
            "Give both in the same unit."
        )

    def encode(self) -> tuple[dict[str, Any], dict[str, Any]]:
        arrays = _archive.fields("source", self._fit) | {"scales": self._scales}
        return {"country": self.country, "extras": self.extras}, arrays

    @classmethod
    def decode(cls, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> Self:
        extras, scales = tuple(header["extras"]), arrays["scales"].astype(float)
        if scales.shape != (CLIMATE_SIZE + 2 * len(extras),):
            raise ValueError("the scales have the wrong shape")
        return cls(header["country"], extras, stored.decode_fit("source", arrays), scales)

    def __getstate__(self) -> dict[str, Any]:
        return {"_stored": (_archive.VERSION, *self.encode())}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_stored" in state:
            version, header, arrays = state["_stored"]
            _archive.check_version(version, "This pickle")
        else:  # Version 1 pickled the attributes.
            header = state
            arrays = _archive.fields("source", state["_fit"]) | {"scales": state["_scales"]}
        vars(self).update(vars(self.decode(header, arrays)))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, LoadSources)
            and (self.country, self.extras) == (other.country, other.extras)
            and fitting.same((*self._fit, self._scales), (*other._fit, other._scales))
        )

    def __hash__(self) -> int:
        return hash((self.country, self._fit.noise_variance))

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __repr__(self) -> str:
        return f"LoadSources({self._fit.rows:.0f} days, country={self.country!r})"


class Panel:
    """The fits that any target's pool is drawn from.

    It keeps one more than a pool takes, so a target can be left out of its own pool exactly, at a
    cost that does not grow with the number of series.
    """

    def __init__(
        self, fits: Iterable[SeriesFit | None], country: str | None, extras: tuple[str, ...]
    ) -> None:
        self.fits = drawn(fits)
        self.country, self.extras = country, extras
        self._names = {fit.name for fit in self.fits[:MAX_SOURCES]}
        self._pools: dict[str | None, LoadSources] = {}
        if not self.fits:
            raise ValueError(
                f"No series can serve as a source: one needs at least {MIN_DAYS} days of load "
                "that is not constant."
            )

    @classmethod
    def of(cls, history: History) -> Self:
        fits = (fit_series(name, rows) for name, rows in history.series.items())
        return cls(fits, history.country, history.extras)

    def sources(self, without: str | None = None) -> LoadSources:
        """The pool for a target. It is its own source only where there is no other."""
        left_out = without if without in self._names and len(self.fits) > 1 else None
        if left_out not in self._pools:
            fits = [fit for fit in self.fits if fit.name != left_out][:MAX_SOURCES]
            quality = np.array([fit.quality for fit in fits])
            pooled = _with_flat_member(fitting.pool([fit.fit for fit in fits], quality))
            scales = _common_scales(np.array([fit.scales for fit in fits]), quality)
            self._pools[left_out] = LoadSources(self.country, self.extras, pooled, scales)
        return self._pools[left_out]


def _with_flat_member(fit: Fit) -> Fit:
    """Add a constant load to the mixture, for a target that resembles none of the sources.

    Its share grows with the sources' noise, to half where that is HALF_FLAT_NOISE of the load.
    """
    flat = fit.size * np.eye(len(fit.weights))[0]
    noisy = fit.noise_variance / (fit.noise_variance + (HALF_FLAT_NOISE * fit.size) ** 2)
    share = min(max(noisy, FLAT_SHARE), 0.8)
    shares = np.append((1 - share) * fit.shares, share)
    return fit._replace(members=np.vstack([fit.members, flat]), shares=shares)


def drawn(fits: Iterable[SeriesFit | None]) -> list[SeriesFit]:
    return heapq.nsmallest(MAX_SOURCES + 1, filter(None, fits), key=_draw_order)


def _draw_order(fit: SeriesFit) -> tuple[float, str]:
    """A draw without replacement in proportion to quality, the same in any order of series."""
    digest = hashlib.sha256(fit.name.encode(errors="surrogatepass")).digest()
    return -math.log((int.from_bytes(digest[:6]) + 1) / 2**48) / fit.quality, fit.name


def fit_series(name: str, rows: Array) -> SeriesFit | None:
    """A series' fit, in its own climate's terms. None if it has nothing to offer."""
    rows = _believable(with_load(rows)[-MAX_DAYS:])
    if len(rows) < MIN_DAYS or np.ptp(rows[:, LOAD]) <= 1e-9 * np.abs(rows[:, LOAD]).max():
        return None
    scales = _scales(rows)
    filtered = design(scales, rows)[1]
    X, y = filtered[:, :-1], filtered[:, -1]
    size = float(np.abs(rows[:, LOAD]).mean())
    penalised: Array = np.append(0.0, np.ones(X.shape[1] - 1))  # All but the intercept.
    fitted = X @ fitting.ridge(X, y, MIN_RIDGE * penalised, size).weights
    limit = 5 * np.abs(y - fitted).mean()
    penalty = max(MIN_RIDGE, float(np.mean((y - fitted) ** 2)) / (USUAL_EFFECT * size) ** 2)
    y = fitted + (y - fitted).clip(-limit, limit)
    fit = fitting.ridge(X, y, penalty * penalised, size)
    # What the features explain beyond a constant, times how much of a year the series has seen.
    rest = y - X[:, 0] * (X[:, 0] @ y) / (X[:, 0] @ X[:, 0])
    explained = max(1 - fit.noise_variance * (len(y) - 1) / (rest @ rest), 0.01)
    quality = float(explained**2 * min(len(y) / 365, 1.0) ** 2)
    return SeriesFit(name, fit, scales, quality)


def design(scales: Array, rows: Array) -> tuple[Array, Array]:
    """Each day's features and load, as they are and after the level filter."""
    dimension = FEATURE_COUNT + rows.shape[1] - EXTRAS
    plain, filtered = np.empty((2, len(rows), dimension + 1))
    step.design(scales, step.new_memory(dimension), np.array(rows, order="C"), plain, filtered)
    return plain, filtered


def _believable(rows: Array) -> Array:
    """Drop a dead meter's days, outages and spikes, and blank impossible temperatures."""
    if len(rows) < MIN_DAYS:
        return rows
    run: NDArray[np.intp] = np.cumsum(np.diff(rows[:, LOAD], prepend=np.nan) != 0)
    rows = rows[np.bincount(run)[run] < STUCK_DAYS]
    if len(rows) < MIN_DAYS:
        return rows
    load, cut = rows[:, LOAD], len(rows) // 20 + 1
    ordered = np.sort(load)
    low, high = ordered[cut], ordered[-1 - cut]
    usual = (low - 3 * (high - low) <= load) & (load <= high + 3 * (high - low))
    rows = rows[usual & ((load != 0) | (low <= 0 <= high))]
    degrees = rows[:, TEMPERATURE]
    known = np.sort(degrees[~np.isnan(degrees)])
    if len(known):
        middle, spread = known[len(known) // 2], known[3 * len(known) // 4] - known[len(known) // 4]
        degrees[np.abs(degrees - middle) > max(IMPOSSIBLE_DEGREES, 10 * spread)] = np.nan
    return rows


def _scales(rows: Array) -> Array:
    buffer = np.zeros(CLIMATE_SIZE + 2 * (rows.shape[1] - EXTRAS))
    scales = scales_view(buffer)
    for i, values in enumerate(rows[:, EXTRAS:].T):
        scales.extra_means[i], scales.extra_deviations[i] = _mean_and_deviation(values)
    climate = scales.climate
    climate.centre, climate.deviation = _mean_and_deviation(rows[:, TEMPERATURE])
    if climate.deviation > 0:
        known = rows[~np.isnan(rows[:, TEMPERATURE])]
        degrees = (known[:, TEMPERATURE] - climate.centre) / climate.deviation
        places = (np.array(KNOT_QUANTILES) * len(degrees)).astype(int)
        climate.cold, climate.mild, climate.warm = np.sort(degrees)[places]
        waves = np.column_stack(season(known[:, DAY]))
        normal = np.linalg.solve(waves.T @ waves + np.eye(2), waves.T @ degrees)
        climate.normal_sine, climate.normal_cosine = normal
        # Part of a year says little about the other seasons.
        unseen = max(1 - len(known) / 300, 0.0)
        climate.anomaly = np.std(degrees - waves @ normal) + 3 * unseen
    return buffer


def _mean_and_deviation(values: Array) -> tuple[float, float]:
    known = values[~np.isnan(values)]
    if len(known) < MIN_DAYS or np.ptp(known) == 0:
        return 0.0, 0.0
    return float(known.mean()), float(known.std())


def _common_scales(scales: Array, quality: Array) -> Array:
    """The sources' mean scales, over those that have the input, in the unit that most use."""
    extras = (scales.shape[1] - CLIMATE_SIZE) // 2
    groups = [list(range(CLIMATE_SIZE))]
    groups += [[CLIMATE_SIZE + i, CLIMATE_SIZE + extras + i] for i in range(extras)]
    common = np.zeros(scales.shape[1])
    for columns in groups:
        known = scales[:, columns[1]] > 0
        if known.any():
            values, weights = scales[known][:, columns], quality[known]
            middle = values[values[:, 0] == fitting.weighted_median(values[:, 0], weights)][0]
            alike = np.abs(values[:, 0] - middle[0]) <= 1.5 * np.maximum(values[:, 1], middle[1])
            common[columns] = np.average(values[alike], axis=0, weights=weights[alike])
    return common
