"""A step as the network sees it.

Nothing in it has a unit. Loads are measured from the forecast, and they and the errors are divided
by the step's noise. The date and the season are left out, so that the network serves either
hemisphere, and cannot remember the weather of the days that it was trained on.
"""

import math
from typing import Annotated, Any, NamedTuple

from ..._core.jit import Array, floats, kernel
from ..._core.layout import size_of
from ..._core.vectors import fill
from ..inputs.features import degrees_above
from ..inputs.schema import BRIDGE, DAY, DAY_OFF, HOLIDAY, NEAR_HOLIDAY, SLOT, WEEKDAY, YEAR_END
from ..inputs.weather import WeatherState
from . import history, tuning
from .basis import Basis
from .history import HistoryWorkspace, PastErrors, PastLoads
from .recent import QUARTERS, Recent

_CALENDAR = floats(
    """sine cosine double_sine double_cosine off holiday near_holiday bridge year_end
    weekday_1 weekday_5 weekday_6 weekday_7 last_off"""
)
_WEATHER = floats(
    """known error heating cooling colder hotter colder_than_last hotter_than_last warming
    lasting_warmth effect sun"""
)
_FORECAST = floats("height noise width guessed gap share lead same_day move last_error mean_error")
_SERIES = floats("youth age like_youth missed_days step_length pretrained negative")


class Inputs(NamedTuple):
    loads: PastLoads
    errors: PastErrors
    calendar: Annotated[Any, _CALENDAR]
    weather: Annotated[Any, _WEATHER]
    forecast: Annotated[Any, _FORECAST]
    series: Annotated[Any, _SERIES]
    quarters: Annotated[Array, QUARTERS]


LOADS = size_of(PastLoads, None)
_HISTORY = LOADS + size_of(PastErrors, None)
COUNT = size_of(Inputs, None)


@kernel
def write_history(
    out: Inputs, flat: Array, recent: Recent, basis: Basis, row: Array, workspace: HistoryWorkspace
) -> None:
    """`out` is a view of `flat`."""
    fill(flat[:_HISTORY], math.nan)
    like = history.mark_like_days(recent, row[DAY], row[DAY_OFF], workspace)
    history.write_loads(out.loads, recent, int(row[SLOT]), workspace)
    history.write_errors(out.errors, recent, int(row[SLOT]), workspace)
    factor, origin = (
        basis.scale.factor / basis.noise,
        (basis.scale.offset - basis.forecast) / basis.noise,
    )
    for i in range(LOADS):
        flat[i] = origin + factor * flat[i]
    for i in range(LOADS, _HISTORY):
        flat[i] *= factor
    for i in range(QUARTERS):
        out.quarters[i] = 3 * (basis.scale.factor * recent.quarters[i] / basis.level - 1)
    series, days = out.series, min(recent.totals.days, 365.0)
    series.youth, series.age, series.like_youth = (
        2 / (1 + days),
        math.log(days) / 2 - 1,
        2 / (1 + like),
    )
    series.missed_days = min(row[DAY] - recent.days[0].day - 1, 60.0) / 2
    series.step_length = math.log2(max(len(recent.loads) / 24, 1.0))
    out.calendar.last_off = recent.days[0].off


@kernel
def write_calendar(x: Any, row: Array, slots: int) -> None:
    angle, day = 2 * math.pi * (row[SLOT] + 0.5) / slots, row[WEEKDAY]
    x.sine, x.cosine = math.sin(angle), math.cos(angle)
    x.double_sine, x.double_cosine = 2 * x.sine * x.cosine, x.cosine**2 - x.sine**2
    x.off, x.holiday, x.near_holiday = row[DAY_OFF], row[HOLIDAY], row[NEAR_HOLIDAY]
    x.bridge, x.year_end = row[BRIDGE], row[YEAR_END]
    x.weekday_1, x.weekday_5, x.weekday_6, x.weekday_7 = day == 1, day == 5, day == 6, day == 7


@kernel
def warmth_of(climate: Any, weather: WeatherState) -> tuple[float, float]:
    """A step's heating and cooling degrees, in the climate's deviations."""
    if climate.deviation == 0:
        return 0.0, 0.0
    felt = (weather.current + weather.recent) / 2
    return degrees_above(climate.mild - felt), degrees_above(felt - climate.warm)


@kernel
def write_weather(
    x: Any, recent: Recent, basis: Basis, slot: int, climate: Any, weather: WeatherState
) -> None:
    """A change of the weather is multiplied by what it would add, if load were to follow it."""
    warmth, steadiness = recent.warmth[slot], 0.3 * basis.level / basis.noise
    x.known, x.error = climate.deviation > 0, 2 * weather.standard_error
    x.heating, x.cooling = warmth_of(climate, weather)
    colder, hotter = x.heating - warmth.usual_heating, x.cooling - warmth.usual_cooling
    x.colder, x.hotter = steadiness * colder, steadiness * hotter
    x.colder_than_last = steadiness * (x.heating - warmth.heating)
    x.hotter_than_last = steadiness * (x.cooling - warmth.cooling)
    x.warming, x.lasting_warmth = (
        2 * (weather.temperature - weather.recent),
        2 * (weather.recent - weather.stored),
    )
    x.effect, x.sun = basis.weather / basis.noise, basis.sun / basis.noise


@kernel
def write_forecast(x: Any, basis: Basis, share: float) -> None:
    """`share` is the control's in the forecast."""
    x.height, x.noise = (
        2 * (basis.forecast / basis.level - 1),
        math.log(10 * basis.noise / basis.level),
    )
    x.width, x.guessed = 2 * math.log(basis.half_width / basis.noise) - 1, 2 * basis.guessed
    x.gap, x.share = 2 * basis.gap / basis.noise, 2 * share
    x.lead, x.same_day = math.log(min(basis.lead, 60.0)), basis.same_day
    x.move, x.last_error, x.mean_error = (
        basis.move / basis.noise,
        basis.last_error,
        basis.mean_error,
    )


@kernel
def compress(out: Array, flat: Array, shift: float) -> None:
    """Tame large inputs, and put 0 for unknown ones. The loads are first moved by `shift`."""
    for i in range(COUNT):
        value = flat[i] + (shift if i < LOADS else 0.0)
        value = value if value == value else 0.0
        value = min(max(value, -tuning.LARGEST_INPUT), tuning.LARGEST_INPUT)
        out[i] = value / math.sqrt(1 + abs(value) / 2)
