"""What the weather, the sun and the calendar add to a load, by the paper's estimator.

Each part of the day has a regressor. Its row is how far that part's load and features were from
their recent means, so it needs no lags and a drift of the level teaches it nothing. The load is
over the series' level, which lets sources of any size lend their weights.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numba
import numpy as np

from streamgain._core import fit as fitting
from streamgain._core import model as regressor
from streamgain._core.fine_tune import fine_tuned_weights
from streamgain._core.fit import Fit
from streamgain._core.gain_test.decide import decide
from streamgain._core.jit import Array, kernel
from streamgain._core.learn import learn
from streamgain._core.state import views, work_size

from .series import (
    BRIDGE,
    DAY_OFF,
    HOLIDAY,
    NEAR_HOLIDAY,
    SATURDAY,
    SUNDAY,
    WEEKDAY,
    YEAR_END,
    Series,
    felt_temperatures,
    gaps_filled,
)

# Each weather feature is a smooth hinge: of the air (0) or the walls (1), its knot in °C, and -1
# for cold or 1 for heat.
HINGES = (
    (0, 15.0, -1),
    (0, 4.0, -1),
    (1, 15.0, -1),
    (0, 19.0, 1),
    (0, 26.0, 1),
    (1, 19.0, 1),
    (0, 10.0, -1),
    (1, 23.0, 1),
)
HINGE_SOFTNESS, DEGREES_A_UNIT = 2.0, 8.0
FULL_SUN = 500.0  # The irradiance that is 1 as a feature.
# The sun is the last of the weather's features, and the calendar's follow.
WEATHER = len(HINGES) + 1
FEATURES = WEATHER + 8
PARTS = 8  # Within days. A series of days has one.
WORKING, SATURDAYS, RESTING = range(3)  # The kinds of day that a source has a typical shape for.

# The shares by which a day moves the recent means, and the level.
RECENT_RATE, LEVEL_RATE = 0.25, 0.05
# A row that is so many levels from the recent mean is a fault or a new unit, and starts that anew.
LEAP = 5.0
# A row's error counts as at most so many mean absolute errors.
LARGEST_ERROR = 4.0
FORGETTING = 0.997
SOURCE_RIDGE = 0.3  # In rows. It keeps the weights of features that a source never saw at 0.
# A factor on the whitened rows, and so on how far each k goes, and a power on the pool's metric.
PACE, METRIC_POWER = 1.1, 1.0


class Rows(NamedTuple):
    changes: Array  # By day, part and feature.
    loads: Array  # By day and part. It is NaN where there is nothing to learn.
    levels: Array  # By day.


class Source(NamedTuple):
    fits: list[Fit]  # One for each part.
    typical: Array  # By kind of day and slot, the load over its level.
    days: float


def calendar_features(flags: Array) -> Array:
    weekday, working = flags[:, WEEKDAY], flags[:, DAY_OFF] == 0
    weekend = [weekday == SATURDAY, weekday == SUNDAY, flags[:, HOLIDAY] * (weekday < SATURDAY)]
    others = [(weekday == 1) * working, (weekday == 5) * working]
    return np.column_stack([*weekend, *others, *flags[:, [NEAR_HOLIDAY, BRIDGE, YEAR_END]].T])


def kinds_of(flags: Array) -> Array:
    return np.where(flags[:, WEEKDAY] == SATURDAY, SATURDAYS, RESTING * (flags[:, DAY_OFF] > 0))


def features_of(series: Series) -> Array:
    """By day, slot and feature. Weather that a series lacks is 0."""
    felt, slots = felt_temperatures(series.temperature), series.load.shape[1]
    hinges = [
        np.logaddexp(0, np.nan_to_num(sign * (felt[i] - knot), nan=-99) / HINGE_SOFTNESS)
        * (HINGE_SOFTNESS / DEGREES_A_UNIT)
        for i, knot, sign in HINGES
    ]
    sun = np.nan_to_num(gaps_filled(series.irradiance)) / FULL_SUN
    of_days = np.repeat(calendar_features(series.flags)[:, None], slots, axis=1)
    return np.concatenate([np.stack([*hinges, sun], axis=2), of_days], axis=2)


def rows_of(series: Series) -> Rows:
    days, slots = series.load.shape
    parts = min(PARTS, slots)
    features = features_of(series).reshape(days, parts, -1, FEATURES).mean(axis=2)
    loads = series.load.reshape(days, parts, -1)
    sizes = np.abs(series.load).mean(axis=1)
    return Rows(*_differenced(features, loads.mean(axis=2), sizes))


@numba.njit(cache=True)
def _differenced(features: Array, loads: Array, sizes: Array) -> tuple[Array, Array, Array]:
    """Each day's rows rest only on that day and those before it."""
    days, parts = loads.shape
    changes, targets = np.zeros(features.shape), np.full(loads.shape, np.nan)
    usual_features, usual_loads = features[0].copy(), np.zeros(loads.shape[1])
    levels, seen, level, sized = np.zeros(days), np.zeros(parts), 0.0, 0
    for day in range(days):
        if sizes[day] > 0:
            sized += 1
            size = min(sizes[day], LEAP * level) if level > 0 else sizes[day]
            level += max(1 / sized, LEVEL_RATE) * (size - level)
        levels[day] = level
        for part in range(parts):
            change = changes[day, part]
            change[:] = features[day, part] - usual_features[part]
            moved = loads[day, part] - usual_loads[part]
            if math.isnan(moved):
                continue
            if abs(moved) >= LEAP * level:
                seen[part] = 0
            elif seen[part] > 0:
                targets[day, part] = moved / level
            seen[part] += 1
            rate = max(1 / seen[part], RECENT_RATE)
            usual_features[part] += rate * change
            usual_loads[part] += rate * moved
    return changes, targets, levels


def source_of(series: Series) -> Source | None:
    """None if some part of the day has too few rows."""
    rows, kinds = rows_of(series), kinds_of(series.flags)
    known = np.isfinite(rows.loads)
    if known.sum(axis=0).min() < FEATURES:
        return None
    fits = [
        _robust_fit(rows.changes[own, part], rows.loads[own, part])
        for part, own in enumerate(known.T)
    ]
    whole = known.all(axis=1)
    if not whole.any():
        return None
    shapes = series.load[whole] / rows.levels[whole, None]
    of_kind = (shapes[kinds[whole] == kind] for kind in (WORKING, SATURDAYS, RESTING))
    typical = np.array([(days if len(days) else shapes).mean(axis=0) for days in of_kind])
    return Source(fits, typical, float(whole.sum()))


def _robust_fit(changes: Array, loads: Array) -> Fit:
    penalties = np.full(FEATURES, SOURCE_RIDGE)
    fitted = changes @ fitting.ridge(changes, loads, penalties, 1.0).weights
    limit = LARGEST_ERROR * np.abs(loads - fitted).mean()
    fit = fitting.ridge(changes, fitted + (loads - fitted).clip(-limit, limit), penalties, 1.0)
    return fit._replace(noise_variance=max(fit.noise_variance, 1e-6))


def pooled(sources: Sequence[Source], shares: Array) -> Source:
    fits = [
        fitting.pool(own, shares, METRIC_POWER)
        for own in zip(*(s.fits for s in sources), strict=True)
    ]
    typical = np.average([source.typical for source in sources], axis=0, weights=shares)
    return Source(fits, typical, sum(source.days for source in sources))


def priors_of(pool: Source, borrowing: bool) -> list[Array]:
    """A regressor's prior for each part. Without `borrowing`, the pool's weights are 0."""
    priors = []
    for fit in pool.fits:
        fit = fit._replace(whitener=PACE * fit.whitener, variances=fit.variances / PACE**2)
        fit = fit._replace(members=borrowing * fit.members)
        priors.append(regressor.new_prior(fit, forgetting=FORGETTING, rescale=False))
    return priors


def weights_of(rows: Rows, priors: Sequence[Array]) -> Array:
    """By day, part and feature: the fine-tuned weights once the days before are learned.

    The test holds for one row, but these weights move every past day. The target model's would
    be wild in the directions that the series has hardly seen.
    """
    weights = np.empty(rows.changes.shape)
    for part, prior in enumerate(priors):
        own = np.empty((len(weights), FEATURES))
        changes, loads = (np.ascontiguousarray(values[:, part]) for values in rows[:2])
        _replay(prior, regressor.new_state(prior), np.empty(work_size(prior)), changes, loads, own)
        weights[:, part] = own
    return weights


@numba.njit(cache=True, error_model="numpy")
def _replay(
    prior: Array, state: Array, scratch: Array, changes: Array, loads: Array, out: Array
) -> None:
    _replay_rows(prior, state, scratch, changes, loads, out)


@kernel
def _replay_rows(
    prior_buffer: Array,
    state_buffer: Array,
    scratch: Array,
    changes: Array,
    loads: Array,
    out: Array,
) -> None:
    """An entry point must not hold views, so the loop is a kernel of its own."""
    prior, state, work = views(prior_buffer, state_buffer, scratch)
    usual_error, count = 2 * math.sqrt(prior.settings.source_noise), 1
    for day in range(len(loads)):
        outcome = decide(prior, state, work, changes[day], False)
        fine_tuned_weights(prior, state, work, out[day])
        if not math.isnan(loads[day]):
            limit, count = LARGEST_ERROR * usual_error, count + 1
            error = min(max(loads[day] - outcome.prediction, -limit), limit)
            usual_error += max(1 / count, LEVEL_RATE) * (abs(error) + 1e-4 - usual_error)
            learn(prior, state, work, changes[day], outcome.prediction + error, FORGETTING)
