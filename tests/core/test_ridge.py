import numpy as np
import pytest
from river import linear_model

from streamgain._core import ridge


@pytest.mark.parametrize("width", [1, 7, 30])
def test_the_baseline_gives_rivers_own_forecasts(width):
    rng = np.random.default_rng(width)
    X, asked = rng.normal(size=(2, 400, width)) * rng.lognormal(size=width)
    y, known = rng.normal(size=400), np.sort(rng.integers(0, 400, 400))
    model, learned, expected = linear_model.BayesianLinearRegression(), 0, []
    for x, count in zip(asked, known, strict=True):
        for j in range(learned, count):
            model.learn_one(dict(enumerate(X[j])), y[j])
        learned = count
        expected.append(model.predict_one(dict(enumerate(x))))
    found = ridge.forecasts(X, y, asked, known.astype(float))
    np.testing.assert_allclose(found, expected, atol=1e-8)
