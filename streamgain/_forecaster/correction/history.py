"""The network's inputs that come from a series' last weeks, at and around a step's slot.

They are written in the model's units, with NaN for what is not known. A like day is a working day
if the step's own day is one, and else a day off.
"""

import math
from typing import Annotated, Any, NamedTuple

from ..._core.jit import Array, floats, kernel
from . import tuning
from .recent import Recent, mean_of

WEEK = 7
_FEW, _MANY = (0.0, 0.5, 1.0), (0.0, 0.1, 0.25, 0.5, 0.75, 0.9, 1.0)
_AROUND, _QUARTILES = (0.05, 0.25, 0.5, 0.75, 0.95), (0.25, 0.5, 0.75)
_LOADS = floats(
    """zero like_mean unlike_mean last_step hour_before hour_after weekly_mean weekly_before
    weekly_after day_mean day_lowest day_highest week_mean week_lowest week_highest"""
)
_ERRORS = floats(
    """like_mean around_mean hour_before hour_after last_step evening weekday_mean last_like
    last_like_day"""
)
_SIZES = floats("last_miss recent_miss week_miss like_miss around_miss roughness")


class PastLoads(NamedTuple):
    named: Annotated[Any, _LOADS]
    latest: Annotated[Array, 3]  # On the last days...
    like: Annotated[Array, 4]  # ...on the last like days...
    weekly: Annotated[Array, tuning.LOAD_DAYS // WEEK]  # ...and on this weekday.
    few: Annotated[Array, len(_FEW)]  # Quantiles over the last few like days...
    many: Annotated[Array, len(_MANY)]  # ...over many...
    around: Annotated[Array, len(_AROUND)]  # ...and over a week of the three nearest hours.
    neighbours: Annotated[Array, 4]  # The few like days' mean, one and two hours either side.


class PastErrors(NamedTuple):
    named: Annotated[Any, _ERRORS]
    latest: Annotated[Array, 3]
    weekly: Annotated[Array, tuning.ERROR_DAYS // WEEK]
    quartiles: Annotated[Array, len(_QUARTILES)]
    days: Annotated[Array, 3]  # The mean errors of the last days.
    sizes: Annotated[Any, _SIZES]


class HistoryWorkspace(NamedTuple):
    ordered: Annotated[Array, tuning.LOAD_DAYS]
    like: Annotated[Array, tuning.LOAD_DAYS]  # For each past day, 1 if it is a like day...
    few: Annotated[Array, tuning.LOAD_DAYS]  # ...if it is one of the last few...
    weekly: Annotated[Array, tuning.LOAD_DAYS]  # ...and if it is of the step's weekday.


@kernel
def mark_like_days(recent: Recent, day: float, off: float, workspace: HistoryWorkspace) -> float:
    """Return how many there are. If there is none, all days stand in for them."""
    count, known = 0.0, min(int(recent.totals.days), tuning.LOAD_DAYS)
    for i in range(known):
        count += recent.days[i].off == off
    seen = 0.0
    for i in range(tuning.LOAD_DAYS):
        workspace.like[i] = i < known and (count == 0 or recent.days[i].off == off)
        seen += workspace.like[i]
        workspace.few[i] = workspace.like[i] * (seen <= tuning.FEW_DAYS)
        workspace.weekly[i] = i < known and int(day - recent.days[i].day) % WEEK == 0
    return count


@kernel
def write_loads(out: PastLoads, recent: Recent, slot: int, workspace: HistoryWorkspace) -> None:
    loads, slots, named, ordered = (
        recent.loads[slot],
        len(recent.loads),
        out.named,
        workspace.ordered,
    )
    count, unlike, others, hour = 0, 0.0, 0.0, slots // 24
    for i in range(tuning.LOAD_DAYS):
        if i < len(out.latest):
            out.latest[i] = loads[i]
        if math.isnan(loads[i]):
            continue
        if workspace.like[i] == 0:
            unlike, others = unlike + loads[i] * (others < WEEK), min(others + 1, WEEK)
        elif count < tuning.MANY_DAYS:
            if count < len(out.like):
                out.like[count] = loads[i]
            count = _insert(ordered, count, loads[i])
            if count == tuning.FEW_DAYS:
                _write_quantiles(out.few, _FEW, ordered, count)
    if count < tuning.FEW_DAYS:
        _write_quantiles(out.few, _FEW, ordered, count)
    _write_quantiles(out.many, _MANY, ordered, count)
    _write_weekly(out.weekly, loads, workspace.weekly)
    named.like_mean, named.unlike_mean = _mean(loads, workspace.like), mean_of(unlike, others)

    count = 0
    for other in ((slot - hour) % slots, slot, (slot + hour) % slots):
        for load in recent.loads[other, :WEEK]:
            count = _insert(ordered, count, load)
    _write_quantiles(out.around, _AROUND, ordered, count)
    for i, hours in enumerate((-2, -1, 1, 2)):
        out.neighbours[i] = _mean(recent.loads[(slot + hours * hour) % slots], workspace.few)
    named.hour_before = recent.loads[(slot - hour) % slots, 0]
    named.hour_after = recent.loads[(slot + hour) % slots, 0]
    named.weekly_mean = _mean(loads, workspace.weekly)
    named.weekly_before = _mean(recent.loads[(slot - hour) % slots], workspace.weekly)
    named.weekly_after = _mean(recent.loads[(slot + hour) % slots], workspace.weekly)
    named.last_step, named.zero = recent.loads[slots - 1, 0], 0.0
    last = recent.days[0]
    named.day_mean, named.day_lowest, named.day_highest = last.average, last.lowest, last.highest
    days = mean = lowest = highest = 0.0
    for i in range(min(int(recent.totals.days), WEEK)):
        past = recent.days[i]
        if not math.isnan(past.average):
            days, mean = days + 1, mean + past.average
            lowest, highest = lowest + past.lowest, highest + past.highest
    named.week_mean = mean_of(mean, days)
    named.week_lowest, named.week_highest = mean_of(lowest, days), mean_of(highest, days)


@kernel
def write_errors(out: PastErrors, recent: Recent, slot: int, workspace: HistoryWorkspace) -> None:
    errors, slots, named, count = recent.errors[slot], len(recent.errors), out.named, 0
    for error in errors:
        count = _insert(workspace.ordered, count, error)
    _write_quantiles(out.quartiles, _QUARTILES, workspace.ordered, count)
    _write_weekly(out.weekly, errors, workspace.weekly)
    for i in range(min(len(out.latest), int(recent.totals.days))):
        out.latest[i], out.days[i] = errors[i], recent.days[i].error
    before, after = (slot - slots // 24) % slots, (slot + slots // 24) % slots
    named.hour_before, named.hour_after = recent.errors[before, 0], recent.errors[after, 0]
    named.like_mean, named.last_step = _mean(errors, workspace.few), recent.errors[slots - 1, 0]

    seen = total = size = 0.0
    for other in (before, slot, after):
        for error in recent.errors[other, :WEEK]:
            if not math.isnan(error):
                seen, total, size = seen + 1, total + error, size + abs(error)
    named.around_mean, out.sizes.around_miss = mean_of(total, seen), mean_of(size, seen)
    seen = total = 0.0
    for other in range(slots - (slots + 5) // 6, slots):
        if not math.isnan(recent.errors[other, 0]):
            seen, total = seen + 1, total + recent.errors[other, 0]
    named.evening = mean_of(total, seen)
    _write_days(out, recent, errors, workspace)


@kernel
def _write_days(
    out: PastErrors, recent: Recent, errors: Array, workspace: HistoryWorkspace
) -> None:
    sizes, days, miss = out.sizes, 0.0, 0.0
    like_days = like_miss = weekdays = weekday_error = rough_days = roughness = 0.0
    for i in range(min(int(recent.totals.days), tuning.LOAD_DAYS)):
        past = recent.days[i]
        if i < WEEK and not math.isnan(past.roughness):
            rough_days, roughness = rough_days + 1, roughness + past.roughness
        if math.isnan(past.miss):
            continue
        days, miss = days + 1, miss + past.miss
        if days <= 3:
            sizes.recent_miss = miss / days
        if days <= WEEK:
            sizes.week_miss = miss / days
        if workspace.like[i] and like_days == 0 and i < len(errors):
            out.named.last_like, out.named.last_like_day = errors[i], past.error
        like_days, like_miss = (
            like_days + workspace.like[i],
            like_miss + workspace.like[i] * past.miss,
        )
        if workspace.weekly[i]:
            weekdays, weekday_error = weekdays + 1, weekday_error + past.error
    sizes.last_miss, sizes.like_miss = recent.days[0].miss, mean_of(like_miss, like_days)
    sizes.roughness = mean_of(roughness, rough_days)
    out.named.weekday_mean = mean_of(weekday_error, weekdays)


@kernel
def _write_weekly(out: Array, values: Array, weekly: Array) -> None:
    count = 0
    for i in range(len(values)):
        if count < len(out) and weekly[i]:
            out[count], count = values[i], count + 1


@kernel
def _mean(values: Array, weights: Array) -> float:
    count = total = 0.0
    for i in range(len(values)):
        weight = 0.0 if math.isnan(values[i]) else weights[i]
        count, total = count + weight, total + (values[i] if weight else 0.0)
    return mean_of(total, count)


@kernel
def _insert(ordered: Array, count: int, value: float) -> int:
    """Add a value to the first `count`, which are in order. No branch depends on their sizes."""
    if math.isnan(value):
        return count
    for i in range(count):
        ordered[i], value = min(ordered[i], value), max(ordered[i], value)
    ordered[count] = value
    return count + 1


@kernel
def _write_quantiles(out: Array, levels: tuple[float, ...], ordered: Array, count: int) -> None:
    for i in range(len(out) if count else 0):
        place = levels[i] * (count - 1)
        below = ordered[int(place)]
        out[i] = below + (place - int(place)) * (ordered[min(int(place) + 1, count - 1)] - below)
