"""Replaying sites through the forecaster itself, to gather what the network is to learn from.

Each episode is one site, from its first day, with one kind of sources and one kind of lead.
"""

from typing import NamedTuple

import numpy as np

from streamgain._core.jit import Array
from streamgain._forecaster.engine import Engine
from streamgain._forecaster.inputs.grid import Grid
from streamgain._forecaster.inputs.schema import (
    DAY,
    INPUTS,
    IRRADIANCE,
    IRRADIANCE_FORECAST,
    LOAD,
    TEMPERATURE,
    TEMPERATURE_FORECAST,
)
from streamgain._forecaster.options import Options
from streamgain._forecaster.priors import pretrained
from streamgain._forecaster.priors.fitting import fit_series
from streamgain._forecaster.priors.interface import SeriesFit
from streamgain._forecaster.priors.pool import Panel

from . import archetypes, sites
from .data import DataSet
from .sites import Random

YOUNG_DAYS = 30
# Episodes last so many days, with these chances.
LENGTHS, CHANCES = (31, 100, 365), (0.45, 0.3, 0.25)
# An episode gives at most so many lessons from its first month, and so many from later.
YOUNG_LESSONS, LATER_LESSONS = 240, 600
# Each set lends through so many pools, and so many more that have a further input.
POOLS, POOLS_WITH_INPUT = 9, 2


class Lessons(NamedTuple):
    """Errors and half-widths are in the unit of the network's moves."""

    inputs: Array
    errors: Array
    half_widths: Array
    weights: Array  # That unit, over the episode's mean absolute error. So each site counts alike.
    young: Array
    sets: Array  # The place of each one's data set.


class Pool(NamedTuple):
    engine: Engine
    members: set[int]
    further: sites.FurtherInput | None = None


def gather(sets: list[DataSet], episodes: int, seed: int) -> Lessons:
    rng, found = np.random.default_rng(seed), []
    pools = [_pools(data, rng) for data in sets]
    weights = np.array([data.weight for data in sets])
    for place in rng.choice(len(sets), episodes, p=weights / weights.sum()):
        data, grid = sets[place], sets[place].grid
        days = rng.choice(LENGTHS, p=CHANCES)
        target = rng.integers(len(data.series))
        rows = sites.draw(data, target, days, rng)
        if np.isfinite(rows[:, LOAD]).sum() < 20 * grid.slots:
            continue
        sites.vary(rows, grid, rng)
        # A few borrow from another set, so that the network also sees bad loans.
        lender = place if rng.random() < 0.8 else rng.integers(len(sets))
        others = [pool for pool in pools[lender] if lender != place or target not in pool.members]
        if others and rng.random() < 0.45:
            engine, _, further = others[rng.integers(len(others))]
            rows = further.added_to(rows, rng) if further else rows
            engine = engine.control if rng.random() < 0.15 else engine
        else:
            if not grid.daily and days < 365 and rng.random() < 0.08:
                grid = Grid(int(rng.choice([30, 15])))
                rows = sites.finer(rows, data.country, grid, rng)
            unit = None if np.isnan(rows[:, TEMPERATURE]).all() or rng.random() < 0.08 else False
            engine = Engine.of(pretrained.panel(data.country, grid, unit).sources(), Options())
        found += _episode(engine, rows, place, rng)
    return joined(found)


def joined(parts: list[Lessons]) -> Lessons:
    return Lessons(*map(np.concatenate, zip(*parts, strict=True)))


def _pools(data: DataSet, rng: Random) -> list[Pool]:
    """Small pools of a set's own series, each fitted on a stretch of a year or less."""
    fits, stretches, pools = {}, {}, []
    for place in rng.permutation(len(data.series))[:20].tolist():
        rows = data.series[place]
        first = rng.integers(max(len(rows) - 365 * data.grid.slots, 0) + 1)
        stretches[place] = rows[first:][: (365 if rng.random() < 0.8 else 90) * data.grid.slots]
        if fit := fit_series(str(place), stretches[place], data.grid):
            fits[place] = fit

    def engine_of(chosen: list[SeriesFit | None], extras: tuple[str, ...] = ()) -> Engine:
        return Engine.of(Panel(chosen, data.country, extras, data.grid).sources(), Options())

    for _ in range(POOLS):
        count = rng.integers(1, max(2 * len(fits) // 3, 1) + 1)
        members = rng.permutation(list(fits))[:count].tolist()
        pools.append(Pool(engine_of([fits[place] for place in members]), set(members)))
    for _ in range(POOLS_WITH_INPUT):
        further, members = sites.FurtherInput.drawn(rng), rng.permutation(list(fits))[:2].tolist()
        chosen = [
            fit_series(str(place), further.added_to(stretches[place], rng), data.grid)
            for place in members
        ]
        pools.append(Pool(engine_of(chosen, ("input",)), set(members), further))
    return pools


def _episode(engine: Engine, rows: Array, place: int, rng: Random) -> list[Lessons]:
    grid = engine.grid
    truth = sites.add_faults(rows, grid, rng) if rng.random() < 0.15 else rows[:, LOAD].copy()
    # A day that repeats the last one is a stuck meter's.
    repeats = truth[grid.slots :] == truth[: -grid.slots]
    stuck = np.convolve(repeats, np.ones(grid.slots), "same") >= grid.slots
    truth[grid.slots :][stuck] = np.nan
    lead = rng.choice(["midnight", "next", "gate", "far"], p=[0.55, 0.1, 0.25, 0.1])
    places, asked, wanted = _schedule(rows, lead, grid, rng)
    batch = _with_foresight(rows, places, asked, lead, grid, rng)
    lessons, inputs = engine.lessons(engine.new_state(), batch)
    errors, age = truth[places] - lessons["forecast"], rows[places, DAY] - rows[0, DAY]
    usable = wanted & (lessons["unit"] > 0) & ~np.isnan(errors)
    found = []
    for young, most in ((True, YOUNG_LESSONS), (False, LATER_LESSONS)):
        window = usable & ((age < YOUNG_DAYS) == young)
        if window.sum() < 10:
            continue
        over = usable if grid.daily else window
        size = max(np.abs(errors[over]).mean(), lessons["half_width"][over].mean() / 10)
        if size < 1e-4 * np.nanmean(np.abs(truth)) or size == 0:
            continue
        kept = rng.permutation(np.flatnonzero(window))[: most // 5 if grid.daily else most]
        unit = lessons["unit"][kept]
        numbers = np.float32([errors[kept] / unit, lessons["half_width"][kept] / unit, unit / size])
        labels = np.full(len(kept), young), np.full(len(kept), place)
        found.append(Lessons(inputs[kept].astype(np.float16), *numbers, *labels))
    return found


def _schedule(rows: Array, lead: str, grid: Grid, rng: Random) -> tuple[Array, Array, Array]:
    """Each row to run: its place, whether it is only asked, and whether it is a lesson."""
    read, slots = np.flatnonzero(~np.isnan(rows[:, LOAD])), grid.slots
    if lead == "next" or (grid.daily and lead == "midnight"):
        return read, np.zeros(len(read), bool), np.ones(len(read), bool)
    days = np.unique(rows[:, DAY])[1:]
    chance = np.where(days - days[0] < YOUNG_DAYS, 1.0, min(50 / len(days), 1.0))
    days = days[rng.random(len(days)) < chance * (0.2 if lead == "far" else 1.0)]
    starts = rows[:, DAY].searchsorted(days)
    if lead != "midnight":
        starts = starts + rng.integers(slots, size=len(days))
    reach = {"midnight": 1, "gate": 3 if grid.daily else 2, "far": rng.integers(3, 32)}[lead]
    ends = rows[:, DAY].searchsorted(days + reach)
    spans = [np.arange(start, end) for start, end in zip(starts, ends, strict=True)]
    moments = np.concatenate(
        [read, *(np.full(len(span), span[0] - 0.5) for span in spans if len(span))]
    )
    order = np.argsort(moments, kind="stable")
    return np.concatenate([read, *spans])[order], order >= len(read), order >= len(read)


def _with_foresight(
    rows: Array, places: Array, asked: Array, lead: str, grid: Grid, rng: Random
) -> Array:
    """The rows to run. An asked one has the weather that came, a forecast of it, or none."""
    chances = [0.3, 0.1, 0.6] if lead == "far" else [0.78, 0.18, 0.04]
    weather = rng.choice(["came", "forecast", "none"], p=chances)
    if weather != "forecast":
        rows[:, TEMPERATURE_FORECAST] = np.nan
    else:
        noise = [archetypes.wander(len(rows), 0.2 ** (1 / grid.slots), rng) for _ in range(2)]
        if np.isnan(rows[:, TEMPERATURE_FORECAST]).all():
            rows[:, TEMPERATURE_FORECAST] = rows[:, TEMPERATURE] + rng.uniform(0.5, 2.5) * noise[0]
        rows[:, IRRADIANCE_FORECAST] = rows[:, IRRADIANCE] * np.exp(0.3 * noise[1])
    batch = rows[places]
    batch[asked, LOAD] = np.nan
    if weather != "came":
        batch[asked, INPUTS::2] = np.nan
    return batch
