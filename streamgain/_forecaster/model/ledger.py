"""What is kept of the days that have left the window: two years of fortnights' sums.

Only forecasts that are weeks ahead use it. A day enters once the screen's verdict on it is final.
"""

import math

from ..._core.jit import Record, Records, kernel
from ..inputs.schema import DAY
from .screen import believed
from .tuning import DAYS
from .window import Window

FORTNIGHT, FORTNIGHTS = 14, 54
LEAST_READ = 0.8  # With a smaller share of its steps, a day's mean might be that of its night.


class Fortnight(Record):
    first: float  # Its first and last days that count.
    last: float
    days: float
    load: float  # These are sums of the days' means.
    temperature: float
    squares: float  # Of those temperatures.
    sunshine: float


@kernel
def keep_oldest_day(ledger: Records[Fortnight], window: Window) -> None:
    """Call this before a full window closes another day."""
    place, count, loads, temperatures, sunshine = DAYS - 1, 0, 0.0, 0.0, 0.0
    for slot in range(len(window.loads) if window.totals.count == place else 0):
        load = believed(window, place, slot)
        if window.totals.level and not math.isnan(load):
            count, loads = count + 1, loads + load
            temperatures += window.temperatures[slot, place]
            sunshine += window.sunshine[slot, place]
    if count >= LEAST_READ * len(window.loads):
        day = window.dates[place, DAY]
        x = ledger[int(day) // FORTNIGHT % FORTNIGHTS]
        if day - x.first >= FORTNIGHT:
            x.first, x.days, x.load, x.temperature, x.squares, x.sunshine = day, 0, 0, 0, 0, 0
        x.last, x.days, x.load = day, x.days + 1, x.load + loads / count
        x.temperature += temperatures / count
        x.squares += (temperatures / count) ** 2
        x.sunshine += sunshine / count
