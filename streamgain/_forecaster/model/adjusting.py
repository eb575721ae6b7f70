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
from .character import measure_character
from .regression import write_slot_weights
from .screen import WEEK, believed
from .window import NO_DAY, Window, are_alike, days_before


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
    measure_character(adjustment.character, window, workspace.survey.loads)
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
        if are_alike(window, place, before):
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
def _measure_slopes(model: Model, adjustment: Adjustment) -> None:
    window, x, usual = model.memory.window, adjustment.changes, tuning.LIKE_WEATHER
    loads, noise = model.workspace.survey.loads, x.noise
    x.effect_slope, x.effect_correlation = _slope(window, loads, adjustment.effects, noise, noise)
    x.warmth_slope, x.warmth_correlation = _slope(window, loads, window.temperatures, noise, usual)
    x.lagged_slope, x.lagged_correlation = _slope(window, loads, window.lagged, noise, usual)
    x.sun_slope = _slope(window, loads, window.sunshine, noise, usual)[0]


@kernel
def _slope(
    window: Window, loads: Array, causes: Array, noise: float, usual: float
) -> tuple[float, float]:
    """A ridge on the changes between like days, and their correlation with the cause's.

    The ridge counts as a day on which the cause moved as usual, and the load by its noise.
    """
    weight, products, limit = 1.0, 0.0, 2 * tuning.LARGEST_ERROR * noise
    squares, own_squares = usual**2 * loads.shape[1], noise**2 * loads.shape[1]
    for place in range(1, window.totals.count):
        for slot in range(loads.shape[1] if are_alike(window, place, place + 1) else 0):
            change = loads[place, slot] - loads[place + 1, slot]
            if not math.isnan(change):
                cause = causes[place, slot] - causes[place + 1, slot]
                change = min(max(change, -limit), limit)
                products += weight * cause * change
                squares, own_squares = squares + weight * cause**2, own_squares + weight * change**2
        weight *= tuning.KEPT
    return products / squares, products / math.sqrt(squares * own_squares)
