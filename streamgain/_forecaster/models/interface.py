"""What the loop needs of a model. The packages `days` and `hours` each provide it."""

from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from ..._core.gain_test.decide import Outcome
from ..._core.jit import Array
from ..correction.basis import Basis
from ..inputs.weather import WeatherState
from ..meter.state import DaySummary
from .buffers import Model
from .structure import Structure

Details = TypeVar("Details")


class Prediction(NamedTuple, Generic[Details]):
    outcome: Outcome  # What the switch chose, in the load's units.
    half_width: float  # Of its symmetric interval.
    basis: Basis
    details: Details  # What the model wants back when the step's reading comes.


class Contributions(NamedTuple):
    """Before any floor, a forecast is `rest`, the sun's share, and the values times the weights."""

    values: Array
    weights: Array
    rest_name: str
    rest: float
    sun: tuple[float, float]  # The sunshine's departure from the usual, and its slope.


class ModelKind(Protocol):
    """The functions from `predict` to `believed_load` are kernels, and the rest run as Python."""

    @property
    def Memory(self) -> type:
        """The layout of what the model remembers beyond `Common`."""

    @property
    def Workspace(self) -> type:
        """The layout of its workspace, which is all zeros at the start of a run."""

    def predict(
        self, model: Model[Any, Any], row: Array, weather: WeatherState, explain: bool, /
    ) -> Prediction[Any]:
        """Forecast a step. Unless it is to be explained, one with a load may have no outcome."""

    def day_ahead(
        self, model: Model[Any, Any], row: Array, prediction: Prediction[Any], /
    ) -> Basis:
        """The basis that the step just predicted had at the midnight before it."""

    def error_given(
        self, model: Model[Any, Any], row: Array, weather: WeatherState, /
    ) -> tuple[float, float]:
        """The error that a forecast with this weather would have had, and its deviation."""

    def take_reading(
        self,
        model: Model[Any, Any],
        row: Array,
        weather: WeatherState,
        prediction: Prediction[Any],
        new_day: bool,
        /,
    ) -> None:
        """Keep a step's reading, just after its forecast, until its day is judged."""

    def end_day(self, model: Model[Any, Any], /) -> DaySummary:
        """Learn the day's weather, and sum up its readings for the meter's check."""

    def learn_day(self, model: Model[Any, Any], day: DaySummary, verdict: int, /) -> bool:
        """Act on any verdict but SKIP. Return whether a regressor is due for an audit."""

    def believed_load(self, model: Model[Any, Any], slot: int, /) -> float:
        """A load of the day just learned, in the model's units. It is NaN if it was held back."""

    def contributions(
        self, model: Model[Any, Any], row: Array, weather: WeatherState, /
    ) -> Contributions:
        """What each feature adds to a step's forecast."""

    def correlations(self, model: Model[Any, Any], rows: Array, /) -> Array:
        """The correlations between the errors of some coming days, given a row of each."""

    def first_load(self, model: Model[Any, Any], /) -> float:
        """The mean load that is forecast before any reading."""

    def check(self, model: Model[Any, Any], /) -> None:
        """Refuse a stored memory that would send compiled code out of bounds."""

    def structure_for(self, minutes: int, /) -> Structure:
        """The structure of new fits, on steps of so many minutes."""
