"""The constants that size a forecast's distribution."""

# One interval is calibrated online. It has this coverage...
NOMINAL = 0.9
# ...which is so many standard deviations.
NOMINAL_WIDTH = 1.6
# Each day's misses move the logarithm of each side's width at this rate.
CALIBRATION_RATE = 0.025
# A distribution is kept as its quantiles at these levels, which are called knots.
KNOT_LEVELS = (0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99)
# The other quantiles follow Student's t with so many degrees of freedom, because load errors have
# heavier tails than the normal distribution.
TAIL_DOF = 6
# The standard deviation of a user's guess at the load, as a share of that guess.
EXPECTED_LOAD_ERROR = 0.35

# The correlation of a day's steps starts by fading with their distance, over about so many hours.
FIRST_HOURS = 5.0
# That start counts as so many days.
FIRST_CORRELATION_DAYS = 2.0
# Each day keeps this share of it, and of the sums.
CORRELATION_KEPT = 0.985
# Days are taken to be white noise, plus a part of which this share lasts a day...
PASSING = 0.6
# ...plus a level of which this share does.
LASTING = 0.98
# A reading counts there as at most so many deviations off, so that one fault does not set it.
LARGEST_SCORE = 3.0
# A total or a peak is summed up from so many paths. A 90% interval's ends are then exact to about
# 2% of its half-width.
SUMMARY_PATHS = 4000
# For the highest and the lowest load of several days, this share of an error is common to all.
LASTING_SHAPE = 0.45
# For the lowest, a step's quantiles below this level are drawn in toward it, to this share.
TAIL, OWN_TAIL = 0.1, 0.15
# For the highest, the upper tail is drawn in by this times the mean correlation of a day's steps.
SHARED_TAIL = 1.5
