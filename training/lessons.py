"""Lessons: forecasts that are asked of a life, as the package's own code describes them.

No input of the network depends on its outputs, so one replay of a life gives all of its lessons.
"""

import math
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from scipy import ndimage

from streamgain._core.jit import Array, entry_point, kernel
from streamgain._forecaster.inputs.schema import DAY_OFF, LOAD, TEMPERATURE
from streamgain._forecaster.inputs.weather import last_weather, next_weather
from streamgain._forecaster.model import buffers, learning, steps, terms
from streamgain._forecaster.model.buffers import Model, model_view
from streamgain._forecaster.model.descriptions import (
    CONTEXT_COUNT,
    PAIR_COUNT,
    SERIES_COUNT,
    TERM_COUNT,
)
from streamgain._forecaster.model.forecasting import has_readings
from streamgain._forecaster.model.like_days import look
from streamgain._forecaster.model.regression import switch
from streamgain._forecaster.model.screen import is_dead
from streamgain._forecaster.model.tuning import DAYS
from streamgain._forecaster.model.window import AT_MIDNIGHT, NOW

from .lives import Life, Simulation

SCORED_SLOTS = 8  # Of a day's steps, so many are in its lesson.
OWN_CHANNELS = 5  # The channels that differ by slot. The drifts follow, and are the day's.
LONGEST_LEAD = 45
# The day after a long run of days off, and its eve, are asked so many times more.
RETURNS_ASKED = 3
# The chance that the coming weather is not given, a day ahead and further.
GUESSED, GUESSED_LATER = 0.05, 0.5
# A lesson counts by its scale over the noise of so many days around it, up to a limit.
NOISE_DAYS, LARGEST_WEIGHT = 41, 6.0
NEXT_STEP = 0.7  # Within days, the next step's errors are small, so it counts this much more.
LARGEST_ERROR = 60.0
# The columns of a plan: how many rows are read, the day, whether its weather is given, the slots.
READ, TARGET, GIVEN, SLOTS = range(4)
PLAIN, SCALE, NOISE, DOUBT = range(4)


class Lessons(NamedTuple):
    """Each array has an entry for each lesson, and the last six one for each of its slots."""

    series: Array
    pairs: Array
    present: Array
    drifts: Array  # In noises.
    channels: Array
    steps: Array  # The terms and the context.
    ratios: Array  # The noise over the scale.
    doubts: Array
    loads: Array
    weights: Array


def gather(counts: dict[Simulation, int]) -> Lessons:
    """So many lessons from each simulation, in half precision."""
    slots = min(next(iter(counts)).grid.slots, SCORED_SLOTS)
    found, done = _empty(sum(counts.values()), slots, np.float16), 0
    for simulation, end in zip(counts, np.cumsum(list(counts.values())), strict=True):
        while done < end:
            if life := simulation.life():
                more = lessons_of(life, _plan(life, simulation.rng))
                kept = np.flatnonzero(more.weights.any(axis=1))[: end - done]
                for out, values in zip(found, more, strict=True):
                    torch.from_numpy(out)[done : done + len(kept)] = torch.from_numpy(values[kept])
                done += len(kept)
    return found


def lessons_of(life: Life, plan: Array) -> Lessons:
    engine, count, slots = life.engine, len(plan), plan.shape[1] - SLOTS
    out, bases = _empty(count, slots, np.float32), np.full((count, slots, 4), np.nan)
    scratch = np.zeros(buffers.scratch_size(engine._buffer))
    _entry(engine._buffer, engine.new_state(), scratch, life.rows, plan, out, bases)
    plain, scale, noise, doubt = np.moveaxis(bases, 2, 0)
    errors = (life.loads[plan[:, TARGET, None], plan[:, SLOTS:]] - plain) / scale
    out.ratios[:], out.doubts[:] = np.nan_to_num([noise / scale, doubt / scale]).clip(0, 100)
    out.loads[:] = np.nan_to_num(errors).clip(-LARGEST_ERROR, LARGEST_ERROR)
    weights = scale / _noise_around(noise[:, 0], plan[:, TARGET], len(life.loads))[:, None]
    ahead = (
        plan[:, TARGET, None] + (plan[:, SLOTS:] + 1 - plan[:, READ, None]) / life.loads.shape[1]
    )
    weights = np.minimum(weights, LARGEST_WEIGHT) / np.clip(ahead, 0.1, None) ** 0.15
    weights *= 1 + NEXT_STEP * np.exp(1 - ahead * life.loads.shape[1]) * (ahead < 1)
    out.weights[:] = np.where(np.isnan(errors + weights), 0, weights)
    return out


def _noise_around(noise: Array, days: Array, count: int) -> Array:
    """A geometric mean, which a fault hardly moves."""
    known = noise > 0
    sums = [np.bincount(days[known], one, count) for one in (np.log(noise[known]), None)]
    logs, counts = ndimage.uniform_filter1d(np.array(sums, float), NOISE_DAYS, mode="constant")
    return np.exp(logs / counts.clip(1e-6))[days]


def _empty(count: int, slots: int, kind: type) -> Lessons:
    of_day = (SERIES_COUNT,), (DAYS, PAIR_COUNT), (DAYS,), (3, DAYS)
    of_slot = (OWN_CHANNELS, DAYS), (TERM_COUNT + CONTEXT_COUNT,), (), (), (), ()
    shapes = *of_day, *((slots, *shape) for shape in of_slot)
    return Lessons(*(np.zeros((count, *shape), kind) for shape in shapes))


def _plan(life: Life, rng: np.random.Generator) -> Array:
    """Forecasts at midnight, within the day, at a gate on the day before, and further ahead."""
    days, slots = life.loads.shape
    off = life.rows[::slots, DAY_OFF]
    returns = np.flatnonzero((np.convolve(off, [0, 1, 1, 1, 1])[:days] == 4) & (off == 0))
    often = np.append(returns, returns - 1).repeat(RETURNS_ASKED)
    today = np.append(np.arange(days), often)
    kind = rng.choice(
        4, len(today), p=[0.7, 0, 0.15, 0.15] if slots == 1 else [0.27, 0.2, 0.42, 0.11]
    )
    far = np.exp(rng.uniform(np.log(2), np.log(LONGEST_LEAD), len(today))).astype(int)
    lead = np.choose(kind, [0, 0, 1, far])
    read = np.where(kind > 0, rng.integers(slots, size=len(today)), 0)
    first = np.where(lead == 0, read, 0)[:, None]
    shares = (np.arange(min(slots, SCORED_SLOTS)) + rng.random(first.shape)) / min(
        slots, SCORED_SLOTS
    )
    # Within the day, the next steps are asked for most.
    chosen = first + (slots - first) * np.where(first > 0, shares**2, shares)
    given = rng.random(len(today)) > np.where(kind == 3, GUESSED_LATER, GUESSED)
    plan = np.column_stack([today * slots + read, today + lead, given, chosen]).astype(int)
    plan = plan[plan[:, TARGET] < days]
    return plan[np.argsort(plan[:, READ], kind="stable")]


def _entry(constants, state, scratch, rows, plan, out, bases):
    _replay(constants, state, scratch, rows, plan, out, bases)


# Machine code is cached by its name and the package's files, so the name must tell this file too.
_entry.__qualname__ += f"_{zlib.crc32(Path(__file__).read_bytes()):x}"
_entry = entry_point(_entry)


@kernel
def _replay(constants, state, scratch, rows, plan, out, bases):
    model, done = model_view(constants, state, scratch), 0
    for i in range(len(plan)):
        for place in range(done, plan[i, READ]):
            row = rows[place]
            if not math.isnan(row[LOAD]):
                if learning.begins_later_day(model, row):
                    learning.learn_day(model)
                learning.keep_reading(model, row)
                if learning.ends_day(model, row):
                    learning.learn_day(model)
        done = plan[i, READ]
        if has_readings(model, NOW) and not is_dead(model.memory.window, NOW):
            _write_day(model, rows[plan[i, TARGET] * model.constants.sizes.slots], out, i)
            _write_steps(model, rows, plan[i], out, i, bases[i])


@kernel
def _write_day(model: Model, date: Array, out: Lessons, i: int) -> None:
    survey, totals = model.workspace.survey, model.memory.window.totals
    newest = NOW if totals.read else AT_MIDNIGHT
    look(model, model.memory.adjustment, model.constants.lender, date, newest)
    for j in range(SERIES_COUNT):
        out.series[i, j] = survey.series[j]
    for day in range(totals.count + 1):
        out.present[i, day] = model.workspace.past.believed[day]
        for j in range(PAIR_COUNT):
            out.pairs[i, day, j] = survey.pairs[j, day]
        for j in range(3):
            drift = survey.drifts[j, day]
            out.drifts[i, j, day] = 0.0 if math.isnan(drift) else drift / survey.issue.noise


@kernel
def _write_steps(
    model: Model, rows: Array, plan: Array, out: Lessons, i: int, bases: Array
) -> None:
    """The last days before the day lead its weather in."""
    work, memory, slots = model.workspace, model.memory, model.constants.sizes.slots
    weather, first, asked, level = (
        last_weather(memory.weather),
        plan[TARGET] * slots,
        0,
        memory.window.totals.level,
    )
    for place in range(max(plan[READ], first - 5 * slots), first + plan[-1] + 1):
        steps.write_foreseen(work.row, rows[place])
        if not plan[GIVEN]:
            work.row[TEMPERATURE:] = math.nan
        weather = next_weather(model.constants.scales.climate, memory.weather, weather, work.row)
        while asked < len(bases) and place == first + plan[SLOTS + asked]:
            doubt = steps.write_doubtful_step(work.features, model, work.row, weather)
            step = terms.Step(work.row, place - first, work.features, weather.temperature, doubt)
            unfamiliar = switch(model, step.slot, step.features, False)[1]
            basis = terms.describe(
                model, memory.adjustment, model.constants.lender, step, unfamiliar
            )
            for j, value in enumerate((basis.plain, basis.scale, work.survey.issue.noise, doubt)):
                bases[asked, j] = level * value
            _write_step(model, out.channels[i, asked], out.steps[i, asked])
            asked += 1


@kernel
def _write_step(model: Model, channels: Array, step: Array) -> None:
    work = model.workspace
    for day in range(model.memory.window.totals.count + 1):
        for j in range(OWN_CHANNELS):
            channels[j, day] = work.channels[j, day]
    for j in range(len(step)):
        step[j] = work.terms[j] if j < TERM_COUNT else work.context[j - TERM_COUNT]
