"""The model's constants. A change to any but the last two needs new training."""

# The window has a row for the day that is being read, and one for each of eight weeks' days.
DAYS = 57
# Within days, so many parts of the day each have a regressor.
PARTS = 8

# A reading is screened out if it is so many times what the series has shown that it can reach.
SPIKE = 6.0
# A height has been shown once it comes on so many days running, or in so many separate weeks.
PROOFS = 3
# A day is of another level if its size is off by this factor from those of the last week...
OTHER_LEVEL = 2.5
# ...which must have so many working days.
FALLEN_DAYS = 5
# So many equal days in a row are no measurements.
STUCK_DAYS = 3
# The share of a day's weight in the level, and in the noise, that lasts a day.
KEPT = 0.94

# A regressor's row is a day's departure from moving averages, in which a day has this weight.
USUAL_RATE = 0.17
# A row's error counts as at most so many mean absolute errors.
LARGEST_ERROR = 4.0
# The regressors' daily forgetting factor, unless the user gives one.
FORGETTING = 0.997
# Each further quadrupling of k needs so many days. One surprising day would otherwise choose a k
# that fits the few rows exactly, with weights that wreck the next weeks' forecasts.
DAYS_FOR_LARGER_K = 20.0

# With no source to go by, the noise is first taken to be this share of the level.
FIRST_NOISE = 0.15
# It is never less than this share.
LEAST_NOISE = 0.003
# The plain mean of like days weighs a day by this for each day of its age...
LIKE_KEPT = 0.87
# ...and by this if one of the two days is worked and the other is not.
UNLIKE_WEIGHT = 0.03
# Days count as alike in their weather within so many of its deviations, or units of sunshine.
LIKE_WEATHER = 0.25
# No term is further than so many of a step's scales from the plain mean.
LARGEST_TERM = 30.0

# The target model gives way at a step where it is over so many noises from the fine-tuned one.
# Its weights can be absurd in directions that the series has hardly seen.
WILD_TARGET = 1.0
# A value that has stood for so many working days is what will be forecast. Zeros need fewer.
DEAD_DAYS = 10
