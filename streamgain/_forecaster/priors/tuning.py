"""The constants by which sources are fitted and pooled, and those of the control."""

# A source is fitted on at most so many days. Older ones say less about today's customers.
MAX_DAYS = 3 * 365
# A pool has at most so many sources. The mean of more would be no better to start from.
MAX_SOURCES = 64
# A source with no more days than this lends nothing beside the pretrained ones. Any share of such
# sources made a young meter's next month worse.
FIRST_DAYS = 30
# One source may be unlike the target, so it takes at most this share from the pretrained ones.
ONE_SOURCE_SHARE = 0.8
# So many sources take all of it.
ENOUGH_SOURCES = 2

# A feature is expected to move a source by this share of its level, which sets the ridge.
USUAL_EFFECT = 0.15
# A source counts as having seen each feature vary by at least this much. A target's weights would
# otherwise be free in the directions that its sources never saw.
LEAST_VARIATION = 0.09
# A factor on the whitened rows, and so on how far each k goes.
PACE = 0.8
# The share with which weights of 0 join a pool.
UNLIKE_SHARE = 0.01

# The control has no source, but a prior on how large each effect tends to be. In the units of a
# whitened source, each weight moves by the first number alone, and each effect by the second.
LONE_MOVE = 2.5
EFFECT_MOVE = 10.0
EFFECTS = (
    "weekday_6 weekday_7 holiday",
    "heating heating_yesterday",
    "deep_cold",
    "cooling cooling_yesterday",
    "sun",
)
