"""The same forecaster on Spark, for more series than one machine holds. Needs the spark extra."""

from .._extras import require as _require

_require("spark", "streamgain.spark")

from ._batch import backtest  # noqa: E402
from ._stream import answers  # noqa: E402

__all__ = ["answers", "backtest"]
