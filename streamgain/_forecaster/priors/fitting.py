"""Fitting one source series, through the screen and on the rows that a target would have."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._core import fit as fitting
from ..._core.fit import Fit
from ..._core.jit import Array, change_over_if_ready, entry_point, kernel
from ..._core.vectors import add_multiple, set_multiple
from ..._threads import one_thread
from ..inputs.climate import IMPOSSIBLE_DEGREES
from ..inputs.features import FIRST_WEATHER, SUN, WEATHER_COUNT
from ..inputs.grid import DAYS, Grid
from ..inputs.history import daily_means, with_load
from ..inputs.scales import MIN_DAYS, measure, scales_view
from ..inputs.schema import DAY, INPUTS, LOAD, SLOT, TEMPERATURE
from ..model import buffers, learning, regression
from ..model.buffers import KINDS, WORKING, Model, model_view
from ..model.ledger import LEAST_READ
from ..model.like_days import kind_of
from ..model.screen import WEEK, believed
from ..model.tuning import FIRST_NOISE, LARGEST_ERROR, LEAST_NOISE
from .seasons import write_seasons
from .tuning import LEAST_VARIATION, MAX_DAYS, USUAL_EFFECT


class SeriesFit(NamedTuple):
    """One source, fitted in the terms of its own climate."""

    name: str
    fits: tuple[Fit, ...]  # One for each part of the day.
    scales: Array
    lender: Array
    quality: float  # Its weight in a pool.
    days: int = 0  # That it was fitted on.


@one_thread()
def fit_series(
    name: str, rows: Array, grid: Grid = DAYS, scales: Array | None = None
) -> SeriesFit | None:
    """Fit a series as a source, by default in its own scales. None means it is of no use."""
    if not has_days_to_fit(rows := _latest(rows, grid)):
        return None
    scales = measure(rows, daily_means(rows)) if scales is None else scales
    lender = buffers.lender_view(buffer := buffers.empty_lender(grid.slots))
    lender.cycle[:] = _cycle(rows, scales, grid.slots)
    constants = buffers.new_constants(scales, (buffer, buffer))
    sizes, state = buffers.sizes_view(constants), np.zeros(buffers.state_size(constants))
    scratch = np.zeros(buffers.scratch_size(constants))
    learning.start(model_view(constants, state, scratch))
    table = np.full((days_with_load(rows), sizes.parts, sizes.dimension + 1), np.nan)
    sums = np.zeros((KINDS, grid.slots, sizes.dimension + 2))
    weather = np.full((len(table), WEATHER_COUNT), np.nan)
    means = np.zeros((len(table), sizes.dimension + 2))
    _rows_entry(constants, state, scratch, rows, table, sums, weather, means)
    learned = ~np.isnan(table[..., -1])
    if (days := 1 + int(learned.any(axis=1).sum())) < MIN_DAYS:
        return None

    lender.weather[:] = sums[..., FIRST_WEATHER:SUN].sum(axis=(0, 1)) / sums[..., -1].sum()
    first = np.mean([_fit(table[own, i])[0].weights for i, own in enumerate(learned.T)], axis=0)
    effects = np.nan_to_num(weather - lender.weather) @ first[FIRST_WEATHER:SUN]
    table[..., :-1] *= np.vectorize(regression.normal_share)(effects)[:, None, None]
    fits, explained = zip(*(_fit(table[own, i]) for i, own in enumerate(learned.T)), strict=True)
    lender.typical[:] = _typical(sums, np.array([fit.weights for fit in fits]))
    whole, weights = means[:, -1] >= LEAST_READ * grid.slots, np.mean([f.weights for f in fits], 0)
    means = means[whole] / means[whole, -1:]
    write_seasons(
        lender.seasons, np.unique(rows[:, DAY])[whole], means[:, -2], means[:, :-2] @ weights
    )
    lender.totals.load = _usual_size(rows)
    lender.totals.noise = math.sqrt(np.mean([fit.noise_variance for fit in fits]))
    lender.totals.persistence = _persistence(table, fits)
    lender.totals.local = lender.totals.lends = lender.totals.sources = 1.0
    # A source counts by what its features explain, and by how much of a year it has seen.
    quality = max(np.mean(explained), 0.01) * min(days / 365, 1.0) ** 2
    return SeriesFit(name, fits, scales, buffer, float(quality), days)


def days_with_load(rows: Array) -> int:
    return len(np.unique(rows[~np.isnan(rows[:, LOAD]), DAY]))


def has_days_to_fit(rows: Array) -> bool:
    """Whether enough days differ from the day before."""
    means = daily_means(with_load(rows))[:, LOAD]
    return bool(np.sum(np.abs(np.diff(means)) > 1e-9 * np.abs(means[1:])) >= MIN_DAYS - 1)


def _latest(rows: Array, grid: Grid) -> Array:
    """A copy of the rows that a source may be fitted on, with the best inputs known."""
    rows = with_load(rows)[-MAX_DAYS * grid.slots :]
    np.copyto(rows[:, INPUTS::2], rows[:, INPUTS + 1 :: 2], where=np.isnan(rows[:, INPUTS::2]))
    rows[:, INPUTS + 1 :: 2], degrees = np.nan, rows[:, TEMPERATURE]
    if len(known := degrees[~np.isnan(degrees)]):
        low, middle, high = np.quantile(known, [0.25, 0.5, 0.75])
        degrees[np.abs(degrees - middle) > max(IMPOSSIBLE_DEGREES, 10 * (high - low))] = np.nan
    return rows


def _usual_size(rows: Array) -> float:
    """The mean size of the loads, in weeks that no fault has raised."""
    weeks, sizes = np.unique(rows[:, DAY] // WEEK, return_inverse=True)[1], np.abs(rows[:, LOAD])
    means = np.bincount(weeks, sizes) / np.bincount(weeks)
    usual = means[weeks] <= 2 * np.median(means[means > 0])
    return float(sizes[usual].mean())


def _cycle(rows: Array, scales: Array, slots: int) -> Array:
    known, deviation = rows[~np.isnan(rows[:, TEMPERATURE])], scales_view(scales).climate.deviation
    if not (deviation and len(known)):
        return np.zeros(slots)
    slot, degrees = known[:, SLOT].astype(int), known[:, TEMPERATURE] - known[:, TEMPERATURE].mean()
    return np.bincount(slot, degrees, slots) / np.bincount(slot, None, slots).clip(1) / deviation


def _fit(rows: Array) -> tuple[Fit, float]:
    """A part's robust ridge regression, and the share of its load's variance that it explains."""
    X, y, identity = rows[:, :-1], rows[:, -1], np.eye(rows.shape[1] - 1)
    gram, count = X.T @ X, len(y) + 1
    weights: Any = np.zeros(len(identity))
    for _ in range(3):
        errors = y - X @ weights
        limit = 2 * LARGEST_ERROR * np.abs(errors).sum() / count
        errors = errors.clip(-limit, limit)
        noise = max(float(errors @ errors) / count if len(y) else FIRST_NOISE**2, LEAST_NOISE**2)
        ridge = noise / USUAL_EFFECT**2 * identity
        weights = np.linalg.solve(gram + ridge, gram @ weights + errors @ X)
    root = np.asarray(np.linalg.cholesky(gram / count + LEAST_VARIATION**2 * identity).T, float)
    signal = max(float(weights @ gram @ weights) - len(weights) * noise / 2, 0.0) / count
    return fitting.from_root(weights, noise, count, count, 1.0, root), signal / (signal + noise)


def _persistence(table: Array, fits: tuple[Fit, ...]) -> float:
    """The correlation of a day's errors with the last day's. Large ones are clipped."""
    errors = table[..., -1] - np.einsum("dpi,pi->dp", table[..., :-1], [f.weights for f in fits])
    errors = np.nan_to_num(errors / np.sqrt([fit.noise_variance for fit in fits]))
    errors = errors.clip(-LARGEST_ERROR, LARGEST_ERROR)
    return float(np.sum(errors[1:] * errors[:-1]) / (np.sum(errors**2) + WEEK))


def _typical(sums: Array, weights: Array) -> Array:
    """The mean load over the level, less the mean effects. What was never read is as the rest."""
    slots, own = sums.shape[1], np.empty(weights.shape[1])
    left, counts = sums[..., -2].copy(), sums[..., -1]
    for slot in range(slots):
        regression.write_slot_weights(own, weights, slot, slots)
        left[:, slot] -= sums[:, slot, :-2] @ own
    of_slot = np.where(
        counts[WORKING], left[WORKING] / counts[WORKING].clip(1), left.sum() / counts.sum()
    )
    return np.where(counts, left / counts.clip(1), of_slot)


@entry_point
def _rows_entry(
    constants: Array,
    state: Array,
    scratch: Array,
    rows: Array,
    table: Array,
    sums: Array,
    weather: Array,
    means: Array,
) -> None:
    _write_rows(constants, state, scratch, rows, table, sums, weather, means)


@kernel
def _write_rows(
    constants: Array,
    state: Array,
    scratch: Array,
    rows: Array,
    table: Array,
    sums: Array,
    weather: Array,
    means: Array,
) -> None:
    """`table` gets each day's rows, and `weather` the recent means of the weather's features.

    `sums` gets the features, the loads and their count, by kind of day and by slot. `means`
    gets the same by day, with the loads in their own unit.
    """
    model, day = model_view(constants, state, scratch), 0
    for i in range(len(rows)):
        change_over_if_ready()
        learning.keep_reading(model, rows[i])
        if i + 1 == len(rows) or rows[i + 1, DAY] > rows[i, DAY]:
            _close_day(model, table[day], sums[kind_of(rows[i])], means[day])
            if not model.memory.window.totals.negative:  # A net load's level is not normalised.
                set_multiple(weather[day], 1.0, model.memory.usual.weather)
            day += 1


@kernel
def _close_day(model: Model, table: Array, sums: Array, of_day: Array) -> None:
    learning.close_day(model)
    for part in range(len(table)):
        table[part, -1] = regression.take_row(model, part, table[part, :-1])[0]
    window = model.memory.window
    for slot in range(len(sums) if window.totals.level else 0):
        load = believed(window, 1, slot)
        if not math.isnan(load):
            add_multiple(sums[slot, :-2], 1.0, model.memory.today.features[slot])
            sums[slot, -2] += load / window.totals.level
            sums[slot, -1] += 1
            add_multiple(of_day[:-2], 1.0, model.memory.today.features[slot])
            of_day[-2], of_day[-1] = of_day[-2] + load, of_day[-1] + 1
