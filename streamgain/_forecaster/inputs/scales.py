"""What the inputs are measured against: a source's climate, and its further inputs' spread."""

from types import SimpleNamespace
from typing import Annotated, NamedTuple

import numpy as np

from ..._core.fit import weighted_median
from ..._core.jit import Array, Record, Records
from ..._core.layout import numbers_in, size_of, take_view
from .climate import Climate, season
from .schema import DAY, EXTRAS, TEMPERATURE
from .temperature_unit import HOTTEST_CELSIUS
from .tuning import KNOT_QUANTILES

MIN_DAYS = 7
HOTTEST_MEAN = 35.0  # In °C, of any climate.
ALL_SEASONS = 300  # Days.
MOSTLY = 0.75  # A blend with more of one climate than this counts as that climate.
# Days in °C stray no further from their normal, except in winters that are colder than this.
CELSIUS_ANOMALY, CELSIUS_WINTER = 7.0, 5.0
# An input that no source saw move gets this share of its value, or of 1, as its deviation. A flag
# then counts as one that is seldom set, whose effect may be large.
UNMOVED_DEVIATION = 0.3


class InputScale(Record):
    """A further input enters as (value − centre) / deviation, or not at all if that is 0.

    It is compressed below `low` and above `high`, which are in deviations too.
    """

    centre: float
    deviation: float
    low: float
    high: float


class Scales(NamedTuple):
    climate: Climate
    inputs: Annotated[Records[InputScale], "inputs"]


def empty_scales(inputs: int) -> Array:
    return np.zeros(size_of(Scales, SimpleNamespace(inputs=inputs)))


def scales_view(buffer: Array) -> Scales:
    inputs = (len(buffer) - numbers_in(Climate.dtype)) // numbers_in(InputScale.dtype)
    return take_view(Scales, buffer, SimpleNamespace(inputs=inputs))[0]


def measure(rows: Array, days: Array | None = None) -> Array:
    """A source's scales. Where its rows are shorter steps, the climate is that of its `days`."""
    days = rows if days is None else days
    buffer = empty_scales((rows.shape[1] - EXTRAS) // 2)
    scales = scales_view(buffer)
    _measure_climate(scales.climate, days[~np.isnan(days[:, TEMPERATURE])])
    for scale, values in zip(scales.inputs, rows[:, EXTRAS::2].T, strict=True):
        known = values[~np.isnan(values)]
        scale.centre = np.median(known) if len(known) else 0.0
        if _moves(known):
            scale.centre, scale.deviation = known.mean(), known.std()
            margin = np.ptp(known) / 2
            ends = np.array([known.min() - margin, known.max() + margin])
            scale.low, scale.high = (ends - scale.centre) / scale.deviation
    return buffer


def _moves(values: Array) -> bool:
    return len(values) >= MIN_DAYS and bool(np.ptp(values) > 1e-12 * np.abs(values).max())


def _measure_climate(climate: Climate, rows: Array) -> None:
    given = rows[:, TEMPERATURE]
    if not _moves(given):
        return
    climate.centre, climate.deviation = given.mean(), given.std()
    degrees = (given - climate.centre) / climate.deviation
    places = (np.array(KNOT_QUANTILES) * len(degrees)).astype(int)
    climate.cold, climate.mild, climate.warm = np.sort(degrees)[places]
    waves = np.column_stack(season(rows[:, DAY]))
    normal = np.linalg.solve(waves.T @ waves + np.eye(2), waves.T @ degrees)
    climate.normal_sine, climate.normal_cosine = normal
    anomaly = np.std(degrees - waves @ normal)
    # Part of a year says little about the other seasons.
    unseen = max(1 - len(rows) / ALL_SEASONS, 0.0)
    climate.anomaly = anomaly + 3 * unseen
    if unseen:
        climate.seen_sine, climate.seen_cosine = waves.mean(axis=0)
    restless = anomaly * climate.deviation > CELSIUS_ANOMALY and climate.centre > CELSIUS_WINTER
    too_hot = np.sort(given)[-2] > HOTTEST_CELSIUS or climate.centre > HOTTEST_MEAN
    climate.fahrenheit = too_hot or restless


def pooled(scales: Array, quality: Array) -> Array:
    """The sources' mean scales, over those that have the input, in the unit that most use."""
    ends = range(numbers_in(Climate.dtype), scales.shape[1], numbers_in(InputScale.dtype))
    climates, *inputs = np.split(scales, ends, axis=1)
    buffer = np.concatenate([_most_alike(part, quality) for part in (climates, *inputs)])
    for scale, part in zip(scales_view(buffer).inputs, inputs, strict=True):
        if scale.deviation == 0 and not np.isinf(part).any():  # Version 1 ignored such inputs.
            scale.centre = float(weighted_median(part[:, 0], quality))
            scale.deviation = UNMOVED_DEVIATION * (abs(scale.centre) or 1.0)
            scale.low, scale.high = -1 / UNMOVED_DEVIATION, 1 / UNMOVED_DEVIATION
    return buffer


def blended(first: Array, rest: Array, share: float) -> Array:
    """The mean of two scales, with `share` from the first. One that lacks weather has no say."""
    buffer = share * first + (1 - share) * rest
    climate, ours, theirs = (scales_view(each).climate for each in (buffer, first, rest))
    if share == 1 or not (ours.deviation and theirs.deviation):
        size = numbers_in(Climate.dtype)
        buffer[:size] = (first if ours.deviation else rest)[:size]
        return buffer
    for name in ("cold", "mild", "warm", "normal_sine", "normal_cosine", "anomaly"):
        own, other = (getattr(each, name) * each.deviation for each in (ours, theirs))
        setattr(climate, name, (share * own + (1 - share) * other) / climate.deviation)
    # A wrong unit is told by the normal of the seasons seen, and only if that is nearly theirs.
    for name in ("fahrenheit", "seen_sine", "seen_cosine"):
        setattr(climate, name, getattr(ours if share > MOSTLY else theirs, name))
    return buffer


def _most_alike(scales: Array, quality: Array) -> Array:
    """Average the rows that lie near the median one. Each starts with a mean and a deviation."""
    known = scales[:, 1] > 0
    if not known.any():
        return np.zeros(scales.shape[1])
    scales, quality = scales[known], quality[known]
    means, deviations = scales[:, 0], scales[:, 1]
    middle = int(np.argmax(means == weighted_median(means, quality)))
    alike = np.abs(means - means[middle]) <= 1.5 * np.maximum(deviations, deviations[middle])
    return np.average(scales[alike], axis=0, weights=quality[alike])
