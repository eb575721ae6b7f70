"""Keeping a reading, and learning its day once that is over. None of this needs the network."""

import math

from ..._core import model as regressor
from ..._core.jit import Array, kernel
from ..._core.vectors import dot, fill, set_multiple
from ..inputs.climate import season, standardised, start_climate
from ..inputs.features import FIRST_INPUT, SUN, lagged_warmth
from ..inputs.schema import DAY, LOAD, SLOT
from ..inputs.sun import learn_sun
from ..inputs.temperature_unit import best_known
from ..inputs.tuning import FIRST_INPUT_ERROR
from ..inputs.weather import (
    Outlook,
    WeatherState,
    last_weather,
    learn_days_weather,
    learn_weather,
    next_weather,
)
from . import regression
from .adjusting import adjust
from .buffers import Model, regressor_views
from .ledger import keep_oldest_day
from .screen import screen, screen_first_day
from .steps import follow_inputs, write_doubtful_step, write_foreseen, write_step
from .tuning import FIRST_NOISE
from .window import close_today, start_window


def start(model: Model) -> None:
    """Make a state of zeros that of a series which has learned nothing."""
    memory, lender = model.memory, model.constants.lender
    start_window(memory.window)
    start_climate(memory.weather.local)
    memory.weather.local.cycle[:] = lender.cycle
    memory.input_squares[:], memory.input_errors[:] = 1.0, FIRST_INPUT_ERROR**2
    memory.usual.errors[:], memory.usual.totals.normal = FIRST_NOISE, 1.0
    memory.guess.load, memory.guess.error = lender.totals.load, 1.0
    changes = memory.adjustment.changes
    changes.noise = changes.daily = changes.weekly = changes.raw = lender.totals.noise
    for part in range(len(model.regressors) if model.regressors.size else 0):
        prior, state, _ = regressor_views(model, part)
        regressor.start(prior, state)
        memory.usual.errors[part] = 2 * math.sqrt(prior.settings.source_noise)
        memory.lent[part] = memory.adjustment.weights[part] = state.source @ prior.transform


@kernel
def begins_later_day(model: Model, row: Array) -> bool:
    window = model.memory.window
    return bool(window.totals.read > 0 and row[DAY] > window.dates[0, DAY])


@kernel
def ends_day(model: Model, row: Array) -> bool:
    return bool(row[SLOT] == model.constants.sizes.slots - 1 and model.memory.window.totals.read)


@kernel
def note_foreseen(model: Model, row: Array) -> None:
    """Keep a step as it would have been asked for at midnight, before its reading is kept."""
    today, slot, foreseen = model.memory.today, int(row[SLOT]), model.workspace.foreseen
    last, kept = last_weather(model.memory.weather), today.weather
    if model.memory.window.totals.read:
        outlook = Outlook(kept[7], kept[8], kept[9], kept[10], kept[11])
        last = WeatherState(kept[0], kept[1], kept[2], kept[3], kept[4], kept[5], kept[6], outlook)
    write_foreseen(foreseen, row)
    weather = next_weather(model.constants.scales.climate, model.memory.weather, last, foreseen)
    for i, value in enumerate(weather[:-1] + weather.outlook[:]):
        kept[i] = value
    today.asked[slot].temperature = weather.temperature
    today.asked[slot].doubt = write_doubtful_step(today.foreseen[slot], model, foreseen, weather)


@kernel
def keep_reading(model: Model, row: Array) -> None:
    memory, climate, slot = model.memory, model.constants.scales.climate, int(row[SLOT])
    window, features = memory.window, memory.today.features[slot]
    weather = next_weather(climate, memory.weather, last_weather(memory.weather), row)
    if window.totals.count and row[DAY] <= window.dates[1, DAY]:  # The clocks repeat its last hour.
        learn_weather(climate, memory.weather, weather, row)
        return
    if window.totals.level == 0 and row[LOAD] != 0:  # Zeros come from a meter that is not live yet.
        start_window(window)
    if window.totals.read == 0:
        set_multiple(window.dates[0], 1.0, row)
        window.days[0].sine, window.days[0].cosine = season(row[DAY])
        fill(memory.today.temperatures, math.nan)
    write_step(features, model, row, weather)
    earlier = window.loads[slot, 0]  # There is one in the hour that clocks repeat.
    window.loads[slot, 0] = row[LOAD] if math.isnan(earlier) else (earlier + row[LOAD]) / 2
    window.temperatures[slot, 0], window.sunshine[slot, 0] = weather.temperature, features[SUN]
    window.lagged[slot, 0] = lagged_warmth(features)
    for i, value in enumerate(features[FIRST_INPUT:]):
        window.inputs[i * len(window.loads) + slot, 0] = value
    window.days[0].weather_error, window.totals.read = weather.standard_error, slot + 1
    if climate.deviation > 0:
        memory.today.temperatures[slot] = standardised(climate, best_known(row))

    weights, adjustment = model.workspace.weights, memory.adjustment
    regression.write_slot_weights(weights, adjustment.weights, slot, model.constants.sizes.slots)
    adjustment.effects[slot, 0] = dot(weights, features)
    if window.totals.count == 0:
        screen_first_day(window)
    follow_inputs(model, row, features)
    learn_weather(climate, memory.weather, weather, row)
    learn_sun(memory.sun, row)


@kernel
def close_day(model: Model) -> None:
    """Move the open day into the window, and screen that. Its rows can then be taken."""
    memory, climate = model.memory, model.constants.scales.climate
    learn_days_weather(
        climate, memory.weather, memory.window.dates[0, DAY], memory.today.temperatures
    )
    keep_oldest_day(memory.ledger, memory.window)
    close_today(memory.window)
    screen(memory.window, model.workspace.ordered)
    regression.follow_weather(model)


@kernel
def learn_day(model: Model) -> bool:
    """Close the open day, and learn it. Return whether a regressor is due for an audit."""
    close_day(model)
    due, x = False, model.workspace.x
    for part in range(model.constants.sizes.parts):
        y = regression.take_row(model, part, x)[1]
        if not math.isnan(y):
            due |= regression.learn_row(model, part, x, y)
    adjust(model, model.memory.adjustment, model.constants.lender)
    return due
