"""The past days as candidates for a day to forecast, and how each compares with that day.

The latest 24 hours lead up to the day to forecast. A candidate's lead-up is the 24 hours that stand
to it in the same way. All the day's steps share this survey, and the attention that it gives.
"""

import math

from ..._core.jit import Array, kernel
from ..._core.lanes import (
    Lanes,
    Span,
    at_most,
    clipped,
    is_known,
    known,
    log,
    spans,
    sqrt,
    total,
    where,
)
from ..._core.tables import gaps
from ..._core.vectors import fill, set_multiple
from ..inputs.schema import BRIDGE, DAY, DAY_OFF, HOLIDAY, NEAR_HOLIDAY, WEEKDAY, YEAR_END
from . import tuning
from .buffers import (
    RESTING,
    SATURDAY,
    WORKING,
    Adjustment,
    Character,
    Lender,
    LenderTotals,
    Model,
    Past,
    Survey,
)
from .descriptions import PAIR, SERIES, Series
from .past import LIKE_FADING, line_up, note_days_off_before, write_adjusted, write_earlier
from .screen import WEEK, believed, exports
from .window import NO_DAY, NOW, Window


@kernel
def kind_of(date: Array) -> int:
    return SATURDAY if date[WEEKDAY] == 6 else RESTING if date[DAY_OFF] else WORKING


@kernel
def of_kind(typical: Array, slot: int, past: Past, days: Span) -> Lanes:
    """The lender's typical loads for the kinds of some past days."""
    other = where(past.dates[DAY_OFF, days], typical[RESTING, slot], typical[WORKING, slot])
    return where(past.dates[WEEKDAY, days] == 6.0, typical[SATURDAY, slot], other)


@kernel
def squashed(value: float) -> float:
    """It grows as a logarithm does, and is 0 for what is not known."""
    return 0.0 if math.isnan(value) else math.asinh(value)


@kernel
def look(model: Model, adjustment: Adjustment, lender: Lender, date: Array, newest: int) -> None:
    """Fill the survey for the day of a row. With `newest` at 1, the open day is not seen."""
    window, past, survey = model.memory.window, model.workspace.past, model.workspace.survey
    issue = survey.issue
    issue.day, issue.newest, issue.noise = date[DAY], newest, adjustment.changes.noise
    issue.read = len(survey.plain) if newest else window.totals.read
    issue.lead = date[DAY] - window.dates[newest, DAY]
    issue.negative = window.totals.negative
    for slot in range(issue.read if newest == NOW else 0):
        issue.negative = max(
            issue.negative, 1.0 * exports(believed(window, 0, slot), window.totals.level)
        )
    line_up(past, window)
    write_adjusted(past, window, adjustment)
    _roll(past, survey, window.totals.count)
    _find_like_days(past, survey, window.totals.count, date)
    _place_typical(past, survey, window.totals.count, lender, date)
    _average(past, survey, window.totals.count)
    _follow_latest(past, survey, window.totals.count, adjustment)
    _describe_typical(past, survey)
    for days in spans(1, window.totals.count + 1):
        _describe_calendar(past, survey, days, date)
        _describe_loads(past, survey, days)
        _describe_weather(past, survey, days, window)
    _describe_series(survey.series.view(SERIES)[0], model, adjustment, lender)
    _describe_day(survey.series.view(SERIES)[0], window, survey, past, date)


@kernel
def _roll(past: Past, survey: Survey, count: int) -> None:
    read, slots = survey.issue.read, len(survey.plain)
    set_multiple(survey.rolled[: slots - read].reshape(-1), 1.0, past.day_before[read:].reshape(-1))
    set_multiple(survey.rolled[slots - read :].reshape(-1), 1.0, past.loads.reshape(-1))
    back = int(survey.issue.lead - 1) % WEEK + 1 if survey.issue.lead else 0
    write_earlier(survey.lead_ups, past, count, survey.rolled, back)
    note_days_off_before(past, count)
    for slot in range(slots):
        survey.lead_ups[slot, 0] = math.nan


@kernel
def _find_like_days(past: Past, survey: Survey, count: int, date: Array) -> None:
    for days in spans(1, count + 1):
        alike = where(past.dates[DAY_OFF, days] == date[DAY_OFF], 1.0, tuning.UNLIKE_WEIGHT)
        weekday = (date[DAY] - past.dates[DAY, days]) % float(WEEK) == 0.0
        like = past.believed[days] * LIKE_FADING[days] * alike * (1.0 + weekday)
        survey.like[days], survey.lasting[days] = like, sqrt(like)
        survey.pairs[PAIR.weekday, days] = weekday
    past.believed[0], survey.like[0] = 1.0, tuning.UNLIKE_WEIGHT * LIKE_FADING[count + 1]
    fill(survey.weeks, float(NO_DAY))
    weeks = 0
    for place in range(1, count + 1):
        if weeks < len(survey.weeks) and survey.pairs[PAIR.weekday, place]:
            survey.weeks[weeks], weeks = place, weeks + 1


@kernel
def _place_typical(past: Past, survey: Survey, count: int, lender: Lender, date: Array) -> None:
    """The lender's day is raised by as much as the recent days have been above their kind's."""
    weights = sums = 0.0
    for days in spans(survey.issue.newest, count + 1):
        for slot in range(len(survey.typical)):
            above = past.loads[slot, days] - of_kind(lender.typical, slot, past, days)
            weights += where(is_known(above), LIKE_FADING[days], 0.0)
            sums += known(LIKE_FADING[days] * above)
    rise = total(sums) / (total(weights) + 1e-300)
    for slot in range(len(survey.typical)):
        survey.typical[slot] = lender.typical[kind_of(date), slot] + rise


@kernel
def _average(past: Past, survey: Survey, count: int) -> None:
    """The plain mean of like days, and their mean distance from it."""
    loads, like = past.loads, survey.like
    for slot in range(len(loads)):
        weights = sums = distances = 0.0
        for days in spans(1, count + 1):
            weights += where(is_known(loads[slot, days]), like[days], 0.0)
            sums += known(like[days] * loads[slot, days])
        weight = total(weights) + like[0]
        plain = survey.plain[slot] = (total(sums) + like[0] * survey.typical[slot]) / weight
        for days in spans(1, count + 1):
            distances += known(like[days] * abs(loads[slot, days] - plain))
        survey.deviations[slot] = total(distances) / weight


@kernel
def _follow_latest(past: Past, survey: Survey, count: int, adjustment: Adjustment) -> None:
    """How the last 24 hours stand to the plain means, and to each candidate's lead-up."""
    issue, slots, latest = survey.issue, len(survey.plain), survey.rolled[:, survey.issue.newest]
    hours, departures = max(slots // 8, 1), survey.departures
    for i in range(slots):
        slot = (i + issue.read) % slots
        departures[slot] = latest[i] - survey.plain[slot]
    issue.last_step, issue.last_two_steps = _drift(survey, 1), _drift(survey, 2)
    issue.last_hours, issue.last_day = _drift(survey, hours), _drift(survey, slots)
    issue.last_load = latest[-1] + adjustment.effects[issue.read - 1, issue.newest]
    limit = tuning.LARGEST_TERM / 2 * issue.noise  # A step's scale is at least half the noise.
    for days in spans(0, count + 1):
        for i, first in enumerate((slots - 1, slots - hours, 0)):
            below = gaps(survey.lead_ups[first:], latest[first:], days).mean
            survey.drifts[i, days] = clipped(0.0 - below, limit)


@kernel
def _drift(survey: Survey, steps: int) -> float:
    """The mean departure over the last steps, or NaN if none is known."""
    count, sums = 0, 0.0
    for back in range(1, min(steps, len(survey.plain)) + 1):
        departure = survey.departures[survey.issue.read - back]
        if not math.isnan(departure):
            count, sums = count + 1, sums + departure
    return sums / count if count else math.nan


@kernel
def _in_noises(survey: Survey, distance: Lanes) -> Lanes:
    return known(log(at_most(distance / survey.issue.noise, 100.0) + 0.1))


@kernel
def _distance(survey: Survey, a: Array, b: Array, origin: float) -> float:
    """As `_in_noises`, for the mean distance of a vector from `origin` times another."""
    sums = count = 0.0
    for slots in spans(0, len(a)):
        gap = abs(a[slots] - origin * b[slots])
        sums, count = sums + known(gap), count + is_known(gap)
    distance = total(sums) / total(count) if total(count) else math.nan
    return 0.0 if math.isnan(distance) else math.log(min(distance / survey.issue.noise, 100) + 0.1)


@kernel
def _describe_typical(past: Past, survey: Survey) -> None:
    """It takes the place of the open day, which has been rolled by now."""
    for slot in range(len(survey.typical)):
        past.loads[slot, 0] = survey.typical[slot]
    for row in range(len(survey.pairs)):
        survey.pairs[row, 0] = row == PAIR.typical
    survey.pairs[PAIR.like_yesterday, 0] = _distance(survey, survey.typical, survey.plain, 1.0)


@kernel
def _describe_calendar(past: Past, survey: Survey, days: Span, date: Array) -> None:
    x, dates, issue = survey.pairs, past.dates, survey.issue
    lag, last_week = date[DAY] - dates[DAY, days], int(survey.weeks[0])
    x[PAIR.typical, days] = 0.0
    x[PAIR.age, days] = log(at_most(lag - issue.lead, 400.0) + 0.5) - 2.5
    x[PAIR.nearness, days] = 2.0 / (lag + 0.5)
    x[PAIR.last_week, days] = dates[DAY, days] == (
        dates[DAY, last_week] if last_week != NO_DAY else 0.0
    )
    x[PAIR.fortnight, days] = lag % (2.0 * WEEK) == 0.0
    x[PAIR.day_off, days] = dates[DAY_OFF, days] == date[DAY_OFF]
    x[PAIR.same_holiday, days] = dates[HOLIDAY, days] == date[HOLIDAY]
    x[PAIR.holiday, days] = dates[HOLIDAY, days]
    x[PAIR.year_end, days] = dates[YEAR_END, days] - date[YEAR_END]
    x[PAIR.sunday_for_day_off, days] = date[DAY_OFF] * (dates[WEEKDAY, days] == 7.0)
    x[PAIR.has_lead_up, days] = is_known(past.off_before[0, days])
    x[PAIR.day_off_at_issue, days] = past.off_before[0, days] == dates[DAY_OFF, issue.newest]


@kernel
def _describe_loads(past: Past, survey: Survey, days: Span) -> None:
    x, own, lead_ups, slots = survey.pairs, past.loads, survey.lead_ups, len(survey.plain)
    latest, last_week = survey.rolled[:, survey.issue.newest], own[:, int(survey.weeks[0])]
    hours, night = slots - max(slots // 12, 1), slots - max(slots * 10 // 24, 1)
    for row, table, other in (
        (PAIR.last_hours, lead_ups[hours:], latest[hours:]),
        (PAIR.last_night, lead_ups[night:], latest[night:]),
        (PAIR.lead_up, lead_ups, latest),
        (PAIR.like_latest, survey.rolled, latest),
        (PAIR.like_yesterday, own, own[:, 1]),
        (PAIR.like_last_week, own, last_week),
        (PAIR.week_before, past.week_before, last_week),
    ):
        x[row, days] = _in_noises(survey, gaps(table, other, days).size)
    x[PAIR.daily_change, days] = _in_noises(survey, gaps(own, past.day_before, days).size)
    x[PAIR.weekly_change, days] = _in_noises(survey, gaps(own, past.week_before, days).size)
    level = known(gaps(own, survey.plain, days).mean / survey.issue.noise)
    size = log(abs(level) + sqrt(level * level + 1.0))  # As `squashed`.
    x[PAIR.level_change, days], x[PAIR.level, days] = size, where(level < 0.0, 0.0 - size, size)
    x[PAIR.repeated, days] = past.repeated[days]


@kernel
def _describe_weather(past: Past, survey: Survey, days: Span, window: Window) -> None:
    """How far a day's temperatures were from those of the last 24 hours, where it has loads."""
    issue, temperatures, slots = survey.issue, window.temperatures, len(survey.plain)
    apart = read = 0.0
    for slot in range(slots):
        now = issue.newest if slot < issue.read else min(issue.newest + 1, window.totals.count)
        has_load = is_known(past.loads[slot, days])
        apart += has_load * abs(temperatures[slot, days] - temperatures[slot, now])
        read += has_load
    survey.pairs[PAIR.warmth, days] = at_most(apart / (slots * tuning.LIKE_WEATHER), 8.0) / 2.0
    survey.pairs[PAIR.share_read, days] = read / float(slots)


@kernel
def _describe_series(x: Series, model: Model, adjustment: Adjustment, lender: Lender) -> None:
    window, changes, survey = model.memory.window, adjustment.changes, model.workspace.survey
    days = zeros = 0.0
    for place in range(1, window.totals.count + 1):
        day = window.days[place]
        days, zeros = days + day.believed, zeros + day.believed * (day.lowest == 0)

    def beside_noise(change: float) -> float:
        return math.log(min(change / changes.noise, 20.0) + 0.05)

    x.days, x.youth = math.log1p(days) - 3, 2 / (1 + days)
    x.age = math.log1p(min(window.totals.age, 365.0)) / 2 - 2
    x.weekly_change, x.daily_change = beside_noise(changes.weekly), beside_noise(changes.daily)
    x.raw_change, x.steadiness = 2 * beside_noise(changes.raw), -math.log(changes.noise) - 2
    x.effect_slope, x.zeros = squashed(2 * changes.effect_slope), zeros / (1 + days)
    x.repeats = math.log(min(max(window.totals.repeats, 1.0), 14.0))
    x.negative = survey.issue.negative
    sums = model.memory.usual.totals
    x.persistence = 4 * sums.products / (sums.squares + tuning.DAYS) - 1
    x.has_weather = model.constants.scales.climate.deviation > 0
    x.guessed_weather = min(window.days[survey.issue.newest].weather_error, 1.0)
    x.has_sun = changes.sun_slope != 0
    x.effect_correlation = 3 * changes.effect_correlation
    x.warmth_correlation = 3 * changes.warmth_correlation
    x.lagged_correlation = 3 * changes.lagged_correlation
    x.latest_distance = _distance(survey, survey.departures, survey.plain, 0.0)
    x.latest_roughness = _distance(survey, survey.departures[1:], survey.departures, 1.0)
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
def _describe_day(x: Series, window: Window, survey: Survey, past: Past, date: Array) -> None:
    issue, slots, last_week = survey.issue, len(survey.plain), int(survey.weeks[0])
    like = weekdays = 0.0
    for days in spans(1, window.totals.count + 1):
        like += known(past.believed[days] * survey.pairs[PAIR.day_off, days])
        weekdays += known(past.believed[days] * survey.pairs[PAIR.weekday, days])
    x.like_youth, x.weekday_youth = 2 / (1 + total(like)), 1 / (1 + total(weekdays))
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
