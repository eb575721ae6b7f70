"""Made-up readings: what an earlier version's linear model expects, under seeded weather."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._core.fine_tune import descend_to_best, fine_tuned_weights
from ..._core.fit import Fit
from ..._core.jit import Array
from ..._core.layout import take_view
from ..._core.state import Work, prior_view, state_view, work_size
from ..._regressor import stored
from ..engine import Engine
from ..inputs.climate import season
from ..inputs.design import named_features
from ..inputs.features import FEATURE_NAMES
from ..inputs.grid import Grid
from ..inputs.history import rows_of
from ..inputs.scales import scales_view
from ..inputs.schema import DAY, DAY_OFF, EXTRAS, IRRADIANCE, LOAD, SLOT, TEMPERATURE
from ..inputs.tuning import PERSISTENCE
from ..model.buffers import parts_of
from ..model.tuning import DAYS, PARTS, USUAL_RATE
from .layouts import ALL, ANOMALY, FEATURES, LAGS, SWUNG, USUAL

YEAR = 365
RECENT_DAYS = 28  # Version 3 held the loads of so many.
SOURCES_LAST_DAY = 737059  # 31 December 2018.
INDEPENDENT_STEPS = 2  # A day's errors count as at most so many independent ones.
HOURLY_PERSISTENCE = 0.9  # The share of an error that lasts an hour...
OF_FILTERS = 0.94, 0.8, 0.54, 0.29  # ...and that share by each of version 2's filters.
FADING = 0.8  # The share of the latest departure from the usual profile that a day earlier had.
_WEEK = "sunday monday tuesday wednesday thursday friday saturday".split()

Old = Mapping[str, Any]  # What `layouts.renamed` gives.


class Linear(NamedTuple):
    """An earlier model. Each field is by the kind of day, worked or off, and then by slot."""

    base: Array
    weights: Array  # On the features, the further inputs and the sunshine.
    noise: Array

    def loads(self, rows: Array, features: Array) -> Array:
        place = _places(rows)
        return np.asarray(self.base[place] + np.sum(self.weights[place] * features, axis=1))


def of_source(
    fits: tuple[Fit, ...], scales: Array, typical: Array, country: str | None, grid: Grid
) -> Array:
    """A year of a source's rows, in its own climate."""
    load, noise, cycle = np.zeros((3, 1)) if grid.daily else typical.reshape(3, grid.slots)
    rng = _seeded()
    rows = _year(scales, country, grid, cycle, rng)
    weights = np.array([fit.weights.reshape(len(fit.root)) for fit in fits])
    if grid.daily:
        linear = _daily(weights[0], 0.0, np.zeros(2), np.sqrt(fits[0].noise_variance))
        features = _features(scales, rows, grid, linear)
        rows[:, LOAD] = linear.loads(rows, features)
    else:
        both = np.ones((2, 1))
        by_slot = _hourly_weights(weights, load.mean(), both * load, np.zeros(grid.slots))
        linear = Linear(both * load, by_slot, both * noise * load.mean())
        features, slot = _features(scales, rows, grid, linear), _places(rows)[1]
        effects = linear.loads(rows, features) - load[slot]
        rows[:, LOAD] = load[slot] + effects - _means(effects, slot)
    rows[:, LOAD] += linear.noise[_places(rows)] * _errors(rows, scales, grid, rng)
    return rows


def _year(scales: Array, country: str | None, grid: Grid, cycle: Array, rng: Any) -> Array:
    """Rows without loads, in the sources' climate."""
    ticks = grid.of_days(SOURCES_LAST_DAY - YEAR + 1, SOURCES_LAST_DAY)
    rows, draws = _rows(country, grid, scales, ticks), _draws(scales, rng)
    spread = min(scales_view(scales).climate.anomaly, 1.0)
    anomalies = spread * _by_day(rows, _autoregression(draws[0], PERSISTENCE))
    _set_inputs(rows, scales, _normals(rows, scales, cycle) + anomalies, draws)
    return rows


def expected_changes(engine: Engine, old: Old) -> tuple[Array, Array]:
    """A year's changes from day to day, by part: in today's features, and in a series' old load.

    The load's are over its mean size, which is its weather-normalised level.
    """
    grid, scales = engine.grid, engine.sources._scales
    cycle = old.get("weather.local.cycle", np.zeros(1))
    rows = _year(scales, engine.sources.country, grid, cycle, _seeded())
    linear = _learned_by_day(old) if grid.daily else _learned_by_slot(old)
    loads = linear.loads(rows, _features(scales, rows, grid, linear))
    loads = old["meter.offset"] + old["meter.unit"] * loads
    table, parts = np.column_stack([_todays(scales, rows, grid), loads]), parts_of(grid.slots)
    days, part = (rows[:, DAY] - rows[0, DAY]).astype(int), _places(rows)[1] * parts // grid.slots
    means = np.zeros((parts, YEAR, table.shape[1]))
    means[part, days] = np.transpose([_means(column, days * parts + part) for column in table.T])
    changes = np.diff(means, axis=1)
    return changes[..., :-1], changes[..., -1] / (np.abs(means[..., -1]).mean() or np.inf)


def of_series(engine: Engine, old: Old) -> Array:
    """As many days as a series had learned, up to its last step. What is known of them is real."""
    grid, scales, rng = engine.grid, engine.sources._scales, _seeded()
    last_day = grid.place(last := int(old["weather.last.tick"]))[0]
    if grid.daily:
        days = old["state.totals.rows"]
    else:
        days = max(old[f"state{part}.totals.rows"] for part in range(PARTS)) + 2
    ticks = grid.of_days(last_day - int(np.clip(days, 1, YEAR)) + 1, last_day)
    rows = engine.rows.of_table(_rows(engine.sources.country, grid, scales, ticks[ticks <= last]))
    age, slot = (last_day - rows[:, DAY]).astype(int), _places(rows)[1]
    linear = _learned_by_day(old) if grid.daily else _learned_by_slot(old)

    def expected(rows: Array, draws: Array) -> Array:
        sunshine = _set_conditions(rows, scales, old, draws)
        features = _features(scales, rows, grid, linear)
        features[:, -1] = sunshine
        return linear.loads(rows, features)

    real, errors = (_recent(rows, old, name) for name in ("loads", "errors"))
    draws, noise = _draws(scales, rng), linear.noise[_places(rows)]
    known, tail = ~np.isnan(real) & (age < RECENT_DAYS), age < RECENT_DAYS + 7
    if known.any():
        some, target = rows[tail], (real - np.nan_to_num(errors))[tail]
        deviations = np.maximum(noise[tail], noise.mean() / 4 or 1.0)
        deviations *= np.sqrt(max(grid.slots / INDEPENDENT_STEPS, 1))
        draws = _likeliest(draws, lambda draws: (expected(some, draws) - target) / deviations)
    loads = expected(rows, draws)
    if not np.isfinite(loads).all():
        raise ValueError("what was learned is not a number")
    # The window's earlier days repeat the residuals of the real ones that are four weeks later.
    residuals, place = np.full((RECENT_DAYS, grid.slots), np.nan), (age % RECENT_DAYS, slot)
    residuals[age[known], slot[known]] = (real - loads)[known]
    made_up, errors = np.isnan(residuals[place]) | (age >= DAYS), np.zeros(len(rows))
    if (noisy := made_up & (age > 0)).any():
        errors[noisy] = _errors(rows[noisy], scales, grid, rng, _persistence(old))
    errors = _departures(rows, old, linear, age) + noise * errors
    loads += np.where(made_up, errors, residuals[place])
    loads = np.where(np.isnan(real), loads, real)
    loads = old["meter.offset"] + old["meter.unit"] * loads
    rows[:, LOAD] = loads if old["meter.negative"] else loads.clip(0)

    # The days that the meter's checks held back taught the model nothing, and were like the last.
    held = max(old["meter.repeats"] - 1, old["meter.held_count"], old["meter.outage_days"])
    held += old["meter.repeats"] > 1
    if grid.daily:
        rows[age < held, LOAD] = old["meter.last_load"]
        return rows
    latest, is_open = _latest(rows, old), slot[-1] < grid.slots - 1
    as_read = latest | (age < held + (held > 0 and is_open))
    rows[as_read, LOAD] = old["steps.load"][slot[as_read]]
    return np.asarray(rows[latest | (old["profiles.counts"][ALL, slot] > 0) & (age > 0)])


def _learned_by_day(old: Old) -> Linear:
    prior = stored.decode_prior(old, len(old["state.moment"]))
    views, weights = prior_view(prior), np.zeros(len(old["state.moment"]))
    state = state_view(stored.decode_state(prior, old), views.settings)
    work = take_view(Work, np.zeros(work_size(prior)), views.settings)[0]
    descend_to_best(views.settings, state, work)
    fine_tuned_weights(views, state, work, weights)
    weights = _with_control(weights[None], old)[0]
    slope = old.get("sun_effect.slopes", [0.0])[0]
    _, level, *by_kind = old["filters.shares"] @ _left(old["filters.states"], [*weights, slope])
    return _daily(weights, slope, level + np.array(by_kind or [0.0, 0.0]), old["meter.noise"])


def _daily(weights: Array, slope: float, base: Array, noise: float) -> Linear:
    both = np.ones((2, 1))
    return Linear(base[:, None], both[..., None] * np.append(weights, slope), both * noise)


def _learned_by_slot(old: Old) -> Linear:
    means, level = old["profiles.means"], old["profiles.totals.level"]
    seen = old["profiles.counts"][USUAL : USUAL + 2, :, None] > 0
    usual = np.where(seen, means[USUAL : USUAL + 2], means[ALL])
    slopes = old.get("sun_effect.slopes", np.zeros(means.shape[1]))
    weights = _hourly_weights(_with_control(old["weights"], old), level, usual[..., -1], slopes)
    base = _left(usual, weights) + old.get("step_records.shift", 0.0)
    return Linear(base, weights, level * old["noises"] * old.get("totals.volatility", 1.0))


def _hourly_weights(by_part: Array, level: float, usual: Array, slopes: Array) -> Array:
    """Each part's weights were shares of the level, and its lags were of the series' profiles."""
    by_slot = np.repeat(by_part, len(slopes) // PARTS, axis=0)
    weights = np.array([np.column_stack([level * by_slot[:, :-LAGS], slopes])] * 2)
    heights = usual - usual.min(axis=1, keepdims=True)
    weights[..., :SWUNG] += heights[..., None] * by_slot[:, -LAGS:][:, :SWUNG]
    return weights


def _with_control(weights: Array, old: Old) -> Array:
    share = old.get("guard.share", 0.0)
    return np.asarray((1 - share) * weights + share * old.get("control_weights", 0.0))


def _left(values: Array, weights: Any) -> Array:
    """The loads that end rows of `values`, less the effects of the rest."""
    return np.asarray(values[..., -1] - np.sum(values[..., :-1] * weights, axis=-1))


def _departures(rows: Array, old: Old, linear: Linear, age: Array) -> Array:
    """How far the latest days were from the usual, and within days how far each weekday is."""
    off, slot = _places(rows)
    if "profiles.means" not in old:
        passing = old["filters.shares"] @ _left(old["filters.states"], linear.weights[0, 0])[:, 0]
        return np.asarray(passing * (age == 0))
    anomaly = _left(old["profiles.means"][ANOMALY], linear.weights[0])[slot]
    weekdays, hours = (rows[:, DAY] % 7).astype(int), slot * 24 // linear.base.shape[1]
    weekly = old.get("weekly_errors", np.zeros((7, 24)))[weekdays, hours]
    return np.asarray(anomaly * FADING ** (age - 1) + weekly * linear.noise[off, slot])


def _latest(rows: Array, old: Old) -> Any:
    """Which rows are the last that were read at their slots. Days kept no such record."""
    return old.get("steps.day", np.zeros(1))[_places(rows)[1]] == rows[:, DAY]


def _recent(rows: Array, old: Old, name: str) -> Array:
    """Version 3's loads or errors of the last weeks, and NaN for the other rows."""
    found, slot = np.full(len(rows), np.nan), _places(rows)[1]
    if f"recent.{name}" in old:
        for day, values in zip(old["recent.days.day"], old[f"recent.{name}"].T, strict=False):
            found = np.where(rows[:, DAY] == day, values[slot], found)
    return found


def _likeliest(draws: Array, misfits: Callable[[Array], Array]) -> Array:
    """Replace the last weeks' draws by the likeliest ones, given the real loads.

    No weather was stored beside those loads, and they would teach nonsense beside any other.
    """
    from scipy import optimize  # It is slow to import, and seldom needed.

    def drawn(latest: Array) -> Array:
        return np.hstack([latest.reshape(len(draws), -1), draws[:, RECENT_DAYS:]])

    def residuals(latest: Array) -> Array:
        return np.append(np.nan_to_num(misfits(drawn(latest))), latest)

    start = np.zeros(len(draws) * RECENT_DAYS)
    return drawn(optimize.least_squares(residuals, start, max_nfev=6).x)


def _set_conditions(rows: Array, scales: Array, old: Old, draws: Array) -> Array:
    """Fill in a series' inputs, of which the latest are real. Return the sunshine as a feature."""
    latest, slot = _latest(rows, old), _places(rows)[1]
    _set_inputs(rows, scales, _temperatures(rows, scales, old, draws[0]), draws)
    inputs, (origin, sunshine) = scales_view(scales).inputs, np.zeros((2, len(rows)))
    if peak := old.get("sun.totals.peak", 0.0):
        origin, usual, variance = (
            old[f"sun.slots.{name}"][slot] for name in ("origin", "usual", "variance")
        )
        sunshine = np.clip(usual + np.sqrt(variance) * _by_day(rows, draws[1]), 0, peak) - origin
    if "values" in old:
        real = old["values"][slot[latest], -2 - len(inputs) : -1]
        for i, scale in enumerate(inputs):
            rows[latest, EXTRAS + 2 * i] = scale.centre + scale.deviation * real[:, i]
        sunshine[latest] = real[:, -1]
    rows[:, IRRADIANCE] = origin + sunshine if peak else np.nan
    return np.asarray(sunshine)


def _temperatures(rows: Array, scales: Array, old: Old, draws: Array) -> Array:
    """They lead up to the last weather, and depart from the series' normal as its own did."""
    normals = _normals(rows, scales, old.get("weather.local.cycle", np.zeros(1)))
    waves = np.array([np.ones(len(rows)), *season(rows[:, DAY])])
    normals += old.get("weather.local.shift", np.zeros(3)) @ waves
    days, squares = (old.get(f"weather.local.anomalies.{n}", 0.0) for n in ("days", "squares"))
    spread = min(np.sqrt(squares / days) if days else scales_view(scales).climate.anomaly, 1.0)
    found = normals + spread * _by_day(rows, _autoregression(draws, PERSISTENCE))
    age = rows[-1, DAY] - rows[:, DAY]
    missing = old["weather.last.stored"] - np.mean(found[age <= 4])
    found += missing * PERSISTENCE ** np.maximum(age - 4, 0)
    if not np.isfinite(found).all():
        raise ValueError("the weather is not a number")
    if "steps.temperature" in old:
        real = old["steps.temperature"][_places(rows)[1]]
        return np.where(_latest(rows, old) & ~np.isnan(real), real, found)
    lags = [old["weather.last.current"], old["weather.last.recent"]]
    return np.select([age == 0, age == 1], lags, found)


def _rows(country: str | None, grid: Grid, scales: Array, ticks: Array) -> Array:
    further = (0, 0), (0, 2 * len(scales_view(scales).inputs))
    return np.pad(rows_of(country, grid, ticks), further, constant_values=np.nan)


def _draws(scales: Array, rng: Any) -> Array:
    """For the temperature, the sun and each further input, a standard normal value for each day.

    The last day's comes first.
    """
    return np.asarray(rng.standard_normal((2 + len(scales_view(scales).inputs), YEAR)))


def _normals(rows: Array, scales: Array, cycle: Array) -> Array:
    climate, (sine, cosine) = scales_view(scales).climate, season(rows[:, DAY])
    of_day = climate.normal_sine * sine + climate.normal_cosine * cosine
    return np.asarray(of_day + cycle[_places(rows)[1]])


def _set_inputs(rows: Array, scales: Array, temperatures: Array, draws: Array) -> None:
    climate, inputs = scales_view(scales)
    rows[:, TEMPERATURE] = climate.centre + (climate.deviation or np.nan) * temperatures
    for i, scale in enumerate(inputs):
        rows[:, EXTRAS + 2 * i] = scale.centre + scale.deviation * _by_day(rows, draws[2 + i])


def _features(scales: Array, rows: Array, grid: Grid, linear: Linear) -> Array:
    """The columns that a model's weights are for. That of the sunshine is 0."""
    named, inputs = named_features(scales, rows, grid.slots)
    named |= {name: 1.0 * (rows[:, DAY] % 7 == day) for day, name in enumerate(_WEEK)}
    named["heating_now"] = named["heating"] + named["sudden_cold"]
    names = FEATURES[linear.weights.shape[-1] - inputs.shape[1] - 1]
    return np.column_stack([*(named[name] for name in names), inputs, np.zeros(len(rows))])


def _todays(scales: Array, rows: Array, grid: Grid) -> Array:
    """The features of today's regressors. That of the sunshine is 0."""
    named, inputs = named_features(scales, rows, grid.slots)
    named["sun"] = np.zeros(len(rows))
    return np.column_stack([*(named[name] for name in FEATURE_NAMES), inputs])


def _persistence(old: Old) -> float:
    is_known = "profiles.means" in old and "filters.shares" in old
    return float(old["filters.shares"] @ OF_FILTERS) if is_known else HOURLY_PERSISTENCE


def _errors(
    rows: Array, scales: Array, grid: Grid, rng: Any, kept: float = HOURLY_PERSISTENCE
) -> Array:
    """In deviations. They cancel over the last weeks, so that they move no usual load."""
    errors = _autoregression(rng.standard_normal(len(rows)), kept ** (24 / grid.slots))
    (off, slot), weeks = _places(rows), (rows[-1, DAY] - rows[:, DAY]) // (DAYS // 4)
    errors -= _means(errors, (weeks.astype(int) * 2 + off) * grid.slots + slot)
    features = _todays(scales, rows, grid)
    for own in range(grid.slots):
        errors[slot == own] = _unexplained(errors[slot == own], features[slot == own])
    return errors


def _unexplained(errors: Array, features: Array) -> Array:
    """A slot's errors, less what a regressor would take for effects, if its days are enough."""
    days, earlier = len(errors), np.subtract.outer(range(len(errors)), range(len(errors)))
    if days <= features.shape[1]:
        return errors
    averaging = np.where(earlier > 0, (1 - USUAL_RATE) ** np.abs(earlier), 0)[1:]
    departing = np.eye(days)[1:] - averaging / averaging.sum(axis=1, keepdims=True)
    seen = departing.T @ (departing @ features)
    left = errors - seen @ np.linalg.lstsq(seen, errors, rcond=1e-3)[0]
    return np.asarray(left * errors.std() / (left.std() or 1.0))


def _by_day(rows: Array, values: Array) -> Array:
    """The line through values at each day's noon, of which the last day's comes first."""
    ages = rows[-1, DAY] - rows[:, DAY] + 0.5 - (rows[:, SLOT] + 0.5) / (rows[:, SLOT].max() + 1)
    return np.asarray(np.interp(ages, np.arange(len(values)), values))


def _autoregression(draws: Array, kept: float) -> Array:
    new = (1 - kept**2) ** 0.5
    return np.array([*itertools.accumulate(draws.tolist(), lambda last, x: kept * last + new * x)])


def _means(values: Array, groups: Any) -> Array:
    return np.asarray(np.bincount(groups, values)[groups] / np.bincount(groups)[groups])


def _places(rows: Array) -> tuple[Any, Any]:
    return rows[:, DAY_OFF].astype(int), rows[:, SLOT].astype(int)


def _seeded() -> Any:
    """NumPy keeps this generator's stream from release to release."""
    return np.random.RandomState(0)
