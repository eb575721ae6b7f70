"""Bringing a meter's new readings to the unit, kind and step of its earlier ones."""

from collections.abc import Collection, Sequence

import numpy as np

from .._reader.intervals import counts
from .._reader.intervals.model import HOLDS, Readings
from .._reader.options import ReadOptions
from .._reader.series.account import duration
from .._reader.text.arrays import Floats, Ints
from .._reader.text.channels import PREFIXES, Quantity
from .._reader.text.form import Form
from .._reader.text.stamps import DAY
from .._text import listing
from .tails import channel_of, register_of, times_of, with_channel

ALIKE = 3  # Two amounts within this factor may both be a step's use.
# A register that has this share of a meter's stamps is written throughout.
THROUGHOUT = 0.9


class Unlike(ValueError):
    """Readings that differ from a meter's earlier ones, and cannot be converted for certain."""


def conformed(
    new: Sequence[Readings], tail: Sequence[Readings], form: Form, options: ReadOptions
) -> list[Readings]:
    """A meter's new pieces of load in its form, or else `Unlike`."""
    found = [in_unit(piece, form.unit) for piece in new]
    for piece in found:
        now = _measured(channel_of(piece).quantity)
        if len({now, form.quantity} - {Quantity.UNKNOWN}) > 1:
            raise Unlike(f"its readings were {form.quantity.value}, and are now {now.value}")
    if tail and len(times_of(found)):
        _check_registers(found, tail)
    return [_of_same_kind(piece, tail, form, options.values) for piece in found]


def _measured(quantity: Quantity) -> Quantity:
    return Quantity.ENERGY if quantity is Quantity.COUNT else quantity


def in_unit(piece: Readings, unit: str) -> Readings:
    """Convert between prefixes. Power is not converted to energy, nor an unknown unit at all."""
    channel = channel_of(piece)
    if not (unit and channel.unit) or channel.unit == unit or channel.unit[-1] != unit[-1]:
        return piece
    values = piece.values * PREFIXES[channel.unit[0]] / PREFIXES[unit[0]]
    return with_channel(piece._replace(values=values), channel._replace(unit=unit))


def _check_registers(new: Sequence[Readings], tail: Sequence[Readings]) -> None:
    """A net load without its export, or without one of its phases, would pass for the whole."""
    stamps, given = len(np.unique(times_of(tail))), set(map(register_of, new))
    if times_of(new).max() // DAY <= times_of(tail).max() // DAY:
        return  # The reader leaves a step empty if its day has the register elsewhere.
    # One stamp shows no habit, and a state is written only when it changes.
    regular = [p for p in tail if stamps > 1 and p.stamps.meaning != HOLDS]
    throughout = [piece for piece in regular if len(piece.values) >= THROUGHOUT * stamps]
    lacking = [piece for piece in throughout if register_of(piece) not in given]
    if not given <= set(map(register_of, tail)):  # Other registers have taken their place.
        directions = {direction for direction, _ in given}
        lacking = [piece for piece in lacking if channel_of(piece).direction not in directions]
    if lacking:
        titles = listing(channel_of(piece).title for piece in lacking)
        raise Unlike(f"its load was made up with {titles}, which is now missing")


def _of_same_kind(
    piece: Readings, tail: Sequence[Readings], form: Form, stated: str | None
) -> Readings:
    """A register that was a running count stays one, and one that was none does not become one."""
    channel = channel_of(piece)
    if channel.quantity is Quantity.UNKNOWN:
        channel = channel._replace(quantity=form.quantity)
    earlier = [one for one in tail if register_of(one) == register_of(piece)]
    if not earlier or channel_of(earlier[-1]).may_count:  # Only its values can tell.
        return with_channel(piece, channel)
    before, now = (values[~np.isnan(values)] for values in (earlier[-1].values, piece.values))
    if was_count := channel_of(earlier[-1]).quantity is Quantity.COUNT:
        if _stopped_counting(before, now) or stated not in (None, "count"):
            raise Unlike("its readings were a running count, and now look like each step's use")
    elif stated == "count" or _began_counting(before, now, times_of([piece])):
        raise Unlike("its readings were each step's use, and now look like a running count")
    # A layout's word on counts may be that of another source with the same header.
    quantity = Quantity.COUNT if was_count else _measured(channel.quantity)
    return with_channel(piece, channel._replace(quantity=quantity, may_count=False))


def of_own_kind(piece: Readings) -> Readings:
    """A new meter is of its table's kind, unless its own values show that it is of the other."""
    channel, values = channel_of(piece), piece.values[~np.isnan(piece.values)]
    only_by_its_table = channel.quantity is Quantity.COUNT and not counts.is_named(channel.title)
    if only_by_its_table and _falls_often(values):
        return with_channel(piece, channel._replace(quantity=Quantity.ENERGY))
    may_count = channel.quantity is not Quantity.POWER and len(values) > counts.FEWEST_RISES
    if may_count and counts.is_count(channel.title, times_of([piece]), values):
        return with_channel(piece, channel._replace(quantity=Quantity.COUNT))
    return piece


def _falls_often(values: Floats) -> bool:
    moves = np.diff(values)
    too_many = (moves < 0).sum() > (moves > 0).sum() / counts.RISES_A_FALL_IF_NAMED
    return bool(len(moves) >= counts.FEWEST_RISES and too_many)


def _is_alike(amount: float, usual: float) -> bool:
    return usual / ALIKE < amount < usual * ALIKE


def _stopped_counting(before: Floats, now: Floats) -> bool:
    """Whether a count has dropped, and has not risen since as one that began again would."""
    values = np.append(before[-2:], now)
    drops = np.flatnonzero(values[1:] < values[:-1] / 2)
    rises = np.diff(before)[np.diff(before) >= 0]
    if not len(drops) or not rises.any() or len(since := values[drops[0] + 1 :]) < 2:
        return False
    moves, usual = np.diff(since), float(rises.mean())
    stays_level = moves.any() and moves.mean() < usual / ALIKE
    return bool(_falls_often(since) or (stays_level and _is_alike(float(np.median(since)), usual)))


def _began_counting(before: Floats, now: Floats, times: Ints) -> bool:
    """Whether each reading is above the last by about a step's use, which no load keeps up."""
    moves = np.diff(now)
    if not len(moves) or not _is_alike(float(moves[moves >= 0].sum() / len(moves)), before.mean()):
        return False
    beyond = (moves >= 0).all() and now.min() > ALIKE * np.abs(before).max()
    return bool(beyond or counts.is_count("", times, now))


def settled(
    pieces: Sequence[Readings], counted: Collection[tuple[str, int, str]]
) -> list[Readings]:
    """Note in a meter's pieces what each register has proved to be."""
    found = []
    for piece in pieces:
        name, channel = piece.tracks[0]
        if (name, *register_of(piece)) in counted:
            channel = channel._replace(quantity=Quantity.COUNT, may_count=False)
        elif channel.may_count:
            values = np.concatenate(
                [p.values for p in pieces if register_of(p) == register_of(piece)]
            )
            channel = channel._replace(may_count=not (np.diff(values[~np.isnan(values)]) < 0).any())
        found.append(with_channel(piece, channel))
    return found


def rescaled(before: Form, now: Form, options: ReadOptions) -> tuple[float, Form]:
    """The factor that brings loads of one form to an earlier one, and all that is known of that."""
    quantity = now.quantity if before.quantity is Quantity.UNKNOWN else before.quantity
    if not now.steps <= before.steps or now.step != before.step:
        were, are = (" or ".join(map(duration, sorted(one.steps))) for one in (before, now))
        if quantity is Quantity.UNKNOWN:
            raise Unlike(
                f"its step was {were}, and is now {are}. To have that converted, give --values "
                "power or --values energy"
            )
        if options.daily not in ("mean", "sum") and now.step != before.step:
            raise Unlike(f"its step was {were}, and --daily {options.daily} of {are} differs")

    def span(form: Form) -> float:
        """What a load is proportional to, for one rate of use."""
        if quantity is Quantity.POWER:
            return options.step / form.step if form.summed else 1.0
        return options.step if form.summed else form.step

    known = before._replace(
        quantity=quantity, unit=before.unit or now.unit, steps=before.steps | now.steps
    )
    return span(before) / span(now), known
