"""Why a step's forecast is what it is, in five parts that add up to it.

The step is forecast again with the recent sun, then with the recent weather too, and then as a
working day. Each difference is a part. What is left between that and the recent working days' mean
load is what the latest readings have added.
"""

import math

from ..._core.jit import Array, floats, kernel
from ..._core.lanes import known, spans, total, where
from ..._core.vectors import fill, set_multiple
from ..inputs.features import FIRST_INPUT, FIRST_WEATHER, SUN
from ..inputs.schema import DAY, DAY_OFF, WEEKDAY
from .adjusting import past_weather, write_lags
from .buffers import Model
from .forecasting import predict
from .network import Network
from .past import line_up
from .screen import believed
from .terms import Step
from .window import NOW

PART_NAMES = ("usual", "calendar", "weather", "sun", "recent")
PARTS = floats(" ".join(PART_NAMES))
USUAL_DAYS = 28  # The usual load and weather are those of the working days among so many.
MIDWEEK, WEEKEND = 3.0, 6.0


@kernel
def write_parts(out: Array, model: Model, network: Network, step: Step, forecast: float) -> None:
    x, recent, date = model.workspace.otherwise, model.workspace.recent, model.workspace.foreseen
    usual, temperature = _write_recent(model, step.slot, step.date[DAY_OFF])
    set_multiple(x, 1.0, step.features)
    set_multiple(date, 1.0, step.date)
    x[SUN] = recent[SUN]
    in_usual_sun = _mean(model, network, Step(date, step.slot, x, step.temperature, step.doubt))
    set_multiple(x[FIRST_WEATHER:], 1.0, recent[FIRST_WEATHER:])
    in_usual_weather = _mean(model, network, Step(date, step.slot, x, temperature, step.doubt))
    _write_recent(model, step.slot, 0.0)
    if date[WEEKDAY] >= WEEKEND:  # The network would still look at the last weekends.
        date[DAY] += 8 - date[WEEKDAY]
    fill(date[DAY_OFF:WEEKDAY], 0.0)
    date[WEEKDAY] = MIDWEEK
    if_worked = _mean(model, network, Step(date, step.slot, recent, temperature, step.doubt))
    parts = out.view(PARTS)[0]
    parts.usual = if_worked if math.isnan(usual) else usual
    parts.recent, parts.calendar = if_worked - parts.usual, in_usual_weather - if_worked
    parts.weather, parts.sun = in_usual_sun - in_usual_weather, forecast - in_usual_sun


@kernel
def _mean(model: Model, network: Network, step: Step) -> float:
    """The survey is of another kind of day before it, and so it is afterwards."""
    model.workspace.survey.issue.day = 0.0
    mean = predict(model, network, step, NOW, False).distribution.mean
    model.workspace.survey.issue.day = 0.0
    return float(mean)


@kernel
def _write_recent(model: Model, slot: int, off: float) -> tuple[float, float]:
    """Write the recent working days' mean features, and return their mean load and temperature.

    With no such day, the load is NaN and the weather is the sources'.
    """
    window, work, x = model.memory.window, model.workspace, model.workspace.recent
    count, shares = min(window.totals.count, USUAL_DAYS), work.ordered
    load = _weigh_days(shares, model, slot, count)
    fill(x, 0.0)
    if math.isnan(load):
        set_multiple(x[FIRST_WEATHER:SUN], 1.0, model.constants.lender.weather)
        return load, 0.0
    line_up(work.past, window)
    write_lags(model)
    temperature = 0.0
    for days in spans(1, count + 1):
        share = where(shares[days] > 0.0, shares[days], math.nan)
        for i, values in enumerate(past_weather(model, slot, days, off)):
            x[FIRST_WEATHER + i] += total(known(share * values))
        x[SUN] += total(known(share * window.sunshine[slot, days]))
        for i in range(model.constants.sizes.inputs):
            inputs = window.inputs[i * len(window.loads) + slot, days]
            x[FIRST_INPUT + i] += total(known(share * inputs))
        temperature += total(known(share * window.temperatures[slot, days]))
    return load, temperature


@kernel
def _weigh_days(shares: Array, model: Model, slot: int, count: int) -> float:
    """Days off count only if no working day has a load at the slot. Return the mean load."""
    window, weights, loads = model.memory.window, 0.0, 0.0
    for place in range(1, count + 1):
        load, shares[place] = believed(window, place, slot), 0.0
        if not math.isnan(load):
            shares[place] = 1e-20 if window.dates[place, DAY_OFF] else 1.0
            weights, loads = weights + shares[place], loads + shares[place] * load
    set_multiple(shares[1 : count + 1], 1 / (weights or 1.0), shares[1:])
    return loads / weights if weights else math.nan
