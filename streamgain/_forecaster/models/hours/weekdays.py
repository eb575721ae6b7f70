"""The errors that come back each week, such as a late start on Mondays or a class on Thursdays.

The profiles know only working days and days off. What they miss on a weekday is averaged by hour,
and is added to the forecast as far as such averages have foretold the series' errors.
"""

import math

from ...._core.jit import kernel
from ...._core.vectors import fill
from . import tuning
from .buffers import HourlyModel


@kernel
def weekly_error(model: HourlyModel, day: float, slot: int) -> float:
    """The error to expect at a step, in deviations."""
    totals = model.memory.totals
    products = totals.weekly_products + tuning.WEEKLY_WEIGHT * tuning.WEEKLY_PRIOR
    weight = products / (totals.weekly_squares + tuning.WEEKLY_PRIOR)
    return float(min(max(weight, 0.0), 1.0) * _average(model, day, slot))


@kernel
def learn_weekly_errors(model: HourlyModel) -> None:
    """Learn from the day whose loads are in the memory's `values`."""
    memory, totals, day = model.memory, model.memory.totals, model.common.today.day
    slots, errors = len(memory.steps), model.workspace.ratios
    for slot in range(slots):
        step, y = memory.steps[slot], memory.values[slot, -1] / memory.profiles.totals.level
        error = (y - step.forecast + step.weekly) / step.deviation
        errors[slot] = min(max(error, -tuning.WEEKLY_LIMIT), tuning.WEEKLY_LIMIT)
        if not math.isnan(y):
            average, kept = _average(model, day, slot), 1 - 1 / (tuning.WEEKLY_DAYS * slots)
            totals.weekly_squares = kept * totals.weekly_squares + average**2 / slots
            totals.weekly_products = kept * totals.weekly_products + average * errors[slot] / slots
    averages = memory.weekly_errors[int(day % 7)]
    for slot in range(slots):
        if not math.isnan(memory.values[slot, -1]):
            hour = slot * 24 // slots
            averages[hour] += tuning.WEEKLY_RATE * 24 / slots * (errors[slot] - averages[hour])


@kernel
def forget_weekly_errors(model: HourlyModel) -> None:
    model.memory.totals.weekly_squares = model.memory.totals.weekly_products = 0.0
    fill(model.memory.weekly_errors.reshape(-1), 0.0)


@kernel
def _average(model: HourlyModel, day: float, slot: int) -> float:
    averages, hour = model.memory.weekly_errors[int(day % 7)], slot * 24 // len(model.memory.steps)
    return float(
        averages[hour] / 2 + (averages[max(hour - 1, 0)] + averages[min(hour + 1, 23)]) / 4
    )
