"""Storing a morning's rows: what is new is added, and what differs is corrected."""

import collections
import warnings
from collections.abc import Mapping

import numpy as np

from .._core.jit import Array
from .._forecaster.inputs.history import with_load
from .._forecaster.inputs.schema import INPUTS, LOAD, TICK, trimmed
from .._live import stored
from .._live.log import Reading
from .._live.replay import SeriesModel
from .._live.stored_log import StoredLog
from .._tables.coming_steps import has_weather
from .._text import say

TWINS = slice(INPUTS + 1, None, 2)  # In a row, each input is followed by its forecast.
WAITING_DAYS = 60  # A forecast of the weather waits so long for the reading of its step.


def with_forecasts(rows: Array, forecasts: Mapping[int, list[float]]) -> Array:
    """Give each reading the weather that an earlier morning forecast for it, unless it has that."""
    rows = rows.copy()
    for i in np.flatnonzero(np.isin(rows[:, TICK], list(forecasts)) & ~np.isnan(rows[:, LOAD])):
        own = rows[i, TWINS]
        rows[i, TWINS] = np.where(np.isnan(own), forecasts[int(rows[i, TICK])], own)
    return rows


def waiting(
    forecasts: Mapping[int, list[float]], rows: Array, last: int, day_ticks: int
) -> dict[int, list[float]]:
    """The latest forecasts of the weather for the steps that have no reading after these rows."""
    read = set(with_load(rows)[:, TICK].tolist())
    oldest = last - WAITING_DAYS * day_ticks
    kept = {tick: one for tick, one in forecasts.items() if tick > oldest and tick not in read}
    for row in rows[(rows[:, TICK] > last) & ~np.isnan(rows[:, TWINS]).all(axis=1)]:
        earlier = kept.get(int(row[TICK]), np.nan)
        kept[int(row[TICK])] = np.where(np.isnan(row[TWINS]), earlier, row[TWINS]).tolist()
    return kept


def store_rows(
    model: SeriesModel, log: StoredLog, rows: Array, is_new: bool
) -> collections.Counter[str]:
    """Store what differs from a series' readings, and count it. An empty cell takes nothing away.

    A row with no load only fills empty cells, since its weather may be of a part of its day.
    """
    columns = model.engine.rows.schema.stored_columns
    ticks, new = rows[:, TICK].astype(int), rows[:, columns]
    old, revisions = np.full_like(new, np.nan), np.zeros(len(new))
    if found := log.stored(int(ticks[0]) - 1, int(ticks[-1]) + 1):
        had = stored.padded([(r.tick, r.revision, *r.values) for r in found], 2 + len(columns))
        had = had[np.isin(had[:, 0], ticks)]
        places = ticks.searchsorted(had[:, 0])
        old[places], revisions[places] = had[:, 2:], had[:, 1]
    new[np.isnan(new[:, :1]) & ~np.isnan(old)] = np.nan
    # A step that is worked out again, from a count or in another unit, may round otherwise.
    differs = (~np.isclose(new, old, rtol=1e-12, atol=0) & ~np.isnan(new)).any(axis=1)
    new = np.where(np.isnan(new), old, new)
    changed = differs & ~np.isnan(new[:, 0]) & (revisions == 0)
    if changed.any():
        model.forget_from(int(ticks[changed][0]))
    for tick, values in zip(ticks[changed].tolist(), new[changed].tolist(), strict=True):
        log.put(Reading(tick, 0, trimmed(values)))
    if changed.any() or (is_new and len(with_load(rows))):
        log.note_heard()
    added = ~np.isnan(rows[:, LOAD]) & (is_new | np.isnan(old[:, 0])) & (revisions == 0)
    weather = has_weather(rows)
    return collections.Counter(
        added=int(added.sum()),
        corrected=int((changed & ~added).sum()),
        revised=int((differs & (revisions > 0)).sum()),
        bare=int(added.sum()) if weather.any() and not weather[added].any() else 0,
    )


def say_counts(path: object, counts: Mapping[str, int]) -> None:
    say(f"{path}: {counts['added']:,} new readings, and {counts['corrected']:,} corrected.")
    if counts["revised"]:
        warnings.warn(
            f"{counts['revised']:,} values differ from readings that were sent to the feed "
            "with a revision. Those readings stand.",
            stacklevel=2,
        )
    if counts["bare"]:
        warnings.warn(
            f"{counts['bare']:,} new readings have no temperature, so they teach little. Give "
            "the weather of their days too.",
            stacklevel=2,
        )
