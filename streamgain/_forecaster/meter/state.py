"""What the checks remember of a meter, what they are shown of a day, and what they may decide.

The model works on (load − offset) / unit. A lasting change of level changes those two, and so
keeps all that was learned about the week and the weather.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._core.jit import kernel, record_type

# The verdicts on a day.
LEARN = 0  # Learn it, with a very large error clipped.
LEARN_UNCLIPPED = 1  # Learn it unclipped, since this meter makes a habit of such days.
SKIP = 2  # Learn nothing from it.
SHIFT = 3  # Learn nothing from it, but the level has changed for good.
RESTART = 4  # Forget all loads, and take this day as the first.

METER = record_type(
    unit=np.float64,
    offset=np.float64,
    count=np.float64,  # Readings that have informed the noise.
    usual=np.float64,  # A moving average of the load's size, in the model's units.
    noise=np.float64,  # The errors' standard deviation, in the model's units.
    staleness=np.float64,  # Days of outage that the noise has yet to catch up on.
    calibration=np.float64,  # The logarithm of a factor on the interval's width.
    negative=np.float64,  # 1 if loads go negative. After one such day it is less, and fades to 0.
    days_off=np.float64,  # How many of the readings learned were on days off.
    last_load=np.float64,
    repeats=np.float64,  # How many readings in a row have been `last_load`.
    near_zeros=np.float64,  # How many in a row have been near zero.
    closed_on=np.float64,  # The day after the last such run that was short...
    closed_for=np.float64,  # ...and its length.
    outages=np.float64,  # A fading count of those that began.
    outage_days=np.float64,
    outage_ratio=np.float64,  # A moving average of the outage's readings over the forecasts...
    outage_error=np.float64,  # ...and of the errors that are left.
    outage_misfit=np.float64,  # Their mean. It is below 1 if the load has only changed in size.
    episodes=np.float64,  # A fading count of the times that readings were out of line.
    undo_days=np.float64,
    old_unit=np.float64,
    old_offset=np.float64,
    held_count=np.float64,  # The present run of readings held back, and its sums.
    held_signs=np.float64,
    held_loads=np.float64,
    held_forecasts=np.float64,
)


class DaySummary(NamedTuple):
    """A day's mean load beside its forecast."""

    day: float
    off: bool
    share: float  # Of the steps that the series usually has, those that have a reading.
    steps: int  # How many it has.
    as_read: float  # Their mean. In all that follows, a step that is held back counts as forecast.
    load: float
    lowest: float
    size: float  # The mean of the readings' absolute values.
    y: float  # The load in the model's units, as the next two are.
    forecast: float
    expected_size: float  # The size that was forecast, over the unit.
    deviation: float
    misfit: (
        float  # The steps' mean error in deviations, with the forecasts scaled to the day's size.
    )


@kernel
def start_meter(meter: Any, load: float, expected: float, relative_noise: float) -> None:
    """Take a first reading, which tells the series' size."""
    # Rescaling by a negative factor would turn heating into cooling, so move such a load instead.
    meter.unit, meter.offset = 1.0, 2 * load if load * expected < 0 else 0.0
    meter.usual, meter.noise = abs(load), relative_noise * abs(load)
    meter.count = meter.outages = meter.calibration = meter.days_off = meter.episodes = (
        meter.undo_days
    ) = 0.0
    meter.near_zeros = meter.staleness = meter.closed_on = meter.outage_days = meter.negative = 0.0
    clear_held_run(meter)


@kernel
def in_model_units(meter: Any, load: float) -> float:
    return float((load - meter.offset) / meter.unit)


@kernel
def hold_back(meter: Any, day: DaySummary) -> None:
    """Add a day to the run of those that wait to be proved a spike or a new level."""
    if meter.held_count == 1 and day.steps > 1:  # The first day may have changed only partway.
        meter.held_loads, meter.held_forecasts = day.y, day.forecast
    meter.held_signs += math.copysign(1.0, day.y - day.forecast)
    meter.held_count += 1
    meter.held_loads += day.y
    meter.held_forecasts += day.forecast


@kernel
def clear_held_run(meter: Any) -> None:
    """End the run of days that were held back."""
    meter.held_count = meter.held_signs = meter.held_loads = meter.held_forecasts = 0.0
