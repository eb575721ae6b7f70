"""From intervals to a tidy table of hours, half hours or quarter hours."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..intervals.model import (
    DAYS,
    EPOCH,
    JITTER,
    SPAN,
    WEATHER_FORECAST,
    Found,
    Intervals,
    Readings,
    firsts,
)
from ..intervals.settle import Settler
from ..options import Options
from ..tables.table import Floats
from ..text.channels import Quantity
from ..text.dates import Ints
from ..text.stamps import DAY, HOUR
from . import account
from .net import pair_exports
from .rescale import by_values
from .summary import Summary, empty, netted
from .tidy import own_stations

LONGEST_BRIDGE = 6 * HOUR  # Weather is interpolated across no longer gap.
KNOWN_POWER = 0.5  # The share of a step for which an irregular power must be known.


class Steps(NamedTuple):
    """One series' steps, by the local clock. A repeated hour's second pass is a second late."""

    times: Ints
    values: Floats


def table(found: Found, weather: Found | None, options: Options) -> pd.DataFrame:
    pair_exports(found)
    settler = Settler(found.load, options.step, is_load=True)
    summary, loads = empty(settler), {}
    for meter, own in _meters(settler, summary):
        quantity = settler.tracks[settler.leaders[meter]].channel.quantity
        loads[meter] = _load(settler.names[meter], own, quantity, options, summary)
    if not loads:
        raise ValueError("The load is empty in every row.")
    outside = _weather(weather.stations) if weather else {}
    inputs = {name: _weather(parts) for name, parts in found.own.items()}
    layers = [inputs.pop("temperature", {})]
    for source, stations in ((found, _weather(found.stations)), (weather, outside)):
        if source and stations:
            layers.append(_of_each(stations, source.numbered_stations, settler.names, options))
    if weather and (expected := _weather(weather.own.get(WEATHER_FORECAST, []))):
        inputs[WEATHER_FORECAST] = _of_each(
            expected, weather.numbered_stations, settler.names, options
        )
    frames: list[pd.DataFrame] = []
    for meter, days in enumerate(_days(settler)):
        name = settler.names[meter]
        known = (
            own
            for layer in (*layers, inputs.get(WEATHER_FORECAST, {}))
            for own in layer.get(name, ())
        )
        end = max((int(own.starts[-1] + own.lengths[-1]) for own in known), default=0)
        load = loads.get(meter, Steps(np.empty(0, np.int64), np.empty(0)))
        times, column = _times(days, load.times, end, options)
        frame = {"time": column, "series": name, "load": _at(load, times, options)}
        frame["temperature"] = np.full(len(times), np.nan)
        for layer in layers:  # A later one takes precedence.
            degrees = _sampled(layer.get(name, []), times, options.step)
            frame["temperature"] = np.where(np.isnan(degrees), frame["temperature"], degrees)
        if (
            weather
            and not frames
            and np.isnan(_sampled(layers[-1].get(name, []), times, options.step)).all()
        ):
            raise ValueError("The --temperature file has no usable day in the load's span.")
        frame |= {
            key: _sampled(own.get(name, []), times, options.step) for key, own in inputs.items()
        }
        frames.append(pd.DataFrame(frame))
    result = pd.concat(frames, ignore_index=True)
    _describe(result, summary, options)
    return result


def _meters(settler: Settler, summary: Summary) -> Iterator[tuple[int, Intervals]]:
    for block in netted(settler, summary):
        heads = firsts(block.starts // SPAN).tolist()
        for head, end in zip(heads, [*heads[1:], None], strict=True):
            own = block.take(slice(head, end))
            yield int(settler.meters[own.starts[0] // SPAN]), own._replace(starts=own.starts % SPAN)


def _days(settler: Settler) -> list[Ints]:
    """Each meter's days that have a row."""
    tracks, days = np.divmod(np.concatenate(settler.days), DAYS)
    keys = np.unique(settler.meters[tracks] * DAYS + days)
    return np.split(keys % DAYS, keys.searchsorted(np.arange(1, len(settler.names)) * DAYS))


def _load(
    name: str, own: Intervals, quantity: Quantity, options: Options, summary: Summary
) -> Steps:
    step, longest = options.step, int(own.lengths.max())
    across = (own.starts + JITTER) % step + own.lengths > step + 2 * JITTER
    if longest > step or across.mean() > 0.5:
        raise ValueError(
            f"{name!r} has readings of {account.duration(longest)}, which do not fit into steps of "
            f"{account.duration(step)} on the local clock. Ask for a longer step with --every."
        )
    if quantity is Quantity.UNKNOWN and np.ptp(own.lengths) and 0 not in summary.steps:
        quantity = by_values(own)
    summed = quantity in (Quantity.ENERGY, Quantity.COUNT) or options.daily == "sum"
    again = np.append(False, own.starts[1:] == own.starts[:-1])
    times, rows = np.unique((own.starts + JITTER) // step * step + again, return_inverse=True)
    covered = np.bincount(rows, own.lengths)
    if longest < step or 0 in summary.steps:
        options.note(f"Finer readings were {'summed' if summed else 'averaged'}. See --values.")
    values = np.bincount(rows, own.values * (1 if summed else own.lengths / covered[rows]))
    whole = covered >= step * (KNOWN_POWER if 0 in summary.steps and not summed else 1)
    summary.tally["incomplete"] += int((~whole).sum())
    return Steps(times, np.where(whole, values, np.nan))


def _times(days: Ints, read: Ints, end: int, options: Options) -> tuple[Ints, Any]:
    """A series' steps from its first reading on, as `Steps` has them and as a table's column.

    They go on after its last reading for as long as there is weather.
    """
    step = options.step
    first, last = (read[0], max(read[-1] + 1, end)) if len(read) else (days[0] * DAY, end)
    days = np.union1d(days, np.arange(days[-1], (last - 1) // DAY + 1))
    times = np.add.outer(days * DAY, np.arange(0, DAY, step)).ravel()
    times = times[(times >= first // step * step) & (times < last)]
    column = pd.DatetimeIndex(((times - EPOCH) * 10**6).astype("datetime64[us]"))
    if not options.timezone:
        return times, column
    passes = [
        column.tz_localize(
            options.timezone, ambiguous=np.full(len(times), summer), nonexistent="NaT"
        )
        for summer in (True, False)
    ]
    exists, twice = passes[0].notna(), passes[0] < passes[1]
    both = passes[0][exists].append(passes[1][twice])
    order = both.argsort()
    return np.append(times[exists], times[twice] + 1)[order], both[order]


def _at(load: Steps, times: Ints, options: Options) -> Floats:
    values = pd.Series(load.values, load.times)
    if options.timezone:
        lost = values.dropna().index.difference(pd.Index(times))
        if len(lost):
            options.note(f"Readings at times that {options.timezone}'s clocks skip were left out.")
    elif (load.times % options.step).any():
        options.note("An hour that the clocks repeated is one mean. To keep both, give --timezone.")
        values = values.groupby(load.times // options.step * options.step).mean()
    return np.asarray(values.reindex(times), float)


def _weather(parts: Sequence[Readings]) -> dict[str, list[Intervals]]:
    if not parts:
        return {}
    settler = Settler(parts, DAY, is_load=False)
    return {settler.names[meter]: [own] for meter, own in _meters(settler, empty(settler))}


def _of_each(
    stations: dict[str, list[Intervals]], numbered: bool, names: list[str], options: Options
) -> dict[str, list[Intervals]]:
    """The stations that each series takes the mean of."""
    if matched := own_stations(list(stations), numbered, names, options):
        by_spelling = dict(zip(matched[0], stations.values(), strict=True))
        return {name: by_spelling[own] for name, own in zip(names, matched[1], strict=True)}
    every = [own for group in stations.values() for own in group]
    return dict.fromkeys(names, every)


def _sampled(stations: list[Intervals], times: Ints, step: int) -> Floats:
    columns = {i: _on_grid(own, times, step) for i, own in enumerate(stations)}
    if len(columns) == 1:
        return columns[0]
    return pd.DataFrame(columns, range(len(times)), dtype=float).mean(axis=1).to_numpy()


def _on_grid(own: Intervals, times: Ints, step: int) -> Floats:
    """Finer readings are averaged, coarser ones interpolated, and a day's value holds all day."""
    again = np.append(False, own.starts[1:] == own.starts[:-1])
    latest = np.maximum(own.starts.searchsorted(times, "right") - 1, 0)
    after = np.minimum(latest + 1, len(own.starts) - 1)
    since, length = times - own.starts[latest], own.lengths[latest]
    values = np.where((since >= 0) & (since < length), own.values[latest], np.nan)
    bridged = (
        (own.starts[after] - own.starts[latest] <= LONGEST_BRIDGE) & (after > latest) & (since >= 0)
    )
    coarse = bridged & ((length > step) | (since % step > 1))
    values[coarse] = np.interp(times[coarse], own.starts, own.values)
    finer = own.lengths <= step
    means = pd.Series(own.values[finer]).groupby((own.starts // step * step + again)[finer]).mean()
    found = means.reindex(times).to_numpy()
    return np.where(np.isnan(found), values, found)


def _describe(result: pd.DataFrame, summary: Summary, options: Options) -> None:
    account.quantities(summary, options)
    steps = " or ".join(map(account.duration, sorted(summary.steps)[:4]))
    first, last = (f"{time:%F %R}" for time in result["time"].agg(["min", "max"]))
    wanted = account.duration(options.step)
    made = "" if summary.steps == {options.step} else f", made into steps of {wanted}"
    options.note(f"{len(summary.names):,} series, {first} to {last}; step {steps}{made}.")
    unknown = result["temperature"].isna()
    counts = {"Steps left empty for too few readings": summary.tally["incomplete"]}
    account.events(
        summary,
        counts | {"Steps without a temperature": unknown.sum() * (not unknown.all())},
        options,
    )
    if unknown.all():
        options.note("No temperature was found. Forecasts are better with --temperature.")
