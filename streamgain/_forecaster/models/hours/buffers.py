"""What the model of hours remembers beyond the common memory, and its workspace."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from ...._core.jit import Array, record_type
from ...inputs.features import FEATURE_NAMES
from ...meter.steps import STEP_RECORD
from ..buffers import Model
from ..error_filters import FilterWorkspace
from ..sun_effect import SunWorkspace
from .profiles import Profiles, ProfileWorkspace

TOTALS = record_type(
    volatility=np.float64,  # A factor on every slot's noise.
    filtered_tick=np.float64,  # The last step that the filters saw...
    filtered=np.float64,  # ...how many they have seen...
    clipped=np.float64,  # ...and what was clipped off its error, in deviations.
    largest=np.float64,  # The day's largest recent error, as a share of the level.
    last_error=np.float64,  # The day's last error in deviations, and the sum and count of all.
    error_sum=np.float64,
    error_count=np.float64,
    step_calibration=np.float64,  # The logarithm of a factor on the width one step ahead.
    weekly_squares=np.float64,  # Fading sums for the regression of errors on `weekly_errors`.
    weekly_products=np.float64,
)
# A slot's latest reading, and then the fields of the `MidnightForecast` that was made for it.
STEP = record_type(
    day=np.float64,
    load=np.float64,
    temperature=np.float64,
    held=np.float64,  # 1 if the meter's checks held the reading back when its day ended.
    forecast=np.float64,
    recency=np.float64,
    weekly=np.float64,
    sun_surprise=np.float64,
    noise=np.float64,
    deviation=np.float64,
)
ByPart = Annotated[Array, "parts", "dimension"]


class Memory(NamedTuple):
    totals: Annotated[Any, TOTALS]
    profiles: Profiles
    steps: Annotated[Any, STEP, "slots"]
    step_records: Annotated[Any, STEP_RECORD, 2, "slots"]  # On working days, and on days off.
    values: Annotated[Array, "slots", "width"]  # Each slot's workspace `values` on the open day.
    row_sums: ByPart  # The sum of each part's rows on that day...
    offset_sums: Annotated[Array, "parts"]  # ...and of their offsets.
    weights: ByPart  # The fine-tuned model's weights, at which rows are linearised.
    chosen: ByPart  # The weights of the model that was last chosen, whose errors are followed.
    noises: Annotated[Array, 2, "slots"]  # On working days, and on days off.
    weekly_errors: Annotated[Array, 7, "hours"]  # A moving average by weekday, in deviations.
    staleness: Annotated[Array, "slots"]  # How much larger errors are without the last days' loads.


class Workspace(NamedTuple):
    values: Annotated[Array, "width"]  # A step's features, and then its sunshine and its load.
    shifted: Annotated[Array, "width"]  # The features at another temperature.
    x: Annotated[Array, "dimension"]  # The regression's row.
    weights: Annotated[Array, "dimension"]
    named: Annotated[Array, len(FEATURE_NAMES)]
    error: Annotated[Array, 1]  # What passes through the filters.
    day_errors: Annotated[Array, "slots"]  # The open day's, as read or as the filters expect them.
    errors_as_of: Annotated[Array, 1]  # The tick of the last reading that those allow for.
    ratios: Annotated[Array, "slots"]  # Each error over its deviation.
    filters: FilterWorkspace
    sun: SunWorkspace
    profiles: ProfileWorkspace


HourlyModel = Model[Memory, Workspace]


def check(model: HourlyModel) -> None:
    today = model.common.today
    if today.off not in (0, 1) or (today.open and today.day not in model.memory.steps["day"]):
        raise ValueError("an index is out of range")
