import mpmath as mp
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from tests.literal import gap, paper
from tests.streams import EXACT, dicts, problem, regressor


def assert_agrees(ours, theirs):
    assert max(gap(ours.target, theirs.target), gap(ours.fine_tuned, theirs.fine_tuned)) < 1e-8
    assert max(gap(ours.psi, theirs.psi), gap(ours.p_value, theirs.p_value)) < 1e-6
    assert ours.alpha == pytest.approx(theirs.alpha, rel=1e-10)
    assert ours.model == theirs.model
    assert ours.prediction == getattr(ours, ours.model)


def compare_at_every_step(X_S, y_S, X, y, k, rho, step=0.1):
    model = regressor(X_S, y_S, intercept=False, **EXACT | {"k": k, "rho": rho, "step": step})
    chosen = []
    for n, x in enumerate(dicts(X)):
        if n > X.shape[1] and np.linalg.cond(X[:n]) < 300:
            ours = model.explain_one(x)
            assert_agrees(ours, paper(X_S, y_S, X[:n], y[:n], X[n], k=k, rho=rho, step=step))
            assert model.predict_one(x) == ours.prediction
            chosen.append(ours.model)
        model.learn_one(x, y[n])
    return chosen


@pytest.mark.parametrize("D", [2, 3, 7, 16, 30])
@pytest.mark.parametrize(("k", "rho"), [(0, 0.0), (1, 0.3), (10, 0.15), (50, 1.0)])
def test_every_step_is_the_paper(D, k, rho):
    assert len(compare_at_every_step(*problem(seed=D + k, D=D, N_T=D + 70), k, rho)) > 60


def test_both_models_get_chosen_also_with_steps_that_overshoot():
    chosen = compare_at_every_step(*problem(D=5, N_T=150), k=3, rho=0.1, step=0.9)
    assert set(chosen) == {"target", "fine_tuned"}


def test_the_gefcom_pair_is_the_paper(gefcom):
    def rows(name, first, last):
        zone = gefcom[(gefcom["series"] == name) & gefcom["date"].between(first, last)].dropna()
        theta, dates = (zone["temperature"] - 55) / 15, zone["date"].dt
        cuts = [theta * (theta < -0.5), theta * theta.between(-0.5, 0.5), theta * (theta > 0.5)]
        wave = np.abs(np.sin(2 * np.pi * dates.day_of_year / 365))
        X = np.column_stack([np.ones(len(zone)), wave, dates.day_of_week >= 5, *cuts])
        return X, (zone["load"] / zone["load"].mean()).to_numpy()

    pair = *rows("zone13", "2004-01-01", "2004-12-31"), *rows("zone2", "2004-10-01", "2005-12-31")
    assert len(compare_at_every_step(*pair, k=50, rho=0.1)) > 350


def test_it_is_still_the_paper_after_100_000_rows():
    X_S, y_S, X, y = problem(D=10, N_T=100_005)
    X = X * np.logspace(0, 2, 10)
    model = regressor(X_S, y_S, intercept=False, **EXACT | {"k": 50, "rho": 0.001})
    model.learn_many(pd.DataFrame(X[:-5]), y[:-5])
    for x in X[-5:]:
        theirs = paper(X_S, y_S, X[:-5], y[:-5], x, k=50, rho=0.001)
        assert_agrees(model.explain_one(dict(enumerate(x))), theirs)
    assert list(model.target_weights.values()) == pytest.approx(theirs.beta_T, abs=1e-10)
    assert list(model.fine_tuned_weights.values()) == pytest.approx(theirs.beta_k, abs=1e-10)
    assert model.noise_variance == pytest.approx(theirs.sigma2_T, rel=1e-10)


@pytest.mark.parametrize("k", [405, 4053, 30_000])
def test_large_k_in_high_precision(k):
    X_S, y_S, X, y = problem(D=3, N_T=31)
    X = X * [1, 3, 9]
    model = regressor(X_S, y_S, intercept=False, **EXACT | {"k": k})
    model.learn_many(pd.DataFrame(X[:30]), y[:30])
    ours = model.explain_one(dict(enumerate(X[30])))
    with mp.workdps(200):
        S, T, x, Y_S, Y_T = (mp.matrix(a.tolist()) for a in (X_S, X[:30], X[30], y_S, y[:30]))
        Sigma, inverse_S, one = T.T * T, (S.T * S) ** -1, mp.eye(3)
        beta_S, beta_T = inverse_S * S.T * Y_S, Sigma**-1 * T.T * Y_T
        ratio = (mp.norm(Y_T - T * beta_T) ** 2 / 27) / (mp.norm(Y_S - S * beta_S) ** 2 / 297)
        values = mp.eigsy(Sigma, eigvals_only=True)
        Ak = (one - mp.mpf("0.2") / (max(values) + min(values)) * Sigma) ** k
        moved = Sigma**-1 * (one - Ak)
        gain = (x.T * (Sigma**-1 - moved * Sigma * moved) * x)[0] - 0.01 * mp.norm(Ak * x) ** 2
        psi = ratio * gain / (x.T * Ak * inverse_S * Ak * x)[0]
        fine_tuned = (x.T * (Ak * beta_S + (one - Ak) * beta_T))[0]
    assert gap(ours.fine_tuned, float(fine_tuned)) < 1e-10
    assert gap(ours.psi, float(psi)) < 1e-8


def test_as_k_grows_the_models_agree_and_p_goes_to_0():
    X_S, y_S, X, y = problem()
    model = regressor(X_S, y_S, **EXACT | {"k": 10**9})
    model.learn_many(pd.DataFrame(X), y)
    decision = model.explain_one({0: 1.0})
    assert (decision.p_value, decision.k) == (0, 10**9)
    assert decision.fine_tuned == pytest.approx(decision.target, abs=1e-12)


def test_a_dead_column_leaves_the_test_on_within_the_range():
    X_S, y_S, X, y = problem(N_T=40)
    X[:, 3] = 0
    model = regressor(X_S, y_S, intercept=False, **EXACT | {"k": 0})
    model.learn_many(pd.DataFrame(X), y)
    x, fit, source = (
        np.array([1.0, 2.0, -1.0, 0.0]),
        sm.OLS(y, X[:, :3]).fit(),
        sm.OLS(y_S, X_S).fit(),
    )
    psi = (x[:3] @ fit.cov_params() @ x[:3] - fit.scale * 0.01 * x @ x) / (
        x @ source.cov_params() @ x
    )
    seen, unseen = model.explain_one(dict(enumerate(x))), model.explain_one({0: 1.0, 3: 1.0})
    assert (seen.psi, seen.p_value) == pytest.approx((psi, stats.f.sf(psi, 37, 296)))
    assert (unseen.model, unseen.reason[:7]) == ("fine_tuned", "no test")
    assert np.isnan([unseen.psi, unseen.p_value]).all()


@pytest.mark.parametrize("significance", [0.001, 0.05, 0.5, 0.95])
@pytest.mark.parametrize("N_S", [6, 300])
def test_the_choice_follows_the_p_value(significance, N_S):
    X_S, y_S, X, y = problem(N_S=N_S, N_T=600)
    model = regressor(X_S, y_S, significance=significance, **EXACT | {"k": 2, "rho": 0.02})
    for n, x in enumerate(dicts(X)):
        decision = model.explain_one(x)
        assert n < 6 or (decision.model == "fine_tuned") == (decision.p_value < significance)
        model.learn_one(x, y[n])
