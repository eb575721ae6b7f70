"""Judging readings: which state the meter is in, and so whether a reading is to be learned.

The model works on (load − offset) / unit. A lasting change of level changes those two, and so
keeps all that was learned about the week and the weather.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._core.jit import kernel, record_type

# The meter's states, and what is to be done with a reading.
STARTING, NORMAL, OUTAGE, STUCK, NEW_LEVEL = range(5)
LEARN, LEARN_WHOLE, SKIP, SHIFT, RESTART = range(5)

# A reading is out of line if its error is over both of these, which were tuned.
OUTLYING = 6.0  # In standard deviations.
GROSS = 0.35  # Of the usual load.
NEAR_ZERO, WELL_ABOVE_ZERO = 0.1, 0.6  # Of the usual load.
LEAP = 5.0  # Times the usual load: no week or weather explains so much.
STUCK_DAYS = 3  # So many equal readings in a row are no measurements.
DEAD_DAYS = 14  # A value that has stood for so long is forecast.
YOUNG_DAYS = 9  # Until then it is not known what the series' week looks like.
# The factor by which a young series may be off. Its second reading gets less, within four
# standard deviations, as either of the two may be the wrong one.
CONTRADICTION, SECOND_CONTRADICTION = 3.0, 1.6
CLOSURE_DAYS = 3  # A longer run near zero is no part of a week.
OUTAGE_DAYS = 120  # A longer one is a new level.
OUTAGE_RATE = 0.3  # How fast forecasts follow an outage's own readings.
SHIFT_DAYS = 4  # So many readings out of line in a row are a new level.
UNDO_DAYS = 14  # For so long, one reading at the old level takes a shift back.
OPENING_DAYS = 120  # A leap within so many readings is a site that opens: they were a trickle.
# What a shift that is no plain change of size multiplies the noise by, and wild readings too.
NOISE_AFTER_OFFSET, NOISE_AFTER_SCATTER = 1.5, 3.0
# A meter is erratic if it was last far out of line under two weeks ago, or twice in two months.
ERRATIC, ERRATIC_MEMORY = 0.8, 0.985

METER = record_type(
    unit=np.float64,
    offset=np.float64,
    count=np.float64,  # Readings that have informed the noise.
    usual=np.float64,  # A moving average of the load's size, in the model's units.
    noise=np.float64,  # The errors' standard deviation, in the model's units.
    staleness=np.float64,  # Days of outage that the noise has yet to catch up on.
    calibration=np.float64,  # The logarithm of a factor on the interval's width.
    negative=np.float64,  # 1 once a load has been negative.
    days_off=np.float64,  # How many of the readings learned were on days off.
    last_load=np.float64,
    repeats=np.float64,  # How many readings in a row have been `last_load`.
    near_zeros=np.float64,  # How many in a row have been near zero.
    closed_on=np.float64,  # The day after the last such run that was short.
    outage_days=np.float64,
    outage_ratio=np.float64,  # A moving average of the outage's readings over the forecasts...
    outage_error=np.float64,  # ...and of the errors that are left.
    episodes=np.float64,  # A fading count of the times that readings were out of line.
    undo_days=np.float64,
    old_unit=np.float64,
    old_offset=np.float64,
    held_count=np.float64,  # The present run of readings held back, and its sums.
    held_signs=np.float64,
    held_loads=np.float64,
    held_forecasts=np.float64,
)


class Reading(NamedTuple):
    """A day's load beside its forecast. The last three are in the model's units."""

    day: float
    off: bool
    load: float
    y: float
    forecast: float
    deviation: float


@kernel
def start(meter: Any, load: float, expected: float, relative_noise: float) -> None:
    """Take a first reading, which tells the series' size."""
    # Rescaling by a negative factor would turn heating into cooling, so move such a load instead.
    meter.unit, meter.offset = 1.0, 2 * load if load * expected < 0 else 0.0
    meter.usual, meter.noise = abs(load), relative_noise * abs(load)
    meter.count = meter.calibration = meter.days_off = meter.episodes = meter.undo_days = 0.0
    meter.near_zeros = meter.staleness = meter.closed_on = meter.outage_days = 0.0
    _end_run(meter)


@kernel
def judge(meter: Any, reading: Reading) -> int:
    """What to do with a reading."""
    _count(meter, reading)
    state = _state(meter, reading)
    if state == STUCK:
        return SKIP
    if state == OUTAGE:
        return _outage(meter, reading)
    meter.outage_days = 0.0
    if state == STARTING:
        return _starting(meter, reading)
    if state == NEW_LEVEL:
        return _new_level(meter, reading)
    return _normal(meter, reading)


@kernel
def _count(meter: Any, reading: Reading) -> None:
    meter.repeats = meter.repeats + 1 if reading.load == meter.last_load else 1
    meter.last_load = reading.load
    meter.negative = 1.0 if reading.load < 0 else meter.negative
    meter.episodes *= ERRATIC_MEMORY
    meter.undo_days = max(meter.undo_days - 1, 0.0)
    near_zero = abs(reading.load) < NEAR_ZERO * meter.unit * meter.usual
    if not near_zero and 0 < meter.near_zeros <= CLOSURE_DAYS:
        meter.closed_on = reading.day
    meter.near_zeros = meter.near_zeros + 1 if near_zero else 0.0


@kernel
def _state(meter: Any, reading: Reading) -> int:
    if meter.repeats >= STUCK_DAYS:
        return STUCK
    if meter.usual == 0:
        return STARTING
    if meter.near_zeros > 0 and meter.outage_days > 0:
        return OUTAGE
    if not _out_of_line(meter, reading):
        return NORMAL
    if meter.count == 0 and reading.load != 0:
        return STARTING
    if meter.near_zeros > 0 and not _closes_weekly(meter, reading):
        return OUTAGE
    return NORMAL if _is_habit(meter, reading) else NEW_LEVEL


@kernel
def _out_of_line(meter: Any, reading: Reading) -> bool:
    error = reading.y - reading.forecast
    limit = max(GROSS * meter.usual, OUTLYING * reading.deviation)
    if error * meter.held_signs > 0:  # A run goes on while readings are nearer its level.
        halfway = abs(meter.held_loads - meter.held_forecasts) / meter.held_count / 2
        limit = max(min(GROSS * meter.usual, halfway), 2 * reading.deviation)
    if meter.count < YOUNG_DAYS and _contradicts(meter, reading):
        return True
    # However noisy a series is, its load does not vanish by chance.
    vanished = meter.near_zeros > 0 and reading.forecast > WELL_ABOVE_ZERO * meter.usual
    return bool(abs(error) > limit or (vanished and not meter.negative))


@kernel
def _contradicts(meter: Any, reading: Reading) -> bool:
    """Whether a reading is off by a larger factor than a young series' uncertainty allows."""
    if meter.negative or reading.forecast <= 0:
        return bool(abs(reading.y) > LEAP * meter.usual)
    factor = CONTRADICTION
    if meter.count == 0 and reading.off == (meter.days_off > 0):
        factor = min(
            max(1 + 4 * reading.deviation / reading.forecast, SECOND_CONTRADICTION), factor
        )
    return not reading.forecast / factor < reading.y < reading.forecast * factor


@kernel
def _closes_weekly(meter: Any, reading: Reading) -> bool:
    return bool(reading.day - meter.closed_on < 7 and meter.near_zeros <= CLOSURE_DAYS)


@kernel
def _is_habit(meter: Any, reading: Reading) -> bool:
    """A shop that closes on Sundays is out of line every week, and that is to be learned."""
    if abs(reading.y) > LEAP * meter.usual or _is_old_level(meter, reading):
        return False
    young = meter.count < YOUNG_DAYS and meter.held_count == 0 and not _contradicts(meter, reading)
    return bool(young or meter.near_zeros > 0 or meter.episodes > ERRATIC)


@kernel
def _is_old_level(meter: Any, reading: Reading) -> bool:
    old_forecast = meter.old_offset + meter.old_unit * reading.forecast
    nearer = abs(reading.load - old_forecast) < meter.unit * abs(reading.y - reading.forecast)
    return bool(meter.undo_days > 0 and nearer)


@kernel
def _starting(meter: Any, reading: Reading) -> int:
    """Zeros are a meter that is not live yet. A first day may be partial, or hold a backlog, so a
    second reading that contradicts it takes its place. One that is vastly higher must come twice.
    """
    if meter.usual == 0:
        return RESTART if abs(reading.load) > 1e-100 else SKIP
    if not _contradicts(meter, reading):
        return _normal(meter, reading)
    if abs(reading.y) > 2 * LEAP * meter.usual and meter.held_count == 0:
        _hold(meter, reading)
        return SKIP
    return RESTART


@kernel
def _normal(meter: Any, reading: Reading) -> int:
    """The reading is learned. One that is out of line by habit is learned unclipped."""
    habit = _out_of_line(meter, reading)
    meter.episodes += habit or meter.held_count > 0
    _end_run(meter)
    return LEARN_WHOLE if habit else LEARN


@kernel
def _outage(meter: Any, reading: Reading) -> int:
    """Nothing is learned, so the model is intact when the load returns. Months are a new level."""
    _end_run(meter)
    forecast = max(abs(meter.offset / meter.unit + reading.forecast), NEAR_ZERO * meter.usual)
    ratio = reading.load / meter.unit / forecast
    meter.outage_days += 1
    meter.staleness += meter.outage_days > CLOSURE_DAYS
    rate = max(1 / meter.outage_days, OUTAGE_RATE)
    error = abs(ratio - meter.outage_ratio) * forecast if meter.outage_days > 1 else 0.0
    meter.outage_error += rate * (error - meter.outage_error)
    meter.outage_ratio += rate * (ratio - meter.outage_ratio)
    if meter.outage_days < OUTAGE_DAYS or meter.outage_ratio < 1e-9:
        return SKIP
    meter.old_unit, meter.old_offset, meter.undo_days = meter.unit, meter.offset, math.inf
    meter.unit *= meter.outage_ratio
    meter.offset *= meter.outage_ratio
    meter.outage_days = meter.near_zeros = 0.0
    return SHIFT


@kernel
def _new_level(meter: Any, reading: Reading) -> int:
    """Readings are held back until SHIFT_DAYS in a row prove the level."""
    if _is_old_level(meter, reading):
        meter.unit, meter.offset, meter.undo_days = meter.old_unit, meter.old_offset, 0.0
        meter.episodes += 2  # There and back.
        _end_run(meter)
        return SHIFT
    _hold(meter, reading)
    if meter.held_count < SHIFT_DAYS:
        return SKIP
    loads, forecasts = meter.held_loads / meter.held_count, meter.held_forecasts / meter.held_count
    if meter.count < OPENING_DAYS and abs(loads) > LEAP * meter.usual:
        return RESTART
    meter.old_unit, meter.old_offset, meter.undo_days = meter.unit, meter.offset, UNDO_DAYS
    if abs(meter.held_signs) < meter.held_count:  # Far off on both sides: the noise has changed.
        meter.noise *= NOISE_AFTER_SCATTER
        meter.usual *= 2
    elif loads * forecasts > 0 and abs(forecasts) > 2 * reading.deviation and meter.offset == 0:
        meter.unit *= loads / forecasts
    else:  # Near or across zero a ratio means nothing.
        meter.offset += meter.unit * (loads - forecasts)
        meter.noise *= NOISE_AFTER_OFFSET
    _end_run(meter)
    return SHIFT


@kernel
def _hold(meter: Any, reading: Reading) -> None:
    meter.held_signs += math.copysign(1.0, reading.y - reading.forecast)
    meter.held_count += 1
    meter.held_loads += reading.y
    meter.held_forecasts += reading.forecast


@kernel
def _end_run(meter: Any) -> None:
    meter.held_count = meter.held_signs = meter.held_loads = meter.held_forecasts = 0.0


@kernel
def is_calm(meter: Any) -> bool:
    return bool(meter.repeats < STUCK_DAYS and meter.outage_days == 0 and meter.held_count == 0)


@kernel
def is_dead(meter: Any) -> bool:
    """A meter that has given only zeros needs no long run to be believed."""
    return bool(meter.repeats >= (DEAD_DAYS if meter.usual else 2))


@kernel
def to_load(meter: Any) -> tuple[float, float]:
    """The factor and offset from the model's forecast to the load's.

    From the second reading that is held back, it leans toward them, in case they last.
    """
    if is_dead(meter):
        return 0.0, meter.last_load
    if meter.outage_days > 0 and meter.outage_ratio != 0:
        kept = 1 / meter.outage_days if meter.outage_days < SHIFT_DAYS else 0.0
        factor = kept + (1 - kept) * meter.outage_ratio
        return factor * meter.unit, factor * meter.offset
    count, lean = meter.held_count, 0.0
    if count > 0 and abs(meter.held_loads) <= LEAP * count * meter.usual:
        lean = (meter.held_loads - meter.held_forecasts) * (count - 1) / count**2
    return meter.unit, meter.offset + meter.unit * lean
