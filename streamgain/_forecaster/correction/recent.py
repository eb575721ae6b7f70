"""A series' last weeks of believed loads, and the linear model's errors on them.

Loads and errors are in the model's units, so a lasting change of level leaves them true. The
latest day comes first, and NaN stands for what is missing.
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from ..._core.jit import Array, floats, kernel, record_type
from ..._core.vectors import fill
from . import tuning

QUARTERS = 4

# `miss` is the mean absolute error, and `roughness` the load's mean absolute second difference.
PAST_DAY = floats("day off average lowest highest error miss roughness")
# Heating and cooling degrees: on the last day, and their moving averages.
WARMTH = floats("heating cooling usual_heating usual_cooling")
TOTALS = floats("days")  # Those that were learned.
# A slot's latest step, as it was forecast a day ahead.
STEP = record_type(
    day=np.float64,
    load=np.float64,  # As the meter's check believed it, once the day is over.
    forecast=np.float64,  # The linear model's. It is NaN if there was none to learn from.
    noise=np.float64,
    gap=np.float64,
    move=np.float64,  # What the network would add to the forecast.
    control=np.float64,  # The control's whole forecast.
    passed=np.float64,  # How many of the interval's ends and the median the reading was above.
    heating=np.float64,
    cooling=np.float64,
)


class Recent(NamedTuple):
    totals: Annotated[Any, TOTALS]
    steps: Annotated[Any, STEP, "slots"]
    warmth: Annotated[Any, WARMTH, "slots"]
    quarters: Annotated[Array, QUARTERS]  # A moving average of each quarter of the day's load.
    days: Annotated[Any, PAST_DAY, tuning.LOAD_DAYS]
    loads: Annotated[Array, "slots", tuning.LOAD_DAYS]
    errors: Annotated[Array, "slots", tuning.ERROR_DAYS]


@kernel
def forget(recent: Recent) -> None:
    recent.totals.days = 0.0
    for slot in range(len(recent.steps)):
        recent.steps[slot].forecast = math.nan
        forget_slot(recent, slot)


@kernel
def forget_slot(recent: Recent, slot: int) -> None:
    fill(recent.loads[slot], math.nan)
    fill(recent.errors[slot], math.nan)


@kernel
def add_day(recent: Recent, day: float, off: float) -> None:
    """Remember the day whose believed loads are in `recent.steps`."""
    for i in range(len(recent.days) - 1, 0, -1):
        recent.days[i] = recent.days[i - 1]
    for slot in range(len(recent.steps)):
        step = recent.steps[slot]
        _push(recent.loads[slot], step.load)
        _push(recent.errors[slot], step.load - step.forecast)
    recent.totals.days += 1
    recent.days[0].day, recent.days[0].off = day, off
    _sum_up(recent)
    _learn_quarters(recent)
    _learn_warmth(recent)


@kernel
def _push(values: Array, value: float) -> None:
    for i in range(len(values) - 1, 0, -1):
        values[i] = values[i - 1]
    values[0] = value


@kernel
def _sum_up(recent: Recent) -> None:
    loads, past, slots = recent.loads[:, 0], recent.days[0], len(recent.loads)
    count = total = scored = error = miss = bends = roughness = 0.0
    past.lowest, past.highest = math.inf, -math.inf
    for slot in range(slots):
        if not math.isnan(loads[slot]):
            count, total = count + 1, total + loads[slot]
            past.lowest, past.highest = (
                min(past.lowest, loads[slot]),
                max(past.highest, loads[slot]),
            )
        if not math.isnan(recent.errors[slot, 0]):
            scored, error = scored + 1, error + recent.errors[slot, 0]
            miss += abs(recent.errors[slot, 0])
        bend = loads[slot] - 2 * loads[slot - 1] + loads[slot - 2] if slot > 1 else math.nan
        if not math.isnan(bend):
            bends, roughness = bends + 1, roughness + abs(bend)
    if count == 0:
        past.lowest = past.highest = math.nan
    past.average, past.roughness = mean_of(total, count), mean_of(roughness, bends)
    past.error, past.miss = mean_of(error, scored), mean_of(miss, scored)


@kernel
def mean_of(total: float, count: float) -> float:
    return total / count if count else math.nan


@kernel
def _learn_quarters(recent: Recent) -> None:
    """Their shape tells an office from a home, which says what a first weekend will be like."""
    slots, rate = len(recent.loads), max(1 / recent.totals.days, 1 - tuning.WARMTH_KEPT)
    for quarter in range(QUARTERS):
        count = total = 0.0
        for slot in range(quarter * slots // QUARTERS, (quarter + 1) * slots // QUARTERS):
            if not math.isnan(recent.loads[slot, 0]):
                count, total = count + 1, total + recent.loads[slot, 0]
        if count or recent.totals.days == 1:
            recent.quarters[quarter] += rate * (total / max(count, 1.0) - recent.quarters[quarter])


@kernel
def _learn_warmth(recent: Recent) -> None:
    rate = max(1 / recent.totals.days, 1 - tuning.WARMTH_KEPT)
    for slot in range(len(recent.steps)):
        step, warmth = recent.steps[slot], recent.warmth[slot]
        if step.day == recent.days[0].day:
            warmth.heating, warmth.cooling = step.heating, step.cooling
            warmth.usual_heating += rate * (step.heating - warmth.usual_heating)
            warmth.usual_cooling += rate * (step.cooling - warmth.usual_cooling)
