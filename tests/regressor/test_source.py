import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from streamgain import Source, TransferRegressor
from tests.streams import problem, rmse, run


def test_a_fit_is_least_squares_and_keeps_no_rows():
    X, y, *_ = problem(N_S=5000)
    source, fit = Source.fit(X, y), sm.OLS(y, sm.add_constant(X)).fit()
    assert list(source.weights.values()) == pytest.approx(fit.params)
    assert source.noise_variance == pytest.approx(fit.scale)
    assert len(pickle.dumps(source)) < 2000
    assert pickle.loads(pickle.dumps(source)) == source
    with pytest.raises(dataclasses.FrozenInstanceError):
        source.intercept = False


def family(seed, count, D=8):
    """Series that differ along one direction, and in size."""
    rng = np.random.default_rng(seed)
    beta, direction = rng.normal(size=(2, D))

    def draw(rows, size):
        X = rng.normal(size=(rows, D))
        return X, size * (30 + X @ (beta + 0.7 * rng.normal() * direction) + rng.normal(size=rows))

    return [Source.fit(*draw(200, 10 ** rng.uniform(0, 3))) for _ in range(count)], *draw(30, 1)


def early_error(source, X, y):
    return rmse(run(TransferRegressor(source), X, y)[1:], y[1:])


def test_a_pool_beats_one_source_and_bad_members_do_no_harm():
    errors = []
    for seed in range(15):
        sources, X, y = family(seed, 8)
        rng = np.random.default_rng(seed + 50)
        X_bad = rng.normal(size=(200, 8))
        noise = Source.fit(X_bad, 1e6 * rng.normal(size=200))
        unrelated = Source.fit(X_bad, X_bad @ rng.normal(size=8) + 0.01 * rng.normal(size=200))
        pools = sources[0], Source.pool(sources), Source.pool([*sources, noise, unrelated])
        errors.append([early_error(source, X, y) for source in pools])
    single, pooled, spoiled = np.mean(errors, axis=0)
    assert pooled < 0.9 * single
    assert spoiled < 1.03 * pooled


def test_weight_moves_to_the_source_that_resembles_the_target():
    X_S, y_S, X, y = problem(gap=0)
    like, unlike = Source.fit(X_S, y_S), Source.fit(X_S[:, ::-1] * [1, -1, 1, -1], y_S)
    model = TransferRegressor(Source.pool([like, unlike]), k=0, rescale=False)
    model.learn_many(pd.DataFrame(X), y)
    assert model.fine_tuned_weights == pytest.approx(like.weights, abs=0.03)


def test_a_pool_of_copies_has_the_sampling_variance_of_their_mean():
    X_S, y_S, X, y = problem()
    source = Source.fit(X_S, y_S)
    models = [TransferRegressor(s, k=3, rho=0.0) for s in (source, Source.pool([source] * 4))]
    for model in models:
        model.learn_many(pd.DataFrame(X), y)
    alone, pooled = (model.explain_one({1: 1.0}) for model in models)
    assert (pooled.fine_tuned, pooled.psi) == pytest.approx((alone.fine_tuned, 4 * alone.psi))


def test_a_feature_that_one_source_lacks_takes_the_others_weight():
    X, y, *_ = problem()
    full = Source.fit(pd.DataFrame(X).iloc[:, ::-1], y + 100)
    pooled = Source.pool([Source.fit(X[:, :3], y + 100), full])
    assert pooled.weights[3] == pytest.approx(full.weights[3], rel=0.05)


def test_a_models_size_does_not_grow_with_the_pool():
    sources, *_ = family(0, 400)
    small, large = (TransferRegressor(Source.pool(sources[:n])) for n in (40, 400))
    assert large._state.size == small._state.size


def test_a_fit_takes_a_streams_generators():
    X, y, *_ = problem()
    rows = pd.DataFrame(X).to_dict("records")
    assert Source.fit(iter(rows), iter(y)) == Source.fit(rows, y)
