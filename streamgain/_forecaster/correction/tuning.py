"""The constants of the learned correction. A change above the last group needs new training."""

# The loads of so many days are kept, and the errors of so many. They are most of a model's growth.
LOAD_DAYS, ERROR_DAYS = 28, 15
# The last few like days are so many, and the last many are so many.
FEW_DAYS, MANY_DAYS = 5, 20
# The share of a slot's usual heating and cooling that lasts a day.
WARMTH_KEPT = 0.85
# A larger input is cut to this size before it is compressed, so no fault can drive the network.
LARGEST_INPUT = 30.0
# The network may scale a gap between two quantiles by factors whose logarithms are within these.
LEAST_LOG_GAP, MOST_LOG_GAP = -6.0, 3.0

# The network's move of the mean is trusted in full at first. That counts as this much in the sum of
# its squares, of which each day keeps this share. The trust never passes the last number.
TRUST_PRIOR, TRUST_KEPT, MOST_TRUST = 6.0, 0.99, 1.2
# Each day's misses move the median by this share of the half-width, and the logarithm of each
# side's width at this rate. Faster rates would follow chance, which costs pinball loss.
MEDIAN_RATE, SIDE_RATE = 0.012, 0.06
