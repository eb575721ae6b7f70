"""Saying what the load was taken to be, so that a meter's owner can check it."""

import collections
import itertools

import numpy as np

from ..._text import listing
from ..intervals.moments import IRREGULAR
from ..options import ReadOptions
from ..text.arrays import Floats
from ..text.channels import EXPORT, IMPORT, Quantity
from ..text.form import Form
from ..text.stamps import DAY, HOUR
from ..text.sunlight import CLOUD_COVER, IRRADIANCE
from .meters import Meters

MOST_SUMS = 6  # The account spells out this many different sums.


def require_load(meters: Meters) -> None:
    if not meters.steps:
        raise ValueError("The load is empty in every row.")


def load(meters: Meters, span: str, how: str, options: ReadOptions) -> None:
    """Note the load's quantities, span and step, and what was dropped or repaired.

    `how` says how the table's step was made, and is left out if the readings had that step already.
    """
    _quantities(meters, options)
    _forms(meters, options)
    steps = " or ".join(map(duration, sorted(meters.steps)[:4]))
    how = "" if meters.steps == {options.step} else how
    options.note(f"{len(meters.names):,} series, {span}; step {steps}{how}.")
    for what, count in meters.tally.items():
        if count:
            options.note(f"{what}: {count:,}.")


def weather(columns: dict[str, Floats], options: ReadOptions) -> None:
    rows, unknown = "Days" if options.step == DAY else "Steps", np.isnan(columns["temperature"])
    if unknown.all():
        options.note("No temperature was found. Forecasts are better with --temperature.")
    elif unknown.any():
        options.note(f"{rows} without a temperature: {unknown.sum():,}.")
    for name in filter(columns.__contains__, (IRRADIANCE, CLOUD_COVER)):
        unknown = np.isnan(columns[name]) & np.isnan(columns.get(f"{name}_forecast", np.nan))
        if unknown.any():
            options.note(f"{rows} without {name}: {unknown.sum():,}.")


def _quantities(meters: Meters, options: ReadOptions) -> None:
    channels = list(dict.fromkeys(track.channel for track in meters.builder.tracks))
    _sums(meters, options)
    tracks = [track for track in meters.builder.tracks if track.channel.quantity is Quantity.COUNT]
    options.counted.update((name, channel.direction, channel.register) for name, channel in tracks)
    counted = dict.fromkeys(track.channel.title for track in tracks)
    if counted:
        options.note(f"Running counts, which were differenced: {listing(counted)}. See --values.")
    kinds = {
        ("power" if channel.quantity is Quantity.POWER else "energy for each interval")
        + (f", in {channel.unit}" if channel.unit else "")
        for channel in channels
        if channel.quantity is not Quantity.UNKNOWN
    }
    if kinds:
        options.note(f"The readings are {' or '.join(sorted(kinds))}.")
    if IRREGULAR in meters.steps and not counted:
        options.note("The stamps are irregular, so each reading counts for as long as it held.")


def _forms(meters: Meters, options: ReadOptions) -> None:
    for track, steps in meters.steps_of.items():
        name, channel = meters.builder.tracks[track]
        quantity = Quantity.ENERGY if channel.quantity is Quantity.COUNT else channel.quantity
        summed = options.daily == "sum" or (options.step < DAY and quantity is Quantity.ENERGY)
        step = HOUR if IRREGULAR in steps else max(steps)
        form = options.forms[name] = Form(quantity, channel.unit, frozenset(steps), step, summed)
        if form.depends_on_step and steps != {step}:
            as_if = f"values are as if it were {duration(step)}"
            options.note(f"The step is not the same throughout, so {as_if}.")
    kinds = {form.wording: name for name, form in options.forms.items() if form.wording}
    if len(kinds) > 1:
        said = ", and ".join(f"{name!r} in {kind}" for kind, name in list(kinds.items())[:3])
        options.note(
            f"warning: The series cannot be added up, with {said}. Give them in one unit. Energy "
            "at different steps needs --daily sum, and power the mean."
        )


def _sums(meters: Meters, options: ReadOptions) -> None:
    """Say what went into each series that is more than one column or kind of row."""
    tracks, by_sum = meters.builder.tracks, collections.defaultdict(list)
    for first, end in itertools.pairwise(meters.builder.first_tracks.tolist()):
        added, taken = (
            [channel.title for _, channel in tracks[first:end] if channel.direction == direction]
            for direction in (IMPORT, EXPORT)
        )
        if taken or added[1:]:
            if not added:
                options.note("warning: A series has export and no import, so it is never positive.")
            whole = "the sum of " * (len(added) > 1) + listing(added) if added else "zero"
            by_sum[whole + f", less {listing(taken)}" * bool(taken)].append(tracks[first].name)
    for text, names in itertools.islice(by_sum.items(), MOST_SUMS):
        whose = "" if len(names) == len(meters.names) else f" of {listing(names, 4)}"
        options.note(f"The load{whose} is {text}.")


def duration(seconds: int) -> str:
    if seconds in (IRREGULAR, DAY):
        return "1 day" if seconds == DAY else "irregular"
    return f"{seconds // HOUR} h" if seconds % HOUR == 0 else f"{seconds / 60:g} min"
