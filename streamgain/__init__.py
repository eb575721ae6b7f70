"""Forecast a new series by borrowing from similar ones, and test at each step whether it helps."""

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
