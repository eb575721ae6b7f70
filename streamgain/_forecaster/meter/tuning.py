"""The constants of the meter's check. A share is one of the series' usual load."""

# A day is out of line only if its error is over both of these, which were tuned. The share keeps
# a very calm series from having its ordinary surprises held back.
OUTLYING_DEVIATIONS, OUTLYING_SHARE = 6.0, 0.35
# No week or weather explains a load of so many times the usual one.
LEAP = 5.0
# A meter is erratic if it was last far out of line under two weeks ago, or twice in two months.
# Its outliers are then a habit, and holding them back would leave the intervals too narrow.
ERRATIC, ERRATIC_MEMORY = 0.8, 0.985

# Until so many days have been learned, it is not known what the series' week looks like.
YOUNG_DAYS = 9
# A young series may be off by the first factor. Its second reading is allowed less, down to the
# second factor, since either of the two readings may be the wrong one.
CONTRADICTION, SECOND_CONTRADICTION = 3.0, 1.6

# So many equal days in a row are no measurements.
STUCK_DAYS = 3
# A value that has stood for so many days is what will be forecast.
DEAD_DAYS = 14

# A load under the first share has vanished, if its forecast was over the second.
NEAR_ZERO, WELL_ABOVE_ZERO = 0.1, 0.6
# A longer run near zero is no part of a week, such as a long weekend is.
CLOSURE_DAYS = 3
# A longer outage is a new level.
OUTAGE_DAYS = 120
# The weight of one day in the forecasts that follow an outage's own readings.
OUTAGE_RATE = 0.3

# So many days out of line in a row are a new level. Fewer are a spike.
SHIFT_DAYS = 4
# For so many days, one reading at the old level takes a shift back.
UNDO_DAYS = 14
# A leap within so many readings is a site that opens, and the readings before were a trickle.
OPENING_DAYS = 120
# The noise is multiplied by these after a shift that is no plain change of size, and after
# readings that were far off on both sides. The intervals would otherwise stay too narrow.
NOISE_AFTER_OFFSET, NOISE_AFTER_SCATTER = 1.5, 3.0

# A day that has a smaller share of its readings says nothing of the meter's state.
JUDGED_SHARE = 0.25
