"""The screen: which of the window's readings are believed.

It judges the whole window afresh each day, so no verdict is final. A spike or a few days in the
wrong unit count as missing. If such readings last or come back week after week, they are believed
from their start. A dip is believed while it lasts, and is left out once it has ended. When a new
level has lasted a week, the days that are far from it are left out.
"""

import math

from ..._core.jit import Array, kernel
from ..._core.vectors import insert
from ..inputs.schema import DAY_OFF
from . import tuning
from .window import NO_DAY, NOW, Day, Window, days_before, sum_up_today

WEEK = 7


@kernel
def believed(window: Window, place: int, slot: int) -> float:
    """A reading, or NaN if it is missing or screened out."""
    load, day = window.loads[slot, place], window.days[place]
    if day.believed and day.floor <= abs(load) <= window.totals.ceiling:
        return float(load)
    return math.nan


@kernel
def screen(window: Window, ordered: Array) -> None:
    """Judge the days and set the level, after one has closed. `ordered` is a workspace."""
    totals = window.totals
    totals.ceiling = tuning.SPIKE * _proven_height(window, ordered)
    _set_floors(window)
    _judge_equal_days(window)
    for place in range(1, totals.count + 1):
        _judge_readings(window, place)
    _leave_out_other_levels(window)
    weight, weights, sizes, totals.negative = 1.0, 0.0, 0.0, 0.0
    for place in range(1, totals.count + 1):
        day = window.days[place]
        if day.believed:
            weights, sizes = weights + weight, sizes + weight * day.size
            for slot in range(len(window.loads) if day.lowest < 0 else 0):
                is_export = exports(believed(window, place, slot), day.size)
                totals.negative = max(totals.negative, 1.0 * is_export)
        weight *= tuning.KEPT
    totals.level = sizes / weights if weights else 0.0


@kernel
def screen_first_day(window: Window) -> None:
    """Until a day has closed, a reading can be judged only beside the day's others."""
    totals, day = window.totals, window.days[0]
    count = sum_up_today(window)
    totals.ceiling = tuning.SPIKE * _sustained(day) if count > tuning.PROOFS else 0.0
    totals.ceiling = totals.ceiling or math.inf
    _judge_readings(window, 0)
    totals.level, day.believed = day.size, 1.0


@kernel
def exports(load: float, size: float) -> bool:
    """A load that is barely below zero is a placeholder, or a meter's rounding."""
    return load < -tuning.LEAST_NOISE * size


@kernel
def _sustained(day: Day) -> float:
    """A day's peak, as far as the next reading or the last bears it out."""
    return min(day.highest, 2 * day.held_high)


@kernel
def _proven_height(window: Window, ordered: Array) -> float:
    """The most that the series reaches on a usual day, in several weeks, or for days on end."""
    days, count, loaded = window.days, window.totals.count, 0
    for place in range(1, count + 1):
        if days[place].highest > 0:
            loaded = insert(ordered, loaded, _sustained(days[place]))
    usual, weeks = ordered[(loaded - 1) // 2] if loaded else 0.0, 0
    for first in range(1, count + 1, WEEK):
        peak = 0.0
        for place in range(first, min(first + WEEK, count + 1)):
            peak = max(peak, _as_habit(window, place, usual))
        weeks = insert(ordered, weeks, peak)
    habit = ordered[weeks - tuning.PROOFS] if weeks >= tuning.PROOFS else 0.0
    lasting = math.inf if count >= tuning.PROOFS else 0.0
    for place in range(1, min(count, tuning.PROOFS) + 1):
        lasting = min(lasting, days[place].highest)
    return max(usual, habit, lasting) if usual else math.inf


@kernel
def _as_habit(window: Window, place: int, usual: float) -> float:
    """A code such as 65535 may come every week too, so a lone reading proves only so much.

    It is borne out by the next reading, or by a peak of its size on its weekday that is no copy.
    """
    day = window.days[place]
    borne_out = _sustained(day) if len(window.loads) > 1 else 0.0
    for earlier in (days_before(window, place, WEEK), days_before(window, place, 2 * WEEK)):
        if earlier != NO_DAY and window.days[earlier].highest != day.highest:
            borne_out = max(borne_out, min(day.highest, 2 * window.days[earlier].highest))
    return max(borne_out, min(day.highest, tuning.SPIKE**2 * usual))


@kernel
def _set_floors(window: Window) -> None:
    """Leave out dips far below the last days, unless they keep coming back or are on days off."""
    days, count, floor = window.days, window.totals.count, math.inf
    for place in range(1, min(count, tuning.PROOFS) + 1):
        floor = min(floor, days[place].held_low / tuning.SPIKE)
    runs, first = 0, 1
    for end in range(1, count + 2):
        if end <= count:
            days[end].floor = 0.0
        if end > count or days[end].lowest >= floor:  # The days since `first` are one dip.
            is_fault = _working_days(window, first, end) > 0
            for place in range(first, end):
                days[place].floor = floor * is_fault
            runs, first = runs + is_fault, end + 1
    for place in range(1, count + 1 if runs >= tuning.PROOFS else 0):
        days[place].floor = 0.0


@kernel
def _working_days(window: Window, first: int, end: int) -> float:
    count = 0.0
    for place in range(first, end):
        count += 1 - window.dates[place, DAY_OFF]
    return count


@kernel
def _judge_readings(window: Window, place: int) -> None:
    """If many of a day's readings are left out, the others are likely wrong too."""
    day = window.days[place]
    day.size = day.magnitude
    if day.highest > window.totals.ceiling or day.floor:
        count, wrong, sizes = 0, 0, 0.0
        for slot in range(len(window.loads)):
            load = believed(window, place, slot)
            if not math.isnan(load):
                count, sizes = count + 1, sizes + abs(load)
            else:
                wrong += not math.isnan(window.loads[slot, place])
        day.believed, day.size = count > 2 * wrong, sizes / max(count, 1)


@kernel
def _leave_out_other_levels(window: Window) -> None:
    """Leave out the days that are far from all of the last week's. Days off prolong that week.

    A meter's first day may be partial or hold a backlog, so fewer days are enough to judge that.
    """
    lowest, highest, count, working = math.inf, 0.0, 0, 0.0
    for place in range(1, window.totals.count + 1):
        day = window.days[place]
        if day.believed:
            lowest, highest, count = min(lowest, day.size), max(highest, day.size), count + 1
            working += 1 - window.dates[place, DAY_OFF]
        is_week = count >= WEEK and working >= tuning.FALLEN_DAYS
        if is_week or _can_judge_first_day(window, place + 1, count, working):
            _leave_out_between(window, -1.0, lowest / tuning.OTHER_LEVEL)
            _leave_out_between(window, highest * tuning.OTHER_LEVEL or math.inf, math.inf)
            return


@kernel
def _can_judge_first_day(window: Window, place: int, later: int, working: float) -> bool:
    """Whether a day is the meter's first, and the later ones show a working day and its kind."""
    if place != window.totals.age:
        return False
    return bool(later > 1 and working > 0 and (later > working or not window.dates[place, DAY_OFF]))


@kernel
def _leave_out_between(window: Window, low: float, high: float) -> None:
    """Days of such a size are kept if they have come in several separate runs."""
    days, runs, within = window.days, 0, False
    for place in range(1, window.totals.count + 1):
        if days[place].believed:
            was_within, within = within, low < days[place].size < high
            runs += within and not was_within
    for place in range(1, window.totals.count + 1 if runs < tuning.PROOFS else 0):
        days[place].believed *= not low < days[place].size < high


@kernel
def _judge_equal_days(window: Window) -> None:
    """A run of equal days that has ended was no load, unless such runs are the series' habit.

    One that goes on is believed. It is a dead meter's once it has lasted, and is the longest.
    """
    days, count, runs = window.days, window.totals.count, 0
    stuck = working = run = longest = 0.0
    for place in range(1, count + 1):
        if place > 1 and days[place].average != days[place - 1].average:
            run, longest = days[place].idle, max(longest, days[place].idle)
            runs += run >= tuning.STUCK_DAYS
        days[place].believed, worked = run < tuning.STUCK_DAYS, 1 - window.dates[place, DAY_OFF]
        stuck, working = stuck + worked * (run >= tuning.STUCK_DAYS), working + worked
    if runs >= tuning.PROOFS or stuck > tuning.PROOFS * (working - stuck):
        for place in range(1, count + 1):
            days[place].believed = 1.0
    lasted = days[1].idle >= (tuning.DEAD_DAYS if days[1].highest else tuning.STUCK_DAYS)
    window.totals.dead = lasted and days[1].idle > longest


@kernel
def is_dead(window: Window, issued: int) -> bool:
    """Whether the repeated day is to be forecast. A meter that has given only zeros soon is."""
    totals = window.totals
    if not (totals.dead if totals.level else totals.repeats > 1):
        return False
    for slot in range(totals.read if issued == NOW else 0):
        if abs(window.loads[slot, 0] - window.loads[slot, 1]) > 0:
            return False
    return totals.count > 0
