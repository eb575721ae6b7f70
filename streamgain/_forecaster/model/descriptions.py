"""What the network is told, by name. Nothing here has a unit, a date or a season.

So the network serves any size and either hemisphere, and cannot remember the weather of the days
that it was trained on. "The day" is the one to forecast.
"""

from typing import NamedTuple

from ..._core.jit import Record
from ..._core.layout import numbers_in


class Series(Record):
    """What holds for all the day's steps."""

    days: float
    youth: float
    age: float
    like_youth: float
    weekday_youth: float
    silence: float
    weekly_change: float  # These three are beside the noise.
    daily_change: float
    raw_change: float
    steadiness: float
    effect_slope: float
    effect_correlation: float
    warmth_correlation: float
    lagged_correlation: float
    persistence: float
    base: float  # These eight are the series' `Character`.
    sine: float
    cosine: float
    double_sine: float
    double_cosine: float
    roughness: float
    jitter: float
    shift: float
    latest_distance: float
    latest_roughness: float
    zeros: float
    repeats: float
    negative: float
    has_weather: float
    guessed_weather: float
    has_sun: float
    local: float  # These seven are the lender's.
    source_noise: float
    source_persistence: float
    lends: float
    few_sources: float
    unlike_days: float
    unlike_effects: float
    off: float
    holiday: float
    near_holiday: float
    bridge: float
    year_end: float
    weekday_1: float
    weekday_5: float
    weekday_6: float
    weekday_7: float
    latest_off: float
    latest_holiday: float
    days_off_before: float
    holiday_last_week: float
    step_length: float
    lead: float
    same_day: float
    read: float


class Pair(NamedTuple):
    """How a past day compares with the day. A distance is a logarithm, in noises."""

    typical: int  # 1 for the lender's typical day, which stands among the past days.
    age: int
    nearness: int
    last_week: int
    weekday: int
    fortnight: int
    day_off: int
    same_holiday: int
    holiday: int
    year_end: int
    sunday_for_day_off: int
    day_off_at_issue: int
    has_lead_up: int
    last_hours: int  # The distances of its lead-up from the latest readings.
    last_night: int
    lead_up: int
    like_latest: int  # Its own distances.
    like_yesterday: int
    like_last_week: int
    week_before: int
    daily_change: int
    weekly_change: int
    level: int
    level_change: int
    warmth: int
    repeated: int
    share_read: int


class Channels(NamedTuple):
    """What the heads average over the past days, at a step's slot."""

    load: int  # Less the plain mean.
    residual: int  # The latest reading at this slot, less the one in that day's lead-up.
    weather: int  # What moving that day to the step's weather has added...
    calendar: int  # ...and to its calendar.
    smoothing: int  # What the mean of its neighbouring steps would add to `load`.
    last_step: int  # The mean residuals of the last step, the last hours and the last day.
    last_hours: int
    last_day: int
    square: int  # Of `load`.


class Terms(Record):
    """Moves away from the plain mean of like days, of which the network adds any share."""

    lowest: float  # The order statistics of the last like days.
    lower: float
    median: float
    upper: float
    highest: float
    yesterday: float
    day_before: float
    last_week: float
    two_weeks: float
    three_weeks: float
    typical: float
    typical_shape: float
    before: float  # The plain means an hour either side, and over five hours and over one.
    after: float
    around: float
    hour_around: float
    flat: float  # Their mean over the whole day.
    base: float  # The last days' lowest loads.
    latest: float  # The last 24 hours' departures from the plain means: at this slot...
    latest_around: float
    last_step: float  # ...and at their end.
    last_change: float
    last_hours: float
    last_day: float
    last_day_in_proportion: float
    persistence: float
    after_last_step: float  # What has followed lead-ups like the latest, by the slope on them.
    after_last_day: float
    like_warmth: float  # The means of the days that were as warm, and as sunny.
    like_lagged: float
    like_sun: float
    sun: float  # What the regressor adds for the sun.
    as_lent: float  # What it would add with the weights that it started from.
    warmth_slope: float  # What the effects have left of the weather: at this slot...
    lagged_slope: float
    sun_slope: float
    days_warmth_slope: float  # ...and over the whole day.
    days_lagged_slope: float
    days_sun_slope: float


class Context(Record):
    """What else is known of a step."""

    sine: float
    cosine: float
    double_sine: float
    double_cosine: float
    ahead: float
    nearness: float
    height: float
    scale: float
    last_scale: float
    zeros: float
    youth: float
    has_latest: float
    temperature: float
    warmer: float
    warmth_spread: float
    warmth_correlation: float  # The like days' loads at this slot, with their temperatures...
    step_correlation: float  # ...and with their lead-ups' last steps, and whole.
    day_correlation: float
    sunnier: float
    doubt: float
    unfamiliar: float


SERIES, TERMS, CONTEXT = Series.dtype, Terms.dtype, Context.dtype
SERIES_COUNT, TERM_COUNT, CONTEXT_COUNT = map(numbers_in, (SERIES, TERMS, CONTEXT))
PAIR_COUNT, CHANNEL_COUNT = len(Pair._fields), len(Channels._fields)
# These two name the rows of tables that have a column for each day.
PAIR, CHANNEL = Pair(*range(PAIR_COUNT)), Channels(*range(CHANNEL_COUNT))
