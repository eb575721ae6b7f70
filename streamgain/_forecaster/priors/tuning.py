"""The constants by which sources are fitted and pooled, and those of the control."""

# A source is fitted on at most so many days. Older ones say less about today's customers.
MAX_DAYS = 3 * 365
# A pool has at most so many sources. The mean of more would be no better to start from.
MAX_SOURCES = 64
# A source with no more days than this lends nothing beside the pretrained ones. Any share of such
# sources made a young meter's next month worse.
FIRST_DAYS = 30
# One source may be unlike the target, so it takes at most this share from the pretrained ones.
ONE_SOURCE_SHARE = 0.8
# So many sources take all of it.
ENOUGH_SOURCES = 2

# On days.
# The ridge is worth at least so many days. It keeps the fit to a short or noisy history tame.
DAILY_RIDGE = 0.5
# A source's error of more mean absolute errors than this is fitted as if it were so large.
DAILY_ERROR_LIMIT = 5.0
# A constant load joins the pool, for a target that resembles none of the sources. It has at least
# the first share, and half where the sources' noise is the second share of their load.
FLAT_SHARE, HALF_FLAT_NOISE = 0.15, 0.15
# For such a target too, this part of the filters' first shares is not borrowed.
UNBORROWED_SHARES = 0.1

# Within days.
# The Gauss-Newton passes over a source's steps.
ITERATIONS = 3
# So often, so many days are gone over again as if the source were new, as its targets will be.
YOUNG_EVERY, YOUNG_DAYS = 45, 10
# The size that a lag's weight is expected to have, and the least ridge.
USUAL_LAG, HOURLY_RIDGE = 0.3, 1e-3
# A source's error of more times its level than this is fitted as if it were so large.
HOURLY_ERROR_LIMIT = 3.0
# No slot of a source's typical day has less than this share of its mean load. A new series' first
# readings are divided by the typical day, so a zero there would give it a level without bound.
LEAST_TYPICAL_LOAD = 0.05
# A factor on the whitened rows, and so on how far each k goes, and a power on the pool's metric.
# They were tuned: gradient descent soon fits a favoured direction whole.
PACE, METRIC_POWER = 0.5, 0.6

# The control. These were tuned for its own accuracy, on zones, buildings and homes.
# Its noise, as a share of the load, before any error has been seen.
CONTROL_NOISE = 0.05
# Features whose weights move together, and the prior deviation of that move, in the units of a
# whitened source.
DAILY_EFFECTS = {
    "intercept": 25.0,
    "weekday_6 weekday_7 saturday sunday holiday": 16.0,
    "weekday_7": 4.0,
    "heating": 8.0,
    "deep_cold": 16.0,
    "cooling": 20.0,
    "cooling cooling_yesterday cooling_stored": 8.0,
}
HOURLY_EFFECTS = {
    "day_off holiday": 1.5,
    "day_off_swing holiday_swing": 6.0,
    "heating heating_yesterday": 1.5,
    "deep_cold": 2.0,
    "cooling cooling_yesterday": 4.0,
    "great_heat": 2.0,
}
# The prior deviation of one weight's move alone: on days, of a named feature and of a further
# input, and within days of any weight.
DAILY_FEATURE_MOVE, DAILY_INPUT_MOVE, HOURLY_MOVE = 2.0, 4.0, 1.0
# The lags start from round weights that suit any series, as the filters do on days.
CONTROL_LAG_WEIGHTS = {
    "day_off_swing": -0.2,
    "latest_day": 0.1,
    "recent_anomaly": 0.2,
    "last_step": 0.3,
    "last_evening": 0.2,
    "recent_like_days": 0.1,
    "slow_like_days": 0.1,
    "all_days": 0.1,
    "neighbours": 0.1,
    "neighbours_if_young": 0.2,
}
