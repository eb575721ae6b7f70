"""Reading a file together with the last days of the earlier ones.

A morning's file may be too short to show its step, may begin within a day, or may hold one running
count. With those days before it, it gives what one long file would.
"""

import dataclasses
import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._reader.intervals.builder import rows_by_track
from .._reader.intervals.model import CLOSES, HOLDS, Collected, Readings, Stamps
from .._reader.layouts.layout import WEATHER_FORECAST
from .._reader.series.inputs import is_forecast
from .._reader.text.arrays import Bools, Ints
from .._reader.text.channels import Channel, Quantity
from .._reader.text.stamps import DAY, HOUR
from .memory import Pieces

LOAD, STATIONS = "load", "stations"  # These key pieces, as the inputs' names do.
OUTSIDE = "outside "  # It starts the key of pieces that come from a --temperature file.
# A tail has so many days before its last. Two full days show a step, and a third may be read again.
TAIL_DAYS = 3
# One of daily readings has so many, to show how much a count usually rises.
DAILY_TAIL_DAYS = 14
# A count's reading bears on the steps up to so many days from it.
COUNT_REACH = 2


def split(found: Collected, outside: Collected) -> tuple[dict[str, Pieces], Pieces]:
    """Each meter's pieces, and those of the weather that they share."""
    meters: dict[str, Pieces] = {}
    for column, parts in ({LOAD: found.load} | found.inputs).items():
        for piece in _by_track(parts):
            meters.setdefault(piece.tracks[0].name, {}).setdefault(column, []).append(piece)
    stations, inputs = outside.stations, dict(outside.inputs)
    predicted = [part for part in stations if is_forecast(part)]
    if 0 < len(predicted) < len(stations):  # Beside what was measured, they are kept as forecasts.
        stations = [part for part in stations if not is_forecast(part)]
        inputs[WEATHER_FORECAST] = [*inputs.get(WEATHER_FORECAST, []), *predicted]
    shared = {STATIONS: found.stations, OUTSIDE + STATIONS: stations}
    shared |= {OUTSIDE + column: parts for column, parts in inputs.items()}
    return meters, {column: _by_track(parts) for column, parts in shared.items() if parts}


def collected(
    meters: Iterable[Pieces], shared: Pieces, numbered: bool
) -> tuple[Collected, Collected]:
    """Undo `split`. `numbered` says that the weather files number their stations."""
    found, outside = Collected(), Collected(numbered_stations=numbered)
    for pieces in (*meters, shared):
        for key, parts in pieces.items():
            own, column = outside if key.startswith(OUTSIDE) else found, key.removeprefix(OUTSIDE)
            lists = {LOAD: own.load, STATIONS: own.stations}
            (lists[column] if column in lists else own.inputs.setdefault(column, [])).extend(parts)
    return found, outside


def _by_track(parts: Sequence[Readings]) -> list[Readings]:
    pieces = []
    for part in parts:
        for track, rows in zip(part.tracks, rows_by_track(part), strict=True):
            if len(rows):
                backwards = part.stamps.times[rows[0]] > part.stamps.times[rows[-1]]
                piece = part.take(rows[::-1] if backwards else rows)
                pieces.append(piece._replace(tracks=[track], codes=0 * piece.codes))
    return pieces


def channel_of(piece: Readings) -> Channel:
    return piece.tracks[0].channel


def register_of(piece: Readings) -> tuple[int, str]:
    return channel_of(piece).direction, channel_of(piece).register


def with_channel(piece: Readings, channel: Channel) -> Readings:
    return piece._replace(tracks=[piece.tracks[0]._replace(channel=channel)])


def renamed(piece: Readings, name: str) -> Readings:
    return piece._replace(tracks=[piece.tracks[0]._replace(name=name)])


def times_of(pieces: Iterable[Readings]) -> Ints:
    """The local times that have a value. One that closes its interval is put within it."""
    found = [p.stamps.times[~np.isnan(p.values)] - (p.stamps.meaning == CLOSES) for p in pieces]
    return np.concatenate([np.empty(0, np.int64), *found])


def joined(tail: Pieces, new: Pieces) -> Pieces:
    """The new pieces, and the tail's readings of the same columns that they do not replace."""
    found = {}
    for column, parts in new.items():
        old = tail.get(column, [])
        if column.startswith(OUTSIDE) and len(old) == len(parts) == 1:  # It is named for its file.
            old = [renamed(old[0], parts[0].tracks[0].name)]
        kept = [rest for piece in old for rest in _beside(piece, _successors(piece, old, parts))]
        in_order = sorted([*kept, *parts], key=lambda piece: _instants(piece).min())
        found[column] = _on_one_clock(in_order)
    return found


def _on_one_clock(pieces: list[Readings]) -> list[Readings]:
    """Without a zone, only the offsets of all the pieces together show where the clocks changed."""
    stamps = [piece.stamps for piece in pieces]
    offsets = [one.offsets for one in stamps if one.offsets is not None and not one.changes.zone]
    if len(offsets) < max(len(stamps), 2):
        return pieces
    whole = Stamps(np.concatenate([one.times for one in stamps]), offsets=np.concatenate(offsets))
    whole.localise(None)
    return [
        piece._replace(stamps=dataclasses.replace(piece.stamps, changes=whole.changes))
        for piece in pieces
    ]


def _track_of(piece: Readings) -> tuple[str, int, str]:
    return piece.tracks[0].name, *register_of(piece)


def _successors(piece: Readings, old: list[Readings], new: list[Readings]) -> list[Readings]:
    """The new pieces of a track. If it has none, those of new tracks have taken its place."""
    known = set(map(_track_of, old))
    same = [one for one in new if _track_of(one) == _track_of(piece)]
    return same or [one for one in new if _track_of(one) not in known]


def _beside(piece: Readings, successors: list[Readings]) -> list[Readings]:
    """What is left of a piece before and after newer ones, and where their cells are empty."""
    if any(_kind_of(one) != _kind_of(piece) for one in successors):
        return []
    if successors and channel_of(piece).quantity is Quantity.UNKNOWN:  # A flag may now tell it.
        quantity = channel_of(successors[0]).quantity
        piece = with_channel(piece, channel_of(piece)._replace(quantity=quantity))
    own, replaced = _instants(piece), np.zeros(len(piece.values), bool)
    for one in successors:
        theirs, empty = _instants(one), np.isnan(one.values)
        if not empty.all():
            within = (theirs[~empty].min() <= own) & (own <= theirs[~empty].max())
            replaced |= within & ~np.isin(own, theirs[empty]) & ~_first_pass(piece, one)
    before = np.cumsum(replaced) == 0
    sides = before, ~before & ~replaced
    return [piece.take(np.flatnonzero(side)) for side in sides if side.any()]


def _kind_of(piece: Readings) -> tuple[int, bool]:
    """Pieces that differ in this cannot be read as one run of readings."""
    return piece.stamps.meaning, piece.stamps.offsets is None


def _instants(piece: Readings) -> Ints:
    return piece.stamps.times - (0 if piece.stamps.offsets is None else piece.stamps.offsets)


def _first_pass(old: Readings, new: Readings) -> Bools:
    """Mark an hour that the clocks repeat, where the new piece goes on into its second pass."""
    start, end, times = int(new.stamps.times[0]), int(old.stamps.times[-1]), old.stamps.times
    goes_on = old.stamps.offsets is None and abs(end - start) < HOUR
    if not (goes_on and old.stamps.changes.near_transition(start // DAY, HOUR, start)):
        return np.zeros(len(times), bool)
    again = set(zip(new.stamps.times.tolist(), new.values.tolist(), strict=True))
    pairs = zip(times.tolist(), old.values.tolist(), strict=True)
    return np.array([pair not in again for pair in pairs])


def without_last_fall(pieces: Pieces) -> Pieces:
    """Hold back a count's last reading if it falls. The next will tell a glitch from a reset."""
    found = list(pieces[LOAD])
    for register in dict.fromkeys(register_of(p) for p in found if _is_count(p)):
        places = [i for i, piece in enumerate(found) if register_of(piece) == register]
        values = np.concatenate([found[i].values for i in places])
        known, last = np.flatnonzero(~np.isnan(values)), found[places[-1]]
        if len(known) < 2 or values[known[-1]] >= values[known[-2]] / 2:
            continue
        rows = np.arange(len(values) - len(last.values), len(values))
        found[places[-1]] = last._replace(values=np.where(rows == known[-1], np.nan, last.values))
    return pieces | {LOAD: found}


def _is_count(piece: Readings) -> bool:
    return channel_of(piece).quantity is Quantity.COUNT


def days_read_again(new: Sequence[Readings], tail: Sequence[Readings]) -> set[int]:
    """The days that only the tail has readings of. They were stored when their own files came."""
    days = set((times_of(tail) // DAY).tolist())
    if not len(touched := times_of(new) // DAY):
        return days
    reach = COUNT_REACH * any(_is_count(p) or p.stamps.meaning == HOLDS for p in (*new, *tail))
    return days.difference(range(touched.min() - reach, touched.max() + reach + 1))


def cut(pieces: Pieces, last: int, days: int) -> Pieces:
    """The readings from so many days before the time `last` up to it, in as few pieces as can be.

    An idle count may not be written for longer, so its last reading is kept however old it is.
    """
    found = {}
    for column, parts in pieces.items():
        tracks: dict[tuple[str, int, str], list[Readings]] = {}
        for piece in parts:
            times = piece.stamps.times - (piece.stamps.meaning == CLOSES)
            if len(known := np.flatnonzero(~np.isnan(piece.values) & (times <= last))):
                tracks.setdefault(_track_of(piece), []).append(piece.take(known))
        found[column] = [
            piece for key in sorted(tracks) for piece in _since(tracks[key], last // DAY - days)
        ]
    return {column: parts for column, parts in found.items() if parts}


def _since(track: list[Readings], day: int) -> list[Readings]:
    recent = [piece.take(np.flatnonzero(times_of([piece]) >= day * DAY)) for piece in track]
    recent = [piece for piece in recent if len(piece.values)]
    if not recent and _is_count(track[-1]) and track[-1].stamps.meaning == HOLDS:
        return [track[-1].take(np.array([len(track[-1].values) - 1]))]
    runs = itertools.groupby(recent, lambda p: (_kind_of(p), p.stamps.lengths is None, p.scale))
    return [_concatenated(list(run)) for _, run in runs]


def _concatenated(run: list[Readings]) -> Readings:
    stamps, values = run[-1].stamps, np.concatenate([piece.values for piece in run])
    arrays: Any = {n: np.concatenate([one.stamps.arrays[n] for one in run]) for n in stamps.arrays}
    stamps, codes = dataclasses.replace(stamps, **arrays), np.zeros(len(values), np.int64)
    return run[-1]._replace(codes=codes, values=values, stamps=stamps)


def days_to_keep(steps: Iterable[int]) -> int:
    return DAILY_TAIL_DAYS if DAY in steps else TAIL_DAYS
