"""The test with `rho` left out, against its definition in matrices, and by simulation."""

import numpy as np
import pandas as pd
import pytest
from numpy.linalg import lstsq, matrix_power, pinv
from scipy import stats

from streamgain._core.gain_test.estimated_gap import NEGLIGIBLE
from tests.simulations import regressor_rates
from tests.streams import dicts, problem, regressor

PLAIN = {"intercept": False, "whiten": False, "rescale": False}


def literal(X_S, y_S, X, y, x, k, alpha, rescale=False):
    """The p-value of a gain, from the two forecasts' weights on β̂_S and β̂_T."""
    beta_S, beta_T, gram = lstsq(X_S, y_S)[0], lstsq(X, y)[0], X.T @ X
    dof_S, dof_T = len(X_S) - len(x), len(X) - np.linalg.matrix_rank(X)
    of_S = np.sum((y_S - X_S @ beta_S) ** 2) / dof_S * pinv(X_S.T @ X_S)
    of_T = np.sum((y - X @ beta_T) ** 2) / dof_T * pinv(gram)
    w = matrix_power(np.eye(len(x)) - alpha * gram, k) @ x
    if rescale:
        scale = beta_S @ gram @ beta_T / (beta_S @ gram @ beta_S)
        beta_S, of_S = scale * beta_S, scale**2 * of_S
        w = w - gram @ beta_S * (beta_S @ w) / (beta_S @ gram @ beta_S)
    s, t = w @ of_S @ w, w @ of_T @ w
    saved = x @ of_T @ x - (x - w) @ of_T @ (x - w) - s
    if saved < NEGLIGIBLE * x @ of_T @ x:
        return 1.0
    dof = (s + t) ** 2 / (s**2 / dof_S + t**2 / dof_T)
    d, at_boundary = abs(w @ (beta_S - beta_T)), stats.nct(dof, np.sqrt(saved / (s + t)))
    return np.diff(np.nan_to_num(at_boundary.cdf(np.array([-d, d]) / np.sqrt(s + t))))[0]


@pytest.mark.parametrize("rescale", [False, True])
@pytest.mark.parametrize("rank", [4, 2])
@pytest.mark.parametrize("k", [0, 2, 5])
def test_the_p_value_is_a_noncentral_t_probability(k, rank, rescale):
    X_S, y_S, X, y = problem(seed=3, N_T=80)
    y = y - X[:, rank:] @ lstsq(X, y)[0][rank:]
    X[:, rank:] = 0
    model = regressor(X_S, y_S, k=k, **PLAIN | {"rescale": rescale})
    model.learn_many(pd.DataFrame(X[:60]), y[:60])
    decisions = [model.explain_one(x) for x in dicts(X[60:])]
    wanted = [literal(X_S, y_S, X[:60], y[:60], x, k, decisions[0].alpha, rescale) for x in X[60:]]
    assert [d.p_value for d in decisions] == pytest.approx(wanted, abs=2e-3)
    assert min(wanted) < 1


@pytest.mark.parametrize("options", [{"k": 0}, {"k": 5}, {}])
def test_findings_are_seldom_false(options):
    rates = regressor_rates(draws=25, **options)
    assert rates["false gain"] < 0.07 and rates["false loss"] < 0.07 and rates["any gain"] > 0.03
    assert not options or rates["large loss"] > 0.6


def test_each_finding_takes_its_model():
    seen = set()
    for gap in (0.0, 0.3, 1.0):
        X_S, y_S, X, y = problem(N_T=150, gap=gap)
        model = regressor(X_S, y_S, k=2)
        for x, target in zip(dicts(X), y, strict=True):
            decision = model.explain_one(x)
            model.learn_one(x, target)
            assert decision.prediction == getattr(decision, decision.model)
            assert (decision.reason == "the test finds a gain") == (decision.p_value < 0.05)
            if decision.reason.startswith("the test"):
                seen.add((decision.reason.split(",")[0], decision.model))
    assert seen == {
        ("the test finds a gain", "fine_tuned"),
        ("the test finds a loss", "target"),
        ("the test cannot tell", "fine_tuned"),
        ("the test cannot tell", "target"),
    }


def test_psi_is_the_papers_at_the_rho_that_is_reported():
    X_S, y_S, X, y = problem()
    x, model = dicts(X)[0], regressor(X_S, y_S, k=5, **PLAIN)
    model.learn_many(pd.DataFrame(X), y)
    decision = model.explain_one(x)
    bounded = regressor(X_S, y_S, k=5, rho=decision.rho, **PLAIN)
    bounded.learn_many(pd.DataFrame(X), y)
    assert decision.rho > 0 and decision.psi == pytest.approx(bounded.explain_one(x).psi)
