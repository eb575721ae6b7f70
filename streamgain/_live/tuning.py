"""The constants by which `status` judges a meter."""

# A series' day-ahead errors are kept for so many days. In its scores, a day's weight fades over
# about so many.
RECORD_DAYS, RECENT_DAYS = 56, 30
# A series is quiet once it is so many days behind the others, or has not been heard for as long.
QUIET_DAYS = 2
# Readings that come so many days after all that went before may have a mistyped date.
LONG_GAP = 30
# So may a few that are ahead of the other series', in one that was within so many days of them.
STRAY_REACH = 7

# A day is incomplete if it has under this share of the readings that it had in so many weeks. A
# series is, if so many of its last seven days are. One lost day is too common to call anyone for.
COMPLETE, HABIT_WEEKS, INCOMPLETE_DAYS = 0.9, 5, 3
# A day is judged only if it has over this share of the series' usual readings.
WHOLE_DAY = 0.7
# No holiday explains so many days of one value, at a site that has always drawn something.
FLAT_DAYS = 5

# A change begins with a day whose forecast was off by this factor, and lasts so many days. It then
# stays flagged for so many.
SURPRISE, LASTING_DAYS, FLAGGED_DAYS = 1.3, 3, 14
# It is a jump if the mean and the lowest load both move by this factor, on days that are no
# holidays. A lost phase leaves two thirds. No holiday explains a rise by the second factor.
JUMP, LEAP = 1.25, 5.0
# The usual load is that of the last so many days that were no holidays, and needs so many. More
# would take a slow change of the season for a jump.
USUAL_DAYS, LEAST_USUAL_DAYS = 14, 7
# Its range leaves out this share at each end. A jump lies beyond that by this share of the range.
USUAL_TAIL, UNUSUAL = 0.1, 0.5
