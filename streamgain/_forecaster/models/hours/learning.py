"""Learning a whole day, once the meter's check has believed it."""

import math

from ...._core.fine_tune import fine_tuned_weights
from ...._core.gain_test.decide import chosen_weights, decide, takes_target
from ...._core.jit import kernel
from ...._core.learn import learn
from ...._core.state import USUAL_K, prior_view
from ...._core.upkeep import AUDIT_ROWS
from ...._core.vectors import combine, fill, set_multiple
from ...correction.recent import forget_slot
from ...distribution import calibration
from ...meter.state import LEARN, RESTART, SHIFT, DaySummary, start_meter
from ...meter.steps import cancelling_shift
from ...meter.verdict import has_enough_readings
from .. import sun_effect
from ..buffers import fit_control, regressor_views
from . import profiles, tuning
from .buffers import HourlyModel
from .noise import learn_noise, start_noise
from .screening import write_first_loads, write_loads
from .weekdays import forget_weekly_errors, learn_weekly_errors


@kernel
def learn_day(model: HourlyModel, day: DaySummary, verdict: int) -> bool:
    if verdict == SHIFT:
        return False
    if verdict == RESTART:
        _restart(model, day)
        return False
    meter, due = model.common.meter, False
    write_loads(model, day, verdict == LEARN)
    missed = learn_noise(model)
    learn_weekly_errors(model)
    if model.common.sun.totals.peak > 0:
        _learn_sun_effect(model)
    if has_enough_readings(day):
        limit = model.constants.structure.tuning.error_limit * day.deviation
        error = min(abs(day.y - day.forecast), limit)
        calibration.record_error(meter, day.size / meter.unit, error, day.deviation, missed)
    for part in range(tuning.PARTS):
        due |= _regress(model, part)
    _learn_profiles(model, day)
    _settle_shifts(model, day)
    return due


@kernel
def _settle_shifts(model: HourlyModel, day: DaySummary) -> None:
    memory = model.memory
    for off in range(2):
        for slot in range(len(memory.steps)):
            usual = memory.profiles.means[profiles.USUAL + off, slot, -1]
            shift = cancelling_shift(memory.step_records[off, slot], usual)
            if shift != 0:
                profiles.move(memory.profiles, off, slot, shift, off == int(day.off))
                forget_slot(model.common.recent, slot)
                memory.values[slot, -1] = math.nan


@kernel
def believed_load(model: HourlyModel, slot: int) -> float:
    return float(model.memory.values[slot, -1])


@kernel
def _restart(model: HourlyModel, day: DaySummary) -> None:
    """Forget all loads, and take this day as the first."""
    memory, typical, workspace = model.memory, model.constants.typical, model.workspace
    write_first_loads(model)
    size = count = 0.0
    for load in memory.values[:, -1]:
        if not math.isnan(load):
            size, count = size + abs(load), count + 1
    start_meter(model.common.meter, size / count, size / count, typical.noise.mean())
    start_noise(model)
    forget_weekly_errors(model)
    for part in range(tuning.PARTS):
        prior = prior_view(model.constants.priors[part])
        combine(workspace.weights, prior.member_shares, prior.members)
        combine(memory.weights[part], workspace.weights, prior.transform)
        set_multiple(memory.chosen[part], 1.0, memory.weights[part])
        fit_control(model, part)
    fill(workspace.day_errors, 0.0)
    profiles.start(memory.profiles, memory.values, typical.load)
    _learn_profiles(model, day)
    days = (typical.noise.mean() / tuning.SHAPE_SPREAD) ** 2
    profiles.draw_toward(memory.profiles, int(day.off), typical.load, days)


@kernel
def _learn_sun_effect(model: HourlyModel) -> None:
    """A day's steps count for less if one slope for them all would leave large errors."""
    memory, effect, work = model.memory, model.common.sun_effect, model.workspace.sun
    level, count, errors, products, squares = memory.profiles.totals.level, 0, 0.0, 0.0, 1e-300
    for slot in range(len(memory.steps)):
        step, y = memory.steps[slot], memory.values[slot, -1]
        if not math.isnan(y) and step.sun_surprise:
            error, surprise = (
                (y / level - step.forecast) / step.deviation,
                step.sun_surprise / step.deviation,
            )
            count, errors = count + 1, errors + error**2
            products, squares = products + error * surprise, squares + surprise**2
    left = max((errors - products**2 / squares) / max(count - 1, 1), 1.0)
    inflation = left * sun_effect.CORRELATED_HOURS * len(memory.steps) / 24
    sun_effect.begin_day(
        effect, level, model.common.sun.totals.peak, model.common.meter.negative > 0
    )
    for slot in range(len(memory.steps)):
        step, y = memory.steps[slot], memory.values[slot, -1]
        if not math.isnan(y) and step.sun_surprise:
            error, variance = y - level * step.forecast, inflation * (level * step.deviation) ** 2
            sun_effect.learn_step(effect, slot, step.sun_surprise, error, variance, work)
    sun_effect.end_day(effect, work)


@kernel
def _learn_profiles(model: HourlyModel, day: DaySummary) -> None:
    memory, errors, workspace = (
        model.memory,
        model.workspace.day_errors,
        model.workspace.profiles,
    )
    profiles.learn_day(memory.profiles, day.day, int(day.off), memory.values, errors, workspace)


@kernel
def _regress(model: HourlyModel, part: int) -> bool:
    """Learn the mean of a part's rows, and return whether its regressor is due for an audit.

    A guess at the weather makes the row count for less. A part with a step that is held back is
    left out, since its sum of rows includes that step's.
    """
    memory, x, width = model.memory, model.workspace.x, len(model.memory.steps) // tuning.PARTS
    count, y, trust = 0, -memory.offset_sums[part], 0.0
    for slot in range(part * width, (part + 1) * width):
        if memory.steps[slot].held and memory.steps[slot].day == model.common.today.day:
            return False
        if not math.isnan(memory.values[slot, -1]):
            count, y = count + 1, y + memory.values[slot, -1] / memory.profiles.totals.level
            trust += memory.steps[slot].noise / memory.steps[slot].deviation
    if count == 0:
        return False
    factor = trust / count**2
    set_multiple(x, factor, memory.row_sums[part])
    prior, state, work = regressor_views(model, part)
    forgetting = prior.settings.forgetting
    learn(prior, state, work, x, factor * y, tuning.FORGETTING if forgetting < 0 else forgetting)
    most = USUAL_K + 1 + int(state.totals.rows / tuning.DAYS_FOR_LARGER_K)
    state.totals.best_k = min(state.totals.best_k, most)
    fit_control(model, part)

    # Store the weights of whichever model the test picks for the row that was just learned.
    reason = decide(prior, state, work, x, False).reason
    fine_tuned_weights(prior, state, work, memory.weights[part])
    set_multiple(memory.chosen[part], 1.0, memory.weights[part])
    if takes_target(reason):
        chosen_weights(prior, state, work, reason, memory.chosen[part])
    return bool(state.totals.rows % AUDIT_ROWS == 0)
