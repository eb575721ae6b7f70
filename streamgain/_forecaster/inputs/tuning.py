"""The constants by which the weather is read. Deviations are those of the sources' temperatures."""

# Buildings lag the air. On days, this share of the stored warmth lasts a day.
INERTIA = 0.75
# Within days, the minutes in which each moving average forgets by a factor of e. They were tuned.
CURRENT_MINUTES, RECENT_MINUTES, STORED_MINUTES = 120.0, 570.0, 2400.0
# After a longer gap, in minutes, the slow averages go on from a whole day's temperature. One
# night's reading would otherwise stand for the days that were missed.
LONG_GAP_MINUTES = 360
# Within days, the share of a guessed temperature's error that its recent average has too. It was
# tuned for the intervals' coverage.
LAGGED_ERROR = 0.7

# Where no temperature is given, this share of the last anomaly lasts a day.
PERSISTENCE = 0.75
# The sources' normal counts as this many of the series' own days. Anomalies last, so a few days
# say little about a climate.
NORMAL_DAYS = 15.0
# The weight of one day in the usual daily cycle of the temperature.
CYCLE_RATE = 0.05

# A weather forecast is taken to be this far off, in deviations, until so many days have shown more.
FIRST_FORECAST_ERROR, FIRST_FORECAST_DAYS = 0.18, 4.0
# Its errors are remembered for about so many days, since they change with the season.
FORECAST_MEMORY_DAYS = 60.0
# A larger error, in deviations, counts as this large, so that one bad value does not set the bias.
LARGEST_FORECAST_ERROR = 2.0
# On days, the next day's weather forecast has this share of one day's error on top of its own.
LEAD_ERROR = 0.6

# The quantiles of the sources' temperatures at which deep cold, heating and cooling begin.
KNOT_QUANTILES = (0.25, 0.6, 0.7)
# Coolers near their limit this many deviations above the knot of cooling.
GREAT_HEAT = 0.6
# Buildings start heating at different temperatures, which rounds the knee by so many deviations.
SOFTNESS = 0.6

# The user is warned of another unit of temperature from these log odds. A temperature that no
# climate has adds the second number to them.
UNIT_ALARM, ABSURD_DAY = 15.0, 3.0
# This allowance, in deviations, keeps a climate unlike the sources' from passing for another unit.
CLIMATE_SPREAD = 0.3

# The weight of one day in the moving average of each further input's square.
INPUT_RATE = 0.03
