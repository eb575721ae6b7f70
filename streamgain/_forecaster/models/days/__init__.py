"""The model of days: one regression on the calendar and the weather, seen through error filters."""

from .buffers import Memory, Workspace, check
from .learning import believed_load, end_day, learn_day, take_reading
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
