"""The readings of a table, as its layout gives them."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..._text import from_cell, listing
from ..layouts.layout import AIR, LOAD, SUN, TEMPERATURE, WEATHER_FORECAST, Column, Layout
from ..layouts.roles import Role, roles_of
from ..tables.table import Table
from ..text import channels, words
from ..text.arrays import Floats
from ..text.channels import Channel, Quantity
from ..text.degrees import converted
from ..text.sunlight import IRRADIANCE
from ..text.vocabulary import WORDS
from . import values
from .labels import Label
from .model import Collected, Readings, Track
from .rows import Rows

# A note names at most this many of the columns that are left out, and counts the rest.
MOST_NAMED = 200


def load(table: Table, layout: Layout, found: Collected) -> dict[int, Readings]:
    """Add a table of load to `found`, and return the readings of each column of load."""
    rows, roles = Rows(table, layout), roles_of(layout.columns, table.title)
    if spread := layout.having("periods"):
        roles, stamped = {spread[0]: Role()}, [rows.from_period_columns(_numbers(rows, spread))]
    elif roles:
        stamped = rows.from_columns(_numbers(rows, list(roles)))
    else:
        raise ValueError(f'{layout.name} must give some column the role "load".')
    titles = {i: "" if spread else table.header[i] for i in roles}
    loads = _LoadColumns(rows, list(titles.values()))
    parts = {
        i: loads.readings(titles[i], layout.columns[i], roles[i], readings)
        for i, readings in zip(roles, stamped, strict=True)
    }
    found.load += parts.values()
    if not rows.names:
        found.unnamed.update(track.name for part in parts.values() for track in part.tracks)

    stations, (beside, said) = _stations(rows), _beside(rows)
    meters = list(dict.fromkeys(map(loads.names, roles.values())))
    if len(stations) > 1 and len(meters) > 1 and len(rows.names) <= 1:
        found.stations += (_named(station, [title]) for title, station in stations.items())
    elif stations:
        beside[TEMPERATURE] = _mean(list(stations.values()))
    for name, column in beside.items():
        found.inputs.setdefault(name, []).extend(_named(column, names) for names in meters)
    _note_columns(rows, said, "not taken for load")
    return parts


def weather(table: Table, layout: Layout, found: Collected) -> None:
    rows = Rows(table, layout)
    if spread := layout.having("periods"):
        stamped = rows.from_period_columns(_numbers(rows, spread))
        stations = {TEMPERATURE: values.in_degrees(table, TEMPERATURE, stamped, layout.unit)}
    else:
        stations = _stations(rows)
        rows.from_columns([station.values for station in stations.values()])
    for title, station in stations.items():
        names = rows.names
        if not names or (len(stations) > 1 and len(names) == 1):
            names = [title]
        elif len(stations) > 1:
            names = [f"{name} {title}" for name in names]
        found.stations.append(_named(station, names))
    beside, said = _beside(rows)
    for name in sorted(beside, key=lambda name: name == WEATHER_FORECAST):
        names = rows.names or [name if name == WEATHER_FORECAST else table.name]
        found.inputs.setdefault(name, []).append(_named(beside[name], names))
    if rows.names and words.has(table.header[layout.first("series")], "stations"):
        found.numbered_stations |= all(name.isdigit() for name in rows.names)
    _note_columns(rows, said, "left out")


def _numbers(rows: Rows, columns: list[int]) -> list[Floats]:
    return [values.read(rows.table, i, rows.layout.columns[i], columns) for i in columns]


def _stations(rows: Rows) -> dict[str, Readings]:
    """Where a day's temperature is missing, it is midway between its lowest and its highest."""
    columns, extremes = rows.layout.having(TEMPERATURE), rows.layout.having(*AIR[1:])
    titles = [rows.table.title(i) for i in columns or extremes[:1]]
    titles = [t if titles.count(t) == 1 else f"{t} {i + 1}" for i, t in enumerate(titles)]
    found = [values.temperature(rows, i) for i in columns]
    if ends := [values.temperature(rows, i) for i in extremes]:
        middle = np.mean([end.values for end in ends], axis=0)
        found = [f._replace(values=np.where(np.isnan(f.values), middle, f.values)) for f in found]
        found = found or [ends[0]._replace(values=middle)]
    return dict(zip(titles, found, strict=True))


def _beside(rows: Rows) -> tuple[dict[str, Readings], list[str]]:
    """Return the other columns of the result, and the words for the sun's."""
    table, layout, said = rows.table, rows.layout, []
    forecasts = [values.temperature(rows, i) for i in layout.having(WEATHER_FORECAST)]
    found = {WEATHER_FORECAST: forecasts[-1]} if forecasts else {}
    for i in layout.having("input"):
        name = layout.columns[i].name or table.title(i)
        if name in found or name.casefold() in WORDS["reserved"] or layout.having("periods"):
            raise ValueError(
                f"{table.name}: {table.header[i]!r} cannot be an --input. It must be a column "
                "beside the time, the series, the load and the temperature, in a table that "
                "has a row for each reading."
            )
        found[name] = values.further_input(rows, i, layout.columns[i])
    for name in SUN:
        for i in layout.having(name)[:1]:
            convert = values.irradiance if name.startswith(IRRADIANCE) else values.cloud_cover
            found[name], how = convert(rows, i, layout.columns[i])
            said.append(f"{name} from {listing([table.header[i]])} ({how})")
    return found, said


def _note_columns(rows: Rows, of_sun: list[str], unused: str) -> None:
    table, layout = rows.table, rows.layout
    uses = {
        "series": ("series",),
        "load": LOAD,
        "temperature": AIR,
        "the temperature's forecast": (WEATHER_FORECAST,),
        "inputs": ("input",),
    }
    said = [
        f"{use} from {listing((table.header[i] for i in layout.having(*roles)), 6)}"
        for use, roles in uses.items()
        if layout.having(*roles)
    ]
    by = f", by the layout of {layout.name}" if layout.name else ""
    table.options.note(f"{table.name}{by}: {'; '.join([*said, *of_sun, rows.line.said])}.")
    left = [i for i in layout.having("ignore") if not _restates_time(table, i)]
    if titles := [table.header[i] or f"column {i + 1}" for i in left]:
        table.options.note(f"{table.name}: {unused}: {listing(titles, MOST_NAMED)}.")


def _restates_time(table: Table, column: int) -> bool:
    """Such a column, as an interval's end is, is no loss."""
    kind = words.kind(table.header[column])
    timed = kind in ("stamp", "hour") and not table.is_numeric(column)
    return timed or kind == "zone"


class _LoadColumns:
    """Gives each column, in each kind of row, its meter and its channel."""

    def __init__(self, rows: Rows, titles: list[str]) -> None:
        self.rows, kinds = rows, rows.labels.kinds
        self.lone = from_cell(titles[0]) if len(titles) == 1 and titles[0] else "load"
        if len({kind.text for kind in kinds if kind.role}) > 1:
            self.lone = "load"
        elif kinds[0].text.startswith("sensor."):
            self.lone = kinds[0].text

    def names(self, role: Role) -> tuple[str, ...]:
        names = self.rows.names
        if not names or (role.meter and len(names) == 1):
            return (role.meter or self.lone,)
        return tuple(f"{name} {role.meter}" if role.meter else name for name in names)

    def readings(self, title: str, column: Column, role: Role, stamped: Readings) -> Readings:
        rows, (kinds, labels) = self.rows, self.rows.labels
        count = max(len(rows.names), 1)
        codes, pairs = rows.codes, list(range(count))
        if len(labels) > 1:
            codes, distinct = pd.factorize(kinds * count + codes)
            pairs = distinct.tolist()
        whole = {i: role.within(label.role) for i, label in enumerate(labels) if label.role}
        names = {i: self.names(full_role) for i, full_role in whole.items()}
        entity = rows.names and rows.table.header[rows.layout.first("series")] in WORDS["entities"]
        tracks: list[Track] = []
        places = np.full(len(pairs), -1)  # Each pair's track, if its rows are the load.
        for i, (kind, series) in enumerate(divmod(pair, count) for pair in pairs):
            if kind not in whole:
                continue
            places[i] = len(tracks)
            name = names[kind][series]
            label = labels[kind]._replace(role=whole[kind], **{"text": name} if entity else {})
            tracks.append(Track(name, self._channel(title, column, label)))
        codes = np.repeat(places[codes], len(stamped.values) // len(codes))  # A row of periods.
        found = stamped._replace(tracks=tracks, codes=codes)
        return found if len(tracks) == len(pairs) else found.take(np.flatnonzero(found.codes >= 0))

    def _channel(self, title: str, column: Column, label: Label) -> Channel:
        """A unit or a quantity that the layout leaves out is the one that the title names."""
        layout, role = self.rows.layout, label.role or Role()
        titled, labelled = channels.describe(title), channels.describe(label.text)
        unit = label.unit or labelled.unit or column.unit or layout.unit or titled.unit
        known = (labelled.quantity, titled.quantity)
        quantity = next((q for q in known if q is not Quantity.UNKNOWN), Quantity.UNKNOWN)
        if unit:
            quantity = channels.describe(unit).quantity
        stated = label.values or column.values or layout.values
        # A grid's load has no meter.
        may_count = not (stated or quantity is Quantity.POWER)
        may_count &= not (channels.is_of_grid(unit) and words.names_load(title))
        if stated and Quantity(stated) is not Quantity.UNKNOWN:
            quantity = Quantity(stated)
            unit = unit if unit.endswith("h") == (quantity is not Quantity.POWER) else ""
        both_directed = titled.direction and labelled.direction
        apart = (titled.direction or titled.tariff) and not both_directed
        shown = f"{title} {label.text}".strip() if apart else label.text or title
        late = layout.counted == "end" and layout.stamps != "end"
        return Channel(quantity, unit, role.direction, role.register, shown, may_count, late)


def _named(stamped: Readings, names: Iterable[str]) -> Readings:
    return stamped._replace(tracks=list(map(Track, names)))


def _mean(stations: list[Readings]) -> Readings:
    """Average the stations' known values row by row, on the first scale that is stated."""
    scale = next((station.scale for station in stations if station.scale), "")
    degrees = np.array([converted(station.values, station.scale, scale) for station in stations])
    counts = np.sum(~np.isnan(degrees), axis=0)
    means = np.nansum(degrees, axis=0) / np.where(counts, counts, np.nan)
    return stations[0]._replace(values=means, scale=scale)
