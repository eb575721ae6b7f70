"""What a state file remembers of the files that it was given, and how that is stored."""

import dataclasses
import json
import re
import sqlite3
import zlib
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np

from .._live.store import Store
from .._reader.intervals.model import Readings, Stamps, Track
from .._reader.layouts import toml
from .._reader.layouts.layout import Layout
from .._reader.text.changes import ClockChanges
from .._reader.text.channels import Channel, Quantity
from .._reader.text.form import Form

SHARED = 0  # No series has this id, so it keys what is remembered of them all.
KEPT_NOTES = 40
EARLIER = "the earlier files"
# Readings by the column that they fill. Each entry, called a piece, is of one track.
Pieces = dict[str, list[Readings]]


class Source(NamedTuple):
    """How one kind of file was read."""

    layout: Layout
    # What each left-out column held, unless that was numbers. Once it holds something else, as when
    # an export begins, the columns' roles are guessed again.
    watched: dict[str, str]


@dataclasses.dataclass
class Meter:
    form: Form | None = None
    tail: Pieces = dataclasses.field(default_factory=dict)  # Its last days, as the files had them.
    # By tick, the forecasts of the inputs of steps that have no reading yet.
    forecasts: dict[int, list[float]] = dataclasses.field(default_factory=dict)
    # If it was not in the first file: the day of its first reading, and the day that it was added.
    joined: tuple[int, int] | None = None
    # The tick and the inputs of each coming step that the last file had, for a run with no file.
    coming: list[list[float]] = dataclasses.field(default_factory=list)


@dataclasses.dataclass
class Memory:
    sources: list[Source] = dataclasses.field(default_factory=list)
    scale: str = ""  # That of the stored temperatures, if some file has stated it.
    weather: Pieces = dataclasses.field(default_factory=dict)  # The stations' last days.
    meters: dict[str, Meter] = dataclasses.field(default_factory=dict)
    said: list[str] = dataclasses.field(default_factory=list)  # The notes of the last runs.

    @property
    def unit(self) -> str:
        """That of all the meters' loads, or else empty."""
        units = {meter.form.unit for meter in self.meters.values() if meter.form}
        return units.pop() if len(units) == 1 else ""

    def is_news(self, note: str) -> bool:
        """A note is not repeated for a new date or file number alone. A warning always is."""
        gist = re.sub(r"\d{4}-?\d\d-?\d\d( \d\d:\d\d)?|\d+(?=\S*\.[A-Za-z])", "", note)
        is_new = gist not in self.said
        self.said = [*(other for other in self.said if other != gist), gist][-KEPT_NOTES:]
        return is_new or note.startswith("warning")

    @classmethod
    def of(cls, store: Store) -> Self:
        memory = cls()
        query = "SELECT series, name, data FROM memories LEFT JOIN series ON id = series"
        for series, name, data in store.db.execute(query) if store.started else ():
            fields = _unpacked(data)
            if series != SHARED:
                memory.meters[name] = _meter(fields)
                continue
            memory.scale, memory.weather = fields["scale"], _pieces(fields["weather"])
            memory.said = fields.get("said", [])
            memory.sources = [
                Source(toml.loads(text, EARLIER)[0], watched) for text, watched in fields["sources"]
            ]
        return memory

    def keep(self, store: Store, names: Iterable[str]) -> None:
        """Store what is shared, and what is remembered of some meters."""
        sources = [(toml.dump([layout]), watched) for layout, watched in self.sources]
        shared = {"scale": self.scale, "weather": _of_pieces(self.weather), "sources": sources}
        shared["said"] = self.said
        rows = [(store.log(name).registered(), _of_meter(self.meters[name])) for name in names]
        store.db.executemany(
            "INSERT OR REPLACE INTO memories VALUES (?, ?)",
            [
                (key, zlib.compress(json.dumps(one).encode()))
                for key, one in [(SHARED, shared), *rows]
            ],
        )


def _unpacked(data: bytes) -> Any:
    try:
        return json.loads(zlib.decompress(data))
    except (zlib.error, TypeError):
        raise sqlite3.DatabaseError("its memory of earlier files fails its check") from None


def _of_meter(meter: Meter) -> dict[str, Any]:
    form = meter.form and meter.form._asdict()
    if meter.form and form:
        form |= {"quantity": meter.form.quantity.value, "steps": sorted(meter.form.steps)}
    tail, forecasts = _of_pieces(meter.tail), sorted(meter.forecasts.items())
    fields = {"form": form, "tail": tail, "forecasts": forecasts}
    return fields | {"joined": meter.joined, "coming": meter.coming}


def _meter(fields: dict[str, Any]) -> Meter:
    if form := fields["form"]:
        form |= {"quantity": Quantity(form["quantity"]), "steps": frozenset(form["steps"])}
    return Meter(
        form=form and Form(**form),
        tail=_pieces(fields["tail"]),
        forecasts=dict(fields["forecasts"]),
        joined=fields["joined"] and tuple(fields["joined"]),
        coming=fields.get("coming", []),
    )


def _of_pieces(pieces: Pieces) -> list[dict[str, Any]]:
    found = []
    for column in sorted(pieces):
        for piece in pieces[column]:
            stamps, ((name, channel),) = piece.stamps, piece.tracks
            found.append(
                {
                    "column": column,
                    "name": name,
                    "channel": channel._asdict() | {"quantity": channel.quantity.value},
                    "scale": piece.scale,
                    "meaning": stamps.meaning,
                    "values": piece.values.tolist(),
                    "stamps": {key: one.tolist() for key, one in stamps.arrays.items()},
                    "zone": stamps.changes.zone,
                    "fixed": stamps.changes.fixed,
                    "long_days": sorted(stamps.changes.long_days),
                }
            )
    return found


def _pieces(entries: list[dict[str, Any]]) -> Pieces:
    pieces: Pieces = {}
    for fields in entries:
        channel = fields["channel"] | {"quantity": Quantity(fields["channel"]["quantity"])}
        arrays = {key: np.array(one, np.int64) for key, one in fields["stamps"].items()}
        changes = ClockChanges(fields["zone"], fields["fixed"], frozenset(fields["long_days"]))
        piece = Readings(
            tracks=[Track(fields["name"], Channel(**channel))],
            codes=np.zeros(len(fields["values"]), np.int64),
            values=np.array(fields["values"], float),
            stamps=Stamps(meaning=fields["meaning"], changes=changes, **arrays),
            where=lambda _: EARLIER,
            scale=fields["scale"],
        )
        pieces.setdefault(fields["column"], []).append(piece)
    return pieces
