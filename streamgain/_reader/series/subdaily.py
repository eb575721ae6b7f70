"""From readings to a tidy table of hours, half hours or quarter hours."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..intervals.model import DAYS, EPOCH, JITTER, SPAN, Collected, Intervals, run_starts
from ..layouts.layout import IRRADIANCES, SUN, TEMPERATURE, WEATHER_FORECAST
from ..options import PAST_WEATHER_DAYS, ReadOptions
from ..text.arrays import Floats, Ints
from ..text.channels import Quantity
from ..text.stamps import DAY, HOUR
from . import account, inputs, irradiance
from .meters import Meters
from .net import KNOWN_POWER
from .rescale import quantity_of, to_common_step

LONGEST_BRIDGE = 6 * HOUR  # Weather is not interpolated across a longer gap.
# One series' values by local time. A repeated hour's second pass is keyed a second late.
StepSeries: TypeAlias = "pd.Series[float]"


def table(found: Collected, weather: Collected, options: ReadOptions) -> pd.DataFrame:
    meters = Meters(found.load, options.step, is_load=True)
    blocks: Iterable[Intervals] = meters
    if options.daily == "sum":
        blocks = (to_common_step(block, meters, to_sum=True) for block in meters)
    loads = {
        meters.builder.tracks[track].name: _load(meters, track, intervals, options)
        for track, intervals in _by_track(blocks)
    }
    account.require_load(meters)
    layers = inputs.layers(found, weather)
    sources = {i: _sources(layer, meters.names, options) for i, layer in enumerate(layers)}
    of_weather = [i for i in sources if layers[i].column in (TEMPERATURE, WEATHER_FORECAST, *SUN)]
    keys = meters.days()
    days = np.split(keys % DAYS, keys.searchsorted(np.arange(1, len(meters.names)) * DAYS))
    frames, values = [], [list[Floats]() for _ in layers]
    for meter, name in enumerate(meters.names):
        stations = [station for i in of_weather for station in sources[i][meter]]
        load = loads.get(name, pd.Series(np.empty(0), np.empty(0, np.int64), dtype=float))
        times, column = _times(days[meter], load.index.to_numpy(), stations, options)
        own = {"time": column, "series": name, "load": _reindexed(load, times, options)}
        frames.append(pd.DataFrame(own))
        for i, layer in enumerate(layers):
            values[i].append(_station_mean(sources[i][meter], times, options.step, layer.column))
    result = pd.concat(frames, ignore_index=True)
    columns = inputs.columns(layers, list(map(np.concatenate, values)), len(result))
    for name in IRRADIANCES:
        if name in columns and np.isnan(columns[name]).all():
            del columns[name]
    span = " to ".join(f"{time:%Y-%m-%d %H:%M}" for time in result["time"].agg(["min", "max"]))
    account.load(meters, span, f", made into steps of {account.duration(options.step)}", options)
    account.weather(columns, options)
    return pd.DataFrame(dict(result) | columns)


def _by_track(blocks: Iterable[Intervals]) -> Iterator[tuple[int, Intervals]]:
    """Yield each meter's first track, and its intervals with times in place of keys."""
    for block in blocks:
        heads = run_starts(block.starts // SPAN).tolist()
        for head, end in zip(heads, [*heads[1:], None], strict=True):
            intervals = block.take(slice(head, end))
            tracks, times = np.divmod(intervals.starts, SPAN)
            yield int(tracks[0]), intervals._replace(starts=times)


def _load(meters: Meters, track: int, intervals: Intervals, options: ReadOptions) -> StepSeries:
    name = meters.builder.tracks[track].name
    step, longest = options.step, int(intervals.lengths.max())
    across = (intervals.starts + JITTER) % step + intervals.lengths > step + 2 * JITTER
    if longest > step and len(intervals.starts) == 1:
        raise ValueError(
            f"{name!r} has one reading, which does not tell how long its interval is. Give at "
            "least two in a row."
        )
    spread = options.spread and step < longest <= HOUR and not (intervals.lengths % step).any()
    if not spread and (longest > step or across.mean() > 0.5):
        remedy = ", or give --spread" if longest <= HOUR and longest % step == 0 else ""
        raise ValueError(
            f"{name!r} has readings of {account.duration(longest)}, which do not fit into steps of "
            f"{account.duration(step)} on the local clock. Ask for a longer step with --every"
            f"{remedy}."
        )
    quantity = quantity_of(meters, track, intervals)
    irregular = meters.are_irregular(np.array([track]))[0]
    summed = quantity in (Quantity.ENERGY, Quantity.COUNT) or options.daily == "sum"
    if spread:
        intervals = _spread(intervals, step, summed)
        how = "shares its energy equally among" if summed else "gives its mean power to each of"
        options.note(f"{name!r} has readings of {account.duration(longest)}. Each {how} its steps.")
    slots = (intervals.starts + JITTER) // step * step + intervals.repeated()
    times, rows = np.unique(slots, return_inverse=True)
    covered = np.bincount(rows, intervals.lengths)
    if longest < step or irregular:
        options.note(f"Finer readings were {'summed' if summed else 'averaged'}. See --values.")
    shares = 1 if summed else intervals.lengths / covered[rows]
    values = np.bincount(rows, intervals.values * shares)
    whole = covered >= step * (KNOWN_POWER if irregular and not summed else 1)
    meters.tally["Steps left empty for too few readings"] += int((~whole).sum())
    return pd.Series(np.where(whole, values, np.nan), times)


def _spread(intervals: Intervals, step: int, summed: bool) -> Intervals:
    counts = intervals.lengths // step
    rows = np.repeat(np.arange(len(counts)), counts)
    into, each = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows], intervals.take(rows)
    values = each.values / counts[rows] if summed else each.values
    return each._replace(starts=each.starts + into * step, lengths=0 * into + step, values=values)


def _times(days: Ints, read: Ints, weather: list[Intervals], how: ReadOptions) -> tuple[Ints, Any]:
    """Return a series' times from its first reading on, as `StepSeries` has them and as a column.

    They go on after its last reading for as long as there is weather.
    """
    step, begin = how.step, min((int(one.starts[0]) for one in weather), default=0)
    end = max((int(one.starts[-1] + one.lengths[-1]) for one in weather), default=0)
    first, last = (read[0], max(read[-1] + 1, end)) if len(read) else (days[0] * DAY, end)
    if how.past_weather and 0 < begin < first:
        first = max(begin, first - PAST_WEATHER_DAYS * DAY)
        days = np.union1d(days, np.arange(first // DAY, days[0]))
    days = np.union1d(days, np.arange(days[-1], (last - 1) // DAY + 1))
    times = np.add.outer(days * DAY, np.arange(0, DAY, step)).ravel()
    times = times[(times >= first // step * step) & (times < last)]
    column = pd.DatetimeIndex(((times - EPOCH) * 10**6).astype("datetime64[us]"))
    if not how.timezone:
        return times, column
    summer = np.ones(len(times), bool)
    passes = [column.tz_localize(how.timezone, one, "NaT") for one in (summer, ~summer)]
    exists, twice = passes[0].notna(), passes[0] < passes[1]
    both = passes[0][exists].append(passes[1][twice])
    order = both.argsort()
    return np.append(times[exists], times[twice] + 1)[order], both[order]


def _reindexed(load: StepSeries, times: Ints, options: ReadOptions) -> Floats:
    if options.timezone and not load.dropna().index.isin(times).all():
        options.note(f"Readings at times that {options.timezone}'s clocks skip were left out.")
    if not options.timezone and (load.index % options.step).any():
        options.note("An hour that the clocks repeated is one mean. To keep both, give --timezone.")
        load = load.groupby(load.index // options.step * options.step).mean()
    return np.asarray(load.reindex(times), float)


def _sources(
    layer: inputs.InputLayer, series: list[str], options: ReadOptions
) -> list[list[Intervals]]:
    """Return, for each series, the layer's stations whose mean it takes."""
    meters = Meters(layer.parts, DAY)
    found = {int(meters.builder.meters[track]): intervals for track, intervals in _by_track(meters)}
    if layer.column in IRRADIANCES and max(meters.steps, default=0) > irradiance.LONGEST_READING:
        options.note(f"A day's {layer.column} does not tell its hours', so it was left out.")
    places = inputs.matched(layer, meters.names, series, options)
    if places is None:
        return [list(found.values())] * len(series)
    return [[found[place]] if place in found else [] for place in places]


def _station_mean(stations: list[Intervals], times: Ints, step: int, column: str) -> Floats:
    resampled = irradiance.on_steps if column in IRRADIANCES else _resampled
    columns = {i: resampled(station, times, step) for i, station in enumerate(stations)}
    if len(columns) == 1:
        return columns[0]
    return pd.DataFrame(columns, range(len(times)), dtype=float).mean(axis=1).to_numpy()


def _resampled(station: Intervals, times: Ints, step: int) -> Floats:
    """Finer readings are averaged, coarser ones interpolated, and a day's value holds all day."""
    latest = np.maximum(station.starts.searchsorted(times, "right") - 1, 0)
    after = np.minimum(latest + 1, len(station.starts) - 1)
    since, length = times - station.starts[latest], station.lengths[latest]
    values = np.where((since >= 0) & (since < length), station.values[latest], np.nan)
    is_between = (after > latest) & (since >= 0)
    bridged = is_between & (station.starts[after] - station.starts[latest] <= LONGEST_BRIDGE)
    coarse = bridged & ((length > step) | (since % step > 1))
    values[coarse] = np.interp(times[coarse], station.starts, station.values)
    finer = station.lengths <= step
    slots = station.starts // step * step + station.repeated()
    means = pd.Series(station.values[finer]).groupby(slots[finer]).mean()
    found = means.reindex(times).to_numpy()
    return np.where(np.isnan(found), values, found)
