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
# A second reading of so many times the first may be a spike. A smaller rise follows any holiday.
DOUBTFUL_RISE = 2.5

# So many equal days in a row are no measurements.
STUCK_DAYS = 3
# A value that has stood for so many days is what will be forecast.
DEAD_DAYS = 14

# A load has vanished if its forecast was so many times larger, and was over this share.
VANISHED, WELL_ABOVE_ZERO = 4.0, 0.3
# A longer run near zero is no part of a week, such as a long weekend is.
CLOSURE_DAYS = 3
# Outages are a habit from so many on, in a count that fades by ERRATIC_MEMORY. They are then
# learned.
OUTAGE_HABIT = 2.5
# A longer outage is a new level.
OUTAGE_DAYS = 120
# So many days of one are a new level too, if their errors are within so many deviations once the
# forecasts are scaled to them. The steps' limit is looser, as their profile gets no update
# meanwhile.
RESIZE_DAYS, SAME_DAYS, SAME_STEPS = 7, 1.6, 2.4
# The weight of one day in the forecasts that follow an outage's own readings.
OUTAGE_RATE = 0.3

# So many days out of line in a row are a new level. Fewer are a spike.
SHIFT_DAYS = 4
# For so many days, one reading at the old level takes a shift back. After a large shift there is no
# limit. The reading must be within this share of what the old level would have forecast.
UNDO_DAYS, FOR_GOOD, OLD_LEVEL_SHARE = 14, 1e6, 0.7
# A leap within so many readings is a site that opens, and the readings before were a trickle.
OPENING_DAYS = 120
# The noise is multiplied by these after a shift that is no plain change of size, and after
# readings that were far off on both sides. The intervals would otherwise stay too narrow.
NOISE_AFTER_OFFSET, NOISE_AFTER_SCATTER = 1.5, 3.0

# One negative day lifts the floor of zero for so many days. A second within them lifts it for good.
NEGATIVE_DAYS = 14

# Within days, a step is out of line if its error is over so many deviations, and over
# OUTLYING_SHARE. With fewer, real surprises are held back, and buildings' errors rise.
STEP_DEVIATIONS = 20.0
# A reading under this share counts as zero, and needs only so many.
ZERO_SHARE, ZERO_DEVIATIONS = 0.01, 4.0
# Until a step has been read on so many like days, its deviation is the sources' and may be far off.
# Its error must then be over so many deviations, and over this share.
KNOWN_STEP_DAYS, UNKNOWN_STEP_DEVIATIONS, UNKNOWN_STEP_SHARE = 3.0, 10.0, 2.0
# A step that was out of line so many times, in a count of which each like day keeps this share, has
# a habit of it. Holding such readings back would leave the mean too low and the intervals narrow.
STEP_HABIT, STEP_HABIT_MEMORY = 2.2, 0.98
# The whole day is judged as it was read if more than the first share of its steps is out of line.
# So it is if the others hold less than the second share of its forecast, or are off the same way by
# this factor.
FEW_STEPS, OTHER_STEPS_SHARE, OTHER_STEPS_FACTOR = 0.3, 0.25, 1.5

# A day that has a smaller share of its readings says nothing of the meter's state.
JUDGED_SHARE = 0.25
