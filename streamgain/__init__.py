"""Forecast a new series by borrowing from similar ones, and test at each step whether it helps."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._forecaster.forecaster import LoadForecaster
    from ._live.feed import Feed
    from ._notebook.plotting import plot
    from ._notebook.results import report, scores, verdict
    from ._notebook.runs import backtest, forecast
    from ._reader.read import read_load
    from ._regressor.decision import Decision
    from ._regressor.regressor import TransferRegressor
    from ._regressor.source import Source
    from ._restore import restore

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
    "verdict",
]

# Each is imported when it is first used, so that reading a file does not wait for the compiler.
_MODULES = {
    "Decision": "._regressor.decision",
    "Feed": "._live.feed",
    "LoadForecaster": "._forecaster.forecaster",
    "Source": "._regressor.source",
    "TransferRegressor": "._regressor.regressor",
    "backtest": "._notebook.runs",
    "forecast": "._notebook.runs",
    "plot": "._notebook.plotting",
    "read_load": "._reader.read",
    "report": "._notebook.results",
    "restore": "._restore",
    "scores": "._notebook.results",
    "verdict": "._notebook.results",
}


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:  # A type checker would take any misspelt name for one of these.

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        found = globals()[name] = getattr(importlib.import_module(_MODULES[name], __name__), name)
        return found
