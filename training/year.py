"""Fitting the weights of the process that forecasts weeks to a year ahead.

A case is a series that has some days of readings or some bills, alone or with a pool, and the
twelve months that followed. The loss is Student's log likelihood of each month, and of their mean.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch

from streamgain._core.jit import Array
from streamgain._forecaster.engine import Engine
from streamgain._forecaster.inputs.grid import DAYS
from streamgain._forecaster.inputs.history import with_load
from streamgain._forecaster.options import Options
from streamgain._forecaster.priors import pretrained, shipped
from streamgain._forecaster.priors.fitting import fit_series
from streamgain._forecaster.priors.pool import Panel
from streamgain._forecaster.year import process
from streamgain._forecaster.year.process import FEATURE_COUNT, Spans, Weights
from streamgain._forecaster.year.spans import Seen, Shown

from .series import DataSet, Series

CASES, BATCHES, STEPS, RATE = 6000, 4, 300, 0.04
YEAR, MONTH, LEAST_MONTHS = 365, 30, 5
# The days of readings that a case has, with their chances. A negative number is of bills.
KNOWN = {10: 0.1, 28: 0.44, 60: 0.1, 150: 0.08, 365: 0.08, -3: 0.1, -12: 0.1}
POOLED, POOL_SIZES = 0.5, (1, 3, 8, 16, 16, 16)
PAST_WEATHER = 0.3  # The chance that a case has the weather of the time before it.
MOST_SPANS = 32
DOF = 5.0
SHRINK = 0.07  # The ridge on how the context moves the weights.
# The means of these features' weights move less than the others', as those of the waves do.
PACES = {"pool_left": 0.02, "pool_whole": 0.02}


class Case(NamedTuple):
    context: Array
    past: Spans
    logs: Array
    coming: Spans
    came: Array  # It is NaN for a month that is not known.


def cases(data: DataSet, count: int, rng: np.random.Generator) -> Iterator[Case]:
    country, series = "AU" if data.southern else None, [one.coarser(1) for one in data.series]

    @functools.cache
    def source(place: int, end: int):
        start = end - YEAR - series[place].first_day
        if not 0 <= start < len(series[place].load):
            return None
        return fit_series(str(place), series[place].days(start, YEAR).rows())

    for _ in range(count):
        own = series[place := int(rng.integers(len(series)))]
        known, pooled = int(rng.choice([*KNOWN], p=[*KNOWN.values()])), rng.random() < POOLED
        before = max(known, -known * MONTH, YEAR * pooled)
        if (latest := len(own.load) - LEAST_MONTHS * MONTH) < before:
            continue
        now = int(rng.integers(before, max(latest - 150, before + (latest - before) // 3) + 1))
        now = before + (now - before) // 45 * 45 if pooled else now  # Cases then share their fits.
        has_weather = not np.isnan(own.temperature).all()
        panel = pretrained.panel(country, DAYS, False if has_weather else None)
        if pooled:
            others = rng.permutation(np.delete(range(len(series))[:40], place if place < 40 else 0))
            fits = [source(i, own.first_day + now) for i in others[: rng.choice(POOL_SIZES)]]
            panel = Panel(fits, country, (), DAYS, panel.sources()) if any(fits) else panel
        if case := _case(Engine.of(panel.sources(), Options()), own, now, known, rng):
            yield case


def _case(
    engine: Engine, own: Series, now: int, known: int, rng: np.random.Generator
) -> Case | None:
    rows, loads = own.rows(), own.load[:, 0]

    def months(first: int, count: int) -> list[Seen]:
        """A month that lacks many of its loads has none."""
        found = []
        for start in range(first, first + count * MONTH, MONTH):
            read = loads[start : start + MONTH][np.isfinite(loads[start : start + MONTH])]
            days = own.first_day + np.arange(start, start + MONTH, dtype=float)
            found.append(Seen(days, read.mean() if len(read) > 0.8 * MONTH else np.nan))
        return found

    has_past = rng.random() < PAST_WEATHER
    bills = [one for one in months(now + known * MONTH, -known) if np.isfinite(one.load)]
    if bills:
        billed = [(int(one.days[0]), int(one.days[-1]), one.load * MONTH) for one in bills]
        engine = engine.with_bills(billed, rows[: now * has_past])
    state = engine.new_state()
    engine.run_array(state, with_load(rows[now - max(known, 0) : now]), intervals=False)
    engine.learn_weather(state, rows[: (now - max(known, 0)) * has_past])
    model, flags = engine.view(state), own.flags
    shown = Shown(
        model, lambda day: flags[min(day - own.first_day, len(flags) - 1)], engine.sources.country
    )
    shown.add_bills(engine.bills)
    coming = months(now, 12)
    if (
        not shown.seen
        or model.memory.window.totals.dead
        or sum(np.isfinite([m.load for m in coming])) < LEAST_MONTHS
    ):
        return None
    past, logs = shown.described(shown.seen[-MOST_SPANS:])
    # Spans of no length, and so of endless noise, fill the case up.
    lacking = MOST_SPANS - len(logs)
    past = Spans(*(np.pad(part, [(0, lacking)] + [(0, 0)] * (part.ndim - 1)) for part in past))
    past = past._replace(lengths=past.lengths.clip(1e-12))
    return Case(shown.context, past, np.pad(logs, (0, lacking)), *shown.described(coming))


def losses(weights: Weights, batch: Case) -> torch.Tensor:
    mean, covariance = process.posterior(weights, *batch[:4], torch)
    covariance = covariance + torch.diag_embed(
        process.noises(weights, batch.context, batch.coming, torch)
    )
    errors, shares = (batch.came.nan_to_num() - mean), batch.came.isfinite().double()
    shares = shares / shares.sum(1, keepdim=True)

    def student(error: torch.Tensor, variance: torch.Tensor) -> torch.Tensor:
        squared_scale = variance * (1.6 / 2.015) ** 2  # A 90% interval is 1.6 deviations each way.
        return squared_scale.log() / 2 + (DOF + 1) / 2 * (error**2 / squared_scale / DOF).log1p()

    of_months = (shares * student(errors, covariance.diagonal(dim1=1, dim2=2))).sum(1)
    variance = torch.einsum("ci,cij,cj->c", shares, covariance, shares)
    return of_months + student((shares * errors).sum(1), variance) / 2


def batch_of(found: Sequence) -> Case:
    if isinstance(found[0], tuple):
        return type(found[0])(*map(batch_of, zip(*found, strict=True)))
    return torch.from_numpy(np.array(found))


def fitted(found: list[Case], steps: int = STEPS) -> Weights:
    means = torch.zeros(len(process.CONTEXT), FEATURE_COUNT, dtype=torch.float64)
    moves = torch.zeros(len(process.CONTEXT), process.NOISE + 1, dtype=torch.float64)
    common = torch.zeros(len(process.CONTEXT), 1, dtype=torch.float64)
    first, start = torch.zeros_like(means), torch.zeros_like(moves)
    first[0, 3:5], first[0, 6], start[0] = 1.0, 0.5, -3.5  # The pool's seasons start as they are.
    start[0, [0, 3, 4, 5, 6, 7, 8, process.WEATHER]] = -1.0
    pace = torch.tensor(
        [PACES.get(name, 0.3) for name in process.FEATURES] + [0.02] * 2 * process.HARMONICS
    )
    moved = [one.requires_grad_() for one in (means, moves, common)]
    optimiser, rng = torch.optim.Adam(moved, RATE), np.random.default_rng(0)
    batches = [
        batch_of([found[i] for i in some])
        for some in np.array_split(rng.permutation(len(found)), BATCHES)
    ]
    for step in range(steps + 1):
        weights = Weights(first + pace * means, start + moves + common)
        ridge = SHRINK * (
            (means**2).mean() + (moves[1:] ** 2).mean() + (moves[0] ** 2).mean() / 100
        )
        optimiser.zero_grad()
        (losses(weights, batches[step % len(batches)]).mean() + ridge).backward()
        optimiser.param_groups[0]["lr"] = RATE * 2 * (1 - step / steps)
        optimiser.step()
    return Weights(*(one.detach().numpy() for one in weights))


def cases_by_set(sets: Sequence[DataSet], seed: int, effort: float) -> dict[str, list[Case]]:
    """The sets count more equally than for the network, since each has only a few years."""
    odds, rng = np.sqrt([data.weight for data in sets]), np.random.default_rng(seed)
    counts = np.ceil(CASES * min(effort, 1) * odds / odds.sum()).astype(int)
    return {data.name: list(cases(data, n, rng)) for data, n in zip(sets, counts, strict=True)}


def arrays_of(by_set: dict[str, list[Case]], effort: float = 1.0) -> dict[str, Array]:
    found = [case for own in by_set.values() for case in own]
    if len(found) < BATCHES:
        print(
            "The series are too short to fit the year's process, so it keeps its shipped weights."
        )
        return {name: one for name, one in shipped.arrays().items() if name.startswith("year.")}
    weights = fitted(found, max(round(STEPS * min(effort, 1)), 4))
    return {f"year.{name}": values for name, values in weights._asdict().items()}
