"""Fitting a source on steps shorter than a day: one regression for each part of the day."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...._core import fit as fitting
from ...._core.fit import Fit
from ...._core.jit import Array, entry_point, kernel, take, take_matrix
from ...._core.vectors import fill
from ...inputs.features import (
    DAY,
    FEATURE_COUNT,
    LOAD,
    OFF,
    SLOT,
    TEMPERATURE,
    scales_view,
    write_features,
)
from ...inputs.weather import CLIMATE_STATE, start_climate, take_climate
from ..structure import Structure, structure_view
from . import profiles
from .air import Air, as_weather, next_air
from .buffers import Typical, part_of
from .profiles import LAG_COUNT, profiles_size, profiles_view
from .tuning import PARTS

ITERATIONS = 3  # Of Gauss-Newton. Each is a pass over all the source's steps.
# So often, so many days are gone over again as if the series were new, as its targets will be.
YOUNG_EVERY, YOUNG_DAYS = 45, 10
USUAL_LAG = 0.3  # The size that a lag's weight is expected to have.
LARGEST_ERROR = 3.0  # Times the level.
MIN_RIDGE = 1e-3


class Fitted(NamedTuple):
    fits: tuple[Fit, ...]
    typical: Array
    explained: float  # The share of the variance around the mean.


def fit(structure: Structure, scales: Array, rows: Array, slots: int) -> Fitted | None:
    """None if some part of the day has too few readings."""
    age = (rows[:, DAY] - rows[0, DAY]) % YOUNG_EVERY
    young = rows[age >= YOUNG_EVERY - YOUNG_DAYS]
    fresh = np.append(
        np.diff(rows[:, DAY], prepend=-np.inf) > 366,
        np.diff(young[:, DAY], prepend=-np.inf) > YOUNG_DAYS,
    )
    steps, typical = np.vstack([rows, young]), _typical(scales, rows, slots)
    slot = steps[:, SLOT].astype(int)
    features = len(structure.features) + len(scales_view(scales).inputs)
    parts: Any = part_of(slot, slots)
    places = np.argsort(np.argsort(parts.astype(np.int8), kind="stable"), kind="stable")
    ends = np.cumsum(np.bincount(parts, minlength=PARTS))
    slot[places], days = slot.copy(), np.empty(len(steps))
    days[places] = steps[:, DAY]
    weights = np.zeros((PARTS, features + LAG_COUNT))
    table = np.empty((len(steps), features + LAG_COUNT + 1))
    noise = structure.tuning.calm_noise
    for _ in range(ITERATIONS):
        _rows_entry(structure.buffer, scales, typical.load, steps, fresh, places, weights, table)
        tables = np.split(table, ends[:-1])
        grams = np.array([own.T @ own for own in tables])
        counts = np.array([np.count_nonzero(own[:, -1]) for own in tables])
        if counts.min() < 3:
            return None
        penalties = _penalties(structure, features, noise, slots)
        ridged = grams[:, :-1, :-1] + np.diag(penalties)
        weights = np.linalg.solve(ridged, grams[:, :-1, -1:])[..., 0]
        errors = [own[:, -1] - own[:, :-1] @ w for own, w in zip(tables, weights, strict=True)]
        noise = math.sqrt(sum(e @ e for e in errors) / counts.sum())
    fits = tuple(
        _fit(*own, penalties)
        for own in zip(grams, weights, errors, np.split(days, ends[:-1]), strict=True)
    )
    sizes = np.abs(np.concatenate(errors))
    seen = np.bincount(slot, sizes > 0, slots)
    deviations = np.bincount(slot, sizes, slots) * math.sqrt(math.pi / 2)
    typical.noise[:] = (deviations + noise) / (seen + 1)
    spread = rows[:, LOAD].std() / np.abs(rows[:, LOAD]).mean()
    return Fitted(fits, np.concatenate(typical), 1 - (noise / spread) ** 2)


def _penalties(structure: Structure, features: int, noise: float, slots: int) -> Array:
    """The noisier a series is, the less of its load the weather and the calendar tend to move."""
    effect = structure.tuning.usual_effect * min(1.0, structure.tuning.calm_noise / (noise or 1.0))
    sizes = np.append(np.full(features, effect), np.full(LAG_COUNT, USUAL_LAG))
    return np.maximum((noise / sizes) ** 2, MIN_RIDGE) * slots / PARTS


def _fit(gram: Array, weights: Array, errors: Array, days: Array, penalties: Array) -> Fit:
    """A part's rows on one day count as one row, whose noise is that of their mean."""
    heads = np.flatnonzero(np.diff(days, prepend=0))
    means = np.add.reduceat(errors, heads) / np.diff(heads, append=len(days))
    count = max(int(np.count_nonzero(means)), 2)
    root: Any = np.linalg.cholesky((gram[:-1, :-1] + np.diag(penalties)) / len(days)).T
    return fitting.from_root(
        weights, max(float(means @ means) / count, 1e-12), count, count, 1.0, root
    )


def _typical(scales: Array, rows: Array, slots: int) -> Typical:
    slot, climate = rows[:, SLOT].astype(int), scales_view(scales).climate

    def by_slot(values: Array) -> Array:
        known = ~np.isnan(values)
        mean = values[known].mean() if known.any() else 0.0
        sums = np.bincount(slot[known], values[known], slots)
        return np.asarray((sums + 0.01 * mean) / (np.bincount(slot[known], minlength=slots) + 0.01))

    degrees = by_slot(rows[:, TEMPERATURE])
    cycle = (degrees - degrees.mean()) / (climate.deviation or math.inf)
    return Typical(by_slot(np.abs(rows[:, LOAD])), np.empty(slots), cycle)


def pooled(typicals: Array, quality: Array) -> Array:
    """Each source's load counts by its shape, whatever its size."""
    loads, *others = np.split(typicals, len(Typical._fields), axis=1)
    sizes = loads.mean(axis=1, keepdims=True)
    parts = [np.exp(np.log(sizes).mean()) * loads / sizes, *others]
    return np.average(np.hstack(parts), axis=0, weights=quality)


@entry_point
def _rows_entry(
    structure: Array,
    scales: Array,
    shape: Array,
    steps: Array,
    fresh: Any,
    places: Any,
    weights: Array,
    table: Array,
) -> None:
    slots, width = len(shape), table.shape[1] - LAG_COUNT
    size = profiles_size(slots, width) + CLIMATE_STATE + FEATURE_COUNT + slots * (width + 1)
    _write_rows(
        structure, scales, shape, steps, fresh, places, weights, table, np.zeros(size + 3 * width)
    )


@kernel
def _write_rows(
    structure: Array,
    scales_buffer: Array,
    shape: Array,
    steps: Array,
    fresh: Any,
    places: Any,
    weights: Array,
    table: Array,
    scratch: Array,
) -> None:
    """Each step's row and target go to its place in `table`. A series' first day has zeros."""
    columns, scales = structure_view(structure).columns, scales_view(scales_buffer)
    slots, width = len(shape), table.shape[1] - LAG_COUNT
    buffer, rest = take(scratch, profiles_size(slots, width))
    p = profiles_view(buffer, slots, width)
    climate, rest = take_climate(rest)
    every_feature, rest = take(rest, FEATURE_COUNT)
    zeros, rest = take(rest, slots)
    values, room = take_matrix(rest, slots, width)
    start_climate(climate)
    air, first = Air(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0), True
    for i in range(len(steps)):
        row, out = steps[i], table[places[i]]
        slot, off = int(row[SLOT]), int(row[OFF])
        if fresh[i]:
            air, first = Air(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0), True
        if fresh[i] or row[DAY] != steps[i - 1, DAY]:
            for other in range(slots):
                values[other, -1] = math.nan
        air = next_air(scales.climate, climate, zeros, air, row)
        write_features(
            values[slot],
            columns,
            scales,
            row,
            as_weather(air, row[DAY], every_feature),
            every_feature,
        )
        values[slot, -1] = row[LOAD]
        if first:
            fill(out, 0.0)
        else:
            own = weights[part_of(slot, slots)]
            start = profiles.write_row(p, row[DAY], slot, off, values[slot], own, out[:-1], room)
            out[-1] = min(
                max(row[LOAD] / p.totals.level - start.offset, -LARGEST_ERROR), LARGEST_ERROR
            )
        if i + 1 < len(steps) and steps[i + 1, DAY] != row[DAY]:
            if first:
                profiles.start(p, values, shape)
            profiles.learn_day(p, row[DAY], off, values, zeros, room)
            first = p.totals.level <= 1e-100
