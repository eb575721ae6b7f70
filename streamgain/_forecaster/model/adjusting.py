"""Taking the regressors' effects off the window's days, and measuring the noise that is left."""

import math

from ..._core.jit import Array, kernel
from ..._core.lanes import Lanes, Span, at_most, clipped, is_known, known, spans, total, where
from ..._core.tables import gaps
from ..._steps import DAY_MINUTES
from ..inputs.features import FIRST_INPUT, FIRST_WEATHER, SUN, Weather, weather_features
from ..inputs.schema import DAY, DAY_OFF
from ..inputs.weather import Lags, kept_over, next_lags
from . import tuning
from .buffers import Adjustment, Lender, Model, Past
from .character import measure_character
from .past import FADING, line_up, note_days_off_before, write_adjusted, write_earlier
from .regression import write_slot_weights


@kernel
def adjust(model: Model, adjustment: Adjustment, lender: Lender) -> None:
    """Work out the closed days' effects at the adjustment's weights, and then their changes."""
    window, past = model.memory.window, model.workspace.past
    line_up(past, window)
    write_lags(model)
    for slot in range(model.constants.sizes.slots):
        _write_effects(model, adjustment, slot)
    write_adjusted(past, window, adjustment)
    _measure_changes(model, adjustment, lender.totals.noise)
    _measure_slopes(model, adjustment)
    measure_character(adjustment.character, window, past.loads)
    model.workspace.survey.issue.day = 0.0


@kernel
def write_lags(model: Model) -> None:
    """The window keeps only each step's temperature, from which its lags follow."""
    window, weather, out = model.memory.window, model.memory.weather, model.workspace.lags
    loads, temperatures, step = window.loads, window.temperatures, DAY_MINUTES / len(window.loads)
    lags, last, usual = Lags(0.0, 0.0, 0.0), 0.0, kept_over(step)
    for place in range(window.totals.count, 0, -1):
        midnight = window.dates[place, DAY] * DAY_MINUTES
        for slot in range(len(loads)):
            if not math.isnan(loads[slot, place]):
                minutes, last = midnight + slot * step - last, midnight + slot * step
                kept = usual if minutes == step else kept_over(minutes)
                lags = next_lags(weather, lags, minutes, kept, slot, temperatures[slot, place])
            out[0, slot, place], out[1, slot, place], out[2, slot, place] = lags


@kernel
def past_weather(model: Model, slot: int, days: Span, off: Lanes) -> Weather:
    """The weather's features of some past days at a slot, once their lags have been written."""
    past, lags = model.workspace.past, model.workspace.lags
    errors = past.weather_errors[days]
    return weather_features(
        model.constants.scales.climate,
        off,
        (past.sines[days], past.cosines[days]),
        model.memory.window.temperatures[slot, days],
        Lags(lags[0][slot, days], lags[1][slot, days], lags[2][slot, days]),
        errors,
        total(known(errors)) > 0,
    )


@kernel
def _write_effects(model: Model, adjustment: Adjustment, slot: int) -> None:
    window, weights, past = model.memory.window, model.workspace.weights, model.workspace.past
    slots = len(window.loads)
    write_slot_weights(weights, adjustment.weights, slot, slots)
    for days in spans(1, window.totals.count + 1):
        weather = past_weather(model, slot, days, past.dates[DAY_OFF, days])
        effects = weights[SUN] * window.sunshine[slot, days]
        for i in range(FIRST_WEATHER):
            effects += weights[i] * past.calendars[i, days]
        for i, values in enumerate(weather):
            effects += weights[FIRST_WEATHER + i] * values
        for i in range(model.constants.sizes.inputs):
            effects += weights[FIRST_INPUT + i] * window.inputs[i * slots + slot, days]
        adjustment.effects[slot, days] = where(is_known(window.loads[slot, days]), effects, 0.0)


@kernel
def _measure_changes(model: Model, adjustment: Adjustment, first: float) -> None:
    """`first` is the noise that is expected before any two days can be compared."""
    past, survey, found = model.workspace.past, model.workspace.survey, model.workspace.by_day
    as_read, read_before, count = survey.rolled, survey.lead_ups, model.memory.window.totals.count
    for days in spans(0, count + 1):
        for slot in range(len(as_read)):
            as_read[slot, days] = past.loads[slot, days] + adjustment.effects[slot, days]
    write_earlier(read_before, past, count, as_read, 1)
    note_days_off_before(past, count)
    daily, weekly, alike, raw = found[0], found[1], found[2], found[3]
    for days in spans(1, count + 1):
        are_alike = past.off_before[0, days] == past.dates[DAY_OFF, days]
        daily[days] = gaps(past.loads, past.day_before, days).size
        weekly[days] = gaps(past.loads, past.week_before, days).size
        alike[days] = where(are_alike, daily[days], math.nan)
        raw[days] = where(are_alike, gaps(as_read, read_before, days).size, math.nan)
    changes = adjustment.changes
    changes.daily = _usual(daily, count, first)
    changes.weekly = _usual(weekly, count, changes.daily)
    changes.raw = _usual(raw, count, changes.daily)
    changes.noise = min(changes.daily, changes.weekly, _usual(alike, count, changes.daily))


@kernel
def _usual(sizes: Array, count: int, expected: float) -> float:
    """A mean in which older days fade, and none counts as more than a few.

    What is `expected` counts as one more day, on a scale of logarithms.
    """
    mean, measured = math.inf, 0.0
    for _ in range(3):
        weights = sums = found = 0.0
        for days in spans(1, count + 1):
            size = at_most(sizes[days], tuning.LARGEST_ERROR * mean)
            weights += where(is_known(size), FADING[days], 0.0)
            sums, found = sums + known(FADING[days] * size), found + is_known(size)
        mean = max(total(sums) / (total(weights) + 1e-300), tuning.LEAST_NOISE)
        measured = total(found)
    return float(mean * (expected / mean) ** (1 / (1 + measured)))


@kernel
def _measure_slopes(model: Model, adjustment: Adjustment) -> None:
    window, x, usual = model.memory.window, adjustment.changes, tuning.LIKE_WEATHER
    given = model.workspace.past, window.totals.count, x.noise
    x.effect_slope, x.effect_correlation = _slope(*given, adjustment.effects, x.noise)
    x.warmth_slope, x.warmth_correlation = _slope(*given, window.temperatures, usual)
    x.lagged_slope, x.lagged_correlation = _slope(*given, window.lagged, usual)
    x.sun_slope = _slope(*given, window.sunshine, usual)[0]


@kernel
def _slope(
    past: Past, count: int, noise: float, causes: Array, usual: float
) -> tuple[float, float]:
    """A ridge on the changes between like days, and their correlation with the cause's.

    The ridge counts as a day on which the cause moved as usual, and the load by its noise.
    """
    loads, off, limit = past.loads, past.dates[DAY_OFF], 2 * tuning.LARGEST_ERROR * noise
    products = squares = own_squares = 0.0
    for days in spans(1, count):
        weights = where(off[days] == off[1:][days], FADING[days], math.nan)
        for slot in range(len(loads)):
            change = clipped(loads[slot, days] - loads[slot, 1:][days], limit)
            cause = where(is_known(change), causes[slot, days] - causes[slot, 1:][days], 0.0)
            products += known(weights * cause * change)
            squares += known(weights * cause * cause)
            own_squares += known(weights * change * change)
    of_causes = total(squares) + usual**2 * len(loads)
    of_loads = total(own_squares) + noise**2 * len(loads)
    return total(products) / of_causes, total(products) / math.sqrt(of_causes * of_loads)
