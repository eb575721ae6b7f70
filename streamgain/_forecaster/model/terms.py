"""One step as the network sees it, from the survey of its day.

Loads are measured from the plain mean of like days at the step's slot, in units of its scale. That
is about the error of the plain mean.
"""

import math
from typing import NamedTuple

from ..._core.jit import Array, kernel
from ..._core.lanes import Lanes, clipped, is_known, known, spans, total, where
from ..._core.vectors import blend, dot, insert
from ..inputs.features import FIRST_WEATHER, SUN, lagged_warmth
from ..inputs.schema import DAY_OFF
from . import tuning
from .buffers import Adjustment, Lender, Model, Survey
from .descriptions import CHANNEL, CONTEXT, TERMS, Context, Terms
from .like_days import kind_of, of_kind, squashed
from .regression import write_slot_weights
from .window import NO_DAY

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
    _write_past_days(terms, model, step)
    _write_shape(terms, model, lender, step)
    _write_latest(terms, survey, slot, basis)
    terms.base = adjustment.character.base - basis.plain
    _write_sequels(terms, context, model, slot)
    like, lag = tuning.LIKE_WEATHER, lagged_warmth(step.features)
    warmth = _spread(model, slot, window.temperatures[slot], step.temperature, like)
    lagged = _spread(model, slot, window.lagged[slot], lag, like)
    sun = _spread(model, slot, window.sunshine[slot], step.features[SUN], like)
    _write_weather(terms, adjustment, warmth, lagged, sun, work.weights[SUN])
    terms.as_lent = lender.totals.lends * _as_lent(model, step)
    for some in spans(0, len(work.terms)):
        work.terms[some] = _in_scales(work.terms[some], 1 / basis.scale)
    _write_context(context, model, step, basis)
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
def _in_scales(values: Lanes, unit: float) -> Lanes:
    """As `_limited`."""
    return known(clipped(unit * values, tuning.LARGEST_TERM))


@kernel
def _write_channels(model: Model, adjustment: Adjustment, step: Step, basis: Basis) -> None:
    work, slot, unit = model.workspace, step.slot, 1 / basis.scale
    x, past, survey, slots = work.channels, work.past, work.survey, len(work.survey.plain)
    in_roll, of_calendar = (slot - survey.issue.read) % slots, work.weights[:FIRST_WEATHER]
    calendar, effect = dot(of_calendar, step.features), basis.plain - survey.plain[slot]
    latest = survey.rolled[in_roll, survey.issue.newest]
    for days in spans(0, model.memory.window.totals.count + 1):
        load = past.loads[slot, days]
        before, after = past.loads[(slot - 1) % slots, days], past.loads[(slot + 1) % slots, days]
        count = 1.0 + is_known(before) + is_known(after)
        moved = calendar + 0.0 * load  # It is not known where the load is not.
        for i in range(FIRST_WEATHER):
            moved -= of_calendar[i] * past.calendars[i, days]
        above = _in_scales(load - survey.plain[slot], unit)
        x[CHANNEL.load, days], x[CHANNEL.square, days] = above, above * above
        x[CHANNEL.residual, days] = _in_scales(latest - survey.lead_ups[in_roll, days], unit)
        x[CHANNEL.smoothing, days] = _in_scales(
            (known(before) + load + known(after)) / count - load, unit
        )
        x[CHANNEL.weather, days] = _in_scales(effect - adjustment.effects[slot, days] - moved, unit)
        x[CHANNEL.calendar, days] = _in_scales(moved, unit)
        for i in range(len(survey.drifts)):
            x[CHANNEL.last_step + i, days] = _in_scales(survey.drifts[i, days], unit)
    x[CHANNEL.weather, 0] = x[CHANNEL.calendar, 0] = 0.0  # The lender's day has no effects.


@kernel
def _write_past_days(x: Terms, model: Model, step: Step) -> None:
    work, days, count = model.workspace, model.memory.window.totals.count, 0
    survey, loads, ordered = work.survey, work.past.loads[step.slot], work.ordered

    def on(place: float) -> float:
        return float(loads[int(place) if place <= days else NO_DAY] - survey.plain[step.slot])

    for place in range(1, days + 1):
        if work.past.dates[DAY_OFF, place] == step.date[DAY_OFF] and not math.isnan(loads[place]):
            count = insert(ordered, count, on(place))
            if count == ORDERED_DAYS:
                break
    last = (count or insert(ordered, count, 0.0)) - 1
    x.lowest, x.lower = ordered[0], ordered[(last + 1) // 4]
    x.median = (ordered[last // 2] + ordered[(last + 1) // 2]) / 2
    x.upper, x.highest = ordered[last - (last + 1) // 4], ordered[last]
    x.yesterday, x.day_before, x.typical = on(1.0), on(2.0), on(0.0)
    x.last_week, x.two_weeks = on(survey.weeks[0]), on(survey.weeks[1])
    x.three_weeks = on(survey.weeks[2])


@kernel
def _write_shape(x: Terms, model: Model, lender: Lender, step: Step) -> None:
    past, survey = model.workspace.past, model.workspace.survey
    slot, slots, plain = step.slot, len(survey.plain), survey.plain[step.slot]
    own, weights, sums = lender.typical[kind_of(step.date), slot], 0.0, 0.0
    for days in spans(1, model.memory.window.totals.count + 1):
        weights += known(survey.like[days])
        sums += known(survey.like[days] * (own - of_kind(lender.typical, slot, past, days)))
    x.typical_shape = total(sums) / (total(weights) + survey.like[0])
    x.around = _around(survey.plain, slot, slots // 12) - plain
    x.hour_around = _around(survey.plain, slot, slots // 48) - plain
    x.flat = _around(survey.plain, slots // 2, slots // 2) - plain
    x.before = survey.plain[(slot - slots // 24) % slots] - plain
    x.after = survey.plain[(slot + slots // 24) % slots] - plain


@kernel
def _around(values: Array, slot: int, reach: int) -> float:
    count, sums = 0, 0.0
    for other in range(slot - reach, slot + reach + 1):
        value = values[other if other < len(values) else other - len(values)]
        if not math.isnan(value):
            count, sums = count + 1, sums + value
    return sums / max(count, 1)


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
def _write_sequels(x: Terms, context: Context, model: Model, slot: int) -> None:
    """The series itself shows how far a departure lasts from this time of issue to this slot."""
    survey = model.workspace.survey
    step = _spread(model, slot, survey.drifts[0], 0.0, survey.issue.noise)
    day = _spread(model, slot, survey.drifts[2], 0.0, survey.issue.noise)
    x.after_last_step, context.step_correlation = step.by_slope, 3 * step.correlation
    x.after_last_day, context.day_correlation = day.by_slope, 3 * day.correlation


@kernel
def _spread(model: Model, slot: int, causes: Array, own: float, like: float) -> Spread:
    """`causes` has a value for each day. Those within `like` of one another count as alike."""
    survey, past = model.workspace.survey, model.workspace.past
    weights = sums = cause_squares = loads = load_squares = products = nears = near_loads = 0.0
    for days in spans(1, model.memory.window.totals.count + 1):
        load, cause = past.loads[slot, days] - survey.plain[slot], causes[days] - own
        weight = where(is_known(load + cause), survey.lasting[days], 0.0)
        load, cause = known(load), known(cause)
        weights, loads, sums = weights + weight, loads + weight * load, sums + weight * cause
        cause_squares += weight * cause * cause
        products += weight * cause * load
        load_squares += weight * load * load
        apart = 1.0 + cause * cause * like**-2
        near = weight / (apart * apart)
        nears, near_loads = nears + near, near_loads + near * load
    count, of_causes, of_loads = total(weights) or 1.0, total(sums), total(loads)
    mean, squares = of_causes / count, max(total(cause_squares) - of_causes**2 / count, 0.0)
    own_squares = max(total(load_squares) - of_loads**2 / count, 0.0) + survey.issue.noise**2
    slope = (total(products) - mean * of_loads) / (squares + like**2)
    return Spread(
        departure=-mean,
        deviation=math.sqrt(squares / count),
        by_slope=-mean * slope,
        by_likeness=total(near_loads) / (total(nears) + tuning.UNLIKE_WEIGHT),
        correlation=slope * math.sqrt((squares + like**2) / own_squares),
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
def _write_context(x: Context, model: Model, step: Step, basis: Basis) -> None:
    window, past, survey = model.memory.window, model.workspace.past, model.workspace.survey
    issue, slots, slot = survey.issue, len(survey.plain), step.slot
    angle, ahead = 2 * math.pi * (slot + 0.5) / slots, issue.lead + (slot + 1 - issue.read) / slots
    x.sine, x.cosine = math.sin(angle), math.cos(angle)
    x.double_sine, x.double_cosine = 2 * x.sine * x.cosine, x.cosine**2 - x.sine**2
    ahead = min(max(ahead, 1 / slots), 60.0)  # An hour that the clocks repeat is one step on.
    x.ahead, x.nearness = math.log(ahead), 3 * math.exp(-8 * ahead)
    x.height = squashed(basis.plain / basis.scale) - 2
    x.scale = 3 * math.log(basis.scale / issue.noise)
    x.last_scale = 3 * math.log(_scale(survey, issue.read - 1) / basis.scale)
    weights = zeros = 0.0
    for days in spans(1, window.totals.count + 1):
        weight = where(is_known(past.loads[slot, days]), survey.like[days], 0.0)
        weights, zeros = weights + weight, zeros + weight * (window.loads[slot, days] == 0.0)
    count = total(weights) + survey.like[0]
    x.zeros, x.youth = 3 * total(zeros) / count, 2 / (1 + count)
    x.has_latest = not math.isnan(survey.departures[slot])
    x.temperature, x.doubt = _limited(step.temperature), _limited(2 * step.doubt / basis.scale)
