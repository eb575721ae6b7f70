"""A step's forecast: the switch, the network and the calibrator together."""

import math
from typing import NamedTuple

from ..._core.gain_test.decide import Outcome, takes_target
from ..._core.jit import kernel
from ..._core.vectors import dot, set_multiple
from ..distribution.calibration import calibrated
from ..distribution.quantiles import (
    Distribution,
    from_knots,
    half_width_of,
    stretched,
    symmetric,
    write_distribution,
)
from ..distribution.tuning import NOMINAL_WIDTH
from ..inputs.schema import DAY
from . import network as layers
from .buffers import Adjustment, Lender, Model
from .like_days import kind_of, look
from .network import Network
from .regression import switch, write_slot_weights
from .screen import is_dead
from .terms import Step, describe
from .window import AT_MIDNIGHT, NOW


class Prediction(NamedTuple):
    outcome: Outcome  # What the switch chose, in the load's units.
    distribution: Distribution
    unfamiliar: float  # What `switch` gave.
    guessed: float  # The share by which unmeasured inputs widen the distribution.


@kernel
def predict(model: Model, network: Network, step: Step, issued: int, explain: bool) -> Prediction:
    """The network forecasts with the fine-tuned weights. The target model's differ by their gap."""
    memory, level = model.memory, model.memory.window.totals.level
    found, unfamiliar = switch(model, step.slot, step.features, explain)
    if is_dead(memory.window, issued):
        level, last = 0.0, memory.window.loads[step.slot, 1]
        last = memory.window.days[1].average if math.isnan(last) else last
        distribution = symmetric(last, 0.0, min(last, 0.0))
    elif not has_readings(model, issued):
        level, distribution = 0.0, _guessed(model, step)
    elif issued == AT_MIDNIGHT or not memory.window.totals.read:
        distribution = _at_midnight(model, network, step, unfamiliar)
    else:
        given = model, network, memory.adjustment, model.constants.lender, step
        distribution = by_network(*given, NOW, unfamiliar)
    tuned, target = distribution.mean, distribution.mean + level * (found.target - found.fine_tuned)
    target = max(target, distribution.floor)
    mean = target if takes_target(found.reason) else tuned
    outcome = Outcome(mean, target, tuned, *found[3:])
    share = (NOMINAL_WIDTH * level * step.doubt / (half_width_of(distribution) or math.inf)) ** 2
    guessed = 1 / math.sqrt(1 - min(share, 0.9)) - 1
    return Prediction(outcome, stretched(distribution, mean, 1.0), unfamiliar, guessed)


@kernel
def _at_midnight(model: Model, network: Network, step: Step, unfamiliar: float) -> Distribution:
    """A step that is asked for again, as it was, is not worked out again."""
    issued, slot = model.workspace.issued, step.slot
    asked, kept = issued.asked[slot], issued.distributions[slot]
    is_same = issued.days[slot] == step.date[DAY]
    is_same &= asked.temperature == step.temperature and asked.doubt == step.doubt
    for i in range(len(step.features)):
        is_same &= issued.features[slot, i] == step.features[i]
    if not is_same:
        given = model, network, model.memory.adjustment, model.constants.lender, step
        write_distribution(kept, by_network(*given, AT_MIDNIGHT, unfamiliar))
        issued.days[slot] = step.date[DAY]
        asked.temperature = step.temperature
        asked.doubt = step.doubt
        set_multiple(issued.features[slot], 1.0, step.features)
    return from_knots(kept[0], kept[1], kept[2:])


@kernel
def has_readings(model: Model, issued: int) -> bool:
    totals = model.memory.window.totals
    return totals.level > 0 and (totals.count > 0 or issued == NOW)


@kernel
def by_network(
    model: Model,
    network: Network,
    adjustment: Adjustment,
    lender: Lender,
    step: Step,
    newest: int,
    unfamiliar: float,
) -> Distribution:
    """A day's steps share its survey. A change to the window or the adjustment makes it stale."""
    work, totals, survey = model.workspace, model.memory.window.totals, model.workspace.survey
    days, a = totals.count + 1, work.activations
    if survey.issue.day != step.date[DAY] or survey.issue.newest != newest:
        look(model, adjustment, lender, step.date, newest)
        layers.attend(network, a, survey.series, survey.pairs, work.past.believed[:days])
    plain, scale = describe(model, adjustment, lender, step, unfamiliar)
    mean = layers.run(network, a, days, work.channels, work.terms, work.context, step.doubt / scale)
    set_multiple(a.knots, totals.level * scale, a.knots)
    origin, floor = totals.level * plain, -math.inf if survey.issue.negative else 0.0
    return calibrated(model.memory.calibration, origin, totals.level * scale * mean, a.knots, floor)


@kernel
def _guessed(model: Model, step: Step) -> Distribution:
    """Before any reading, a series is the lender's typical day at a guessed size."""
    weights, guess, slots = model.workspace.weights, model.memory.guess, model.constants.sizes.slots
    write_slot_weights(weights, model.memory.adjustment.weights, step.slot, slots)
    typical = model.constants.lender.typical[kind_of(step.date), step.slot]
    share = max(typical + dot(weights, step.features), 0.0)
    deviation = guess.error * max(share, 0.5)
    return symmetric(guess.load * share, NOMINAL_WIDTH * guess.load * deviation, 0.0)
