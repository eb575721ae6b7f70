"""Scoring the forecasts that were issued for the open day at its midnight.

They calibrate the intervals, show how the steps' errors go together, and are set beside the
control's. Where a step had a weather forecast, they were made with that.
"""

import math

from ..._core import evidence
from ..._core.jit import kernel
from ..distribution import calibration, correlation
from ..distribution.quantiles import half_width_of
from . import regression
from .adjusting import adjust
from .buffers import Model
from .forecasting import Prediction, by_network, has_readings, predict
from .network import Network
from .screen import believed, is_dead
from .terms import Step
from .window import AT_MIDNIGHT


@kernel
def day_ahead(model: Model, network: Network, slot: int) -> Prediction:
    """What was forecast at midnight for a step of the open day that has been read."""
    today = model.memory.today
    date, asked = model.memory.window.dates[0], today.asked[slot]
    step = Step(date, slot, today.foreseen[slot], asked.temperature, asked.doubt)
    return predict(model, network, step, AT_MIDNIGHT, False)


@kernel
def score_day(model: Model, network: Network, with_control: bool) -> None:
    memory, window, slots = model.memory, model.memory.window, model.constants.sizes.slots
    if not has_readings(model, AT_MIDNIGHT) or is_dead(window, AT_MIDNIGHT):
        return
    record, errors, below, above, count = memory.correlation, 0.0, 0, 0, 0
    for slot in range(slots):
        load, record.weights[slot] = believed(window, 0, slot), 0.0
        if not math.isnan(load):
            prediction = day_ahead(model, network, slot)
            issued = prediction.distribution
            model.workspace.unfamiliar[slot] = prediction.unfamiliar
            low, high = calibration.misses(issued, load)
            below, above, count = below + low, above + high, count + 1
            errors += ((load - issued.mean) / window.totals.level) ** 2
            record.scores[slot] = correlation.normal_score(issued, load)
            record.weights[slot] = half_width_of(issued) / window.totals.level
    if with_control:
        evidence.add_day(
            memory.evidence, errors / slots, _errors_of_control(model, network) / slots
        )
    correlation.learn_day(record)
    calibration.learn_day(memory.calibration, below / slots, above / slots, count / slots)


@kernel
def _errors_of_control(model: Model, network: Network) -> float:
    """The squared errors of the same model with the control's weights, over the level."""
    window, today, control = model.memory.window, model.memory.today, model.workspace.control
    for part in range(len(control.weights)):
        regression.fit_control(model, part, control.weights[part])
    adjust(model, control, model.constants.no_lender)
    errors, lender = 0.0, model.constants.no_lender
    for slot in range(model.constants.sizes.slots):
        load, asked, features = believed(window, 0, slot), today.asked[slot], today.foreseen[slot]
        if not math.isnan(load):
            step = Step(window.dates[0], slot, features, asked.temperature, asked.doubt)
            unfamiliar = model.workspace.unfamiliar[slot]
            issued = by_network(model, network, control, lender, step, AT_MIDNIGHT, unfamiliar)
            errors += ((load - issued.mean) / window.totals.level) ** 2
    model.workspace.survey.issue.day = 0.0
    return errors
