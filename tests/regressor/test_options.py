import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from tests.literal import paper
from tests.streams import EXACT, dicts, problem, regressor, rmse, run


def test_whitening_is_the_paper_in_the_sources_coordinates():
    X_S, y_S, X, y = problem(N_T=41)
    mix = np.random.default_rng(1).normal(size=(4, 4))
    X_S, X = X_S @ mix, X @ mix
    model = regressor(X_S, y_S, intercept=False, **EXACT | {"whiten": True})
    model.learn_many(pd.DataFrame(X[:40]), y[:40])
    W = np.linalg.inv(np.linalg.cholesky(X_S.T @ X_S / len(X_S))).T
    theirs = paper(X_S @ W, y_S, X[:40] @ W, y[:40], X[40] @ W, k=10, rho=0.1)
    ours = model.explain_one(dicts(X)[40])
    assert (ours.fine_tuned, ours.psi) == pytest.approx((theirs.fine_tuned, theirs.psi))
    assert list(model.fine_tuned_weights.values()) == pytest.approx(W @ theirs.beta_k)


def test_rescaling_is_the_paper_on_a_source_scaled_by_least_squares():
    X_S, y_S, X, y = problem(N_T=41)
    y = 400 * y
    model = regressor(X_S, y_S, intercept=False, **EXACT | {"rescale": True})
    model.learn_many(pd.DataFrame(X[:40]), y[:40])
    scale = sm.OLS(y[:40], X[:40] @ np.linalg.lstsq(X_S, y_S)[0]).fit().params[0]
    theirs = paper(X_S, scale * y_S, X[:40], y[:40], X[40], k=10, rho=0.1)
    ours = model.explain_one(dicts(X)[40])
    assert (ours.fine_tuned, ours.psi) == pytest.approx((theirs.fine_tuned, theirs.psi))


def test_a_first_row_that_says_nothing_of_the_scale_does_not_blow_it_up():
    X_S, y_S, *_ = problem(D=1)
    model = regressor(X_S, y_S, intercept=False, k=0)
    model.learn_one({0: 1e-6}, 1.0)
    assert abs(model.predict_one({0: 1.0})) < 2


def test_forgetting_is_weighted_least_squares():
    X_S, y_S, X, y = problem(N_T=200)
    model = regressor(X_S, y_S, intercept=False, forgetting=0.97, **EXACT)
    model.learn_many(pd.DataFrame(X), y)
    weights = 0.97 ** np.arange(199, -1, -1)
    fit = sm.WLS(y, X, weights=weights).fit()
    assert list(model.target_weights.values()) == pytest.approx(fit.params)
    assert model.noise_variance == pytest.approx(fit.ssr / weights[4:].sum())


def test_the_leverage_safeguard_is_named_and_is_off_in_paper_exact_mode():
    X_S, y_S, X, y = problem(N_T=8)
    models = [regressor(X_S, y_S, **EXACT | {"rho": 100.0, "whiten": w}) for w in (True, False)]
    for model in models:
        model.learn_many(pd.DataFrame(X), y)
    guarded, exact = (model.explain_one({0: 9.0}) for model in models)
    assert (guarded.p_value, guarded.model, guarded.reason[:9]) == (1, "fine_tuned", "safeguard")
    assert (exact.p_value, exact.model) == (1, "target")


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("offset", [0, 20])
def test_units_do_not_matter(seed, offset):
    X_S, y_S, X, y = problem(seed, D=6, N_T=300)
    X_S[:, 3], X_S[:, 4] = 2 * X_S[:, 2], 0  # One collinear in the source, one dead, one unknown.
    y_S, y, units = y_S + offset, y + offset, np.array([1e6, 1.8, 1e-4, 7, 1e3, 0.01])
    plain = run(regressor(X_S[:, :5], y_S), X, y)
    scaled = run(regressor((X_S * units)[:, :5], y_S * 1e-3), X * units, y * 500)
    assert scaled[1:] / 500 == pytest.approx(plain[1:], rel=1e-6, abs=1e-6)


def test_celsius_and_fahrenheit_agree():
    X_S, y_S, X, y = problem()
    shifted = run(regressor(1.8 * X_S + 32, y_S), 1.8 * X + 32, y)
    assert shifted == pytest.approx(run(regressor(X_S, y_S), X, y), abs=1e-7)


@pytest.mark.parametrize("signal", [0.3, 3, 1000])
@pytest.mark.parametrize("D", [2, 10, 30])
def test_an_unrelated_source_costs_little(D, signal):
    for seed in range(3):
        X_S, y_S, X, _ = problem(seed, D=D, N_T=1000)
        rng = np.random.default_rng(seed + 99)
        y = signal * X @ rng.normal(size=D) + rng.normal(size=1000)
        least_squares = run(regressor(X_S, y_S, k=10**12), X, y)
        ours = run(regressor(X_S, y_S), X, y)
        assert rmse(ours[100:], y[100:]) < 1.05 * rmse(least_squares[100:], y[100:])


def test_the_online_choice_travels_further_from_a_worse_source():
    def travel(gap):
        X_S, y_S, X, y = problem(D=10, N_S=5000, N_T=200, gap=gap)
        model = regressor(X_S, y_S)
        model.learn_many(pd.DataFrame(X), y)
        decision = model.explain_one({0: 1.0})
        return decision.k * decision.alpha

    assert 3 * travel(0.0) < travel(2.0)
