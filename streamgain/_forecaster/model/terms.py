"""One step as the network sees it, from the survey of its day.

Loads are measured from the plain mean of like days at the step's slot, in units of its scale. That
is about the error of the plain mean.
"""

import math
from typing import NamedTuple

from ..._core.jit import Array, kernel
from ..._core.vectors import blend, dot, insert
from ..inputs.features import FIRST_WEATHER, SUN, lagged_warmth, write_calendar
from ..inputs.schema import DAY_OFF
from . import tuning
from .buffers import Adjustment, Lender, Model, Survey
from .descriptions import CHANNELS, CONTEXT, TERMS, Channels, Context, Terms
from .like_days import kind_of, squashed
from .regression import write_slot_weights
from .window import NO_DAY, Window

ORDERED_DAYS = 12  # The order statistics are of so many like days.


class Step(NamedTuple):
    """A step to forecast."""

    date: Array  # The start of a row of its day.
    slot: int
    features: Array
    temperature: float
    doubt: float  # The deviation that unmeasured inputs add, as a share of the level.


class Basis(NamedTuple):
    """What the network's outputs are measured from and by, as shares of the level."""

    plain: float
    scale: float


class Spread(NamedTuple):
    """How a cause, such as the temperature, has gone with a slot's loads on the past days."""

    departure: float  # The step's own, from the like days' mean.
    deviation: float
    by_slope: float  # What that departure adds, by the slope of the loads on the cause.
    by_likeness: float  # The mean load of the days that had about as much of it.
    correlation: float


@kernel
def describe(
    model: Model, adjustment: Adjustment, lender: Lender, step: Step, unfamiliar: float
) -> Basis:
    """Fill the workspace's channels, terms and context. `unfamiliar` is what `switch` gave."""
    work, window, slot = model.workspace, model.memory.window, step.slot
    survey, terms, context = work.survey, work.terms.view(TERMS)[0], work.context.view(CONTEXT)[0]
    write_slot_weights(work.weights, adjustment.weights, slot, len(survey.plain))
    effect = dot(work.weights, step.features)
    basis = Basis(survey.plain[slot] + effect, _scale(survey, slot))
    _write_channels(model, adjustment, step, basis)
    _write_past_days(terms, window, survey, step, work.ordered)
    _write_shape(terms, window, survey, lender, step)
    _write_latest(terms, survey, slot, basis)
    terms.base = adjustment.character.base - basis.plain
    _write_sequels(terms, context, window, survey, slot)

    like, lag = tuning.LIKE_WEATHER, lagged_warmth(step.features)
    warmth = _spread(window, survey, slot, window.temperatures[:, slot], step.temperature, like)
    lagged = _spread(window, survey, slot, window.lagged[:, slot], lag, like)
    sun = _spread(window, survey, slot, window.sunshine[:, slot], step.features[SUN], like)
    _write_weather(terms, adjustment, warmth, lagged, sun, work.weights[SUN])
    terms.as_lent = lender.totals.lends * _as_lent(model, step)
    for i in range(len(work.terms)):
        work.terms[i] = _limited(work.terms[i] / basis.scale)
    _write_context(context, window, survey, step, basis)
    _write_weather_context(context, warmth, sun, unfamiliar)
    return basis


@kernel
def _as_lent(model: Model, step: Step) -> float:
    work, usual = model.workspace, model.memory.usual
    write_slot_weights(work.x, model.memory.lent, step.slot, model.constants.sizes.slots)
    blend(work.x, usual.totals.normal, -1.0, work.weights)
    moved = dot(work.x, step.features) - dot(work.x, usual.features[step.slot])
    return moved if usual.counts[step.slot] else 0.0


@kernel
def _scale(survey: Survey, slot: int) -> float:
    around = _around(survey.deviations, slot, len(survey.plain) // 24)
    return float((survey.deviations[slot] + 3 * around) / 8 + survey.issue.noise / 2)


@kernel
def _limited(value: float) -> float:
    """It is 0 for what is not known."""
    return 0.0 if math.isnan(value) else min(max(value, -tuning.LARGEST_TERM), tuning.LARGEST_TERM)


@kernel
def _write_channels(model: Model, adjustment: Adjustment, step: Step, basis: Basis) -> None:
    work, slot, survey, unit = model.workspace, step.slot, model.workspace.survey, 1 / basis.scale
    of_calendar, in_roll = (
        work.weights[:FIRST_WEATHER],
        (slot - survey.issue.read) % len(survey.plain),
    )
    calendar, effect = dot(of_calendar, step.features), basis.plain - survey.plain[slot]
    write_calendar(survey.calendars[0], step.date)
    for place in range(model.memory.window.totals.count + 1):
        x: Channels = work.channels[place].view(CHANNELS)[0]
        load, lead_up = (
            survey.loads[place, slot],
            survey.rolled[int(survey.lead_ups[place]), in_roll],
        )
        x.load = _limited(unit * (load - survey.plain[slot]))
        x.residual = _limited(unit * (survey.rolled[survey.issue.newest, in_roll] - lead_up))
        x.smoothing = _limited(unit * (_around(survey.loads[place], slot, 1) - load))
        x.weather = x.calendar = 0.0
        if place > 0 and not math.isnan(load):
            moved = calendar - dot(of_calendar, survey.calendars[place])
            x.weather = _limited(unit * (effect - adjustment.effects[place, slot] - moved))
            x.calendar = _limited(unit * moved)
        x.last_step = _limited(unit * survey.drifts[place, 0])
        x.last_hours = _limited(unit * survey.drifts[place, 1])
        x.last_day, x.square = _limited(unit * survey.drifts[place, 2]), x.load**2


@kernel
def _write_past_days(x: Terms, window: Window, survey: Survey, step: Step, ordered: Array) -> None:
    count, slot, days = 0, step.slot, window.totals.count

    def on(place: float) -> float:
        return survey.loads[int(place) if place <= days else NO_DAY, slot] - survey.plain[slot]

    for place in range(1, days + 1):
        alike = window.dates[place, DAY_OFF] == step.date[DAY_OFF]
        if alike and count < ORDERED_DAYS and not math.isnan(on(place)):
            count = insert(ordered, count, on(place))
    last = (count or insert(ordered, count, 0.0)) - 1
    x.lowest, x.lower = ordered[0], ordered[(last + 1) // 4]
    x.median = (ordered[last // 2] + ordered[(last + 1) // 2]) / 2
    x.upper, x.highest = ordered[last - (last + 1) // 4], ordered[last]
    x.yesterday, x.day_before, x.typical = on(1.0), on(2.0), on(0.0)
    x.last_week, x.two_weeks = on(survey.weeks[0]), on(survey.weeks[1])
    x.three_weeks = on(survey.weeks[2])


@kernel
def _write_shape(x: Terms, window: Window, survey: Survey, lender: Lender, step: Step) -> None:
    slot, slots, plain = step.slot, len(survey.plain), survey.plain[step.slot]
    own, weights, total = lender.typical[kind_of(step.date), slot], survey.like[0], 0.0
    for place in range(1, window.totals.count + 1):
        weights += survey.like[place]
        total += survey.like[place] * (own - lender.typical[kind_of(window.dates[place]), slot])
    x.typical_shape, x.around = total / weights, _around(survey.plain, slot, slots // 12) - plain
    x.hour_around = _around(survey.plain, slot, slots // 48) - plain
    x.flat = _around(survey.plain, slots // 2, slots // 2) - plain
    x.before = survey.plain[(slot - slots // 24) % slots] - plain
    x.after = survey.plain[(slot + slots // 24) % slots] - plain


@kernel
def _around(values: Array, slot: int, reach: int) -> float:
    count, total = 0, 0.0
    for other in range(slot - reach, slot + reach + 1):
        value = values[other if other < len(values) else other - len(values)]
        if not math.isnan(value):
            count, total = count + 1, total + value
    return total / max(count, 1)


@kernel
def _write_latest(x: Terms, survey: Survey, slot: int, basis: Basis) -> None:
    issue = survey.issue
    x.latest = survey.departures[slot]
    x.latest_around = _around(survey.departures, slot, len(survey.plain) // 12)
    x.last_step, x.last_hours, x.last_day = issue.last_step, issue.last_hours, issue.last_day
    x.last_change = 4 * (issue.last_step - issue.last_two_steps)
    x.last_day_in_proportion = issue.last_day * min(abs(basis.plain), tuning.SPIKE)
    x.persistence = issue.last_load - basis.plain


@kernel
def _write_sequels(x: Terms, context: Context, window: Window, survey: Survey, slot: int) -> None:
    """The series itself shows how far a departure lasts from this time of issue to this slot."""
    step = _spread(window, survey, slot, survey.drifts[:, 0], 0.0, survey.issue.noise)
    day = _spread(window, survey, slot, survey.drifts[:, 2], 0.0, survey.issue.noise)
    x.after_last_step, context.step_correlation = step.by_slope, 3 * step.correlation
    x.after_last_day, context.day_correlation = day.by_slope, 3 * day.correlation


@kernel
def _spread(
    window: Window, survey: Survey, slot: int, causes: Array, own: float, like: float
) -> Spread:
    """`causes` has a value for each day. Those within `like` of one another count as alike."""
    weights = sums = squares = loads = load_squares = products = near_loads = 0.0
    near_weights = tuning.UNLIKE_WEIGHT
    for place in range(1, window.totals.count + 1):
        load, cause = survey.loads[place, slot] - survey.plain[slot], causes[place] - own
        if not math.isnan(load + cause):
            weight = math.sqrt(survey.like[place])  # A slope needs a longer memory than a mean.
            weights, loads = weights + weight, loads + weight * load
            sums, squares = sums + weight * cause, squares + weight * cause**2
            products += weight * cause * load
            load_squares += weight * load**2
            near = weight / (1 + (cause / like) ** 2) ** 2
            near_weights, near_loads = near_weights + near, near_loads + near * load
    weights = weights or 1.0
    mean, squares = sums / weights, max(squares - sums**2 / weights, 0.0)
    load_squares = max(load_squares - loads**2 / weights, 0.0) + survey.issue.noise**2
    slope = (products - mean * loads) / (squares + like**2)
    return Spread(
        departure=-mean,
        deviation=math.sqrt(squares / weights),
        by_slope=-mean * slope,
        by_likeness=near_loads / near_weights,
        correlation=slope * math.sqrt((squares + like**2) / load_squares),
    )


@kernel
def _write_weather(
    x: Terms, adjustment: Adjustment, warmth: Spread, lagged: Spread, sun: Spread, sun_weight: float
) -> None:
    x.like_warmth, x.like_sun = warmth.by_likeness, sun.by_likeness
    x.warmth_slope, x.sun_slope, x.sun = warmth.by_slope, sun.by_slope, sun_weight * sun.departure
    x.days_warmth_slope = adjustment.changes.warmth_slope * warmth.departure
    x.like_lagged, x.lagged_slope = lagged.by_likeness, lagged.by_slope
    x.days_lagged_slope = adjustment.changes.lagged_slope * lagged.departure
    x.days_sun_slope = adjustment.changes.sun_slope * sun.departure


@kernel
def _write_weather_context(x: Context, warmth: Spread, sun: Spread, unfamiliar: float) -> None:
    x.warmer, x.sunnier = _limited(3 * warmth.departure), _limited(2 * sun.departure)
    x.warmth_correlation = 3 * warmth.correlation
    x.warmth_spread, x.unfamiliar = _limited(3 * warmth.deviation), math.log1p(3 * unfamiliar)


@kernel
def _write_context(x: Context, window: Window, survey: Survey, step: Step, basis: Basis) -> None:
    issue, slots, slot = survey.issue, len(survey.plain), step.slot
    angle, ahead = 2 * math.pi * (slot + 0.5) / slots, issue.lead + (slot + 1 - issue.read) / slots
    x.sine, x.cosine = math.sin(angle), math.cos(angle)
    x.double_sine, x.double_cosine = 2 * x.sine * x.cosine, x.cosine**2 - x.sine**2
    ahead = min(max(ahead, 1 / slots), 60.0)  # An hour that the clocks repeat is one step on.
    x.ahead, x.nearness = math.log(ahead), 3 * math.exp(-8 * ahead)
    x.height, x.scale = (
        squashed(basis.plain / basis.scale) - 2,
        3 * math.log(basis.scale / issue.noise),
    )
    x.last_scale = 3 * math.log(_scale(survey, issue.read - 1) / basis.scale)
    weights, zeros = survey.like[0], 0.0
    for place in range(1, window.totals.count + 1):
        if not math.isnan(survey.loads[place, slot]):
            weights += survey.like[place]
            zeros += survey.like[place] * (window.loads[place, slot] == 0)
    x.zeros, x.youth = 3 * zeros / weights, 2 / (1 + weights)
    x.has_latest = not math.isnan(survey.departures[slot])
    x.temperature, x.doubt = _limited(step.temperature), _limited(2 * step.doubt / basis.scale)
