"""What follows the linear model at each step: the learned correction, and the loan's accounts.

A step that is learned is also corrected as it would have been a day ahead. Those forecasts are
scored when the day closes, since a day ahead is the lead at which most forecasts are used.
"""

import math
from typing import Any

from .._core.gain_test.decide import Outcome
from .._core.jit import Array, kernel
from .correction import adaptation, inputs, network, recent
from .correction.basis import Basis
from .distribution import correlation
from .distribution.quantiles import Distribution, half_width_of, stretched, symmetric
from .inputs.schema import DAY, LOAD, SLOT
from .inputs.weather import WeatherState
from .loan import evidence, guard
from .meter.load_scale import LoadScale, floor_of, rescaled
from .meter.state import DaySummary
from .models.buffers import Model
from .models.interface import ModelKind, Prediction

AnyModel = Model[Any, Any]


@kernel
def finish(
    model: AnyModel, row: Array, weather: WeatherState, prediction: Prediction[Any]
) -> tuple[Outcome, Distribution]:
    """The switch's outcome, with both candidates corrected alike, and the step's distribution."""
    outcome, floor = prediction.outcome, floor_of(model.common.meter)
    if not is_corrected(model, prediction.basis):
        return outcome, symmetric(outcome.prediction, prediction.half_width, floor)
    distribution = _corrected(model, row, weather, prediction.basis)
    move = distribution.mean - outcome.prediction
    outcome = rescaled(outcome, LoadScale(1.0, move), floor)
    return outcome, stretched(distribution, outcome.prediction, 1.0)


@kernel
def no_surer_than(distribution: Distribution, half_width: float) -> Distribution:
    """A later day is never shown as surer than an earlier one."""
    own = half_width_of(distribution)
    if not 0 < own < 1.001 * half_width:
        return distribution
    return stretched(distribution, distribution.mean, 1.001 * half_width / own)


@kernel
def is_corrected(model: AnyModel, basis: Basis) -> bool:
    has_network = model.constants.sizes.first_layer > 0
    return bool(has_network and basis.noise > 0 and model.common.recent.totals.days > 0)


@kernel
def _corrected(model: AnyModel, row: Array, weather: WeatherState, basis: Basis) -> Distribution:
    common, work, x = model.common, model.shared, model.inputs
    inputs.write_history(x, work.inputs, common.recent, basis, row, work.history)
    inputs.write_calendar(x.calendar, row, model.constants.sizes.slots)
    climate = model.constants.scales.climate
    inputs.write_weather(x.weather, common.recent, basis, int(row[SLOT]), climate, weather)
    inputs.write_forecast(x.forecast, basis, common.guard.share)
    x.series.pretrained = model.constants.structure.kind.pretrained
    x.series.negative = common.meter.negative
    inputs.compress(work.network.inputs, work.inputs, 0.0)
    network.run(model.constants.network, work.network)
    floor = floor_of(common.meter)
    return adaptation.distribution_of(
        common.adaptation, basis, work.network.outputs, floor, work.knots
    )


@kernel
def note_reading(model: AnyModel, row: Array, weather: WeatherState, basis: Basis) -> Distribution:
    """Keep what was forecast for a step a day ahead, until its day is judged, and return it."""
    common, slot = model.common, int(row[SLOT])
    step, known = common.recent.steps[slot], basis.forecast if common.meter.usual else math.nan
    distribution = symmetric(known, basis.half_width, floor_of(common.meter))
    step.day, step.forecast = row[DAY], math.nan
    step.heating, step.cooling = inputs.warmth_of(model.constants.scales.climate, weather)
    # A model that an earlier version stored has no control until it has learned a day.
    if not (basis.noise > 0 and common.recent.totals.days > 0):
        return distribution
    factor, offset = basis.scale
    to_control, move = (1 - common.guard.share) * basis.gap, 0.0
    control, step.passed = basis.forecast + to_control, math.nan
    if is_corrected(model, basis):
        distribution = _corrected(model, row, weather, basis)
        step.passed = adaptation.passed(distribution, row[LOAD])
        move = adaptation.unit_of(basis) * model.shared.network.outputs[network.MEAN]
        if not model.constants.structure.kind.pretrained:
            control += _move_of_control(model, basis, to_control)
    step.forecast = (basis.forecast - offset) / factor
    step.control = (max(control, floor_of(common.meter)) - offset) / factor
    step.noise, step.gap, step.move = basis.noise / factor, basis.gap / factor, move / factor
    common.correlation.scores[slot] = correlation.normal_score(distribution, row[LOAD])
    return distribution


@kernel
def _move_of_control(model: AnyModel, basis: Basis, to_control: float) -> float:
    """Against the user's own sources the control has the network too, with no gap to tell it."""
    work = model.shared
    model.inputs.forecast.gap = 0.0
    inputs.compress(work.network.inputs, work.inputs, -to_control / basis.noise)
    network.run(model.constants.network, work.network)
    move = adaptation.unit_of(basis) * work.network.outputs[network.MEAN]
    return float(adaptation.trust(model.common.adaptation) * move)


@kernel
def restart(model: AnyModel) -> None:
    common = model.common
    recent.forget(common.recent)
    adaptation.forget(common.adaptation)
    evidence.forget(common.evidence)
    correlation.forget(common.correlation)
    guard.start(common.guard, common.guard.first)


@kernel
def learn_day(kind: ModelKind, model: AnyModel, day: DaySummary) -> None:
    """Score the day that the model has just learned, and remember it."""
    common, steps = model.common, model.common.recent.steps
    for slot in range(len(steps)):
        step = steps[slot]
        step.load = kind.believed_load(model, slot) if step.day == day.day else math.nan
        scored = not math.isnan(step.load - step.forecast)
        common.correlation.weights[slot] = step.noise if scored else 0.0
    correlation.learn_day(common.correlation)
    _add_evidence(model)
    if model.constants.structure.kind.corrected:
        guard.learn_day(common.guard, steps)
    if model.constants.sizes.first_layer:
        adaptation.learn_day(common.adaptation, steps)
    recent.add_day(common.recent, day.day, day.off)


@kernel
def _add_evidence(model: AnyModel) -> None:
    """Errors count as shares of the series' usual load, so that no unit can overflow their sums."""
    steps, usual = model.common.recent.steps, model.common.meter.usual
    trust, count, ours, control = adaptation.trust(model.common.adaptation), 0, 0.0, 0.0
    for step in steps:
        if not math.isnan(step.load - step.forecast):
            count += 1
            ours += ((step.load - step.forecast - trust * step.move) / usual) ** 2
            control += ((step.load - step.control) / usual) ** 2
    if count:
        evidence.add_day(model.common.evidence, ours / len(steps), control / len(steps))
