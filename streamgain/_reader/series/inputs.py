"""The table's columns beside the load: where each comes from, and which source prevails."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._text import listing
from ..intervals.model import WHOLE_DAY, Collected, Readings
from ..layouts.layout import TEMPERATURE, WEATHER_FORECAST
from ..options import ReadOptions
from ..text import words
from ..text.arrays import Floats
from ..text.stamps import DAY


class InputLayer(NamedTuple):
    """One source of readings for a column. A later layer's values override an earlier one's."""

    column: str
    parts: Sequence[Readings]
    of_stations: bool = False  # If False, its tracks are named as the series are.
    numbered: bool = False  # Numbered stations are not matched with numbered series.
    outside: bool = False  # The readings come from a --temperature file.


def layers(found: Collected, weather: Collected) -> list[InputLayer]:
    every = [InputLayer(column, parts) for column, parts in found.inputs.items()]
    every.append(InputLayer(TEMPERATURE, found.stations, True, found.numbered_stations))
    predicted = [part for part in weather.stations if is_forecast(part)]
    observed = [part for part in weather.stations if not is_forecast(part)]
    pairs = *weather.inputs.items(), (TEMPERATURE, predicted), (TEMPERATURE, observed)
    every += [InputLayer(*pair, True, weather.numbered_stations, outside=True) for pair in pairs]
    return [layer for layer in every if layer.parts]


def is_forecast(part: Readings) -> bool:
    return all(words.names_forecast(track.name) for track in part.tracks)


def warn_of_clocks(found: Collected, weather: Collected, options: ReadOptions) -> None:
    """Warn if only one of the load and the weather is in UTC, and the time of day matters.

    A shift of some hours hardly changes a day's mean temperature, but does change an hour's.
    """

    def in_utc(part: Readings) -> bool:
        return part.stamps.offsets is not None and not part.stamps.offsets.any()

    timed = options.step < DAY or options.time_of_day is not None
    parts = [*weather.stations, *(part for parts in weather.inputs.values() for part in parts)]
    stations = {in_utc(part) for part in parts if part.stamps.meaning != WHOLE_DAY}
    if timed and not options.timezone and stations - {in_utc(found.load[0])}:
        options.note(
            "warning: Of the load and the weather, only one is stamped in UTC, so they may be "
            "joined some hours apart. Give --timezone."
        )


def matched(
    layer: InputLayer, names: list[str], series: list[str], options: ReadOptions
) -> list[int] | None:
    """Return each series' index in the layer's `names`, or -1 where it has none.

    The result is None if every series is to take the mean of the layer's stations.
    """
    if not layer.of_stations:
        return _places(names, series)
    what = TEMPERATURE if layer.column == WEATHER_FORECAST else layer.column
    for spelling in () if layer.numbered else (str, words.stem):
        stations, wanted = list(map(spelling, names)), list(map(spelling, series))
        if set(stations) == set(wanted) and len(set(stations)) == len(names) == len(series) > 1:
            options.note(f"Each series has its own {what}.")
            return _places(stations, wanted)
    if names[1:]:
        options.note(f"The {what} is the mean of {listing(names, 4)}.")
    return None


def _places(names: Sequence[object], wanted: Sequence[object]) -> list[int]:
    places = {name: i for i, name in enumerate(names)}
    return [places.get(name, -1) for name in wanted]


def columns(every: list[InputLayer], values: list[Floats], rows: int) -> dict[str, Floats]:
    """Merge the layers' `values`, which are aligned with the table's rows, into columns."""
    found = {TEMPERATURE: np.full(rows, np.nan)}
    given = [column for layer, column in zip(every, values, strict=True) if layer.outside]
    if given and np.isnan(given).all():
        raise ValueError(
            "The --temperature file has no usable day in the load's span. If it is a typical year, "
            "give a --layout file with the lines weather = true and year = the load's."
        )
    for layer, column in zip(every, values, strict=True):
        found[layer.column] = np.where(np.isnan(column), found.get(layer.column, np.nan), column)
    return found
