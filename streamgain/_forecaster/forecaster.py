"""The load forecaster."""

import math
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, Self

import pandas as pd
from river import base

from .. import _archive
from .._files import StrPath, atomic_write
from .._regressor import decision, inputs
from .._regressor.decision import Decision
from . import calendar, history, version1
from .engine import Engine, Options, Row
from .features import TICK
from .records import Forecast, Run, bounds, width_factor
from .sources import LoadSources, Panel


class LoadForecaster(base.Regressor):
    """Forecasts the load of a zone, feeder or customer that has little history.

    Make one with `from_history`. Each `x` is a dict with a "date", a "temperature" (None or NaN
    if unknown), and any further inputs that the history had as numeric columns. For hours, half
    hours or quarter hours, the history and `x` have "time", the step's start, in place of "date".
    Steps must be learned in order, though some may be missing.

    Parameters
    ----------
    sources
        What `from_history` fitted. `clone` gives a fresh forecaster that shares it.
    k, rho, significance
        As for `TransferRegressor`.
    forgetting
        Each day multiplies the weight of earlier ones by this. If left out, it is chosen online
        for days, and is 0.998 for shorter steps.

    Examples
    --------
    >>> from streamgain import datasets
    >>> history = datasets.gefcom2012().query("series == 'zone13' and date < '2005-01-01'")
    >>> model = LoadForecaster.from_history(history, country="US")
    >>> model.learn_one({"date": "2005-01-03", "temperature": 52.0}, 160.0)
    >>> colder = {"date": "2005-01-04", "temperature": 30.0}
    >>> low, high = model.predict_interval_one(colder)
    >>> 160 < low < model.predict_one(colder) < high
    True
    """

    def __init__(
        self,
        sources: LoadSources,
        *,
        k: int | None = None,
        rho: float | None = None,
        significance: float = 0.05,
        forgetting: float | None = None,
    ) -> None:
        if not isinstance(sources, LoadSources):
            raise TypeError(
                f"sources is a {type(sources).__name__}. To start from a table, call "
                "LoadForecaster.from_history(table)."
            )
        self.sources = sources
        self.k = k
        self.rho = rho
        self.significance = significance
        self.forgetting = forgetting
        self._engine = Engine.of(sources, Options(k, rho, significance, forgetting))
        self._state = self._engine.new_state()
        self._last_tick = 0
        self._warned = False

    @classmethod
    def from_history(
        cls,
        history: pd.DataFrame,
        country: str | None = None,
        *,
        subdivision: str | None = None,
        timezone: str | None = None,
        **options: Any,
    ) -> Self:
        """A forecaster for a new series, borrowing from those in `history`.

        Parameters
        ----------
        history
            A tidy table of one or more sources, with the columns date (or time), series, load and
            temperature. Further numeric columns become inputs.
        country, subdivision
            Whose public holidays apply, as ISO 3166 codes. `country="US-NY"` gives both.
        timezone
            The local clock, such as "Europe/Paris", which gives days of 23 and 25 hours. Times
            with an offset are moved to it. Default: the history's own, if it has one.
        options
            The constructor's keyword arguments.
        """
        code = calendar.country_code(country, subdivision)
        return cls(_fit(history, code, timezone), **options)

    def learn_one(self, x: dict[Any, Any], y: float) -> None:
        """Learn a step's load. A bad value raises, and leaves the model as it was."""
        if not (type(y) is float and abs(y) <= 1e100):
            y = inputs.number(y, "The load")
        row = self._engine.row(x, y, self._last_tick)
        if row[TICK] <= self._last_tick:
            self._refuse_order(row, "learn")
        run = self._engine.step(self._state, row)
        self._last_tick = row[TICK]
        if run.other_unit:
            self._warn_of_unit(stacklevel=3)

    def predict_one(self, x: dict[Any, Any]) -> float:
        """The forecast for a step after the last one learned."""
        return self._predict(x).prediction

    def predict_interval_one(self, x: dict[Any, Any], coverage: float = 0.9) -> tuple[float, float]:
        """Bounds that hold the step's load with probability `coverage`."""
        factor = width_factor(coverage)
        return bounds(self._predict(x), factor)

    def explain_one(self, x: dict[Any, Any]) -> Decision:
        """The forecast, with both candidates in the load's units and the test between them."""
        (forecast,) = self._forecasts([self._engine.row(x, math.nan, self._last_tick)])
        dead = "safeguard: the load has not moved for many readings, and is taken to stay"
        return decision.from_record(forecast, dead if forecast.dead else None)

    def forecast(
        self, days: Iterable[dict[Any, Any]], coverage: float = 0.9
    ) -> list[dict[str, Any]]:
        """Forecast coming steps, in order. Each one's temperature feeds the next one's lags.

        Returns a dict for each, with date (or time), forecast, low, high, model and p_value.
        """
        factor = width_factor(coverage)
        if isinstance(days, Mapping):
            raise TypeError("forecast takes a list of days. For one day, pass [x].")
        if isinstance(days, pd.DataFrame):
            days = days.to_dict("records")
        rows = self._engine.rows_in_order(days, self._last_tick)
        forecasts = zip(rows, self._forecasts(rows), strict=True)
        return [forecast.row(self._engine.grid, row[TICK], factor) for row, forecast in forecasts]

    def save(self, path: StrPath) -> None:
        """Write the model to a file, atomically. `streamgain.restore` reads it."""
        header, arrays = {"warned": self._warned}, self._engine.encode_state(self._state)
        for more_header, more_arrays in (self._engine.sources.encode(), self._engine.encode()):
            header, arrays = header | more_header, arrays | more_arrays
        with atomic_write(path) as file:
            _archive.write(file, _archive.Contents("LoadForecaster", header, arrays))

    def _resume(self, engine: Engine, arrays: dict[str, Any], version: int) -> None:
        self._engine, self._state = engine, engine.decode_state(arrays, version)
        self._last_tick = engine.last_tick(self._state)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds named arrays and their version, as a saved file does."""
        kept = {name: value for name, value in vars(self).items() if name != "_state"}
        arrays = _archive.compact(self._engine.encode_state(self._state))
        return kept | {"_stored": (_archive.VERSION, arrays)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        own = vars(self)
        own.update(state)
        if "_stored" in own:
            version, arrays = own.pop("_stored")
            _archive.check_version(version, "This pickle")
            self._resume(self._engine, arrays, version)
        else:
            del own["_possible"], own["_last_day"]
            arrays = version1.named_buffers(own.pop("_prior"), self._state)
            header = {"options": {name: own[name] for name in vars(Options())}}
            self._resume(Engine.decode(self.sources, header, arrays), arrays, 1)

    def _predict(self, x: Any) -> Run:
        row = self._engine.row(x, math.nan, self._last_tick)
        if row[TICK] <= self._last_tick:
            self._refuse_order(row, "forecast")
        run = self._engine.step(self._state, row)
        if run.other_unit:
            self._warn_of_unit(stacklevel=4)
        return run

    def _forecasts(self, rows: list[Row]) -> list[Forecast]:
        if rows and rows[0][TICK] <= self._last_tick:
            self._refuse_order(rows[0], "forecast")
        replay = self._engine.run(self._state, rows)
        if replay.other_unit:
            self._warn_of_unit(stacklevel=4)
        return replay.forecasts()

    def _refuse_order(self, row: Row, verb: str) -> None:
        grid = self._engine.grid
        order = "days in date" if grid.daily else "steps in time"
        back = "" if grid.daily or grid.timezone else " If the clocks went back, give timezone."
        raise ValueError(
            f"Cannot {verb} {grid.stamp_of(row[TICK])}: the forecaster has already learned up to "
            f"{grid.stamp_of(self._last_tick)}. Give {order} order, once each; for late or "
            f"corrected readings, replay them on a clone or use streamgain.Feed.{back}"
        )

    def _warn_of_unit(self, stacklevel: int) -> None:
        if not self._warned:
            self._warned = True
            warnings.warn(self.sources.unit_warning, stacklevel=stacklevel)


def restored(contents: _archive.Contents) -> LoadForecaster:
    header, arrays = contents.header, contents.arrays
    engine = Engine.decode(LoadSources.decode(header, arrays, contents.version), header, arrays)
    forecaster = LoadForecaster(engine.sources, **header["options"])
    forecaster._warned = header["warned"]
    forecaster._resume(engine, arrays, contents.version)
    return forecaster


def _fit(table: pd.DataFrame, country: str | None, timezone: str | None) -> LoadSources:
    return Panel.of(history.split(table, country, timezone=timezone)).sources()
