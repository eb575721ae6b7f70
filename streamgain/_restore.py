"""Opening a saved model of either class."""

from . import _archive
from ._files import StrPath
from ._forecaster import forecaster
from ._forecaster.forecaster import LoadForecaster
from ._regressor import regressor
from ._regressor.regressor import TransferRegressor


def restore(path: StrPath) -> TransferRegressor | LoadForecaster:
    """The model that `save` wrote. It goes on exactly as the saved one would have.

    A forecaster that an earlier model saved keeps its settings and what it had learned, but its
    forecasts may differ.

    The file holds only numbers and names, so opening it runs no code. One that is cut short,
    foreign or from a newer version raises `ValueError`.
    """
    with open(path, "rb") as file:
        contents = _archive.read(file, str(path))
    try:
        if contents.kind == "TransferRegressor":
            return regressor.restored(contents)
        if contents.kind == "LoadForecaster":
            return forecaster.restored(contents)
    except (LookupError, ValueError, TypeError, AttributeError, ArithmeticError) as error:
        raise _archive.damaged(str(path)) from error
    raise ValueError(f"{path} does not hold a model that this streamgain knows.")
