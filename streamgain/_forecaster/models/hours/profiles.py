"""A series' recent daily profiles, and the row that they give the regression.

A profile is a moving average, for each slot, of the features x and the load y. The forecast starts
from the usual profile of such a day, and the features enter as their departures Δx from it. Each
other profile j enters as what its own departure leaves once the weather is allowed for:

    y = usual + γ·Δx + Σⱼ aⱼ (Δyⱼ − γ·Δxⱼ)

That is not linear in γ and a, so a row is its Gauss-Newton linearisation at the present weights.
Loads are divided by the series' level, which makes the weights alike across series.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...._core.jit import Array, inline_kernel, kernel, record_type, take, take_matrix
from ...._core.vectors import add_multiple, blend, dot, fill, set_multiple

# The first two come twice, for working days and then days off.
USUAL, RECENT, ALL, LATEST, ANOMALY, PROFILES = 0, 2, 4, 5, 6, 7
# The share of each that lasts a day. These and the constants below were tuned.
KEPT = (0.95, 0.95, 0.4, 0.4, 0.9, 0.02, 0.7)
SLOW_KEPT = 0.99
LEVEL_KEPT = 0.98
EVENING_HOURS, NEIGHBOUR_HOURS = 5, 3
LAST_STEP_KEPT = 0.88  # The share of yesterday's last anomaly that lasts an hour.
FADE, SLOW_FADE = 0.6, 0.85  # What a day without readings leaves of the last day's news.

# The first SWUNG features come again, times the slot's height above the day's lowest: a day off
# takes away the peak, and leaves the base load. The lags before `slow_like_days` fade over a gap.
SWUNG = 2
LAG_NAMES = tuple(
    """day_off_swing holiday_swing latest_day recent_anomaly last_step last_evening last_day
    recent_like_days slow_like_days all_days all_days_if_young neighbours
    neighbours_if_young""".split()
)
LAG_COUNT = len(LAG_NAMES)
(_LATEST, _ANOMALY, _LAST_STEP, _EVENING, _LAST_DAY, _RECENT) = range(SWUNG, SWUNG + 6)
(_SLOW, _ALL, _ALL_YOUNG, _NEIGHBOURS, _NEIGHBOURS_YOUNG) = range(SWUNG + 6, LAG_COUNT)

TOTALS = record_type(
    day=np.float64,  # The last that was learned.
    level=np.float64,  # A moving average of the load's size...
    weight=np.float64,  # ...and the sum of its weights.
)
_TOTALS_SIZE = TOTALS.itemsize // 8


class Profiles(NamedTuple):
    totals: Any
    means: Array  # By profile and slot: x, then y.
    counts: Array  # The sum of each mean's weights.
    slow: Array  # By kind of day and slot: a long mean of y alone, and its count.
    last: Array  # The last day's anomaly: in its last step, its last hours, and all of it.


class Start(NamedTuple):
    """A row's forecast, over the level, is `offset` plus the weights times the row."""

    offset: float
    news: float  # The part of that forecast which fades over a gap.


@kernel
def profiles_size(slots: int, width: int) -> int:
    return int(_TOTALS_SIZE + PROFILES * slots * (width + 1) + 4 * slots + 3 * width)


@inline_kernel
def profiles_view(buffer: Array, slots: int, width: int) -> Profiles:
    totals, rest = take(buffer, _TOTALS_SIZE)
    means, rest = take(rest, PROFILES * slots * width)
    counts, rest = take_matrix(rest, PROFILES, slots)
    slow, rest = take(rest, 4 * slots)
    return Profiles(
        totals.view(TOTALS)[0],
        means.reshape((PROFILES, slots, width)),
        counts,
        slow.reshape((2, slots, 2)),
        take_matrix(rest, 3, width)[0],
    )


@kernel
def _like(p: Profiles, profile: int, off: int, slot: int) -> tuple[int, int]:
    """The place of the mean of such days, or of all until there has been one."""
    return profile + off if p.counts[USUAL + off, slot] > 0 else ALL, slot


@kernel
def write_row(
    p: Profiles,
    day: float,
    slot: int,
    off: int,
    values: Array,
    weights: Array,
    x: Array,
    room: Array,
) -> Start:
    """From a step's features in `values`. `room` takes three times as many numbers as they do."""
    width, slots, level = p.means.shape[2], p.means.shape[1], p.totals.level
    gamma, lags, a = weights[: width - 1], x[width - 1 :], weights[width - 1 :]
    rows = take_matrix(room, 3, width)[0]
    fill(room[: 3 * width], 0.0)
    pulled, zero, change = rows[0], rows[1], rows[2]

    def lag(j: int, factor: float, mean: Array, origin: Array) -> None:
        set_multiple(change, factor, mean)
        add_multiple(change, -factor, origin)
        lags[j] = change[-1] / level - dot(gamma, change)
        add_multiple(pulled, a[j], change)

    gap = int(max(day - p.totals.day - 1, 0.0))
    fade, slow_fade = (FADE**gap, SLOW_FADE**gap) if gap else (1.0, 1.0)
    usual, young = p.means[_like(p, USUAL, off, slot)], 1 / max(p.counts[USUAL + off, slot], 1.0)
    lag(_LATEST, fade, p.means[LATEST, slot], usual)
    lag(_ANOMALY, fade, p.means[ANOMALY, slot], zero)
    lag(
        _LAST_STEP,
        fade * math.exp(24 * slot / slots * math.log(LAST_STEP_KEPT)),
        p.last[0],
        zero,
    )
    lag(_EVENING, fade, p.last[1], zero)
    lag(_RECENT, slow_fade, p.means[_like(p, RECENT, off, slot)], usual)
    lag(_LAST_DAY, fade, p.last[2], zero)
    slow = p.slow[off, slot]
    lags[_SLOW] = (slow[0] - usual[-1]) / level if slow[1] > 0 else 0.0
    lag(_ALL, 1.0, p.means[ALL, slot], usual)
    lag(_ALL_YOUNG, young, p.means[ALL, slot], usual)

    reach, around, lowest = NEIGHBOUR_HOURS * slots // 24, 0.0, usual[-1]
    for i in range(1, reach):
        before = p.means[_like(p, USUAL, off, slot - i)]
        after = p.means[_like(p, USUAL, off, (slot + i) % slots)]
        around += (reach - i) * (before[-1] + after[-1]) / (reach * (reach - 1))
    lags[_NEIGHBOURS] = (around - usual[-1]) / level
    lags[_NEIGHBOURS_YOUNG] = young * lags[_NEIGHBOURS]
    for i in range(0, slots, slots // 24):
        lowest = min(lowest, p.means[_like(p, USUAL, off, i)][-1])
    for i in range(SWUNG):
        lags[i] = (values[i] - usual[i]) * (usual[-1] - lowest) / level
    for i in range(width - 1):
        x[i] = values[i] - usual[i] - pulled[i]
    return Start(usual[-1] / level + dot(gamma, pulled), dot(a[SWUNG:_SLOW], lags[SWUNG:]))


@kernel
def start(p: Profiles, values: Array, shape: Array) -> None:
    """Forget all, before a first day. A slot that it lacks gets the `shape` at that day's size."""
    p.totals.day = p.totals.weight = 0.0
    fill(p.counts.reshape(-1), 0.0)
    fill(p.slow.reshape(-1), 0.0)
    fill(p.means.reshape(-1), 0.0)
    mean, count, size = p.means[ALL, 0], 0, 0.0
    for slot in range(len(values)):
        if not math.isnan(values[slot, -1]):
            add_multiple(mean, 1.0, values[slot])
            count, size = count + 1, size + shape[slot]
    scale = mean[-1] / size
    set_multiple(mean, 1 / count, mean)
    for slot in range(len(values)):
        for profile in (ALL, LATEST):
            set_multiple(p.means[profile, slot], 1.0, mean)
            p.means[profile, slot, -1] = scale * shape[slot]


@kernel
def draw_toward(p: Profiles, off: int, shape: Array, days: float) -> None:
    """After the first day: count the `shape`, at that day's size, as so many more days."""
    scale = p.means[ALL, :, -1].sum() / shape.sum()
    for slot in range(len(shape)):
        for profile in (USUAL + off, RECENT + off, ALL, LATEST):
            mean = p.means[profile, slot]
            mean[-1] += days / (1 + days) * (scale * shape[slot] - mean[-1])
            p.counts[profile, slot] *= 1 + days
        slow = p.slow[off, slot]
        slow[0], slow[1] = p.means[ALL, slot, -1], slow[1] * (1 + days)


@kernel
def learn_day(p: Profiles, day: float, off: int, values: Array, coming: Array, room: Array) -> None:
    """`values` has x and y for each slot. Where y is NaN, its anomaly moves by `coming`."""
    totals, (slots, width) = p.totals, values.shape
    gap = min(day - totals.day, 1000.0)
    for profile in range(PROFILES):  # A count never falls to 0, which means "not yet".
        kept = max(KEPT[profile] ** gap, 1e-3)
        for slot in range(slots):
            count = p.counts[profile, slot]
            p.counts[profile, slot] = max(kept * count, min(count, 1e-3))
    anomaly, evening = room[:width], EVENING_HOURS * slots // 24
    fill(p.last.reshape(-1), 0.0)
    fading, known, size = KEPT[ANOMALY] ** gap, 0, 0.0
    for slot in range(slots):
        own, recent = values[slot], p.means[ANOMALY, slot]
        set_multiple(recent, fading, recent)
        if math.isnan(own[-1]):
            set_multiple(anomaly, 1.0, recent)
            anomaly[-1] += coming[slot]
        else:
            seen = 1.0 if p.counts[USUAL + off, slot] > 0 else 0.0
            set_multiple(anomaly, seen, own)
            add_multiple(anomaly, -seen, p.means[USUAL + off, slot])
            add_multiple(recent, 1 - KEPT[ANOMALY], anomaly)
            for profile in (USUAL + off, RECENT + off, ALL, LATEST):
                p.counts[profile, slot] += 1
                rate = 1 / p.counts[profile, slot]
                blend(p.means[profile, slot], 1 - rate, rate, own)
            slow = p.slow[off, slot]
            slow[1] = SLOW_KEPT * slow[1] + 1
            slow[0] += (own[-1] - slow[0]) / slow[1]
            known, size = known + 1, size + abs(own[-1])
        add_multiple(p.last[2], 1 / slots, anomaly)
        if slot >= slots - evening:
            add_multiple(p.last[1], 1 / evening, anomaly)
    set_multiple(p.last[0], 1.0, anomaly)
    totals.day, totals.weight = day, LEVEL_KEPT**gap * totals.weight + known / slots
    totals.level = max(totals.level + (size - known * totals.level) / slots / totals.weight, 1e-100)
