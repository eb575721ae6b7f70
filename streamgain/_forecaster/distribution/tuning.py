"""The constants that size a forecast's distribution."""

# One interval is calibrated online. It has this coverage, and starts at so many deviations.
NOMINAL, NOMINAL_WIDTH = 0.9, 1.6
# Each day's misses move the logarithm of its width at this rate.
CALIBRATION_RATE = 0.05
# A distribution is kept as its quantiles at these levels, which are called knots.
KNOT_LEVELS = (0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99)
# The other quantiles follow Student's t with so many degrees of freedom, because load errors have
# heavier tails than the normal distribution.
TAIL_DOF = 6
# Few readings leave the noise uncertain. Student's 95% quantile is about the normal's times
# 1 + this / dof.
STUDENT = 0.7

# The least weight of one day in the noise.
NOISE_RATE = 0.03
# The noise may have changed during an outage. So many days of one add NOISE_RATE again, up to so
# many days.
STALE_DAYS, STALEST = 10.0, 30.0
# The sources' relative noise was measured in sample, so a new series starts from this many times
# it. That start is worth so many days.
FIRST_NOISE, FIRST_NOISE_DAYS = 1.15, 5.0
# Errors are larger on days of high load, by a factor within these limits.
LEAST_NOISE_FACTOR, MOST_NOISE_FACTOR = 0.8, 1.6
# The standard deviation of a user's guess at the load, as a share of that guess.
EXPECTED_LOAD_ERROR = 0.35

# The correlation of a day's steps starts as the error filters have it. That start counts as so many
# days, and each day keeps this share of it and of the sums.
FIRST_CORRELATION_DAYS, CORRELATION_KEPT = 2.0, 0.985
# A reading counts there as at most so many deviations off, so that one fault does not set it.
LARGEST_SCORE = 3.0
# A total or a peak is summed up from so many paths. A 90% interval's ends are then exact to about
# 2% of its half-width.
SUMMARY_PATHS = 4000
