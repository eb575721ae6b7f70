import numba
import numpy as np
import pandas as pd
import pytest

from streamgain._forecaster import history, level, sources, step
from tests.streams import forecasts_for, rmse, zone


def test_the_filter_is_generalised_least_squares():
    table = zone("a", days=80).drop(index=[5, 30, 31, 32])
    rows = history.split(table, "US").series["a"]
    plain, filtered = sources.design(sources.fit_series("a", rows).scales, rows)
    lag, noise = np.abs(rows[:, :1] - rows[:, 0]), level.NOISES[0]
    covariance = noise.white * (lag == 0) + noise.passing * noise.persistence**lag
    covariance += noise.level * level.LEVEL_PERSISTENCE**lag
    assert filtered == pytest.approx(
        np.linalg.solve(np.linalg.cholesky(covariance), plain), abs=1e-9
    )


@pytest.mark.parametrize("persistence", [0.0, 0.9])
def test_the_mixture_nears_the_best_forecast_for_white_and_persistent_errors(persistence):
    shocks = pd.Series(np.random.default_rng(0).normal(size=700))
    errors = 3 * shocks.ewm(alpha=1 - persistence, adjust=False).mean() / (1 - persistence)
    new = zone("new", 1, days=700, noise=0)
    new["load"] += errors - persistence**shocks.index * (errors[0] - 3 * shocks[0])
    assert rmse(forecasts_for(zone("a"), new)[100:], new["load"][100:]) < 1.07 * 3


def test_each_filter_is_charged_with_its_own_error():
    rng, filters = np.random.default_rng(0), step.memory_view(step.new_memory(3), 3).filters
    filters.passing[:], filters.level[:] = rng.normal(size=(2, *filters.level.shape))
    values, weights = rng.normal(size=4), rng.normal(size=3)
    numba.njit(lambda *arguments: level.reweigh(*arguments))(filters, 2.0, values, weights, 9.0)
    kept = np.array([[noise.persistence**2] for noise in level.NOISES])
    foreseen = kept * filters.passing + level.LEVEL_PERSISTENCE**2 * filters.level
    errors = ((values - foreseen) @ np.append(-weights, 1)) ** 2
    shares = [noise.share for noise in level.NOISES] * errors ** (-9 * level.TEMPER)
    assert filters.scalars["share"] == pytest.approx(shares / shares.sum())
