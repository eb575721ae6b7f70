"""The kind of load that a series is: the shape of its day, and the texture of its noise.

The network sees one step at a time. From these it can tell a school from a zone before their first
weekend, and an error that will last from one that will not.
"""

import math

from ..._core.jit import Array, kernel
from ..inputs.schema import DAY_OFF
from . import tuning
from .buffers import Character
from .screen import WEEK, believed
from .window import Window, are_alike


@kernel
def measure_character(x: Character, window: Window, adjusted: Array) -> None:
    days = min(window.totals.count, 2 * WEEK)
    _measure_shape(x, window, days)
    _measure_texture(x, window, adjusted, days)


@kernel
def _measure_shape(x: Character, window: Window, days: int) -> None:
    slots, level, lows, read = len(window.loads), window.totals.level or math.inf, 0.0, 0.0
    for place in range(1, days + 1):
        day = window.days[place]
        lows, read = lows + day.believed * max(day.lowest, -day.size), read + day.believed
    x.base = lows / max(read, 1) / level
    x.sine = x.cosine = x.double_sine = x.double_cosine = 0.0
    for slot in range(slots if slots > 1 else 0):
        weights, total = 1e-300, 0.0
        for place in range(1, days + 1):
            load = believed(window, place, slot)
            if not math.isnan(load):
                weight = tuning.UNLIKE_WEIGHT if window.dates[place, DAY_OFF] else 1.0
                weights, total = weights + weight, total + weight * (load / level - 1)
        height, angle = 2 * total / weights / slots, 2 * math.pi * (slot + 0.5) / slots
        x.sine, x.cosine = x.sine + height * math.sin(angle), x.cosine + height * math.cos(angle)
        x.double_sine += height * math.sin(2 * angle)
        x.double_cosine += height * math.cos(2 * angle)


@kernel
def _measure_texture(x: Character, window: Window, adjusted: Array, days: int) -> None:
    """Each pair of like days counts the same, so that an odd day does not speak for all."""
    pairs, x.roughness, x.jitter, x.shift = 0, 0.0, 0.0, 0.0
    for place in range(1, days):
        sizes = moves = turns = total = 0.0
        last = before = math.nan
        for slot in range(len(adjusted) if are_alike(window, place, place + 1) else 0):
            gap = adjusted[slot, place] - adjusted[slot, place + 1]
            if not math.isnan(gap + last + before):
                sizes, total = sizes + abs(gap), total + gap
                moves, turns = moves + abs(gap - last), turns + abs(gap - 2 * last + before)
            last, before = gap, last
        if min(sizes, moves, turns) > 0:
            pairs += 1
            x.roughness += (math.log(moves / sizes) - x.roughness) / pairs
            x.jitter += (math.log(turns / moves) - x.jitter) / pairs
            x.shift += (abs(total) / sizes - x.shift) / pairs
