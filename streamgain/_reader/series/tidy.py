"""Joining the days of load and of weather in one tidy table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._text import listing
from ..intervals.guess import Found
from ..intervals.timeline import EPOCH
from ..options import Options
from ..tables.table import Floats
from ..text import words
from ..text.dates import Ints
from ..text.stamps import DAY, HOUR
from .daily import DAYS, Daily, Rule, summarise


def table(found: Found, weather: Found | None, options: Options) -> pd.DataFrame:
    slack = 1 if options.daily == "sum" else HOUR
    load = summarise(found.load, Rule(options.daily, options.time_of_day, slack))
    _describe(load, options)
    lenient = Rule("mean", options.time_of_day, 6 * HOUR + 1)
    keys, outside = load.keys, None
    if weather:
        outside = summarise(weather.stations, lenient)
        coming = np.unique(outside.keys[~np.isnan(outside.values)] % DAYS)
        coming = coming[coming > (keys % DAYS).max()]
        keys = np.sort(np.append(keys, np.add.outer(np.arange(len(load.names)) * DAYS, coming)))
    columns = {
        "load": _look_up(load.keys, load.values, keys),
        "temperature": np.full(len(keys), np.nan),
    }
    for name, parts in found.own.items():
        own = summarise(parts, lenient)
        columns[name] = _by_series(own, own.names, load.names, keys)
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


def _by_series(days: Daily, own: Sequence[object], names: Sequence[object], keys: Ints) -> Floats:
    codes = {name: code for code, name in enumerate(own)}
    theirs = np.array([codes.get(name, -1) for name in names], np.int64)
    return _look_up(days.keys, days.values, theirs[keys // DAYS] * DAYS + keys % DAYS)


def _from_stations(
    days: Daily, numbered: bool, names: list[str], keys: Ints, options: Options
) -> Floats:
    for spelling in () if numbered else (str, words.stem):
        own, wanted = list(map(spelling, days.names)), list(map(spelling, names))
        if set(own) == set(wanted) and len(set(own)) == len(own) == len(wanted) > 1:
            options.note("Each series has its own temperature.")
            return _by_series(days, own, wanted, keys)
    if days.names[1:]:
        options.note(f"The temperature is the mean of {listing(days.names, 4)}.")
    means = pd.Series(days.values).groupby(days.keys % DAYS).mean()
    return _look_up(means.index.to_numpy(), np.asarray(means, float), keys % DAYS)


def _describe(load: Daily, options: Options) -> None:
    if not load.steps:
        raise ValueError("The load is empty in every row.")
    series, dates = load.keys // DAYS, _dates(load.keys)
    gaps = np.diff(load.keys)[np.diff(series) == 0]
    if len(gaps) >= 3 and gaps.min() >= 7 and load.steps == {DAY}:
        raise ValueError(
            f"Readings are {gaps.min()} or more days apart, and a day is the longest step. "
            "If day and month are swapped, give --date-order."
        )
    steps = " or ".join(map(_duration, sorted(load.steps)[:4]))
    summary = (
        f"the reading at {options.daily}" if options.time_of_day is not None else options.daily
    )
    how = "" if load.steps == {DAY} else f"; daily value: {summary}"
    options.note(f"{len(load.names):,} series, {dates.min()} to {dates.max()}; step {steps}{how}.")
    empty, incomplete = np.isnan(load.values).sum() + (gaps - 1).sum(), load.counts["incomplete"]
    counts = {
        "Days left empty for too few readings": incomplete,
        "Days with no reading": empty - incomplete,
        "Days with a repeated hour, as clocks went back": load.counts["long"],
        "Repeated readings dropped": load.counts["repeated"],
    }
    for what, count in counts.items():
        if count:
            options.note(f"{what}: {count:,}.")


def _duration(seconds: int) -> str:
    if seconds == DAY:
        return "1 day"
    return f"{seconds // HOUR} h" if seconds % HOUR == 0 else f"{seconds / 60:g} min"
