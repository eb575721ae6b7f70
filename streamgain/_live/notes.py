"""What is kept of a series beside its readings: its site, its clock's offsets, and any refusal.

The notes are one JSON object, which a `Log` stores as text.
"""

import dataclasses
import datetime
import functools
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._forecaster.engine import Engine
from .._forecaster.inputs import calendar
from .._forecaster.inputs.grid import Grid
from .._forecaster.options import Options
from .._sites.bills import Bill
from .._sites.sites import Site
from .log import Log
from .refusal import REPEATED_HOUR, Refusal
from .stored_log import StoredLog
from .tuning import QUIET_DAYS

CLOCK, SET_ASIDE = "clock", "set_aside"  # The problems that the daily job may note.
MOST_DAYS_OFF = 20_000
# Clocks go back only in these hours. The offsets of so many such readings are remembered.
NIGHT_HOURS, KEPT_OFFSETS = frozenset({23, 0, 1, 2, 3}), 64


def site_of(log: Log) -> Site:
    return _site(log.notes) if log.notes else Site()


@functools.lru_cache(maxsize=4096)
def _site(notes: str) -> Site:
    fields = json.loads(notes).get("site", {})
    closures = tuple(map(calendar.date_of, fields.pop("days_off", ())))
    bills = tuple(map(Bill._make, fields.pop("bills", ())))
    return Site(**fields, days_off=closures, bills=bills)


def put_site(log: Log, site: Site) -> None:
    """Only the fields that differ from their defaults are written."""
    fields = site._asdict() | {"days_off": sorted({day.toordinal() for day in site.days_off})}
    blank: dict[str, Any] = Site()._asdict() | {"days_off": []}
    _put(log, "site", {name: value for name, value in fields.items() if value != blank[name]})


@functools.lru_cache(maxsize=1024)
def engine_of(shared: Engine, site: Site) -> Engine:
    engine = shared.of_site(site.expected_load, site.days_off)
    no_weather = np.empty((0, shared.rows.schema.width))
    return engine.with_bills(site.bills, no_weather) if site.bills else engine


def checked_settings(fields: Mapping[str, Any]) -> dict[str, Any]:
    """A message's expected_load and days_off, as fields of a Site. A null clears one."""
    given = fields.get("days_off")
    if given is not None and not (isinstance(given, list | tuple) and len(given) <= MOST_DAYS_OFF):
        raise ValueError(f'"days_off" must be a list of at most {MOST_DAYS_OFF:,} dates.')
    options = dataclasses.asdict(Options.of(**fields))
    options["days_off"] = tuple(map(datetime.date.fromisoformat, options["days_off"]))
    options["expected_load"] = options["expected_load"] and float(options["expected_load"])
    return {name: options[name] for name in fields}


def keep_offset(log: Log, grid: Grid, stamp: Any, tick: int, replaces: bool) -> None:
    """Without a zone a time is taken as written, so the two of a repeated hour have one tick.

    The second would pass for a correction of the first. It is told by its offset, and refused.
    """
    if grid.daily or grid.timezone or tick // 60 % 24 not in NIGHT_HOURS:
        return
    if isinstance(stamp, str):
        stamp = datetime.datetime.fromisoformat(stamp)
    if (offset := getattr(stamp, "utcoffset", lambda: None)()) is None:
        return
    minutes, known = offset // datetime.timedelta(minutes=1), dict(_all(log).get("offsets", ()))
    if replaces and known.get(tick, minutes) != minutes:
        raise Refusal(
            REPEATED_HOUR,
            f"{grid.text_of(tick)} has a reading with another offset, as when the clocks go back. "
            "This feed has no timezone, so it keeps the first. To keep both, start one with "
            "--timezone. To replace the first, delete it.",
        )
    _put(log, "offsets", list((known | {tick: minutes}).items())[-KEPT_OFFSETS:])


def put_set_aside(log: StoredLog, problem: str) -> None:
    """Note that the daily job has left out a series' new readings, for `status` to tell."""
    _put(log, "set_aside", {"problem": problem, "after": log.last_tick()})


def clear_set_aside(log: Log, ticks: Any, grid: Grid) -> None:
    """The note goes once readings are stored that fill the gap, or that are days beyond it."""
    if after := _all(log).get("set_aside", {}).get("after"):
        fills = ((after < ticks) & (ticks <= after + grid.day_ticks)).any()
        if fills or ticks[-1] > after + (QUIET_DAYS + 1) * grid.day_ticks:
            _put(log, "set_aside", None)


def why_set_aside(log: Log) -> str:
    return str(_all(log).get("set_aside", {}).get("problem", ""))


def _all(log: Log) -> dict[str, Any]:
    return dict(json.loads(log.notes or "{}"))


def _put(log: Log, name: str, value: Any) -> None:
    notes = {key: kept for key, kept in (_all(log) | {name: value}).items() if kept}
    if (text := json.dumps(notes, separators=(",", ":")) if notes else "") != log.notes:
        log.put_notes(text)
