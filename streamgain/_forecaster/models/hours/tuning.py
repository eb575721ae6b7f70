"""The features, filters and tuned constants of the model of hours."""

import functools

from ..structure import Component, Filter, Structure, StructureTuning

# The parts of the day, each with its regressor. More would be better on zones, but larger.
PARTS = 8
# The regressors' daily forgetting factor, unless the user gives one. It can be slow, because the
# profiles follow what changes faster.
FORGETTING = 0.998

# Each further quadrupling of k needs so many days. One surprising day would otherwise choose a k
# that fits the few rows exactly, with weights that wreck the next weeks' forecasts.
DAYS_FOR_LARGER_K = 20.0

# The share of each profile, and of the level, that lasts a day.
USUAL_KEPT, RECENT_KEPT, ALL_KEPT, LATEST_KEPT, ANOMALY_KEPT = 0.95, 0.4, 0.9, 0.02, 0.7
SLOW_KEPT, LEVEL_KEPT = 0.99, 0.98
# The last evening is so many hours long, and a slot's neighbours lie within so many.
EVENING_HOURS, NEIGHBOUR_HOURS = 5, 3
# The share of the anomaly in yesterday's last step that lasts an hour.
LAST_STEP_KEPT = 0.88
# What a day without readings leaves of the lags on the last day, and of that on recent like days.
FADE, SLOW_FADE = 0.6, 0.85
# After such a day, the recent anomaly gets this much more weight. It fades as the recent days do.
STALE_ANOMALY = 0.2
# Where the sources' noise is this share of the level, their shape counts as one of the series'
# days. A noisy home's first day says little about its shape.
SHAPE_SPREAD = 0.5

# A weekday's errors are averaged at this rate a week, and each counts as at most so many
# deviations.
WEEKLY_RATE, WEEKLY_LIMIT = 0.09, 2.5
# The weight of that average starts at the first number, which counts as the second in the sum of
# its squares. The regression remembers about so many days.
WEEKLY_WEIGHT, WEEKLY_PRIOR, WEEKLY_DAYS = 0.8, 1.0, 200.0

# An error of the open day moves later days as if it were at most so many deviations.
CARRIED_LIMIT = 4.0
# The errors that the filters expect of its unread steps count by the first number at midnight, and
# by the second number more once the day is over. A night's errors say little about the evening's.
UNREAD_TRUST, UNREAD_TRUST_GAINED = 0.2, 1.1

# The target model gives way at a step where it is over so many deviations from the fine-tuned one.
# Its weights can be absurd in directions that the series has hardly seen.
WILD_TARGET = 0.5

# The filters follow an error of more deviations than this only once it comes again.
LONE_ERROR = 5.0
# They expect no larger error than the day's largest, of which each step keeps this share, unless it
# is within so many deviations.
LARGEST_KEPT, PLAUSIBLE_ERROR = 0.95, 2.0
# They never follow one of so many times the level, as when Wh are sent for kWh. Only whole days
# can prove such a leap.
ABSURD_ERROR = 20.0

# The least weight of a day in one slot's noise, and in the factor on all slots' at once.
SLOT_RATE, VOLATILITY_RATE = 0.04, 0.1
# While days are held back, this share of their error widens the intervals, as it may be a change.
DOUBT = 0.9
# An error counts as at most so many deviations there, so that one reading does not set the noise.
LARGEST_RATIO = 6.0
# The noise stays above this share of the level, since errors are divided by it.
LEAST_NOISE = 1e-6
# The first day's errors are taken to be so many times the sources', as its profile is unknown.
FIRST_DAY_NOISE = 2.5

# These were tuned for the intervals' coverage at each lead.
# Errors are at first taken to be so many times larger without the last days' readings.
FIRST_STALENESS = 1.3
# What is left, a day later, of the variance that the last days' readings explain.
RECENCY_KEPT = 0.15
# The variance also grows by this share a day, for at most so many days.
DRIFT, DRIFT_DAYS = 0.065, 60.0
# Later steps of an open day are widened by this, in logarithms, because errors persist less evenly
# than the filters take them to.
LEAD_WIDENING = 0.08
# A day's steps calibrate the width one step ahead as far as so many days would.
STEP_CALIBRATION = 6.0

FEATURES = tuple(
    """day_off holiday year_end_workday weekday_1 weekday_5 weekday_7 heating cooling deep_cold
    great_heat heating_yesterday cooling_yesterday heating_stored cold_spell cooling_by_sine
    cooling_by_cosine heating_now cooling_stored""".split()
)
LAGS = tuple(
    """day_off_swing holiday_swing latest_day recent_anomaly last_step last_evening last_day
    recent_like_days slow_like_days all_days all_days_if_young neighbours
    neighbours_if_young""".split()
)


def _filter(*, white: float, quick: Component, slow: Component) -> Filter:
    return Filter(share=0.25, white=white, components=(quick, slow))


# The filters of a day's errors, from a zone's, which persist, to a home's, which hardly do. Errors
# are in deviations, and a persistence is the share that lasts an hour.
_HOURLY_FILTERS = (
    _filter(
        white=0.005,
        quick=Component(variance=0.5, persistence=0.9),
        slow=Component(variance=0.495, persistence=0.98),
    ),
    _filter(
        white=0.08,
        quick=Component(variance=0.42, persistence=0.75),
        slow=Component(variance=0.5, persistence=0.97),
    ),
    _filter(
        white=0.25,
        quick=Component(variance=0.5, persistence=0.6),
        slow=Component(variance=0.25, persistence=0.95),
    ),
    _filter(
        white=0.55,
        quick=Component(variance=0.35, persistence=0.55),
        slow=Component(variance=0.1, persistence=0.95),
    ),
)


@functools.cache
def structure_for(minutes: int) -> Structure:
    hours = minutes / 60
    filters = tuple(
        Filter(share, white, tuple(c._replace(persistence=c.persistence**hours) for c in parts))
        for share, white, parts in _HOURLY_FILTERS
    )
    tuning = StructureTuning(
        usual_effect=0.3,
        calm_noise=0.04,
        memory=0.995**hours,
        temper=0.1 * hours,
        source_days=0.0,
        error_limit=8.0,
        loosening=0.0,
    )
    return Structure(FEATURES, filters, tuning, LAGS, corrected=True)
