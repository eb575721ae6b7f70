"""A series' recent daily profiles, and the row that they give the regression.

A profile is a moving average, for each slot, of the features x and the load y. The forecast starts
from the usual profile of such a day, and the features enter as their departures Δx from it. Each
other profile j enters as what its own departure leaves once the weather is allowed for:

    y = usual + γ·Δx + Σⱼ aⱼ (Δyⱼ − γ·Δxⱼ)

That is not linear in γ and a, so a row is its Gauss-Newton linearisation at the present weights.
The sunshine is one more feature, whose weight `sun_effect` learns. Loads are divided by the series'
level, which makes the weights alike across series.
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from ...._core.jit import Array, kernel, record_type
from ...._core.vectors import add_multiple, blend, dot, fill, set_multiple
from . import tuning

# The profiles. The first two come twice, for working days and then for days off.
USUAL, RECENT, ALL, LATEST, ANOMALY, PROFILES = 0, 2, 4, 5, 6, 7
_KEPT = (
    *[tuning.USUAL_KEPT] * 2,
    *[tuning.RECENT_KEPT] * 2,
    tuning.ALL_KEPT,
    tuning.LATEST_KEPT,
    tuning.ANOMALY_KEPT,
)

# The places of `tuning.LAGS` in a row. The first SWUNG are the first features again, times the
# slot's height above the day's lowest: a day off takes away the peak, and leaves the base load.
# The lags from there to _SLOW fade over a gap.
SWUNG = 2
(_LATEST, _ANOMALY, _LAST_STEP, _EVENING, _LAST_DAY, _RECENT) = range(SWUNG, SWUNG + 6)
(_SLOW, _ALL, _ALL_YOUNG, _NEIGHBOURS, _NEIGHBOURS_YOUNG) = range(SWUNG + 6, len(tuning.LAGS))

TOTALS = record_type(
    day=np.float64,  # The last that was learned.
    level=np.float64,  # A moving average of the load's size...
    weight=np.float64,  # ...and the sum of its weights.
)
SLOW_MEAN = record_type(load=np.float64, weight=np.float64)
Values = Annotated[Array, "width"]  # x, and then the sunshine and y.


class Profiles(NamedTuple):
    totals: Annotated[Any, TOTALS]
    means: Annotated[Array, PROFILES, "slots", "width"]
    counts: Annotated[Array, PROFILES, "slots"]  # The sum of each mean's weights.
    slow: Annotated[Any, SLOW_MEAN, 2, "slots"]  # A long mean of y alone, by kind of day.
    last_step: Values  # The last day's anomaly in its last step...
    last_evening: Values  # ...in its last hours...
    last_day: Values  # ...and in all of it.


class ProfileWorkspace(NamedTuple):
    pulled: Values  # The sum of the other profiles' departures, each times its lag's weight.
    change: Values
    zeros: Values


class Baseline(NamedTuple):
    """A row's forecast, over the level, is `offset` plus the weights times the row."""

    offset: float
    recency: float  # The part of that forecast which comes from the last days, and fades.
    sun: float  # The sunshine's departure from the usual profile...
    sun_surprise: float  # ...and from all the profiles, as the lags weigh them.


@kernel
def _like(profiles: Profiles, profile: int, off: int, slot: int) -> tuple[int, int]:
    """Where to find a profile of that kind of day. Until there has been one, all days stand in."""
    return profile + off if profiles.counts[USUAL + off, slot] > 0 else ALL, slot


@kernel
def write_row(
    profiles: Profiles,
    day: float,
    slot: int,
    off: int,
    values: Array,
    weights: Array,
    slope: float,
    x: Array,
    workspace: ProfileWorkspace,
) -> Baseline:
    """Write the regression's row to `x`, from a step's `values`. `slope` is the sunshine's."""
    width, slots, level = profiles.means.shape[2], profiles.means.shape[1], profiles.totals.level
    gamma, lags, a = weights[: width - 2], x[width - 2 :], weights[width - 2 :]
    pulled, change, zero = workspace.pulled, workspace.change, workspace.zeros
    fill(pulled, 0.0)

    def lag(j: int, factor: float, mean: Array, origin: Array) -> None:
        set_multiple(change, factor, mean)
        add_multiple(change, -factor, origin)
        lags[j] = (change[-1] - slope * change[-2]) / level - dot(gamma, change)
        add_multiple(pulled, a[j], change)

    gap = int(max(day - profiles.totals.day - 1, 0.0))
    fade, slow_fade = (tuning.FADE**gap, tuning.SLOW_FADE**gap) if gap else (1.0, 1.0)
    usual, young = (
        profiles.means[_like(profiles, USUAL, off, slot)],
        1 / max(profiles.counts[USUAL + off, slot], 1.0),
    )
    lag(_LATEST, fade, profiles.means[LATEST, slot], usual)
    lag(_ANOMALY, fade, profiles.means[ANOMALY, slot], zero)
    lag(_LAST_STEP, fade * _left_of_last_step(slot, slots), profiles.last_step, zero)
    lag(_EVENING, fade, profiles.last_evening, zero)
    lag(_RECENT, slow_fade, profiles.means[_like(profiles, RECENT, off, slot)], usual)
    lag(_LAST_DAY, fade, profiles.last_day, zero)
    slow = profiles.slow[off, slot]
    lags[_SLOW] = (slow.load - usual[-1]) / level if slow.weight > 0 else 0.0
    lag(_ALL, 1.0, profiles.means[ALL, slot], usual)
    lag(_ALL_YOUNG, young, profiles.means[ALL, slot], usual)

    reach, around, lowest = tuning.NEIGHBOUR_HOURS * slots // 24, 0.0, usual[-1]
    for i in range(1, reach):
        before = profiles.means[_like(profiles, USUAL, off, slot - i)]
        after = profiles.means[_like(profiles, USUAL, off, (slot + i) % slots)]
        around += (reach - i) * (before[-1] + after[-1]) / (reach * (reach - 1))
    lags[_NEIGHBOURS] = (around - usual[-1]) / level
    lags[_NEIGHBOURS_YOUNG] = young * lags[_NEIGHBOURS]
    for i in range(0, slots, slots // 24):
        lowest = min(lowest, profiles.means[_like(profiles, USUAL, off, i)][-1])
    for i in range(SWUNG):
        lags[i] = (values[i] - usual[i]) * (usual[-1] - lowest) / level
    for i in range(width - 2):
        x[i] = values[i] - usual[i] - pulled[i]
    sun = values[-2] - usual[-2]
    offset = (usual[-1] + slope * sun) / level + dot(gamma, pulled)
    if gap:  # Where yesterday is not known, the days before it say more.
        anomaly = profiles.means[ANOMALY, slot]
        left = (anomaly[-1] - slope * anomaly[-2]) / level - dot(gamma, anomaly)
        offset += tuning.STALE_ANOMALY * slow_fade * left
    return Baseline(offset, dot(a[SWUNG:_SLOW], lags[SWUNG:]), sun, sun - pulled[-2])


@kernel
def carried_over(
    profiles: Profiles, errors: Array, slot: int, off: int, alike: bool, weights: Array
) -> float:
    """How far a day's `errors` will move the next day's forecast at a slot, once they are learned.

    The forecast is linear in the loads, so this is each lag's weight times the move of that lag.
    `alike` says whether the two days are both worked, or both off.
    """
    slots, a = len(errors), weights[profiles.means.shape[2] - 2 :]
    usual = alike / (1 + tuning.USUAL_KEPT * profiles.counts[USUAL + off, slot])
    recent = alike / (1 + tuning.RECENT_KEPT * profiles.counts[RECENT + off, slot])
    every = 1 / (1 + tuning.ALL_KEPT * profiles.counts[ALL, slot])
    young = 1 / max(profiles.counts[USUAL + off, slot] + alike, 1.0)
    same_slot = usual + a[_LATEST] * (1 - usual) + a[_ANOMALY] * (1 - tuning.ANOMALY_KEPT)
    same_slot += a[_RECENT] * (recent - usual) + (a[_ALL] + young * a[_ALL_YOUNG]) * (every - usual)
    evening = errors[slots - tuning.EVENING_HOURS * slots // 24 :]
    return float(
        same_slot * errors[slot]
        + a[_LAST_STEP] * _left_of_last_step(slot, slots) * errors[-1]
        + a[_EVENING] * evening.mean()
        + a[_LAST_DAY] * errors.mean()
    )


@kernel
def _left_of_last_step(slot: int, slots: int) -> float:
    return math.exp(24 * slot / slots * math.log(tuning.LAST_STEP_KEPT))


@kernel
def start(profiles: Profiles, values: Array, shape: Array) -> None:
    """Forget all, before a first day. A slot that it lacks gets the `shape` at that day's size."""
    profiles.totals.day = profiles.totals.weight = 0.0
    fill(profiles.counts.reshape(-1), 0.0)
    for slot in range(len(values)):
        for off in range(2):
            profiles.slow[off, slot].load = profiles.slow[off, slot].weight = 0.0
    fill(profiles.means.reshape(-1), 0.0)
    mean, count, size = profiles.means[ALL, 0], 0, 0.0
    for slot in range(len(values)):
        if not math.isnan(values[slot, -1]):
            add_multiple(mean, 1.0, values[slot])
            count, size = count + 1, size + shape[slot]
    scale = mean[-1] / size
    set_multiple(mean, 1 / count, mean)
    for slot in range(len(values)):
        for profile in (ALL, LATEST):
            set_multiple(profiles.means[profile, slot], 1.0, mean)
            profiles.means[profile, slot, -1] = scale * shape[slot]


@kernel
def move(profiles: Profiles, off: int, slot: int, shift: float, latest: bool) -> None:
    """Add to a slot's load on all past days of one kind, which the `latest` day may be of."""
    counts = profiles.counts[USUAL, slot] + profiles.counts[USUAL + 1, slot]
    profiles.means[USUAL + off, slot, -1] += shift
    profiles.means[RECENT + off, slot, -1] += shift
    profiles.means[ALL, slot, -1] += shift * profiles.counts[USUAL + off, slot] / max(counts, 1e-3)
    profiles.means[LATEST, slot, -1] += shift * latest
    profiles.slow[off, slot].load += shift


@kernel
def draw_toward(profiles: Profiles, off: int, shape: Array, days: float) -> None:
    """After the first day, count the `shape`, at that day's size, as so many more days."""
    scale = profiles.means[ALL, :, -1].sum() / shape.sum()
    for slot in range(len(shape)):
        for profile in (USUAL + off, RECENT + off, ALL, LATEST):
            mean = profiles.means[profile, slot]
            mean[-1] += days / (1 + days) * (scale * shape[slot] - mean[-1])
            profiles.counts[profile, slot] *= 1 + days
        slow = profiles.slow[off, slot]
        slow.load, slow.weight = profiles.means[ALL, slot, -1], slow.weight * (1 + days)


@kernel
def learn_day(
    profiles: Profiles,
    day: float,
    off: int,
    values: Array,
    expected: Array,
    workspace: ProfileWorkspace,
) -> None:
    """Learn a day whose `values` hold x and y for each slot.

    Where y is NaN, the slot's anomaly is taken to be the recent one plus its `expected` error,
    which is a share of the level.
    """
    totals, slots = profiles.totals, len(values)
    gap = min(day - totals.day, 1000.0)
    for profile in range(PROFILES):  # A count never falls to 0, which means "not yet".
        kept = max(_KEPT[profile] ** gap, 1e-3)
        for slot in range(slots):
            count = profiles.counts[profile, slot]
            profiles.counts[profile, slot] = max(kept * count, min(count, 1e-3))
    anomaly, evening = workspace.change, tuning.EVENING_HOURS * slots // 24
    fill(profiles.last_evening, 0.0)
    fill(profiles.last_day, 0.0)
    fading, known, size = tuning.ANOMALY_KEPT**gap, 0, 0.0
    for slot in range(slots):
        reading, recent = values[slot], profiles.means[ANOMALY, slot]
        set_multiple(recent, fading, recent)
        if math.isnan(reading[-1]):
            set_multiple(anomaly, 1.0, recent)
            anomaly[-1] += totals.level * expected[slot]
        else:
            seen = 1.0 if profiles.counts[USUAL + off, slot] > 0 else 0.0
            set_multiple(anomaly, seen, reading)
            add_multiple(anomaly, -seen, profiles.means[USUAL + off, slot])
            add_multiple(recent, 1 - tuning.ANOMALY_KEPT, anomaly)
            for profile in (USUAL + off, RECENT + off, ALL, LATEST):
                profiles.counts[profile, slot] += 1
                rate = 1 / profiles.counts[profile, slot]
                blend(profiles.means[profile, slot], 1 - rate, rate, reading)
            slow = profiles.slow[off, slot]
            slow.weight = tuning.SLOW_KEPT * slow.weight + 1
            slow.load += (reading[-1] - slow.load) / slow.weight
            known, size = known + 1, size + abs(reading[-1])
        add_multiple(profiles.last_day, 1 / slots, anomaly)
        if slot >= slots - evening:
            add_multiple(profiles.last_evening, 1 / evening, anomaly)
    set_multiple(profiles.last_step, 1.0, anomaly)
    totals.day, totals.weight = day, tuning.LEVEL_KEPT**gap * totals.weight + known / slots
    totals.level = max(totals.level + (size - known * totals.level) / slots / totals.weight, 1e-100)
