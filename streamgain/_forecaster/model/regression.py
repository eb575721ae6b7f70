"""What the calendar, the weather, the sun and further inputs add, by the paper's estimator.

Each part of the day has a regressor, which learns one row a day. A row is how far that part's
features and load were from their moving averages, so it needs no lags, and a drift of the level
teaches it nothing. A weight is a share of the level that the series would have in its sources' mean
weather. So sources of any size can lend, and a degree is worth the same load in every month.
"""

import math

from ..._core.fine_tune import descend_to_best, fine_tuned_weights, uncertainty
from ..._core.gain_test.decide import HIGH_LEVERAGE, Outcome, decide
from ..._core.jit import Array, kernel
from ..._core.learn import learn
from ..._core.state import USUAL_K
from ..._core.upkeep import AUDIT_ROWS
from ..._core.vectors import add_multiple, blend, dot, fill, set_multiple
from ..inputs.features import FIRST_WEATHER, SUN
from . import control, tuning
from .buffers import Model, Usual, regressor_views
from .screen import believed


@kernel
def part_of(model: Model, slot: int) -> int:
    return slot * model.constants.sizes.parts // model.constants.sizes.slots


@kernel
def write_slot_weights(out: Array, weights: Array, slot: int, slots: int) -> None:
    """A slot's weights lie between those of the two parts whose middles it lies between."""
    parts = len(weights)
    place = (slot + 0.5) * parts / slots - 0.5 + parts
    share = place - int(place)
    set_multiple(out, 1 - share, weights[int(place) % parts])
    add_multiple(out, share, weights[(int(place) + 1) % parts])


@kernel
def normal_share(effect: float) -> float:
    """The weather-normalised level over the level, to which the weather adds this share of it."""
    return 1 / min(max(1 + effect, 1 / tuning.OTHER_LEVEL), tuning.OTHER_LEVEL)


@kernel
def follow_weather(model: Model) -> None:
    """Normalise the level once a day has closed. Adjustments' weights stay shares of the level."""
    memory, days = model.memory, model.workspace.x[FIRST_WEATHER:SUN]
    usual, weights, count = memory.usual, memory.adjustment.weights, 0
    fill(days, 0.0)
    for slot in range(model.constants.sizes.slots):
        if not math.isnan(memory.window.loads[slot, 1]):
            count += 1
            blend(days, 1 - 1 / count, 1 / count, memory.today.features[slot, FIRST_WEATHER:])
    rate = (1 - tuning.KEPT) / (1 - tuning.KEPT**memory.window.totals.age)
    blend(usual.weather, 1 - rate, rate, days)
    effect, lent = 0.0, model.constants.lender.weather
    for part in range(len(weights)):
        of_weather = weights[part, FIRST_WEATHER:SUN]
        effect += (dot(of_weather, usual.weather) - dot(of_weather, lent)) / len(weights)
    # The level of a net load is its distance from zero, which the weather may raise or lower.
    normal = 1.0 if memory.window.totals.negative else normal_share(effect / usual.totals.normal)
    set_multiple(weights.reshape(-1), normal / usual.totals.normal, weights.reshape(-1))
    usual.totals.normal = normal


@kernel
def take_row(model: Model, part: int, x: Array) -> tuple[float, float]:
    """Write a part's row for the day that has just closed, and move its averages on.

    Return the row's load as it came, and with a very large error clipped. Both are NaN if there is
    nothing to learn. The averages start afresh from a clipped day, so that a change of the level
    spoils one row and not those of the next weeks.
    """
    memory, width = model.memory, model.constants.sizes.slots // model.constants.sizes.parts
    window, usual, slots = memory.window, memory.usual, range(part * width, (part + 1) * width)
    count, y, level = 0, 0.0, window.totals.level
    fill(x, 0.0)
    for slot in slots:
        load = believed(window, 1, slot)
        if level > 0 and usual.counts[slot] > 0 and not math.isnan(load):
            count, y = count + 1, y + (load - usual.loads[slot]) / level
            add_multiple(x, 1.0, memory.today.features[slot])
            add_multiple(x, -1.0, usual.features[slot])
    set_multiple(x, 1 / max(count, 1), x)
    y = y / count if count and window.totals.repeats < tuning.STUCK_DAYS else math.nan
    excess = 0.0 if math.isnan(y) else _excess(model, part, x, y)
    for slot in slots:
        load = believed(window, 1, slot)
        if level > 0 and not math.isnan(load):
            usual.counts[slot] = 1 if excess else usual.counts[slot] + 1
            rate = max(1 / usual.counts[slot], tuning.USUAL_RATE)
            usual.loads[slot] = (1 - rate) * usual.loads[slot] + rate * load
            blend(usual.features[slot], 1 - rate, rate, memory.today.features[slot])
    set_multiple(x, usual.totals.normal, x)
    return y, y - excess


@kernel
def _excess(model: Model, part: int, x: Array, y: float) -> float:
    """How far a row is beyond the limit, both from the weights' forecast and from no change.

    Weights that are wrong would otherwise bend the very rows that should mend them.
    """
    errors, expected = model.memory.usual.errors, dot(model.memory.adjustment.weights[part], x)
    limit = tuning.LARGEST_ERROR * errors[part]
    error = min(max(y - expected, -limit), limit)
    _follow_persistence(model.memory.usual, part, error / errors[part])
    rate = max(1 / (model.memory.window.totals.age + 1), 1 - tuning.KEPT)
    errors[part] = max(errors[part] + rate * (abs(error) - errors[part]), tuning.LEAST_NOISE)
    return y - min(max(y, min(expected, 0.0) - limit), max(expected, 0.0) + limit)


@kernel
def _follow_persistence(usual: Usual, part: int, error: float) -> None:
    sums, share = usual.totals, 1 / len(usual.errors)
    kept, last = tuning.FORGETTING**share, usual.last_errors[part]
    sums.products = kept * sums.products + share * error * last
    sums.squares, usual.last_errors[part] = kept * sums.squares + share * error**2, error


@kernel
def learn_row(model: Model, part: int, x: Array, y: float) -> bool:
    """Return whether an audit is due."""
    prior, state, work = regressor_views(model, part)
    given = prior.settings.forgetting
    learn(prior, state, work, x, y, tuning.FORGETTING if given < 0 else given)
    most = USUAL_K + 1 + int(state.totals.rows / tuning.DAYS_FOR_LARGER_K)
    state.totals.best_k = min(state.totals.best_k, most)
    refresh_weights(model, part)
    return bool(state.totals.rows % AUDIT_ROWS == 0)


@kernel
def refresh_weights(model: Model, part: int) -> None:
    """The past days are moved by the fine-tuned weights.

    The test holds for one row, and the target model's weights would be wild in the directions that
    the series has hardly seen.
    """
    prior, state, work = regressor_views(model, part)
    descend_to_best(prior.settings, state, work)
    weights = model.memory.adjustment.weights[part]
    fine_tuned_weights(prior, state, work, weights)
    set_multiple(weights, model.memory.usual.totals.normal, weights)


@kernel
def fit_control(model: Model, part: int, out: Array) -> None:
    prior, state, _ = regressor_views(model, part)
    control.fit(out, model.constants.control, part, prior, state, model.workspace.of_control)
    set_multiple(out, model.memory.usual.totals.normal, out)


@kernel
def switch(model: Model, slot: int, features: Array, explain: bool) -> tuple[Outcome, float]:
    """Let the test choose a model for a step's row, which is left in the workspace's `x`.

    With it comes the variance that the weights add to that row, over that of the noise.
    """
    usual, x = model.memory.usual, model.workspace.x
    prior, state, work = regressor_views(model, part_of(model, slot))
    set_multiple(x, usual.totals.normal * (usual.counts[slot] > 0), features)
    add_multiple(x, -usual.totals.normal, usual.features[slot])
    found = decide(prior, state, work, x, explain)
    added = uncertainty(state, work, found.k)
    limit = tuning.WILD_TARGET * model.memory.adjustment.changes.noise
    if abs(found.prediction - found.fine_tuned) > limit:
        tuned = found.fine_tuned
        return Outcome(tuned, found.target, tuned, HIGH_LEVERAGE, *found[4:]), added
    return found, added
