"""What Python reads from a model, beside its forecasts. The kernels run as Python here."""

from typing import NamedTuple

import numpy as np

from ..._core.gain_test.decide import chosen_weights
from ..._core.jit import Array
from ..inputs.schema import DAY, DAY_OFF, SLOT
from ..inputs.weather import last_weather, next_weather
from .buffers import Model, regressor_views
from .past import line_up, write_adjusted
from .regression import part_of, switch
from .steps import write_step


class Contributions(NamedTuple):
    """The regressor's own forecast is `usual`, plus the values times the weights."""

    values: Array  # The features' departures from their moving averages.
    weights: Array
    usual: float


def contributions(model: Model, row: Array) -> Contributions:
    memory, work, slot = model.memory, model.workspace, int(row[SLOT])
    climate = model.constants.scales.climate
    weather = next_weather(climate, memory.weather, last_weather(memory.weather), row)
    write_step(work.features, model, row, weather)
    reason = switch(model, slot, work.features, False)[0].reason
    chosen_weights(*regressor_views(model, part_of(model, slot)), reason, work.weights)
    normal = memory.usual.totals.normal
    weights = normal * memory.window.totals.level * work.weights
    return Contributions(work.x / normal, weights, float(memory.usual.loads[slot]))


def adjusted_means(model: Model) -> tuple[Array, Array]:
    """The believed days, and their mean adjusted loads, each less the mean of its kind of day."""
    window, past = model.memory.window, model.workspace.past
    line_up(past, window)
    write_adjusted(past, window, model.memory.adjustment)
    loads = past.loads.T
    closed = np.arange(1, window.totals.count + 1)
    places = closed[np.isnan(loads[closed]).mean(axis=1) < 0.5]
    means, off = np.nanmean(loads[places], axis=1), window.dates[places, DAY_OFF]
    for kind in np.unique(off):
        means[off == kind] -= means[off == kind].mean()
    return window.dates[places, DAY], means
