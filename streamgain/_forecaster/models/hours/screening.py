"""Showing a day's steps to the meter's checks, before anything learns from them."""

import math
from typing import Any

from ...._core.jit import inline_kernel, kernel
from ...distribution import calibration
from ...meter import steps as checks
from ...meter import tuning
from ...meter.state import DaySummary, in_model_units
from .buffers import HourlyModel
from .profiles import ALL, USUAL


@kernel
def summarise(model: HourlyModel) -> DaySummary:
    """Mark the open day's steps that are held back, and sum up the day without them.

    If the other steps are off too, the whole day is in doubt. Then only a few steps that are many
    times their usual size are left out.
    """
    if model.common.meter.usual == 0:
        _mark_first_day(model)
        return _summary(model, 0.0)
    steps = model.memory.steps
    for slot in range(len(steps)):
        step = steps[slot]
        if step.day == model.common.today.day:
            error, limit = _error(model, slot), _limit(model, slot)
            step.held = checks.is_held(_record(model, slot), error, limit, step.day)
    for bound in (0.0, tuning.LEAP):
        if _stand_apart(model, bound):
            return _summary(model, bound)
    return _summary(model, math.inf)


@kernel
def write_loads(model: HourlyModel, day: DaySummary, ordinary: bool) -> None:
    """Put a believed day's loads beside its features, in the model's units. A missing one is NaN.

    So is one that is held back. Where many steps are out of line, or the day is not `ordinary`,
    the cause is likely real. The steps are then learned, apart from zeros, loads of many times the
    usual size, and steps that are back at their level from before a shift.
    """
    memory, level, off = (
        model.memory,
        model.memory.profiles.totals.level,
        int(model.common.today.off),
    )
    narrow = _stand_apart(model, 0.0)
    for slot in range(len(memory.steps)):
        step, y = memory.steps[slot], math.nan
        if step.day == model.common.today.day:
            error = _error(model, slot)
            limit = model.constants.structure.tuning.error_limit * level * step.deviation
            if not (ordinary and narrow):
                size = level * max(abs(step.forecast), 1.0)
                gap = day.size > 0 and checks.is_zero(error + level * step.forecast, size)
                back = checks.is_back(_record(model, slot), error, step.day)
                step.held = step.held and (gap or back or abs(error) > tuning.LEAP * size)
                limit = limit if ordinary else max(limit, tuning.LEAP * size)
            if step.held or (ordinary and narrow):
                other = memory.step_records[1 - off, slot]
                checks.follow(_record(model, slot), other, error, _limit(model, slot), step.day)
            y = level * step.forecast + min(max(error, -limit), limit)
            if step.held:
                y, model.workspace.day_errors[slot] = math.nan, 0.0
        memory.values[slot, -1] = y
    for slot in range(len(memory.steps)):
        if memory.profiles.counts[USUAL + off, slot] < 1:
            _fill_from_neighbours(model, slot)


@kernel
def _fill_from_neighbours(model: HourlyModel, slot: int) -> None:
    """Give a held step its neighbours' error, or its profile would be another kind of day's."""
    steps, loads = model.memory.steps, model.memory.values[:, -1]
    level, total, count = model.memory.profiles.totals.level, 0.0, 0
    for other in range(max(slot - 2, 0), min(slot + 3, len(steps))):
        if not steps[other].held and not math.isnan(loads[other]):
            total, count = total + loads[other] - level * steps[other].forecast, count + 1
    if count and steps[slot].held and steps[slot].day == model.common.today.day:
        loads[slot] = level * steps[slot].forecast + total / count


@kernel
def write_first_loads(model: HourlyModel) -> None:
    """The like for a series' first day, on which a step that is held back is missing."""
    memory = model.memory
    _mark_first_day(model)
    for slot in range(len(memory.steps)):
        step = memory.steps[slot]
        believed = step.day == model.common.today.day and not step.held
        memory.values[slot, -1] = step.load if believed else math.nan
        for off in range(2):
            checks.forget(memory.step_records[off, slot])


@kernel
def towers(model: HourlyModel, slot: int) -> bool:
    """Whether a step is far above the day's other peaks. With no forecast, that makes a spike."""
    steps, size, peers, loads = model.memory.steps, abs(model.memory.steps[slot].load), 0, 0
    for other in range(len(steps)):
        if steps[other].day == model.common.today.day:
            loads += steps[other].load != 0
            peers += abs(steps[other].load) * tuning.CONTRADICTION > size
    return peers <= len(steps) // 8 < loads // 2


@kernel
def _mark_first_day(model: HourlyModel) -> None:
    """Hold back spikes, and zeros that are few or that all come before the series' first load."""
    steps, few = model.memory.steps, len(model.memory.steps) // 8
    loads = zeros = later_zeros = 0
    for slot in range(len(steps)):
        if steps[slot].day == model.common.today.day:
            loads += steps[slot].load != 0
            zeros += steps[slot].load == 0
            later_zeros += steps[slot].load == 0 and loads > 0
    leading = later_zeros == 0 and model.common.meter.usual == 0
    gap = loads > 0 and (leading or zeros <= few < loads)
    for slot in range(len(steps)):
        steps[slot].held = towers(model, slot) if steps[slot].load != 0 else gap


@kernel
def _is_left_out(model: HourlyModel, slot: int, bound: float) -> bool:
    """Whether a step is held back, with an error of at least `bound` times its usual size."""
    step, level = model.memory.steps[slot], model.memory.profiles.totals.level
    if not step.held or bound == 0:
        return bool(step.held)
    return bool(abs(_error(model, slot)) > bound * level * max(abs(step.forecast), 1.0))


@kernel
def _stand_apart(model: HourlyModel, bound: float) -> bool:
    """Whether the steps that would be left out are few, and unlike the rest of the day."""
    steps, level = model.memory.steps, model.memory.profiles.totals.level
    count = their_error = forecast = others = other_error = 0.0
    for slot in range(len(steps)):
        if steps[slot].day == model.common.today.day:
            size = abs(level * steps[slot].forecast + _record(model, slot).shift)
            forecast += size
            if _is_left_out(model, slot, bound):
                count, their_error = count + 1, their_error + _error(model, slot)
            else:
                others, other_error = others + size, other_error + _error(model, slot)
    factor = 1 + other_error / (others + 1e-300)
    most = tuning.LEAP if bound else tuning.OTHER_STEPS_FACTOR
    likewise = factor > most if their_error > 0 else factor < 1 / most
    few = count <= tuning.FEW_STEPS * len(steps) and others >= tuning.OTHER_STEPS_SHARE * forecast
    return bool(count == 0 or (few and not likewise))


@kernel
def _summary(model: HourlyModel, bound: float) -> DaySummary:
    steps, meter, today = model.memory.steps, model.common.meter, model.common.today
    level = model.memory.profiles.totals.level
    read = count = known = 0
    as_read = load = size = forecast = expected_size = 0.0
    lowest = math.inf
    for slot in range(len(steps)):
        step = steps[slot]
        known += step.day == today.day or model.memory.profiles.counts[ALL, slot] > 0.5
        if step.day == today.day:
            read, as_read = read + 1, as_read + step.load
            expected, value = level * step.forecast + _record(model, slot).shift, step.load
            left_out = _is_left_out(model, slot, bound)
            if left_out:
                if meter.usual == 0:
                    continue
                value = meter.offset + meter.unit * expected
            count, load, size = count + 1, load + value, size + abs(value)
            forecast += expected
            expected_size += abs(expected + meter.offset / meter.unit)
            lowest = lowest if left_out else min(lowest, value)
    share, forecast, y = read / known, forecast / count, in_model_units(meter, load / count)
    return DaySummary(
        day=today.day,
        off=today.off > 0,
        share=share,
        steps=read,
        as_read=as_read / read,
        load=load / count,
        lowest=lowest,
        size=size / count,
        y=y,
        forecast=forecast,
        expected_size=expected_size / count,
        deviation=calibration.noise_at(meter, forecast) / share**0.25 if meter.usual else 0.0,
        misfit=_misfit(model, expected_size / size) / read if size else math.inf,
    )


@kernel
def _misfit(model: HourlyModel, factor: float) -> float:
    """The sum of the steps' errors in deviations, if each load is multiplied by `factor`."""
    steps, level, total = model.memory.steps, model.memory.profiles.totals.level, 0.0
    meter = model.common.meter
    for slot in range(len(steps) if meter.usual else 0):
        step = steps[slot]
        if step.day == model.common.today.day:
            y = factor * step.load - meter.offset / meter.unit - _record(model, slot).shift
            total += abs(y / level - step.forecast) / step.deviation
    return total


@inline_kernel
def _record(model: HourlyModel, slot: int) -> Any:
    return model.memory.step_records[int(model.common.today.off), slot]


@kernel
def _error(model: HourlyModel, slot: int) -> float:
    step, level = model.memory.steps[slot], model.memory.profiles.totals.level
    y = in_model_units(model.common.meter, step.load) - _record(model, slot).shift
    return float(y - level * step.forecast)


@kernel
def _limit(model: HourlyModel, slot: int) -> float:
    step, profiles = model.memory.steps[slot], model.memory.profiles
    level, off = profiles.totals.level, int(model.common.today.off)
    size, deviation = level * max(abs(step.forecast), 1.0), level * step.deviation
    if profiles.counts[ALL, slot] > 0 and checks.is_zero(step.load / model.common.meter.unit, size):
        return checks.limit_for_zero(deviation, size)
    return checks.limit_of(deviation, size, profiles.counts[USUAL + off, slot])
