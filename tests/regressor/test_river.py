import collections
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from river import checks, compose, evaluate, metrics

from streamgain import Source, TransferRegressor
from tests.streams import dicts, problem, regressor, rmse, run


@pytest.mark.filterwarnings("ignore:x shares no feature")  # One check has features of its own.
def test_rivers_checks_pass_with_none_skipped():
    model = TransferRegressor(**next(TransferRegressor._unit_test_params()))
    assert not model._unit_test_skips()
    checks.check_estimator(model)


@pytest.mark.parametrize("known", [4, 3])
def test_mini_batches_equal_the_loop(known):
    X_S, y_S, X, y = problem(N_T=1500)
    one, many = regressor(X_S[:, :known], y_S), regressor(X_S[:, :known], y_S)
    run(one, X, y)
    table = pd.DataFrame(X, index=range(7, 1507)).iloc[:, ::-1]
    many.learn_many(table[:0], y[:0])
    many.learn_many(table, pd.Series(y))
    forecasts = many.predict_many(table)
    assert forecasts.tolist() == [one.predict_one(x) for x in dicts(X)]
    assert forecasts.index.equals(table.index)


@pytest.mark.parametrize("delay", [None, 5])
def test_progressive_validation_of_a_pipeline(delay):
    X_S, y_S, X, y = problem()
    steps = compose.Select(0, 1, 2, 3)
    source = Source.fit([steps.transform_one(x) for x in dicts(X_S)], y_S)
    stream = [(x | {"note": "text"}, target) for x, target in zip(dicts(X), y, strict=True)]
    score = evaluate.progressive_val_score(
        stream, steps | TransferRegressor(source), metrics.RMSE(), delay=delay
    )
    assert score.get() < 1.3


def test_predicting_changes_nothing_and_the_size_is_constant():
    X_S, y_S, X, y = problem(N_T=2000)
    model = regressor(X_S, y_S)
    run(model, X[:20], y[:20])
    before = pickle.dumps(model)
    model.predict_one({0: 1.0, "unknown": 2.0})
    model.explain_one(dicts(X)[30])
    model.predict_many(pd.DataFrame(X))
    assert pickle.dumps(model) == before
    copy = pickle.loads(before)
    assert (run(copy, X, y) == run(model, X, y)).all()
    assert len(pickle.dumps(model)) == len(before)


def test_absent_features_are_0_in_any_kind_of_dict():
    model = regressor(*problem()[:2])
    sparse = collections.defaultdict(float, {2: 1.5})
    assert model.predict_one(sparse) == model.predict_one({3: 0, 2: 1.5, 1: 0.0, 0: False})
    assert len(sparse) == 1


@pytest.mark.parametrize("first", [1.0, 1e-9])
def test_a_feature_that_the_source_lacks_is_learned(first):
    X_S, y_S, X, y = problem(N_T=300)
    new = np.random.default_rng(5).normal(size=300) * (np.arange(300) >= 50)
    new[50] = first
    model = regressor(X_S, y_S)
    forecasts = run(model, np.c_[X, new], y + 3 * new)
    assert rmse(forecasts[100:], (y + 3 * new)[100:]) < 1.15
    truth = np.linalg.lstsq(np.c_[np.ones(300), X, new], y + 3 * new)[0]
    assert list(model.target_weights.values()) == pytest.approx(truth)


def test_rows_that_share_no_feature_get_one_warning():
    model = regressor(*problem()[:2])
    with pytest.warns(UserWarning, match="shares no feature") as caught:
        run(model, [{"a": 1.0}] * 5, [1.0] * 5)
    assert len(caught) == 1


def test_predict_many_gives_polars_for_polars():
    X = pl.DataFrame({"a": [0.0, 1.0, 2.0, 3.0]})
    model = TransferRegressor(Source.fit(X, [1.0, 3.1, 4.9, 7.0]))
    found = model.predict_many(X)
    assert isinstance(found, pl.Series)
    assert found.to_list() == pytest.approx([model.predict_one(x) for x in X.to_dicts()])
