"""What a model tells the correction about one step's forecast."""

from typing import NamedTuple

from ..._core.jit import kernel
from ..meter.load_scale import LoadScale


class Basis(NamedTuple):
    """Unless a field says otherwise, it is in the load's units."""

    forecast: float
    half_width: float  # Of its symmetric interval.
    noise: float  # The deviation a day ahead, in known weather. If it is 0, nothing is corrected.
    scale: LoadScale  # From a remembered load to the load's units.
    level: float
    gap: float  # The control's forecast less the borrowed one, before the guard blends them.
    guessed: float  # The share by which unknown weather and sun raise the deviation.
    weather: float  # What the features' departures from their usual values add to the forecast...
    sun: float  # ...and what the sunshine's departure adds.
    lead: float  # The days from the last reading to the step's end.
    same_day: float  # 1 if that reading is of the step's own day.
    move: float  # What the open day's readings have added to the forecast.
    last_error: float  # The open day's last error and its mean one, in deviations.
    mean_error: float
    borrowed: bool  # Whether the forecast is the fine-tuned model's. The network is not told.


@kernel
def no_basis(forecast: float, half_width: float, borrowed: bool) -> Basis:
    """For a forecast that is left as it is: on a first day, or while the meter is in doubt."""
    same = LoadScale(1.0, 0.0)
    return Basis(
        forecast, half_width, 0.0, same, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, borrowed
    )
