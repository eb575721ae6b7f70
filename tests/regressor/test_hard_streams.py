"""Streams that have broken other online regressors. The noise is 1 throughout."""

import numpy as np
import pandas as pd
import pytest

from tests.streams import EXACT, problem, regressor, rmse, run


@pytest.fixture(params=[{}, EXACT], ids=["defaults", "paper-exact"])
def mode(request):
    return request.param


def assert_sensible(forecasts, y, after, within=1.4):
    assert np.isfinite(forecasts).all()
    assert rmse(forecasts[after:], y[after:]) < within


def test_a_dummy_that_stays_0(mode):
    X_S, y_S, X, y = problem(N_T=500)
    rng = np.random.default_rng(0)
    dummy_S, dummy = rng.random(300) < 0.2, (rng.random(500) < 0.2) & (np.arange(500) >= 300)
    model = regressor(np.c_[X_S, dummy_S], y_S + 8 * dummy_S, **mode)
    forecasts = run(model, np.c_[X, dummy], y + 8 * dummy)
    assert_sensible(forecasts, y + 8 * dummy, after=20)
    assert abs(forecasts - y - 8)[np.argmax(dummy)] < 4


def test_duplicated_and_constant_columns(mode):
    X_S, y_S, X, y = problem(N_T=3000)

    def widen(X):
        return np.c_[X, X[:, 0], X[:, 1] - X[:, 2] / 3, np.full(len(X), 5.0)]

    model = regressor(widen(X_S), y_S, **mode)
    assert_sensible(run(model, widen(X), y), y, after=20)
    assert model.noise_variance == pytest.approx(
        np.linalg.lstsq(np.c_[X, np.ones(3000)], y)[1][0] / 2995
    )


@pytest.mark.parametrize("repeats", [250, 300, 400, 500, 600, 20_000])
@pytest.mark.parametrize("distinct", [1, 2])
def test_repeated_rows_under_forgetting(mode, repeats, distinct):
    X_S, y_S, X, y = problem(N_T=250)
    model = regressor(X_S, y_S, forgetting=0.9, **mode)
    run(model, X[:50], y[:50])
    again = np.arange(repeats) % distinct
    noise = np.random.default_rng(1).normal(size=repeats)
    model.learn_many(pd.DataFrame(X[again]), y[again] + noise)
    forecasts = run(model, X[50:], y[50:])
    assert_sensible(forecasts, y[50:], after=15)
    assert np.abs(forecasts - y[50:]).max() < 30


@pytest.mark.parametrize("forgetting", [1.0, 0.99])
def test_a_raw_trend_beside_an_intercept(mode, forgetting):
    X_S, y_S, X, y = problem(N_T=2500)
    t_S, t = np.arange(-300, 0), np.arange(2500)
    model = regressor(
        np.c_[X_S, 738000 + t_S], y_S + 50 + 0.05 * t_S, forgetting=forgetting, **mode
    )
    y = y + 50 + 0.05 * t
    assert_sensible(run(model, np.c_[X, 738000 + t], y), y, after=50)
    assert model.target_weights[4] == pytest.approx(0.05, rel=0.05)


@pytest.mark.parametrize("value", [0.0, 7.0])
def test_a_constant_y(mode, value):
    X_S, y_S, X, _ = problem(N_T=200)
    y = np.full(200, value)
    model = regressor(X_S, y_S, **mode)
    assert_sensible(run(model, X, y), y, after=40, within=1e-6)
    assert 0 <= model.noise_variance < 1e-20


@pytest.mark.parametrize("intercept", [True, False])
def test_x_all_zeros(mode, intercept):
    X_S, y_S, X, y = problem(N_T=300)
    X[:100], y[:100] = 0, np.random.default_rng(1).normal(size=100)
    assert_sensible(run(regressor(X_S, y_S, intercept, **mode), X, y), y, after=20)


@pytest.mark.parametrize("k", [0, 10**9])
def test_extreme_k(mode, k):
    X_S, y_S, X, y = problem(N_T=200)
    assert_sensible(run(regressor(X_S, y_S, **mode | {"k": k}), X, y), y, after=30)


def test_a_target_1000_times_the_source(mode):
    X_S, y_S, X, y = problem(N_T=600)
    forecasts = run(regressor(X_S, y_S, **mode), X, 1000 * y)
    assert_sensible(forecasts / 1000, y, after=120 if mode else 5)
