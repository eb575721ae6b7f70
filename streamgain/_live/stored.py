"""The fitted sources and a series' readings as bytes, for the state file and for Spark."""

import io
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _archive
from .._core.jit import Array
from .._forecaster.engine import Engines
from .._forecaster.inputs.calendar import without_aliases
from .._forecaster.inputs.climate import possible_temperatures
from .._forecaster.inputs.grid import Grid
from .._forecaster.inputs.history import rows_of, with_load
from .._forecaster.inputs.schema import OPTIONAL, TEMPERATURE, TEMPERATURE_FORECAST, TICK, Schema
from .._forecaster.options import Options
from .._forecaster.priors import pretrained
from .._forecaster.priors.fitting import SeriesFit, fit_series
from .._forecaster.priors.pool import Panel
from .._forecaster.priors.sources import LoadSources, decode_buffers, decode_fits, encode_fits
from .._forecaster.state import migration
from .log import END, Reading


def decode_engines(data: bytes, name: str, past_of: Callable[[str, int], bytes]) -> Engines:
    """`past_of` gives a series' past, from its name and the number of further inputs."""
    contents = _archive.read(io.BytesIO(data), name)
    try:
        options = contents.header["options"] if contents.version > 1 else {}  # It could set none.
        return Engines(_panel(contents, past_of), Options.of(**options))
    except (LookupError, ValueError, TypeError, AttributeError) as error:
        raise _archive.damaged(name) from error


def is_outdated(data: bytes, name: str) -> bool:
    """Whether some sources are an earlier version's, and so are fitted anew at each decoding."""
    return _archive.read(io.BytesIO(data), name).version < _archive.VERSION


def encode_engines(engines: Engines) -> bytes:
    panel = engines.panel
    parts = [
        encode_fits("fit", fit.fits, panel.grid) | {"scales": fit.scales, "lender": fit.lender}
        for fit in panel.fits
    ]
    header: dict[str, Any] = {"country": panel.country, "extras": panel.extras}
    header |= {"options": engines.options.encoded(), **panel.grid.encoded()}
    header |= {"names": [f.name for f in panel.fits], "quality": [f.quality for f in panel.fits]}
    header["days"] = [fit.days for fit in panel.fits]
    if panel.pretrained:  # They ship with the package, as the network does.
        header["beside_pretrained"] = {"fahrenheit": pretrained.unit_of(panel)}
    arrays = {key: np.stack([part[key] for part in parts]) for key in parts[0]}
    _archive.write(file := io.BytesIO(), _archive.Contents("Sources", header, arrays))
    return file.getvalue()


def _panel(contents: _archive.Contents, past_of: Callable[[str, int], bytes]) -> Panel:
    header, arrays = contents.header, contents.arrays
    if header.get("pretrained"):  # Only version 3 said so.
        return migration.shipped_panel(header, arrays["scales"][0])
    fits, grid, extras = [], Grid.decode(header), tuple(header["extras"])
    country = without_aliases(header["country"])
    for i, (series, quality) in enumerate(zip(header["names"], header["quality"], strict=True)):
        of_fit = {key: values[i, ...] for key, values in arrays.items()}
        days = header["days"][i] if "days" in header else 0
        if contents.version == _archive.VERSION:
            buffers = decode_buffers(of_fit, grid, extras)
            fit = SeriesFit(series, decode_fits("fit", of_fit, grid), *buffers, quality, days)
        else:  # It is fitted again on its history, unless that has been erased.
            past = past_table(past_of(series, len(extras)), len(extras))
            refit = len(past) and fit_series(series, _rows(past, country, grid, extras), grid)
            own = contents._replace(arrays=of_fit)
            fit = refit or migration.source(series, "fit", own)._replace(quality=quality, days=days)
        fits.append(fit)
    beside = header.get("beside_pretrained")
    shipped = pretrained.panel(country, grid, beside["fahrenheit"]).sources() if beside else None
    return Panel(fits, country, extras, grid, shipped)


def _rows(past: Array, country: str | None, grid: Grid, extras: tuple[str, ...]) -> Array:
    """The values of a past are in their stored order, and those of rows in the schema's."""
    values = past[:, 1:].T[np.argsort(Schema(extras).stored_columns)]
    return rows_of(country, grid, past[:, 0], *values)


def encode_past(rows: Array, sources: LoadSources) -> bytes:
    """A series' steps in the history: each one's tick, load, temperature and further inputs.

    If n of the optional inputs follow, such as a weather forecast, a first number −n says so.
    An impossible temperature counts as unknown, as it does in fitting the sources.
    """
    rows, (coldest, hottest) = with_load(rows), possible_temperatures(sources._climate)
    degrees = rows[:, TEMPERATURE : TEMPERATURE_FORECAST + 1]
    degrees[(degrees < coldest) | (degrees > hottest)] = np.nan
    return _past(rows[:, [TICK, *Schema(sources.extras).stored_columns]], len(sources.extras))


def merged_past(old: bytes, new: bytes, extras: int) -> bytes:
    """Where both have a step, the new one stands."""
    return _past(merged(past_table(new, extras), past_table(old, extras)), extras)


def merged(first: Array, second: Array) -> Array:
    """Rows that start with a tick, in time order. Where both have one, the first's row stands."""
    both = np.vstack([first, second])
    return both[np.unique(both[:, 0], return_index=True)[1]]


def _past(table: Array, extras: int) -> bytes:
    required = 3 + extras
    optional = 1 + max(np.flatnonzero(~np.isnan(table[:, required:]).all(axis=0)), default=-1)
    table = table[:, : required + optional]
    return (np.append(-optional, table) if optional else table).astype("<f8").tobytes()


def padded(rows: list[tuple[float, ...]], width: int) -> Array:
    """A table of readings, with NaN for the optional inputs that one leaves off its end."""
    table = [row + (np.nan,) * (width - len(row)) for row in rows]
    return np.array(table, float).reshape(-1, width)


def past_table(data: bytes, extras: int) -> Array:
    """A series' steps in the history, with every optional column, stored or not."""
    return widened(_as_stored(data, extras), 3 + 2 * extras + len(OPTIONAL))


def widened(table: Array, width: int) -> Array:
    return np.pad(table, ((0, 0), (0, width - table.shape[1])), constant_values=np.nan)


def decode_past(data: bytes, extras: int, after: int = 0, before: int = END) -> list[Reading]:
    rows = _as_stored(data, extras)
    rows = rows[slice(*rows[:, 0].searchsorted([after + 1, before]))]
    return [Reading(int(tick), 0, tuple(values)) for tick, *values in rows.tolist()]


def _as_stored(data: bytes, extras: int) -> Array:
    numbers = np.frombuffer(data, "<f8")
    optional = -int(numbers[0]) if len(numbers) and numbers[0] < 0 else 0
    return numbers[bool(optional) :].reshape(-1, 3 + extras + optional)
