"""The load forecaster."""

import datetime
import functools
import math
import warnings
from collections.abc import Collection, Iterable, Mapping, Sized
from typing import Any, Self, cast

import numpy as np
from river import base

from .. import _archive
from .._core.jit import Array
from .._core.model import LARGEST
from .._files import StrPath, atomic_write
from .._regressor import decision, inputs
from .._regressor.decision import Decision
from .._regressor.settled import Settled
from .._text import listing, say
from .distribution.paths import Paths, checked_draws, checked_limit
from .distribution.quantiles import checked_coverage, checked_levels
from .engine import Engine
from .inputs import calendar, frames
from .inputs.grid import Grid
from .inputs.history import split
from .inputs.rows import Row
from .inputs.schema import TICK
from .options import Options, check_keywords
from .priors import pretrained
from .priors.choice import panel_for
from .priors.sources import LoadSources
from .records import Forecast, Forecasts
from .state import migration
from .year.far import FAR, NEAR

_say_once = functools.cache(say)


class LoadForecaster(Settled, base.Regressor):
    """Forecasts the load of a zone, feeder or customer that has little history.

    Make one with `from_history`. Each `x` is a dict with a "date", a "temperature" (None or NaN
    if unknown), and any further inputs that the history had as numeric columns. For hours, half
    hours or quarter hours, the history and `x` have "time", the step's start, in place of "date".
    A "temperature_forecast" stands in for a temperature that is not known yet. Give it to
    `learn_one` too, beside the temperature that came, so that the intervals allow for its errors.
    Any input may have such a twin. For a site with solar panels, give "irradiance" in W/m² or
    "cloud_cover" in %, whether or not the history had them.
    Steps must be learned in order, though some may be missing.

    Parameters
    ----------
    sources
        What `from_history` fitted. `clone` gives a fresh forecaster that shares it.
    k
        Gradient steps from the source, as for `TransferRegressor`. None chooses it online.
    rho
        The assumed bound on the gap to the source. None estimates the gap at each step.
    significance
        The test's level.
    forgetting
        Each day multiplies earlier days' weight in the regressor by this.
        If left out, it is 0.997.
    expected_load
        A guess at the series' mean load, such as a contract gives. The first reading replaces it.
    days_off
        The dates on which the site is closed, beyond weekends and public holidays. A calendar
        from the holidays package will do.

    Examples
    --------
    >>> from streamgain import datasets
    >>> history = datasets.gefcom2012().query("series == 'zone13' and date < '2005-01-01'")
    >>> model = LoadForecaster.from_history(history, country="US")
    >>> model.learn_one({"date": "2005-01-03", "temperature": 52.0}, 160.0)
    >>> colder = {"date": "2005-01-04", "temperature": 30.0}
    >>> low, high = model.predict_interval_one(colder)
    >>> max(low, 160) < model.predict_one(colder) < high
    True
    """

    _SETTLED = frozenset({"sources", *vars(Options())})
    _warned_of_inputs = False

    def __init__(
        self,
        sources: LoadSources,
        *,
        k: int | None = None,
        rho: float | None = None,
        significance: float = 0.05,
        forgetting: float | None = None,
        expected_load: float | None = None,
        days_off: Collection[datetime.date | str] | None = None,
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
        self.expected_load = expected_load
        self.days_off = days_off
        closures = () if days_off is None else days_off
        options = Options(k, rho, significance, forgetting, expected_load, closures)
        self._engine = Engine.of(sources, options)
        self._state = self._engine.new_state()
        self._last_tick = 0
        self._warned = False

    @classmethod
    def from_history(
        cls,
        history: Any,
        country: str | None = None,
        *,
        subdivision: str | None = None,
        timezone: str | None = None,
        fahrenheit: bool | None = None,
        **options: Any,
    ) -> Self:
        """A forecaster for a new series, borrowing from those in `history`.

        Where they are young or few, the pretrained sources make up the rest.

        Parameters
        ----------
        history
            A tidy table of one or more sources, with the columns date (or time), series, load and
            temperature. Further numeric columns become inputs. It may be from pandas, polars or
            Arrow, and may have Nixtla's unique_id, ds and y.
        country, subdivision
            Whose public holidays apply, as ISO 3166 codes. `country="US-NY"` gives both.
        timezone
            The local clock, such as "Europe/Paris", which gives days of 23 and 25 hours. Times
            with an offset are moved to it. Default: the history's own, if it has one.
        fahrenheit
            The temperatures' unit, which matters if the history lacks some seasons. Default: as
            the values suggest.
        options
            The constructor's keyword arguments.
        """
        check_keywords(cls.from_history, options)
        code = calendar.country_code(country, subdivision)
        return cls(_fit(history, code, timezone, fahrenheit), **options)

    @classmethod
    def pretrained(
        cls,
        country: str | None = None,
        *,
        fahrenheit: bool = False,
        every: str = "1d",
        timezone: str | None = None,
        **options: Any,
    ) -> Self:
        """A forecaster that borrows what was learned from many public zones, buildings and homes.

        Parameters
        ----------
        country
            Whose public holidays and seasons apply, such as "GB-ENG" or "AU-NSW".
        fahrenheit
            Whether temperatures are in °F, and not in °C.
        every
            The step: "1d", "1h", "30min" or "15min".
        timezone
            The local clock, such as "Europe/London".
        options
            The constructor's keyword arguments.
        """
        check_keywords(cls.pretrained, options)
        grid, code = Grid.of(every, timezone), calendar.country_code(country)
        return cls(pretrained.panel(code, grid, bool(fahrenheit)).sources(), **options)

    def learn_one(self, x: dict[Any, Any], y: float) -> None:
        """Learn a step's load. A bad value raises, and leaves the model as it was."""
        if not (type(y) is float and abs(y) <= LARGEST):
            y = inputs.number(y, "The load")
        row = self._engine.rows.of_step(x, y, self._last_tick)
        if row[TICK] <= self._last_tick:
            self._refuse_order(row, "learn")
        if not self._warned_of_inputs and not self._engine.rows.known_keys.issuperset(x.keys()):
            self._warn_of_inputs(x)
        run = self._engine.step(self._state, row)
        self._last_tick = row[TICK]
        if run.other_unit:
            self._warn_of_unit(stacklevel=3)

    def learn_weather(self, table: Any) -> None:
        """Learn the site's climate, for forecasts that are seasons ahead and have no weather.

        `table` has date or time, and temperature. Give a year or more from before the readings.
        """
        table = frames.tidy(table, "The weather")
        given = table[table.columns.intersection(["date", "time", "temperature"])]
        if "temperature" not in given:
            raise ValueError('The weather needs a column "temperature".')
        (rows,) = split(given.assign(load=math.nan), None).series.values()
        self._engine.learn_weather(self._state, self._engine.rows.of_table(rows))

    def predict_one(self, x: dict[Any, Any]) -> float:
        """The forecast for a step after the last one learned."""
        row = self._engine.rows.of_step(x, math.nan, self._last_tick)
        if not 0 < row[TICK] - self._last_tick <= NEAR * self._engine.grid.day_ticks:
            return float(self._forecasts([row]).records["prediction"][0])
        run = self._engine.step(self._state, row)
        if run.other_unit:
            self._warn_of_unit(stacklevel=3)
        return run.prediction

    def predict_interval_one(self, x: dict[Any, Any], coverage: float = 0.9) -> tuple[float, float]:
        """Bounds that hold the step's load with probability `coverage`."""
        coverage = checked_coverage(coverage)
        return self._forecast_of(x).distribution.interval(coverage)

    def explain_one(self, x: dict[Any, Any]) -> Decision:
        """The forecast, with both candidates in the load's units and the test between them."""
        forecast = self._forecast_of(x)
        dead = "safeguard: the load has not moved for many readings, and is taken to stay"
        return decision.from_record(forecast, dead if forecast.dead else None)

    def evidence(self) -> dict[str, Any]:
        """Whether borrowing has helped this series so far: saving, low, high and verdict.

        `saving` is the share of the control's RMSE that day-ahead forecasts have saved, over the
        days that were learned. The control borrows nothing. `low` and `high` bound the saving,
        however often they are read, and `verdict` is "helps", "hurts" or "cannot tell".
        """
        return self._engine.evidence(self._state)

    def debug_one(self, x: dict[Any, Any], decimals: int = 3) -> str:
        """A table of what each named feature adds to the forecast, the largest first."""
        forecast = self._forecast_of(x).prediction
        row = self._engine.rows.of_step(x, after=self._last_tick)
        values, weights, usual = self._engine.contributions(self._state, row)
        parts = [*zip(self.sources._weight_names, values.tolist(), weights.tolist(), strict=True)]
        parts.append(("level" if self._engine.grid.daily else "usual_profile", 1.0, usual))
        parts.append(("learned_correction", 1.0, forecast - usual - values @ weights))
        return decision.contributions(parts, decimals)

    def forecast(
        self,
        days: Any = None,
        coverage: float | list[dict[Any, Any]] = 0.9,
        *,
        quantiles: Iterable[float] | None = None,
        xs: list[dict[Any, Any]] | None = None,
        horizon: int | None = None,
    ) -> list[Any]:
        """Forecast coming steps, in order. Each one's temperature feeds the next one's lags.

        `days` is a list of x, or a table of them. Returns a dict for each, with date (or time),
        forecast, low, high, model and p_value, and with `quantiles`, a dict of those.

        As river's forecasters do, `forecast(3, days)` and `forecast(horizon=3, xs=days)` give the
        first three as plain numbers.
        """
        if (days is None) == (horizon is None):
            raise TypeError("forecast takes either a list of days, or a horizon and xs.")
        if horizon is not None:
            return self._forecast_as_river(horizon, xs)
        if isinstance(days, int | np.integer):
            second = coverage if isinstance(coverage, Sized) else None
            return self._forecast_as_river(int(days), second if xs is None else xs)
        if xs is not None:
            raise TypeError("With xs, the first argument is the number of steps.")
        coverage = checked_coverage(cast(float, coverage))
        rows, grid = self._rows(days), self._engine.grid
        levels, found = None if quantiles is None else checked_levels(quantiles), []
        for row, forecast in zip(rows, self._forecasts(rows).each(), strict=True):
            found.append(forecast.row(grid.stamp, grid.stamp_of(row[TICK]), coverage))
            if levels is not None:
                quantile = forecast.distribution.quantile
                found[-1]["quantiles"] = {level: float(quantile(level)) for level in levels}
        return found

    def _forecast_as_river(self, horizon: int, xs: Any) -> list[float]:
        if not isinstance(horizon, int | np.integer):
            raise TypeError(f"horizon must be a number of steps, but is {horizon!r:.40}.")
        if xs is None or not 0 <= horizon <= len(xs):
            raise ValueError(f"To forecast {horizon} steps, give that many x in xs.")
        table = frames.as_pandas(xs)
        first = list(xs)[:horizon] if table is None else table.head(horizon)
        return [row["forecast"] for row in self.forecast(first)]

    def sample(self, steps: Any, *, n: int = 1000, seed: int | None = 0) -> Array:
        """Draw paths of the load over coming steps, as an array of `n` rows.

        Each step has the distribution that `forecast` gives, and the steps are correlated as this
        series' errors have been. A seed gives the same paths each time, so give each meter its own.
        """
        rows = self._rows(steps)
        draws = checked_draws(n, seed, len(rows))
        return self._paths(rows, "sample").sample(*draws)

    def forecast_total(self, days: Any, coverage: float = 0.9) -> dict[str, float]:
        """The sum over coming steps: forecast, low and high. The bounds are those of the paths."""
        coverage = checked_coverage(coverage)
        return self._paths(self._rows(days), "forecast_total").total().row(coverage)

    def forecast_peak(
        self, steps: Any, *, limit: float | None = None, coverage: float = 0.9
    ) -> dict[str, Any]:
        """The highest load among coming steps: forecast, low, high, time and exceeds.

        `forecast` is the peak's mean, which is above the highest of the steps' own forecasts.
        `time` is the likeliest step of the peak. `exceeds` is the chance that some step is above
        `limit`, and is None without one.
        """
        coverage, limit, rows = checked_coverage(coverage), checked_limit(limit), self._rows(steps)
        peak, place = self._paths(rows, "forecast_peak").peak()
        return peak.row(coverage) | {
            "time": self._engine.grid.stamp_of(rows[place][TICK]),
            "exceeds": None if limit is None else peak.chance_above(limit),
        }

    def _paths(self, rows: list[Row], caller: str) -> Paths:
        if not rows:
            raise ValueError(f"{caller} needs at least one step.")
        steps = self._forecasts(rows, stacklevel=5).distribution
        return self._engine.paths(self._state, np.array(rows, float), steps)

    def _rows(self, days: Any) -> list[Row]:
        if isinstance(days, Mapping):
            raise TypeError("forecast takes a list of days. For one day, pass [x].")
        if not isinstance(days, list) and (table := frames.as_pandas(days)) is not None:
            names = {} if self._engine.grid.stamp in table else {"ds": self._engine.grid.stamp}
            days = table.rename(columns=names).to_dict("records")
        return self._engine.rows.of_steps(days, self._last_tick)

    def save(self, path: StrPath) -> None:
        """Write the model to a file, atomically. `streamgain.restore` reads it."""
        header, arrays = {"warned": self._warned}, self._engine.encode_state(self._state)
        for more_header, more_arrays in (self._engine.sources.encode(), self._engine.encode()):
            header, arrays = header | more_header, arrays | more_arrays
        with atomic_write(path) as file:
            _archive.write(file, _archive.Contents("LoadForecaster", header, arrays))

    def _resume(self, engine: Engine, arrays: dict[str, Any]) -> None:
        self._engine, self._state = engine, engine.decode_state(arrays)
        self._last_tick = engine.last_tick(self._state)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds named arrays and their version, as a saved file does."""
        kept = {name: value for name, value in vars(self).items() if name != "_state"}
        arrays = _archive.compact(self._engine.encode_state(self._state))
        return kept | {"_stored": (_archive.VERSION, arrays)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        version = state.get("_stored", (1,))[0]
        _archive.check_version(version, "This pickle")
        if version < _archive.VERSION:
            state = migration.unpickled_forecaster(state)
        vars(self).update(state)
        self._resume(self._engine, vars(self).pop("_stored")[1])

    def _forecast_of(self, x: Any) -> Forecast:
        row = self._engine.rows.of_step(x, math.nan, self._last_tick)
        return self._forecasts([row], stacklevel=5).each()[0]

    def _forecasts(self, rows: list[Row], stacklevel: int = 4) -> Forecasts:
        if rows and rows[0][TICK] <= self._last_tick:
            self._refuse_order(rows[0], "forecast")
        forecasts = self._engine.run(self._state, rows)
        if rows and rows[-1][TICK] - self._last_tick > FAR * self._engine.grid.day_ticks:
            for note in self._engine.doubts(self._state, np.array(rows, float)):
                _say_once(note)
        if forecasts.other_unit:
            self._warn_of_unit(stacklevel)
        return forecasts

    def _refuse_order(self, row: Row, verb: str) -> None:
        grid = self._engine.grid
        order = "days in date" if grid.daily else "steps in time"
        back = "" if grid.daily or grid.timezone else " If the clocks went back, give timezone."
        raise ValueError(
            f"Cannot {verb} {grid.stamp_of(row[TICK])}: the forecaster has already learned up to "
            f"{grid.stamp_of(self._last_tick)}. Give {order} order, once each; for late or "
            f"corrected readings, replay them on a clone or use streamgain.Feed.{back}"
        )

    def _warn_of_inputs(self, x: Any) -> None:
        if unused := self._engine.rows.unused(x):
            self._warned_of_inputs = True
            warnings.warn(
                f"The forecaster cannot use {listing(unused)}, which its sources did not have. "
                "Only irradiance and cloud_cover need no such history.",
                stacklevel=3,
            )

    def _warn_of_unit(self, stacklevel: int) -> None:
        if not self._warned:
            self._warned = True
            warnings.warn(self._engine.unit_warning, stacklevel=stacklevel)


def restored(contents: _archive.Contents) -> LoadForecaster:
    if contents.version < _archive.VERSION:
        contents = migration.saved_forecaster(contents)
    header, arrays = contents.header, contents.arrays
    engine = Engine.decode(LoadSources.decode(header, arrays), header, arrays)
    forecaster = LoadForecaster(engine.sources, **header["options"])
    forecaster._warned = header["warned"]
    forecaster._resume(engine, arrays)
    return forecaster


def _fit(
    table: Any, country: str | None, timezone: str | None, fahrenheit: bool | None
) -> LoadSources:
    data = split(table, country, timezone=timezone)
    return panel_for(data, fahrenheit, targets=False, name_inputs=False).sources()
