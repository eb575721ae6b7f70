"""The streaming additions to the paper, against their definitions written literally."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from streamgain import Source, TransferRegressor
from streamgain._core import fine_tune, learn
from streamgain._core.gain_test import fisher
from streamgain._core.state import K_COUNT, prior_view, state_view
from tests.streams import dicts, problem, regressor, run


def views(model):
    prior = prior_view(model._prior)
    return prior, state_view(model._state, prior.settings)


def test_with_rho_given_a_k_is_charged_with_its_switched_forecast():
    X_S, y_S, X, y = problem(N_T=201, gap=1.0)
    run(model := regressor(X_S, y_S, rho=5.0), X[:-1], y[:-1])
    before, error = views(model)[1].losses[0], model.explain_one(dicts(X)[-1]).target - y[-1]
    run(model, X[-1:], y[-1:])
    assert views(model)[1].losses[0] - learn.LOSS_MEMORY * before == pytest.approx(error**2)


def test_each_k_is_charged_with_its_own_error():
    X_S, y_S, X, y = problem(N_T=201)
    run(model := regressor(X_S, y_S, rho=0.0), X[:-1], y[:-1])
    prior, state = views(model)
    ks = [int(fine_tune.candidate_k(prior.settings, state.totals, i)) for i in range(K_COUNT)]
    before = state.losses.copy()
    run(model, X[-1:], y[-1:])
    errors = np.array([run(regressor(X_S, y_S, k=k, rho=0.0), X, y)[-1] - y[-1] for k in ks])
    assert state.losses - learn.LOSS_MEMORY * before == pytest.approx(errors**2, abs=1e-9)


def test_members_are_weighted_by_a_tempered_likelihood():
    *_, X, y = problem(N_T=30, gap=0.0)
    sources = [Source.fit(*problem(0, gap=g)[2:], intercept=False) for g in (0.2, -0.3, 0.4)]
    model = TransferRegressor(Source.pool(sources), k=0, forgetting=0.98)
    model.learn_many(pd.DataFrame(X), 3 * y)
    prior, state = views(model)
    root = 0.98 ** (np.arange(30)[::-1] / 2)
    forecasts = prior.members @ prior.transform @ X.T * root
    errors = np.array([np.linalg.lstsq(f[:, None], 3 * y * root)[1][0] for f in forecasts])
    evidence = root @ root - 1
    power = learn.MEMBER_TEMPER * evidence / (1 + evidence / learn.MEMBER_ROWS)
    shares = prior.member_shares * (errors.min() / errors) ** power
    wanted = state.totals.scale * (shares / shares.sum()) @ prior.members @ prior.transform
    assert list(model.fine_tuned_weights.values()) == pytest.approx(wanted)


def test_with_no_evidence_the_scale_is_the_ratio_of_sizes():
    X_S, y_S, *_ = problem(D=1)
    model = regressor(X_S, y_S, intercept=False, k=0)
    model.learn_one({0: 1e-9}, 50.0)
    unscaled = np.linalg.lstsq(X_S, y_S)[0][0]
    assert model.predict_one(dicts([[1]])[0]) == pytest.approx(
        50 * unscaled / np.mean(y_S**2) ** 0.5
    )


def test_the_weights_uncertainty_runs_from_the_prior_to_the_leverage():
    values, x, alpha, k = np.array([0.0, 1e-9, 2.0, 5.0]), np.array([1.0, 2, 3, 4]), 0.1, 300
    kept = (1 - alpha * values) ** k
    state = SimpleNamespace(eigenvalues=values, totals=SimpleNamespace(alpha=alpha))
    work = SimpleNamespace(coordinates=x, kept=kept, moved=1 - kept)
    wanted = alpha * k * (1 + 4) + 9 / 2 + 16 / 5
    assert fine_tune.uncertainty(state, work, k) == pytest.approx(wanted)


@pytest.mark.parametrize("dof", [0.01, 0.7, 1, 2, 9.5, 400, 1e6])
@pytest.mark.parametrize("other", [1, 6.3, 395, 1e6])
def test_the_f_distribution_is_scipys(dof, other):
    values = [1e-200, 1e-6, 0.3, 0.999, 1, 1.002, 2.5, 40, 1e5, 1e200]
    found = [fisher.upper_tail(dof, other, value) for value in values]
    below = stats.f.cdf(values, dof, other)  # With a tiny dof, an older sf loses digits.
    tails = np.where(below < 0.999, 1 - below, stats.f.sf(values, dof, other))
    assert found == pytest.approx(tails, rel=1e-7, abs=1e-280)
    for level in (0.3, 0.05, 1e-4):
        wanted = stats.f.isf(level, dof, other)
        assert fisher.critical_value(dof, other, level) == pytest.approx(wanted, rel=1e-4)
