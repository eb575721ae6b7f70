"""A source's days, passed through the features and the filters all at once."""

import numpy as np

from ...._core.jit import Array, entry_point, kernel, take
from ...inputs.features import (
    DAY,
    EXTRAS,
    FEATURE_COUNT,
    LOAD,
    OFF,
    TEMPERATURE,
    TEMPERATURE_FORECAST,
    scales_view,
    write_features,
)
from ...inputs.weather import next_weather
from .. import error_filters as level
from ..structure import Structure, structure_view
from .buffers import last_weather, memory_view, new_memory


def design(structure: Structure, scales: Array, rows: Array) -> tuple[Array, Array]:
    """Each day's features and load, as they are and as the first filter's innovations."""
    inputs = rows.shape[1] - EXTRAS
    plain, filtered = np.empty((2, len(rows), len(structure.features) + inputs + 1))
    memory = new_memory(structure_view(structure.buffer), inputs)
    _design_entry(structure.buffer, scales, memory, np.array(rows, order="C"), plain, filtered)
    return plain, filtered


@entry_point
def _design_entry(
    structure: Array, scales: Array, memory: Array, days: Array, plain: Array, filtered: Array
) -> None:
    scratch = np.zeros(FEATURE_COUNT + plain.shape[1] + level.MOST_COMPONENTS)
    _design(structure, scales, memory, days, plain, filtered, scratch)


@kernel
def _design(
    structure_buffer: Array,
    scales_buffer: Array,
    buffer: Array,
    days: Array,
    plain: Array,
    filtered: Array,
    scratch: Array,
) -> None:
    structure, scales = structure_view(structure_buffer), scales_view(scales_buffer)
    memory = memory_view(buffer, structure, len(scales.inputs))
    every_feature, spare = take(scratch, FEATURE_COUNT)
    every = memory.filters
    first = level.Filters(every.shares[:1], every.errors, every.covariances, every.states[:1])
    first.shares[0], weather = 1.0, last_weather(memory.clock)
    for i in range(len(days)):
        row = days[i]
        day = level.Day(row[DAY] - weather.day, row[OFF] > 0)
        weather = next_weather(
            scales.climate,
            memory.climate,
            weather,
            row[DAY],
            row[TEMPERATURE],
            row[TEMPERATURE_FORECAST],
        )
        write_features(plain[i], structure.columns, scales, row, weather, every_feature)
        plain[i, -1] = row[LOAD]
        noise = level.predict(structure, first, day, filtered[i], spare)
        for j in range(plain.shape[1]):
            filtered[i, j] = (plain[i, j] - filtered[i, j]) / noise
        level.update(structure, first, day, plain[i], spare)


def filter_errors(structure: Structure, rows: Array, residuals: Array) -> Array:
    """Each filter's mean squared innovation on a series of residuals."""
    count, components = structure_view(structure.buffer).components.shape
    shapes = count, count, (count, components, components), (count, components, 1)
    filters = level.Filters(*map(np.zeros, shapes))
    _errors_entry(structure.buffer, filters, np.array(rows, order="C"), residuals)
    return filters.errors / len(rows) + 1e-300


@entry_point
def _errors_entry(structure: Array, filters: level.Filters, days: Array, residuals: Array) -> None:
    _add_errors(structure, filters, days, residuals, np.zeros(1 + level.MOST_COMPONENTS))


@kernel
def _add_errors(
    buffer: Array, filters: level.Filters, days: Array, residuals: Array, room: Array
) -> None:
    structure = structure_view(buffer)
    for i in range(len(days)):
        day = level.Day(days[i, DAY] - (days[i - 1, DAY] if i else 0), days[i, OFF] > 0)
        values = residuals[i : i + 1]
        for j in range(len(filters.errors)):
            filters.errors[j] += level.error(structure, filters, j, day, values, room[:0]) ** 2
        level.update(structure, filters, day, values, room)
