"""The model of steps shorter than a day: a regression as of midnight, and filters within the day.

The regression's inputs are the weather, the calendar and the series' own recent profiles. Each
part of the day has a regressor, which learns one row a day, so that its errors are about as
independent as the test assumes. The meter is judged by whole days, as it is on a daily grid.
"""

from .buffers import Memory, Workspace, check
from .learning import believed_load, learn_day
from .open_day import end_day, take_reading
from .prediction import contributions, correlations, day_ahead, error_given, first_load, predict
from .tuning import structure_for

__all__ = [
    "Memory",
    "Workspace",
    "believed_load",
    "check",
    "contributions",
    "correlations",
    "day_ahead",
    "end_day",
    "error_given",
    "first_load",
    "learn_day",
    "predict",
    "structure_for",
    "take_reading",
]
