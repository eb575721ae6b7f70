"""The columns of a row, which is one checked step as the compiled code reads it.

A row holds the step's tick and load, its place on the grid, the calendar's flags, and then its
inputs. An input that every forecaster understands is an entry in `BUILT_IN`. That entry gives it
a column, and one for its forecast twin, in rows, tables, messages and the feed's storage.
"""

import dataclasses
import functools
import math
from collections.abc import Sequence

BUILT_IN = ("temperature",)  # Only append to it: stored readings keep this order.


def forecast_name_of(name: str) -> str:
    """The name of an input's forecast, which stands in while the input itself is not known."""
    return f"{name}_forecast"


BUILT_IN_COLUMNS = tuple(column for name in BUILT_IN for column in (name, forecast_name_of(name)))

TICK, LOAD, DAY, SLOT, DAY_OFF, HOLIDAY, NEAR_HOLIDAY, BRIDGE, YEAR_END, WEEKDAY, INPUTS = range(11)
CALENDAR = slice(DAY_OFF, INPUTS)
EXTRAS = INPUTS + len(BUILT_IN_COLUMNS)  # The first of the further inputs that a history brought.


def column_of(name: str) -> int:
    return INPUTS + BUILT_IN_COLUMNS.index(name)


TWINS = tuple((column_of(name), column_of(forecast_name_of(name))) for name in BUILT_IN)
TEMPERATURE, TEMPERATURE_FORECAST = TWINS[0]
# A stored reading always has a load, a temperature and the further inputs. These may follow.
OPTIONAL = BUILT_IN_COLUMNS[1:]


@dataclasses.dataclass(frozen=True)
class Schema:
    """The inputs of one set of sources: the built-in ones, and the further ones of its history."""

    extras: tuple[str, ...] = ()

    @property
    def width(self) -> int:
        return EXTRAS + len(self.extras)

    @functools.cached_property
    def inputs(self) -> tuple[str | None, ...]:
        """The name that fills each column from INPUTS on, or None if the column stays empty.

        Sources that were fitted before an input was built in took it for a further input. It keeps
        that further column for them, and its built-in column stays empty.
        """
        return (*(None if name in self.extras else name for name in BUILT_IN_COLUMNS), *self.extras)

    @functools.cached_property
    def stored_columns(self) -> list[int]:
        """The columns that are stored of a reading, in their stored order."""
        return [LOAD, TEMPERATURE, *range(EXTRAS, self.width), *map(column_of, OPTIONAL)]

    @functools.cached_property
    def stored_names(self) -> tuple[str, ...]:
        return ("load", "temperature", *self.extras, *OPTIONAL)


def trimmed(values: Sequence[float]) -> tuple[float, ...]:
    """A reading's stored values, without the empty optional ones at their end."""
    end, least = len(values), len(values) - len(OPTIONAL)
    while end > least and math.isnan(values[end - 1]):
        end -= 1
    return tuple(values[:end])
