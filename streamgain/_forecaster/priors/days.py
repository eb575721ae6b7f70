"""The sources of the model of days: fitting one through the error filters, and pooling them."""

import math
from collections.abc import Sequence

import numpy as np

from ..._core import fit as fitting
from ..._core.fit import Fit
from ..._core.jit import Array, entry_point, kernel
from ..._core.layout import size_of, take_view
from ..inputs.features import write_features
from ..inputs.scales import empty_scales
from ..inputs.schema import DAY, DAY_OFF, LOAD, SLOT, TICK
from ..inputs.weather import last_weather, next_weather
from ..models import error_filters
from ..models.buffers import Common, Constants, new_common, new_constants, sizes_view
from ..models.days import Workspace
from ..models.error_filters import ErrorFilters, FilterStep
from ..models.structure import Structure
from . import tuning
from .interface import ControlStart, Pooled, Regression, SeriesFit, paced


def regress(structure: Structure, scales: Array, rows: Array, slots: int) -> Regression:
    plain, filtered = design(structure, scales, rows)
    X, y = filtered[:, :-1], filtered[:, -1]
    size = float(np.abs(rows[:, LOAD]).mean())
    penalised: Array = np.append(0.0, np.ones(X.shape[1] - 1))  # All but the intercept.
    fitted = X @ fitting.ridge(X, y, tuning.DAILY_RIDGE * penalised, size).weights
    limit = tuning.DAILY_ERROR_LIMIT * np.abs(y - fitted).mean()
    effect = structure.tuning.usual_effect * size
    penalty = max(tuning.DAILY_RIDGE, float(np.mean((y - fitted) ** 2)) / effect**2)
    y = fitted + (y - fitted).clip(-limit, limit)
    fit = fitting.ridge(X, y, penalty * penalised, size)
    rest = y - X[:, 0] * (X[:, 0] @ y) / (X[:, 0] @ X[:, 0])
    explained = 1 - fit.noise_variance * (len(y) - 1) / (rest @ rest)
    residuals = plain[:, -1] - plain[:, :-1] @ fit.weights
    return Regression((fit,), explained, filter_errors(structure, rows, residuals))


def pool(structure: Structure, sources: Sequence[SeriesFit], quality: Array) -> Pooled:
    fit = _with_flat_member(fitting.pool([source.fits[0] for source in sources], quality, 1.0))
    # The noisier the sources are, the nearer each k stays to them, as a noisy target should.
    calmness = structure.tuning.calm_noise * fit.size / math.sqrt(fit.noise_variance)
    if structure.tuning.source_days:
        errors = np.array([source.filter_errors for source in sources])
        structure = structure.with_shares(_first_shares(structure, errors))
    return Pooled((paced(fit, min(1.0, math.sqrt(calmness))),), structure)


def control_start(names: Array, size: float, typical: Array) -> ControlStart:
    moves = np.where(names == "", tuning.DAILY_INPUT_MOVE, tuning.DAILY_FEATURE_MOVE)
    return ControlStart(size * (names == "intercept"), moves, tuning.DAILY_EFFECTS, typical)


def _with_flat_member(fit: Fit) -> Fit:
    """Add a constant load to the mixture, with a share that grows with the sources' noise."""
    flat = fit.size * np.eye(len(fit.weights))[0]
    noisy = fit.noise_variance / (fit.noise_variance + (tuning.HALF_FLAT_NOISE * fit.size) ** 2)
    share = min(max(noisy, tuning.FLAT_SHARE), 0.8)
    shares = np.append((1 - share) * fit.shares, share)
    return fit._replace(members=np.vstack([fit.members, flat]), shares=shares)


def _first_shares(structure: Structure, errors: Array) -> Array:
    """The mean of the shares that the sources would give the filters. Each has a row of errors."""
    base = np.array([each.share for each in structure.filters])
    power = structure.tuning.temper * structure.tuning.source_days
    likely = (errors.min(axis=1, keepdims=True) / errors) ** power
    shares = np.mean(base * likely / (likely @ base)[:, None], axis=0)
    return np.asarray(tuning.UNBORROWED_SHARES * base + (1 - tuning.UNBORROWED_SHARES) * shares)


def design(structure: Structure, scales: Array, rows: Array) -> tuple[Array, Array]:
    """Each day's features and load, as they are and as the first filter's innovations.

    The rows may be taken from shorter steps, so long as there is at most one for each day. The
    sunshine is left out, since each series learns its effect alone.
    """
    days = np.array(rows, order="C")
    days[:, TICK], days[:, SLOT] = days[:, DAY], 0
    constants = new_constants(structure, scales, slots=1)
    sizes = sizes_view(constants)
    plain, filtered = np.zeros((2, len(rows), sizes.width))
    buffers = np.append(new_common(constants), np.zeros(size_of(Workspace, sizes)))
    _design_entry(constants, buffers, days, plain, filtered)
    return np.delete(plain, -2, axis=1), np.delete(filtered, -2, axis=1)


def filter_errors(structure: Structure, rows: Array, residuals: Array) -> Array:
    """Each filter's mean squared innovation on a series of residuals."""
    constants = new_constants(structure, empty_scales(0), slots=1, filtered=1)
    sizes = sizes_view(constants)
    buffers = np.append(new_common(constants), np.zeros(size_of(Workspace, sizes)))
    _errors_entry(constants, buffers, np.array(rows, order="C"), residuals)
    return take_view(Common, buffers, sizes)[0].filters.errors / len(rows) + 1e-300


@entry_point
def _design_entry(
    constants: Array, buffers: Array, rows: Array, plain: Array, filtered: Array
) -> None:
    _design(constants, buffers, rows, plain, filtered)


@kernel
def _design(constants: Array, buffers: Array, rows: Array, plain: Array, filtered: Array) -> None:
    shared = take_view(Constants, constants, sizes_view(constants))[0]
    sizes, structure, scales = shared.sizes, shared.structure, shared.scales
    common, rest = take_view(Common, buffers, sizes)
    workspace, every = take_view(Workspace, rest, sizes)[0], common.filters
    first = ErrorFilters(every.shares[:1], every.errors, every.covariances, every.states[:1])
    first.shares[0], weather = 1.0, last_weather(common.weather)
    for i in range(len(rows)):
        step = FilterStep(rows[i, DAY] - weather.tick, rows[i, DAY_OFF] > 0)
        weather = next_weather(scales.climate, common.weather, weather, rows[i])
        write_features(plain[i], structure.columns, scales, rows[i], weather, workspace.named)
        plain[i, -1] = rows[i, LOAD]
        noise = error_filters.predict(structure, first, step, filtered[i], workspace.filters)
        for j in range(plain.shape[1]):
            filtered[i, j] = (plain[i, j] - filtered[i, j]) / noise
        error_filters.update(structure, first, step, plain[i], workspace.filters)


@entry_point
def _errors_entry(constants: Array, buffers: Array, rows: Array, residuals: Array) -> None:
    _add_errors(constants, buffers, rows, residuals)


@kernel
def _add_errors(constants: Array, buffers: Array, rows: Array, residuals: Array) -> None:
    sizes = sizes_view(constants)
    structure = take_view(Constants, constants, sizes)[0].structure
    common, rest = take_view(Common, buffers, sizes)
    workspace, filters = take_view(Workspace, rest, sizes)[0], common.filters
    for i in range(len(rows)):
        step = FilterStep(rows[i, DAY] - (rows[i - 1, DAY] if i else 0), rows[i, DAY_OFF] > 0)
        value = residuals[i : i + 1]
        for j in range(len(filters.errors)):
            error = error_filters.error(structure, filters, j, step, value, value[:0])
            filters.errors[j] += error**2
        error_filters.update(structure, filters, step, value, workspace.filters)
