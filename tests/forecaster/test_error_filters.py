import dataclasses

import numpy as np
import pandas as pd
import pytest

from streamgain._core.layout import take_view
from streamgain._forecaster.inputs import history, scales
from streamgain._forecaster.inputs.schema import DAY, DAY_OFF
from streamgain._forecaster.models import error_filters
from streamgain._forecaster.models.buffers import Common, constants_view, new_common, new_constants
from streamgain._forecaster.models.days.tuning import STRUCTURE
from streamgain._forecaster.priors.days import design, filter_errors
from tests.streams import forecasts_for, rmse, zone

ROWS = history.split(zone("a", days=80).drop(index=[5, 30, 31, 32]), "US").series["a"]


def covariance_root(error_filter):
    """Of the errors that a filter assumes, on the days of ROWS."""
    lag = np.abs(ROWS[:, [DAY]] - ROWS[:, DAY])
    covariance = error_filter.white * (lag == 0)
    for part in error_filter.components:
        loading = np.where(ROWS[:, DAY_OFF], part.on_day_off, part.on_working_day)
        covariance += part.variance * part.persistence**lag * np.outer(loading, loading)
    return np.linalg.cholesky(covariance)


@pytest.mark.parametrize("error_filter", STRUCTURE.filters)
def test_each_filter_is_generalised_least_squares(error_filter):
    structure = dataclasses.replace(STRUCTURE, filters=(error_filter,))
    plain, filtered = design(structure, scales.measure(ROWS), ROWS)
    assert filtered == pytest.approx(
        np.linalg.solve(covariance_root(error_filter), plain), abs=1e-9
    )


def test_a_source_charges_each_filter_with_its_innovations():
    residuals = np.random.default_rng(0).normal(size=len(ROWS)).cumsum()
    roots = map(covariance_root, STRUCTURE.filters)
    innovations = [np.diag(root) * np.linalg.solve(root, residuals) for root in roots]
    assert filter_errors(STRUCTURE, ROWS, residuals) == pytest.approx(
        np.mean(np.square(innovations), axis=1)
    )


@pytest.mark.parametrize("persistence", [0.0, 0.9])
def test_the_mixture_nears_the_best_forecast_for_white_and_persistent_errors(persistence):
    shocks = pd.Series(np.random.default_rng(0).normal(size=700))
    errors = 3 * shocks.ewm(alpha=1 - persistence, adjust=False).mean() / (1 - persistence)
    new = zone("new", 1, days=700, noise=0)
    new["load"] += errors - persistence**shocks.index * (errors[0] - 3 * shocks[0])
    assert rmse(forecasts_for(zone("a"), new)[100:], new["load"][100:]) < 1.08 * 3


def test_each_filter_is_charged_with_its_own_error():
    rng, buffer = (
        np.random.default_rng(0),
        new_constants(STRUCTURE, scales.empty_scales(0), slots=1),
    )
    sizes, view, *_ = constants_view(buffer)
    filters = take_view(Common, new_common(buffer), sizes)[0].filters
    filters.states[:] = rng.normal(size=filters.states.shape)
    values = rng.normal(size=filters.states.shape[-1])
    weights = rng.normal(size=len(values) - 1)
    error_filters.reweigh(view, filters, error_filters.FilterStep(2.0, True), values, weights, 9.0)
    kept = view.components["persistence"] ** 2 * view.components["on_day_off"]
    expected = np.einsum("jc,jcx->jx", kept, filters.states)
    errors = ((values - expected) @ np.append(-weights, 1)) ** 2
    shares = view.noises["share"] * errors ** (-9 * STRUCTURE.tuning.temper)
    assert filters.shares == pytest.approx(shares / shares.sum())
