"""From readings to a tidy table of days."""

import datetime

import numpy as np
import pandas as pd

from ..intervals.model import DAYS, EPOCH, Collected
from ..layouts.layout import IRRADIANCES
from ..options import PAST_WEATHER_DAYS, ReadOptions
from ..text.arrays import Floats, Ints
from ..text.stamps import DAY, HOUR
from . import account, inputs
from .summary import DailyRule, DailySummary, summarise

WEATHER_SLACK = 6 * HOUR + 1  # A day's mean temperature needs 18 hours.
WEEK = 7  # Readings that are always at least this many days apart are weekly or monthly.
FEWEST_SCATTERED, MONTH = 5, 28  # Days in a row look so if their date is read in a wrong order.
OF_MEANS = "For each day's total give --daily sum, and for hours --every 1h."


def table(found: Collected, weather: Collected, options: ReadOptions) -> pd.DataFrame:
    slack = 1 if options.daily == "sum" else HOUR
    load = summarise(found.load, DailyRule(options.daily, options.time_of_day, slack), is_load=True)
    _describe(load, options)
    names, layers = load.meters.names, inputs.layers(found, weather)
    lenient = DailyRule("mean", options.time_of_day, WEATHER_SLACK)
    summaries = {
        i: summarise(layer.parts, lenient._replace(of_sunlight=layer.column in IRRADIANCES))
        for i, layer in enumerate(layers)
    }
    keys = _with_coming_days(load, [summaries[i] for i in summaries if layers[i].outside], options)
    values = [
        _of_series(summary, inputs.matched(layers[i], summary.meters.names, names, options), keys)
        for i, summary in summaries.items()
    ]
    columns = inputs.columns(layers, values, len(keys))
    account.weather(columns, options)
    dates = (keys % DAYS - EPOCH // DAY).astype("datetime64[D]").astype("datetime64[us]")
    series, loads = pd.Index(names).take(keys // DAYS), _look_up(load.keys, load.values, keys)
    return pd.DataFrame({"date": dates, "series": series, "load": loads} | columns)


def _with_coming_days(
    load: DailySummary, weather: list[DailySummary], options: ReadOptions
) -> Ints:
    """Return the load's keys, extended for every series by the later days that have weather."""
    if not weather:
        return load.keys
    days = np.unique(np.concatenate([one.keys[~np.isnan(one.values)] % DAYS for one in weather]))
    series = np.arange(len(load.meters.names)) * DAYS
    coming = np.add.outer(series, days[days > (load.keys % DAYS).max()])
    keys = np.append(load.keys, coming)
    if options.past_weather:
        firsts = load.keys[np.unique(load.keys // DAYS, return_index=True)[1]]
        before = firsts[:, None] % DAYS - days
        is_wanted = (before > 0) & (before <= PAST_WEATHER_DAYS)
        keys = np.append(keys, (firsts[:, None] - before)[is_wanted])
    return np.sort(keys)


def _of_series(days: DailySummary, places: list[int] | None, keys: Ints) -> Floats:
    if places is None:
        means = pd.Series(days.values).groupby(days.keys % DAYS).mean()
        return _look_up(means.index.to_numpy(), np.asarray(means, float), keys % DAYS)
    return _look_up(days.keys, days.values, np.array(places)[keys // DAYS] * DAYS + keys % DAYS)


def _look_up(keys: Ints, values: Floats, wanted: Ints) -> Floats:
    places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[places] == wanted, values[places], np.nan)


def _describe(load: DailySummary, options: ReadOptions) -> None:
    meters = load.meters
    account.require_load(meters)
    series, days = np.divmod(load.keys, DAYS)
    gaps = np.diff(load.keys)[np.diff(series) == 0]
    if len(gaps) >= 3 and gaps.min() >= WEEK and meters.steps == {DAY}:
        raise ValueError(
            f"Readings are {gaps.min()} or more days apart, and a day is the longest step. "
            "Give monthly readings to forecast as --bills. If day and month are swapped, give "
            "--date-order."
        )
    if len(gaps) >= FEWEST_SCATTERED and np.median(gaps) >= MONTH:
        options.note("warning: Most days are a month or more apart. Are the dates read rightly?")
    summary = options.daily if options.time_of_day is None else f"the reading at {options.daily}"
    first, last = map(datetime.date.fromordinal, (int(days.min()), int(days.max())))
    account.load(meters, f"{first} to {last}", f"; daily value: {summary}", options)
    if options.daily == "mean" and min(meters.steps, default=options.step) < options.step:
        options.note(OF_MEANS)
