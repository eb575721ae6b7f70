"""What the model of days remembers beyond the common memory, and its workspace."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from ...._core.jit import Array, kernel, record_type
from ...inputs.features import FEATURE_NAMES
from ..buffers import Model
from ..error_filters import FilterStep, FilterWorkspace
from ..sun_effect import SunWorkspace

TOTALS = record_type(
    filtered_day=np.float64,  # The last day whose reading was believed.
    forgetting_rate=np.float64,  # 1 less the forgetting factor.
)
# The day's load, and what was expected of it, between its forecast and the meter's verdict.
PENDING = record_type(
    load=np.float64, forecast=np.float64, deviation=np.float64, noise=np.float64, reason=np.int64
)


class Memory(NamedTuple):
    totals: Annotated[Any, TOTALS]
    forgetting_gradient: Annotated[Array, "dimension"]


class Workspace(NamedTuple):
    pending: Annotated[Any, PENDING]
    values: Annotated[Array, "width"]  # The day's features, and then its sunshine and its load.
    predicted: Annotated[Array, "width"]  # What the filters expect of those.
    innovation: Annotated[Array, "width"]  # The difference, which the regressor works on.
    shifted: Annotated[Array, "width"]  # The features at another temperature.
    weights: Annotated[Array, "dimension + 1"]  # The regressor's, and then the sunshine's slope.
    named: Annotated[Array, len(FEATURE_NAMES)]
    filters: FilterWorkspace
    sun: SunWorkspace


DailyModel = Model[Memory, Workspace]


def check(model: DailyModel) -> None:
    """A day is judged as soon as it is read, so a stored one cannot be open."""
    if model.common.today.open:
        raise ValueError("a day is open")


@kernel
def filter_step(model: DailyModel, day: float, off: bool) -> FilterStep:
    return FilterStep(day - model.memory.totals.filtered_day, off)


@kernel
def write_innovation(workspace: Workspace, noise: float, slope: float) -> None:
    """The load's innovation is left without the part that the sunshine's `slope` explains."""
    for i in range(len(workspace.values)):
        workspace.innovation[i] = (workspace.values[i] - workspace.predicted[i]) / noise
    workspace.innovation[-1] -= slope * workspace.innovation[-2]
