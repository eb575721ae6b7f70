"""The sources of the model of hours: a regression for each part of the day, and their pool."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np

from ..._core import fit as fitting
from ..._core.fit import Fit
from ..._core.jit import Array, entry_point, kernel
from ..._core.layout import size_of, take_view
from ..._core.vectors import fill
from ..inputs.features import FEATURE_NAMES, write_features
from ..inputs.scales import scales_view
from ..inputs.schema import DAY, DAY_OFF, LOAD, SLOT, TEMPERATURE
from ..inputs.weather import WeatherMemory, last_weather, next_weather
from ..models.buffers import (
    Constants,
    TypicalDay,
    new_constants,
    part_of,
    sizes_view,
    typical_view,
)
from ..models.hours import profiles
from ..models.hours.tuning import PARTS
from ..models.structure import Structure
from . import tuning
from .interface import ControlStart, Pooled, Regression, SeriesFit, paced


def regress(structure: Structure, scales: Array, rows: Array, slots: int) -> Regression | None:
    age = (rows[:, DAY] - rows[0, DAY]) % tuning.YOUNG_EVERY
    young = rows[age >= tuning.YOUNG_EVERY - tuning.YOUNG_DAYS]
    fresh = np.append(
        np.diff(rows[:, DAY], prepend=-np.inf) > 366,
        np.diff(young[:, DAY], prepend=-np.inf) > tuning.YOUNG_DAYS,
    )
    steps, typical = np.vstack([rows, young]), _typical_day(scales, rows, slots)
    constants = new_constants(structure, scales, slots=slots, typical=np.concatenate(typical))
    sizes, slot = sizes_view(constants), steps[:, SLOT].astype(int)
    # The table holds each part's rows together, so each step gets its place there.
    parts: Any = part_of(slot, PARTS, slots)
    places = np.argsort(np.argsort(parts.astype(np.int8), kind="stable"), kind="stable")
    ends = np.cumsum(np.bincount(parts, minlength=PARTS))
    slot[places], days = slot.copy(), np.empty(len(steps))
    days[places] = steps[:, DAY]
    weights, table = np.zeros((PARTS, sizes.dimension)), np.empty((len(steps), sizes.dimension + 1))
    noise, moving = structure.tuning.calm_noise, _parts_that_move(rows, slots)
    for _ in range(tuning.ITERATIONS):
        scratch = np.zeros(size_of(_Workspace, sizes))
        _rows_entry(constants, steps, fresh, places, weights, table, scratch)
        blocks = np.split(table, ends[:-1])
        counts = np.array([np.count_nonzero(block[:, -1]) for block in blocks])
        idle = ~moving | (counts < 3)
        if idle.all():
            return None
        for part in np.flatnonzero(idle):
            blocks[part][:], counts[part] = 0.0, 0
        grams = np.array([block.T @ block for block in blocks])
        penalties = _penalties(structure, sizes.width - 2, noise, slots)
        ridged = grams[:, :-1, :-1] + np.diag(penalties)
        weights = np.linalg.solve(ridged, grams[:, :-1, -1:])[..., 0]
        errors = [b[:, -1] - b[:, :-1] @ w for b, w in zip(blocks, weights, strict=True)]
        noise = math.sqrt(sum(e @ e for e in errors) / counts.sum())
    by_part = zip(grams, weights, errors, np.split(days, ends[:-1]), strict=True)
    fitted = {i: _fit_of_part(*part, penalties) for i, part in enumerate(by_part) if not idle[i]}
    fits = tuple(_idle_fit(fitted, i) if idle[i] else fitted[i] for i in range(PARTS))
    absolute = np.abs(np.concatenate(errors))
    seen = np.bincount(slot, absolute > 0, slots)
    deviations = np.bincount(slot, absolute, slots) * math.sqrt(math.pi / 2)
    typical.noise[:] = (deviations + noise) / (seen + 1)
    spread = rows[:, LOAD].std() / np.abs(rows[:, LOAD]).mean()
    return Regression(fits, 1 - (noise / spread) ** 2, typical=np.concatenate(typical))


def pool(structure: Structure, sources: Sequence[SeriesFit], quality: Array) -> Pooled:
    by_part = zip(*(source.fits for source in sources), strict=True)
    parts = [_pool_of_part(fits, quality) for fits in by_part]
    most = max(len(part.members) for part in parts)
    fits = tuple(paced(_with_members(part, most), tuning.PACE) for part in parts)
    # Each source's typical load counts by its shape, whatever its size.
    typicals = np.array([source.typical for source in sources])
    loads, *others = np.split(typicals, len(TypicalDay._fields), axis=1)
    sizes = loads.mean(axis=1, keepdims=True)
    typicals = np.hstack([np.exp(np.log(sizes).mean()) * loads / sizes, *others])
    return Pooled(fits, structure, np.average(typicals, axis=0, weights=quality))


def control_start(names: Array, size: float, typical: Array) -> ControlStart:
    weights = np.array([tuning.CONTROL_LAG_WEIGHTS.get(name, 0.0) for name in names])
    load, noise, cycle = typical_view(typical)
    flat = [np.full_like(load, load.mean()), np.full_like(noise, 2 * tuning.CONTROL_NOISE), cycle]
    moves = np.full(len(names), tuning.HOURLY_MOVE)
    return ControlStart(weights, moves, tuning.HOURLY_EFFECTS, np.concatenate(flat))


def _parts_that_move(rows: Array, slots: int) -> Any:
    """Whether each part of the day has a slot whose load is not the same on all days."""
    slot = rows[:, SLOT].astype(int)
    one_reading = np.zeros(slots)
    one_reading[slot] = rows[:, LOAD]
    parts: Any = part_of(slot, PARTS, slots)
    return np.bincount(parts, rows[:, LOAD] != one_reading[slot], PARTS) > 0


def _idle_fit(fitted: Mapping[int, Fit], part: int) -> Fit:
    """The fit of a part in which the load never moves, or is never read.

    Its weights are all 0, which forecasts the usual profile. Its noise and its metric are those of
    the nearest part that was fitted, since a noise of 0 would be no start for any other series.
    """
    nearest = fitted[min(fitted, key=lambda i: min((i - part) % PARTS, (part - i) % PARTS))]
    zeros = np.zeros_like(nearest.members)
    return nearest._replace(weights=zeros[0], members=zeros)


def _pool_of_part(fits: Sequence[Fit], quality: Array) -> Fit:
    """Sources that are idle in this part of the day count only if all are."""
    kept = [i for i, fit in enumerate(fits) if fit.weights.any()] or list(range(len(fits)))
    return fitting.pool([fits[i] for i in kept], quality[kept], tuning.METRIC_POWER)


def _with_members(fit: Fit, count: int) -> Fit:
    """Fill a fit up with members that have no share, so that all parts' buffers are of one size."""
    more = count - len(fit.members)
    members = np.pad(fit.members, ((0, more), (0, 0)), "edge")
    return fit._replace(members=members, shares=np.pad(fit.shares, (0, more)))


def _penalties(structure: Structure, features: int, noise: float, slots: int) -> Array:
    """The noisier a series is, the less of its load the weather and the calendar tend to move."""
    effect = structure.tuning.usual_effect * min(1.0, structure.tuning.calm_noise / (noise or 1.0))
    sizes = np.append(np.full(features, effect), np.full(len(structure.lags), tuning.USUAL_LAG))
    return np.maximum((noise / sizes) ** 2, tuning.HOURLY_RIDGE) * slots / PARTS


def _fit_of_part(gram: Array, weights: Array, errors: Array, days: Array, penalties: Array) -> Fit:
    """A part's rows on one day count as one row, whose noise is that of their mean."""
    heads = np.flatnonzero(np.diff(days, prepend=0))
    means = np.add.reduceat(errors, heads) / np.diff(heads, append=len(days))
    count = max(int(np.count_nonzero(means)), 2)
    root: Any = np.linalg.cholesky((gram[:-1, :-1] + np.diag(penalties)) / len(days)).T
    noise_variance = max(float(means @ means) / count, 1e-12)
    return fitting.from_root(weights, noise_variance, count, count, 1.0, root)


def _typical_day(scales: Array, rows: Array, slots: int) -> TypicalDay:
    """A source's mean day. Its noise is filled in after the fit."""
    slot, climate = rows[:, SLOT].astype(int), scales_view(scales).climate

    def by_slot(values: Array) -> Array:
        known = ~np.isnan(values)
        mean = values[known].mean() if known.any() else 0.0
        sums = np.bincount(slot[known], values[known], slots)
        return np.asarray((sums + 0.01 * mean) / (np.bincount(slot[known], minlength=slots) + 0.01))

    degrees = by_slot(rows[:, TEMPERATURE])
    cycle = (degrees - degrees.mean()) / (climate.deviation or math.inf)
    load = by_slot(np.abs(rows[:, LOAD]))
    return TypicalDay(
        np.maximum(load, tuning.LEAST_TYPICAL_LOAD * load.mean()), np.zeros(slots), cycle
    )


class _Workspace(NamedTuple):
    weather: WeatherMemory  # It stays empty, since a source is fitted in its own climate.
    profiles: profiles.Profiles
    of_profiles: profiles.ProfileWorkspace
    values: Annotated[Array, "slots", "width"]
    named: Annotated[Array, len(FEATURE_NAMES)]
    no_errors: Annotated[Array, "slots"]


@entry_point
def _rows_entry(
    constants: Array,
    steps: Array,
    fresh: Any,
    places: Any,
    weights: Array,
    table: Array,
    scratch: Array,
) -> None:
    _write_rows(constants, steps, fresh, places, weights, table, scratch)


@kernel
def _write_rows(
    constants: Array,
    steps: Array,
    fresh: Any,
    places: Any,
    weights: Array,
    table: Array,
    scratch: Array,
) -> None:
    """Write each step's row and target to its place in `table`. A series' first day has zeros."""
    shared = take_view(Constants, constants, sizes_view(constants))[0]
    sizes, structure, scales = shared.sizes, shared.structure, shared.scales
    space = take_view(_Workspace, scratch, sizes)[0]
    memory, seen, values, workspace = space.weather, space.profiles, space.values, space.of_profiles
    weather, first_day, limit = last_weather(memory), True, tuning.HOURLY_ERROR_LIMIT
    for i in range(len(steps)):
        row, out = steps[i], table[places[i]]
        day, slot, off = row[DAY], int(row[SLOT]), int(row[DAY_OFF])
        if fresh[i]:
            weather, first_day = last_weather(memory), True
        if fresh[i] or day != steps[i - 1, DAY]:
            for other in range(sizes.slots):
                values[other, -1] = math.nan
        weather = next_weather(scales.climate, memory, weather, row)
        write_features(values[slot], structure.columns, scales, row, weather, space.named)
        values[slot, -1] = row[LOAD]
        if first_day:
            fill(out, 0.0)
        else:
            of_part = weights[part_of(slot, PARTS, sizes.slots)]
            baseline = profiles.write_row(
                seen, day, slot, off, values[slot], of_part, 0.0, out[:-1], workspace
            )
            out[-1] = min(max(row[LOAD] / seen.totals.level - baseline.offset, -limit), limit)
        if i + 1 < len(steps) and steps[i + 1, DAY] != day:
            if first_day:
                profiles.start(seen, values, shared.typical.load)
            profiles.learn_day(seen, day, off, values, space.no_errors, workspace)
            first_day = seen.totals.level <= 1e-100
