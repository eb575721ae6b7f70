"""The features and filters of new fits on steps shorter than a day."""

import functools

from ..structure import Component, Filter, Structure, Tuning
from .profiles import LAG_NAMES

PARTS = 8  # Of the day, each with its regressor. More would be better on zones, and larger.
FEATURES = tuple(
    """day_off holiday year_end_workday weekday_1 weekday_5 weekday_7 heating cooling deep_cold
    great_heat heating_yesterday cooling_yesterday heating_stored cold_spell cooling_by_sine
    cooling_by_cosine heating_now cooling_stored""".split()
)
# For a day's errors, in deviations: the white part's variance, then each AR(1) part's, with the
# share of it that lasts an hour.
_FILTERS = (
    (0.005, (0.5, 0.9), (0.495, 0.98)),  # A zone.
    (0.08, (0.42, 0.75), (0.5, 0.97)),
    (0.25, (0.5, 0.6), (0.25, 0.95)),
    (0.55, (0.35, 0.55), (0.1, 0.95)),  # A home.
)


@functools.cache
def current(minutes: int) -> Structure:
    hours = minutes / 60
    filters = tuple(
        Filter(1 / len(_FILTERS), white, tuple(Component(v, kept**hours) for v, kept in parts))
        for white, *parts in _FILTERS
    )
    tuning = Tuning(
        usual_effect=0.3,
        calm_noise=0.04,
        memory=0.995**hours,
        temper=0.1 * hours,
        source_days=0.0,
        error_limit=8.0,
        loosening=0.0,
    )
    return Structure(FEATURES, filters, tuning, LAG_NAMES)
