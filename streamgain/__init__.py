"""Forecast a new series by borrowing from similar ones, and test at each step whether it helps."""

import importlib
from typing import TYPE_CHECKING, Any

from . import _moved

if TYPE_CHECKING:
    from . import datasets as datasets
    from . import paper as paper
    from ._forecaster.forecaster import LoadForecaster
    from ._live.feed import Feed
    from ._reader.read import read_load
    from ._regressor.decision import Decision
    from ._regressor.regressor import TransferRegressor
    from ._regressor.source import Source
    from ._restore import restore
    from ._tables.nixtla import to_nixtla
    from ._tables.plotting import plot
    from ._tables.results import report, scores, verdict
    from ._tables.runs import backtest, forecast

__all__ = [
    "Decision",
    "Feed",
    "LoadForecaster",
    "Source",
    "TransferRegressor",
    "backtest",
    "forecast",
    "plot",
    "read_load",
    "report",
    "restore",
    "scores",
    "to_nixtla",
    "verdict",
]

# Each is imported when it is first used, so that reading a file does not wait for the compiler.
_MODULES = {
    "Decision": "._regressor.decision",
    "Feed": "._live.feed",
    "LoadForecaster": "._forecaster.forecaster",
    "Source": "._regressor.source",
    "TransferRegressor": "._regressor.regressor",
    "backtest": "._tables.runs",
    "forecast": "._tables.runs",
    "plot": "._tables.plotting",
    "read_load": "._reader.read",
    "report": "._tables.results",
    "restore": "._restore",
    "scores": "._tables.results",
    "to_nixtla": "._tables.nixtla",
    "verdict": "._tables.results",
}
_SUBPACKAGES = ("datasets", "paper")

_moved.install()


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, *_SUBPACKAGES})


if not TYPE_CHECKING:  # A type checker would take any misspelt name for one of these.

    def __getattr__(name: str) -> Any:
        if name in _SUBPACKAGES:
            return importlib.import_module(f".{name}", __name__)
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        found = globals()[name] = getattr(importlib.import_module(_MODULES[name], __name__), name)
        return found
