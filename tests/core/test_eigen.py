import numpy as np
import pandas as pd
import pytest

from streamgain._core import upkeep
from streamgain._core.state import prior_view, state_view
from tests.streams import EXACT, dicts, problem, regressor


def state_of(model):
    return state_view(model._state, prior_view(model._prior).settings)


def awkward_rows(kind, rng, D=12, N=200):
    X = rng.normal(size=(N, D))
    return {
        "plain": X,
        "one-hot": np.eye(D)[rng.integers(D, size=N)],
        "graded": X * np.logspace(-5, 5, D),
        "low rank": X[:, :3] @ rng.normal(size=(3, D)),
        "sparse": X * (rng.random((N, D)) < 0.1),
        "clustered": np.tile(np.eye(D), (N // D, 1)) + 1e-9 * X[: N // D * D],
        "rows of any size": X * 10 ** rng.uniform(-4, 4, size=(N, 1)),
    }[kind]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "kind", ["plain", "one-hot", "graded", "low rank", "sparse", "clustered", "rows of any size"]
)
def test_the_updated_basis_is_the_svd_of_the_rows(kind, seed):
    X = awkward_rows(kind, np.random.default_rng(seed))
    model = regressor(*problem(D=12)[:2], intercept=False, **EXACT)
    state, turn = state_of(model), prior_view(model._prior).transform
    for n, x in enumerate(dicts(X), 1):
        model.learn_one(x, 1.0)
        vectors, rows = state.basis[:, :-1], X[:n] @ turn.T
        singular = np.linalg.svd(np.vstack([rows, np.zeros((12, 12))]), compute_uv=False)
        assert np.abs(vectors @ vectors.T - np.eye(12)).max() < 1e-13
        assert np.sqrt(state.eigenvalues[::-1]) == pytest.approx(singular, abs=1e-12 * singular[0])
        rebuilt = vectors.T * state.eigenvalues @ vectors
        assert np.abs(rebuilt - rows.T @ rows).max() <= 1e-13 * singular[0] ** 2
    assert state.totals.rank == np.linalg.matrix_rank(X)


def test_a_drifted_basis_is_rebuilt_and_a_sound_one_is_not(monkeypatch):
    rebuilds, rebuild = [], upkeep._rebuild
    monkeypatch.setattr(upkeep, "_rebuild", lambda *args: rebuilds.append(rebuild(*args)))
    X_S, y_S, X, y = problem(N_T=30_000)
    model = regressor(X_S, y_S, intercept=False, **EXACT)
    model.learn_many(pd.DataFrame(X[:28_000]), y[:28_000])
    assert not rebuilds
    state_of(model).basis[:] += 1e-4
    model.learn_many(pd.DataFrame(X[28_000:]), y[28_000:])
    assert len(rebuilds) == 1
    assert list(model.target_weights.values()) == pytest.approx(np.linalg.lstsq(X, y)[0], abs=1e-11)
