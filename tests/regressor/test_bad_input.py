import pickle

import numpy as np
import pandas as pd
import pytest

from streamgain import Source, TransferRegressor
from tests.streams import problem, regressor

BAD = [
    np.nan,
    np.inf,
    -np.inf,
    None,
    "1.5",
    np.str_("1.5"),
    b"1",
    pd.NA,
    1e200,
    10**400,
    1j,
    [1.0],
    np.complex128(1j),
    np.timedelta64(1, "ns"),
    np.datetime64(1, "ns"),
    np.array([1.0]),
]


@pytest.fixture
def model():
    """A model that the test must leave exactly as it was."""
    X_S, y_S, X, y = problem(D=2)
    model = regressor(pd.DataFrame(X_S, columns=["a", "wind"]), y_S)
    model.learn_many(pd.DataFrame(X, columns=["a", "wind"]), y)
    before = pickle.dumps(model)
    yield model
    assert pickle.dumps(model) == before


@pytest.mark.parametrize("bad", BAD, ids=lambda value: repr(value)[:20])
def test_a_bad_value_is_named(model, bad):
    for x in ({"a": 1.0, "wind": bad}, {"new": 1.0, "a": 1.0, "wind": bad}):
        for call in (model.predict_one, model.explain_one, lambda x: model.learn_one(x, 1.0)):
            with pytest.raises((ValueError, TypeError), match="wind"):
                call(x)
    for x in ({"a": 1.0, "wind": 2.0}, {"a": 1.0, "new": 2.0}):
        with pytest.raises((ValueError, TypeError), match=r"^y"):
            model.learn_one(x, bad)


@pytest.mark.parametrize("bad", [np.nan, np.inf, None, "7"])
def test_one_bad_row_spoils_a_whole_batch(model, bad):
    with pytest.raises((ValueError, TypeError), match="'wind' in row 2"):
        model.learn_many(pd.DataFrame({"new": [1, 2, 3], "wind": [1.0, 2.0, bad]}), [1, 2, 3])
    with pytest.raises((ValueError, TypeError), match="y in row 2"):
        model.learn_many(pd.DataFrame({"wind": [1, 2, 3]}), [1.0, 2.0, bad])


def test_a_batch_of_the_wrong_shape(model):
    with pytest.raises(ValueError, match="2 rows but y has 1"):
        model.learn_many(pd.DataFrame({"a": [1, 2]}), [1])
    with pytest.raises(ValueError, match="more than one column"):
        model.learn_many(pd.DataFrame([[1, 2]], columns=["a", "a"]), [1])
    with pytest.raises(ValueError, match="intercept of its own"):
        model.learn_one({"a": 1.0, "intercept": 1.0}, 1.0)


@pytest.mark.parametrize(
    ("name", "value"),
    [("k", -1), ("k", 1.5), ("k", "3"), ("rho", -0.1), ("rho", np.nan), ("step", 0), ("step", 1.1),
     ("significance", 1), ("significance", 0), ("forgetting", 0), ("forgetting", 1.01),
     ("whiten", "no")],
)  # fmt: skip
def test_a_parameter_out_of_range(model, name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        TransferRegressor(model.source, **{name: value})


def test_a_source_that_cannot_be_fitted():
    X, y, *_ = problem()
    with pytest.raises(ValueError, match="too few rows"):
        Source.fit(X[:5], y[:5])
    for exact in (X @ [1, 2, 3, 4], np.full(300, 0.1), np.zeros(300)):
        with pytest.raises(ValueError, match="no noise"):
            Source.fit(X, exact)
