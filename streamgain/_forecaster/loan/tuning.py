"""The constants of the control that runs within a forecaster, and of the evidence."""

# The control's ridge. It was set so that its errors match those of the backtest's control.
RIDGE = 20.0

# Where the loan saves nothing, this share of series may ever be said to be helped, and as many to
# be hurt. It is below the 5% that the manual states, because the bound holds only in the limit.
LEVEL = 0.04
# The bound's prior counts as so many days, which makes it tightest after one to three months.
PRIOR_DAYS = 8.0
# No bound is given before so many days, since the variance is not known until then.
LEAST_DAYS = 7
# The weight of one day in the errors' recent size.
SIZE_RATE = 0.2
# The autocorrelation is taken to be so many standard errors above its estimate. Without that, a
# series whose errors last for a week was said to be helped by chance in one case of eight.
PERSISTENCE_DOUBT = 0.7
# Nearer 1, the sampling error of an autocorrelation would alone make the bound endless.
MOST_PERSISTENCE = 0.9
