"""Judging readings: how large errors have been, and whether this one is to be believed.

The model works on (load − offset) / unit. A lasting change of level changes those two, and so
keeps all that was learned about the week and the weather.
"""

import math
from typing import Any

import numpy as np

from .._core.jit import kernel, record_type

LEARN, LEARN_WHOLE, HOLD, SHIFT = range(4)

OUTLYING = 4.0  # In standard deviations. A reading further off is learned as if it were this far.
GROSS = 0.35  # Of the usual load. An outlier further off than this is not learned at all.
YOUNG_DAYS = 9
SHIFT_DAYS = 4
UNDO_DAYS = 14  # For so long, one reading at the old level takes a shift back.
# A meter is erratic if it was last far out of line under two weeks ago, or twice in two months.
ERRATIC, ERRATIC_MEMORY = 0.8, 0.985
STUCK_DAYS = 3
DEAD_DAYS = 14

NOMINAL = 0.9  # The coverage that is calibrated online...
NOMINAL_WIDTH = 1.6  # ...starting from this many standard deviations.
CALIBRATION_RATE = 0.05
NOISE_RATE = 0.03
FIRST_NOISE = 1.15  # Times the sources' relative noise, which is in sample...
FIRST_NOISE_DAYS = 5.0  # ...and worth this many days.

METER = record_type(
    unit=np.float64,
    offset=np.float64,
    count=np.float64,  # Readings that have informed the noise.
    usual=np.float64,  # A moving average of the load's size, in the model's units.
    noise=np.float64,  # The errors' standard deviation, in the model's units.
    calibration=np.float64,  # The logarithm of a factor on the interval's width.
    last_load=np.float64,
    repeats=np.float64,  # How many readings in a row have been `last_load`.
    episodes=np.float64,  # A fading count of the times that readings were far out of line.
    undo_days=np.float64,
    old_unit=np.float64,
    old_offset=np.float64,
    held_count=np.float64,  # The present run of readings held back, and its sums.
    held_signs=np.float64,
    held_loads=np.float64,
    held_forecasts=np.float64,
)


@kernel
def start(meter: Any, load: float, expected: float, relative_noise: float) -> None:
    """Take the first reading, which tells the series' size."""
    # Rescaling by a negative factor would turn heating into cooling, so move such a load instead.
    meter.offset = 2 * load if load * expected < 0 else 0.0
    meter.usual = abs(load)
    meter.noise = FIRST_NOISE * relative_noise * abs(load)


@kernel
def relative_noise(meter: Any, forecast: float) -> float:
    """Errors are larger on days of high load."""
    return float(min(max(abs(forecast) / meter.usual, 0.8), 1.6))


@kernel
def half_width(meter: Any, deviation: float) -> float:
    """Of the interval at NOMINAL coverage. Few readings leave the noise itself in doubt."""
    doubt = 1 + 0.7 / (FIRST_NOISE_DAYS + meter.count)
    return float(NOMINAL_WIDTH * doubt * math.exp(meter.calibration) * deviation)


@kernel
def is_stuck(meter: Any, load: float) -> bool:
    """Count a reading, and say whether the meter has stopped moving."""
    meter.repeats = meter.repeats + 1 if load == meter.last_load else 1
    meter.last_load = load
    return bool(meter.repeats >= STUCK_DAYS)


@kernel
def judge(meter: Any, y: float, forecast: float, deviation: float) -> int:
    """Whether to learn a reading, hold it back, or take it as proof of a new level."""
    error = y - forecast
    meter.episodes *= ERRATIC_MEMORY
    meter.undo_days = max(meter.undo_days - 1, 0.0)
    limit = max(GROSS * meter.usual, OUTLYING * deviation)
    if error * meter.held_signs > 0:  # A run goes on while readings are nearer its level.
        halfway = abs(meter.held_loads - meter.held_forecasts) / meter.held_count / 2
        limit = max(min(GROSS * meter.usual, halfway), 2 * deviation)
    if abs(error) <= limit:
        meter.episodes += meter.held_count > 0
        _end_run(meter)
        return LEARN
    if meter.undo_days > 0:
        old_forecast = meter.old_offset + meter.old_unit * forecast
        if abs(meter.last_load - old_forecast) < meter.unit * abs(error):
            meter.unit, meter.offset, meter.undo_days = meter.old_unit, meter.old_offset, 0.0
            _end_run(meter)
            return SHIFT
    # A shop that closes on Sundays is out of line every week, and that is to be learned.
    # In the first days it is not yet known what is out of line, but a zero is still an outage.
    young = meter.count < YOUNG_DAYS and meter.last_load != 0 and meter.held_count == 0
    # Against a lone first reading, a far smaller one may well be the right one of the two.
    plausible = abs(y) < 5 * meter.usual and (meter.count > 0 or abs(y) > meter.usual / 5)
    if (meter.episodes > ERRATIC or young) and plausible:
        meter.episodes += 1
        return LEARN_WHOLE
    meter.held_signs += math.copysign(1.0, error)
    meter.held_count += 1
    meter.held_loads += y
    meter.held_forecasts += forecast
    if meter.held_count < SHIFT_DAYS or meter.last_load == 0:  # An outage is no new level.
        return HOLD
    meter.old_unit, meter.old_offset, meter.undo_days = meter.unit, meter.offset, UNDO_DAYS
    _shift(meter, deviation)
    _end_run(meter)
    return SHIFT


@kernel
def _shift(meter: Any, deviation: float) -> None:
    loads, forecasts = meter.held_loads / meter.held_count, meter.held_forecasts / meter.held_count
    if (
        abs(meter.held_signs) < meter.held_count
    ):  # Far off on both sides: the noise is what has changed.
        meter.noise *= 3
        meter.usual *= 2
    elif loads * forecasts > 0 and abs(forecasts) > 2 * deviation and meter.offset == 0:
        meter.unit *= loads / forecasts
    else:  # Near or across zero a ratio means nothing.
        meter.offset += meter.unit * (loads - forecasts)
        meter.noise *= 1.5


@kernel
def hedge(meter: Any) -> float:
    """How far to lean toward the readings that are held back, in case they are the new level."""
    count = meter.held_count
    if count == 0 or meter.last_load == 0 or abs(meter.held_loads) > 5 * count * meter.usual:
        return 0.0
    return float((meter.held_loads - meter.held_forecasts) / count * (count - 1) / count)


@kernel
def _end_run(meter: Any) -> None:
    meter.held_count = meter.held_signs = meter.held_loads = meter.held_forecasts = 0.0


@kernel
def record_error(meter: Any, y: float, error: float, deviation: float) -> None:
    """Follow the errors' size, and nudge the intervals toward their coverage."""
    missed = abs(error) > half_width(meter, deviation)
    meter.calibration = max(meter.calibration + CALIBRATION_RATE * (missed - (1 - NOMINAL)), -1.0)
    meter.count += 1
    rate = max(1 / (FIRST_NOISE_DAYS + meter.count), NOISE_RATE)
    size = abs(error) / deviation * math.sqrt(math.pi / 2)
    meter.usual += rate * (abs(y) - meter.usual)
    meter.noise = max(meter.noise * (1 + rate * (size - 1)), 1e-6 * meter.usual)
