"""The columns of a row, which is one checked step as the compiled code reads it.

A row holds the step's tick and load, its place on the grid, the calendar's flags, and then its
inputs, each beside its forecast twin. An input that every forecaster understands is an entry in
`BUILT_IN`. That entry gives it its two columns in rows, tables, messages and the feed's storage.
"""

import dataclasses
import functools
import math
from collections.abc import Collection, Sequence

# Only append to it: stored readings keep this order.
BUILT_IN = ("temperature", "irradiance", "cloud_cover")


def forecast_name_of(name: str) -> str:
    """The name of an input's forecast, which stands in while the input itself is not known."""
    return f"{name}_forecast"


BUILT_IN_COLUMNS = tuple(column for name in BUILT_IN for column in (name, forecast_name_of(name)))

TICK, LOAD, DAY, SLOT, DAY_OFF, HOLIDAY, NEAR_HOLIDAY, BRIDGE, YEAR_END, WEEKDAY, INPUTS = range(11)
CALENDAR = slice(DAY_OFF, INPUTS)
EXTRAS = INPUTS + len(BUILT_IN_COLUMNS)  # The first of the further inputs that a history brought.


def column_of(name: str) -> int:
    return INPUTS + BUILT_IN_COLUMNS.index(name)


TEMPERATURE, TEMPERATURE_FORECAST = column_of("temperature"), column_of("temperature_forecast")
IRRADIANCE, IRRADIANCE_FORECAST = column_of("irradiance"), column_of("irradiance_forecast")
CLOUD, CLOUD_FORECAST = column_of("cloud_cover"), column_of("cloud_cover_forecast")
SUN_MEASURED, SUN_FORECASTS = [IRRADIANCE, CLOUD], [IRRADIANCE_FORECAST, CLOUD_FORECAST]
# A stored reading has a load, a temperature and the further inputs. These may follow, and then the
# further inputs' forecasts.
OPTIONAL = BUILT_IN_COLUMNS[1:]


def further_inputs(names: Collection[str], kept: Collection[str] = ()) -> tuple[str, ...]:
    """Those of a history's numeric columns that are neither built in, nor the forecast of another.

    Sources that were stored earlier may have taken such a column for a further input. It is `kept`.
    """
    known = {
        *BUILT_IN_COLUMNS,
        *(forecast_name_of(n) for n in names if not n.endswith("_forecast")),
    }
    return tuple(sorted(name for name in names if name in kept or name not in known))


@dataclasses.dataclass(frozen=True)
class Schema:
    """The inputs of one set of sources: the built-in ones, and the further ones of its history."""

    extras: tuple[str, ...] = ()

    @property
    def width(self) -> int:
        return EXTRAS + 2 * len(self.extras)

    @functools.cached_property
    def inputs(self) -> tuple[str | None, ...]:
        """The name that fills each column from INPUTS on, or None if the column stays empty.

        Sources that were fitted before an input was built in took it for a further input. It keeps
        that further column for them, and its built-in column stays empty.
        """
        further: list[str | None] = []
        for name in self.extras:
            twin = forecast_name_of(name)
            further += [name, None if twin in self.extras else twin]
        return (*(None if name in further else name for name in BUILT_IN_COLUMNS), *further)

    @functools.cached_property
    def stored_columns(self) -> list[int]:
        """The columns that are stored of a reading, in their stored order."""
        further, twins = (range(first, self.width, 2) for first in (EXTRAS, EXTRAS + 1))
        return [LOAD, TEMPERATURE, *further, *map(column_of, OPTIONAL), *twins]

    @functools.cached_property
    def stored_names(self) -> tuple[str, ...]:
        return ("load", "temperature", *self.extras, *OPTIONAL, *map(forecast_name_of, self.extras))


def trimmed(values: Sequence[float]) -> tuple[float, ...]:
    """A reading's stored values, without the empty ones that follow its load and temperature."""
    end = len(values)
    while end > 2 and math.isnan(values[end - 1]):
        end -= 1
    return tuple(values[:end])
