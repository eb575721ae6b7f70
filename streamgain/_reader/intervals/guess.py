"""The readings of a table that follows no specification."""

import dataclasses
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._text import from_cell
from ..tables.table import Table
from ..text import channels, words
from ..text.arrays import Floats, Ints
from ..text.channels import Channel, Quantity
from ..text.degrees import converted
from ..text.stamps import DAY
from ..text.words import ColumnKind
from . import columns, kept_inputs, labels, services, sun
from .layout import Layout, StampedValues
from .model import SUN, TEMPERATURE, WEATHER_FORECAST, WHOLE_DAY, Collected, Readings, Track
from .registers import Role

COLDEST, HOTTEST = -99, 999  # No air is like this in any unit: these are codes for "missing".


class _InputColumn(NamedTuple):
    """The values of a column other than the load, with their scale if they are temperatures."""

    values: Floats
    scale: str = ""


def collect_load(table: Table, found: Collected) -> None:
    layout = Layout(table, ColumnKind.LOAD)
    beside = _columns_beside(layout)
    degrees = columns.temperature_columns(table, _unclaimed(layout, beside), alone=False)
    free = [i for i in _unclaimed(layout, beside) if i not in degrees]
    if layout.spread:
        chosen, taken = [("", Role(), layout.from_period_columns())], layout.spread
    else:
        roles = columns.load_columns(table, free, long=len(layout.names) > 1)
        stamped = layout.from_columns([table.numbers(i, list(roles)) for i in roles])
        chosen = [
            (table.header[i], roles[i], readings)
            for i, readings in zip(roles, stamped, strict=True)
        ]
        layout.take("load", taken := list(roles))
    loads = _LoadColumns(layout, [title for title, _, _ in chosen], labels.unit(table, taken))
    found.load += [loads.readings(*column) for column in chosen]
    if not layout.names:
        found.unnamed.update(
            track.name for part in found.load[-len(chosen) :] for track in part.tracks
        )

    layout.take("temperature", degrees)
    stations = [_degrees(table, i, degrees) for i in degrees]
    others = _sun_and_chosen(layout)
    side_columns = _weather_forecast(layout)
    inputs = {} if layout.spread else columns.further_inputs(table, layout.free)
    sun.check_tidy(table, inputs)
    layout.take("the sun", [i for i in inputs if table.header[i] in SUN])
    layout.take("further inputs", [i for i in inputs if table.header[i] not in SUN])
    side_columns |= {
        from_cell(table.header[i]): _InputColumn(values) for i, values in inputs.items()
    }
    meters = list(dict.fromkeys(loads.names(role) for _, role, _ in chosen))
    if len(stations) > 1 and len(meters) > 1 and len(layout.names) <= 1:
        for i, station in zip(degrees, stations, strict=True):
            found.stations.append(_input_readings(layout, [from_cell(table.header[i])], station))
    elif stations:
        side_columns[TEMPERATURE] = _mean(stations)
    for name, column in side_columns.items():
        parts = [_input_readings(layout, list(names), column) for names in meters]
        found.inputs.setdefault(name, []).extend(parts)
    for name, values in others.items():
        parts = [_as_readings(layout, list(names), values, "") for names in meters]
        found.inputs.setdefault(name, []).extend(parts)
    layout.note_columns("not taken for load")


def _converts_sun(layout: Layout) -> bool:
    """A tidy table's columns keep their names and values, and a table of periods has no others."""
    table = layout.table
    return not layout.spread and (table.options.of_weather or columns.tidy_load(table) is None)


def _columns_beside(layout: Layout) -> list[int]:
    """Return the columns of the sun and of --input, which are neither load nor temperature."""
    of_sun = sun.candidates(layout.table, layout.free) if _converts_sun(layout) else {}
    return list({**of_sun, **kept_inputs.find(layout.table)})


def _unclaimed(layout: Layout, beside: list[int]) -> list[int]:
    return [i for i in layout.free if i not in beside]


def _sun_and_chosen(layout: Layout) -> dict[str, StampedValues]:
    """Take the sun and the columns of --input. The stamps must be on the local clock by now."""
    before = set(layout.used)
    of_sun = sun.take(layout) if _converts_sun(layout) else {}
    return kept_inputs.take(layout, layout.used - before) | of_sun


class _LoadColumns:
    """Gives each column, in each kind of row, its meter and its channel."""

    def __init__(self, layout: Layout, titles: list[str], unit: str) -> None:
        self.layout, self.unit = layout, unit
        self.is_tidy = columns.tidy_load(layout.table) is not None
        self.lone = from_cell(titles[0]) if len(titles) == 1 and titles[0] else "load"
        if len({layout.labels.texts[i] for i in layout.labels.roles}) > 1:
            self.lone = "load"
        elif layout.labels.texts[0].startswith("sensor."):
            self.lone = layout.labels.texts[0]

    def names(self, role: Role) -> tuple[str, ...]:
        names = self.layout.names
        if not names or (role.meter and len(names) == 1):
            return (role.meter or self.lone,)
        return tuple(f"{name} {role.meter}" if role.meter else name for name in names)

    def readings(self, title: str, role: Role, stamped: StampedValues) -> Readings:
        layout, (kinds, texts, roles) = self.layout, self.layout.labels
        count = max(len(layout.names), 1)
        codes, pairs = layout.codes, list(range(count))
        if len(texts) > 1:
            codes, distinct = pd.factorize(kinds * count + codes)
            pairs = distinct.tolist()
        whole = {i: role.within(label_role) for i, label_role in roles.items()}
        names = {i: self.names(full_role) for i, full_role in whole.items()}
        entity = layout.key is not None and layout.table.header[layout.key] in words.ENTITIES
        tracks: list[Track | None] = []
        for kind, series in (divmod(pair, count) for pair in pairs):
            if kind not in whole:
                tracks.append(None)
                continue
            name = names[kind][series]
            label = name if entity else texts[kind]
            tracks.append(Track(name, self._channel(title, label, whole[kind])))
        if stamped.width > 1:
            codes = np.repeat(codes, stamped.width)
        return _without_other_rows(tracks, codes, stamped)

    def _channel(self, title: str, label: str, role: Role) -> Channel:
        titled, labelled = channels.describe(title), channels.describe(label)
        unit = labelled.unit or titled.unit or self.unit
        known = (labelled.quantity, titled.quantity)
        quantity = next((q for q in known if q is not Quantity.UNKNOWN), Quantity.UNKNOWN)
        if unit:
            quantity = channels.describe(unit).quantity
        # A grid's load has no meter, and a tidy table's is load already.
        may_count = quantity is not Quantity.POWER and not self.is_tidy
        may_count &= not (channels.is_of_grid(unit) and words.names_load(title))
        if stated := self.layout.table.options.values:
            quantity, may_count = Quantity(stated), False
            unit = unit if unit.endswith("h") == (quantity is not Quantity.POWER) else ""
        apart = (titled.direction or titled.tariff) and not (
            titled.direction and labelled.direction
        )
        shown = f"{title} {label}".strip() if apart else label or title
        return Channel(quantity, unit, role.direction, role.register, shown, may_count)


def _without_other_rows(
    tracks: list[Track | None], codes: Ints, stamped: StampedValues
) -> Readings:
    kept = [track for track in tracks if track is not None]
    if len(kept) == len(tracks):
        return Readings(kept, codes, stamped.values, stamped.stamps, stamped.where)
    wanted = np.array([track is not None for track in tracks])
    rows, stamps = np.flatnonzero(wanted[codes]), stamped.stamps
    offsets = None if stamps.offsets is None else stamps.offsets[rows]
    stamps = dataclasses.replace(stamps, times=stamps.times[rows], offsets=offsets)
    codes = (np.cumsum(wanted) - 1)[codes[rows]]
    return Readings(
        kept, codes, stamped.values[rows], stamps, lambda i: stamped.where(int(rows[i]))
    )


def collect_weather(table: Table, found: Collected) -> None:
    service = services.recognise(table)
    layout = Layout(table, ColumnKind.TEMPERATURE, service.offset if service else None)
    beside = _columns_beside(layout)
    if layout.spread:
        parts, scales = {"temperature": layout.from_period_columns()}, [""]
    elif service and service.columns:
        if service.whole_days:
            layout.line.times, layout.line.meaning = layout.line.days * DAY, WHOLE_DAY
        parts = {table.header[service.columns[0]]: layout.from_columns([service.degrees()])[0]}
        scales = [service.scale]
        layout.take(f"as {service.name} writes it, temperature", service.columns)
    else:
        if beside:
            chosen = columns.temperature_beside(table, _unclaimed(layout, beside), beside)
        else:
            chosen = columns.temperature_columns(table, layout.free, alone=True)
        degrees = [services.in_degrees(table, i, chosen) for i in chosen]
        stamped = layout.from_columns(degrees or [np.zeros(len(table))])[: len(chosen)]
        titles = [from_cell(table.header[i]) for i in chosen]
        titles = [t if titles.count(t) == 1 else f"{t} {i + 1}" for i, t in enumerate(titles)]
        parts = dict(zip(titles, stamped, strict=True))
        scales = [columns.scale(table, i) for i in chosen]
        layout.take("temperature", chosen)
    for (title, readings), scale in zip(parts.items(), scales, strict=True):
        names = layout.names
        if not names or (len(parts) > 1 and len(names) == 1):
            names = [title]
        elif len(parts) > 1:
            names = [f"{name} {title}" for name in names]
        readings = readings._replace(values=_mask_impossible(readings.values))
        found.stations.append(_as_readings(layout, names, readings, scale))
    for name, values in _sun_and_chosen(layout).items():
        part = _as_readings(layout, layout.names or [table.name], values, "")
        found.inputs.setdefault(name, []).append(part)
    for name, column in _weather_forecast(layout).items():
        found.inputs.setdefault(name, []).append(
            _input_readings(layout, layout.names or [name], column)
        )
    if layout.key is not None and words.has(table.header[layout.key], words.STATIONS):
        found.numbered_stations |= all(name.isdigit() for name in layout.names)
    layout.note_columns("left out")


def _weather_forecast(layout: Layout) -> dict[str, _InputColumn]:
    chosen = [] if layout.spread else columns.weather_forecast(layout.table, layout.free)
    layout.take("the temperature's forecast", chosen)
    return {WEATHER_FORECAST: _degrees(layout.table, chosen[0], chosen)} if chosen else {}


def _degrees(table: Table, column: int, siblings: list[int]) -> _InputColumn:
    values = _mask_impossible(services.in_degrees(table, column, siblings))
    return _InputColumn(values, columns.scale(table, column))


def _input_readings(layout: Layout, names: list[str], column: _InputColumn) -> Readings:
    return _as_readings(layout, names, layout.with_stamps(column.values), column.scale)


def _as_readings(layout: Layout, names: list[str], stamped: StampedValues, scale: str) -> Readings:
    codes = np.repeat(layout.codes, stamped.width) if stamped.width > 1 else layout.codes
    tracks = list(map(Track, names))
    return Readings(tracks, codes, stamped.values, stamped.stamps, stamped.where, scale)


def _mask_impossible(degrees: Floats) -> Floats:
    return np.where((degrees > COLDEST) & (degrees < HOTTEST), degrees, np.nan)


def _mean(stations: list[_InputColumn]) -> _InputColumn:
    """Average the stations' known values row by row, on the first scale that is stated."""
    if len(stations) == 1:
        return stations[0]
    scale = next((station.scale for station in stations if station.scale), "")
    values = np.array([converted(*station, scale) for station in stations])
    counts = np.sum(~np.isnan(values), axis=0)
    return _InputColumn(np.nansum(values, axis=0) / np.where(counts, counts, np.nan), scale)
