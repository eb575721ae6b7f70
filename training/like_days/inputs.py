"""From the eight weeks before a forecast to what the network reads.

Tensors are by case, day and slot. The last day is today, of which `read` slots are known. Each past
day is moved to the weather and the calendar of the day to forecast, by the regressor's weights, so
that it is a candidate for that day's load.
"""

import functools
import math
from typing import NamedTuple

import torch
import torch.nn.functional as F
from torch import Tensor

from .effects import DEGREES_A_UNIT, FULL_SUN, HINGE_SOFTNESS, HINGES, WEATHER
from .lives import Lives
from .series import BRIDGE, DAY_OFF, HOLIDAY, NEAR_HOLIDAY, SATURDAY, SUNDAY, WEEKDAY, YEAR_END

DAYS = 57  # Eight weeks, and today.
# A reading is screened out if it is this many times the highest of the day that ranks so high.
SPIKE, SPIKE_RANK = 6.0, 3
# An older day counts as at most this many times the highest load of the last week.
FARTHEST = 10.0
LEAST_NOISE = 0.003  # As a share of the level.
FIRST_NOISE = 0.15  # That share, until two days can be compared.
# The shares of a day's weight that last a day: in the level, the noise, and a borrowed day's size.
LEVEL_KEPT, NOISE_KEPT, SIZE_KEPT = 0.93, 0.94, 0.8
PART_HOURS = 1.1  # A part's weights blend into its neighbours' over about so long.
HEATING, COOLING = 0, 3  # The places of the air's two main hinges.
PAIRS = """age nearness last_week weekday fortnight day_off day_off_before day_off_at_issue
    same_holiday holiday year_end sunday_for_day_off colder weather sun last_hours last_night
    lead_up week_before like_latest like_yesterday like_last_week daily_change weekly_change level
    has_lead_up has_week_before share_read""".split()
SERIES_INPUTS, PLAIN_INPUTS, CONTEXT_INPUTS = 32, 12, WEATHER + 9


class Case(NamedTuple):
    """Some forecasts that share a lead and a time of issue."""

    today: Tensor  # Places in the lives.
    read: int
    lead: int
    # The standard errors of the coming weather, in °C and as a share of the sun, and its errors.
    doubt: Tensor
    errors: Tensor


class Inputs(NamedTuple):
    """Loads are in units of `noise`, the usual change from one like day to the next."""

    noise: Tensor
    centre: Tensor  # What they are taken from.
    series: Tensor
    pairs: Tensor  # For each day, how it compares with the day to forecast.
    present: Tensor
    values: Tensor  # What the heads average, side by side.
    latest: Tensor  # The last 24 hours, by slot.
    plain: Tensor  # Order statistics of like days, single days, and the pool's typical day.
    context: Tensor  # By slot: the weather, its doubt, the clock and the lead.
    warmth: Tensor
    read: int


def known(values: Tensor) -> Tensor:
    return torch.nan_to_num(values, 0.0, 0.0, 0.0)


@functools.cache
def smoother(slots: int, to: int, hours: float, device: torch.device) -> Tensor:
    """A matrix that takes values at some slots to weighted means at others, around the clock."""
    given, wanted = ((torch.arange(n) + 0.5) * 24 / n for n in (slots, to))
    apart = (given[:, None] - wanted).abs()
    weights = torch.exp(-0.5 * (torch.minimum(apart, 24 - apart) / hours) ** 2)
    return (weights / weights.sum(0)).to(device)


def screened(readings: Tensor) -> Tensor:
    """A reading that cannot be load is missing, until as many days as SPIKE_RANK have had one."""
    highest = known(readings).abs().amax(2)
    rank = ((highest > 0).sum(1, True) // 2).clamp(max=SPIKE_RANK - 1)
    ceiling = highest.topk(SPIKE_RANK).values.gather(1, rank)[..., None]
    readings = readings.masked_fill(readings.abs() > SPIKE * ceiling, math.nan)
    highest = known(readings).abs().amax(2).where(readings.isfinite().any(2), math.nan)
    usual = torch.fmax(known(highest[:, -9:]).amax(1), highest.nanmedian(1).values)[:, None, None]
    return readings.where(~(usual > 0), readings.clamp(-FARTHEST * usual, FARTHEST * usual))


def robust_mean(days: Tensor, kept: float) -> Tensor:
    """A mean in which older days fade, and none counts as more than a few usual ones."""
    rank = ((days.isfinite().sum(1, True) - 1).clamp(min=0) * 0.7).long()
    top = 4 * days.sort(1).values.gather(1, rank)
    weights = days.isfinite() * kept ** torch.arange(days.shape[1] - 1, -1, -1, device=days.device)
    return (known(days.where(~(top > 0), days.minimum(top))) * weights).sum(1) / weights.sum(1)


def weather_features(air: Tensor, walls: Tensor, irradiance: Tensor) -> Tensor:
    hinges = [sign * ((air, walls)[i] - knot) for i, knot, sign in HINGES]
    hinges = F.softplus(torch.stack(hinges, -1), 1 / HINGE_SOFTNESS) / DEGREES_A_UNIT
    return known(torch.cat([hinges, irradiance[..., None] / FULL_SUN], -1))


class Past(NamedTuple):
    """The eight weeks as candidates. Loads and effects are in units of `noise`, about `centre`."""

    load: Tensor
    readings: Tensor  # As they were read, and screened.
    effects: list[Tensor]  # What was added for the temperature, the sun and the calendar.
    of_shape: Tensor  # What the pool's typical days would add besides.
    borrowed: Tensor  # The pool's typical day, at the size of this series' recent loads.
    weather: Tensor
    coming: Tensor  # The weather's features on the day to forecast.
    weights: Tensor
    flags: Tensor
    changes: tuple[Tensor, Tensor]  # How far each day is from the day and the week before it.
    usual_changes: tuple[Tensor, Tensor, Tensor]  # By day, by week, and between like days.
    level: Tensor
    noise: Tensor
    centre: Tensor


def _days_back(device: torch.device) -> Tensor:
    return torch.arange(DAYS - 1, -1, -1, device=device)


def _past(lives: Lives, case: Case) -> Past:
    today, target, slots = case.today, case.today + case.lead, lives.readings.shape[1]
    back = _days_back(today.device)
    lived = back <= lives.age[today, None]
    days = torch.where(lived, today[:, None] - back, today[:, None])
    readings = lives.readings[days].masked_fill(~lived[..., None], math.nan)
    readings[:, -1, case.read :] = math.nan
    readings, typical, usual = screened(readings), lives.typical[days], lives.typical[target, None]
    # A part of a day tells the level by what the typical day has in that part.
    seen, sizes = readings.isfinite(), typical.abs() + 0.05
    shares = sizes.where(seen, math.nan).nanmean(2) / sizes.mean(2)
    level = known(robust_mean(readings.abs().nanmean(2) / shares, LEVEL_KEPT))[:, None, None]

    warmer, brighter = case.errors[:, :1], case.errors[:, 1:]
    air, walls = lives.air[target] + warmer, lives.walls[target] + warmer / 2
    coming = weather_features(air, walls, lives.irradiance[target] * brighter.exp())
    weather = weather_features(lives.air[days], lives.walls[days], lives.irradiance[days])
    by_slot = smoother(lives.weights.shape[1], slots, PART_HOURS, today.device)
    weights = level * (lives.weights[today].mT @ by_slot).mT
    by_feature = (coming[:, None] - weather) * weights[:, None, :, :WEATHER]
    of_calendar = (lives.calendar[target, None] - lives.calendar[days]) @ weights[..., WEATHER:].mT
    effects = [by_feature[..., :-1].sum(3), by_feature[..., -1], of_calendar]
    load, flags = readings + sum(effects), lives.flags[days]

    daily, weekly = ((load - _earlier(load, count)).abs().nanmean(2) for count in (1, 7))
    alike = daily.where(flags[..., DAY_OFF] == flags[..., DAY_OFF].roll(1, 1), math.nan)
    by_day, by_week, by_like = (robust_mean(one, NOISE_KEPT) for one in (daily, weekly, alike))
    noise, size = by_day.fmin(by_week).fmin(by_like), level.flatten()
    least = LEAST_NOISE * size.maximum(known(readings[:, -2:]).abs().mean((1, 2))) + 1e-12
    noise = noise.where(noise.isfinite(), FIRST_NOISE * size).maximum(least)[:, None, None]
    load = load / noise
    # A centre keeps the loads' digits where the level is far above the noise.
    centre = known(load[:, -15:].nanmean(2).nanmedian(1).values)[:, None, None]
    fading = seen * SIZE_KEPT ** back[:, None]
    own, theirs = (
        (one * fading).sum((1, 2), True) for one in (known(load).abs(), usual.abs() + 0.02)
    )
    return Past(
        load=load - centre,
        readings=readings,
        effects=[effect / noise for effect in effects],
        of_shape=(level * (usual - typical) - of_calendar) / noise,
        borrowed=known(own / theirs) * usual - centre,
        weather=weather,
        coming=coming,
        weights=weights / noise,
        flags=flags,
        changes=(daily / noise[:, 0], weekly / noise[:, 0]),
        usual_changes=(by_day, by_week, by_like),
        level=level / noise,
        noise=noise[:, 0],
        centre=centre[:, 0],
    )


def _earlier(values: Tensor, days: int) -> Tensor:
    return F.pad(values, (0, 0, days, 0), value=math.nan)[:, :DAYS]


def _same_weekday(lead: int) -> int:
    """How many days before today the last whole one with the forecast's weekday is."""
    return -lead % 7 or 7


def _pairs(lives: Lives, case: Case, past: Past, rolling: Tensor, lead_up: Tensor) -> Tensor:
    """How each day compares with the day to forecast, in its calendar, weather and lead-up."""
    load, flags, target = past.load, past.flags, case.today + case.lead
    back, week, hour = (
        _days_back(load.device),
        _same_weekday(case.lead),
        max(load.shape[2] // 24, 1),
    )
    latest, last_week, lag, levels = (
        rolling[:, -1],
        load[:, -1 - week],
        back + case.lead,
        load.nanmean(2),
    )

    def distance(days: Tensor, day: Tensor) -> Tensor:
        return known(torch.log((days - day[:, None]).abs().nanmean(2) + 0.15))

    def same(flag: int, days: int) -> Tensor:
        return flags[..., flag].roll(days, 1) == lives.flags[target - days, flag, None]

    apart = past.weather - past.coming[:, None]
    colder, sunday = (
        (apart[..., HEATING] - apart[..., COOLING]).mean(2),
        flags[..., WEEKDAY] == SUNDAY,
    )
    pairs = {
        "age": torch.log(back + 0.5) - 2.5,
        "nearness": 2 / (lag + 0.5),
        "last_week": back == week,
        "weekday": lag % 7 == 0,
        "fortnight": lag % 14 == 0,
        "day_off": same(DAY_OFF, 0),
        "day_off_before": same(DAY_OFF, 1),
        "day_off_at_issue": same(DAY_OFF, min(case.lead + 1, 8)),
        "same_holiday": same(HOLIDAY, 0),
        "holiday": flags[..., HOLIDAY],
        "year_end": flags[..., YEAR_END],
        "sunday_for_day_off": sunday * lives.flags[target, DAY_OFF, None],
        "colder": colder,
        "weather": colder.abs(),
        "sun": apart[..., -1].abs().mean(2) * 4,
        "last_hours": distance(lead_up[..., -2 * hour :], latest[:, -2 * hour :]),
        "last_night": distance(lead_up[..., -10 * hour :], latest[:, -10 * hour :]),
        "lead_up": distance(lead_up, latest),
        "week_before": distance(_earlier(load, 7), last_week),
        "like_latest": distance(rolling, latest),
        "like_yesterday": distance(load, load[:, -2]),
        "like_last_week": distance(load, last_week),
        "daily_change": known(torch.log(past.changes[0] + 0.15)),
        "weekly_change": known(torch.log(past.changes[1] + 0.15)),
        "level": torch.asinh(known(levels - levels[:, -8:].nanmedian(1, True).values)),
        "has_lead_up": lead_up.isfinite().any(2),
        "has_week_before": past.changes[1].isfinite(),
        "share_read": load.isfinite().float().mean(2),
    }
    return torch.stack([pairs[name].float().expand(levels.shape) for name in PAIRS], 2)


def _series(lives: Lives, case: Case, past: Past) -> Tensor:
    """What holds for all of a forecast's slots: the series' age and habits, its pool, the day."""
    today, target, slots = case.today, case.today + case.lead, past.load.shape[2]
    present, flags, ahead = past.load.isfinite().any(2), past.flags, lives.flags[target]
    count, (by_day, *others) = present.sum(1).clamp(min=1), past.usual_changes
    silent = _days_back(today.device).masked_fill(~present, DAYS).amin(1)
    found = [count.log() - 3, 2 / count, torch.log1p(lives.age[today]) / 2 - 2, torch.log1p(silent)]
    found += [known(torch.log(other / by_day).clamp(-3, 3)) for other in others]
    found += [torch.log(past.level + 0.1).flatten() - 2, *lives.pool[today].T]
    found += [lives.air[target].isfinite().all(1), lives.irradiance[target].isfinite().all(1)]
    found += [*ahead[:, [DAY_OFF, HOLIDAY, NEAR_HOLIDAY, BRIDGE, YEAR_END]].T]
    found += [ahead[:, WEEKDAY] == weekday for weekday in (1, 5, SATURDAY)]
    found += [flags[:, day, flag] for flag in (DAY_OFF, HOLIDAY) for day in (-1, -2)]
    stuck = (past.readings[:, -2] == past.readings[:, -3]).float().mean(1)
    found += [flags[:, -1 - _same_weekday(case.lead), HOLIDAY], stuck, case.doubt[:, 0] / 3]
    step = math.log2(max(slots / 24, 1)), slots == 1
    timing = math.log1p(case.lead), case.lead == 0, case.read / slots
    found += [torch.full_like(stuck, float(value)) for value in (*step, *timing)]
    return torch.stack([values.float() for values in found], 1)


def _plain(lives: Lives, case: Case, past: Past) -> Tensor:
    """Order statistics of three weeks' like days, some single days, and the pool's typical day."""
    load, week = past.load, _same_weekday(case.lead)
    alike = past.flags[:, -22:, DAY_OFF] == lives.flags[case.today + case.lead, DAY_OFF, None]
    like = load[:, -22:].where(alike[..., None], math.nan).mT
    shares = torch.linspace(0, 1, 5, device=load.device)
    places = ((like.isfinite().sum(2, True) - 1).clamp(min=0) * shares).round().long()
    single = load[:, [-1, -2, -3, *(-1 - week - 7 * weeks for weeks in range(3))]]
    return torch.cat([like.sort(2).values.gather(2, places).mT, single, past.borrowed], 1)


def _context(case: Case, past: Past) -> Tensor:
    """By slot: the coming weather, what its doubt is worth in load, the clock and the lead."""
    (cases, slots, _), coming, weights = past.coming.shape, past.coming, past.weights
    slot = torch.arange(slots, device=coming.device)
    angle = (slot + 0.5) * 2 * math.pi / slots
    days_ahead = (case.lead + (slot - case.read + 1) / slots).clamp(min=1 / slots)
    clock = [angle.sin(), angle.cos(), (2 * angle).sin(), (2 * angle).cos()]
    clock += [days_ahead.log() / 2, torch.exp(-12 * days_ahead)]
    slope = (weights[..., : WEATHER - 1] * (coming[..., :-1] > 0.1)).sum(2).abs() / DEGREES_A_UNIT
    of_sun = (weights[..., WEATHER - 1] * coming[..., -1]).abs()
    doubts = slope * case.doubt[:, :1], of_sun, of_sun * case.doubt[:, 1:]
    found = [
        *coming.unbind(2),
        *map(torch.asinh, doubts),
        *(one.expand(cases, -1) for one in clock),
    ]
    return torch.stack(found, 1)


@torch.no_grad()
def inputs_of(lives: Lives, case: Case) -> Inputs:
    past, read = _past(lives, case), case.read
    # Each day's 24 hours up to the time of issue, and those that led up to it as the last ones do
    # to the day to forecast.
    rolling = torch.cat([_earlier(past.load, 1)[..., read:], past.load[..., :read]], 2)
    lead_up = _earlier(rolling, min(case.lead, 7))
    seen, own, by_slot = past.load.isfinite().float(), known(past.load), lead_up.roll(read, 2)
    warmth = [past.weather[..., HEATING], past.weather[..., COOLING]]
    moves = [values * seen for values in (*past.effects, past.of_shape, *warmth)]
    return Inputs(
        noise=past.noise,
        centre=past.centre,
        series=_series(lives, case, past),
        pairs=_pairs(lives, case, past, rolling, lead_up),
        present=seen.any(2),
        values=torch.cat(
            [seen, own, own**2, *moves, by_slot.isfinite().float(), known(by_slot)], 2
        ),
        latest=rolling[:, -1].roll(read, 1),
        plain=_plain(lives, case, past),
        context=_context(case, past),
        warmth=past.coming[..., [HEATING, COOLING]].mT,
        read=read,
    )
