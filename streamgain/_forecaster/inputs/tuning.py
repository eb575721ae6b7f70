"""The constants by which the weather is read. Deviations are those of the sources' temperatures."""

# Buildings lag the air. On days, this share of the stored warmth lasts a day.
INERTIA = 0.75
# Within days, the minutes in which each moving average forgets by a factor of e. They were tuned.
CURRENT_MINUTES, RECENT_MINUTES, STORED_MINUTES = 120.0, 570.0, 2400.0
# After a longer gap, in minutes, the slow averages go on from a whole day's temperature. One
# night's reading would otherwise stand for the days that were missed.
LONG_GAP_MINUTES = 360
# The shares of a guessed temperature's error that its recent and its stored average have too, once
# days have passed with no measurement. They were tuned for the intervals' coverage.
LAGGED_ERROR, STORED_ERROR = 0.8, 0.5

# Where no temperature is given, this share of the last anomaly lasts a day.
PERSISTENCE = 0.75
# The sources' normal counts as this many of the series' own days. Anomalies last, so a few days
# say little about a climate.
NORMAL_DAYS = 15.0
# Anomalies are larger in some seasons. That they are not counts as so many days.
EVEN_SEASONS_DAYS = 150.0
# The weight of one day in the usual daily cycle of the temperature.
CYCLE_RATE = 0.05

# A weather forecast is taken to be this far off, in deviations, until so many days have shown more.
FIRST_FORECAST_ERROR, FIRST_FORECAST_DAYS = 0.18, 4.0
# Its errors are remembered for about so many days, since they change with the season.
FORECAST_MEMORY_DAYS = 60.0
# A larger error, in deviations, counts as this large, so that one bad value does not set the bias.
LARGEST_FORECAST_ERROR = 2.0
# Each hour's regression of those errors remembers about so many days. Its weights are expected to
# be of this size, and so many sweeps a day solve it.
REGRESSION_DAYS, REGRESSION_WEIGHT, FORECAST_SWEEPS = 90.0, 0.7, 8
# Its corrections are trusted in full until their squares add up to so many times the errors'.
CORRECTION_PRIOR = 2.0
# The minutes in which a weather forecast's two moving averages forget by a factor of e. They let
# the regression move a forecast that comes early. On days they last so many times as long.
FORECAST_RECENT_MINUTES, FORECAST_LASTING_MINUTES, DAILY_FORECAST_LAG = 180.0, 720.0, 8.0
# The forecast's last measured error fades by a factor of e in so many minutes.
FORECAST_ERROR_MINUTES = 300.0
# On days, the next day's weather forecast has this share of one day's error on top of its own.
LEAD_ERROR = 0.6

# The quantiles of the sources' temperatures at which deep cold, heating and cooling begin.
KNOT_QUANTILES = (0.25, 0.6, 0.7)
# Coolers near their limit this many deviations above the knot of cooling.
GREAT_HEAT = 0.6
# Buildings start heating at different temperatures, which rounds the knee by so many deviations.
SOFTNESS = 0.6
# A guess is averaged over errors of so many standard errors, since the lags have less than all of
# it.
GUESS_SPREAD = 0.8

# The weight of one day in the usual sunshine at a time of day, and in its forecasts' record.
SUN_RATE = 0.05
# Until days have shown more, the sunshine is taken to vary by this share of itself.
FIRST_SUN_SPREAD = 0.45
# Its forecast is taken to be off by this share.
FIRST_SUN_FORECAST_ERROR = 0.25
# A code such as −999 is further below zero than this.
NIGHT_OFFSET = 50.0
# A code such as 9999 is over so many times the highest irradiance so far.
SUN_LEAP = 5.0
# An overcast sky takes this share of the irradiance.
OVERCAST_LOSS = 0.75
# The usual sky leaves this share of it.
USUAL_CLEARNESS = 0.65
# So many W/m² are 1 as a feature. A day's mean varies less, so half as many are there.
SUN_UNIT = 250.0
# No day's peak is lower in W/m².
DIMMEST_PEAK = 5.0
# With only the cloud, a clear day has this peak in W/m².
CLEAR_NOON = 900.0
# That day's peak is at this hour, and its light lasts so many hours.
NOON, DAYLIGHT_HOURS = 12.5, 15.0
# Its night gets this share of the peak, since the clock may be far from the sun's.
NIGHT_SHARE = 0.15

# The user is warned of another unit of temperature from these log odds. A temperature that no
# climate has adds the second number to them.
UNIT_ALARM, ABSURD_DAY = 15.0, 3.0
# This allowance, in deviations, keeps a climate unlike the sources' from passing for another unit.
CLIMATE_SPREAD = 0.3

# The weight of one day in the moving average of each further input's square.
INPUT_RATE = 0.03
# Its forecast is first taken to be off by so many of its deviations.
FIRST_INPUT_ERROR = 0.5
