"""The past days as candidates for a day to forecast, and how each compares with that day.

The latest 24 hours lead up to the day to forecast. A candidate's lead-up is the 24 hours that stand
to it in the same way. All the day's steps share this survey, and the attention that it gives.
"""

import math

from ..._core.jit import Array, kernel
from ..._core.vectors import fill, mean_distance, set_multiple
from ..inputs.features import write_calendar
from ..inputs.schema import BRIDGE, DAY, DAY_OFF, HOLIDAY, NEAR_HOLIDAY, WEEKDAY, YEAR_END
from . import tuning
from .adjusting import write_adjusted
from .buffers import (
    RESTING,
    SATURDAY,
    WORKING,
    Adjustment,
    Character,
    Lender,
    LenderTotals,
    Model,
    Survey,
)
from .descriptions import PAIR, SERIES, Pair, Series
from .screen import WEEK, believed, exports
from .window import NO_DAY, NOW, Window, days_before


@kernel
def kind_of(date: Array) -> int:
    return SATURDAY if date[WEEKDAY] == 6 else RESTING if date[DAY_OFF] else WORKING


@kernel
def squashed(value: float) -> float:
    """It grows as a logarithm does, and is 0 for what is not known."""
    return 0.0 if math.isnan(value) else math.asinh(value)


@kernel
def look(model: Model, adjustment: Adjustment, lender: Lender, date: Array, newest: int) -> None:
    """Fill the survey for the day of a row. With `newest` at 1, the open day is not seen."""
    window, survey = model.memory.window, model.workspace.survey
    issue = survey.issue
    issue.day, issue.newest, issue.noise = date[DAY], newest, adjustment.changes.noise
    issue.read = len(survey.plain) if newest else window.totals.read
    issue.lead = date[DAY] - window.dates[newest, DAY]
    issue.negative = window.totals.negative
    for slot in range(issue.read if newest == NOW else 0):
        issue.negative = max(
            issue.negative, 1.0 * exports(believed(window, 0, slot), window.totals.level)
        )
    write_adjusted(survey.loads, window, adjustment)
    _roll(window, survey)
    _find_like_days(window, survey, date)
    _place_typical(window, survey, lender, date)
    _average(window, survey)
    _follow_latest(window, survey, adjustment)
    fill(survey.pairs[: window.totals.count + 1].reshape(-1), 0.0)
    _describe_typical(survey)
    for place in range(1, window.totals.count + 1):
        _describe_calendar(survey.pairs[place].view(PAIR)[0], window, survey, place, date)
        _describe_loads(survey.pairs[place].view(PAIR)[0], window, survey, place)
    _describe_series(survey.series.view(SERIES)[0], model, adjustment, lender)
    _describe_day(survey.series.view(SERIES)[0], window, survey, date)


@kernel
def _roll(window: Window, survey: Survey) -> None:
    read, slots = survey.issue.read, len(survey.plain)
    back = int(survey.issue.lead - 1) % WEEK + 1 if survey.issue.lead else 0
    for place in range(survey.issue.newest, window.totals.count + 1):
        before = survey.loads[days_before(window, place, 1)]
        set_multiple(survey.rolled[place, : slots - read], 1.0, before[read:])
        set_multiple(survey.rolled[place, slots - read :], 1.0, survey.loads[place])
        survey.lead_ups[place] = days_before(window, place, back)
    fill(survey.rolled[NO_DAY], math.nan)
    survey.lead_ups[0] = NO_DAY


@kernel
def _find_like_days(window: Window, survey: Survey, date: Array) -> None:
    weight, weeks = 1.0, 0
    fill(survey.weeks, float(NO_DAY))
    for place in range(1, window.totals.count + 1):
        past = window.dates[place]
        write_calendar(survey.calendars[place], past)
        survey.present[place], weekday = window.days[place].believed, (date[DAY] - past[DAY]) % WEEK
        alike = 1.0 if past[DAY_OFF] == date[DAY_OFF] else tuning.UNLIKE_WEIGHT
        survey.like[place] = survey.present[place] * weight * alike * (1 + (weekday == 0))
        weight *= tuning.LIKE_KEPT
        if weekday == 0 and weeks < len(survey.weeks):
            survey.weeks[weeks], weeks = place, weeks + 1
    survey.present[0], survey.like[0] = 1.0, tuning.UNLIKE_WEIGHT * weight


@kernel
def _place_typical(window: Window, survey: Survey, lender: Lender, date: Array) -> None:
    """The lender's day is raised by as much as the recent days have been above their kind's."""
    weight, weights, total = 1.0, 1e-300, 0.0
    for place in range(survey.issue.newest, window.totals.count + 1):
        typical = lender.typical[kind_of(window.dates[place])]
        for slot in range(len(typical)):
            if not math.isnan(survey.loads[place, slot]):
                weights += weight
                total += weight * (survey.loads[place, slot] - typical[slot])
        weight *= tuning.LIKE_KEPT
    for slot in range(len(survey.typical)):
        survey.typical[slot] = lender.typical[kind_of(date), slot] + total / weights


@kernel
def _average(window: Window, survey: Survey) -> None:
    """The plain mean of like days, and their mean distance from it."""
    for slot in range(len(survey.plain)):
        weights, total = survey.like[0], survey.like[0] * survey.typical[slot]
        for place in range(1, window.totals.count + 1):
            if not math.isnan(survey.loads[place, slot]):
                weights += survey.like[place]
                total += survey.like[place] * survey.loads[place, slot]
        survey.plain[slot], total = total / weights, 0.0
        for place in range(1, window.totals.count + 1):
            if not math.isnan(survey.loads[place, slot]):
                total += survey.like[place] * abs(survey.loads[place, slot] - survey.plain[slot])
        survey.deviations[slot] = total / weights


@kernel
def _follow_latest(window: Window, survey: Survey, adjustment: Adjustment) -> None:
    """How the last 24 hours stand to the plain means, and to each candidate's lead-up."""
    issue, slots, latest = survey.issue, len(survey.plain), survey.rolled[survey.issue.newest]
    hours, plain = max(slots // 8, 1), survey.loads[0]  # The open day's row is free by now.
    for i in range(slots):
        slot = (i + issue.read) % slots
        survey.departures[slot], plain[i] = latest[i] - survey.plain[slot], survey.plain[slot]
    issue.last_step, issue.last_hours = _drift(latest, plain, 1), _drift(latest, plain, hours)
    issue.last_day, issue.last_two_steps = _drift(latest, plain, slots), _drift(latest, plain, 2)
    issue.last_load = latest[-1] + adjustment.effects[issue.newest, issue.read - 1]
    issue.distance = mean_distance(latest, plain)
    issue.roughness = mean_distance(survey.departures[1:], survey.departures[: slots - 1])
    limit = tuning.LARGEST_TERM / 2 * issue.noise  # A step's scale is at least half the noise.
    for place in range(window.totals.count + 1):
        lead_up = survey.rolled[int(survey.lead_ups[place])]
        for i, steps in enumerate((1, hours, slots)):
            drift = _drift(latest, lead_up, steps)
            survey.drifts[place, i] = math.copysign(limit, drift) if abs(drift) > limit else drift
    set_multiple(survey.loads[0], 1.0, survey.typical)


@kernel
def _drift(latest: Array, earlier: Array, steps: int) -> float:
    """The mean difference over their last steps, or NaN if none is known."""
    count, total = 0, 0.0
    for i in range(max(len(latest) - steps, 0), len(latest)):
        if not math.isnan(latest[i] - earlier[i]):
            count, total = count + 1, total + latest[i] - earlier[i]
    return total / count if count else math.nan


@kernel
def _distance(survey: Survey, a: Array, b: Array) -> float:
    return _in_noises(survey, mean_distance(a, b))


@kernel
def _in_noises(survey: Survey, distance: float) -> float:
    return 0.0 if math.isnan(distance) else math.log(min(distance / survey.issue.noise, 100) + 0.1)


@kernel
def _describe_typical(survey: Survey) -> None:
    x: Pair = survey.pairs[0].view(PAIR)[0]
    x.typical, x.like_yesterday = 1.0, _distance(survey, survey.typical, survey.plain)


@kernel
def _describe_calendar(x: Pair, window: Window, survey: Survey, place: int, date: Array) -> None:
    past, lead_up = window.dates[place], int(survey.lead_ups[place])
    lag = date[DAY] - past[DAY]
    x.age, x.nearness = math.log(min(lag - survey.issue.lead, 400.0) + 0.5) - 2.5, 2 / (lag + 0.5)
    x.last_week, x.weekday = place == survey.weeks[0], lag % WEEK == 0
    x.fortnight, x.day_off = lag % (2 * WEEK) == 0, past[DAY_OFF] == date[DAY_OFF]
    x.same_holiday, x.holiday = past[HOLIDAY] == date[HOLIDAY], past[HOLIDAY]
    x.year_end = past[YEAR_END] - date[YEAR_END]
    x.sunday_for_day_off = date[DAY_OFF] * (past[WEEKDAY] == 7)
    if lead_up != NO_DAY:
        alike = window.dates[lead_up, DAY_OFF] == window.dates[survey.issue.newest, DAY_OFF]
        x.has_lead_up, x.day_off_at_issue = 1.0, alike


@kernel
def _describe_loads(x: Pair, window: Window, survey: Survey, place: int) -> None:
    own, latest, slots = survey.loads[place], survey.rolled[survey.issue.newest], len(survey.plain)
    lead_up, last_week = (
        survey.rolled[int(survey.lead_ups[place])],
        survey.loads[int(survey.weeks[0])],
    )
    week_before = survey.loads[days_before(window, place, WEEK)]
    hours, night = slots - max(slots // 12, 1), slots - max(slots * 10 // 24, 1)
    x.last_hours = _distance(survey, lead_up[hours:], latest[hours:])
    x.last_night = _distance(survey, lead_up[night:], latest[night:])
    x.lead_up = _distance(survey, lead_up, latest)
    x.like_latest = _distance(survey, survey.rolled[place], latest)
    x.like_yesterday = _distance(survey, own, survey.loads[1])
    x.like_last_week = _distance(survey, own, last_week)
    x.week_before = _distance(survey, week_before, last_week)
    x.daily_change = _distance(survey, own, survey.loads[days_before(window, place, 1)])
    x.weekly_change = _distance(survey, own, week_before)
    x.level = squashed(_drift(own, survey.plain, slots) / survey.issue.noise)
    x.level_change = abs(x.level)
    newest = survey.issue.newest
    for slot in range(slots):
        if not math.isnan(own[slot]):
            now = newest if slot < survey.issue.read else min(newest + 1, window.totals.count)
            x.warmth += abs(window.temperatures[place, slot] - window.temperatures[now, slot])
            x.share_read += 1 / slots
    x.warmth = min(x.warmth / slots / tuning.LIKE_WEATHER, 8.0) / 2
    day = window.days[place]
    x.repeated = day.lowest == day.highest if slots > 1 else day.highest == 0
    if place < window.totals.count and day.average == window.days[place + 1].average:
        x.repeated = 1.0


@kernel
def _describe_series(x: Series, model: Model, adjustment: Adjustment, lender: Lender) -> None:
    window, changes, survey = model.memory.window, adjustment.changes, model.workspace.survey
    days = zeros = 0.0
    for place in range(1, window.totals.count + 1):
        days, zeros = (
            days + survey.present[place],
            zeros + survey.present[place] * (window.days[place].lowest == 0),
        )

    def beside_noise(change: float) -> float:
        return math.log(min(change / changes.noise, 20.0) + 0.05)

    x.days, x.youth = math.log1p(days) - 3, 2 / (1 + days)
    x.age = math.log1p(min(window.totals.age, 365.0)) / 2 - 2
    x.weekly_change, x.daily_change = beside_noise(changes.weekly), beside_noise(changes.daily)
    x.raw_change, x.steadiness = 2 * beside_noise(changes.raw), -math.log(changes.noise) - 2
    x.effect_slope, x.zeros = squashed(2 * changes.effect_slope), zeros / (1 + days)
    x.repeats, x.negative = (
        math.log(min(max(window.totals.repeats, 1.0), 14.0)),
        survey.issue.negative,
    )
    sums = model.memory.usual.totals
    x.persistence = 4 * sums.products / (sums.squares + tuning.DAYS) - 1
    x.has_weather = model.constants.scales.climate.deviation > 0
    x.guessed_weather = min(window.days[survey.issue.newest].weather_error, 1.0)
    x.has_sun = changes.sun_slope != 0
    x.effect_correlation = 3 * changes.effect_correlation
    x.warmth_correlation = 3 * changes.warmth_correlation
    x.lagged_correlation = 3 * changes.lagged_correlation
    x.latest_distance = _in_noises(survey, survey.issue.distance)
    x.latest_roughness = _in_noises(survey, survey.issue.roughness)
    _describe_character(x, adjustment.character)
    _describe_lender(x, lender.totals)


@kernel
def _describe_character(x: Series, own: Character) -> None:
    x.base = squashed(2 * own.base)
    x.sine, x.cosine = squashed(4 * own.sine), squashed(4 * own.cosine)
    x.double_sine, x.double_cosine = squashed(4 * own.double_sine), squashed(4 * own.double_cosine)
    x.roughness, x.jitter = squashed(2 * own.roughness), squashed(4 * own.jitter)
    x.shift = 2 * own.shift


@kernel
def _describe_lender(x: Series, lender: LenderTotals) -> None:
    def in_logs(share: float) -> float:
        return math.log(min(max(share, 0.01), 1.0)) + 2.5

    x.local, x.lends, x.few_sources = lender.local, lender.lends, 2 / (1 + lender.sources)
    x.source_noise, x.unlike_days = in_logs(lender.noise), in_logs(math.sqrt(lender.unlike_days))
    x.unlike_effects = in_logs(math.sqrt(lender.unlike_effects))
    x.source_persistence = 4 * lender.persistence - 1


@kernel
def _describe_day(x: Series, window: Window, survey: Survey, date: Array) -> None:
    issue, slots, last_week = survey.issue, len(survey.plain), int(survey.weeks[0])
    like = weekdays = 0.0
    for place in range(1, window.totals.count + 1):
        pair: Pair = survey.pairs[place].view(PAIR)[0]
        like += survey.present[place] * pair.day_off
        weekdays += survey.present[place] * pair.weekday
    x.like_youth, x.weekday_youth = 2 / (1 + like), 1 / (1 + weekdays)
    gap = window.dates[issue.newest, DAY] - window.dates[issue.newest + 1, DAY]
    x.silence = math.log(min(gap, 60.0)) if issue.newest < window.totals.count else 0.0
    x.off, x.holiday, x.near_holiday = date[DAY_OFF], date[HOLIDAY], date[NEAR_HOLIDAY]
    x.bridge, x.year_end, day = date[BRIDGE], date[YEAR_END], date[WEEKDAY]
    x.weekday_1, x.weekday_5, x.weekday_6, x.weekday_7 = day == 1, day == 5, day == 6, day == 7
    x.latest_off = window.dates[issue.newest, DAY_OFF]
    x.latest_holiday = window.dates[issue.newest, HOLIDAY]
    place = issue.newest
    while place <= window.totals.count and window.dates[place, DAY_OFF]:
        place += 1
    x.days_off_before = math.log(max(place - issue.newest - 1, 1))
    x.holiday_last_week = window.dates[last_week, HOLIDAY] if last_week != NO_DAY else 0.0
    x.step_length, x.same_day = math.log2(max(slots / 24, 1.0)), issue.lead == 0
    x.lead, x.read = math.log1p(min(issue.lead, 60.0)) - 0.7, issue.read / slots
