"""The buffers that both models have: the constants, and the memory that they hold in common.

A series' state is one flat array. It holds `Common`, then the model's own `Memory`, and then the
state of a regressor for each part of the day.
"""

from collections.abc import Sequence
from typing import Annotated, Any, Generic, NamedTuple, TypeVar

import numpy as np

from ..._core import state as regressor
from ..._core.jit import Array, inline_kernel, kernel, record_type
from ..._core.layout import numbers_in, size_of, take_view
from ..._core.vectors import blend
from ..correction import inputs as correction_inputs
from ..correction import recent
from ..correction.adaptation import ADAPTATION
from ..correction.history import HistoryWorkspace
from ..correction.network import Network, NetworkWorkspace
from ..correction.recent import Recent
from ..distribution.correlation import Correlation
from ..distribution.quantiles import KNOT_COUNT
from ..inputs.climate import start_climate
from ..inputs.scales import Scales, scales_view
from ..inputs.schema import EXTRAS
from ..inputs.sun import SunMemory
from ..inputs.tuning import FIRST_INPUT_ERROR
from ..inputs.weather import WeatherMemory
from ..loan import control, guard
from ..loan.control import ControlPriors, ControlWorkspace
from ..loan.evidence import EVIDENCE
from ..loan.guard import GUARD
from ..loan.tuning import FIRST_SHARE
from ..meter.state import METER
from . import error_filters
from .error_filters import ErrorFilters
from .structure import Structure, StructureView
from .sun_effect import SunEffect

# Every layout of the forecaster gives its shapes in these names.
SIZES = record_type(
    slots=np.int64,  # The steps in a day.
    hours=np.int64,  # The hours that the weather forecasts' record tells apart: 24, or on days 1.
    parts=np.int64,  # The parts of the day, each of which has a regressor.
    row=np.int64,  # The columns of a row.
    features=np.int64,  # The named features.
    inputs=np.int64,  # The further inputs.
    width=np.int64,  # A step's features and further inputs, and then its sunshine and its load.
    dimension=np.int64,  # A regressor's weights: the features, the further inputs and the lags.
    filters=np.int64,
    components=np.int64,  # Of each filter.
    filtered=np.int64,  # The values that pass through the filters.
    first_layer=np.int64,  # The widths of the network's hidden layers. They are 0 if it has none.
    second_layer=np.int64,
    prior=np.int64,  # These three are the numbers in the buffers of one regressor.
    regressor=np.int64,
    work=np.int64,
)
_SIZES_LENGTH = numbers_in(SIZES)

# The day of the last reading.
TODAY = record_type(day=np.float64, off=np.float64, open=np.float64)  # Open, it may get more.


class TypicalDay(NamedTuple):
    """The sources' day, by slot. On a daily grid it is all zeros."""

    load: Annotated[Array, "slots"]
    noise: Annotated[Array, "slots"]  # As a share of the series' level.
    cycle: Annotated[Array, "slots"]  # The temperature, less the day's mean.


class Constants(NamedTuple):
    """What never changes, and is shared by all series that have the same sources and options."""

    sizes: Annotated[Any, SIZES]
    structure: StructureView
    scales: Scales
    typical: TypicalDay
    priors: Annotated[Array, "parts", "prior"]
    control: ControlPriors
    network: Network


class Common(NamedTuple):
    """What a series remembers, whichever model it has."""

    today: Annotated[Any, TODAY]
    meter: Annotated[Any, METER]
    weather: WeatherMemory
    input_squares: Annotated[Array, "inputs"]  # A moving average of each further input's square.
    input_errors: Annotated[Array, "inputs"]  # And one of its forecast's squared error.
    sun: SunMemory
    sun_effect: SunEffect
    filters: ErrorFilters
    control_weights: Annotated[Array, "parts", "dimension"]
    guard: Annotated[Any, GUARD]
    evidence: Annotated[Any, EVIDENCE]
    recent: Recent
    adaptation: Annotated[Any, ADAPTATION]
    correlation: Correlation


class SharedWorkspace(NamedTuple):
    """The workspace of what both models have."""

    inputs: Annotated[Array, correction_inputs.COUNT]
    history: HistoryWorkspace
    network: NetworkWorkspace
    knots: Annotated[Array, KNOT_COUNT]
    control: ControlWorkspace


Memory = TypeVar("Memory")
Workspace = TypeVar("Workspace")


class Model(NamedTuple, Generic[Memory, Workspace]):
    """Views of all that one series' step reads and writes."""

    constants: Constants
    common: Common
    memory: Memory
    regressors: Array  # The state of each part's regressor.
    workspace: Workspace
    work: Array  # The regressors' workspace.
    shared: SharedWorkspace
    inputs: correction_inputs.Inputs  # A view of `shared.inputs`.


def typical_view(buffer: Array) -> TypicalDay:
    return TypicalDay(*buffer.reshape(len(TypicalDay._fields), -1))


def new_constants(
    structure: Structure,
    scales: Array,
    *,
    slots: int,
    filtered: int | None = None,
    typical: Array | None = None,
    priors: Sequence[Array] = (),
    network: Network | None = None,
) -> Array:
    """A buffer of `Constants`. By default, whole rows are filtered on days, and errors within them.

    A source is fitted with no priors and no typical day.
    """
    head, given = np.zeros(1, SIZES), scales_view(scales)
    sizes = head[0]
    sizes.slots, sizes.hours, sizes.parts = slots, min(slots, 24), len(priors)
    sizes.features, sizes.inputs = len(structure.features), len(given.inputs)
    sizes.row, sizes.width = EXTRAS + 2 * sizes.inputs, sizes.features + sizes.inputs + 2
    sizes.dimension = sizes.features + sizes.inputs + len(structure.lags)
    sizes.filters, sizes.components = len(structure.filters), len(structure.filters[0].components)
    sizes.filtered = filtered or (sizes.width if slots == 1 else 1)
    if network is not None:
        sizes.first_layer, sizes.second_layer = network.first.shape[1], network.second.shape[1]
    if priors:
        sizes.prior, sizes.work = len(priors[0]), regressor.work_size(priors[0])
        sizes.regressor = regressor.state_size(regressor.prior_view(priors[0]).settings)

    buffer = np.zeros(size_of(Constants, sizes))
    buffer[:_SIZES_LENGTH] = head.view(float)
    constants = constants_view(buffer)
    structure.write(constants.structure)
    for name in given.climate.dtype.names:
        constants.scales.climate[name] = given.climate[name]
    constants.scales.inputs[:] = given.inputs
    if typical is not None and len(typical):
        for view, values in zip(constants.typical, typical_view(typical), strict=True):
            view[:] = values
    constants.priors[:] = np.reshape(priors, constants.priors.shape)
    for view, values in zip(constants.network, network or (), strict=False):
        view[:] = values
    return buffer


@kernel
def sizes_view(constants: Array) -> Any:
    return constants[:_SIZES_LENGTH].view(SIZES)[0]


def constants_view(buffer: Array) -> Constants:
    return take_view(Constants, buffer, sizes_view(buffer))[0]


def new_common(buffer: Array) -> Array:
    """The `Common` of a series that has learned nothing, for a buffer of constants."""
    constants = constants_view(buffer)
    memory = np.zeros(size_of(Common, constants.sizes))
    common = take_view(Common, memory, constants.sizes)[0]
    common.meter.unit, common.input_squares[:] = 1.0, 1.0
    common.input_errors[:] = FIRST_INPUT_ERROR**2
    common.weather.local.cycle[:] = constants.typical.cycle
    start_climate(common.weather.local)
    error_filters.start(constants.structure, common.filters)
    recent.forget(common.recent)
    guard.start(common.guard, _first_share(constants))
    return memory


def _first_share(constants: Constants) -> float:
    """The control's share at the start. A model from before there was a guard keeps one of 0."""
    kind = constants.structure.kind
    if not (kind.corrected and len(constants.priors)):
        return 0.0
    members = len(regressor.prior_view(constants.priors[0]).members)
    return FIRST_SHARE if kind.pretrained else FIRST_SHARE / max(members - 1, 1)


@kernel
def part_of(slot: Any, parts: int, slots: int) -> Any:
    return slot * parts // slots


@inline_kernel
def regressor_views(
    model: Model[Any, Any], part: int
) -> tuple[regressor.Prior, regressor.State, regressor.Work]:
    prior = model.constants.priors[part]
    settings = regressor.settings_view(prior)
    return (
        take_view(regressor.Prior, prior, settings)[0],
        take_view(regressor.State, model.regressors[part], settings)[0],
        take_view(regressor.Work, model.work, settings)[0],
    )


@kernel
def fit_control(model: Model[Any, Any], part: int) -> None:
    """Refresh a part's control weights."""
    prior, state, _ = regressor_views(model, part)
    meter = model.common.meter
    ridge = control.ridge_for(meter.noise, meter.usual)
    weights, priors = model.common.control_weights[part], model.constants.control
    control.fit(weights, priors, part, ridge, prior, state, model.shared.control)


@kernel
def lean_to_control(model: Model[Any, Any], part: int, weights: Array) -> None:
    """Blend a part's borrowed weights with the control's, as far as the guard says."""
    share = model.common.guard.share
    blend(weights, 1 - share, share, model.common.control_weights[part])
