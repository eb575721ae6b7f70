"""Joining the days of load and of weather in one tidy table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._text import listing
from ..intervals.model import DAYS, EPOCH, WEATHER_FORECAST, Found
from ..options import Options
from ..tables.table import Floats
from ..text import words
from ..text.dates import Ints
from ..text.stamps import DAY, HOUR
from .account import describe
from .daily import Rule
from .net import pair_exports
from .summary import Summary, summarise


def table(found: Found, weather: Found | None, options: Options) -> pd.DataFrame:
    pair_exports(found)
    slack = 1 if options.daily == "sum" else HOUR
    load = summarise(found.load, Rule(options.daily, options.time_of_day, slack), is_load=True)
    describe(load, options)
    lenient = Rule("mean", options.time_of_day, 6 * HOUR + 1)
    keys, outside = load.keys, None
    if weather:
        outside = summarise(weather.stations, lenient)
        every = [outside, *(summarise(parts, lenient) for parts in weather.own.values())]
        coming = np.unique(
            np.concatenate([own.keys[~np.isnan(own.values)] for own in every]) % DAYS
        )
        coming = coming[coming > (keys % DAYS).max()]
        keys = np.sort(np.append(keys, np.add.outer(np.arange(len(load.names)) * DAYS, coming)))
    columns = {
        "load": _look_up(load.keys, load.values, keys),
        "temperature": np.full(len(keys), np.nan),
    }
    for name, parts in found.own.items():
        own = summarise(parts, lenient)
        columns[name] = _by_series(own, own.names, load.names, keys)
    if weather and (parts := weather.own.get(WEATHER_FORECAST, [])):
        days = summarise(parts, lenient)
        expected = _from_stations(days, weather.numbered_stations, load.names, keys, options)
        columns[WEATHER_FORECAST] = np.where(
            np.isnan(expected), columns.get(WEATHER_FORECAST, np.nan), expected
        )
    layers = []
    if found.stations:
        days = summarise(found.stations, lenient)
        layers.append(_from_stations(days, found.numbered_stations, load.names, keys, options))
    if weather and outside:
        layers.append(_from_stations(outside, weather.numbered_stations, load.names, keys, options))
        if np.isnan(layers[-1]).all():
            raise ValueError("The --temperature file has no usable day in the load's span.")
    for degrees in layers:  # A later one takes precedence.
        columns["temperature"] = np.where(np.isnan(degrees), columns["temperature"], degrees)
    unknown = np.isnan(columns["temperature"])
    if unknown.all():
        options.note("No temperature was found. Forecasts are better with --temperature.")
    elif unknown.any():
        options.note(f"Days without a temperature: {unknown.sum():,}.")
    names = pd.Index(load.names).take(keys // DAYS)
    return pd.DataFrame({"date": _dates(keys).astype("datetime64[us]"), "series": names} | columns)


def _dates(keys: Ints) -> "np.ndarray[tuple[int], np.dtype[np.datetime64]]":
    return (keys % DAYS - EPOCH // DAY).astype("datetime64[D]")


def _look_up(keys: Ints, values: Floats, wanted: Ints) -> Floats:
    places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[places] == wanted, values[places], np.nan)


def _by_series(days: Summary, own: Sequence[object], names: Sequence[object], keys: Ints) -> Floats:
    codes = {name: code for code, name in enumerate(own)}
    theirs = np.array([codes.get(name, -1) for name in names], np.int64)
    return _look_up(days.keys, days.values, theirs[keys // DAYS] * DAYS + keys % DAYS)


def own_stations(
    stations: list[str], numbered: bool, names: list[str], options: Options
) -> tuple[list[object], list[object]] | None:
    """The stations' and the series' names, spelt alike, if they match. Else they are averaged."""
    for spelling in () if numbered else (str, words.stem):
        own: list[object] = list(map(spelling, stations))
        wanted: list[object] = list(map(spelling, names))
        if set(own) == set(wanted) and len(set(own)) == len(own) == len(wanted) > 1:
            options.note("Each series has its own temperature.")
            return own, wanted
    if stations[1:]:
        options.note(f"The temperature is the mean of {listing(stations, 4)}.")
    return None


def _from_stations(
    days: Summary, numbered: bool, names: list[str], keys: Ints, options: Options
) -> Floats:
    if own := own_stations(days.names, numbered, names, options):
        return _by_series(days, *own, keys)
    means = pd.Series(days.values).groupby(days.keys % DAYS).mean()
    return _look_up(means.index.to_numpy(), np.asarray(means, float), keys % DAYS)
