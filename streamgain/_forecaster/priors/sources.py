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

from ... import _archive
from ..._core import fit as fitting
from ..._core.fit import Fit
from ..._core.jit import Array
from ..._regressor import stored
from ..inputs import scales as scaling
from ..inputs.features import CLIMATE_SIZE, DAY, INPUT_SIZE, LOAD, TEMPERATURE, scales_view
from ..inputs.grid import DAYS, Grid
from ..inputs.history import History, daily_means, with_load
from ..inputs.scales import MIN_DAYS
from ..inputs.weather import in_fahrenheit
from ..meter.verdict import STUCK_DAYS
from ..models.days.fitting import design, filter_errors
from ..models.error_filters import first_shares
from ..models.hours import fitting as subdaily_fit
from ..models.hours import tuning as subdaily
from ..models.hours.buffers import TYPICAL_ROWS
from ..models.structure import CURRENT, Structure, structure_view
from ..state import version1

MAX_DAYS = 3 * 365  # Older days say less about today's customers.
MAX_SOURCES = 64  # The mean of more would be no better to start from.
MIN_RIDGE = 0.5  # In days. A ridge keeps the fit to a short or noisy history tame.
FLAT_SHARE, HALF_FLAT_NOISE = 0.15, 0.15
# Within days, and tuned: a factor on the whitened rows, and so on how far each k goes, and a power
# on the pool's metric. Gradient descent soon fits a favoured direction whole.
PACE, METRIC_POWER = 0.5, 0.6
ERROR_LIMIT = 5.0  # In mean absolute errors. A source's larger ones are fitted as if so large.
IMPOSSIBLE_DEGREES = 120.0  # From the mean. Codes such as -999 lie further off.


class SeriesFit(NamedTuple):
    name: str
    fits: tuple[Fit, ...]  # One for each part of the day.
    scales: Array
    quality: float
    filter_errors: Array = np.empty(0)  # On days: each filter's mean squared innovation.
    typical: Array = np.empty(0)  # Within days: its mean day.


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class LoadSources:
    """What `LoadForecaster.from_history` fitted: frozen, and shared by the forecaster's clones."""

    country: str | None
    extras: tuple[str, ...]
    grid: Grid
    _fits: tuple[Fit, ...]
    _scales: Array
    _structure: Structure
    _typical: Array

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
        arrays = encode_fits("source", self._fits, self.grid) | {"scales": self._scales}
        header = {"country": self.country, "extras": self.extras, **self.grid.encoded()}
        return header | self._structure.encoded(), arrays | {"typical": self._typical}

    @classmethod
    def decode(cls, header: Mapping[str, Any], arrays: Mapping[str, Any], version: int) -> Self:
        grid = Grid.decode(header)
        structure, scales = decode_layout(header, arrays["scales"], version)
        fits, extras = decode_fits("source", arrays, grid), tuple(header["extras"])
        typical = decode_typical(arrays, grid)
        return cls(header["country"], extras, grid, fits, scales, structure, typical)

    def __getstate__(self) -> dict[str, Any]:
        return {"_stored": (_archive.VERSION, *self.encode())}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_stored" in state:
            version, header, arrays = state["_stored"]
            _archive.check_version(version, "This pickle")
        else:  # Version 1 pickled the attributes.
            version, header = 1, state
            arrays = _archive.fields("source", state["_fit"]) | {"scales": state["_scales"]}
        vars(self).update(vars(self.decode(header, arrays, version)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, LoadSources):
            return False
        (header, arrays), (other_header, other_arrays) = self.encode(), other.encode()
        return header == other_header and fitting.same([*arrays.values()], [*other_arrays.values()])

    def __hash__(self) -> int:
        return hash((self.country, self._fits[0].noise_variance))

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __repr__(self) -> str:
        every = "" if self.grid.daily else f", every={self.grid.every!r}"
        return f"LoadSources({self._fits[0].rows:.0f} days, country={self.country!r}{every})"


def part_names(prefix: str, grid: Grid) -> list[str]:
    """What each part of the day's arrays are stored under."""
    return [prefix] if grid.daily else [f"{prefix}{part}" for part in range(subdaily.PARTS)]


def encode_fits(prefix: str, fits: tuple[Fit, ...], grid: Grid) -> dict[str, Any]:
    parts = map(_archive.fields, part_names(prefix, grid), fits)
    return {key: value for part in parts for key, value in part.items()}


def decode_fits(prefix: str, arrays: Mapping[str, Any], grid: Grid) -> tuple[Fit, ...]:
    return tuple(stored.decode_fit(name, arrays) for name in part_names(prefix, grid))


def decode_typical(arrays: Mapping[str, Any], grid: Grid) -> Array:
    typical = np.array(arrays.get("typical", ()), float)
    if typical.shape != (0 if grid.daily else TYPICAL_ROWS * grid.slots,):
        raise ValueError("the typical day has the wrong shape")
    return typical


def structure_for(grid: Grid) -> Structure:
    """That of new fits."""
    return CURRENT if grid.daily else subdaily.current(grid.minutes)


def decode_layout(
    header: Mapping[str, Any], scales: Array, version: int
) -> tuple[Structure, Array]:
    """The structure and the scales of stored sources."""
    if version == 1:
        structure, scales = version1.STRUCTURE, version1.upgraded_scales(scales)
    else:
        structure = Structure.decode(header)
    if structure.lags != structure_for(Grid.decode(header)).lags:
        raise ValueError("the lags are not known")
    if scales.shape != (CLIMATE_SIZE + INPUT_SIZE * len(header["extras"]),):
        raise ValueError("the scales have the wrong shape")
    return structure, scales.astype(float)


class Panel:
    """The fits that any target's pool is drawn from.

    It keeps one more than a pool takes, so a target can be left out of its own pool exactly, at a
    cost that does not grow with the number of series.
    """

    def __init__(
        self,
        fits: Iterable[SeriesFit | None],
        country: str | None,
        extras: tuple[str, ...],
        grid: Grid = DAYS,
        structure: Structure | None = None,
    ) -> None:
        self.fits = drawn(fits)
        self.country, self.extras, self.grid = country, extras, grid
        self.structure = structure or structure_for(grid)
        self._names = {fit.name for fit in self.fits[:MAX_SOURCES]}
        self._pools: dict[str | None, LoadSources] = {}
        if not self.fits:
            raise ValueError(
                f"No series can serve as a source: one needs at least {MIN_DAYS} days of load "
                "that is not constant."
            )

    @classmethod
    def of(cls, history: History) -> Self:
        fits = (fit_series(name, rows, history.grid) for name, rows in history.series.items())
        return cls(fits, history.country, history.extras, history.grid)

    def sources(self, without: str | None = None) -> LoadSources:
        """The pool for a target. It is its own source only where there is no other."""
        left_out = without if without in self._names and len(self.fits) > 1 else None
        if left_out not in self._pools:
            fits = [fit for fit in self.fits if fit.name != left_out][:MAX_SOURCES]
            self._pools[left_out] = self._pooled(fits)
        return self._pools[left_out]

    def _pooled(self, fits: list[SeriesFit]) -> LoadSources:
        quality, typical = np.array([fit.quality for fit in fits]), np.empty(0)
        power = 1.0 if self.grid.daily else METRIC_POWER
        parts = [
            fitting.pool(own, quality, power) for own in zip(*(f.fits for f in fits), strict=True)
        ]
        if self.grid.daily:
            parts = [_slowed(_with_flat_member(parts[0]), self.structure.tuning.calm_noise)]
        else:
            most = max(len(part.members) for part in parts)
            parts = [_paced(_with_members(part, most), PACE) for part in parts]
            typical = subdaily_fit.pooled(np.array([fit.typical for fit in fits]), quality)
        scales = scaling.pooled(np.array([fit.scales for fit in fits]), quality)
        structure = _with_first_shares(self.structure, fits)
        return LoadSources(
            self.country, self.extras, self.grid, tuple(parts), scales, structure, typical
        )


def _with_first_shares(structure: Structure, fits: list[SeriesFit]) -> Structure:
    if not structure.tuning.source_days:
        return structure
    errors = np.array([fit.filter_errors for fit in fits])
    return structure.with_shares(first_shares(structure_view(structure.buffer), errors))


def _with_flat_member(fit: Fit) -> Fit:
    """Add a constant load to the mixture, for a target that resembles none of the sources.

    Its share grows with the sources' noise, to half where that is HALF_FLAT_NOISE of the load.
    """
    flat = fit.size * np.eye(len(fit.weights))[0]
    noisy = fit.noise_variance / (fit.noise_variance + (HALF_FLAT_NOISE * fit.size) ** 2)
    share = min(max(noisy, FLAT_SHARE), 0.8)
    shares = np.append((1 - share) * fit.shares, share)
    return fit._replace(members=np.vstack([fit.members, flat]), shares=shares)


def _slowed(fit: Fit, calm_noise: float) -> Fit:
    """Shorter whitened rows make each k stay nearer the sources, as a noisy target should."""
    return _paced(fit, min(1.0, math.sqrt(calm_noise * fit.size / math.sqrt(fit.noise_variance))))


def _with_members(fit: Fit, count: int) -> Fit:
    """Filled up with members that have no share, so that every part's buffers are of one size."""
    more = count - len(fit.members)
    members = np.pad(fit.members, ((0, more), (0, 0)), "edge")
    return fit._replace(members=members, shares=np.pad(fit.shares, (0, more)))


def _paced(fit: Fit, factor: float) -> Fit:
    return fit._replace(whitener=factor * fit.whitener, variances=fit.variances / factor**2)


def drawn(fits: Iterable[SeriesFit | None]) -> list[SeriesFit]:
    return heapq.nsmallest(MAX_SOURCES + 1, filter(None, fits), key=_draw_order)


def _draw_order(fit: SeriesFit) -> tuple[float, str]:
    """A draw without replacement in proportion to quality, the same in any order of series."""
    digest = hashlib.sha256(fit.name.encode(errors="surrogatepass")).digest()
    return -math.log((int.from_bytes(digest[:6]) + 1) / 2**48) / fit.quality, fit.name


def fit_series(
    name: str, rows: Array, grid: Grid = DAYS, structure: Structure | None = None
) -> SeriesFit | None:
    """A series' fit, in its own climate's terms. None if it has nothing to offer."""
    rows, structure = with_load(rows)[-MAX_DAYS * grid.slots :], structure or structure_for(grid)
    days = _believable(rows if grid.daily else daily_means(rows))
    if len(days) < MIN_DAYS or np.ptp(days[:, LOAD]) <= 1e-9 * np.abs(days[:, LOAD]).max():
        return None
    if grid.daily:
        return _fit_days(name, days, structure)
    rows = _without_impossible_temperatures(rows[np.isin(rows[:, DAY], days[:, DAY])])
    days = daily_means(rows)
    scales = scaling.measure(rows, days)
    if (fitted := subdaily_fit.fit(structure, scales, rows, grid.slots)) is None:
        return None
    quality = _quality(fitted.explained, len(days))
    return SeriesFit(name, fitted.fits, scales, quality, typical=fitted.typical)


def _quality(explained: float, days: int) -> float:
    """What the features explain beyond a constant, times how much of a year the series has seen."""
    return float(max(explained, 0.01) ** 2 * min(days / 365, 1.0) ** 2)


def _fit_days(name: str, rows: Array, structure: Structure) -> SeriesFit:
    scales = scaling.measure(rows)
    plain, filtered = design(structure, scales, rows)
    X, y = filtered[:, :-1], filtered[:, -1]
    size = float(np.abs(rows[:, LOAD]).mean())
    penalised: Array = np.append(0.0, np.ones(X.shape[1] - 1))  # All but the intercept.
    fitted = X @ fitting.ridge(X, y, MIN_RIDGE * penalised, size).weights
    limit = ERROR_LIMIT * np.abs(y - fitted).mean()
    effect = structure.tuning.usual_effect * size
    penalty = max(MIN_RIDGE, float(np.mean((y - fitted) ** 2)) / effect**2)
    y = fitted + (y - fitted).clip(-limit, limit)
    fit = fitting.ridge(X, y, penalty * penalised, size)
    rest = y - X[:, 0] * (X[:, 0] @ y) / (X[:, 0] @ X[:, 0])
    quality = _quality(1 - fit.noise_variance * (len(y) - 1) / (rest @ rest), len(y))
    residuals = plain[:, -1] - plain[:, :-1] @ fit.weights
    return SeriesFit(name, (fit,), scales, quality, filter_errors(structure, rows, residuals))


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
    return _without_impossible_temperatures(rows[usual & ((load != 0) | (low <= 0 <= high))])


def _without_impossible_temperatures(rows: Array) -> Array:
    degrees = rows[:, TEMPERATURE]
    known = np.sort(degrees[~np.isnan(degrees)])
    if len(known):
        middle, spread = known[len(known) // 2], known[3 * len(known) // 4] - known[len(known) // 4]
        degrees[np.abs(degrees - middle) > max(IMPOSSIBLE_DEGREES, 10 * spread)] = np.nan
    return rows
