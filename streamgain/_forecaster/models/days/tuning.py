"""The features, filters and tuned constants of the model of days.

The numbers were tuned on half of the series that docs/accuracy.md describes.
"""

from ..structure import Component, Filter, Structure, StructureTuning

# The forgetting factor takes gradient steps of this size, along a gradient with this memory.
FORGETTING_STEP, GRADIENT_MEMORY = 0.004, 0.97
# It forgets no faster than this, because less than a month holds too few days for the features.
FASTEST_FORGETTING = 0.03
# A larger error, in deviations, counts as this large, so that no one day sets the factor.
LARGEST_FORGETTING_ERROR = 3.0

# A squared error, in deviations, over the first loosens the level, so that a real change is soon
# followed. One over the second loosens it no further.
LOOSENING_FROM, LOOSENING_UP_TO = 4.0, 34.0


def _filter(
    *, share: float, white: float, passing: Component, level: float, workdays: Component, off: float
) -> Filter:
    """Errors that soon pass, the level, and what working days and days off each add to it."""
    week = workdays._replace(on_day_off=0.0), Component(off, persistence=0.99, on_working_day=0.0)
    return Filter(share, white, (passing, Component(level, persistence=0.995), *week))


# Each filter's innovations have a variance of about 1, so that a change of their shares does not
# resize the interval.
_ZONE = _filter(
    share=0.13,
    white=0.2,
    passing=Component(variance=0.8, persistence=0.45),
    level=1.0,
    workdays=Component(variance=0.02, persistence=0.98),
    off=0.02,
)
_HOME = _filter(  # Most of its errors are independent from day to day.
    share=0.39,
    white=0.75,
    passing=Component(variance=0.14, persistence=0.45),
    level=0.15,
    workdays=Component(variance=0.015, persistence=0.98),
    off=0.015,
)
_WANDERER = _filter(  # Its level drifts for weeks at a time.
    share=0.09,
    white=0.1,
    passing=Component(variance=1.3, persistence=0.78),
    level=3.0,
    workdays=Component(variance=0.05, persistence=0.98),
    off=0.05,
)
_BUILDING = _filter(  # It has terms and closures, so its working days move apart from its days off.
    share=0.39,
    white=0.15,
    passing=Component(variance=0.5, persistence=0.6, on_day_off=0.7),
    level=1.0,
    workdays=Component(variance=2.0, persistence=0.95),
    off=0.5,
)

STRUCTURE = Structure(
    features=tuple(
        """intercept weekday_1 weekday_2 weekday_4 weekday_5 weekday_6 weekday_7 holiday
        near_holiday bridge_day year_end year_end_workday season_sine season_cosine
        temperature_by_sine temperature_by_cosine heating cooling deep_cold heating_yesterday
        cooling_yesterday heating_stored cooling_stored cold_spell hot_spell heating_off_day
        cooling_off_day""".split()
    ),
    filters=(_ZONE, _HOME, _WANDERER, _BUILDING),
    tuning=StructureTuning(
        usual_effect=0.1,
        calm_noise=0.04,
        memory=0.975,
        temper=0.5,
        source_days=60.0,
        error_limit=6.0,
        loosening=0.02,
    ),
    corrected=True,
)


def structure_for(minutes: int) -> Structure:
    return STRUCTURE
