"""The size of the errors in each slot, which is learned once a day."""

import math

from ...._core.jit import kernel
from ...._core.vectors import fill, set_multiple
from ...distribution import calibration
from ...distribution.tuning import NOMINAL
from . import tuning
from .buffers import HourlyModel
from .profiles import USUAL


@kernel
def start_noise(model: HourlyModel) -> None:
    memory = model.memory
    memory.totals.volatility, memory.totals.step_calibration = 1.0, 0.0
    fill(memory.staleness, tuning.FIRST_STALENESS)
    for off in range(2):
        set_multiple(memory.noises[off], 1.0, model.constants.typical.noise)


@kernel
def learn_noise(model: HourlyModel) -> float:
    """Learn from the day's errors, and return the share that were outside midnight's intervals."""
    memory, meter, off = model.memory, model.common.meter, int(model.common.today.off)
    count, total, missed, ratios = 0, 0.0, 0.0, model.workspace.ratios
    for slot in range(len(memory.steps)):
        step, y = memory.steps[slot], memory.values[slot, -1] / memory.profiles.totals.level
        if not math.isnan(y):
            error = y - step.forecast
            missed += calibration.misses(meter, error, step.deviation, 1.0)
            fresh = _ratio(error, step.deviation)
            stale = _ratio(error + step.recency, step.deviation)
            memory.staleness[slot] += tuning.SLOT_RATE * (
                1 + stale - fresh - memory.staleness[slot]
            )
            ratios[slot], count, total = fresh, count + 1, total + fresh
    if count == 0:
        return 1 - NOMINAL
    rate = max(1 / (2 + meter.count), tuning.VOLATILITY_RATE) * count / len(memory.steps)
    growth = 1 + rate * (total / count - 1)
    memory.totals.volatility = max(memory.totals.volatility * growth, tuning.LEAST_NOISE)
    for slot in range(len(memory.steps)):
        if not math.isnan(memory.values[slot, -1]):
            rate = max(1 / (8 + memory.profiles.counts[USUAL + off, slot]), tuning.SLOT_RATE)
            noise = memory.noises[off, slot] * (1 + rate * (ratios[slot] / growth - 1))
            memory.noises[off, slot] = max(noise, tuning.LEAST_NOISE)
    return missed / count


@kernel
def _ratio(error: float, deviation: float) -> float:
    """An error's size, which is 1 on average if the deviation is right and errors are normal."""
    return min(abs(error) / deviation * math.sqrt(math.pi / 2), tuning.LARGEST_RATIO)
