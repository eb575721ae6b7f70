"""Green Button, which is NAESB's ESPI in an Atom feed.

Links tie each IntervalBlock to a MeterReading, and that to its ReadingType and its UsagePoint.
Starts are Unix times, and LocalTimeParameters give the meter's clock.
"""

import calendar
import collections
import datetime
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..._text import listing
from ..options import ReadOptions
from ..tables import atom
from ..tables.atom import Entry
from ..tables.table import LARGEST, NoTable
from ..text.arrays import Floats, Ints
from ..text.channels import EXPORT, IMPORT, Channel, Quantity
from ..text.stamps import DAY, HOUR
from .model import EPOCH, OPENS, WHOLE_DAY, Readings, Stamps, Track

# ESPI's codes.
_UNITS = {"72": ("Wh", Quantity.ENERGY), "38": ("W", Quantity.POWER)}
_FLOWS = {"0": "delivered", "1": "delivered", "19": "received", "4": "net"}
_ELECTRICITY = {"0", "1", "2"}  # Commodities: not stated, secondary and primary.
_COUNTS = {"1", "2", "3", "9"}  # Accumulations: bulk, continuous, cumulative, summation.
_EXTREMES = {"8", "9"}  # Qualifiers: maximum and minimum.
_PROJECTED = "12"  # The quality of a reading that is a forecast.
_LARGEST_POWER = 12  # The largest power of ten that multiplies a value is tera.
_NO_RULE = 0xFFFFFFFF
_LATEST = 2**33  # A Unix time in the 23rd century. A later one is in milliseconds.


def read(name: str, data: bytes, options: ReadOptions) -> list[Readings]:
    fields = "start", "duration", "value", "quality"
    feed = _GreenButtonFeed(name, atom.entries(name, data, "IntervalReading", fields))
    if not feed.blocks:
        raise NoTable(f"{name} is XML, but has no IntervalReading of Green Button's.")
    found: dict[str, list[tuple[Readings, str]]] = {}
    left = []
    for point, form, blocks in feed.channels():
        if (channel := _channel(point, form, options)) is None:
            left.append(_title(point, form))
            continue
        track = Track(feed.meter(point), channel)
        for part in _readings(name, track, form, blocks, feed.clock(point), options):
            found.setdefault(track.name, []).append(part)
    parts = [part for of_meter in found.values() for part in _preferred_readings(of_meter, left)]
    if not parts:
        raise NoTable(f"{name} has no electricity for each day or less among {listing(left)}.")
    clocks = dict.fromkeys(clock for of_meter in found.values() for _, clock in of_meter)
    options.note(f"{name}: Green Button; a series for each usage point{''.join(clocks)}.")
    if left:
        options.note(f"{name}: readings left out: {listing(dict.fromkeys(left))}.")
    return parts


class _GreenButtonFeed:
    def __init__(self, name: str, entries: list[Entry]) -> None:
        self.name, self.blocks = name, [entry for entry in entries if entry.records]
        self.entries: dict[str, list[Entry]] = collections.defaultdict(list)
        self.linked: dict[tuple[str, str], Entry] = {}
        for entry in entries:
            self.entries[entry.kind].append(entry)
            for link in entry.links.get("self", []) + entry.links.get("related", []):
                self.linked.setdefault((entry.kind, link), entry)

    def _find(self, kind: str, origin: Entry) -> Entry | None:
        """Find the entry of this kind that `origin` links to or lies under.

        Without a link, any entry of the kind will do, provided that all are alike or they are
        clocks.
        """
        links = [link for hrefs in origin.links.values() for link in hrefs]
        while links:
            if found := [self.linked[kind, link] for link in links if (kind, link) in self.linked]:
                return found[0]
            links = [link.rpartition("/")[0] for link in links if "/" in link]
        others = self.entries[kind]
        if all(other.fields == others[0].fields for other in others):
            return others[0] if others else None
        if kind == "LocalTimeParameters":
            return others[0]
        raise ValueError(f"{self.name}, line {origin.line}: this entry is linked to no {kind}.")

    def channels(self) -> Iterator[tuple[Entry, Entry, list[Entry]]]:
        """Yield each pair of a usage point and a reading type, with its blocks."""
        groups: dict[tuple[int, int], tuple[Entry, Entry, list[Entry]]] = {}
        nowhere = Entry(0)  # The usage point of a feed that has none.
        for block in self.blocks:
            reading = self._find("MeterReading", block) or block
            if (form := self._find("ReadingType", reading)) is None:
                raise ValueError(f"{self.name} has no ReadingType, so its unit is unknown.")
            point = self._find("UsagePoint", reading) or nowhere
            _, _, blocks = groups.setdefault((id(point), id(form)), (point, form, []))
            blocks.append(block)
        yield from groups.values()

    def meter(self, point: Entry) -> str:
        title, number = point.fields.get("title"), point.links.get("self", [""])[0].split("/")[-1]
        alike = {
            tuple(other.links.get("self", ()))
            for other in self.entries["UsagePoint"]
            if other.fields.get("title") == title and other.fields.get("kind", "0") == "0"
        }
        return f"{title or ''} {number if len(alike) > 1 or not title else ''}".strip() or "load"

    def clock(self, point: Entry) -> Entry | None:
        return self._find("LocalTimeParameters", point)


def _title(point: Entry, form: Entry) -> str:
    service = {"0": "", "1": "gas ", "2": "water "}.get(point.fields.get("kind", "0"), "other ")
    flow = form.fields.get("flowDirection", "1")
    return f"{service}{_FLOWS.get(flow, f'flow {flow}')}, uom {form.fields.get('uom')}"


def _channel(point: Entry, form: Entry, options: ReadOptions) -> Channel | None:
    fields, flow = form.fields, _FLOWS.get(form.fields.get("flowDirection", "1"))
    electric = point.fields.get("kind", "0") == "0" and fields.get("commodity", "0") in _ELECTRICITY
    if not (electric and flow and fields.get("uom") in _UNITS):
        return None
    if fields.get("dataQualifier") in _EXTREMES:
        return None
    unit, quantity = _UNITS[fields["uom"]]
    tariff = fields.get("tou", "0").strip("0") and f"tariff {fields['tou']}"
    # Some utilities call the energy of each interval cumulative, so the values must agree.
    may_count = quantity is Quantity.ENERGY and fields.get("accumulationBehaviour") in _COUNTS
    if options.values:
        quantity, may_count = Quantity(options.values), False
    direction = EXPORT if flow == "received" else IMPORT
    title = f"{flow} {tariff}".strip()
    return Channel(quantity, unit, direction, tariff, title, may_count)


def _readings(
    name: str,
    track: Track,
    form: Entry,
    blocks: list[Entry],
    clock: Entry | None,
    options: ReadOptions,
) -> Iterator[tuple[Readings, str]]:
    """Yield a track's sub-daily readings and its daily ones, each with a remark on the clock."""
    lines, *texts = zip(*(record for block in blocks for record in block.records), strict=True)

    def numbers(cells: tuple[object, ...], what: str, empty: str, largest: float) -> Floats:
        filled = np.array([cell or empty for cell in cells], object)
        values = np.array(pd.to_numeric(filled, errors="coerce"), float)
        missing = np.isin(filled, ["nan", "NaN"]) & (empty == "nan")
        if (wrong := ~(missing | (np.abs(values) <= largest))).any():
            i = int(wrong.argmax())
            raise ValueError(f"{name}, line {lines[i]}: {cells[i]!r:.40} is not a {what}.")
        return values

    starts = numbers(texts[0], "start", "", _LATEST).astype(np.int64) + EPOCH
    usual = form.fields.get("intervalLength", "")
    lengths = numbers(texts[1], "duration", usual, _LATEST).astype(np.int64)
    multiplier = form.fields.get("powerOfTenMultiplier", "")
    power = numbers((multiplier,), "power of ten", "0", _LARGEST_POWER)[0]
    values = numbers(texts[2], "number", "nan", LARGEST)
    values = values * 10**power if power >= 0 else values / 10**-power
    qualities = [own or form.fields.get("defaultQuality") for own in texts[3]]
    if projected := [i for i, quality in enumerate(qualities) if quality == _PROJECTED]:
        values[projected] = np.nan
        options.note(f"{name}: readings that are only projected were left out: {len(projected):,}.")
    offsets = _offsets(name, starts, clock)
    stamps = Stamps(starts + offsets, OPENS, offsets=offsets, lengths=np.maximum(lengths, 0))
    every = Readings([track], 0 * starts, values, stamps, lambda i: f"{name}, line {lines[i]}")
    daily = np.abs(lengths - DAY) <= HOUR
    for wanted in (lengths < DAY - HOUR, daily):
        if not wanted.any():
            continue
        part = every.take(np.flatnonzero(wanted))
        said = part.stamps.localise(options.timezone)
        if wanted is daily:  # A daily reading belongs to the day that holds most of it.
            days = (part.stamps.times + DAY // 2) // DAY * DAY
            part = part._replace(stamps=Stamps(days, WHOLE_DAY, part.stamps.changes))
        yield part, said
    if (longer := int((lengths > DAY + HOUR).sum())) > 0:
        options.note(f"{name}: readings of more than a day were left out: {longer:,}.")


def _preferred_readings(parts: list[tuple[Readings, str]], left: list[str]) -> list[Readings]:
    """Choose among a meter's readings, and add the titles of the others to `left`.

    Energy is preferred to power, then sub-daily to daily readings, then import and export to the
    net if there are both.
    """

    def rank(part: Readings) -> tuple[bool, bool, bool]:
        channel = part.tracks[0].channel
        is_second_best = channel.title.startswith("net") == has_both
        return channel.quantity is Quantity.POWER, part.stamps.meaning == WHOLE_DAY, is_second_best

    flows = {part.tracks[0].channel.title.split()[0] for part, _ in parts}
    has_both = {"delivered", "received"} <= flows
    ordered = sorted((part for part, _ in parts), key=rank)
    for part in ordered:
        if rank(part) != rank(ordered[0]):
            channel = part.tracks[0].channel
            daily = " for each day" * (part.stamps.meaning == WHOLE_DAY)
            left.append(f"{channel.title} {channel.unit}{daily}")
    return _finest([part for part in ordered if rank(part) == rank(ordered[0])], left)


def _finest(parts: list[Readings], left: list[str]) -> list[Readings]:
    """Where a channel is given twice, intervals are preferred to a count, and then short ones."""

    def rank(part: Readings) -> tuple[bool, float]:
        lengths = part.stamps.lengths
        return part.tracks[0].channel.may_count, DAY if lengths is None else np.median(lengths)

    kept = []
    for part in parts:
        stamps, channel = part.stamps, part.tracks[0].channel
        ends = stamps.times + (DAY if stamps.lengths is None else stamps.lengths)
        free = np.ones(len(ends), bool)
        for other in parts:
            if other.tracks[0].channel.title == channel.title and rank(other) < rank(part):
                first, last = other.stamps.times.min(), other.stamps.times.max()
                free &= (ends <= first) | (last < stamps.times)
        if free.all():
            kept.append(part)
            continue
        left.append(f"{channel.title} {channel.unit} where it is given twice")
        if free.any() and not channel.may_count:
            kept.append(part.take(np.flatnonzero(free)))
    return kept


def _offsets(name: str, instants: Ints, clock: Entry | None) -> Ints:
    if clock is None:
        return np.zeros_like(instants)
    try:
        standard, extra = (int(clock.fields.get(key) or 0) for key in ("tzOffset", "dstOffset"))
        rules = [int(clock.fields.get(f"dst{end}Rule") or "0", 16) for end in ("Start", "End")]
        if max(abs(standard), abs(extra)) > DAY:
            raise ValueError
        if not extra or {0, _NO_RULE} & set(rules):
            return np.full_like(instants, standard)
        times = instants + standard
        first, last = (datetime.date.fromordinal(t // DAY).year for t in np.sort(times)[[0, -1]])
        # Summer time begins by the standard clock, and ends by its own.
        changes = sorted(
            (_transition_time(rule, year) - ends * extra, 1 - ends)
            for year in range(first - 1, last + 1)
            for ends, rule in enumerate(rules)
        )
    except ValueError:
        raise ValueError(f"{name}, line {clock.line}: the local time is not valid.") from None
    moments, summer = np.array(changes).T
    return np.asarray(standard + extra * summer[moments.searchsorted(times, "right") - 1])


def _transition_time(rule: int, year: int) -> int:
    """Return the local time at which a daylight saving rule changes the clock in `year`.

    The rule is a bit field, which is unpacked here from its highest bits down.
    """
    month, operator, day = rule >> 28, rule >> 25 & 7, rule >> 20 & 31
    weekday, hour, seconds = rule >> 17 & 7, rule >> 12 & 31, rule & 4095
    if operator == 7:  # The month's last such weekday.
        day = calendar.monthrange(year, month)[1] - 6
    elif operator >= 2:
        # Operators 2 to 6 mean the month's first to fifth such weekday, and 1 means the first on or
        # after the day.
        day = 1 + 7 * (operator - 2)
    date = datetime.date(year, month, day)
    ahead = (weekday - date.isoweekday()) % 7 if operator else 0
    return (date.toordinal() + ahead) * DAY + hour * HOUR + seconds
