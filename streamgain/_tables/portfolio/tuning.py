"""The constants of a portfolio."""

# A meter is silent once it is so many days behind the latest load. Readings may be a week late.
SILENT_DAYS = 14
# A site may lack rows if it started at most so many days before the latest load. With an earlier
# start, its name is more likely mistyped.
UNREAD_DAYS = 7
# A group's typical size is that of so many days, which are whole weeks so that weekdays cancel.
SIZE_DAYS = 14
# A joiner may differ from that size by at least this share, however alike the few others are.
LEAST_SPREAD = 0.35

# The correlation between meters' errors starts here, and that start counts as so many days.
FIRST_CORRELATION, FIRST_CORRELATION_DAYS = 0.25, 2.0
# Each day keeps this share of the errors that it is learned from, and `forecast` looks back so far.
KEPT, RECORD_DAYS = 0.98, 56
# It is the correlation at which a total's mean absolute error is this many half-widths, as it is
# for Student's t. One error counts as at most so many, so that a faulty meter does not set it.
MEAN_ERROR, LARGEST_ERROR = 0.465, 2.0
# Until a total's own errors tell otherwise, their correlation fades over so many hours.
FIRST_HOURS = 8.0
