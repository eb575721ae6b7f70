"""Taking the regressors' effects off the window's days, and measuring the noise that is left."""

import math

from ..._core.jit import Array, kernel
from ..._core.vectors import add_multiple, dot, fill, mean_distance, set_multiple
from ..inputs.climate import season
from ..inputs.features import FIRST_INPUT, SUN, write_calendar, write_weather
from ..inputs.schema import DAY, DAY_OFF
from ..inputs.weather import no_weather, past_weather
from . import tuning
from .buffers import Adjustment, Lender, Model
from .regression import write_slot_weights
from .screen import WEEK, believed
from .window import NO_DAY, Window, days_before


@kernel
def adjust(model: Model, adjustment: Adjustment, lender: Lender) -> None:
    """Work out the closed days' effects at the adjustment's weights, and then their changes."""
    window, workspace, slots = model.memory.window, model.workspace, model.constants.sizes.slots
    climate, x, weather = model.constants.scales.climate, workspace.x, no_weather()
    for place in range(window.totals.count, 0, -1):
        date, error = window.dates[place], window.days[place].weather_error
        waves = season(date[DAY])
        write_calendar(x, date)
        for slot in range(slots):
            adjustment.effects[place, slot] = 0.0
            if math.isnan(window.loads[place, slot]):
                continue
            degrees = window.temperatures[place, slot]
            weather = past_weather(model.memory.weather, weather, date[DAY], slot, degrees, error)
            write_weather(x, climate, date[DAY_OFF], waves, weather)
            x[SUN] = window.sunshine[place, slot]
            set_multiple(x[FIRST_INPUT:], 1.0, window.inputs[place, slot])
            write_slot_weights(workspace.weights, adjustment.weights, slot, slots)
            adjustment.effects[place, slot] = dot(workspace.weights, x)
    write_adjusted(workspace.survey.loads, window, adjustment)
    _measure_changes(model, adjustment, lender.totals.noise)
    _measure_slopes(model, adjustment)
    workspace.survey.issue.day = 0.0


@kernel
def write_adjusted(out: Array, window: Window, adjustment: Adjustment) -> None:
    """The believed loads over the level, less their effects."""
    for place in range(window.totals.count + 1):
        for slot in range(out.shape[1]):
            load = believed(window, place, slot) / (window.totals.level or math.nan)
            out[place, slot] = load - adjustment.effects[place, slot]
    fill(out[NO_DAY], math.nan)


@kernel
def _measure_changes(model: Model, adjustment: Adjustment, first: float) -> None:
    """`first` is the noise that is expected before any two days can be compared."""
    window, survey, found = model.memory.window, model.workspace.survey, model.workspace.by_day
    loads, as_read, count = survey.loads, survey.rolled, window.totals.count
    daily, weekly, alike, raw = found[0], found[1], found[2], found[3]
    for place in range(count, 0, -1):
        set_multiple(as_read[place], 1.0, loads[place])
        add_multiple(as_read[place], 1.0, adjustment.effects[place])
        before = days_before(window, place, 1)
        daily[place] = mean_distance(loads[place], loads[before])
        weekly[place] = mean_distance(loads[place], loads[days_before(window, place, WEEK)])
        alike[place] = raw[place] = math.nan
        if _are_alike(window, place, before):
            alike[place], raw[place] = daily[place], mean_distance(as_read[place], as_read[before])
    changes, closed = adjustment.changes, slice(1, count + 1)
    changes.daily = _usual(daily[closed], first)
    changes.weekly = _usual(weekly[closed], changes.daily)
    changes.raw = _usual(raw[closed], changes.daily)
    changes.noise = min(changes.daily, changes.weekly, _usual(alike[closed], changes.daily))


@kernel
def _usual(sizes: Array, expected: float) -> float:
    """A mean in which older days fade, and none counts as more than a few.

    What is `expected` counts as one more day, on a scale of logarithms.
    """
    mean, count = math.inf, 0
    for _ in range(3):
        weight, weights, total, count = 1.0, 1e-300, 0.0, 0
        for size in sizes:
            if not math.isnan(size):
                weights, count = weights + weight, count + 1
                total += weight * min(size, tuning.LARGEST_ERROR * mean)
            weight *= tuning.KEPT
        mean = max(total / weights, tuning.LEAST_NOISE)
    return float(mean * (expected / mean) ** (1 / (1 + count)))


@kernel
def _are_alike(window: Window, place: int, other: int) -> bool:
    return other != NO_DAY and window.dates[place, DAY_OFF] == window.dates[other, DAY_OFF]


@kernel
def _measure_slopes(model: Model, adjustment: Adjustment) -> None:
    window, changes = model.memory.window, adjustment.changes
    loads, noise = model.workspace.survey.loads, changes.noise
    changes.effect_slope = _slope(window, loads, adjustment.effects, noise, noise)
    changes.warmth_slope = _slope(window, loads, window.temperatures, noise, tuning.LIKE_WEATHER)
    changes.lagged_slope = _slope(window, loads, window.lagged, noise, tuning.LIKE_WEATHER)
    changes.sun_slope = _slope(window, loads, window.sunshine, noise, tuning.LIKE_WEATHER)


@kernel
def _slope(window: Window, loads: Array, causes: Array, noise: float, usual: float) -> float:
    """A ridge on the changes between like days. It counts as a day when causes move as usual."""
    weight, products, squares = 1.0, 0.0, usual**2 * loads.shape[1]
    limit = 2 * tuning.LARGEST_ERROR * noise
    for place in range(1, window.totals.count):
        for slot in range(loads.shape[1] if _are_alike(window, place, place + 1) else 0):
            change = loads[place, slot] - loads[place + 1, slot]
            if not math.isnan(change):
                cause = causes[place, slot] - causes[place + 1, slot]
                products += weight * cause * min(max(change, -limit), limit)
                squares += weight * cause**2
        weight *= tuning.KEPT
    return products / squares
